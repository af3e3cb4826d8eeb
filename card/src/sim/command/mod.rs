//! The command table, and what all handlers share. Each family of commands has its own file.
//!
//! A handler checks everything before it changes anything, so an error leaves the card as it was.

mod administration;
mod authenticate;
mod ber_tlv;
mod binary;
mod channel;
mod life_cycle;
mod pin;
mod record;
mod select;
mod template;
mod toolkit;

pub(super) use channel::{Channel, MAX_CHANNELS, close, forget_pointers};

use super::Card;
use super::filesystem::FileId;
use super::response::check_le;
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::{Sfi, Structure};

/// A warning is `Ok`, since the command was executed.
type Outcome = Result<StatusWord, StatusWord>;

type Handler = fn(&mut Context<'_>) -> Outcome;

fn handler(ins: Ins) -> Option<Handler> {
    Some(match ins {
        Ins::SELECT => select::select,
        Ins::STATUS => select::status,
        Ins::READ_BINARY => binary::read,
        Ins::UPDATE_BINARY => binary::update,
        Ins::READ_RECORD => record::read,
        Ins::UPDATE_RECORD => record::update,
        Ins::SEARCH_RECORD => record::search,
        Ins::INCREASE => record::increase,
        Ins::RETRIEVE_DATA => ber_tlv::retrieve,
        Ins::SET_DATA => ber_tlv::set,
        Ins::VERIFY | Ins::CHANGE_PIN | Ins::DISABLE_PIN | Ins::ENABLE_PIN | Ins::UNBLOCK_PIN => {
            pin::execute
        }
        Ins::ACTIVATE_FILE | Ins::DEACTIVATE_FILE => life_cycle::execute,
        Ins::AUTHENTICATE => authenticate::execute,
        Ins::CREATE_FILE => administration::create,
        Ins::DELETE_FILE => administration::delete,
        Ins::RESIZE_FILE => administration::resize,
        Ins::TERMINAL_PROFILE => toolkit::profile,
        Ins::FETCH => toolkit::fetch,
        Ins::TERMINAL_RESPONSE => toolkit::response,
        Ins::MANAGE_CHANNEL => channel::manage,
        Ins::TERMINAL_CAPABILITY => channel::terminal_capability,
        _ => return None,
    })
}

pub(super) fn execute(card: &mut Card, command: &Command<'_>) {
    let channel = match open_channel(card, command) {
        Ok(channel) => channel,
        Err(status) => return card.response.fail(status),
    };
    // The standard has class 0X for GET RESPONSE, but tools repeat the class of the command before.
    if command.ins == Ins::GET_RESPONSE {
        return card.response.get(command);
    }
    card.response.begin();
    let mut context = Context { card, command, number: command.channel().into(), channel };
    let outcome = match handler(command.ins) {
        None => Err(StatusWord::UNKNOWN_INSTRUCTION),
        Some(_) if (command.cla & 0x80 != 0) != command.ins.is_proprietary() => {
            Err(StatusWord::UNKNOWN_CLASS)
        }
        Some(handler) => handler(&mut context),
    };
    if let Some(slot) = &mut context.card.channels[context.number] {
        *slot = context.channel;
    }
    match outcome {
        Ok(status) => card.response.finish(command, card.protocol, status),
        Err(status) => card.response.fail(status),
    }
}

/// The file that a command would act on, for the faults that name one.
pub(super) fn addressed_file(card: &mut Card, command: &Command<'_>) -> Option<FileId> {
    let channel = open_channel(card, command).ok()?;
    let context = Context { card, command, number: command.channel().into(), channel };
    let sfi = match command.ins {
        Ins::SELECT => return select::find(&context).ok(),
        Ins::ACTIVATE_FILE | Ins::DEACTIVATE_FILE => return life_cycle::find(&context).ok(),
        Ins::READ_BINARY | Ins::UPDATE_BINARY => binary::sfi(command),
        Ins::READ_RECORD | Ins::UPDATE_RECORD | Ins::SEARCH_RECORD => record::sfi(command),
        Ins::INCREASE => record::increase_sfi(command),
        Ins::RETRIEVE_DATA | Ins::SET_DATA => ber_tlv::sfi(command),
        _ => return None,
    };
    context.find_ef(sfi.ok()?).ok()
}

/// Checks the class byte (10.1.1).
fn open_channel(card: &Card, command: &Command<'_>) -> Result<Channel, StatusWord> {
    match command.cla & 0x7F {
        0x00..=0x03 | 0x40..=0x4F => card
            .channels
            .get(usize::from(command.channel()))
            .copied()
            .flatten()
            .ok_or(StatusWord::NO_SUCH_CHANNEL),
        0x04..=0x0F | 0x60..=0x6F => Err(StatusWord::NO_SECURE_MESSAGING),
        _ => Err(StatusWord::UNKNOWN_CLASS),
    }
}

/// One command being executed.
struct Context<'a> {
    card: &'a mut Card,
    command: &'a Command<'a>,
    /// The channel's number, and its state, which is stored when the command ends.
    number: usize,
    channel: Channel,
}

