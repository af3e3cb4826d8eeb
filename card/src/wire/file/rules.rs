//! Access rules (9.2), decoded once so that checking one costs a few bit operations.

use alloc::vec;
use alloc::vec::Vec;

use crate::KeyRef;
use crate::apdu::Ins;
use crate::tlv::{self, well_formed};

/// A set of PINs and keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeySet(u64);

impl KeySet {
    /// Stands for a condition that we do not understand. No card has this key, so it is never met.
    const UNKNOWN: KeySet = KeySet(1);

    /// Key references are 01 to 1F and 81 to 9F.
    pub(crate) fn of(key: KeyRef) -> KeySet {
        match key.0 {
            global @ 0x01..=0x1F => KeySet(1 << global),
            local @ 0x81..=0x9F => KeySet(1 << (32 + (local & 0x1F))),
            _ => KeySet::UNKNOWN,
        }
    }

    pub(crate) fn with(self, other: KeySet) -> KeySet {
        KeySet(self.0 | other.0)
    }

    pub(crate) fn keys(self) -> impl Iterator<Item = KeyRef> {
        let all = (0x01..=0x1F).chain(0x81..=0x9F).map(KeyRef);
        all.filter(move |&key| self.contains(KeySet::of(key)))
    }

    pub(crate) fn contains(self, other: KeySet) -> bool {
        self.0 & other.0 == other.0
    }
}

/// What may be done to a file. With no rule for it, a command is never allowed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    grants: Vec<(Scope, KeySet)>,
    /// Whether `grants` is all that the card's bytes say, with no guess in it.
    is_certain: bool,
}

/// The commands that a rule is for.
#[derive(Clone, Copy, Debug)]
enum Scope {
    /// An access mode byte of ISO/IEC 7816-4, table 17.
    Modes(u8),
    Instruction(Ins),
}

pub(crate) const READ: u8 = 0x01;
pub(crate) const UPDATE: u8 = 0x02;
pub(crate) const DEACTIVATE: u8 = 0x08;
pub(crate) const ACTIVATE: u8 = 0x10;
pub(crate) const DELETE: u8 = 0x40;
/// For a command that has no bit, and that a rule can only name by its instruction.
pub(crate) const NO_MODE: u8 = 0x00;

// For a directory, the lowest bits mean something else.
pub(crate) const DELETE_CHILD: u8 = 0x01;
pub(crate) const CREATE_EF: u8 = 0x02;
pub(crate) const CREATE_DF: u8 = 0x04;

/// Bounds the work that a rule with many nested alternatives can cause. Dropping one only denies.
const MAX_ALTERNATIVES: usize = 64;
const MAX_NESTING: u8 = 4;

impl Rules {
    /// For a file whose EF_ARR is not on the card, as in a twin made from a dump that lacks it:
    /// what TS 31.102 has for most files, and the ADM key for their administration.
    pub(crate) fn usual(is_directory: bool) -> Rules {
        let adm = KeySet::of(KeyRef::ADM1);
        let mut grants = vec![
            (Scope::Modes(DEACTIVATE | ACTIVATE | DELETE), adm),
            (Scope::Instruction(Ins::RESIZE_FILE), adm),
        ];
        if is_directory {
            grants.push((Scope::Modes(DELETE_CHILD | CREATE_EF | CREATE_DF), adm));
        } else {
            grants.push((Scope::Modes(READ), KeySet::of(KeyRef::PIN)));
            grants.push((Scope::Modes(UPDATE), adm));
        }
        Rules { grants, is_certain: false }
    }

    /// The expanded format (9.2.6): access mode objects, each followed by its conditions.
    pub(crate) fn expanded(bytes: &[u8]) -> Rules {
        let mut objects = well_formed(bytes).peekable();
        let is_whole = tlv::objects(bytes).all(|object| object.is_ok());
        let mut rules =
            Rules { grants: Vec::new(), is_certain: is_whole && objects.peek().is_some() };
        let is_condition = |(tag, _): &(u32, &[u8])| !matches!(tag, 0x80..=0x8F | 0x9C);
        while let Some(mode) = objects.next() {
            let alternatives = all_of(core::iter::from_fn(|| objects.next_if(is_condition)), 0);
            match mode {
                (0x80, &[modes]) => rules.grant(Scope::Modes(modes), &alternatives),
                (0x84, instructions) => {
                    for &ins in instructions {
                        rules.grant(Scope::Instruction(Ins(ins)), &alternatives);
                    }
                }
                _ => rules.is_certain = false,
            }
        }
        rules
    }

