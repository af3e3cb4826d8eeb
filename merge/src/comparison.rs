//! What differs between the values that two sets of objects state.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use simfirst_mo::{Identity, Mo, Node, NodeDef, Object, Room, Value};

use crate::entries::{Pairs, both, pair_by_name, pair_loosely, pair_up};
use crate::layers::flatten;
use crate::pairing::{self, Pool};
use crate::unlimited;

/// A value that only one side states, or that the two state differently.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// Its MO.
    pub mo: Mo,
    /// Its object.
    pub identity: Identity,
    /// Its path, with `[KEY]` for each entry that has a key.
    pub path: String,
    /// Its leaf, or a list that one side states as empty and the other does not state.
    pub def: &'static NodeDef,
    /// What the first side states. For an empty list that is [`Value::Present`].
    pub old: Option<Value>,
    /// What the second side states.
    pub new: Option<Value>,
}

/// Compares what two sides state, without defaults. Objects and list entries go together as in a
/// merge, so their order is no difference, except in a list that has no key.
pub fn compare(old: &[Object], new: &[Object]) -> Vec<Change> {
    let (mut changes, room) = (Vec::new(), Room::UNLIMITED);
    for &mo in Mo::ALL {
        let objects = [old, new].map(|objects| with_users_stated(mo, objects));
        let pairs = unlimited(pairing::pair(mo, &objects, &mut Vec::new(), room));
        let mut pool = unlimited(Pool::new(objects, &pairs, room));
        for pair in &pairs {
            let identity = &pair.identity;
            let sides = [0, 1].map(|side| {
                let mut layers = unlimited(pool.take(pair, side, room));
                unlimited(flatten(&mut layers, side, identity, &mut Vec::new(), room))
            });
            let roots = sides.each_ref().map(|side| side.as_ref().map(|flat| &flat.root));
            Walk { mo, identity, changes: &mut changes }.node("", roots);
        }
    }
    changes
}

/// A document may name its user only in an attribute, which other formats have as a leaf.
fn with_users_stated(mo: Mo, objects: &[Object]) -> Vec<Object> {
    let mut objects: Vec<_> = objects.iter().filter(|object| object.mo() == mo).cloned().collect();
    objects.iter_mut().for_each(|object| object.state_user_of(&object.identity()));
    objects
}

struct Walk<'a> {
    mo: Mo,
    identity: &'a Identity,
    changes: &'a mut Vec<Change>,
}

impl Walk<'_> {
    fn node(&mut self, path: &str, sides: [Option<&Node>; 2]) {
        let Some(def) = sides[0].or(sides[1]).map(Node::def) else { return };
        // A list without a key is one value, and an empty one takes the place of the other side's.
        let is_lone_list = def.entry().is_some() && !def.is_keyed_list() && sides.contains(&None);
        let [old, new] = sides.map(|side| match side? {
            list if is_lone_list && list.children().is_empty() => Some(&Value::Present),
            node => node.leaf(),
        });
        let is_same = old.zip(new).map_or(old == new, |(old, new)| def.same(old, new));
        if !is_same {
            let (mo, identity, path) = (self.mo, self.identity.clone(), path.into());
            let (old, new) = (old.cloned(), new.cloned());
            self.changes.push(Change { mo, identity, path, def, old, new });
        }

        let slash = if path.is_empty() { "" } else { "/" };
        let named = sides.map(|side| {
            side.map_or(&[][..], |node| {
                &node.children()[..node.children().len() - node.entries().len()]
            })
        });
        for pair in unlimited(pair_by_name(named, Room::UNLIMITED)) {
            let pair = both(named, pair);
            let name = pair[0].or(pair[1]).map(Node::name).unwrap_or_default();
            self.node(&format!("{path}{slash}{name}"), pair);
        }
        let entries = sides.map(|side| side.map_or(&[][..], Node::entries));
        for (pair, position) in pair_entries(def, entries).into_iter().zip(1_usize..) {
            let pair = both(entries, pair);
            let key = pair[0].or(pair[1]).and_then(Node::key);
            let name = key.map_or(position.to_string(), |key| format!("[{key}]"));
            self.node(&format!("{path}{slash}{name}"), pair);
        }
    }
}

/// Entries that have no key go together in their order.
fn pair_entries(list: &'static NodeDef, entries: [&[Node]; 2]) -> Pairs {
    let leaf = list.entry().and_then(NodeDef::key_leaf);
    let key = |side: usize, position: usize| {
        let key = leaf.zip(entries[side][position].key());
        Some(key.map(|(leaf, key)| leaf.canonical(key)).unwrap_or_default())
    };
    let mut pairs = unlimited(pair_up(entries.map(<[Node]>::len), &key, Room::UNLIMITED)).pairs;
    leaf.into_iter().for_each(|leaf| pair_loosely(&mut pairs, entries, leaf));
    pairs
}