impl Context<'_> {
    /// The EF that the command may use in `mode`: the one with this SFI, or else the current one.
    fn ef(
        &self,
        sfi: Option<Sfi>,
        fits: fn(Structure) -> bool,
        mode: u8,
    ) -> Result<FileId, StatusWord> {
        let id = self.find_ef(sfi)?;
        let file = &self.card.files[id];
        require(fits(file.fcp.structure()), StatusWord::WRONG_STRUCTURE)?;
        self.check_sharing(id)?;
        require(file.is_activated, StatusWord::INVALIDATED)?;
        self.check_access(id, mode)?;
        Ok(id)
    }

    fn find_ef(&self, sfi: Option<Sfi>) -> Result<FileId, StatusWord> {
        let Some(sfi) = sfi else { return self.channel.ef.ok_or(StatusWord::NO_EF_SELECTED) };
        self.card.files.child_by_sfi(self.channel.directory, sfi).ok_or(StatusWord::FILE_NOT_FOUND)
    }

    fn check_access(&self, id: FileId, mode: u8) -> Result<(), StatusWord> {
        require(
            self.card.files[id].rules.allow(self.command.ins, mode, self.card.pins.granted()),
            StatusWord::ACCESS_DENIED,
        )
    }

    /// 8.8: a file that is not shareable can be current on one channel only. An EF makes its
    /// directory current too.
    fn check_sharing(&self, id: FileId) -> Result<(), StatusWord> {
        let is_free = |id: FileId| {
            self.card.files[id].is_shareable
                || self.other_channels().all(|other| other.ef != Some(id) && other.directory != id)
        };
        require(is_free(id) && is_free(self.directory_of(id)), StatusWord::CONDITIONS_NOT_MET)
    }

    fn check_le(&self, len: usize) -> Result<(), StatusWord> {
        check_le(self.command, self.card.protocol, len)
    }

    fn other_channels(&self) -> impl Iterator<Item = &Channel> {
        let others =
            self.card.channels.iter().enumerate().filter(|(number, _)| *number != self.number);
        others.filter_map(|(_, channel)| channel.as_ref())
    }

    /// Makes a file current. That clears the record and tag pointers, even for the same file.
    fn select(&mut self, id: FileId) {
        ber_tlv::abort(self.card, &mut self.channel);
        let directory = self.directory_of(id);
        self.channel = Channel {
            ef: (directory != id).then_some(id),
            ..Channel::at(directory, self.channel.application)
        };
    }

    /// The directory that is current while this file is.
    fn directory_of(&self, id: FileId) -> FileId {
        let file = &self.card.files[id];
        file.parent.filter(|_| !file.is_directory()).unwrap_or(id)
    }

    /// 8.4.3: a command that succeeds with an SFI has selected the file.
    fn select_if(&mut self, sfi: Option<Sfi>, id: FileId) {
        if sfi.is_some() {
            self.select(id);
        }
    }
}

fn require(condition: bool, otherwise: StatusWord) -> Result<(), StatusWord> {
    if condition { Ok(()) } else { Err(otherwise) }
}

/// Five bits of a parameter that hold an SFI, or zero for the current file.
fn optional_sfi(bits: u8) -> Result<Option<Sfi>, StatusWord> {
    if bits == 0 { Ok(None) } else { Sfi::new(bits).map(Some).ok_or(StatusWord::WRONG_PARAMETERS) }
}
