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
mod layers;
mod leaf;
mod pairing;
mod parameter;
mod preselection;
pub mod prose;
mod required;
mod resolution;
mod side;
mod tree;

use alloc::vec::Vec;

pub use ambiguity::{Disagreement, Finding, FindingKind, ambiguities};
pub use area::unusable_areas;
pub use comparison::{Change, compare};
pub use difference::{Difference, DifferenceRef, differences, for_each_difference};
pub use geodesy::{Position, PositionError, Shape, degrees};
pub use parameter::{Discarded, Parameter, Rule, Source};
pub use resolution::{LookupError, Resolution, Resolved};

use simfirst_mo::{Mo, NoMemory, Object, Room};

use pairing::{Given, ME, Pool, USIM};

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
pub fn resolve(usim: &[Object], me: &[Object], policy: Policy) -> Resolution {
    let mut resolution = Resolution::default();
    for &mo in Mo::ALL {
        let sides = [usim, me].map(|all| Vec::from_iter(all.iter().filter(|it| it.mo() == mo)));
        unlimited(resolution.merge(mo, sides, policy, Room::UNLIMITED));
    }
    resolution
}

impl Resolution {
    /// One step of [`resolve`], for those who have the objects to give away: merges what the USIM
    /// and the ME have of one MO, and adds the result. Their memory is freed as the result grows.
    ///
    /// Add each MO once, in the order of [`Mo::ALL`]. After an error the result is not whole.
    #[inline(never)]
    pub fn add(
        &mut self,
        mo: Mo,
        mut sides: [Vec<Object>; 2],
        policy: Policy,
        mut room: Room,
    ) -> Result<(), NoMemory> {
        for side in &mut sides {
            side.retain(|object| object.mo() == mo);
            side.iter().for_each(|object| room = object.room_for_texts(room));
        }
        self.merge(mo, sides, policy, room)
    }

    fn merge(
        &mut self,
        mo: Mo,
        sides: [Vec<impl Given>; 2],
        policy: Policy,
        room: Room,
    ) -> Result<(), NoMemory> {
        let (first, diagnostics) = (self.objects.len(), &mut self.diagnostics);
        let pairs = pairing::pair(mo, &sides, diagnostics, room)?;
        let mut pool = Pool::new(sides, &pairs, room)?;
        room.check_list::<Resolved>(first + pairs.len())?;
        self.objects.reserve_exact(pairs.len());
        for pair in pairs {
            let layers = [pool.take(&pair, USIM, room)?, pool.take(&pair, ME, room)?];
            self.objects.push(layers::merge(mo, pair.identity, layers, policy, diagnostics, room)?);
        }
        let objects = &mut self.objects[first..];
        preselection::keep_one_for_each_user(objects, diagnostics, room)?;
        objects.iter().try_for_each(|object| required::report_missing(object, diagnostics, room))
    }
}

/// The result of work that was done with [`Room::UNLIMITED`].
fn unlimited<T>(result: Result<T, NoMemory>) -> T {
    result.expect("an unlimited room refuses nothing")
}
