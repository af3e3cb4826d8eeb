use core::fmt;

use super::tables::{DETAILS, NODES};
use super::{Name, Syntax};
use crate::Value;
use crate::suggest::Suggestion;

/// The node's [`Rare`] of this kind. It is empty if the node has none.
macro_rules! rare {
    ($node:expr, $kind:ident) => {
        ($node.details().rare.iter())
            .find_map(|rare| if let Rare::$kind(value) = *rare { Some(value) } else { None })
            .unwrap_or_default()
    };
}

/// What the standard says about one node of an MO.
#[cfg_attr(not(feature = "clauses"), repr(Rust, packed))]
pub struct NodeDef {
    pub(super) name: Name,
    #[cfg(feature = "clauses")]
    pub(super) clause: &'static str,
    pub(super) index: u8,
    pub(super) format: Format,
    /// Its top three bits are the occurrence.
    pub(super) flags: u16,
    /// Places in the tables, which take less flash than pointers do.
    pub(super) details: u8,
    pub(super) first_child: u16,
    pub(super) child_count: u8,
}

impl NodeDef {
    /// The node's name; `<x>` for a list entry, and empty for the root and inside `Ext`.
    pub fn name(&self) -> &'static str {
        self.name.as_str()
    }

    /// The clause that defines the node; empty where there is none, and without the feature
    /// `clauses`.
    pub fn clause(&self) -> &'static str {
        #[cfg(feature = "clauses")]
        return self.clause;
        #[cfg(not(feature = "clauses"))]
        ""
    }

    /// The node's place among its siblings. Objects keep their children in this order.
    pub fn index(&self) -> usize {
        self.index.into()
    }

    /// The OMA DM format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How often the node occurs below its parent.
    pub fn occurrence(&self) -> Occurrence {
        use Occurrence::{One, OneOrMore, OneOrN, ZeroOrMore, ZeroOrOne};
        [One, ZeroOrOne, OneOrMore, ZeroOrMore, OneOrN][usize::from(self.flags >> 13)]
    }

    /// The values that a leaf allows.
    pub fn values(&self) -> Values {
        self.details().values
    }

    /// The unit of a number, such as `ms`.
    pub fn unit(&self) -> Option<&'static str> {
        Some(self.details().unit.as_str()).filter(|unit| !unit.is_empty())
    }

    /// The value that the MO gives an absent leaf.
    pub fn default(&self) -> Option<Value> {
        Some(rare!(self, Default))
            .filter(|text| !text.is_empty())
            .and_then(|text| self.parse(text).ok())
    }

    /// The value that a TS 24.484 or TS 24.481 document implies by leaving this leaf out. For a
    /// few leaves it depends on whether the document has the leaf's parent.
    pub fn implied(&self, has_parent: bool) -> Option<Value> {
        let absent = rare!(self, Absent);
        let text = if has_parent { absent.last() } else { absent.first() };
        text.and_then(|text| self.parse(text).ok())
    }

    /// Whether the leaf can have a value that neither side states.
    pub fn may_have_default(&self) -> bool {
        !rare!(self, Default).is_empty() || !rare!(self, Absent).is_empty()
    }

    /// The children, named ones and `<x>`, in the standard's order.
    #[inline]
    pub fn children(&self) -> &'static [NodeDef] {
        let first = usize::from(self.first_child);
        &NODES[first..first + usize::from(self.child_count)]
    }

    /// The named child with this name or an older spelling of it, in any letter case.
    pub fn child(&self, name: &str) -> Option<&'static NodeDef> {
        self.children().iter().find(|child| child.is_called(name))
    }

    /// The `<x>` child, if this node is a list.
    pub fn entry(&self) -> Option<&'static NodeDef> {
        self.children().last().filter(|child| child.is_entry())
    }

    /// The child that `name` stands for: a named child, or else a list entry or vendor node.
    pub fn step(&self, name: &str) -> Option<&'static NodeDef> {
        self.child(name).or_else(|| self.entry()).or_else(|| self.is_open().then_some(&VENDOR))
    }

    /// Whether an entry or vendor node below this node can have this name. Paths must be able to
    /// address it, and no release may have a node of that name here.
    pub fn is_free_name(&'static self, name: &str) -> bool {
        crate::tree::is_valid_name(name)
            && self.child(name).is_none()
            && self.shortcut(name).is_none()
    }

    /// Whether the node holds a value. A vendor node may or may not.
    pub fn is_leaf(&self) -> bool {
        !matches!(self.format, Format::Node | Format::Any)
    }

    /// Whether this is the `<x>` of a list.
    pub fn is_entry(&self) -> bool {
        self.has(flag::ENTRY)
    }

    /// Whether this is a list whose entries a leaf identifies.
    pub fn is_keyed_list(&self) -> bool {
        self.entry().is_some_and(|entry| !entry.details().key.is_empty())
    }

    /// Whether the node takes any children: `Ext` and everything in it.
    pub fn is_open(&self) -> bool {
        self.has(flag::OPEN)
    }

    /// Whether the standard's tree has this node beside the profiles or groups, not in each.
    pub fn is_shared(&self) -> bool {
        self.has(flag::SHARED)
    }

    /// Whether the standard gives the node the status Optional.
    pub fn is_optional(&self) -> bool {
        self.has(flag::OPTIONAL)
    }

    /// Whether the node must be there when its parent is.
    pub fn is_required(&self) -> bool {
        self.occurrence() == Occurrence::One && !self.has(flag::OPTIONAL | flag::REMOVED)
    }

    /// Whether the standard's minimum access types include Replace.
    pub fn is_replaceable(&self) -> bool {
        self.has(flag::REPLACE)
    }

    /// Whether only older releases have the node.
    pub fn is_removed(&self) -> bool {
        self.has(flag::REMOVED)
    }

    /// Whether this is a field of DF_ProSe that the MO lacks. Its [clause](Self::clause) is of
    /// TS 31.102.
    pub fn is_card_only(&self) -> bool {
        self.has(flag::CARD)
    }

    /// Whether this is a field of the group document that the MO lacks. Its
    /// [clause](Self::clause) is of TS 24.481.
    pub fn is_document_only(&self) -> bool {
        self.treatment() == Treatment::Document
    }

    /// Whether empty text in this leaf says that there is no such value, as a missing TLV does on
    /// the card.
    pub fn is_none_if_empty(&self) -> bool {
        self.treatment() == Treatment::NoneIfEmpty
    }

    pub(crate) fn treatment(&self) -> Treatment {
        self.details().treatment
    }

    /// Whether a list entry that has this leaf is a refusal, and not a grant.
    pub fn denies(&self) -> bool {
        self.has(flag::DENIES)
    }

    /// Whether the value is a key or password.
    pub fn is_secret(&self) -> bool {
        self.has(flag::SECRET)
    }

    /// Whether only one of a user's profiles may have this leaf.
    pub fn is_exclusive(&self) -> bool {
        self.has(flag::EXCLUSIVE)
    }

    /// Whether this is a list of users who are permitted something.
    pub fn lists_permitted_users(&self) -> bool {
        self.has(flag::PERMITS)
    }

    /// The leaf that identifies an entry of this `<x>`.
    pub fn key_leaf(&'static self) -> Option<&'static NodeDef> {
        self.details().key.first().map(|path| self.descendant(path))
    }

    /// The child leaves that say whom or what this node stands for, the most telling first.
    pub fn naming_leaves(&'static self) -> impl Iterator<Item = &'static NodeDef> {
        rare!(self, Names).iter().map(|path| self.descendant(path))
    }

    /// Whether `name` is this node's name or an older spelling, in any letter case.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        let same = |known: &&str| known.eq_ignore_ascii_case(name);
        !self.is_entry() && (self.name.is(name) || rare!(self, Aliases).iter().any(same))
    }

    /// The paths to the key leaves. Those of a root are the object's ID and its index.
    pub(crate) fn key_paths(&self) -> &'static [&'static [u8]] {
        self.details().key
    }

    /// The path to a descendant that an older release had as a child called `name`.
    pub(crate) fn shortcut(&'static self, name: &str) -> Option<&'static [u8]> {
        rare!(self, Shortcuts).iter().copied().find(|path| self.descendant(path).is_called(name))
    }

    /// Where today's tree has what this removed node held.
    pub(crate) fn successor(&self) -> Option<&'static str> {
        Some(rare!(self, Successor)).filter(|path| !path.is_empty())
    }

    /// Whether the standard prints this node as a child of the leaf beside it.
    pub(crate) fn is_misprinted(&self) -> bool {
        self.has(flag::MISPRINTED)
    }

    /// Whether this text leaf is printed as `int`, and so takes a number too.
    pub(crate) fn takes_int(&self) -> bool {
        self.has(flag::OR_INT)
    }

    pub(crate) fn descendant(&'static self, path: &[u8]) -> &'static NodeDef {
        path.iter().fold(self, |def, &index| &def.children()[usize::from(index)])
    }

    pub(crate) fn suggest(&self, name: &str) -> Suggestion {
        Suggestion::among(name, self.children().iter().filter(|c| !c.is_entry()).map(NodeDef::name))
    }

    fn details(&self) -> &'static Details {
        &DETAILS[usize::from(self.details)]
    }

    fn has(&self, flags: u16) -> bool {
        self.flags & flags != 0
    }
}

