//! Where a document has each node, as static tables built from `catalogue/`.

use crate::Mo;
use crate::read::document::convert::Conversion;

pub(super) struct Layout {
    /// Empty if the MO has no document.
    pub(super) root: &'static str,
    pub(super) namespace: &'static str,
    pub(super) places: &'static [Place],
    /// The rows of `children.tsv`.
    pub(super) children: &'static [(&'static [&'static str], &'static [&'static str])],
}

/// A leaf or a list. Its paths start at the object, or around the elements of a list entry.
pub(super) struct Place {
    /// Catalogue indices.
    pub(super) node: &'static [u8],
    /// Where it is written, and then where else it is read.
    pub(super) paths: &'static [&'static str],
    /// Each member of a group has the value.
    pub(super) is_repeated: bool,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    Leaf(Conversion),
    /// A list in one string.
    Split,
    /// An element for each entry, or one of its `twin`, or both.
    List {
        twin: Option<&'static str>,
        places: &'static [Place],
        /// The path of a value for all entries that lack this leaf.
        fallbacks: &'static [(&'static str, &'static [u8])],
    },
}

impl Layout {
    pub(super) fn of(mo: Mo) -> &'static Layout {
        &LAYOUTS[mo as usize]
    }
}

/// Each node that a document has, with the name of each element or attribute that may hold it.
#[cfg(feature = "clauses")]
pub(crate) fn elements(mo: Mo) -> alloc::vec::Vec<(&'static crate::NodeDef, &'static str)> {
    let mut all = alloc::vec::Vec::new();
    let mut levels = alloc::vec![(mo.root(), Layout::of(mo).places)];
    while let Some((parent, places)) = levels.pop() {
        for place in places {
            let def = parent.descendant(place.node);
            let last = |path: &&'static str| path.rsplit(['/', ':', '@']).next();
            all.extend(place.paths.iter().filter_map(last).map(|name| (def, name)));
            if let (Kind::List { places, .. }, Some(entry)) = (&place.kind, def.entry()) {
                levels.push((entry, places));
            }
        }
    }
    all
}

include!(concat!(env!("OUT_DIR"), "/layouts.rs"));
