//! `card set` and `card unset`.

use simfirst::{Edit, Mo};

use super::change::Change;
use super::room::Room;
use crate::failure::Outcome;
use crate::lookup::node_at;
use crate::output;

/// Set one leaf on a card, and keep all else
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card set --card usim.card --adm 88888888 \
        mcptt-ue-config Common/PrivateCall/MaxCallN10 3")]
pub(crate) struct Set {
    #[command(flatten)]
    target: Target,
    /// The leaf. A new list entry is the next position, or its key as [KEY]
    path: String,
    /// The value. A coordinate may be in degrees, as 53.42N, and a polygon in GeoJSON
    #[arg(allow_negative_numbers = true)]
    value: String,
    #[command(flatten)]
    room: Room,
    #[command(flatten)]
    change: Change,
}

/// Delete one node with all below it from a card, or one object, and keep all else
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card unset --card usim.card --adm 88888888 \
        mcptt-ue-config Common/PrivateCall")]
pub(crate) struct Unset {
    #[command(flatten)]
    target: Target,
    /// The node. Without it, the whole object that --object names
    #[arg(required_unless_present = "object")]
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    path: Option<String>,
    #[command(flatten)]
    room: Room,
    #[command(flatten)]
    change: Change,
}

#[derive(clap::Args)]
struct Target {
    /// The management object, such as mcptt-user-profile
    mo: Mo,

    /// Which of several objects: a group ID, USERID#INDEX, a user ID or a position
    #[arg(long, value_name = "ID")]
    object: Option<String>,

    /// Go on even if the card's object would lose what simfirst does not understand
    #[arg(long)]
    lenient: bool,
}

pub(super) fn set(Set { target, path, value, room, change }: Set) -> Outcome {
    node_at(target.mo, &path)?;
    let edit = Edit::set(target.mo, target.object.as_deref(), &path, value.as_str());
    apply_edit(&edit.lenient(target.lenient), &room, &change)
}

pub(super) fn unset(Unset { target, path, room, change }: Unset) -> Outcome {
    let path = path.unwrap_or_default();
    node_at(target.mo, &path)?;
    let edit = Edit::unset(target.mo, target.object.as_deref(), &path);
    apply_edit(&edit.lenient(target.lenient), &room, &change)
}

pub(super) fn apply_edit(edit: &Edit, room: &Room, change: &Change) -> Outcome {
    change.run(|terminal| {
        let mut warnings = Vec::new();
        let plan = room.plan(|growth| {
            let plan;
            (plan, warnings) = edit.clone().growth(growth).plan(terminal)?;
            Ok(plan)
        })?;
        output::diagnostics(&warnings, false);
        Ok(plan)
    })
}
