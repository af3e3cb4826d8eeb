//! Planning changes to DF_ProSe.
//!
//! EF_PST is marked first and gets its services last, so that a reader sees the old configuration,
//! the new one, or the mark, wherever the steps are cut off.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use simfirst_mo::{Code, Diagnostic, Object};

use super::coding::count;
use super::decode::Decoder;
use super::encode::{Defaults, Pieces, encode};
use super::layout::{FILES, File, Form, REPORT_SERVER};
use super::service_table::{self, BEING_WRITTEN};
use super::{MO, content, is_allowed, is_blank};
use crate::Error;
use crate::usim::backup::Part;
use crate::usim::files::{EF_AD, EF_PST, EF_UST, UST_PROSE, WITH_KEYS};
use crate::usim::source::Files;
use crate::usim::{Plan, ServiceTable};

/// The service by which the card, not the ME, sends usage reports.
const REPORTS_BY_UICC: u16 = 9;

/// A change whose first steps are in the plan.
pub(crate) struct Change {
    /// Each file that changes, with its old and new content.
    files: Vec<(&'static File, Vec<u8>, Vec<u8>)>,
    is_writing: bool,
    /// The services as they were found.
    before: ServiceTable,
    /// EF_PST as it is after the first steps.
    marked: Vec<u8>,
    /// EF_PST as it will be.
    last: Vec<u8>,
}

impl Change {
    /// Checks that everything fits, and adds the mark. `object` is `None` to delete.
    pub(crate) fn begin(
        card: &mut impl Files,
        object: Option<&Object>,
        has_mcs: bool,
        plan: &mut Plan,
    ) -> Result<Option<Change>, Error> {
        let encoded = object.map(|object| encode(object, Defaults::Written)).transpose()?;
        let shortest = object.map(|object| encode(object, Defaults::LeftOut)).transpose()?;
        let shortest = shortest.map_or(vec![None; FILES.len()], |encoded| encoded.files);
        let found = match card.read_file(&EF_PST.path) {
            Err(Error::Missing(_)) if object.is_none() => return Ok(None),
            found => found?,
        };
        let contents = encoded.map_or(vec![None; FILES.len()], |encoded| {
            plan.notes.extend(encoded.notes);
            encoded.files
        });
        plan.keep(Part::File(EF_PST.path, found.clone()));
        plan.keep_file(card, EF_AD.path)?;
        let before = service_table::meaning(card, &found)?;
        let after = services(&before, &contents)?;
        let server = object.and_then(|object| object.get(REPORT_SERVER)?.get::<&str>());
        if after.has(REPORTS_BY_UICC) && server.is_none_or(str::is_empty) {
            return Err(Error::Incomplete(vec![format!(
                "{REPORT_SERVER} is missing, and this card sends the reports itself (service 9)"
            )]));
        }
        let (mut files, mut decoders) =
            (Vec::new(), [(); 2].map(|()| Decoder::new(simfirst_mo::Room::UNLIMITED)));
        for ((file, pieces), shortest) in FILES.iter().zip(&contents).zip(&shortest) {
            let is_counters = matches!(file.form, Form::Counters);
            let is_announced = before.has(file.service) || after.has(file.service);
            let is_concerned = pieces.is_some() || (is_announced && !is_counters);
            // Keys and their counts matter whether or not anything announces them.
            let has_keys = WITH_KEYS.iter().any(|own| own.path == file.spec.path);
            let is_replaced = is_concerned || (has_keys && object.is_none());
            let found = match (is_concerned || has_keys || is_counters).then(|| content(card, file))
            {
                Some(Err(error)) if !is_concerned && !error.ends_session() => {
                    let message = format!("{error}, so any keys in it stay");
                    plan.notes.extend(
                        is_replaced.then(|| Diagnostic::new(Code::NotWritten, Some(MO), message)),
                    );
                    None
                }
                found => found.transpose()?.flatten(),
            };
            match found {
                Some((old, len)) => {
                    let [full, short] = [pieces, shortest].map(|pieces| {
                        lay_out(file, pieces.as_ref().unwrap_or(&Vec::new()), old.len(), len)
                    });
                    // Defaults are spelt out, unless the card has no room or needs no change.
                    let new = match (full, short?) {
                        (Ok(full), short) if short != old => full,
                        (_, short) => short,
                    };
                    plan.keep(Part::File(file.spec.path, old.clone()));
                    if is_replaced && before.has(file.service) {
                        // A malformed file has no values to lose.
                        _ = decoders[0].file(file, &old, len);
                        _ = decoders[1].file(file, &new, len);
                    }
                    files.extend((is_replaced && new != old).then_some((file, old, new)));
                }
                None if pieces.is_some() => return Err(Error::Missing(file.spec.name.into())),
                None => {}
            }
        }

        let is_writing = object.is_some();
        if is_writing {
            let [old, new] = decoders.map(Decoder::finish);
            plan.note_dropped(MO, &[old?.0], &[new?.0]);
        }
        let is_unused = is_blank(&found) && !is_writing && after == before;
        let last = if is_unused { found.clone() } else { after.as_bytes().to_vec() };
        let mut marked = found.clone();
        if !files.is_empty() || found != last || (is_writing && !is_switched_on(card, plan)?) {
            marked = service_table::marked(before.as_bytes());
            plan.change_file(EF_PST.path, found, marked.clone(), "mark as being written".into());
        }
        if is_writing && has_mcs {
            // Nobody would see the mark while DF_MCS changes, if DF_ProSe were not announced.
            plan.switch(card, EF_UST.path, UST_PROSE, true)?;
        }
        Ok(Some(Change { files, is_writing, before, marked, last }))
    }

