//! What differs between two results.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use simfirst_mo::{Identity, Mo, NoMemory, Node, NodeDef, Room};

use crate::entries::{both, pair_up};
use crate::{Parameter, Resolution, Resolved, unlimited};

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

/// A [`Difference`] that borrows from the two results.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DifferenceRef<'a> {
    /// Its object: the new one, unless the parameter went.
    pub object: &'a Resolved,
    /// Its path, with `[KEY]` for each entry that has a key.
    pub path: &'a str,
    /// Its leaf as it was.
    pub old: Option<&'a Node<Parameter>>,
    /// Its leaf as it is.
    pub new: Option<&'a Node<Parameter>>,
}

/// Compares two results; `None` stands for one with nothing in it. Objects go together by identity
/// and entries by key, so a mere change of order is no difference.
pub fn differences(old: Option<&Resolution>, new: Option<&Resolution>) -> Vec<Difference> {
    let mut all = Vec::new();
    unlimited(for_each_difference(old, new, Room::UNLIMITED, &mut |found| {
        all.extend(found.new.or(found.old).map(|leaf| Difference {
            mo: found.object.mo,
            identity: found.object.identity.clone(),
            path: found.path.into(),
            def: leaf.def(),
            old: found.old.and_then(Node::leaf).cloned(),
            new: found.new.and_then(Node::leaf).cloned(),
        }));
    }));
    all
}

/// Calls `visit` with each of the [`differences`], and keeps none. Those that went come last.
pub fn for_each_difference(
    old: Option<&Resolution>,
    new: Option<&Resolution>,
    room: Room,
    visit: &mut dyn FnMut(DifferenceRef<'_>),
) -> Result<(), NoMemory> {
    let [old, new] = [old, new].map(|side| side.map_or(&[][..], |side| &side.objects));
    let room = old.iter().chain(new).fold(room, |room, object| object.room_for_texts(room));
    for (sides, is_from_old) in [([new, old], false), ([old, new], true)] {
        let name = |side: usize, position: usize| {
            let Resolved { mo, identity, .. } = &sides[side][position];
            let index = identity.index().map(|index| index.to_string()).unwrap_or_default();
            Some(format!("{mo} {index} {}", identity.subject().unwrap_or(" ")).into())
        };
        for pair in pair_up(sides.map(<[_]>::len), &name, room)?.pairs {
            if let [Some(object), other] = both(sides, pair) {
                let mut walk = Walk { object, is_from_old, path: String::new(), room, visit };
                walk.node(&object.root, other.map(Resolved::root))?;
            }
        }
    }
    Ok(())
}

/// Goes through one result's object, beside the other result's.
struct Walk<'a> {
    object: &'a Resolved,
    /// From the old result, only what went is looked for.
    is_from_old: bool,
    path: String,
    room: Room,
    visit: &'a mut dyn FnMut(DifferenceRef<'_>),
}

impl Walk<'_> {
    fn node(
        &mut self,
        node: &Node<Parameter>,
        other: Option<&Node<Parameter>>,
    ) -> Result<(), NoMemory> {
        if node.leaf().is_some() {
            self.leaf(node, other.filter(|other| other.leaf().is_some()));
            return Ok(());
        }
        let parents = [Some(node), other];
        let children = parents.map(|parent| parent.map_or(&[][..], Node::children));
        let named = parents.map(|it| it.map_or(0, |it| it.children().len() - it.entries().len()));
        let name = |side: usize, at: usize| Some(segment(&children[side][at], at, named[side]));
        for pair in pair_up(children.map(<[_]>::len), &name, self.room)?.pairs {
            let (Some(position), [Some(child), other]) = (pair[0], both(children, pair)) else {
                break;
            };
            let len = self.path.len();
            self.path += if len == 0 { "" } else { "/" };
            self.path += &segment(child, position, named[0]);
            self.node(child, other)?;
            self.path.truncate(len);
        }
        Ok(())
    }

    #[inline(never)]
    fn leaf(&mut self, node: &Node<Parameter>, other: Option<&Node<Parameter>>) {
        let (object, path) = (self.object, self.path.as_str());
        let is_same = node
            .leaf()
            .zip(other.and_then(Node::leaf))
            .is_some_and(|(one, other)| one.value == other.value && one.source == other.source);
        if !self.is_from_old && !is_same {
            (self.visit)(DifferenceRef { object, path, old: other, new: Some(node) });
        } else if self.is_from_old && other.is_none() {
            (self.visit)(DifferenceRef { object, path, old: Some(node), new: None });
        }
    }
}

/// What a path calls the child at `position`, among siblings of which `named` are not entries.
fn segment(child: &Node<Parameter>, position: usize, named: usize) -> Cow<'_, str> {
    let Some(entry) = position.checked_sub(named) else { return child.name() };
    child.key().map_or_else(|| (entry + 1).to_string(), |key| format!("[{key}]")).into()
}
