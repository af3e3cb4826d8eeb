//! SELECT and STATUS.

use super::{Context, Outcome, require};
use crate::apdu::StatusWord;
use crate::file::Fid;
use crate::sim::filesystem::FileId;

const BY_NAME: u8 = 0x04;
const RETURN_FCP: u8 = 0x04;
const RETURN_NOTHING: u8 = 0x0C;
const TERMINATE: u8 = 0x40;

/// SELECT (11.1.1).
pub(super) fn select(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    let id = find(context)?;
    // Only a selection by name has the bits for the occurrence and for ending the session.
    let answer = if command.p1 == BY_NAME { command.p2 & !(TERMINATE | 0x03) } else { command.p2 };
    require(matches!(answer, RETURN_FCP | RETURN_NOTHING), StatusWord::WRONG_PARAMETERS)?;
    context.check_sharing(id)?;
    if answer == RETURN_FCP {
        context.check_le(context.card.files[id].fcp.as_bytes().len())?;
        context.card.response.push(context.card.files[id].fcp.as_bytes());
    }

    if command.p1 == BY_NAME && command.p2 & TERMINATE != 0 {
        require(context.channel.application == Some(id), StatusWord::CONDITIONS_NOT_MET)?;
        context.channel.application = None;
        context.select(FileId::MF);
        return Ok(StatusWord::OK);
    }
    if command.p1 == BY_NAME {
        context.channel.application = Some(id);
    }
    context.select(id);
    Ok(if context.card.files[id].is_activated { StatusWord::OK } else { StatusWord::DEACTIVATED })
}

/// STATUS (11.1.2). It describes the current directory, never the EF.
pub(super) fn status(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    require(command.p1 <= 0x02, StatusWord::WRONG_PARAMETERS)?;
    require(command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
    match command.p2 {
        0x00 => {
            let fcp = context.card.files[context.channel.directory].fcp.as_bytes();
            context.check_le(fcp.len())?;
            context.card.response.push(fcp);
        }
        0x01 => {
            let aid = context.channel.application.and_then(|adf| context.card.files[adf].aid);
            let aid = aid.ok_or(StatusWord::DATA_NOT_FOUND)?;
            context.check_le(2 + aid.as_bytes().len())?;
            context.card.response.push(&[0x84, aid.as_bytes().len() as u8]);
            context.card.response.push(aid.as_bytes());
        }
        RETURN_NOTHING => {}
        _ => return Err(StatusWord::WRONG_PARAMETERS),
    }
    Ok(StatusWord::OK)
}

/// The file that P1 and the data name (11.1.1.2).
pub(super) fn find(context: &Context<'_>) -> Result<FileId, StatusWord> {
    let (command, files, current) =
        (context.command, &context.card.files, context.channel.directory);
    let (fids, odd) = command.data.as_chunks();
    let mut path = fids.iter().map(|&fid| Fid(u16::from_be_bytes(fid)));
    let down = |directory, fid| files.child(directory, fid);
    let found = match (command.p1, fids.len(), odd.len()) {
        (0x00, 0, 0) if command.p2 == RETURN_NOTHING => Some(FileId::MF),
        (0x00, 0, 0) => return Err(StatusWord::WRONG_PARAMETERS),
        (0x00, 1, 0) => path.next().and_then(|fid| by_fid(context, fid)),
        (0x01, 1, 0) => path.try_fold(current, down).filter(|&id| files[id].is_directory()),
        (0x03, 0, 0) => files[current].parent,
        (BY_NAME, ..) if (1..=16).contains(&command.data.len()) => by_name(context),
        (0x08, 1.., 0) => match path.next() {
            Some(Fid::CURRENT_ADF) => context.channel.application,
            first => first.and_then(|fid| down(FileId::MF, fid)),
        }
        .and_then(|top| path.try_fold(top, down)),
        (0x09, 1.., 0) => path.try_fold(current, down),
        (0x00 | 0x01 | 0x03 | BY_NAME | 0x08 | 0x09, ..) => {
            return Err(StatusWord::LC_INCONSISTENT);
        }
        _ => return Err(StatusWord::WRONG_PARAMETERS),
    };
    found.ok_or(StatusWord::FILE_NOT_FOUND)
}

/// 8.4.1: the children, the parent, then the directories beside this one. Not the EFs beside it.
pub(super) fn by_fid(context: &Context<'_>, fid: Fid) -> Option<FileId> {
    let (files, current) = (&context.card.files, context.channel.directory);
    match fid {
        Fid::MF => Some(FileId::MF),
        Fid::CURRENT_ADF => context.channel.application,
        _ => files.child(current, fid).or_else(|| {
            let parent = files[current].parent?;
            let beside = || files.child(parent, fid).filter(|&id| files[id].is_directory());
            Some(parent).filter(|&id| files[id].fid == Some(fid)).or_else(beside)
        }),
    }
}

/// 8.5.1: an AID may be cut short on the right, and P2 then picks among those that fit.
fn by_name(context: &Context<'_>) -> Option<FileId> {
    let (name, active) = (context.command.data, context.channel.application);
    let named = context
        .card
        .files
        .all()
        .filter(|(_, file)| file.aid.is_some_and(|aid| aid.as_bytes().starts_with(name)));
    let mut named = named.map(|(id, _)| id);
    match context.command.p2 & 0x03 {
        0 => named.next(),
        1 => named.next_back(),
        2 => named.skip_while(|&id| Some(id) != active).nth(1),
        _ => named.rev().skip_while(|&id| Some(id) != active).nth(1),
    }
}
