//! APDUs as `AT+CRSM`. The modem selects the file itself, so we remember which one is meant.

use std::format;
use std::string::String;
use std::vec::Vec;

use simfirst_mo::hex::{self, Hex};

use super::line::{self, Line};
use super::{malformed, unsupported};
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::{Aid, Fid};
use crate::transport::TransportErrorKind;
use crate::{Key, KeyRef, TransportError, tlv};

#[derive(Default)]
pub(super) struct Restricted {
    /// The path from the MF to the current file.
    path: Vec<u8>,
}

impl Restricted {
    pub(super) fn transmit(
        &mut self,
        line: &mut Line,
        command: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        match (command.ins, command.p1) {
            (Ins::SELECT, _) => self.select(line, command),
            (Ins::VERIFY, 0) if KeyRef(command.p2) == KeyRef::PIN => {
                verify_pin(line, command.data).map(|status| status.to_bytes().into())
            }
            (Ins::VERIFY, _) if command.data.is_empty() => {
                Err(unsupported(format!("the {}", KeyRef(command.p2))))
            }
            (
                Ins::READ_BINARY
                | Ins::READ_RECORD
                | Ins::UPDATE_BINARY
                | Ins::UPDATE_RECORD
                | Ins::RETRIEVE_DATA
                | Ins::SET_DATA,
                _,
            ) => crsm(line, &self.path, command),
            (other, _) => Err(unsupported(other)),
        }
    }

    /// GET RESPONSE stands for "describe this file". The modem's own USIM is 7FFF.
    fn select(
        &mut self,
        line: &mut Line,
        command: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        let mut answer = match (command.p1, command.data) {
            (0x04, aid) if aid.starts_with(Aid::USIM.as_bytes()) => describe_usim(line, aid)?,
            (0x04, _) => StatusWord::FILE_NOT_FOUND.to_bytes().into(),
            (0x08, path) | (0x00, path @ [0x3F, 0x00]) => {
                self.path = path.into();
                crsm(line, path, &Command::new(Ins::GET_RESPONSE, 0, 0))?
            }
            _ => return Err(unsupported("a SELECT other than by path")),
        };
        if command.p2 == 0x0C {
            answer.drain(..answer.len() - 2);
        }
        Ok(answer)
    }
}

/// Not every modem describes a directory. For those the FCP has just its type and its name.
fn describe_usim(line: &mut Line, aid: &[u8]) -> Result<Vec<u8>, TransportError> {
    match crsm(line, &Fid::CURRENT_ADF.0.to_be_bytes(), &Command::new(Ins::GET_RESPONSE, 0, 0)) {
        Ok(answer) if matches!(answer[..], [0x62, .., 0x90, 0x00]) => Ok(answer),
        Err(error) if error.kind != TransportErrorKind::Other => Err(error),
        _ => {
            let fcp = [tlv::object(0x82, &[0x78, 0x21]), tlv::object(0x84, aid)].concat();
            Ok([&tlv::object(0x62, &fcp)[..], &StatusWord::OK.to_bytes()].concat())
        }
    }
}

fn crsm(line: &mut Line, path: &[u8], command: &Command<'_>) -> Result<Vec<u8>, TransportError> {
    let (directory, &fid) = path
        .split_last_chunk()
        .ok_or_else(|| unsupported("a command before a file is selected"))?;
    let quoted =
        |bytes: &[u8]| if bytes.is_empty() { String::new() } else { format!("\"{}\"", Hex(bytes)) };
    let p3 =
        if command.data.is_empty() { command.le.unwrap_or(0).into() } else { command.data.len() };
    let (ins, fid, data, directory) =
        (command.ins.0, u16::from_be_bytes(fid), quoted(command.data), quoted(directory));
    let text = format!("AT+CRSM={ins},{fid},{},{},{p3},{data},{directory}", command.p1, command.p2);
    let lines = line
        .command(text.trim_end_matches(','))?
        .map_err(|refusal| refusal.into_error("AT+CRSM"))?;
    let parse = |fields: Vec<&str>| {
        let ([sw1, sw2], data) = fields.split_first_chunk()?;
        Some(
            [
                hex::decode(data.first().unwrap_or(&""))?,
                [sw1.parse().ok()?, sw2.parse().ok()?].into(),
            ]
            .concat(),
        )
    };
    line::answers(&lines, "+CRSM:").find_map(parse).ok_or_else(|| malformed("AT+CRSM"))
}

/// `AT+CPIN` (8.3) and, for the counter, `AT+CPINR` (8.65).
fn verify_pin(line: &mut Line, data: &[u8]) -> Result<StatusWord, TransportError> {
    if !data.is_empty() {
        // Only digits go into the command.
        let pin = data
            .try_into()
            .ok()
            .map(Key)
            .filter(Key::is_pin)
            .ok_or_else(|| unsupported("a PIN that is not digits"))?;
        let digits: String = pin
            .0
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .map(|&byte| char::from(byte))
            .collect();
        match line.command(&format!("AT+CPIN=\"{digits}\""))? {
            Ok(_) => return Ok(StatusWord::OK),
            Err(refusal) if refusal.is("16", "incorrect password") => {}
            Err(refusal) => return Err(refusal.into_error("AT+CPIN")),
        }
    }
    let lines = line.command("AT+CPINR=\"SIM PIN\"")?.unwrap_or_default();
    let tries = line::answers(&lines, "+CPINR:")
        .find_map(|fields| fields.get(1).filter(|_| fields[0] == "SIM PIN")?.parse::<u16>().ok());
    Ok(tries.map_or(StatusWord::NOT_SUPPORTED, |tries| StatusWord(0x63C0 | tries.min(15))))
}
