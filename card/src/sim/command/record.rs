//! READ RECORD, UPDATE RECORD, INCREASE and SEARCH RECORD.

use alloc::vec::Vec;

use super::{Context, Outcome, require};
use crate::apdu::{Command, StatusWord};
use crate::file::rules::{NO_MODE, READ, UPDATE};
use crate::file::{Sfi, Structure};
use crate::sim::filesystem::FileId;

const NEXT: u8 = 2;
const PREVIOUS: u8 = 3;
const ABSOLUTE: u8 = 4;

/// READ RECORD (11.1.5).
pub(super) fn read(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    require(matches!(command.p2 & 7, NEXT..=ABSOLUTE), StatusWord::WRONG_PARAMETERS)?;
    require(command.data.is_empty() && command.le.is_some(), StatusWord::WRONG_LENGTH)?;
    let file = Records::open(context, READ)?;
    let number = file.pick(command.p2 & 7, command.p1)?;
    context.check_le(file.len)?;
    file.commit(context, (command.p2 & 7 != ABSOLUTE).then_some(number));
    context.card.response.push(&context.card.files[file.id].data[file.range(number)]);
    Ok(if file.len < command.expected() && command.le != Some(0) {
        StatusWord::END_REACHED
    } else {
        StatusWord::OK
    })
}

/// UPDATE RECORD (11.1.6). In a cyclic file the oldest record is replaced and becomes the first.
pub(super) fn update(context: &mut Context<'_>) -> Outcome {
    let (command, mode) = (context.command, context.command.p2 & 7);
    require(matches!(mode, NEXT..=ABSOLUTE), StatusWord::WRONG_PARAMETERS)?;
    let file = Records::open(context, UPDATE)?;
    require(!file.is_cyclic || mode == PREVIOUS, StatusWord::WRONG_STRUCTURE)?;
    require(command.data.len() == file.len, StatusWord::WRONG_LENGTH)?;
    let number = if file.is_cyclic { file.pick(ABSOLUTE, 1) } else { file.pick(mode, command.p1) }?;

    let data = &mut context.card.files[file.id].data;
    if file.is_cyclic {
        data.rotate_right(file.len);
    }
    data[file.range(number)].copy_from_slice(command.data);
    context.card.files.reread_rules_in(file.id);
    context.card.revision += 1;
    file.commit(context, (mode != ABSOLUTE).then_some(number));
    Ok(StatusWord::OK)
}

/// INCREASE (11.1.8). The sum of the newest record and the data becomes the newest record.
pub(super) fn increase(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    let sfi = increase_sfi(command)?;
    let id = context.ef(sfi, |structure| matches!(structure, Structure::Cyclic { .. }), NO_MODE)?;
    let newest = context.card.files[id].record(1).ok_or(StatusWord::RECORD_NOT_FOUND)?;
    let len = newest.len();
    require(len < 128 && (1..=len).contains(&command.data.len()), StatusWord::WRONG_LENGTH)?;

    let mut buffer = [0; 128];
    let sum = &mut buffer[..len];
    sum.copy_from_slice(&context.card.files[id].data[newest]);
    let (mut added, mut carry) = (command.data.iter().rev(), 0);
    for byte in sum.iter_mut().rev() {
        let total = u16::from(*byte) + added.next().map_or(0, |&more| more.into()) + carry;
        (*byte, carry) = (total as u8, total >> 8);
    }
    require(carry == 0, StatusWord::MAXIMUM_REACHED)?;
    context.check_le(len + command.data.len())?;

    let data = &mut context.card.files[id].data;
    data.rotate_right(len);
    data[..len].copy_from_slice(sum);
    context.card.revision += 1;
    context.select_if(sfi, id);
    context.channel.record = Some(1);
    context.card.response.push(sum);
    context.card.response.push(command.data);
    Ok(StatusWord::OK)
}

pub(super) fn increase_sfi(command: &Command<'_>) -> Result<Option<Sfi>, StatusWord> {
    match (command.p1, command.p2) {
        (0x00, 0x00) => Ok(None),
        (0x81..=0x9F, 0x00) => super::optional_sfi(command.p1 & 0x1F),
        _ => Err(StatusWord::WRONG_PARAMETERS),
    }
}

