//! PINs as a modem handles them: `AT+CPIN` (8.3), `AT+CPINR` (8.65), `AT+CPWD` (7.5) and
//! `AT+CLCK` (7.4).

use std::format;
use std::vec::Vec;

use super::cme::{
    BAD_PARAMETERS, Cme, NOT_ALLOWED, NOT_SUPPORTED, PIN_REQUIRED, PUK_REQUIRED, PUK2_REQUIRED,
    WRONG_PASSWORD,
};
use super::{Modem, Outcome, Quirk};
use crate::apdu::{Command, Ins, StatusWord};
use crate::catalogue::files::{ADF_USIM, EF_EST, EF_IMSI};
use crate::catalogue::identity::Imsi;
use crate::catalogue::services::ServiceTable;
use crate::{Error, Key, KeyRef, Transport};

/// The codes of `AT+CPINR`, each with the command that asks for its counter, and its full count.
const CODES: [(&str, KeyRef, Ins, u8); 4] = [
    ("SIM PIN", KeyRef::APPLICATION_PIN, Ins::VERIFY, 3),
    ("SIM PUK", KeyRef::APPLICATION_PIN, Ins::UNBLOCK_PIN, 10),
    ("SIM PIN2", KeyRef::PIN2, Ins::VERIFY, 3),
    ("SIM PUK2", KeyRef::PIN2, Ins::UNBLOCK_PIN, 10),
];

/// The service of EF_EST that switches fixed dialling on.
const FIXED_DIALLING: u16 = 1;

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

    /// The PIN, or the PUK and a new PIN. It is an error to give what is not asked for.
    pub(super) fn enter_pin(&mut self, fields: &[&str]) -> Outcome {
        let (ins, keys, wanted) = match fields {
            [code] => (Ins::VERIFY, Vec::from([pin(code)?]), PIN_REQUIRED),
            [puk, new] => {
                let puk = Key::puk(puk).or(Err(BAD_PARAMETERS))?;
                (Ins::UNBLOCK_PIN, Vec::from([puk, pin(new)?]), PUK_REQUIRED)
            }
            _ => return Err(BAD_PARAMETERS),
        };
        match self.check_pin() {
            Ok(()) => return Err(NOT_ALLOWED),
            Err(state) if state == wanted => {}
            Err(other) => return Err(other),
        }
        self.present(ins, KeyRef::APPLICATION_PIN, &keys)?;
        self.become_busy();
        // After a PIN, oFono waits for its driver to say that the SIM is ready, and that driver
        // never does. It reads the SIM again only when it is told that there is a new one.
        if self.settings.is_for_ofono {
            self.announce("+USIMSTATE: 0");
            self.announce("+USIMSTATE: 1");
        }
        Ok(None)
    }

    /// Of one code, of all that start like `SIM*`, or of all.
    pub(super) fn pin_counter(&mut self, fields: &[&str]) -> Outcome {
        let [wanted] = fields else { return Err(BAD_PARAMETERS) };
        let start = if wanted.is_empty() { Some("") } else { wanted.strip_suffix('*') };
        let mut lines = Vec::new();
        for (name, which, ins, full) in CODES {
            if name == *wanted || start.is_some_and(|start| name.starts_with(start)) {
                let reference = self.terminal.reference(which)?;
                let tries = match self.terminal.exchange(&Command::new(ins, 0, reference.0))?.status
                {
                    StatusWord::BLOCKED => Some(0),
                    status => status.tries_left(),
                };
                lines.extend(tries.map(|tries| format!("+CPINR: {name},{tries},{full}")));
            }
        }
        Ok((!lines.is_empty()).then(|| lines.join("\r\n")))
    }

    pub(super) fn change_pin(&mut self, fields: &[&str]) -> Outcome {
        let (which, old, new) = match fields {
            ["SC", old, new] => (KeyRef::APPLICATION_PIN, old, new),
            ["P2", old, new] => (KeyRef::PIN2, old, new),
            _ => return Err(NOT_SUPPORTED),
        };
        self.present(Ins::CHANGE_PIN, which, &[pin(old)?, pin(new)?])?;
        Ok(None)
    }

    /// `SC` is whether the card asks for its PIN, and `FD` is fixed dialling.
    pub(super) fn facility_lock(&mut self, fields: &[&str]) -> Outcome {
        self.selected = None;
        let is_locked = match *fields {
            ["SC", "2", ..] => {
                let usim = self.terminal.select(&ADF_USIM.path)?.ok_or(NOT_ALLOWED)?;
                usim.is_enabled(usim.guarding_pin()) == Some(true)
            }
            ["FD", "2", ..] => self.enabled_services()?.has(FIXED_DIALLING),
            ["SC", mode @ ("0" | "1"), code, ..] => {
                let ins = if mode == "1" { Ins::ENABLE_PIN } else { Ins::DISABLE_PIN };
                self.present(ins, KeyRef::APPLICATION_PIN, &[pin(code)?])?;
                return Ok(None);
            }
            ["FD", mode @ ("0" | "1"), code, ..] => {
                let mut services = self.enabled_services()?;
                self.present(Ins::VERIFY, KeyRef::PIN2, &[pin(code)?])?;
                _ = services.set(FIXED_DIALLING, mode == "1");
                self.terminal.update_file(&EF_EST.path, services.as_bytes())?;
                return Ok(None);
            }
            _ => return Err(NOT_SUPPORTED),
        };
        Ok(Some(format!("+CLCK: {}", u8::from(is_locked))))
    }

    fn enabled_services(&mut self) -> Result<ServiceTable, Cme> {
        match self.terminal.read_file(&EF_EST.path) {
            Err(Error::Missing(_)) => Err(NOT_SUPPORTED),
            content => Ok(ServiceTable::new(content?)),
        }
    }

    fn present(&mut self, ins: Ins, which: KeyRef, keys: &[Key]) -> Result<(), Cme> {
        let reference = self.terminal.reference(which)?;
        let data: Vec<u8> = keys.iter().flat_map(|key| key.0).collect();
        match self.terminal.exchange(&Command::new(ins, 0, reference.0).with_data(&data))?.status {
            status if status.is_ok() => Ok(()),
            StatusWord::BLOCKED if which == KeyRef::PIN2 => Err(PUK2_REQUIRED),
            StatusWord::BLOCKED => Err(PUK_REQUIRED),
            status if status.tries_left().is_some() => Err(WRONG_PASSWORD),
            _ => Err(NOT_ALLOWED),
        }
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

fn pin(digits: &str) -> Result<Key, Cme> {
    Key::pin(digits).or(Err(BAD_PARAMETERS))
}
