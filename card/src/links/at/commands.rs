//! The AT commands that carry APDUs. Each gives the card's data and status word, or the refusal.

use std::format;
use std::string::String;
use std::vec::Vec;

use simfirst_mo::hex::{self, Hex};

use super::line::{self, Line, Reply};
use super::refusal::Refusal;
use super::{Kind, answer_of, data_of, gsm, status_of};
use crate::TransportError;
use crate::apdu::{Command, Ins, StatusWord};

pub(super) type Answer = Result<Vec<u8>, Refusal>;

/// What carries a whole APDU.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Carrier {
    /// `AT+CSIM` (8.17).
    Csim,
    /// `AT+CGLA` (8.43), in this session.
    Cgla(i64),
}

impl Carrier {
    fn name(self) -> &'static str {
        if self == Carrier::Csim { "+CSIM" } else { "+CGLA" }
    }
}

impl Line {
    /// Whether `AT+CSIM` works, and what the card says to STATUS, which changes nothing. Many
    /// modems answer the test command `AT+CSIM=?` wrongly, and some refuse the first real one.
    pub(super) fn try_csim(&mut self) -> Result<Result<StatusWord, Refusal>, TransportError> {
        let status = Command::new(Ins::STATUS, 0x00, 0x0C).to_bytes();
        let answer = match self.apdu(Carrier::Csim, &status)? {
            Err(_) => self.apdu(Carrier::Csim, &status)?,
            answer => answer,
        };
        Ok(answer.map(|answer| status_of(&answer)))
    }

    /// For a trial that passes by being refused. A refusal may be passing too, so it takes three.
    pub(super) fn insisting(
        &mut self,
        mut attempt: impl FnMut(&mut Line) -> Result<Answer, TransportError>,
    ) -> Result<Answer, TransportError> {
        for _ in 0..2 {
            if let Ok(answer) = attempt(self)? {
                return Ok(Ok(answer));
            }
        }
        attempt(self)
    }

    pub(super) fn csim_or_fail(&mut self, apdu: &[u8]) -> Result<Vec<u8>, TransportError> {
        let answer = self.apdu(Carrier::Csim, apdu)?;
        answer.map_err(|refusal| self.explain_apdu(Carrier::Csim, apdu.len(), &refusal))
    }

    /// Sends an APDU, and again while the SIM is busy, unless it has a key in it.
    pub(super) fn apdu(&mut self, carrier: Carrier, apdu: &[u8]) -> Result<Answer, TransportError> {
        if has_key(apdu) {
            return self.apdu_once(carrier, apdu);
        }
        self.patiently(|line, _| line.apdu_once(carrier, apdu))
    }

    pub(super) fn apdu_once(
        &mut self,
        carrier: Carrier,
        apdu: &[u8],
    ) -> Result<Answer, TransportError> {
        // Modems want the length byte that T=0 has even in case 1.
        let data = format!("{}{}", Hex(apdu), if apdu.len() == 4 { "00" } else { "" });
        let text = match carrier {
            Carrier::Csim => format!("AT+CSIM={},\"{data}\"", data.len()),
            Carrier::Cgla(session) => format!("AT+CGLA={session},{},\"{data}\"", data.len()),
        };
        let reply = self.command_once(&text).map_err(|error| match has_key(apdu) {
            true => not_sent_again(error),
            false => error,
        })?;
        self.parse(reply, carrier.name(), |fields| match *fields {
            [length, data] if length.parse() == Ok(data.len()) => hex::decode(data),
            [data] => hex::decode(data),
            _ => None,
        })
    }

    /// Sends a command and follows 6Cxx and 61xx, for the commands that we send for ourselves.
    pub(super) fn whole(
        &mut self,
        carrier: Carrier,
        command: &Command<'_>,
    ) -> Result<Answer, TransportError> {
        let (mut command, mut warning) = (*command, None);
        let mut answer = self.apdu(carrier, &command.to_bytes())?;
        for _ in 0..3 {
            let Some(status) = answer.as_deref().ok().filter(|bytes| bytes.len() == 2) else {
                break;
            };
            let status = status_of(status);
            let get = Command { cla: command.cla & 0x7F, ..Command::new(Ins::GET_RESPONSE, 0, 0) };
            command = match status.to_bytes() {
                [0x61, le] => get.with_le(le),
                [0x6C, le] if command.le.is_some() => command.with_le(le),
                _ if command.is_case_4() && status.holds_data_back() => {
                    warning = Some(status);
                    get.with_le(0)
                }
                _ => break,
            };
            answer = self.apdu(carrier, &command.to_bytes())?;
        }
        Ok(answer.map(|bytes| match warning {
            Some(warning) if status_of(&bytes).is_ok() => answer_of(data_of(&bytes), warning),
            _ => bytes,
        }))
    }

