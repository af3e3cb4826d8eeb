//! Whole APDUs: `AT+CSIM` (8.17), and `AT+CCHO`, `AT+CGLA` and `AT+CCHC` (8.45, 8.43, 8.46).

use std::format;
use std::string::ToString;
use std::vec::Vec;

use simfirst_mo::hex;

use super::cme::{BAD_PARAMETERS, Cme, NOT_ALLOWED, NOT_FOUND, SIM_FAILURE};
use super::{Event, Modem, Outcome, Quirk, number};
use crate::Transport;
use crate::apdu::{Command, Ins, MAX_RESPONSE, StatusWord};

/// Nothing says that a session has the number of its channel, so ours has not.
const FIRST_SESSION: u32 = 256;

impl<T: Transport> Modem<'_, T> {
    pub(super) fn csim(&mut self, fields: &[&str]) -> Outcome {
        let apdu = apdu(fields)?;
        let mut command = Command::parse(&apdu).ok_or(BAD_PARAMETERS)?;
        self.check_unlocked()?;
        let uses_channel = command.ins == Ins::MANAGE_CHANNEL || command.channel() != 0;
        if (self.is_first(Event::Csim) && self.has(Quirk::FirstCsimFails))
            || (uses_channel && self.has(Quirk::NoChannels))
        {
            return Err(NOT_ALLOWED);
        }
        if self.has(Quirk::IgnoresChannel) {
            command = command.on_channel(0);
        }
        if command.channel() == 0 && command.ins != Ins::VERIFY {
            self.selected = None;
        }
        let answer = self.pass(&command)?;
        self.result("+CSIM", &(answer.len() * 2).to_string(), &answer)
    }

    pub(super) fn ccho(&mut self, fields: &[&str]) -> Outcome {
        let [name] = fields else { return Err(BAD_PARAMETERS) };
        let name = hex::decode(name).filter(|name| (1..=16).contains(&name.len()));
        let name = name.ok_or(BAD_PARAMETERS)?;
        self.check_unlocked()?;
        if self.has(Quirk::NoChannels) || self.has(Quirk::GsmSim) {
            return Err(NOT_ALLOWED);
        }
        let open = Command::new(Ins::MANAGE_CHANNEL, 0x00, 0x00).with_le(1);
        let [channel] = self.terminal.exchange(&open)?.data[..] else { return Err(NOT_ALLOWED) };
        let select = Command::new(Ins::SELECT, 0x04, 0x0C).with_data(&name);
        if !self.terminal.exchange(&select.on_channel(channel))?.status.is_ok() {
            self.close(channel)?;
            let fails = self.has(Quirk::AbsentApplicationFails);
            return Err(if fails { SIM_FAILURE } else { NOT_FOUND });
        }
        self.sessions.push(channel);
        // The standard has the number bare, and oFono takes it only after the command's name.
        let prefix = if self.settings.is_for_ofono { "+CCHO: " } else { "" };
        Ok(Some(format!("{prefix}{}", FIRST_SESSION + u32::from(channel))))
    }

    pub(super) fn cgla(&mut self, fields: &[&str]) -> Outcome {
        let (session, fields) = fields.split_first().ok_or(BAD_PARAMETERS)?;
        let (channel, apdu) = (self.channel_of(session)?, apdu(fields)?);
        let command = Command::parse(&apdu).ok_or(BAD_PARAMETERS)?;
        // 8.43 keeps the GSM context of AUTHENTICATE from the host too.
        if command.ins == Ins::MANAGE_CHANNEL
            || (command.ins, command.p2) == (Ins::AUTHENTICATE, 0x80)
        {
            return Err(NOT_ALLOWED);
        }
        let channel = match (self.has(Quirk::SessionsOnBasic), self.has(Quirk::LeavesClass)) {
            (true, _) => 0,
            (_, true) => command.channel(),
            _ => channel,
        };
        let answer = self.pass(&command.on_channel(channel))?;
        self.result("+CGLA", &(answer.len() * 2).to_string(), &answer)
    }

    pub(super) fn cchc(&mut self, fields: &[&str]) -> Outcome {
        let [session] = fields else { return Err(BAD_PARAMETERS) };
        let channel = self.channel_of(session)?;
        self.close(channel)?;
        Ok(Some("+CCHC".into()))
    }

    pub(super) fn channel_of(&self, session: &str) -> Result<u8, Cme> {
        let channel = number::<u32>(session)?.checked_sub(FIRST_SESSION);
        let channel = channel.and_then(|channel| u8::try_from(channel).ok());
        channel.filter(|channel| self.sessions.contains(channel)).ok_or(BAD_PARAMETERS)
    }

    fn close(&mut self, channel: u8) -> Result<(), Cme> {
        self.sessions.retain(|&open| open != channel);
        self.terminal.exchange(&Command::new(Ins::MANAGE_CHANNEL, 0x80, channel))?;
        Ok(())
    }

    /// The card's data and status word.
    fn pass(&mut self, command: &Command<'_>) -> Result<Vec<u8>, Cme> {
        let is_by_name = (command.ins, command.p1) == (Ins::SELECT, 0x04);
        if is_by_name && self.has(Quirk::NoSelectByName) {
            return Err(NOT_ALLOWED);
        }
        let (data, status) = if self.has(Quirk::GsmSim) {
            (Vec::new(), StatusWord::UNKNOWN_CLASS)
        } else if self.has(Quirk::NeedsLe) {
            let with_le = Command { le: command.le.or(Some(0)), ..*command };
            let response = self.terminal.exchange(&with_le)?;
            (if command.le.is_some() { response.data } else { Vec::new() }, response.status)
        } else {
            let mut buffer = [0; MAX_RESPONSE + 2];
            let len = self.terminal.transport_mut().transmit(&command.to_bytes(), &mut buffer)?;
            let (data, status) = StatusWord::split(&buffer[..len]).ok_or(SIM_FAILURE)?;
            (data.into(), status)
        };
        let is_absent = is_by_name && status == StatusWord::FILE_NOT_FOUND;
        if is_absent && self.has(Quirk::AbsentApplicationFails) {
            return Err(SIM_FAILURE);
        }
        Ok([&data[..], &self.reported(command, status).to_bytes()].concat())
    }

    /// The status as the quirks have it, which may also make the SIM busy from now on.
    pub(super) fn reported(&mut self, command: &Command<'_>, status: StatusWord) -> StatusWord {
        let is_done = status.is_ok() || status == StatusWord::MORE_EXPECTED;
        let is_pin = command.ins == Ins::VERIFY && !crate::KeyRef(command.p2).is_administrative();
        if is_done && (is_pin || (command.ins.is_update() && self.is_first(Event::Update))) {
            self.become_busy();
        }
        match status.to_bytes() {
            [0x90, 0x00] if command.ins.is_update() && self.has(Quirk::RetriedUpdates) => {
                StatusWord(0x63C1)
            }
            [0x90, 0x00] if self.has(Quirk::Proactive) => StatusWord(0x9110),
            [0x61, _] if command.is_case_4() && self.has(Quirk::Proactive) => StatusWord(0x9110),
            _ => status,
        }
    }
}

/// A length in characters, and that much hex.
fn apdu(fields: &[&str]) -> Result<Vec<u8>, Cme> {
    match fields {
        [length, data] if length.parse() == Ok(data.len()) => hex::decode(data),
        _ => None,
    }
    .ok_or(BAD_PARAMETERS)
}
