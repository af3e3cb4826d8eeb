//! What an APDU means, and which of its bytes are secret.

use std::fmt::{self, Write};
use std::format;
use std::ops::Range;
use std::string::{String, ToString};
use std::vec::Vec;

use simfirst_mo::hex::Hex;
use simfirst_mo::{Mo, NodeDef};

use crate::apdu::{Command, Ins, StatusWord};
use crate::catalogue::{files, tags};
use crate::file::{Aid, Fid, Path};
use crate::tlv::{Header, Tag};

#[derive(Default)]
pub(super) struct Decoder {
    pub(super) shows_secrets: bool,
    channels: [Channel; 20],
    /// The channel and the instruction of the last command other than GET RESPONSE.
    last: Option<(usize, Ins)>,
    /// What the last command makes current, if it succeeds.
    pending: Channel,
}

/// What decides whether a channel's data is secret.
#[derive(Clone, Copy, Default)]
struct Channel {
    /// The current directory, if a reset or a SELECT has left no doubt of it.
    directory: Option<Path>,
    is_in_secret_file: bool,
    is_on_secret_object: bool,
}

/// Bytes with their meaning.
pub(super) struct Decoded {
    bytes: Vec<u8>,
    /// Where the data is. It is set apart in the text.
    data: Range<usize>,
    secret: Range<usize>,
    meaning: String,
}

impl Decoder {
    pub(super) fn note_reset(&mut self) {
        self.forget_directories();
        self.channels[0].directory = Some(Path::MF);
    }

    fn forget_directories(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.directory = None);
    }

    pub(super) fn command(&mut self, bytes: &[u8]) -> Decoded {
        let Some(command) = Command::parse(bytes) else {
            // There is no telling what a malformed command holds.
            self.last = None;
            self.forget_directories();
            return self.decoded(
                bytes,
                bytes.len().min(5)..bytes.len(),
                Some(0),
                "malformed command".into(),
            );
        };
        let number = usize::from(command.channel());
        if command.ins == Ins::MANAGE_CHANNEL {
            self.forget_directories();
        }
        if command.ins != Ins::GET_RESPONSE {
            (self.last, self.pending) =
                (Some((number, command.ins)), self.channels[number].after(&command));
            // Until the card has agreed, it may be in either directory.
            if self.pending.directory != self.channels[number].directory {
                self.channels[number].directory = None;
            }
        }
        let clear = match command.ins {
            ins if ins.carries_secret() => Some(0),
            Ins::SET_DATA if command.p2 >= 0x80 && self.pending.is_on_secret_object => {
                Some(Header::read(command.data).map_or(1, |header| header.size))
            }
            Ins::SEARCH_RECORD if self.pending.is_in_secret_file => Some(0),
            Ins::SET_DATA | Ins::UPDATE_BINARY | Ins::UPDATE_RECORD
                if self.pending.hides(command.ins) =>
            {
                Some(0)
            }
            _ => None,
        };
        let start = if command.data.is_empty() { bytes.len() } else { 5 };
        self.decoded(bytes, start..start + command.data.len(), clear, describe(&command))
    }

    pub(super) fn response(&mut self, bytes: &[u8]) -> Decoded {
        let Some((data, status)) = StatusWord::split(bytes) else {
            return self.decoded(bytes, 0..0, None, "no status word".into());
        };
        let is_secret = self.last.is_none_or(|(_, ins)| self.pending.hides(ins));
        match (self.last, status.to_bytes()) {
            (Some((number, _)), [0x90 | 0x91 | 0x61..=0x63, _]) => {
                self.channels[number] = self.pending
            }
            // Some cards make a file current even though they refuse the command that names it.
            (Some((number, _)), _) => {
                self.channels[number].is_in_secret_file |= self.pending.is_in_secret_file
            }
            (None, _) => {}
        }
        let is_update = self.last.is_some_and(|(_, ins)| ins.is_update());
        let meaning = match status.tries_left() {
            Some(retries) if is_update => format!("done, after retries: {retries}"),
            Some(tries) => format!("tries left: {tries}"),
            None => status.meaning().into(),
        };
        self.decoded(bytes, 0..data.len(), is_secret.then_some(0), meaning)
    }

    /// `clear` is how many bytes of the data may be shown, if not all.
    fn decoded(
        &self,
        bytes: &[u8],
        data: Range<usize>,
        clear: Option<usize>,
        meaning: String,
    ) -> Decoded {
        let start = clear
            .filter(|_| !self.shows_secrets)
            .map_or(data.end, |clear| data.end.min(data.start + clear));
        Decoded { bytes: bytes.into(), secret: start..data.end, data, meaning }
    }
}