    /// `AT+CRSM` (8.18): a command for the file at `path`, which the modem selects itself.
    pub(super) fn crsm(
        &mut self,
        path: &[u8],
        command: &Command<'_>,
    ) -> Result<Answer, TransportError> {
        let (directory, &fid) = path.split_last_chunk().unwrap_or((&[], &[0x3F, 0x00]));
        let quoted = |bytes: &[u8]| match bytes {
            [] => String::new(),
            _ => format!("\"{}\"", Hex(bytes)),
        };
        let Command { ins: Ins(ins), p1, p2, data, le, .. } = *command;
        let p3 = if data.is_empty() { le.unwrap_or(0).into() } else { data.len() };
        let (fid, data, directory) = (u16::from_be_bytes(fid), quoted(data), quoted(directory));
        let text = format!("AT+CRSM={ins},{fid},{p1},{p2},{p3},{data},{directory}");
        let reply = self.command(text.trim_end_matches(','))?;
        self.parse(reply, "+CRSM", |fields| {
            let ([sw1, sw2], data) = fields.split_first_chunk()?;
            let status = StatusWord(u16::from_be_bytes([sw1.parse().ok()?, sw2.parse().ok()?]));
            Some(answer_of(&hex::decode(data.first().unwrap_or(&""))?, gsm::status(status)))
        })
    }

    /// `AT+CCHO` (8.45). Gives the session of a new channel with this application selected.
    pub(super) fn ccho(&mut self, aid: &[u8]) -> Result<Option<i64>, TransportError> {
        let lines = self.command(&format!("AT+CCHO=\"{}\"", Hex(aid)))?.unwrap_or_default();
        Ok(line::answers(&lines, "+CCHO:").find_map(|fields| fields.first()?.parse().ok()))
    }

    /// The error for an APDU of `len` bytes that the modem would not carry.
    pub(super) fn explain_apdu(
        &mut self,
        carrier: Carrier,
        len: usize,
        refusal: &Refusal,
    ) -> TransportError {
        self.explain_long(&format!("AT{}", carrier.name()), len, refusal)
    }

    /// V.250 5.2.1 lets a modem refuse a line of more than 40 characters, and it will not say why.
    pub(super) fn explain_long(
        &mut self,
        name: &str,
        len: usize,
        refusal: &Refusal,
    ) -> TransportError {
        let mut error = self.explain(name, refusal);
        if error.kind == Kind::Other && len > 48 {
            error.message += "; if the line was too long for it, use a smaller block size";
        }
        error
    }

    fn parse(
        &self,
        reply: Reply,
        name: &str,
        parse: impl Fn(&[&str]) -> Option<Vec<u8>>,
    ) -> Result<Answer, TransportError> {
        let lines = match reply {
            Ok(lines) => lines,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let prefix = format!("{name}:");
        let mut parsed = line::answers(&lines, &prefix).filter_map(|fields| parse(&fields));
        parsed.find(|answer| answer.len() >= 2).map(Ok).ok_or_else(|| {
            let message =
                format!("the answer of the modem {} to AT{name} is malformed", self.device());
            TransportError::new(Kind::Other, message)
        })
    }
}

/// Says why a line with a key is not repeated for a SIM that is busy, as any other is.
pub(super) fn not_sent_again(mut error: TransportError) -> TransportError {
    if error.kind == Kind::Busy {
        error.message += "; the key may have reached it, and is not sent a second time";
    }
    error
}

pub(super) fn has_key(apdu: &[u8]) -> bool {
    apdu.len() > 5 && Ins(apdu[1]).carries_secret()
}
