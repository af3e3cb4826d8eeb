//! RETRIEVE DATA and SET DATA, with their transfers of several blocks (11.3).

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::{Channel, Context, Outcome, require};
use crate::apdu::{Command, StatusWord};
use crate::file::rules::{READ, UPDATE};
use crate::file::{Sfi, Structure};
use crate::sim::Card;
use crate::sim::filesystem::{File, FileId, Object};
use crate::tlv::{self, Header, Tag};

const NEXT: u8 = 0x00;
const RETRANSMIT: u8 = 0x40;

/// A channel's current tag pointer. It stays on its object when the transfer is over.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transfer {
    tag: Tag,
    is_writing: bool,
    /// How much of the object, with its tag and length, has been transferred.
    offset: usize,
    /// Where the last block started, if it may be retransmitted.
    last: Option<usize>,
}

/// RETRIEVE DATA (11.3.1).
pub(super) fn retrieve(context: &mut Context<'_>) -> Outcome {
    guard_retransmission(context, |context| {
        let (command, id) = (context.command, open(context, READ)?);
        let (tag, start, end) = match command.p2 {
            NEXT | RETRANSMIT => {
                require(command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
                let (transfer, start) = resume(context, false)?;
                (transfer.tag, start, (command.p2 == RETRANSMIT).then_some(transfer.offset))
            }
            _ => (begin_reading(context, id)?, 0, None),
        };
        let object = readable(&context.card.files[id], tag);
        let end = end.unwrap_or(start + command.expected()).min(object.len());
        require(start < end, StatusWord::WRONG_PARAMETERS)?;
        context.check_le(end - start)?;
        context.card.response.push(&object[start..end]);
        context.channel.transfer =
            Some(Transfer { tag, is_writing: false, offset: end, last: Some(start) });
        Ok(if end < object.len() { StatusWord::MORE_AVAILABLE } else { StatusWord::OK })
    })
}

/// SET DATA (11.3.2).
pub(super) fn set(context: &mut Context<'_>) -> Outcome {
    guard_retransmission(context, |context| {
        let (command, id) = (context.command, open(context, UPDATE)?);
        require(!command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
        if !matches!(command.p2, NEXT | RETRANSMIT) {
            return begin_writing(context, id);
        }
        let (transfer, start) = resume(context, true)?;
        let object = context.card.files[id]
            .objects
            .iter_mut()
            .find(|object| object.header.tag == transfer.tag);
        let object = object
            .filter(|object| start < object.header.total())
            .ok_or(StatusWord::WRONG_PARAMETERS)?;
        let end = start + command.data.len();
        require(command.p2 == NEXT || end == transfer.offset, StatusWord::CONDITIONS_NOT_MET)?;
        require(end <= object.header.total(), StatusWord::WRONG_LENGTH)?;
        object.bytes.truncate(start);
        object.bytes.extend_from_slice(command.data);
        context.channel.transfer = Some(Transfer { offset: end, last: Some(start), ..transfer });
        context.card.revision += u64::from(object.is_whole());
        Ok(if object.is_whole() { StatusWord::OK } else { StatusWord::MORE_EXPECTED })
    })
}

/// Ends a channel's transfer. An object that is half written disappears, and the one that it was
/// to replace does not come back (11.3.0).
pub(super) fn abort(card: &mut Card, channel: &mut Channel) {
    if let Some((id, tag)) = unfinished(card, channel) {
        card.files[id].remove(tag);
    }
    channel.transfer = None;
}

pub(super) fn sfi(command: &Command<'_>) -> Result<Option<Sfi>, StatusWord> {
    match (command.p1, command.p2) {
        (0x00, NEXT | RETRANSMIT) => Ok(None),
        (0x00, 0x80..) => super::optional_sfi(command.p2 & 0x7F),
        _ => Err(StatusWord::WRONG_PARAMETERS),
    }
}

fn open(context: &Context<'_>, mode: u8) -> Result<FileId, StatusWord> {
    context.ef(sfi(context.command)?, |structure| structure == Structure::BerTlv, mode)
}

/// A block may be retransmitted only after a command that did not fail. 6Cxx is no failure.
fn guard_retransmission(
    context: &mut Context<'_>,
    handler: fn(&mut Context<'_>) -> Outcome,
) -> Outcome {
    let outcome = handler(context);
    if let (Err(status), Some(transfer)) = (outcome, &mut context.channel.transfer)
        && status.to_bytes()[0] != 0x6C
    {
        transfer.last = None;
    }
    outcome
}

/// The transfer that a next or retransmitted block belongs to, and where that block starts.
fn resume(context: &Context<'_>, is_writing: bool) -> Result<(Transfer, usize), StatusWord> {
    let transfer = context.channel.transfer.filter(|transfer| transfer.is_writing == is_writing);
    let start = |transfer: Transfer| {
        if context.command.p2 == NEXT { Some(transfer.offset) } else { transfer.last }
    };
    transfer.zip(transfer.and_then(start)).ok_or(StatusWord::WRONG_PARAMETERS)
}

fn begin_reading(context: &mut Context<'_>, id: FileId) -> Result<Tag, StatusWord> {
    require(!context.command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
    let tag = match Tag::read(context.command.data) {
        Ok((tag, [])) if tag.is_storable() || tag == Tag::LIST => tag,
        _ => return Err(StatusWord::WRONG_DATA),
    };
    require(!is_held(context, id, tag, |other| other.is_writing), StatusWord::CONDITIONS_NOT_MET)?;
    let is_there =
        tag == Tag::LIST || context.card.files[id].object(tag).is_some_and(Object::is_whole);
    require(is_there, StatusWord::DATA_NOT_FOUND)?;
    context.select(id);
    Ok(tag)
}

fn begin_writing(context: &mut Context<'_>, id: FileId) -> Outcome {
    let data = context.command.data;
    let (tag, rest) =
        Tag::read(data).ok().filter(|(tag, _)| tag.is_storable()).ok_or(StatusWord::WRONG_DATA)?;
    // The tag alone deletes.
    let header = (!rest.is_empty()).then(|| {
        Header::read(data).ok().filter(|header| header.is_der()).ok_or(StatusWord::WRONG_DATA)
    });
    let header = header.transpose()?;
    require(!is_held(context, id, tag, |_| true), StatusWord::CONDITIONS_NOT_MET)?;
    if let Some(header) = header {
        require(data.len() <= header.total(), StatusWord::WRONG_LENGTH)?;
        let file = &context.card.files[id];
        let aborted = unfinished(context.card, &context.channel);
        let staying = file
            .objects
            .iter()
            .filter(|object| object.header.tag != tag && aborted != Some((id, object.header.tag)));
        let used: usize = staying.map(|object| object.header.total()).sum();
        require(header.total() <= file.capacity.saturating_sub(used), StatusWord::NO_ROOM)?;
    }

    context.select(id);
    context.card.revision += 1;
    let file = &mut context.card.files[id];
    file.remove(tag);
    let Some(header) = header else { return Ok(StatusWord::OK) };
    file.objects.push(Object { header, bytes: data.to_vec() });
    file.show_usage();
    context.channel.transfer =
        Some(Transfer { tag, is_writing: true, offset: data.len(), last: None });
    Ok(if data.len() == header.total() { StatusWord::OK } else { StatusWord::MORE_EXPECTED })
}

/// Whether another channel, and so another application, has its pointer on the object.
fn is_held(context: &Context<'_>, id: FileId, tag: Tag, counts: fn(&Transfer) -> bool) -> bool {
    let mut transfers = context
        .other_channels()
        .filter(|other| other.ef == Some(id))
        .filter_map(|other| other.transfer);
    transfers.any(|transfer| transfer.tag == tag && counts(&transfer))
}

fn unfinished(card: &Card, channel: &Channel) -> Option<(FileId, Tag)> {
    let (id, transfer) = channel.ef.zip(channel.transfer.filter(|transfer| transfer.is_writing))?;
    card.files[id]
        .object(transfer.tag)
        .filter(|object| !object.is_whole())
        .map(|_| (id, transfer.tag))
}

/// A stored object, or the list of tags made up as one.
fn readable(file: &File, tag: Tag) -> Cow<'_, [u8]> {
    match file.object(tag) {
        Some(object) => Cow::Borrowed(&object.bytes),
        None => {
            let tags: Vec<u8> =
                file.objects.iter().flat_map(|object| object.header.tag.to_bytes()).collect();
            tlv::encode(Tag::LIST, &tags).into()
        }
    }
}
