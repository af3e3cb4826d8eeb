//! DEACTIVATE FILE and ACTIVATE FILE.

use super::{Context, Outcome, require, select};
use crate::apdu::{Ins, StatusWord};
use crate::file::rules::{ACTIVATE, DEACTIVATE};
use crate::sim::filesystem::FileId;

/// DEACTIVATE FILE (11.1.14) and ACTIVATE FILE (11.1.15). The EF becomes the current one.
pub(super) fn execute(context: &mut Context<'_>) -> Outcome {
    let id = find(context)?;
    let activates = context.command.ins == Ins::ACTIVATE_FILE;
    require(!context.card.files[id].is_directory(), StatusWord::WRONG_STRUCTURE)?;
    context.check_sharing(id)?;
    context.check_access(id, if activates { ACTIVATE } else { DEACTIVATE })?;
    context.select(id);
    let file = &mut context.card.files[id];
    file.is_activated = activates;
    file.fcp.set_number(&[0x8A], if activates { 0x05 } else { 0x04 });
    context.card.revision += 1;
    Ok(StatusWord::OK)
}

/// The current EF, or the one that the data names as in SELECT.
pub(super) fn find(context: &Context<'_>) -> Result<FileId, StatusWord> {
    match (context.command.p1, context.command.p2, context.command.data) {
        (0x00, 0x00, []) => context.find_ef(None),
        (0x00 | 0x08 | 0x09, 0x00, _) => select::find(context),
        _ => Err(StatusWord::WRONG_PARAMETERS),
    }
}
