//! Proactive commands, as `+CUSATP` brings them and `AT+CUSATT` answers them (12.2.4 and 12.2.5).

use std::string::String;
use std::vec::Vec;

use simfirst_mo::hex;

use crate::tlv;
use crate::wire::proactive::{self, COMMAND_DETAILS, TYPE_REFRESH};

/// A card has one command open at a time, so only a modem that is broken has more than this.
const MOST_WAITING: usize = 16;

const FROM_TERMINAL_TO_CARD: [u8; 4] = [0x82, 0x02, 0x82, 0x81];
const RESULT: u8 = 0x83;
const DONE: u8 = 0x00;
const BEYOND_THE_TERMINAL: u8 = 0x30;

/// Keeps a command for later. If there are too many, an empty one stands for those that are lost.
pub(super) fn note(waiting: &mut Vec<String>, command: &str) {
    match waiting.get_mut(MOST_WAITING) {
        Some(last) => last.clear(),
        None => waiting.push(command.into()),
    }
}

pub(super) fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.trim().trim_matches('"')).unwrap_or_default()
}

/// The TERMINAL RESPONSE (TS 102 223 6.8), if the command can be understood.
pub(super) fn response(command: &[u8]) -> Option<Vec<u8>> {
    let details @ &[_, kind, _] = proactive::find(command, COMMAND_DETAILS)?? else { return None };
    let result = if kind == TYPE_REFRESH { DONE } else { BEYOND_THE_TERMINAL };
    let details = tlv::object(0x80 | COMMAND_DETAILS, details);
    Some([&details[..], &FROM_TERMINAL_TO_CARD, &tlv::object(RESULT, &[result])].concat())
}
