//! READ BINARY and UPDATE BINARY.

use super::{Context, Outcome, require};
use crate::apdu::{Command, StatusWord};
use crate::file::rules::{READ, UPDATE};
use crate::file::{Sfi, Structure};
use crate::sim::filesystem::FileId;

/// READ BINARY (11.1.3).
pub(super) fn read(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    require(command.data.is_empty() && command.le.is_some(), StatusWord::WRONG_LENGTH)?;
    let (id, offset) = position(context, READ)?;
    let len = command.expected().min(context.card.files[id].data.len() - offset);
    context.check_le(len)?;
    context.select_if(sfi(command)?, id);
    context.card.response.push(&context.card.files[id].data[offset..offset + len]);
    Ok(if len < command.expected() && command.le != Some(0) {
        StatusWord::END_REACHED
    } else {
        StatusWord::OK
    })
}

/// UPDATE BINARY (11.1.4).
pub(super) fn update(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    require(!command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
    let (id, offset) = position(context, UPDATE)?;
    let target = context.card.files[id].data.get_mut(offset..offset + command.data.len());
    target.ok_or(StatusWord::WRONG_LENGTH)?.copy_from_slice(command.data);
    context.card.revision += 1;
    context.select_if(sfi(command)?, id);
    Ok(StatusWord::OK)
}

/// With its top bit set, P1 is an SFI and P2 alone is the offset.
pub(super) fn sfi(command: &Command<'_>) -> Result<Option<Sfi>, StatusWord> {
    match command.p1 {
        0x00..0x80 => Ok(None),
        p1 => super::optional_sfi(p1 & 0x7F),
    }
}

fn position(context: &Context<'_>, mode: u8) -> Result<(FileId, usize), StatusWord> {
    let command = context.command;
    let id = context.ef(sfi(command)?, |structure| structure == Structure::Transparent, mode)?;
    let offset = usize::from(u16::from_be_bytes([
        if command.p1 < 0x80 { command.p1 } else { 0 },
        command.p2,
    ]));
    require(offset < context.card.files[id].data.len(), StatusWord::WRONG_OFFSET)?;
    Ok((id, offset))
}
