//! Which element of a document fills which node, as static tables built from `catalogue/xml/`.

use super::convert::Conversion;
use super::element_name::ElementName;
use crate::Mo;

/// How one type of document maps to its MO.
pub(super) struct Mapping {
    /// Without a name if the MO has no document.
    pub(super) root: Element,
    /// The elements that the standard defines and the MO has no leaf for.
    pub(super) unmapped: &'static [ElementName],
}

/// An element, or an attribute if its name starts with `@`. `anyExt` is not in the tables.
pub(super) struct Element {
    name: ElementName,
    actions: Span,
    children: Span,
}

/// A start and a length in `PATHS`, `ACTIONS` or `ELEMENTS`.
#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(super) struct Span(u16, u8);

impl Span {
    /// The catalogue indices that it stands for.
    pub(super) fn indices(self) -> &'static [u8] {
        &PATHS[self.range()]
    }
    fn range(self) -> core::ops::Range<usize> {
        self.0.into()..usize::from(self.0) + usize::from(self.1)
    }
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
    Fallback { up: u8, leaf: Span },
    /// A rule of RFC 4745.
    Rule,
    /// Whom that rule is for.
    Conditions,
}

/// A node of the MO, as catalogue indices from the object (scope 0) or from an open entry.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) scope: u8,
    pub(super) path: Span,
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
        self.unmapped.iter().any(|known| known.is(name))
    }
}

impl Element {
    pub(super) fn name(&self) -> ElementName {
        self.name
    }

    pub(super) fn actions(&self) -> &'static [Action] {
        &ACTIONS[self.actions.range()]
    }

    pub(super) fn children(&self) -> &'static [Element] {
        &ELEMENTS[self.children.range()]
    }
    pub(super) fn child(&self, name: &str) -> Option<&'static Element> {
        self.children().iter().find(|child| child.name.is(name))
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&'static Element> {
        self.children().iter().find(|child| child.name.is_attribute(name))
    }

    pub(super) fn holds_value(&self) -> bool {
        self.actions()
            .iter()
            .any(|action| matches!(action, Action::Leaf(..) | Action::Fallback { .. }))
    }
}

include!(concat!(env!("OUT_DIR"), "/documents.rs"));
