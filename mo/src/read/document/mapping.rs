//! Which element of a document fills which node, as static tables built from `catalogue/xml/`.

use super::convert::Conversion;
use crate::Mo;

/// How one type of document maps to its MO.
pub(super) struct Mapping {
    /// Without a name if the MO has no document.
    pub(super) root: Element,
    /// The elements that the standard defines and the MO has no leaf for, joined by spaces.
    pub(super) unmapped: &'static str,
}

/// An element, or an attribute if its name starts with `@`. `anyExt` is not in the tables.
pub(super) struct Element {
    pub(super) name: &'static str,
    pub(super) actions: &'static [Action],
    pub(super) children: &'static [Element],
}

/// What an element means.
pub(super) enum Action {
    /// One more object: the `list-service` of a group document.
    Object,
    /// This list is stated, even if it has no entries.
    List(Target),
    /// An entry of this list, which is the innermost scope until the element ends.
    Entry(Target, Pairing),
    /// The value of this leaf.
    Leaf(Target, Conversion, Take),
    /// The value of `leaf` in those entries that lack it, of the list `up` elements above.
    Fallback { up: u8, leaf: &'static [u8] },
    /// A rule of RFC 4745.
    Rule,
    /// Whom that rule is for.
    Conditions,
}

/// A node of the MO, as catalogue indices from the object (scope 0) or from an open entry.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) scope: u8,
    pub(super) path: &'static [u8],
}

/// How two kinds of sibling elements share the entries of one list.
#[derive(Clone, Copy)]
pub(super) enum Pairing {
    None,
    /// The nth of one kind goes with the nth of the other.
    Position(Twin),
    /// Those with equal `index` attributes go together.
    Index(Twin),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Twin {
    First,
    Second,
}

/// What to do when the element comes more than once.
#[derive(Clone, Copy)]
pub(super) enum Take {
    /// Use the first, and warn if another differs.
    One,
    /// Use the first: the document has a list where the MO has one value.
    First,
    /// Any rule for the user may grant it.
    Grant,
    /// The text is a list, with an entry for each item.
    Split,
}

impl Mapping {
    pub(super) fn of(mo: Mo) -> &'static Mapping {
        &DOCUMENTS[mo as usize]
    }

    pub(super) fn is_unmapped(&self, name: &str) -> bool {
        self.unmapped.split(' ').any(|known| known.eq_ignore_ascii_case(name))
    }
}

impl Element {
    pub(super) fn child(&self, name: &str) -> Option<&'static Element> {
        self.children.iter().find(|child| child.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&'static Element> {
        let is_it = |known: &str| {
            known.strip_prefix('@').is_some_and(|known| known.eq_ignore_ascii_case(name))
        };
        self.children.iter().find(|child| is_it(child.name))
    }

    pub(super) fn holds_value(&self) -> bool {
        self.actions
            .iter()
            .any(|action| matches!(action, Action::Leaf(..) | Action::Fallback { .. }))
    }
}

include!(concat!(env!("OUT_DIR"), "/documents.rs"));
