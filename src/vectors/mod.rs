//! Cases for testing another implementation of the precedence rules.
//!
//! A case has a card image, the bytes of each card file, the ME's documents, the expected result,
//! and the rule that it exercises.

mod cases;
mod fail_closed;
mod random;
mod run;

use std::path::PathBuf;

use crate::card::sim::{Card, Profile};
use crate::card::usim::{self, files};
use crate::card::{KeyRef, Terminal};
use crate::mo::write::{self, TndsStyle};
use crate::mo::{Code, Object};
use crate::{Device, Documents, Error, MeSource, Mo};
use serde_json::json;

use cases::{Case, MAKERS};
pub use run::run;

/// How many kinds of case there are.
pub const KINDS: usize = MAKERS.len();

/// Files with their paths.
type Files = Vec<(PathBuf, Vec<u8>)>;

/// The files of `count` cases, each case in a folder of its own. The kinds of case take turns, and
/// the same seed gives the same cases.
pub fn generate(seed: u64, count: usize) -> Result<Vec<(PathBuf, Vec<u8>)>, Error> {
    let (mut rng, mut all) = (fastrand::Rng::with_seed(seed), Files::new());
    for (make, number) in MAKERS.iter().cycle().zip(1..=count) {
        let case = make(&mut rng).map_err(crate::me_store::Error::Edit)?;
        let folder = PathBuf::from(format!("{number:04}-rule-{}", case.rule));
        for (name, bytes) in files_of(&case, rng.bool())? {
            all.push((folder.join(name), bytes));
        }
    }
    Ok(all)
}

fn files_of(case: &Case, prefers_documents: bool) -> Result<Files, Error> {
    let (mut usim, mut me, mut all) = (Documents::new(), Documents::new(), Files::new());
    for (object, number) in case.usim.iter().zip(1..) {
        usim.add(format!("usim {number}"), xml(object, prefers_documents))?;
    }
    for (object, number) in case.me.iter().zip(1..) {
        let (name, bytes) =
            (format!("me/{number}-{}.xml", object.mo()), xml(object, prefers_documents));
        me.add(&name, bytes.clone())?;
        all.push((name.into(), bytes));
    }
    let mut terminal = Terminal::new(usim.to_card()?);
    terminal.set_key(KeyRef::ADM1, Profile::default().adm);
    (case.spoil)(&mut terminal)?;
    all.extend(raw_files(&mut terminal)?);
    all.push(("usim.card".into(), terminal.transport().to_image()));

    let (mut device, mut expected) = (Device::new(), Vec::new());
    device.insert_card(terminal.into_transport());
    device.set_me(MeSource::Documents(me));
    match device.resolve() {
        Ok(config) => _ = config.write_json(&mut expected),
        Err(Error::Card(_)) => expected = b"{\"card_error\": true}\n".into(),
        Err(error) => return Err(error),
    }
    let about = json!({"rule": case.rule, "description": case.description});
    all.extend(
        [
            ("expected.json", expected),
            ("focus.json", format!("{:#}\n", case.focus).into()),
            ("case.json", format!("{about:#}\n").into()),
        ]
        .map(|(name, bytes)| (name.into(), bytes)),
    );
    Ok(all)
}

/// A document if that is wanted and can hold the whole object, and otherwise TNDS.
fn xml(object: &Object, prefers_documents: bool) -> Vec<u8> {
    let objects = std::slice::from_ref(object);
    let document = write::document(objects).filter(|document| {
        prefers_documents && document.diagnostics.iter().all(|found| found.code != Code::NotWritten)
    });
    document.map_or_else(|| write::tnds(objects, TndsStyle::Full), |document| document.text).into()
}

fn raw_files(terminal: &mut Terminal<Card>) -> Result<Files, Error> {
    let mut all = Files::new();
    for file in files::ALL.iter().filter(|file| file.name.starts_with("EF_")) {
        let Some(fcp) = terminal.select(&file.path)? else { continue };
        let bytes = terminal.read_file(&file.path)?;
        // A record's length is in the name, since the bytes do not show it.
        let length = fcp
            .structure()
            .records()
            .map_or(String::new(), |(len, _)| format!(".records-of-{len}"));
        all.push((format!("files/{}{length}.bin", file.name).into(), bytes));
    }
    for (mo, tag) in Mo::ALL.iter().filter_map(|&mo| Some((mo, usim::tag(mo)?))) {
        all.extend(
            usim::read_bytes(terminal, mo)?
                .map(|bytes| (format!("files/EF_MCS_CONFIG.tag-{tag}.bin").into(), bytes)),
        );
    }
    Ok(all)
}
