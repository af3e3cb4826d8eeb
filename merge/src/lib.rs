//! Precedence: what a device must use when its USIM and its ME both hold configuration.
//!
//! ```
//! use simfirst_merge::{Policy, Source, resolve};
//! use simfirst_mo::{Mo, Object};
//!
//! let path = "Common/PrivateCall/MaxCallN10";
//! let (mut usim, mut me) = (Object::new(Mo::McpttUeConfig), Object::new(Mo::McpttUeConfig));
//! usim.set(path, 2)?;
//! me.set(path, 4)?;
//!
//! let resolution = resolve(&[usim], &[me], Policy::Leaf);
//! assert_eq!(resolution.get::<u8>(Mo::McpttUeConfig, path)?, 2);
//! assert_eq!(resolution.parameter(Mo::McpttUeConfig, path)?.source(), Source::Usim);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Everything here is a pure function. The crate needs `alloc` but not `std`. The rules are
//! numbered as in the manual's page on precedence; rules 7 and 8 belong to the card reader, and
//! rule 9 is [`prose::veto`].

#![no_std]

extern crate alloc;

pub mod affiliation;
mod ambiguity;
mod area;
mod comparison;
mod difference;
mod entries;
mod geodesy;
mod key_index;
mod pairing;
mod parameter;
mod preselection;
pub mod prose;
mod required;
mod resolution;
mod tree;

use alloc::vec::Vec;

pub use ambiguity::{Disagreement, Finding, FindingKind, ambiguities};
pub use area::unusable_areas;
pub use comparison::{Change, compare};
pub use difference::{Difference, differences};
pub use geodesy::{Position, PositionError, Shape, degrees};
pub use parameter::{Discarded, Parameter, Rule, Source};
pub use resolution::{LookupError, Resolution, Resolved};

use simfirst_mo::{Mo, Object};

/// A reading of the standard's sentence that the USIM's values take precedence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// The USIM wins leaf by leaf, and lists with a key are joined.
    #[default]
    Leaf,
    /// As `Leaf`, but any list on the USIM replaces the ME's whole.
    List,
    /// An object on the USIM replaces the ME's whole.
    Object,
}

impl Policy {
    /// Every policy.
    pub const ALL: &'static [Policy] = &[Policy::Leaf, Policy::List, Policy::Object];

    /// `leaf`, `list` or `object`.
    pub fn name(self) -> &'static str {
        match self {
            Policy::Leaf => "leaf",
            Policy::List => "list",
            Policy::Object => "object",
        }
    }
}

/// Merges the objects of the two sides.
///
/// The result is in the order of [`Mo::ALL`]; within an MO the USIM's objects come first.
#[inline(never)]
pub fn resolve(usim: &[Object], me: &[Object], policy: Policy) -> Resolution {
    let mut resolution = Resolution { objects: Vec::new(), diagnostics: Vec::new() };
    for &mo in Mo::ALL {
        let (first, diagnostics) = (resolution.objects.len(), &mut resolution.diagnostics);
        for pair in pairing::pair(mo, usim, me, diagnostics) {
            resolution.objects.push(tree::merge(mo, pair, policy, diagnostics));
        }
        let objects = &mut resolution.objects[first..];
        preselection::keep_one_for_each_user(objects, diagnostics);
        objects.iter().for_each(|object| required::report_missing(object, diagnostics));
    }
    resolution
}
