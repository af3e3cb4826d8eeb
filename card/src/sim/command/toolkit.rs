//! TERMINAL PROFILE, FETCH and TERMINAL RESPONSE (11.2). They work on the basic channel only.

use super::{Context, Outcome, require};
use crate::apdu::StatusWord;

/// TERMINAL PROFILE (11.2.1).
pub(super) fn profile(context: &mut Context<'_>) -> Outcome {
    check_header(context)?;
    require(!context.command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
    context.card.toolkit.take_profile(context.command.data);
    Ok(StatusWord::OK)
}

/// FETCH (11.2.3).
pub(super) fn fetch(context: &mut Context<'_>) -> Outcome {
    check_header(context)?;
    require(context.command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
    let command = context.card.toolkit.waiting().ok_or(StatusWord::CONDITIONS_NOT_MET)?.to_vec();
    // Half a proactive command is of no use, so under T=0 too the length must be right.
    let wrong_le = StatusWord::with_count(0x6C, command.len());
    require(context.command.expected() >= command.len(), wrong_le)?;
    context.check_le(command.len())?;
    context.card.response.push(&command);
    context.card.toolkit.mark_fetched();
    Ok(StatusWord::OK)
}

/// TERMINAL RESPONSE (11.2.4).
pub(super) fn response(context: &mut Context<'_>) -> Outcome {
    check_header(context)?;
    context.card.toolkit.take_response(context.command.data)?;
    Ok(StatusWord::OK)
}

fn check_header(context: &Context<'_>) -> Result<(), StatusWord> {
    require(context.number == 0, StatusWord::NO_SUCH_CHANNEL)?;
    require((context.command.p1, context.command.p2) == (0, 0), StatusWord::WRONG_PARAMETERS)
}
