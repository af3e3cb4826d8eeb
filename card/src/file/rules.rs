//! Access rules (9.2), decoded once so that checking one costs a few bit operations.

use alloc::vec;
use alloc::vec::Vec;

use crate::apdu::Ins;
use crate::{KeyRef, tlv};

/// A set of PINs and keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct KeySet(u64);

impl KeySet {
    /// Key references are 01 to 1F and 81 to 9F. Bit 0 stands for any other, which no card has.
    pub(super) fn of(key: KeyRef) -> KeySet {
        KeySet(1 << if key.0 & 0x60 == 0 { (key.0 & 0x1F) + (key.0 >> 7) * 32 } else { 0 })
    }

    pub(super) fn with(self, other: KeySet) -> KeySet {
        KeySet(self.0 | other.0)
    }

    fn contains(self, other: KeySet) -> bool {
        self.0 & other.0 == other.0
    }
}

/// What may be done to a file. With no rule for it, a command is never allowed.
#[derive(Clone, Debug, Default)]
pub(super) struct Rules(Vec<(Scope, KeySet)>);

/// The commands that a rule is for.
#[derive(Clone, Copy, Debug)]
enum Scope {
    /// An access mode byte of ISO/IEC 7816-4, table 17.
    Modes(u8),
    Instruction(Ins),
}

pub(super) const READ: u8 = 0x01;
pub(super) const UPDATE: u8 = 0x02;
pub(super) const DEACTIVATE: u8 = 0x08;
pub(super) const ACTIVATE: u8 = 0x10;

/// Bounds the work that a rule with many nested alternatives can cause. Dropping one only denies.
const MAX_ALTERNATIVES: usize = 64;
const MAX_NESTING: u8 = 4;

impl Rules {
    /// For a file whose EF_ARR is not on the card, as in a twin made from a dump that lacks it:
    /// what TS 31.102 has for most files.
    pub(super) fn usual() -> Rules {
        let administration = Scope::Modes(UPDATE | DEACTIVATE | ACTIVATE);
        Rules(vec![
            (Scope::Modes(READ), KeySet::of(KeyRef::PIN)),
            (administration, KeySet::of(KeyRef::ADM1)),
        ])
    }

    /// The expanded format (9.2.6): access mode objects, each followed by its conditions.
    pub(super) fn expanded(bytes: &[u8]) -> Rules {
        let mut rules = Vec::new();
        let mut objects = tlv::objects(bytes)
            .map_while(Result::ok)
            .map(|(tag, value)| (tag.value(), value))
            .peekable();
        while let Some(mode) = objects.next() {
            let conditions = core::iter::from_fn(|| {
                objects.next_if(|(tag, _)| !matches!(tag, 0x80..=0x8F | 0x9C))
            });
            let alternatives = all_of(conditions, 0);
            let scopes = match mode {
                (0x80, &[modes]) => vec![Scope::Modes(modes)],
                (0x84, instructions) => {
                    instructions.iter().map(|&ins| Scope::Instruction(Ins(ins))).collect()
                }
                _ => Vec::new(),
            };
            rules.extend(
                scopes
                    .iter()
                    .flat_map(|&scope| alternatives.iter().map(move |&keys| (scope, keys))),
            );
        }
        Rules(rules)
    }

    /// The compact format (9.2.5): an access mode byte, then a condition for each of its bits from
    /// b7 down. The standard codes only "always" and "never"; any other is taken as ADM.
    pub(super) fn compact(bytes: &[u8]) -> Rules {
        let (mut rules, mut bytes) = (Vec::new(), bytes.iter());
        while let Some(modes) = bytes.next() {
            for mode in (0..7).rev().map(|bit| 1 << bit).filter(|mode| modes & mode != 0) {
                match bytes.next() {
                    Some(0x00) => rules.push((Scope::Modes(mode), KeySet::default())),
                    Some(0xFF) | None => {}
                    Some(_) => rules.push((Scope::Modes(mode), KeySet::of(KeyRef::ADM1))),
                }
            }
        }
        Rules(rules)
    }

    pub(super) fn allow(&self, ins: Ins, mode: u8, granted: KeySet) -> bool {
        self.0.iter().any(|&(scope, keys)| {
            granted.contains(keys)
                && match scope {
                    Scope::Modes(modes) => modes & mode != 0,
                    Scope::Instruction(named) => named == ins,
                }
        })
    }
}

/// The sets of keys that each satisfy every one of some conditions. No condition allows nothing.
fn all_of<'a>(conditions: impl Iterator<Item = (u32, &'a [u8])>, depth: u8) -> Vec<KeySet> {
    let both = |a: Vec<KeySet>, b: Vec<KeySet>| {
        a.iter().flat_map(|a| b.iter().map(|b| a.with(*b))).take(MAX_ALTERNATIVES).collect()
    };
    conditions.map(|condition| alternatives(condition, depth)).reduce(both).unwrap_or_default()
}

fn alternatives((tag, value): (u32, &[u8]), depth: u8) -> Vec<KeySet> {
    let inner = tlv::objects(value).map_while(Result::ok).map(|(tag, value)| (tag.value(), value));
    match (tag, tlv::find(value, 0x83)) {
        (0x90, _) => vec![KeySet::default()],
        (0xA4, Some(&[key])) => vec![KeySet::of(KeyRef(key))],
        (0xA0, _) if depth < MAX_NESTING => {
            inner.flat_map(|condition| alternatives(condition, depth + 1)).collect()
        }
        (0xAF, _) if depth < MAX_NESTING => all_of(inner, depth + 1),
        _ => Vec::new(),
    }
}
