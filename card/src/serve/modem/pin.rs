//! The PIN as a modem handles it: `AT+CPIN` (8.3) and `AT+CPINR` (8.65).

use std::format;

use super::cme::{
    BAD_PARAMETERS, Cme, NOT_ALLOWED, NOT_SUPPORTED, PIN_REQUIRED, PUK_REQUIRED, WRONG_PASSWORD,
};
use super::{Modem, Outcome, Quirk};
use crate::apdu::{Command, Ins, StatusWord};
use crate::catalogue::files::EF_IMSI;
use crate::catalogue::identity::Imsi;
use crate::{Error, Key, KeyRef, Transport};

impl<T: Transport> Modem<'_, T> {
    pub(super) fn pin_state(&mut self, _: &[&str]) -> Outcome {
        let state = match self.check_pin() {
            Ok(()) => "READY",
            Err(PIN_REQUIRED) => "SIM PIN",
            Err(PUK_REQUIRED) => "SIM PUK",
            Err(other) => return Err(other),
        };
        Ok(Some(format!("+CPIN: {state}")))
    }

    /// If no PIN is asked for, it is an error to give one.
    pub(super) fn enter_pin(&mut self, fields: &[&str]) -> Outcome {
        let [pin] = fields else { return Err(NOT_SUPPORTED) };
        let pin = Key::pin(pin).or(Err(BAD_PARAMETERS))?;
        match self.check_pin() {
            Ok(()) => return Err(NOT_ALLOWED),
            Err(PIN_REQUIRED) => {}
            Err(other) => return Err(other),
        }
        let reference = self.terminal.reference(KeyRef::APPLICATION_PIN)?;
        let verify = Command::new(Ins::VERIFY, 0, reference.0).with_data(&pin.0);
        match self.terminal.exchange(&verify)?.status {
            StatusWord::OK => self.become_busy(),
            StatusWord::BLOCKED => return Err(PUK_REQUIRED),
            status if status.tries_left().is_some() => return Err(WRONG_PASSWORD),
            _ => return Err(NOT_ALLOWED),
        }
        Ok(None)
    }

    pub(super) fn pin_counter(&mut self, fields: &[&str]) -> Outcome {
        let ["" | "SIM PIN"] = fields else { return Err(NOT_SUPPORTED) };
        let tries = self.terminal.tries_left(KeyRef::APPLICATION_PIN)?;
        Ok(tries.map(|tries| format!("+CPINR: SIM PIN,{tries},3")))
    }

    /// A modem need not pass anything to a SIM that waits for its PIN (8.3 note 2).
    pub(super) fn check_unlocked(&mut self) -> Result<(), Cme> {
        if self.has(Quirk::PinFirst) && !self.is_unlocked { self.check_pin() } else { Ok(()) }
    }

    pub(super) fn imsi(&mut self) -> Result<Imsi, Error> {
        self.selected = None;
        let bytes = self.terminal.read_file(&EF_IMSI.path)?;
        Imsi::from_bytes(&bytes).ok_or(Error::Missing("IMSI".into()))
    }

    /// The card itself tells, by giving or refusing the IMSI.
    fn check_pin(&mut self) -> Result<(), Cme> {
        match self.imsi() {
            Err(error @ (Error::KeyNeeded(_) | Error::Blocked(_) | Error::Transport(_))) => {
                Err(error.into())
            }
            _ => {
                self.is_unlocked = true;
                Ok(())
            }
        }
    }
}
