//! Reading on the basic channel, for a modem that has `AT+CSIM` and nothing safer.
//!
//! The modem may select another file at any moment, so each read proves which file it read. It is
//! made twice, once from the current file and once by the file's SFI, and the two must agree. An
//! SFI depends only on the current directory, which STATUS must show as ours before and after.

use std::vec::Vec;

use super::commands::Carrier;
use super::line::Line;
use super::selection::{
    self, BY_NAME, CURRENT_ADF, Selection, has_sfi, is_for_no_file, is_later_block,
};
use super::{Kind, data_of, status_of, unsupported};
use crate::TransportError;
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::{Aid, Fcp, Fid, Sfi};

const DISTURBED: &str = "the modem keeps selecting files of its own between our commands, and has \
    neither a logical channel nor a usable AT+CRSM to keep them apart";

pub(super) struct Shared {
    selection: Selection,
    last: Vec<u8>,
}

impl Default for Shared {
    fn default() -> Shared {
        Shared { selection: Selection::application(), last: Vec::new() }
    }
}

impl Shared {
    pub(super) fn transmit(
        &mut self,
        line: &mut Line,
        command: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        let answer = match command.ins {
            Ins::SELECT => self.select(line, command)?,
            Ins::GET_RESPONSE => match selection::again(&self.last) {
                Some(answer) => return Ok(answer),
                None => return line.csim_or_fail(&command.to_bytes()),
            },
            // A card gives a later block only within the transfer that our first block began.
            Ins::RETRIEVE_DATA if is_later_block(command) => {
                let answer = whole(line, command)?;
                selection::check_unbroken(&self.last, &answer, DISTURBED)?;
                answer
            }
            Ins::READ_BINARY | Ins::READ_RECORD | Ins::RETRIEVE_DATA => self.read(line, command)?,
            _ if is_for_no_file(command) => line.csim_or_fail(&command.to_bytes())?,
            _ => return Err(no_writes()),
        };
        self.last.clone_from(&answer);
        Ok(answer)
    }

    /// The modem's USIM is 7FFF. Selecting it by its name would start its session anew.
    fn select(&mut self, line: &mut Line, select: &Command<'_>) -> Result<Vec<u8>, TransportError> {
        if let Some(answer) = selection::other_application(select) {
            return answer;
        }
        let Some(wanted) = self.selection.after(select) else {
            return line.csim_or_fail(&select.to_bytes());
        };
        let mut answer = whole(line, &wanted.select())?;
        if select.p1 == BY_NAME && status_of(&answer) == StatusWord::FILE_NOT_FOUND {
            answer = whole(line, select)?;
        }
        if !data_of(&answer).is_empty() {
            self.selection = wanted;
        }
        Ok(selection::as_asked(select, answer))
    }

    fn read(&mut self, line: &mut Line, read: &Command<'_>) -> Result<Vec<u8>, TransportError> {
        let selected = whole(line, &self.selection.select())?;
        let fcp = Fcp::parse(data_of(&selected)).map_err(|_| disturbed())?;
        let by_sfi = match has_sfi(read) {
            true => Some(*read),
            false => fcp.sfi().and_then(|sfi| with_sfi(read, sfi)),
        };
        let by_sfi = by_sfi.ok_or_else(|| {
            unsupported(
                "this modem has neither a logical channel nor a usable AT+CRSM, and without an SFI \
                 there is no proving which file a read came from",
            )
        })?;

        let first = whole(line, read)?;
        self.check_directory(line)?;
        self.check_directory(line)?;
        let second = whole(line, &by_sfi)?;
        self.check_directory(line)?;
        self.selection.follow_sfi(read);
        if first == second { Ok(second) } else { Err(disturbed()) }
    }

    fn check_directory(&self, line: &mut Line) -> Result<(), TransportError> {
        let answer = whole(line, &Command::new(Ins::STATUS, 0x00, 0x00).with_le(0))?;
        let current = Fcp::parse(data_of(&answer)).map_err(|_| disturbed())?;
        let is_ours = match self.selection.directory().last_chunk() {
            Some(&CURRENT_ADF) => {
                current.aid().is_some_and(|aid| aid.as_bytes().starts_with(Aid::USIM.as_bytes()))
            }
            Some(fid) => current.fid() == Fid::from_slice(fid),
            None => current.fid() == Some(Fid::MF),
        };
        if is_ours { Ok(()) } else { Err(disturbed()) }
    }
}

/// The same read, naming its file. That leaves one byte for an offset, and no record pointer.
fn with_sfi<'a>(read: &Command<'a>, sfi: Sfi) -> Option<Command<'a>> {
    match (read.ins, read.p1, read.p2) {
        (Ins::READ_BINARY, 0, _) => Some(Command { p1: 0x80 | sfi.value(), ..*read }),
        (Ins::READ_RECORD, 1.., 0x04) => Some(Command { p2: sfi.value() << 3 | 0x04, ..*read }),
        (Ins::RETRIEVE_DATA, ..) => Some(Command { p2: 0x80 | sfi.value(), ..*read }),
        _ => None,
    }
}

/// A GET RESPONSE that comes too late gets 6F00.
fn whole(line: &mut Line, command: &Command<'_>) -> Result<Vec<u8>, TransportError> {
    match line.whole(Carrier::Csim, command)? {
        Ok(answer)
            if command.is_case_4() && status_of(&answer) == StatusWord::TECHNICAL_PROBLEM =>
        {
            Err(disturbed())
        }
        Ok(answer) => Ok(answer),
        Err(refusal) => Err(line.explain_apdu(Carrier::Csim, 0, &refusal)),
    }
}

fn disturbed() -> TransportError {
    TransportError::new(Kind::Disturbed, DISTURBED)
}

pub(super) fn no_writes() -> TransportError {
    unsupported(
        "a write through this modem could land in another file: it has neither a logical channel \
         nor a usable AT+CRSM, and may select a file of its own between any two commands",
    )
}
