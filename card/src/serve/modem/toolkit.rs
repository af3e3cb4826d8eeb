//! The SIM toolkit as far as REFRESH: `AT+CUSATA` (12.2.4) and `AT+CUSATT` (12.2.5).
//!
//! The modem leaves the toolkit alone until `AT+CUSATA`, so that a program can run it by `AT+CSIM`.
//! From then on the modem carries out each REFRESH and answers the card itself. It also passes the
//! command on as `+CUSATP`, if it was asked to.

use std::format;
use std::string::String;

use simfirst_mo::hex::{self, Hex};

use super::cme::{BAD_PARAMETERS, Cme, NOT_ALLOWED};
use super::{Modem, Outcome};
use crate::apdu::{Command, Ins};
use crate::sim::RefreshMode;
use crate::{Transport, tlv};

/// Profile download, command result and REFRESH (TS 102 223 5.2).
const PROFILE: [u8; 3] = [0x01, 0x01, 0x80];

/// From the terminal to the card, and "done".
const RESPONSE_END: [u8; 7] = [0x82, 0x02, 0x82, 0x81, 0x83, 0x01, 0x00];

#[derive(Default)]
pub(super) struct Toolkit {
    is_active: bool,
    forwards: bool,
    /// Whether the host has yet to answer a `+CUSATP`.
    awaits_response: bool,
}

impl<T: Transport> Modem<'_, T> {
    pub(super) fn activate_toolkit(&mut self, fields: &[&str]) -> Outcome {
        match fields {
            ["" | "0"] => {}
            [mode @ ("1" | "2" | "3")] => {
                (self.toolkit.is_active, self.toolkit.forwards) = (true, *mode != "2");
                self.send_profile()?;
            }
            _ => return Err(BAD_PARAMETERS),
        }
        // The card's state: awaiting a profile, or active.
        Ok(Some(format!("+CUSATA: {}", if self.toolkit.is_active { 4 } else { 2 })))
    }

    pub(super) fn terminal_response(&mut self, fields: &[&str]) -> Outcome {
        let [response] = fields else { return Err(BAD_PARAMETERS) };
        hex::decode(response).filter(|bytes| !bytes.is_empty()).ok_or(BAD_PARAMETERS)?;
        if !core::mem::take(&mut self.toolkit.awaits_response) {
            return Err(NOT_ALLOWED);
        }
        self.announce("+CUSATEND");
        Ok(None)
    }

    pub(super) fn send_profile(&mut self) -> Result<(), Cme> {
        if self.toolkit.is_active {
            self.terminal
                .exchange(&Command::new(Ins::TERMINAL_PROFILE, 0, 0).with_data(&PROFILE))?;
        }
        Ok(())
    }

    /// Asks the card with STATUS, and gives what the host must be told.
    pub(super) fn poll_card(&mut self) -> String {
        self.follow_slot();
        if self.toolkit.is_active && self.functionality != 0 {
            // The host hears of a card in trouble at its next command.
            let _ = self.take_proactive_command();
        }
        core::mem::take(&mut self.unsolicited)
    }

    fn take_proactive_command(&mut self) -> Result<(), Cme> {
        let status = self.terminal.exchange(&Command::new(Ins::STATUS, 0, 0x0C))?.status;
        let [0x91, len] = status.to_bytes() else { return Ok(()) };
        let command = self.terminal.exchange(&Command::new(Ins::FETCH, 0, 0).with_le(len))?.data;
        let details = tlv::find(&command, 0xD0).and_then(|body| tlv::find(body, 0x81));
        let Some(details @ &[_, _, mode]) = details else { return Ok(()) };
        if self.toolkit.forwards {
            self.announce(&format!("+CUSATP: \"{}\"", Hex(&command)));
        }
        self.toolkit.awaits_response = self.toolkit.forwards;
        // For the card, a reset takes the place of a response.
        if mode == RefreshMode::ResetCard as u8 {
            return self.restart_card();
        }
        if mode != RefreshMode::Files as u8 {
            self.start_usim();
        }
        let response = [&tlv::object(0x81, details)[..], &RESPONSE_END].concat();
        self.terminal.exchange(&Command::new(Ins::TERMINAL_RESPONSE, 0, 0).with_data(&response))?;
        Ok(())
    }
}
