//! What is lost when objects replace others.

use alloc::collections::BTreeSet;
use alloc::string::String;

use super::Object;

impl Object {
    /// How many leaves of the `old` objects have no value at all in the `new` ones that take their
    /// place. Objects go together by identity, and list entries by key.
    pub fn values_dropped(old: &[Object], new: &[Object]) -> usize {
        let mut successors: alloc::vec::Vec<_> =
            new.iter().map(|object| Some((object.identity(), object))).collect();
        let mut dropped = 0;
        for object in old {
            let identity = object.identity();
            let is_it = |(own, _): &mut (_, _)| *own == identity;
            let successor = successors.iter_mut().find_map(|candidate| candidate.take_if(is_it));
            let kept = successor.map(|(_, object)| object.leaves()).unwrap_or_default();
            dropped += object.leaves().difference(&kept).count();
        }
        dropped
    }

    fn leaves(&self) -> BTreeSet<String> {
        let mut paths = BTreeSet::new();
        self.root.for_each_by_key(|path, node| {
            if node.leaf().is_some() {
                paths.insert(path.into());
            }
        });
        paths
    }
}