impl fmt::Debug for NodeDef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name(), self.clause())
    }
}

/// The OMA DM format of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An interior node.
    Node,
    /// Text.
    Chr,
    /// An integer, here of 64 bits.
    Int,
    /// True or false.
    Bool,
    /// Bytes.
    Bin,
    /// A leaf that says something by being there.
    Null,
    /// A vendor node inside `Ext`, which may be any of the others.
    Any,
}

impl Format {
    /// The name in OMA DM, such as `chr`.
    pub fn name(self) -> &'static str {
        match self {
            Format::Node => "node",
            Format::Chr => "chr",
            Format::Int => "int",
            Format::Bool => "bool",
            Format::Bin => "bin",
            Format::Null => "null",
            Format::Any => "any",
        }
    }
}

/// How often a node occurs, in the terms of OMA DM. `Debug` prints the standard's word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Occurrence {
    /// Exactly once.
    One,
    /// At most once.
    ZeroOrOne,
    /// At least once.
    OneOrMore,
    /// Any number of times.
    ZeroOrMore,
    /// Three to fifteen times: the corners of a polygon.
    OneOrN,
}

/// The values that a leaf allows, within its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// The standard sets no limit.
    Any,
    /// A number in one of these inclusive ranges.
    Ranges(&'static [(i64, i64)]),
    /// One of these words.
    Words(&'static [&'static str]),
    /// Text that should have this form. Other text is kept, with a warning.
    Syntax(Syntax),
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = |i| if i == 0 { "" } else { " or " };
        match self {
            Values::Any => Ok(()),
            Values::Syntax(syntax) => f.write_str(syntax.description()),
            Values::Words(words) => words
                .iter()
                .enumerate()
                .try_for_each(|(i, word)| write!(f, "{}{word}", separator(i))),
            Values::Ranges(ranges) => ranges.iter().enumerate().try_for_each(|(i, range)| {
                f.write_str(separator(i))?;
                match *range {
                    (low, i64::MAX) => write!(f, "{low} or more"),
                    (low, high) if low == high => write!(f, "{low}"),
                    (low, high) => write!(f, "{low}-{high}"),
                }
            }),
        }
    }
}

