//! A mock modem around a card, for testing whatever talks to a SIM through AT commands.
//!
//! It knows `AT`, `ATE0`, `ATE1`, `ATI`, `AT+CMEE`, `AT+CPIN`, `AT+CPINR`, `AT+CIMI`, `AT+CSIM` and
//! `AT+CRSM` (3GPP TS 27.007). As a real one does, it keeps the USIM selected.

use std::format;
use std::io::{self, Read, Write};
use std::string::{String, ToString};
use std::vec::Vec;

use simfirst_mo::hex::{self, Hex};

use super::{Transport, TransportError, TransportErrorKind};
use crate::apdu::{Command, Ins, MAX_RESPONSE, StatusWord};
use crate::terminal::Response;
use crate::usim::Imsi;
use crate::usim::files::{ADF_USIM, EF_IMSI};
use crate::{Error, Key, KeyRef, Terminal};

/// A way in which real modems depart from the standard, or from each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quirk {
    /// `echo`: repeats each command, even after `ATE0`.
    Echo,
    /// `unsolicited`: sends other result codes before and after each answer.
    Unsolicited,
    /// `no-quotes`: leaves the quotes off hex strings.
    NoQuotes,
    /// `no-prefix`: leaves `+CSIM:` and `+CRSM:` off answers.
    NoPrefix,
    /// `needs-le`: does GET RESPONSE itself, and gives no data unless the command has an Le.
    NeedsLe,
    /// `no-channels`: refuses logical channels.
    NoChannels,
    /// `no-select-by-name`: refuses to pass a SELECT by AID.
    NoSelectByName,
    /// `no-csim`: has no `AT+CSIM`.
    NoCsim,
}

impl Quirk {
    /// Every quirk, with its name.
    pub const ALL: &[(&str, Quirk)] = &[
        ("echo", Quirk::Echo),
        ("unsolicited", Quirk::Unsolicited),
        ("no-quotes", Quirk::NoQuotes),
        ("no-prefix", Quirk::NoPrefix),
        ("needs-le", Quirk::NeedsLe),
        ("no-channels", Quirk::NoChannels),
        ("no-select-by-name", Quirk::NoSelectByName),
        ("no-csim", Quirk::NoCsim),
    ];
}

/// Longer than the longest `AT+CSIM`.
const MAX_LINE: usize = 1024;

/// Answers the commands that come on `line`, until it closes.
pub fn serve(
    mut line: impl Read + Write,
    card: impl Transport,
    quirks: &[Quirk],
) -> io::Result<()> {
    let mut modem = Modem {
        terminal: Terminal::new(card),
        quirks,
        echoes: false,
        error_style: 0,
        selected: None,
    };
    // A card without a USIM is still a card.
    let _ = modem.terminal.select(&ADF_USIM.path);
    let (mut command, mut buffer) = (Vec::new(), [0; 512]);
    loop {
        // Between commands, other programs may use an image.
        let _ = modem.terminal.transport_mut().finish();
        let count = line.read(&mut buffer)?;
        if count == 0 {
            return Ok(());
        }
        for &byte in &buffer[..count] {
            match byte {
                b'\r' | b'\n' if command.is_empty() => {}
                b'\r' | b'\n' => line.write_all(
                    modem
                        .answer(&String::from_utf8_lossy(&core::mem::take(&mut command)))
                        .as_bytes(),
                )?,
                _ => command.extend((command.len() < MAX_LINE).then_some(byte)),
            }
        }
    }
}

struct Modem<'a, T> {
    terminal: Terminal<T>,
    quirks: &'a [Quirk],
    echoes: bool,
    /// The value of `AT+CMEE`.
    error_style: u8,
    /// The path that `AT+CRSM` last selected. Selecting it again would abort a transfer.
    selected: Option<Vec<u8>>,
}

