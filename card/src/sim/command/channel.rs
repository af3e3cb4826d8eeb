//! Logical channels (8.7): MANAGE CHANNEL and TERMINAL CAPABILITY.

use super::ber_tlv::{self, Transfer};
use super::{Context, Outcome, require};
use crate::apdu::StatusWord;
use crate::sim::Card;
use crate::sim::filesystem::FileId;
use crate::tlv;

/// The basic channel and nineteen more.
pub(in crate::sim) const MAX_CHANNELS: usize = 20;

/// What each open channel has for itself.
#[derive(Clone, Copy, Debug)]
pub(in crate::sim) struct Channel {
    pub(super) directory: FileId,
    pub(super) application: Option<FileId>,
    pub(super) ef: Option<FileId>,
    pub(super) record: Option<u8>,
    pub(super) transfer: Option<Transfer>,
}

impl Channel {
    pub(in crate::sim) fn at(directory: FileId, application: Option<FileId>) -> Channel {
        Channel { directory, application, ef: None, record: None, transfer: None }
    }

    /// Stays on its files when those get new IDs. From one that is gone, it goes back to the MF.
    pub(in crate::sim) fn follow(&mut self, new_id: impl Fn(FileId) -> Option<FileId>) {
        let application = self.application.and_then(&new_id);
        *self = match (new_id(self.directory), self.ef.and_then(&new_id)) {
            (Some(directory), ef @ Some(_)) => Channel { directory, application, ef, ..*self },
            (directory, _) => Channel::at(directory.unwrap_or(FileId::MF), application),
        };
    }
}

/// MANAGE CHANNEL (11.1.17).
pub(super) fn manage(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    require(command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
    match (command.p1, usize::from(command.p2)) {
        (0x00, 0) => {
            let free = context
                .card
                .channels
                .iter()
                .position(Option::is_none)
                .ok_or(StatusWord::NOT_SUPPORTED)?;
            let channel = match context.number {
                0 => Channel::at(FileId::MF, None),
                _ => Channel::at(context.channel.directory, context.channel.application),
            };
            require(
                context.card.files[channel.directory].is_shareable,
                StatusWord::CONDITIONS_NOT_MET,
            )?;
            context.check_le(1)?;
            context.card.channels[free] = Some(channel);
            context.card.response.push(&[free as u8]);
        }
        (0x80, number @ 1..MAX_CHANNELS) => {
            require(
                context.card.channels.get(number).is_some_and(Option::is_some),
                StatusWord::NO_SUCH_CHANNEL,
            )?;
            close(context.card, number);
        }
        _ => return Err(StatusWord::WRONG_PARAMETERS),
    }
    Ok(StatusWord::OK)
}

/// TERMINAL CAPABILITY (11.1.19). Channels 4 to 19 are only for a terminal that announces them.
pub(super) fn terminal_capability(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    require((command.p1, command.p2) == (0, 0), StatusWord::WRONG_PARAMETERS)?;
    let capabilities = tlv::find(command.data, 0xA9).ok_or(StatusWord::WRONG_DATA)?;
    if tlv::find(capabilities, 0x81).is_some() {
        context.card.channels.resize(MAX_CHANNELS, None);
    }
    Ok(StatusWord::OK)
}

pub(in crate::sim) fn close(card: &mut Card, number: usize) {
    if let Some(mut channel) = card.channels[number].take() {
        ber_tlv::abort(card, &mut channel);
    }
}

/// Ends any transfer of an object in this file, and forgets its record pointers.
pub(in crate::sim) fn forget_pointers(card: &mut Card, file: FileId) {
    for number in 0..card.channels.len() {
        if let Some(mut channel) = card.channels[number].filter(|channel| channel.ef == Some(file))
        {
            ber_tlv::abort(card, &mut channel);
            card.channels[number] = Some(Channel { record: None, ..channel });
        }
    }
}