impl Channel {
    fn after(mut self, command: &Command<'_>) -> Channel {
        let sfi = match command.ins {
            Ins::READ_BINARY | Ins::UPDATE_BINARY if command.p1 >= 0x80 => command.p1 & 0x1F,
            Ins::READ_RECORD | Ins::UPDATE_RECORD | Ins::SEARCH_RECORD => command.p2 >> 3,
            _ => 0,
        };
        let mut secret_files = files::SECRET.iter();
        let names_file = matches!(command.ins, Ins::ACTIVATE_FILE | Ins::DEACTIVATE_FILE)
            && !command.data.is_empty();
        self.directory = match command.ins {
            Ins::SELECT if matches!(command.p1, 0x00 | 0x04) => selected(command),
            Ins::SELECT | Ins::CREATE_FILE | Ins::RESIZE_FILE | Ins::DELETE_FILE => None,
            _ if names_file => None,
            _ => self.directory,
        };
        match command.ins {
            ins if ins == Ins::SELECT || names_file => {
                self.is_in_secret_file = secret_files.any(|file| {
                    file.path
                        .fids()
                        .last()
                        .is_some_and(|fid| command.data.ends_with(&fid.0.to_be_bytes()))
                })
            }
            Ins::RETRIEVE_DATA | Ins::SET_DATA if command.p2 >= 0x80 => {
                self.is_on_secret_object =
                    mo_of(command.data).is_some_and(|mo| has_secret(mo.root()))
            }
            _ if sfi != 0 => {
                self.is_in_secret_file = secret_files.any(|file| {
                    let may_be_here = self.directory.is_none_or(|d| file.path.parent() == Some(d));
                    may_be_here && file.sfi.is_some_and(|known| known.value() == sfi)
                })
            }
            _ => {}
        }
        self
    }

    fn hides(self, ins: Ins) -> bool {
        match ins {
            Ins::RETRIEVE_DATA | Ins::SET_DATA => self.is_on_secret_object,
            Ins::READ_BINARY | Ins::UPDATE_BINARY | Ins::READ_RECORD | Ins::UPDATE_RECORD => {
                self.is_in_secret_file
            }
            _ => ins == Ins::AUTHENTICATE,
        }
    }
}

impl Decoded {
    /// The bytes in hex, with one mask for those that are secret.
    pub(super) fn to_hex(&self) -> String {
        let mask = if self.secret.is_empty() { "" } else { "********" };
        let (before, after) = (&self.bytes[..self.secret.start], &self.bytes[self.secret.end..]);
        format!("{}{mask}{}", Hex(before), Hex(after))
    }

    /// The bytes, with `*` in place of each secret one.
    pub(super) fn masked(&self) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        bytes[self.secret.clone()].fill(b'*');
        bytes
    }
}

impl fmt::Display for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut data = Hex(&self.bytes[self.data.start..self.secret.start]).to_string();
        if !self.secret.is_empty() {
            write!(data, "********[{} bytes]", self.secret.len())?;
        }
        let parts = [
            Hex(&self.bytes[..self.data.start]).to_string(),
            data,
            Hex(&self.bytes[self.data.end..]).to_string(),
        ];
        write!(
            f,
            "{}  {}",
            parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" "),
            self.meaning
        )
    }
}

fn describe(command: &Command<'_>) -> String {
    let detail = match (command.ins, command.p1, command.p2) {
        (Ins::SELECT, ..) => selected(command).map(|path| path.name()),
        (Ins::VERIFY, _, key) if command.data.is_empty() => {
            Some(format!("{}, asking for its counter", crate::KeyRef(key)))
        }
        (ins, _, key) if ins.carries_secret() => Some(crate::KeyRef(key).to_string()),
        (Ins::READ_BINARY | Ins::UPDATE_BINARY, sfi @ 0x80.., offset) => {
            Some(format!("SFI {:02X} at {offset}", sfi & 0x1F))
        }
        (Ins::READ_BINARY | Ins::UPDATE_BINARY, high, low) => {
            Some(format!("at {}", u16::from_be_bytes([high, low])))
        }
        (Ins::READ_RECORD | Ins::UPDATE_RECORD, number, mode) => Some(match mode & 7 {
            2 => "next".into(),
            3 => "previous".into(),
            _ => number.to_string(),
        }),
        (Ins::RETRIEVE_DATA | Ins::SET_DATA, _, 0x00) => Some("next block".into()),
        (Ins::RETRIEVE_DATA | Ins::SET_DATA, _, 0x40) => Some("the last block again".into()),
        (Ins::RETRIEVE_DATA | Ins::SET_DATA, ..) => {
            Tag::read(command.data).ok().map(|(tag, _)| match mo_of(command.data) {
                Some(mo) => format!("tag {tag} ({mo})"),
                None if tag == Tag::LIST => "the list of tags".into(),
                None => format!("tag {tag}"),
            })
        }
        _ => None,
    };
    let channel = (command.channel() != 0).then(|| format!("on channel {}", command.channel()));
    [Some(command.ins.to_string()), detail, channel]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" ")
}

/// The file that a SELECT names, where that does not depend on the current one.
fn selected(command: &Command<'_>) -> Option<Path> {
    let mut fids = command.data.chunks(2).map(Fid::from_slice).peekable();
    match command.p1 {
        0x04 => [Aid::USIM, Aid::ISIM]
            .into_iter()
            .find(|aid| command.data.starts_with(aid.as_bytes()))
            .map(Path::application),
        0x00 => (command.data == Fid::MF.0.to_be_bytes()).then_some(Path::MF),
        0x08 => {
            let top = fids
                .next_if_eq(&Some(Fid::CURRENT_ADF))
                .map_or(Path::MF, |_| Path::application(Aid::USIM));
            fids.try_fold(top, |path, fid| path.child(fid?))
        }
        _ => None,
    }
}

fn mo_of(data: &[u8]) -> Option<Mo> {
    tags::mo(Tag::read(data).ok()?.0)
}

fn has_secret(def: &NodeDef) -> bool {
    def.is_secret() || def.children().iter().any(has_secret)
}
