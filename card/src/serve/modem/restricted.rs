//! `AT+CRSM` (8.18) and `AT+CRLA` (8.44), for which the modem selects the file itself.

use std::format;
use std::vec::Vec;

use simfirst_mo::hex;

use super::cme::{BAD_PARAMETERS, NOT_SUPPORTED};
use super::{Modem, Outcome, Quirk, number};
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::{Fcp, Structure};
use crate::terminal::Response;
use crate::{Error, Transport};

impl<T: Transport> Modem<'_, T> {
    pub(super) fn crsm(&mut self, fields: &[&str]) -> Outcome {
        self.restricted("+CRSM", 0, fields)
    }

    /// The same in a session, where 7FFF is the session's application.
    pub(super) fn crla(&mut self, fields: &[&str]) -> Outcome {
        let (session, fields) = fields.split_first().ok_or(BAD_PARAMETERS)?;
        self.restricted("+CRLA", self.channel_of(session)?, fields)
    }

    fn restricted(&mut self, name: &str, channel: u8, fields: &[&str]) -> Outcome {
        let field = |index: usize| fields.get(index).copied().unwrap_or_default();
        let byte = |index| if field(index).is_empty() { Ok(0) } else { number(field(index)) };
        let bytes = |index, most| {
            hex::decode(field(index)).filter(|bytes| bytes.len() <= most).ok_or(BAD_PARAMETERS)
        };
        let (ins, data, mut directory) = (Ins(byte(0)?), bytes(5, 255)?, bytes(6, 16)?);
        let command = Command::new(ins, byte(2)?, byte(3)?).with_data(&data).on_channel(channel);
        let command = match ins {
            Ins::GET_RESPONSE => command.with_le(0),
            Ins::RETRIEVE_DATA if !data.is_empty() => command.with_le(0),
            Ins::READ_BINARY | Ins::READ_RECORD | Ins::RETRIEVE_DATA | Ins::STATUS => {
                command.with_le(byte(4)?)
            }
            Ins::UPDATE_BINARY | Ins::UPDATE_RECORD | Ins::SET_DATA => command,
            _ => return Err(NOT_SUPPORTED),
        };
        if self.has(Quirk::IgnoresPath) {
            directory.clear();
        }
        let path = path(if ins == Ins::STATUS { 0 } else { number(field(1))? }, &directory);
        self.check_unlocked()?;

        let mut response = self.on_file(&path, &command)?;
        // The card may have restarted, as an image does when another program has changed it.
        if matches!(response.status, StatusWord::FILE_NOT_FOUND | StatusWord::NO_EF_SELECTED) {
            self.start_usim();
            response = self.on_file(&path, &command)?;
        }
        response.status = self.reported(&command, response.status);
        if self.has(Quirk::GsmAnswers) || self.has(Quirk::GsmSim) {
            response = as_gsm(ins, response);
        }
        let [sw1, sw2] = response.status.to_bytes();
        self.result(name, &format!("{sw1},{sw2}"), &response.data)
    }

    /// Selecting a file again ends a transfer of several blocks, and note 1 lets a modem do it.
    fn on_file(&mut self, path: &[u8], command: &Command<'_>) -> Result<Response, Error> {
        let is_of_a_uicc = matches!(path, [0x7F, 0xFF, ..] | [0x2F, 0x00]);
        if is_of_a_uicc && self.has(Quirk::GsmSim) {
            return Ok(Response { data: Vec::new(), status: StatusWord::FILE_NOT_FOUND });
        }
        let describes = command.ins == Ins::GET_RESPONSE;
        let is_basic = command.channel() == 0;
        let is_kept =
            is_basic && self.has(Quirk::KeepsSelection) && self.selected.as_deref() == Some(path);
        if describes || (command.ins != Ins::STATUS && !is_kept) {
            let p1 = if path == [0x3F, 0x00] { 0x00 } else { 0x08 };
            let select = Command::new(Ins::SELECT, p1, 0x04).with_data(path).with_le(0);
            let response = self.terminal.exchange(&select.on_channel(command.channel()))?;
            if is_basic {
                self.selected = Some(path.into()).filter(|_| !response.data.is_empty());
            }
            if describes || response.data.is_empty() {
                return Ok(response);
            }
        }
        self.terminal.exchange(command)
    }
}

/// Without a path, a file of 6Fxx is the USIM's, one of 4Fxx is in DF_ProSe, and any other is below
/// the MF. Note 3 leaves that to the modem.
fn path(fid: u16, directory: &[u8]) -> Vec<u8> {
    let directory = match (directory, fid >> 8) {
        ([], 0x6F) => &[0x7F, 0xFF],
        ([], 0x4F) => &[0x7F, 0xFF, 0x5F, 0x90][..],
        _ => directory.strip_prefix(&[0x3F, 0x00]).unwrap_or(directory),
    };
    [directory, &fid.to_be_bytes()].concat()
}

/// TS 51.011 9.2.1 and 9.4.
fn as_gsm(ins: Ins, Response { data, status }: Response) -> Response {
    let status = match status {
        StatusWord::FILE_NOT_FOUND => StatusWord(0x9404),
        StatusWord::RECORD_NOT_FOUND => StatusWord(0x9402),
        StatusWord::WRONG_STRUCTURE => StatusWord(0x9408),
        StatusWord::ACCESS_DENIED => StatusWord(0x9804),
        other => other,
    };
    let describes = matches!(ins, Ins::GET_RESPONSE | Ins::STATUS);
    let Some(fcp) = Fcp::parse(&data).ok().filter(|_| describes) else {
        return Response { data, status };
    };
    let size = u16::try_from(fcp.size().unwrap_or(0)).unwrap_or(u16::MAX);
    let mut data =
        [[0, 0], size.to_be_bytes(), fcp.fid().map_or(0x7FFF, |fid| fid.0).to_be_bytes()].concat();
    let (structure, len) = match fcp.structure() {
        Structure::Directory => {
            data.extend([0x02, 0, 0, 0, 0, 0, 0x09, 0x13, 0, 0, 0x04, 0, 0x83, 0x8A, 0x83, 0x8A]);
            return Response { data, status };
        }
        Structure::LinearFixed { len, .. } => (0x01, len),
        Structure::Cyclic { len, .. } => (0x03, len),
        // There is no code for BER-TLV.
        Structure::Transparent | Structure::BerTlv => (0x00, 0),
    };
    data.extend([0x04, 0, 0x14, 0xFF, 0x44, fcp.is_activated().into(), 0x02, structure, len]);
    Response { data, status }
}
