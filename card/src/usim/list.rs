//! The files of a card, and who may use them.

use alloc::vec::Vec;
use core::fmt;

use super::files::{self, FileSpec};
use crate::apdu::Ins;
use crate::file::rules::{CREATE_EF, READ, Rules, UPDATE};
use crate::file::{Fcp, Structure};
use crate::wire::transport::TransportErrorKind;
use crate::{Error, KeyRef, Terminal, Transport};

/// What [`list`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// Each directory is followed by its EFs, and then by its directories.
    pub files: Vec<Listed>,
    /// Why some files could not be looked at.
    pub problems: Vec<Error>,
}

/// One file of a card.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listed {
    /// Which file it is.
    pub spec: &'static FileSpec,
    /// What the card says about it.
    pub fcp: Fcp,
    /// Who may read it; `None` for a directory.
    pub read: Option<Access>,
    /// Who may update it, or create a file in it if it is a directory.
    pub update: Access,
}

/// What a card's rule demands. It prints as `always`, `never`, `unknown` or the keys, such as
/// `PIN+ADM1|ADM2`, where `+` means both and `|` either.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access(Option<Vec<Vec<KeyRef>>>);

impl Access {
    pub(super) fn of(rules: &Rules, ins: Ins, mode: u8) -> Access {
        let sets = rules.alternatives(ins, mode);
        Access(sets.map(|sets| sets.iter().map(|set| set.keys().collect()).collect()))
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sets = match &self.0 {
            None => return f.write_str("unknown"),
            Some(sets) if sets.is_empty() => return f.write_str("never"),
            Some(sets) if sets.iter().any(Vec::is_empty) => return f.write_str("always"),
            Some(sets) => sets,
        };
        for (index, keys) in sets.iter().enumerate() {
            let mut joint = if index == 0 { "" } else { "|" };
            for &key in keys {
                match key {
                    KeyRef::PIN | KeyRef::PIN2 => write!(f, "{joint}{key}")?,
                    KeyRef(adm @ 0x0A..=0x0E) => write!(f, "{joint}ADM{}", adm - 9)?,
                    KeyRef(other) => write!(f, "{joint}key-{other:02X}")?,
                }
                joint = "+";
            }
        }
        Ok(())
    }
}

/// Looks for each [known file](files::ALL), since a card has no command that lists its files. It
/// presents no key.
pub fn list<T: Transport>(terminal: &mut Terminal<T>) -> Result<Listing, Error> {
    terminal.forget_selection();
    let mut listing = Listing::default();
    let root = look_at(terminal, &files::MF, &mut listing.problems)?;
    let mut directories = Vec::from_iter(root);
    while let Some(directory) = directories.pop() {
        let path = Some(directory.spec.path);
        listing.files.push(directory);
        let place = directories.len();
        for spec in files::ALL.iter().filter(|file| file.path.parent() == path) {
            match look_at(terminal, spec, &mut listing.problems)? {
                Some(file) if file.read.is_none() => directories.insert(place, file),
                file => listing.files.extend(file),
            }
        }
    }
    Ok(listing)
}

fn look_at<T: Transport>(
    terminal: &mut Terminal<T>,
    spec: &'static FileSpec,
    problems: &mut Vec<Error>,
) -> Result<Option<Listed>, Error> {
    let fcp = match terminal.select(&spec.path) {
        Ok(Some(fcp)) => fcp,
        Ok(None) => return Ok(None),
        Err(error) if error.ends_session() || error.is_transport(TransportErrorKind::Disturbed) => {
            return Err(error);
        }
        Err(error) => {
            problems.push(error);
            return Ok(None);
        }
    };
    let rules = terminal.restarting(|terminal| terminal.rules(&spec.path, &fcp))?;
    let (read, update, mode) = match fcp.structure() {
        Structure::Directory => (None, Ins::CREATE_FILE, CREATE_EF),
        Structure::Transparent => (Some(Ins::READ_BINARY), Ins::UPDATE_BINARY, UPDATE),
        Structure::BerTlv => (Some(Ins::RETRIEVE_DATA), Ins::SET_DATA, UPDATE),
        _ => (Some(Ins::READ_RECORD), Ins::UPDATE_RECORD, UPDATE),
    };
    let read = read.map(|ins| Access::of(&rules, ins, READ));
    Ok(Some(Listed { spec, fcp, read, update: Access::of(&rules, update, mode) }))
}
