//! From what the card gave, what the ME holds and the options, to the configuration that a radio
//! must use. The Rust library and the C library both come this way, so they cannot differ.
//!
//! ```
//! use simfirst_card::usim::Reading;
//! use simfirst_engine::{Options, resolve};
//! use simfirst_mo::{Mo, Object};
//!
//! let me = vec![Object::new(Mo::ProsePublicSafety)];
//! let mut card = Reading::default();
//! card.vetoes_prose = true;
//!
//! assert!(resolve(card, me, &Options::default()).objects.is_empty());
//! ```
//!
//! The crate needs `alloc` but not `std`.

#![no_std]

extern crate alloc;

pub mod counters;
mod me;

use alloc::vec::Vec;

use simfirst_card::usim::{OnError, Reading};
use simfirst_merge::{Policy, Resolution, prose};
use simfirst_mo::{Mo, NoMemory, Object, Room};

pub use me::{Me, MeError};

/// How to resolve. Start from `Options::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The MOs to read; all by default. The card is asked for these only.
    pub mos: Vec<Mo>,
    /// The reading of the precedence rule.
    pub policy: Policy,
    /// What to do if the card cannot be read.
    pub on_card_error: OnError,
    /// The ProSe Function has authorised the UE, so the card cannot veto ProSe.
    pub is_prose_authorised: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            mos: Mo::ALL.to_vec(),
            policy: Policy::default(),
            on_card_error: OnError::default(),
            is_prose_authorised: false,
        }
    }
}

/// Applies all the precedence rules. The result's diagnostics start with the card's.
pub fn resolve(card: Reading, mut me: Vec<Object>, options: &Options) -> Resolution {
    let room = Room::UNLIMITED;
    resolve_each(card, &mut |mo| take(&mut me, mo, room), options, room)
        .expect("an unlimited room refuses nothing")
}

/// `me` is asked for one MO at a time, so that only that one need be in memory.
fn resolve_each(
    mut card: Reading,
    me: &mut dyn FnMut(Mo) -> Result<Vec<Object>, NoMemory>,
    options: &Options,
    room: Room,
) -> Result<Resolution, NoMemory> {
    let mut resolution = Resolution::default();
    room.check(2 * size_of_val(&card.diagnostics[..]))?;
    resolution.diagnostics = card.diagnostics;
    resolution.diagnostics.reserve(1);
    let is_vetoed = PROSE.is_built_in() && options.is_prose_vetoed(card.vetoes_prose);
    if is_vetoed {
        resolution.diagnostics.extend(prose::veto(&mut card.objects, &mut me(PROSE)?));
    }
    for &mo in Mo::ALL.iter().filter(|&&mo| !is_vetoed || mo != PROSE) {
        let sides = [take(&mut card.objects, mo, room)?, me(mo)?];
        resolution.add(mo, sides, options.policy, room)?;
    }
    Ok(resolution)
}

const PROSE: Mo = Mo::ProsePublicSafety;

fn take(objects: &mut Vec<Object>, mo: Mo, room: Room) -> Result<Vec<Object>, NoMemory> {
    let count = objects.iter().filter(|object| object.mo() == mo).count();
    room.check_list::<Object>(count)?;
    let mut taken = Vec::with_capacity(count);
    taken.extend(objects.extract_if(.., |object| object.mo() == mo));
    Ok(taken)
}

impl Options {
    /// Rule 9: whether neither side's ProSe is used, given [what the card
    /// says](Reading::vetoes_prose).
    pub fn is_prose_vetoed(&self, card_vetoes: bool) -> bool {
        card_vetoes && !self.is_prose_authorised
    }
}
