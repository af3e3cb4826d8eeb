//! CREATE FILE, DELETE FILE and RESIZE FILE. Clauses are those of ETSI TS 102 222.

use alloc::vec::Vec;

use super::template::Template;
use super::{Channel, Context, Outcome, require, select};
use crate::apdu::StatusWord;
use crate::file::rules::{CREATE_DF, CREATE_EF, DELETE, DELETE_CHILD, NO_MODE};
use crate::file::{Fcp, FcpError, Fid, Sfi, Structure};
use crate::sim::NewFile;
use crate::sim::filesystem::{File, FileId, FileSystem, MAX_TRANSPARENT};
use crate::tlv;

/// The end of a card that reports no free memory.
const MAX_FILES: usize = 1024;

/// CREATE FILE (6.3), in the current directory. The new file becomes the current one.
pub(super) fn create(context: &mut Context<'_>) -> Outcome {
    let template = Template::of(context.command)?;
    let (directory, files) = (context.channel.directory, &context.card.files);
    let (structure, size) = template.shape()?;
    let is_directory = structure == Structure::Directory;
    context.check_access(directory, if is_directory { CREATE_DF } else { CREATE_EF })?;
    let fid = template.fid()?;
    require(!is_taken(files, directory, fid), StatusWord::FILE_EXISTS)?;
    require(files.all().count() < MAX_FILES, StatusWord::NO_ROOM)?;
    check_room(files, directory, structure, size, 0)?;

    let path = files[directory].path.child(fid).ok_or(StatusWord::NO_ROOM)?;
    let mut file = NewFile::new(path, structure, size);
    file.security = Some(template.security()?);
    (file.is_shareable, file.is_activated) = (template.is_shareable(), template.is_activated());
    if is_directory {
        file.keys = context.card.pins.all.iter().map(|pin| pin.reference).collect();
        file.free_memory = files[directory].fcp.free_memory();
    } else {
        file.sfi = free_sfi(files, directory, &template)?;
    }
    let fcp = file.fcp().or(Err(StatusWord::WRONG_DATA))?;
    let content = template.filling(structure, 0..size)?;
    context.card.files.put(&path, fcp, &content).or(Err(StatusWord::WRONG_DATA))?;

    context.card.files.show_memory(size, 0);
    context.card.follow_pin_status();
    context.card.revision += 1;
    context.select(context.card.files.child(directory, fid).unwrap_or(directory));
    Ok(StatusWord::OK)
}

/// DELETE FILE (6.4). A directory goes with all that is in it, and its parent becomes current.
pub(super) fn delete(context: &mut Context<'_>) -> Outcome {
    let command = context.command;
    require((command.p1, command.p2) == (0, 0), StatusWord::WRONG_PARAMETERS)?;
    let id = named(context, Fid::from_slice(command.data).ok_or(StatusWord::WRONG_LENGTH)?)?;
    let files = &context.card.files;
    // The MF has to stay, and so do the applications that EF_DIR lists.
    let parent = files[id].parent.filter(|_| files[id].aid.is_none());
    let parent = parent.ok_or(StatusWord::CONDITIONS_NOT_MET)?;
    context.check_access(id, DELETE).or_else(|_| context.check_access(parent, DELETE_CHILD))?;
    check_unused(context, id)?;

    let below = files.all().filter(|&(other, _)| files.is_within(other, id));
    let freed = below.fold(0, |sum: usize, (_, file)| sum.saturating_add(file.memory()));
    context.select(parent);
    let new_id = context.card.files.remove(id);
    context.card.files.show_memory(0, freed);
    for channel in context.card.channels.iter_mut().flatten().chain([&mut context.channel]) {
        channel.follow(&new_id);
    }
    context.card.revision += 1;
    Ok(StatusWord::OK)
}

/// RESIZE FILE (6.10). Content is added or lost at the end, and the file becomes the current one.
pub(super) fn resize(context: &mut Context<'_>) -> Outcome {
    let template = Template::of(context.command)?;
    let id = named(context, template.fid()?)?;
    let (files, file) = (&context.card.files, &context.card.files[id]);
    let size = template.new_size(file.fcp.structure())?;
    let structure = resized(file, size)?;
    context.check_access(id, NO_MODE)?;
    require(file.is_activated, StatusWord::INVALIDATED)?;
    check_unused(context, id)?;
    let old_size = file.memory() + overhead(file);
    check_room(files, context.directory_of(id), structure, size, old_size)?;
    let fcp = resized_fcp(file, structure, size).or(Err(StatusWord::WRONG_DATA))?;
    let mut content = file.content().into_owned();
    if structure != Structure::BerTlv {
        content.truncate(size);
        content.extend(template.filling(structure, content.len()..size)?);
    }

    let path = file.path;
    context.select(id);
    context.card.files.put(&path, fcp, &content).or(Err(StatusWord::WRONG_DATA))?;
    context.card.files.show_memory(size, old_size);
    context.card.revision += 1;
    Ok(StatusWord::OK)
}