    /// The compact format (9.2.5): an access mode byte, then a condition for each of its bits from
    /// b7 down. The standard codes only "always" and "never"; any other is taken as ADM.
    pub(crate) fn compact(bytes: &[u8]) -> Rules {
        let mut rules = Rules { grants: Vec::new(), is_certain: !bytes.is_empty() };
        let mut bytes = bytes.iter();
        while let Some(modes) = bytes.next() {
            for mode in (0..7).rev().map(|bit| 1 << bit).filter(|mode| modes & mode != 0) {
                match bytes.next() {
                    Some(0x00) => rules.grant(Scope::Modes(mode), &[KeySet::default()]),
                    Some(0xFF) => {}
                    Some(_) => {
                        rules.grant(Scope::Modes(mode), &[KeySet::of(KeyRef::ADM1)]);
                        rules.is_certain = false;
                    }
                    None => rules.is_certain = false,
                }
            }
        }
        rules
    }

    pub(crate) fn allow(&self, ins: Ins, mode: u8, granted: KeySet) -> bool {
        self.ways(ins, mode).any(|keys| granted.contains(keys))
    }

    /// The sets of keys that each allow a command. There are none if nothing does, and the result
    /// is `None` if the rules are not understood well enough to say.
    pub(crate) fn alternatives(&self, ins: Ins, mode: u8) -> Option<Vec<KeySet>> {
        let understood: Vec<_> =
            self.ways(ins, mode).filter(|keys| !keys.contains(KeySet::UNKNOWN)).collect();
        let has_only_unknown = understood.is_empty() && self.ways(ins, mode).next().is_some();
        (self.is_certain && !has_only_unknown).then_some(understood)
    }

    /// Every key that the rules name.
    pub(crate) fn keys(&self) -> KeySet {
        self.grants.iter().fold(KeySet::default(), |all, (_, keys)| all.with(*keys))
    }

    fn ways(&self, ins: Ins, mode: u8) -> impl Iterator<Item = KeySet> {
        let covers = move |scope: Scope| match scope {
            Scope::Modes(modes) => modes & mode != 0,
            Scope::Instruction(named) => named == ins,
        };
        self.grants.iter().filter(move |(scope, _)| covers(*scope)).map(|(_, keys)| *keys)
    }

    fn grant(&mut self, scope: Scope, alternatives: &[KeySet]) {
        self.grants.extend(alternatives.iter().map(|&keys| (scope, keys)));
    }
}

/// The sets of keys that each satisfy every one of some conditions.
fn all_of<'a>(conditions: impl Iterator<Item = (u32, &'a [u8])>, depth: u8) -> Vec<KeySet> {
    let both = |a: Vec<KeySet>, b: Vec<KeySet>| {
        a.iter().flat_map(|a| b.iter().map(|b| a.with(*b))).take(MAX_ALTERNATIVES).collect()
    };
    let each = conditions.map(|condition| alternatives(condition, depth));
    each.reduce(both).unwrap_or_else(|| vec![KeySet::UNKNOWN])
}

fn alternatives((tag, value): (u32, &[u8]), depth: u8) -> Vec<KeySet> {
    match (tag, tlv::find(value, 0x83)) {
        (0x90, _) => vec![KeySet::default()],
        (0x97, _) => Vec::new(),
        (0xA4, Some(&[key])) => vec![KeySet::of(KeyRef(key))],
        (0xA0, _) if depth < MAX_NESTING => {
            well_formed(value).flat_map(|condition| alternatives(condition, depth + 1)).collect()
        }
        (0xAF, _) if depth < MAX_NESTING => all_of(well_formed(value), depth + 1),
        _ => vec![KeySet::UNKNOWN],
    }
}