    pub(crate) fn end(self, card: &mut impl Files, plan: &mut Plan) -> Result<(), Error> {
        FILES.iter().for_each(|file| plan.reshape_now(&file.spec.path));
        for (file, old, new) in self.files {
            let summary = match (is_blank(&old), is_blank(&new)) {
                (_, true) => "erase",
                (true, _) => "write",
                _ => "replace",
            };
            plan.change_content(file.spec.path, old, new, summary.into());
        }
        if self.is_writing {
            plan.switch(card, EF_UST.path, UST_PROSE, true)?;
            let old = plan.file(card, EF_AD.path)?;
            let new = allowing(&old).ok_or_else(|| {
                Error::file(&EF_AD.path, "names no mode of operation in which ProSe can be allowed")
            })?;
            plan.change_file(EF_AD.path, old, new, "allow pre-configured ProSe".into());
        }
        // Only a table that was blank stays so when its object is deleted.
        let is_unused = is_blank(&self.last) && !self.is_writing;
        let after = if is_unused { &self.before } else { &ServiceTable::new(self.last.clone()) };
        let summary = summary(&self.before, after);
        plan.change_file(EF_PST.path, self.marked, self.last, summary);
        Ok(())
    }
}

/// EF_AD with pre-configured ProSe allowed, if its mode has that.
pub(crate) fn allowing(ad: &[u8]) -> Option<Vec<u8>> {
    let &[mode @ (0x00 | 0x01 | 0x80 | 0x81), second, facilities, ref rest @ ..] = ad else {
        return None;
    };
    // Bytes 2 and 3 mean nothing until the mode has specific facilities. Whatever is in them must
    // not come to life with ProSe.
    let [second, facilities] = if mode & 0x01 == 0 { [0, 0] } else { [second, facilities] };
    Some([&[mode | 0x01, second, facilities | 0x04], rest].concat())
}

fn is_switched_on(card: &mut impl Files, plan: &Plan) -> Result<bool, Error> {
    let ust = ServiceTable::new(plan.file(card, EF_UST.path)?);
    Ok(ust.has(UST_PROSE) && is_allowed(Some(&plan.file(card, EF_AD.path)?)))
}

/// EF_PST with just the services that `contents` needs, of those that announce files. The counters
/// stay, since counting again under the same key would weaken the cipher.
fn services(before: &ServiceTable, contents: &[Option<Pieces>]) -> Result<ServiceTable, Error> {
    let mut table = before.clone();
    let replaced = FILES.iter().filter(|file| !matches!(file.form, Form::Counters));
    replaced
        .map(|file| file.service)
        .chain([BEING_WRITTEN])
        .for_each(|service| _ = table.set(service, false));
    for (file, _) in FILES.iter().zip(contents).filter(|(_, pieces)| pieces.is_some()) {
        if !file.needs().into_iter().chain([file.service]).all(|service| table.set(service, true)) {
            return Err(Error::file(
                &EF_PST.path,
                format!("is too short for service {}", file.service),
            ));
        }
    }
    // Usage reporting by the UICC needs the configuration for it (4.4.8.11).
    _ = table.set(REPORTS_BY_UICC, table.has(REPORTS_BY_UICC) && table.has(8));
    Ok(table)
}

/// A file of `size` bytes, in records of `len` if it has records.
fn lay_out(file: &File, pieces: &Pieces, size: usize, len: usize) -> Result<Vec<u8>, Error> {
    let no_room = |problem: String| Err(Error::file(&file.spec.path, problem));
    let pieces = if file.has_records() { pieces } else { &vec![pieces.concat()] };
    let mut bytes = Vec::new();
    for (piece, number) in pieces.iter().zip(1..) {
        match file.has_records() {
            false if piece.len() > size => {
                return no_room(format!(
                    "has room for {} on this card, and {} are needed",
                    count(size),
                    piece.len()
                ));
            }
            _ if piece.len() > len => {
                return no_room(format!(
                    "has records of {} on this card, and record {number} needs {}",
                    count(len),
                    piece.len()
                ));
            }
            true if number * len > size => {
                return no_room(format!(
                    "has {} records on this card, and {} are needed",
                    size / len,
                    pieces.len()
                ));
            }
            _ => bytes.extend(piece),
        }
        bytes.resize(number * len, 0xFF);
    }
    bytes.resize(size, 0xFF);
    Ok(bytes)
}

fn summary(before: &ServiceTable, after: &ServiceTable) -> String {
    let switched = |word: &str, is_on: bool| {
        let changed = (1..BEING_WRITTEN)
            .filter(|&service| before.has(service) != is_on && after.has(service) == is_on);
        let numbers: Vec<_> = changed.map(|service| service.to_string()).collect();
        if numbers.is_empty() {
            String::new()
        } else {
            format!(
                ", switch {word} service{} {}",
                if numbers.len() == 1 { "" } else { "s" },
                numbers.join(", ")
            )
        }
    };
    format!("remove the mark{}{}", switched("on", true), switched("off", false))
}
