//! A simulated twin of a real card.

use alloc::string::ToString;
use alloc::vec::Vec;

use super::files::{self, ADF_USIM};
use crate::apdu::StatusWord;
use crate::file::{Path, Structure};
use crate::sim::{Card, Profile};
use crate::wire::transport::TransportErrorKind;
use crate::{Error, Protocol, Terminal, Transport};

/// What [`clone`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Cloned {
    /// The twin.
    pub card: Card,
    /// How many files it has.
    pub files: usize,
    /// The files that may not be read, and are blank on the twin.
    pub unread: Vec<Path>,
    /// Why parts of the card could not be reached, and are not on the twin.
    pub unreached: Vec<Error>,
}

/// Copies the [known files](files::ALL) of a card, with their FCPs and so with their limits.
///
/// A card does not give its keys away, so the twin has those of `profile`.
pub fn clone<T: Transport>(
    terminal: &mut Terminal<T>,
    mut profile: Profile,
) -> Result<Cloned, Error> {
    terminal.forget_selection();
    terminal.select(&ADF_USIM.path)?.inspect(|usim| profile.follow_pin_status(usim));
    profile.atr = terminal.transport().atr().map(<[u8]>::to_vec);
    let offered = profile.atr.as_deref().and_then(Protocol::from_atr);
    profile.protocol = offered.unwrap_or(profile.protocol);

    let mut cloned = Cloned {
        card: Card::without_files(&profile),
        files: 0,
        unread: Vec::new(),
        unreached: Vec::new(),
    };
    for path in files::ALL.iter().map(|file| &file.path) {
        let has_parent = path.parent().is_none_or(|parent| cloned.card.fcp(&parent).is_some());
        if !has_parent {
            continue;
        }
        let fcp = match terminal.select(path) {
            Ok(Some(fcp)) => fcp,
            Ok(None) => continue,
            // Some modems reach no application but their USIM.
            Err(error) if error.is_transport(TransportErrorKind::Unsupported) => {
                cloned.unreached.push(error);
                continue;
            }
            Err(error) => return Err(error),
        };
        let content = match fcp.structure() {
            Structure::Directory => Some(Vec::new()),
            _ if !fcp.is_activated() => None,
            _ => match terminal.read_file(path) {
                Err(Error::Status { status: StatusWord::ACCESS_DENIED, .. }) => None,
                Err(Error::Denied { .. }) => None,
                content => Some(content?),
            },
        };
        cloned.unread.extend(content.is_none().then_some(path));
        let put = cloned.card.put_file(path, fcp, &content.unwrap_or_default());
        put.map_err(|error| Error::File {
            file: "the twin cannot take".into(),
            problem: error.to_string(),
        })?;
        cloned.files += 1;
    }
    Ok(cloned)
}
