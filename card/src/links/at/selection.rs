//! Which file our commands are for, kept here because the card may be told otherwise at any time.

use std::vec::Vec;

use super::{answer_of, data_of, status_of, unsupported};
use crate::TransportError;
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::Aid;

pub(super) const BY_NAME: u8 = 0x04;
const MF: [u8; 2] = [0x3F, 0x00];
pub(super) const CURRENT_ADF: [u8; 2] = [0x7F, 0xFF];

/// A path from the MF, without 3F00.
#[derive(Clone, Default)]
pub(super) struct Selection(pub(super) Vec<u8>);

impl Selection {
    pub(super) fn application() -> Selection {
        Selection(CURRENT_ADF.into())
    }

    /// What a SELECT would make current; `None` if its parameters are not those of 11.1.1.2.
    pub(super) fn after(&self, select: &Command<'_>) -> Option<Selection> {
        let directory = self.directory();
        // The first byte of an identifier tells how deep the file is (TS 102 221 8.6).
        let above = |depth: usize| &directory[..directory.len().min(2 * depth)];
        let path = match (select.p1, select.data) {
            (BY_NAME, _) => CURRENT_ADF.into(),
            (0x00, [] | [0x3F, 0x00]) => Vec::new(),
            (0x00, fid @ [0x7F, _]) => fid.into(),
            (0x00, fid @ [0x5F, _]) => [above(1), fid].concat(),
            (0x00 | 0x01, below @ [_, _]) | (0x09, below) => [directory, below].concat(),
            (0x03, []) => directory[..directory.len().saturating_sub(2)].into(),
            (0x08, path @ [_, ..]) => path.into(),
            _ => return None,
        };
        (path.len() % 2 == 0 && path.len() <= 16).then_some(Selection(path))
    }

    /// The path of the directory that is current while this file is.
    pub(super) fn directory(&self) -> &[u8] {
        match self.0.split_last_chunk() {
            Some((directory, [first, _])) if !matches!(first, 0x7F | 0x5F) => directory,
            _ => &self.0,
        }
    }

    /// A command with an SFI has made another file of the directory current (TS 102 221 8.4.3).
    pub(super) fn follow_sfi(&mut self, command: &Command<'_>) {
        if has_sfi(command) {
            self.0.truncate(self.directory().len());
        }
    }

    /// The SELECT that names this file whatever is current, and asks for its FCP.
    pub(super) fn select(&self) -> Command<'_> {
        let (p1, name) = match &self.0[..] {
            [] => (0x00, &MF[..]),
            [0x7F, 0xFF] => (0x00, &CURRENT_ADF[..]),
            path => (0x08, path),
        };
        Command::new(Ins::SELECT, p1, 0x04).with_data(name).with_le(0)
    }
}

pub(super) fn has_sfi(command: &Command<'_>) -> bool {
    match command.ins {
        Ins::READ_BINARY | Ins::UPDATE_BINARY => command.p1 >= 0x80,
        Ins::READ_RECORD | Ins::UPDATE_RECORD | Ins::SEARCH_RECORD => command.p2 >= 0x08,
        Ins::RETRIEVE_DATA | Ins::SET_DATA => command.p2 > 0x80,
        _ => false,
    }
}

/// Whether the command is a block of an object other than its first.
pub(super) fn is_later_block(command: &Command<'_>) -> bool {
    matches!(command.ins, Ins::RETRIEVE_DATA | Ins::SET_DATA) && command.p2 < 0x80
}

/// Whether the command does the same whichever file of the USIM is current.
pub(super) fn is_for_no_file(command: &Command<'_>) -> bool {
    // GET IDENTITY, GET CHALLENGE and the two AUTHENTICATE.
    const OF_THE_APPLICATION: [u8; 4] = [0x78, 0x84, 0x88, 0x89];
    command.ins == Ins::STATUS
        || command.ins.carries_secret()
        || OF_THE_APPLICATION.contains(&command.ins.0)
}

/// The answer to a SELECT by name for another application than the USIM, where we have no channel.
/// Selecting it on the basic channel would take the USIM away from the modem.
pub(super) fn other_application(select: &Command<'_>) -> Option<Result<Vec<u8>, TransportError>> {
    if select.p1 != BY_NAME || select.data.starts_with(Aid::USIM.as_bytes()) {
        return None;
    }
    // A terminal that finds nothing by the start of an AID looks in EF_DIR for the whole.
    if select.data.len() <= Aid::USIM.as_bytes().len() {
        return Some(Ok(answer_of(&[], StatusWord::FILE_NOT_FOUND)));
    }
    let name = if select.data.starts_with(Aid::ISIM.as_bytes()) { "ISIM" } else { "application" };
    let why = "this modem gives no logical channel, and keeps the basic one for its USIM";
    Some(Err(unsupported(std::format!("the {name} cannot be reached: {why}"))))
}

/// The answer to a SELECT, without the FCP if that was not asked for.
pub(super) fn as_asked(select: &Command<'_>, answer: Vec<u8>) -> Vec<u8> {
    if select.p2 & 0x0C == 0x0C { answer_of(&[], status_of(&answer)) } else { answer }
}

/// The data of the last answer, for a caller who sends GET RESPONSE although it has had it.
pub(super) fn again(last: &[u8]) -> Option<Vec<u8>> {
    (last.len() > 2).then(|| answer_of(data_of(last), StatusWord::OK))
}

/// Fails if the card has refused a later block because its transfer was ended by a selection.
pub(super) fn check_unbroken(
    last: &[u8],
    answer: &[u8],
    why: &'static str,
) -> Result<(), TransportError> {
    let was_going_on =
        matches!(status_of(last).0, 0x62F1 | 0x62F2 | 0x63F1 | 0x63F2 | 0x6C00..=0x6CFF);
    let is_lost = matches!(status_of(answer).0, 0x6981..=0x6986 | 0x6A86 | 0x6B00);
    if was_going_on && is_lost {
        return Err(TransportError::new(super::Kind::Disturbed, why));
    }
    Ok(())
}
