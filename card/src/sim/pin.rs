//! The card's PINs and keys, with their counters (9.4).

use alloc::vec::Vec;

use crate::apdu::StatusWord;
use crate::file::rules::KeySet;
use crate::{Key, KeyRef};

#[derive(Clone, Debug, Default)]
pub(super) struct Pins {
    pub(super) all: Vec<Pin>,
    /// The keys whose access condition is met now. Kept so that checking a rule need not search.
    granted: KeySet,
    /// The disabled PINs in whose place the universal PIN is used (9.4.1).
    pub(super) replaced: KeySet,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Pin {
    pub(super) reference: KeyRef,
    pub(super) code: Code,
    pub(super) unblock: Option<Code>,
    pub(super) is_enabled: bool,
    /// Holds on all channels, until a reset.
    pub(super) is_verified: bool,
}

/// A secret with its retry counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Code {
    pub(super) key: Key,
    pub(super) tries: u8,
    pub(super) max_tries: u8,
}

impl Pins {
    pub(super) fn new(all: Vec<Pin>) -> Pins {
        Pins { all, ..Pins::default() }
    }

    pub(super) fn granted(&self) -> KeySet {
        self.granted
    }

    pub(super) fn forget_verifications(&mut self) {
        self.all.iter_mut().for_each(|pin| pin.is_verified = false);
        self.update_granted();
    }

    pub(super) fn get(&self, reference: KeyRef) -> Option<&Pin> {
        self.all.iter().find(|pin| pin.reference == reference)
    }

    pub(super) fn update_granted(&mut self) {
        let is_open = |pin: &Pin| pin.is_verified || !pin.is_enabled;
        let is_universal_open = self.get(KeyRef::UNIVERSAL_PIN).is_none_or(is_open);
        let mut granted = KeySet::default();
        for pin in &self.all {
            let own = KeySet::of(pin.reference);
            if is_open(pin) && (is_universal_open || !self.replaced.contains(own)) {
                granted = granted.with(own);
            }
        }
        self.granted = granted;
    }
}

impl Pin {
    /// Compares the PIN. A wrong one also takes back an earlier verification.
    pub(super) fn present(&mut self, key: Key) -> Result<(), StatusWord> {
        let outcome = self.code.present(key);
        self.is_verified = outcome.is_ok();
        outcome
    }
}

impl Code {
    pub(super) fn new(key: Key, max_tries: u8) -> Code {
        Code { key, tries: max_tries, max_tries }
    }

    /// The last wrong try still gets 63C0; only the one after it gets 6983 (11.1.9.1.1).
    pub(super) fn present(&mut self, key: Key) -> Result<(), StatusWord> {
        let left = self.tries.checked_sub(1).ok_or(StatusWord::BLOCKED)?;
        self.tries = if key == self.key { self.max_tries } else { left };
        if key == self.key { Ok(()) } else { Err(self.counter()) }
    }

    pub(super) fn counter(&self) -> StatusWord {
        StatusWord(0x63C0 | u16::from(self.tries.min(15)))
    }
}