/// An error of TS 27.007 9.2.
struct Cme(u8, &'static str);

const NOT_ALLOWED: Cme = Cme(3, "operation not allowed");
const NOT_SUPPORTED: Cme = Cme(4, "operation not supported");
const BAD_PARAMETERS: Cme = Cme(50, "incorrect parameters");

impl From<Error> for Cme {
    fn from(error: Error) -> Cme {
        match error {
            Error::Transport(TransportError { kind: TransportErrorKind::Removed, .. }) => {
                Cme(10, "SIM not inserted")
            }
            Error::KeyNeeded(_) => Cme(11, "SIM PIN required"),
            Error::Blocked(_) => Cme(12, "SIM PUK required"),
            Error::WrongKey { .. } => Cme(16, "incorrect password"),
            _ => Cme(13, "SIM failure"),
        }
    }
}

impl<T: Transport> Modem<'_, T> {
    fn answer(&mut self, line: &str) -> String {
        let echo =
            if self.echoes || self.has(Quirk::Echo) { format!("{line}\r") } else { String::new() };
        let outcome = self.execute(&line.trim().to_ascii_uppercase());
        let flushed = self.terminal.transport_mut().flush();
        let (text, result) = match flushed.map_err(|error| Error::from(error).into()).and(outcome) {
            Ok(text) => (text, "OK".into()),
            Err(_) if self.error_style == 0 => (None, "ERROR".into()),
            Err(Cme(number, _)) if self.error_style == 1 => (None, format!("+CME ERROR: {number}")),
            Err(Cme(_, text)) => (None, format!("+CME ERROR: {text}")),
        };
        let noise = |text: &str| self.has(Quirk::Unsolicited).then(|| text.into());
        let lines = [
            noise("+CREG: 1,\"00C3\",\"A13F\""),
            noise("RING"),
            text,
            noise("^RSSI: 17"),
            Some(result),
        ];
        lines.into_iter().flatten().fold(echo, |out, line| format!("{out}\r\n{line}\r\n"))
    }

    fn execute(&mut self, line: &str) -> Result<Option<String>, Cme> {
        let (name, parameters) = line.split_once('=').unwrap_or((line, ""));
        let fields: Vec<_> =
            parameters.split(',').map(|field| field.trim().trim_matches('"')).collect();
        match (name, &fields[..]) {
            ("AT+CSIM", _) if self.has(Quirk::NoCsim) => return Err(NOT_SUPPORTED),
            ("AT", [""]) | ("AT+CSIM" | "AT+CRSM" | "AT+CPIN" | "AT+CPINR", ["?"]) => {}
            ("ATE" | "ATE0" | "ATE1", [""]) => self.echoes = name == "ATE1",
            ("ATI", [""]) => return Ok(Some("simfirst mock modem".into())),
            ("AT+CMEE", [style]) => {
                self.error_style =
                    style.parse().ok().filter(|&style| style <= 2).ok_or(BAD_PARAMETERS)?
            }
            ("AT+CIMI", [""]) => return Ok(Some(self.imsi()?.to_string())),
            ("AT+CPIN?", [""]) => {
                return self.pin_state().map(|state| Some(format!("+CPIN: {state}")));
            }
            ("AT+CPIN", [pin]) => self.verify(Key::pin(pin).or(Err(BAD_PARAMETERS))?)?,
            ("AT+CPINR", ["" | "SIM PIN"]) => {
                return Ok(self
                    .terminal
                    .tries_left(KeyRef::PIN)?
                    .map(|tries| format!("+CPINR: SIM PIN,{tries},3")));
            }
            ("AT+CSIM", [length, data]) if length.parse() == Ok(data.len()) => {
                return self.csim(&hex::decode(data).ok_or(BAD_PARAMETERS)?).map(Some);
            }
            ("AT+CRSM", fields) => return self.crsm(fields).map(Some),
            ("AT+CSIM", _) => return Err(BAD_PARAMETERS),
            _ => return Err(NOT_SUPPORTED),
        }
        Ok(None)
    }

    fn imsi(&mut self) -> Result<Imsi, Error> {
        self.selected = None;
        Imsi::from_bytes(&self.terminal.read_file(&EF_IMSI.path)?)
            .ok_or(Error::Missing("IMSI".into()))
    }

    fn pin_state(&mut self) -> Result<&'static str, Cme> {
        match self.imsi() {
            Err(Error::KeyNeeded(_)) => Ok("SIM PIN"),
            Err(Error::Blocked(_)) => Ok("SIM PUK"),
            Err(error @ Error::Transport(_)) => Err(error.into()),
            _ => Ok("READY"),
        }
    }

    fn verify(&mut self, pin: Key) -> Result<(), Cme> {
        match self
            .terminal
            .exchange(&Command::new(Ins::VERIFY, 0, KeyRef::PIN.0).with_data(&pin.0))?
            .status
        {
            StatusWord::OK => Ok(()),
            StatusWord::BLOCKED => Err(Error::Blocked(KeyRef::PIN).into()),
            status => Err(status.tries_left().map_or(NOT_ALLOWED, |tries_left| {
                Error::WrongKey { key: KeyRef::PIN, tries_left }.into()
            })),
        }
    }

    fn csim(&mut self, bytes: &[u8]) -> Result<String, Cme> {
        let command = Command::parse(bytes).ok_or(BAD_PARAMETERS)?;
        if (self.has(Quirk::NoChannels)
            && (command.ins == Ins::MANAGE_CHANNEL || command.channel() != 0))
            || (self.has(Quirk::NoSelectByName) && (command.ins, command.p1) == (Ins::SELECT, 0x04))
        {
            return Err(NOT_ALLOWED);
        }
        self.selected.take_if(|_| command.ins != Ins::VERIFY);
        let response = if self.has(Quirk::NeedsLe) {
            let response =
                self.terminal.exchange(&Command { le: command.le.or(Some(0)), ..command })?;
            [
                if command.le.is_some() { &response.data[..] } else { &[] },
                &response.status.to_bytes(),
            ]
            .concat()
        } else {
            let mut buffer = [0; MAX_RESPONSE + 2];
            let len =
                self.terminal.transport_mut().transmit(bytes, &mut buffer).map_err(Error::from)?;
            buffer[..len].into()
        };
        Ok(self.result("+CSIM", &format!("{}", response.len() * 2), &response))
    }

    fn crsm(&mut self, fields: &[&str]) -> Result<String, Cme> {
        let field = |index: usize| fields.get(index).copied().unwrap_or_default();
        let byte = |index| {
            if field(index).is_empty() {
                Ok(0)
            } else {
                field(index).parse::<u8>().or(Err(BAD_PARAMETERS))
            }
        };
        let (ins, data) = (
            Ins(byte(0)?),
            hex::decode(field(5)).filter(|data| data.len() < 256).ok_or(BAD_PARAMETERS)?,
        );
        let command = Command::new(ins, byte(2)?, byte(3)?).with_data(&data);
        let command = match ins {
            Ins::READ_BINARY | Ins::READ_RECORD | Ins::STATUS => command.with_le(byte(4)?),
            Ins::GET_RESPONSE | Ins::RETRIEVE_DATA => command.with_le(0),
            Ins::UPDATE_BINARY | Ins::UPDATE_RECORD | Ins::SET_DATA => command,
            _ => return Err(NOT_SUPPORTED),
        };
        let path = path(
            if ins == Ins::STATUS { 0 } else { field(1).parse().or(Err(BAD_PARAMETERS))? },
            &hex::decode(field(6)).filter(|path| path.len() <= 16).ok_or(BAD_PARAMETERS)?,
        );
        let mut response = self.on_file(&path, &command)?;
        // The card may have restarted, as an image does when another program has changed it.
        if matches!(response.status, StatusWord::FILE_NOT_FOUND | StatusWord::NO_EF_SELECTED) {
            self.selected = None;
            self.terminal.select(&ADF_USIM.path)?;
            response = self.on_file(&path, &command)?;
        }
        Ok(self.crsm_result(response.status, &response.data))
    }

    fn on_file(&mut self, path: &[u8], command: &Command<'_>) -> Result<Response, Error> {
        let describes = command.ins == Ins::GET_RESPONSE;
        if describes || (command.ins != Ins::STATUS && self.selected.as_deref() != Some(path)) {
            let p1 = if path == [0x3F, 0x00] { 0x00 } else { 0x08 };
            let select = Command::new(Ins::SELECT, p1, 0x04).with_data(path).with_le(0);
            let response = self.terminal.exchange(&select)?;
            self.selected = Some(path.into()).filter(|_| !response.data.is_empty());
            if describes || self.selected.is_none() {
                return Ok(response);
            }
        }
        self.terminal.exchange(command)
    }

    fn crsm_result(&self, status: StatusWord, data: &[u8]) -> String {
        let [sw1, sw2] = status.to_bytes();
        self.result("+CRSM", &format!("{sw1},{sw2}"), data)
    }

    fn result(&self, name: &str, numbers: &str, data: &[u8]) -> String {
        let prefix = if self.has(Quirk::NoPrefix) { String::new() } else { format!("{name}: ") };
        let quote = if self.has(Quirk::NoQuotes) { "" } else { "\"" };
        let data =
            if data.is_empty() { String::new() } else { format!(",{quote}{}{quote}", Hex(data)) };
        format!("{prefix}{numbers}{data}")
    }

    fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }
}

/// Without a path, a file of 6Fxx is the USIM's and any other is below the MF.
fn path(fid: u16, directory: &[u8]) -> Vec<u8> {
    let directory = match directory {
        [] if fid >> 8 == 0x6F => &[0x7F, 0xFF],
        _ => directory.strip_prefix(&[0x3F, 0x00]).unwrap_or(directory),
    };
    [directory, &fid.to_be_bytes()].concat()
}