/// What few nodes have, kept apart so that the rest share the first, which is empty.
pub(super) struct Details {
    pub(super) values: Values,
    pub(super) unit: Name,
    pub(super) treatment: Treatment,
    pub(super) key: &'static [&'static [u8]],
    pub(super) rare: &'static [Rare],
}

/// One thing that fewer still have.
pub(super) enum Rare {
    Default(&'static str),
    Absent(&'static [&'static str]),
    Names(&'static [&'static [u8]]),
    Aliases(&'static [&'static str]),
    Shortcuts(&'static [&'static [u8]]),
    Successor(&'static str),
}

/// The rarest roles of `catalogue/README.md`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(dead_code, reason = "a build with fewer families has fewer of them")]
pub(crate) enum Treatment {
    Usual,
    Document,
    NoneIfEmpty,
    Rule,
    Whole,
}

impl Details {
    pub(super) const NONE: Details = Details {
        values: Values::Any,
        unit: Name::at(0, 0),
        treatment: Treatment::Usual,
        key: &[],
        rare: &[],
    };
}

pub(super) mod flag {
    pub(crate) const fn occurs(occurrence: super::Occurrence) -> u16 {
        (occurrence as u16) << 13
    }
    pub(crate) const ENTRY: u16 = 1;
    pub(crate) const OPEN: u16 = 1 << 1;
    pub(crate) const SHARED: u16 = 1 << 2;
    pub(crate) const OPTIONAL: u16 = 1 << 3;
    pub(crate) const REPLACE: u16 = 1 << 4;
    pub(crate) const REMOVED: u16 = 1 << 5;
    pub(crate) const SECRET: u16 = 1 << 6;
    pub(crate) const EXCLUSIVE: u16 = 1 << 7;
    pub(crate) const PERMITS: u16 = 1 << 8;
    pub(crate) const MISPRINTED: u16 = 1 << 9;
    pub(crate) const OR_INT: u16 = 1 << 10;
    pub(crate) const CARD: u16 = 1 << 11;
    pub(crate) const DENIES: u16 = 1 << 12;
}

static VENDOR: NodeDef = NodeDef {
    name: Name::at(0, 0),
    #[cfg(feature = "clauses")]
    clause: "",
    index: 0,
    format: Format::Any,
    flags: flag::occurs(Occurrence::ZeroOrMore) | flag::OPEN | flag::OPTIONAL | flag::REPLACE,
    details: 0,
    first_child: 0,
    child_count: 0,
};