/// SEARCH RECORD (11.1.7), simple and enhanced. The pointer moves to the first record found.
pub(super) fn search(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    let (indication, from, pattern) = match (command.p2 & 7, command.data) {
        (mode @ (4 | 5), pattern @ [_, ..]) => (mode, 0, pattern),
        (6, &[indication, from, ref pattern @ ..]) if !pattern.is_empty() => {
            (indication, from, pattern)
        }
        (4..=6, _) => return Err(StatusWord::WRONG_LENGTH),
        _ => return Err(StatusWord::WRONG_PARAMETERS),
    };
    require(indication & 0xF4 == 0x04, StatusWord::WRONG_DATA)?;
    let file = Records::open(context, READ)?;
    let is_backward = indication & 1 != 0;
    let start =
        file.pick([ABSOLUTE, ABSOLUTE, NEXT, PREVIOUS][usize::from(indication & 3)], command.p1)?;

    let data = &context.card.files[file.id].data;
    let matches = |&number: &u8| {
        let record = &data[file.range(number)];
        // `from` is an offset, or a value after whose first occurrence the search starts.
        let offset = if indication & 8 == 0 {
            Some(from.into())
        } else {
            record.iter().position(|&byte| byte == from).map(|at| at + 1)
        };
        offset
            .and_then(|offset| record.get(offset..))
            .is_some_and(|rest| rest.windows(pattern.len()).any(|window| window == pattern))
    };
    let mut found: Vec<u8> = match is_backward {
        true => (1..=start).rev().filter(matches).collect(),
        false => (start..=file.count).filter(matches).collect(),
    };
    found.truncate(command.expected());
    file.commit(context, found.first().copied());
    context.card.response.push(&found);
    Ok(if found.is_empty() { StatusWord::END_REACHED } else { StatusWord::OK })
}

pub(super) fn sfi(command: &Command<'_>) -> Result<Option<Sfi>, StatusWord> {
    super::optional_sfi(command.p2 >> 3)
}

/// The record file that a command is for.
struct Records {
    id: FileId,
    sfi: Option<Sfi>,
    len: usize,
    count: u8,
    is_cyclic: bool,
    /// An SFI resets the record pointer (8.4.3).
    pointer: Option<u8>,
}

impl Records {
    fn open(context: &Context<'_>, mode: u8) -> Result<Records, StatusWord> {
        let sfi = sfi(context.command)?;
        let id = context.ef(sfi, |structure| structure.records().is_some(), mode)?;
        let structure = context.card.files[id].fcp.structure();
        let (len, count) = structure.records().ok_or(StatusWord::WRONG_STRUCTURE)?;
        let is_cyclic = matches!(structure, Structure::Cyclic { .. });
        Ok(Records {
            id,
            sfi,
            len,
            count: count as u8,
            is_cyclic,
            pointer: context.channel.record.filter(|_| sfi.is_none()),
        })
    }

    /// 11.1.5.1. Only a cyclic file wraps around.
    fn pick(&self, mode: u8, p1: u8) -> Result<u8, StatusWord> {
        let number = match (mode, self.pointer) {
            (NEXT, Some(last)) if self.is_cyclic && last == self.count => 1,
            (NEXT, pointer) => pointer.map_or(1, |pointer| pointer + 1),
            (PREVIOUS, Some(1)) if self.is_cyclic => self.count,
            (PREVIOUS, pointer) => pointer.map_or(self.count, |pointer| pointer - 1),
            (_, pointer) if p1 == 0 => pointer.unwrap_or(0),
            _ => p1,
        };
        require((1..=self.count).contains(&number), StatusWord::RECORD_NOT_FOUND).map(|()| number)
    }

    fn range(&self, number: u8) -> core::ops::Range<usize> {
        usize::from(number - 1) * self.len..usize::from(number) * self.len
    }

    fn commit(&self, context: &mut Context<'_>, pointer: Option<u8>) {
        context.select_if(self.sfi, self.id);
        context.channel.record = pointer.or(self.pointer);
    }
}
