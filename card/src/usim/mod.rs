//! What the files of a USIM mean (3GPP TS 31.102): configuration to and from objects.

mod backup;
mod clone;
pub mod files;
mod identity;
mod info;
mod mcs;
mod mcs_write;
mod plan;
mod services;

use alloc::format;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Mo, Object};

pub use backup::Backup;
pub use clone::{Cloned, clone};
pub use identity::{Iccid, IdentityError, Imsi};
pub use info::{Info, KeyInfo, ObjectInfo};
pub use mcs::{read_bytes, tag};
pub use plan::{ApplyError, Plan, Step};
pub use services::{McsServiceTable, ServiceTable, ServiceTableError};

use crate::{Error, Terminal, Transport};

/// Reads the objects of these MOs that the card's tables say it holds (precedence rule 7).
///
/// A card without a USIM, a service or an object simply gives less. One that cannot be read is an
/// error, since going on without it would break the precedence rule unseen (rule 8).
pub fn read<T: Transport>(
    terminal: &mut Terminal<T>,
    mos: &[Mo],
    on_error: OnError,
) -> Result<Reading, Error> {
    terminal.forget_selection();
    let mut reading = Reading::default();
    if let Err(error) = mcs::read(terminal, mos, on_error, &mut reading) {
        reading.survive(None, error, on_error)?;
    }
    Ok(reading)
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
}

impl Reading {
    /// The reading of a card that could not be reached at all.
    pub fn failed(error: Error, on_error: OnError) -> Result<Reading, Error> {
        let mut reading = Reading::default();
        reading.survive(None, error, on_error).map(|()| reading)
    }

    fn survive(&mut self, mo: Option<Mo>, error: Error, on_error: OnError) -> Result<(), Error> {
        match on_error {
            OnError::Fail => return Err(error),
            OnError::UseMe => self.report(
                Code::CardError,
                mo,
                format!("{error}; the ME's values are used in place of the card's"),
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