/// The file that a SELECT of this identifier would find.
fn named(context: &Context<'_>, fid: Fid) -> Result<FileId, StatusWord> {
    select::by_fid(context, fid).ok_or(StatusWord::FILE_NOT_FOUND)
}

/// TS 102 221 8.3: a file differs from those beside it and from the directories above it.
fn is_taken(files: &FileSystem, directory: FileId, fid: Fid) -> bool {
    let mut above = core::iter::successors(Some(directory), |&id| files[id].parent);
    files.child(directory, fid).is_some() || above.any(|id| files[id].fid == Some(fid))
}

/// An SFI that was asked for must be free. One that follows from the identifier may be dropped.
fn free_sfi(
    files: &FileSystem,
    directory: FileId,
    template: &Template<'_>,
) -> Result<Option<Sfi>, StatusWord> {
    let is_free = |&sfi: &Sfi| files.child_by_sfi(directory, sfi).is_none();
    match template.sfi()? {
        Some(Some(sfi)) if !is_free(&sfi) => Err(StatusWord::FILE_EXISTS),
        Some(asked) => Ok(asked),
        None => Ok(Sfi::new(template.fid()?.0 as u8 & 0x1F).filter(is_free)),
    }
}

/// Whether a file that has `old_size` now can have `size`, by the nearest directory that tells.
fn check_room(
    files: &FileSystem,
    directory: FileId,
    structure: Structure,
    size: usize,
    old_size: usize,
) -> Result<(), StatusWord> {
    let mut above = core::iter::successors(Some(directory), |&id| files[id].parent);
    let free = above.find_map(|id| files[id].fcp.free_memory());
    let fits = free.is_none_or(|free| size.saturating_sub(old_size) <= free);
    require(
        fits && (structure == Structure::BerTlv || size <= MAX_TRANSPARENT),
        StatusWord::NO_ROOM,
    )
}

/// A file is not taken from under another channel.
fn check_unused(context: &Context<'_>, id: FileId) -> Result<(), StatusWord> {
    let uses =
        |other: &Channel| context.card.files.is_within(other.ef.unwrap_or(other.directory), id);
    require(!context.other_channels().any(uses), StatusWord::CONDITIONS_NOT_MET)
}

fn resized(file: &File, size: usize) -> Result<Structure, StatusWord> {
    match file.fcp.structure() {
        Structure::Transparent => Ok(Structure::Transparent),
        Structure::BerTlv if size < file.used() + overhead(file) => {
            Err(StatusWord::CONDITIONS_NOT_MET)
        }
        Structure::BerTlv => Ok(Structure::BerTlv),
        Structure::LinearFixed { len, .. } => {
            Ok(Structure::LinearFixed { len, count: super::template::record_count(size, len)? })
        }
        Structure::Cyclic { .. } | Structure::Directory => Err(StatusWord::WRONG_STRUCTURE),
    }
}

/// The file's FCP with its new size, and all else as the card's maker had it.
fn resized_fcp(file: &File, structure: Structure, size: usize) -> Result<Fcp, FcpError> {
    let width = ((size | 0xFFFF).ilog2() / 8 + 1) as usize;
    let number = |value: usize| -> Vec<u8> { (value as u64).to_be_bytes()[8 - width..].into() };
    if structure != Structure::BerTlv {
        let mut descriptor = file.fcp.find(&[0x82]).unwrap_or_default().to_vec();
        if let (Some((_, count)), Some(last)) = (structure.records(), descriptor.last_mut()) {
            *last = count as u8;
        }
        return file.fcp.with(&[0x82], &descriptor)?.with(&[0x80], &number(size));
    }
    // With nothing used, all is available. The file shows its usage once it has its objects.
    let mut fcp = file.fcp.with(&[0x80], &number(0))?;
    for (tag, size) in [(0x83, size.saturating_sub(overhead(file))), (0x85, size), (0x86, size)] {
        fcp = fcp.with(&[0xA5, tag], &number(size))?;
    }
    Ok(fcp)
}

/// What the original of a twin keeps for itself of a BER-TLV file's reserved size.
fn overhead(file: &File) -> usize {
    file.fcp.find(&[0xA5, 0x85]).map_or(0, tlv::number).saturating_sub(file.capacity)
}
