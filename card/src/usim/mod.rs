//! What the files of a USIM mean (3GPP TS 31.102): configuration to and from objects.

mod apply;
mod backup;
mod clone;
#[cfg(feature = "std")]
mod decode;
mod grow;
mod info;
mod list;
mod mcs;
mod mcs_write;
mod object_change;
mod plan;
mod preview;
mod prose;
mod refresh;
mod restore;
mod source;
mod step;
mod step_reader;

use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Mo, NoMemory, Object, Room, message};

pub use apply::ApplyError;
pub use backup::Backup;
pub use clone::{Cloned, clone};
#[cfg(feature = "std")]
pub use decode::{Decoded, decode};
pub use grow::Growth;
pub use info::{Info, KeyInfo, ObjectInfo};
pub use list::{Access, Listed, Listing, list};
pub use mcs::read_bytes;
pub use plan::Plan;
pub use prose::{GroupCounter, GroupCounters};
pub use refresh::{Refresh, files_to_watch};
pub use step::Step;
pub use step_reader::{Answer, Need, Request, StepError, StepReader};

pub use crate::catalogue::files;
pub use crate::catalogue::identity::{Iccid, IdentityError, Imsi};
pub use crate::catalogue::services::{McsServiceTable, ServiceTable, ServiceTableError};
pub use crate::catalogue::tags::tag;
use crate::{Error, Terminal, Transport};
use source::{ObjectSource, Objects};

/// Reads the objects of these MOs that the card's tables say it holds (precedence rule 7).
///
/// A card without a USIM, a service or an object simply gives less. One that cannot be read is an
/// error, since going on without it would break the precedence rule unseen (rule 8).
#[inline(never)]
pub fn read<T: Transport>(
    terminal: &mut Terminal<T>,
    mos: &[Mo],
    on_error: OnError,
) -> Result<Reading, Error> {
    terminal.forget_selection();
    read_from(terminal, mos, on_error)
}

/// The one read, for a terminal and for a [`StepReader`] alike.
fn read_from(
    card: &mut impl ObjectSource,
    mos: &[Mo],
    on_error: OnError,
) -> Result<Reading, Error> {
    let mut reading = Reading::default();
    card.room().check(0)?;
    if let Err(error) = read_into(card, mos, on_error, &mut reading) {
        reading.survive(None, error, on_error)?;
    }
    Ok(reading)
}

fn read_into(
    card: &mut impl ObjectSource,
    mos: &[Mo],
    on_error: OnError,
    reading: &mut Reading,
) -> Result<(), Error> {
    let has_prose = prose::is_among(mos);
    // Anyone may read EF_AD, so the veto is known even of a card that is locked.
    reading.vetoes_prose = has_prose
        && !prose::is_allowed(mcs::optional(card.read_file(&files::EF_AD.path))?.as_deref());
    let ust = ServiceTable::new(mcs::read_ust(card)?.unwrap_or_default());
    match mcs::read(card, &ust, mos, on_error, reading) {
        Err(error) if !error.ends_session() => reading.survive(None, error, on_error)?,
        result => result?,
    }
    match has_prose.then(|| prose::read(card, &ust, reading)) {
        Some(Err(error)) => reading.survive(Some(Mo::ProsePublicSafety), error, on_error),
        _ => Ok(()),
    }
}

/// What to do about a card or an object that cannot be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnError {
    /// Stop with the error.
    #[default]
    Fail,
    /// Leave out what cannot be read, so that the ME's values hold, and report a
    /// [`Code::CardError`].
    UseMe,
}

/// What a card holds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// Its objects.
    pub objects: Vec<Object>,
    /// What was wrong, switched off or left out.
    pub diagnostics: Vec<Diagnostic>,
    /// Whether EF_AD forbids pre-configured ProSe, the card's and the ME's alike (precedence rule
    /// 9). The card's ProSe object is among the objects even so, for use once the ProSe Function
    /// allows.
    pub vetoes_prose: bool,
}

impl Reading {
    /// The reading of a card that could not be reached at all.
    pub fn failed(error: Error, on_error: OnError) -> Result<Reading, Error> {
        let mut reading = Reading::default();
        reading.survive(None, error, on_error).map(|()| reading)
    }

    fn add(&mut self, found: Objects, room: Room) -> Result<(), NoMemory> {
        for object in found.objects {
            room.check(0)?;
            self.objects.push(object);
        }
        for diagnostic in found.diagnostics {
            room.check(0)?;
            self.diagnostics.push(diagnostic);
        }
        Ok(())
    }

    fn survive(&mut self, mo: Option<Mo>, error: Error, on_error: OnError) -> Result<(), Error> {
        match on_error {
            _ if matches!(error, Error::Cancelled | Error::NoMemory(_)) => return Err(error),
            OnError::Fail => return Err(error),
            OnError::UseMe => self.report(
                Code::CardError,
                mo,
                message!("{error}; the ME's values are used in place of the card's"),
            ),
        }
        Ok(())
    }

    fn report(
        &mut self,
        code: Code,
        mo: Option<Mo>,
        message: impl Into<alloc::borrow::Cow<'static, str>>,
    ) {
        let mut diagnostic = Diagnostic::new(code, mo, message);
        diagnostic.origin = Some("card".into());
        self.diagnostics.push(diagnostic);
    }
}
