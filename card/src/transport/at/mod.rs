//! A SIM inside a modem, through the AT commands of 3GPP TS 27.007.

mod line;
mod restricted;

use std::format;
use std::string::String;
use std::time::Duration;
use std::vec::Vec;

use simfirst_mo::hex::{self, Hex};

use super::{Protocol, Transport, TransportError, TransportErrorKind as Kind, deliver};
use crate::apdu::{Command, Ins};
use crate::file::Aid;
use line::{Line, Refusal};
use restricted::Restricted;

/// The SIM of a modem, on its basic channel.
///
/// Commands go through `AT+CSIM` (8.17). If the modem lacks that, or will not pass a SELECT, they
/// become `AT+CRSM` (8.18), which can reach the USIM and the files below the MF. Without `AT+CSIM`
/// the PIN goes through `AT+CPIN`, and no ADM key can be presented.
pub struct AtModem {
    line: Line,
    has_csim: bool,
    restricted: Option<Restricted>,
    /// The name by which the USIM was selected, and whether another application was since.
    usim: Vec<u8>,
    has_left_usim: bool,
}

impl AtModem {
    /// Opens a serial device at 115200 baud. `deadline` is the longest to wait for any one answer.
    pub fn open(device: &str, deadline: Duration) -> Result<AtModem, TransportError> {
        let mut modem = AtModem {
            line: Line::open(device, deadline)?,
            has_csim: true,
            restricted: None,
            usim: Aid::USIM.as_bytes().into(),
            has_left_usim: false,
        };
        // Errors come as numbers if the modem can do that, and it does no harm if it cannot.
        let _ = modem.line.command("AT+CMEE=1")?;
        // STATUS changes nothing. Many modems answer the test command `AT+CSIM=?` wrongly.
        if let Err(refusal) = modem.csim(&[0x80, 0xF2, 0x00, 0x0C, 0x00])? {
            refusal.check_card()?;
            (modem.has_csim, modem.restricted) = (false, Some(Restricted::default()));
        }
        Ok(modem)
    }

    fn follow_application(&mut self, command: &Command<'_>, answer: &[u8]) {
        let selects = (command.ins, command.p1, command.channel()) == (Ins::SELECT, 0x04, 0);
        if selects && matches!(answer, [.., 0x90 | 0x91 | 0x61 | 0x62, _]) {
            self.has_left_usim = !command.data.starts_with(Aid::USIM.as_bytes());
            if !self.has_left_usim {
                self.usim = command.data.into();
            }
        }
    }

    fn csim(&mut self, command: &[u8]) -> Result<Result<Vec<u8>, Refusal>, TransportError> {
        // Modems want the length byte that T=0 has even in case 1.
        let padding = if command.len() == 4 { "00" } else { "" };
        let lines = self.line.command(&format!(
            "AT+CSIM={},\"{}{padding}\"",
            command.len() * 2 + padding.len(),
            Hex(command)
        ))?;
        let response = |lines: Vec<String>| {
            let parse = |fields: Vec<&str>| match fields[..] {
                [length, data] if length.parse() == Ok(data.len()) => hex::decode(data),
                [data] if data.len() >= 4 => hex::decode(data),
                _ => None,
            };
            line::answers(&lines, "+CSIM:").find_map(parse).ok_or_else(|| malformed("AT+CSIM"))
        };
        match lines {
            Ok(lines) => response(lines).map(Ok),
            Err(refusal) => Ok(Err(refusal)),
        }
    }
}

impl Transport for AtModem {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let parsed = Command::parse(command);
        let is = |ins| parsed.is_some_and(|command| command.ins == ins);
        if self.restricted.is_none() || (self.has_csim && is(Ins::VERIFY)) {
            match self.csim(command)? {
                Ok(answer) => {
                    parsed.inspect(|command| self.follow_application(command, &answer));
                    return deliver(&answer, response);
                }
                // Only a SELECT is safe to send again another way.
                Err(refusal) if is(Ins::SELECT) => refusal.check_card()?,
                Err(refusal) => return Err(refusal.into_error("AT+CSIM")),
            }
        }
        let command = parsed.ok_or_else(|| unsupported("a malformed command"))?;
        deliver(
            &self.restricted.get_or_insert_default().transmit(&mut self.line, &command)?,
            response,
        )
    }

    /// The modem takes the application of the basic channel for its USIM, so that must be so again.
    fn finish(&mut self) -> Result<(), TransportError> {
        if std::mem::take(&mut self.has_left_usim) {
            let select = Command::new(Ins::SELECT, 0x04, 0x0C).with_data(&self.usim).to_bytes();
            self.csim(&select)?.map_err(|refusal| refusal.into_error("AT+CSIM"))?;
        }
        Ok(())
    }

    /// Some modems give no data unless a case 4 command has its Le, as under T=1.
    fn protocol(&self) -> Protocol {
        Protocol::T1
    }
}

fn malformed(command: &str) -> TransportError {
    TransportError::new(Kind::Other, format!("the modem's answer to {command} is malformed"))
}

fn unsupported(what: impl core::fmt::Display) -> TransportError {
    TransportError::new(
        Kind::Unsupported,
        format!("this modem does not pass APDUs with AT+CSIM, and AT+CRSM cannot carry {what}"),
    )
}
