//! What differs between two results.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Identity, Mo, NodeDef};

use crate::{Parameter, Resolution};

/// A parameter that came, went, or changed its value or its source.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// Its MO.
    pub mo: Mo,
    /// Its object.
    pub identity: Identity,
    /// Its path, with `[KEY]` for each entry that has a key.
    pub path: String,
    /// Its leaf.
    pub def: &'static NodeDef,
    /// What it was.
    pub old: Option<Parameter>,
    /// What it is.
    pub new: Option<Parameter>,
}

/// Compares two results; `None` stands for one with nothing in it. Objects go together by identity
/// and entries by key, so a mere change of order is no difference.
pub fn differences(old: Option<&Resolution>, new: Option<&Resolution>) -> Vec<Difference> {
    let mut all: Vec<Difference> = Vec::new();
    let mut places = BTreeMap::new();
    for (resolution, is_old) in [(new, false), (old, true)] {
        // Objects without identity, and repeated keys, go together in order.
        let mut seen = BTreeMap::new();
        for object in resolution.iter().flat_map(|resolution| &resolution.objects) {
            object.root.for_each_by_key(|path, node| {
                let Some(parameter) = node.leaf() else { return };
                let place = (object.mo, &object.identity, String::from(path));
                let count =
                    seen.entry(place.clone()).and_modify(|count| *count += 1).or_insert(0u32);
                let index = *places.entry((place, *count)).or_insert(all.len());
                if index == all.len() {
                    all.push(Difference {
                        mo: object.mo,
                        identity: object.identity.clone(),
                        path: path.into(),
                        def: node.def(),
                        old: None,
                        new: None,
                    });
                }
                *(if is_old { &mut all[index].old } else { &mut all[index].new }) =
                    Some(parameter.clone());
            });
        }
    }
    all.retain(|Difference { old, new, .. }| {
        old.as_ref().map(|old| (&old.value, old.source))
            != new.as_ref().map(|new| (&new.value, new.source))
    });
    all
}
