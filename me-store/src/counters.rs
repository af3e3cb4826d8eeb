//! The group counters of ProSe, which a rollback must not take back.

use std::collections::HashSet;

use simfirst_mo::{Content, Mo, Tree};

use crate::change::leaf;
use crate::place::Address;

const COUNTERS: &str = "GroupCounters";

/// The last count of each group, gathered on the way back through the revisions.
#[derive(Default)]
pub(crate) struct NewestCounters {
    list: Option<Tree>,
    /// Whether the revision after this one had a list.
    later_had_list: bool,
}

impl NewestCounters {
    /// A count that was removed by itself stays so, and those that went with the whole list do not.
    pub(crate) fn look_at(&mut self, root: &mut Tree) {
        let found = prose(root).and_then(|all| all.first()?.child(COUNTERS));
        let was_deleted = !std::mem::replace(&mut self.later_had_list, found.is_some());
        let Some(found) = found.filter(|_| was_deleted) else { return };
        let Some(entries) = self.list.as_mut().and_then(Tree::children_mut) else {
            self.list = Some(found.clone());
            return;
        };
        let known: HashSet<_> = entries.iter().map(group).collect();
        let names: HashSet<_> = entries.iter().map(|entry| entry.name.clone()).collect();
        let free = (1u32..).map(|number| number.to_string()).filter(|name| !names.contains(name));
        for (entry, name) in
            found.children().iter().filter(|entry| !known.contains(&group(entry))).zip(free)
        {
            entries.push(Tree::new(name, entry.content.clone()));
        }
    }

    pub(crate) fn put_in(self, root: &mut Tree) {
        let Some((instances, list)) = prose(root).zip(self.list) else { return };
        instances
            .extend(instances.is_empty().then(|| Tree::new("1", Content::Children(Vec::new()))));
        if let Some(children) = instances[0].children_mut() {
            children.retain(|child| child.name != COUNTERS);
            children.push(list);
        }
    }
}

fn group(entry: &Tree) -> Option<String> {
    Some(leaf(entry.child("Layer2GroupID")?)?.to_string().to_ascii_uppercase())
}

/// The instances of the ProSe MO.
fn prose(root: &mut Tree) -> Option<&mut Vec<Tree>> {
    Address::default().child(Mo::ProsePublicSafety.name())?.find_mut(root)?.children_mut()
}
