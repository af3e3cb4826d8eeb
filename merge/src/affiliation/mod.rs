//! Automatic affiliation to groups, and activation of functional aliases (TS 24.379 9.2.1.7).
//!
//! The manual's page on ProSe and affiliation says how we read what the standards leave open.

mod criterion;
mod fence;
mod journey;
mod rule;

use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Mo, Value};

pub use journey::Journey;

use crate::{Position, Resolution, Resolved, Source};

/// Where a UE is and what it is doing. Start from [`Situation::at`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Situation {
    /// Its position.
    pub position: Position,
    /// In km/h. Without it, the UE meets no area that names a speed.
    pub speed: Option<f64>,
    /// From 0 to 360 degrees, clockwise from north. Without it, the UE meets no area that
    /// names a heading.
    pub heading: Option<f64>,
    /// The functional aliases that the user has activated.
    pub aliases: Vec<String>,
}

impl Situation {
    /// A UE at a position, of which nothing else is known.
    pub fn at(position: Position) -> Situation {
        Situation { position, speed: None, heading: None, aliases: Vec::new() }
    }
}

/// What a rule makes the UE do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Affiliate to a group.
    Affiliate,
    /// Deaffiliate from a group.
    Deaffiliate,
    /// Activate a functional alias.
    ActivateAlias,
    /// Deactivate a functional alias.
    DeactivateAlias,
}

impl Action {
    /// `affiliate`, `deaffiliate`, `activate-alias` or `deactivate-alias`.
    pub fn name(self) -> &'static str {
        ["affiliate", "deaffiliate", "activate-alias", "deactivate-alias"][self as usize]
    }

    /// Whether it is about a group, and not an alias.
    pub fn is_about_group(self) -> bool {
        matches!(self, Action::Affiliate | Action::Deaffiliate)
    }
}

/// A rule that fired, or that holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What the UE must do.
    pub action: Action,
    /// The group or the alias.
    pub subject: String,
    /// The rule's path in its object.
    pub rule: String,
    /// The side that the rule came from.
    pub source: Source,
    /// The MO of that object: the profile's, or the group's for its mandatory area.
    pub mo: Mo,
}

/// The profiles that a UE uses: of a user's profiles for one service, the pre-selected one if
/// there is one, or else all.
pub fn profiles(resolution: &Resolution) -> impl Iterator<Item = &Resolved> {
    let is_selected =
        |profile: &Resolved| profile.root.find("Common/PreSelectedIndication").is_some();
    let all = [Mo::McpttUserProfile, Mo::McdataUserProfile, Mo::McvideoUserProfile]
        .into_iter()
        .flat_map(|mo| resolution.objects_of(mo));
    all.filter(move |profile| {
        is_selected(profile)
            || !resolution.objects_of(profile.mo).any(|other| {
                other.identity.subject() == profile.identity.subject() && is_selected(other)
            })
    })
}

/// Aliases compare as URIs, as group IDs do.
fn has(all: &[Value], alias: &Value) -> bool {
    Mo::McsGroupConfig
        .root()
        .key_leaf()
        .is_some_and(|uri| all.iter().any(|other| uri.same(other, alias)))
}
