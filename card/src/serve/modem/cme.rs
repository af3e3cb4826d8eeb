//! The errors of TS 27.007 9.2.1.

use crate::wire::transport::TransportErrorKind;
use crate::{Error, TransportError};

/// An error's number and its text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Cme(pub(super) u8, pub(super) &'static str);

pub(super) const NOT_ALLOWED: Cme = Cme(3, "operation not allowed");
pub(super) const NOT_SUPPORTED: Cme = Cme(4, "operation not supported");
pub(super) const NO_SIM: Cme = Cme(10, "SIM not inserted");
pub(super) const PIN_REQUIRED: Cme = Cme(11, "SIM PIN required");
pub(super) const PUK_REQUIRED: Cme = Cme(12, "SIM PUK required");
pub(super) const SIM_FAILURE: Cme = Cme(13, "SIM failure");
pub(super) const SIM_BUSY: Cme = Cme(14, "SIM busy");
pub(super) const WRONG_PASSWORD: Cme = Cme(16, "incorrect password");
pub(super) const PUK2_REQUIRED: Cme = Cme(18, "SIM PUK2 required");
pub(super) const NOT_FOUND: Cme = Cme(22, "not found");
pub(super) const BAD_PARAMETERS: Cme = Cme(50, "incorrect parameters");

impl From<Error> for Cme {
    fn from(error: Error) -> Cme {
        match error {
            _ if error.is_transport(TransportErrorKind::Removed) => NO_SIM,
            Error::KeyNeeded(_) => PIN_REQUIRED,
            Error::Blocked(_) => PUK_REQUIRED,
            _ => SIM_FAILURE,
        }
    }
}

impl From<TransportError> for Cme {
    fn from(error: TransportError) -> Cme {
        Error::from(error).into()
    }
}
