//! From what the card gave, what the ME holds and the options, to the configuration that a radio
//! must use. The Rust library and the C library both come this way, so they cannot differ.
//!
//! ```
//! use simfirst_card::usim::Reading;
//! use simfirst_engine::{Options, resolve};
//! use simfirst_mo::{Mo, Object};
//!
//! let mut me = vec![Object::new(Mo::ProsePublicSafety)];
//! let mut card = Reading::default();
//! card.vetoes_prose = true;
//!
//! let resolution = resolve(card, &mut me, &[], &Options::default());
//! assert!(resolution.objects.is_empty());
//! assert_eq!(me.len(), 1);
//! ```
//!
//! The crate needs `alloc` but not `std`.

#![no_std]

extern crate alloc;

use alloc::vec::Vec;

use simfirst_card::usim::{OnError, Reading};
use simfirst_merge::{Policy, Resolution, prose};
use simfirst_mo::{Diagnostic, Mo, Object};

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

/// Applies all the precedence rules. The result's diagnostics start with the card's and the ME's.
///
/// `me` has the same objects afterwards. It is mutable so that a vetoed one can be set aside
/// without a copy of the others.
pub fn resolve(
    mut card: Reading,
    me: &mut Vec<Object>,
    me_diagnostics: &[Diagnostic],
    options: &Options,
) -> Resolution {
    let is_vetoed = options.is_prose_vetoed(card.vetoes_prose);
    let is_set_aside = |object: &mut Object| is_vetoed && object.mo() == Mo::ProsePublicSafety;
    let set_aside: Vec<Object> = me.extract_if(.., is_set_aside).collect();
    card.diagnostics.extend_from_slice(me_diagnostics);
    if is_vetoed {
        card.diagnostics.extend(prose::veto(&mut card.objects, &mut set_aside.clone()));
    }
    let mut resolution = simfirst_merge::resolve(&card.objects, me, options.policy);
    me.extend(set_aside);
    drop(card.objects);
    resolution.diagnostics.splice(0..0, card.diagnostics);
    resolution
}

impl Options {
    /// Rule 9: whether neither side's ProSe is used, given [what the card
    /// says](Reading::vetoes_prose).
    pub fn is_prose_vetoed(&self, card_vetoes: bool) -> bool {
        card_vetoes && !self.is_prose_authorised
    }
}
