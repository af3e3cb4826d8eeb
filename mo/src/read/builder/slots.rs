//! Where a builder keeps its nodes, and how they are linked.
//!
//! The slots are most of the memory that reading a document takes, so they hold nothing that can be
//! worked out, or that few nodes have.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::iter::successors;

use super::Builder;
use crate::object::{Label, Name};
use crate::{NodeDef, Value};

const CHUNK: usize = 16;

/// A node in a [`Builder`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Handle(pub(super) u32);

pub(crate) struct Slot {
    pub(super) def: &'static NodeDef,
    pub(super) label: Label,
    pub(super) state: State,
    pub(super) parent: Handle,
    /// The last child. The root is nobody's child, so here it stands for none.
    last: Handle,
    /// The next sibling. After the last comes the first again.
    next: Handle,
    /// Its place among its parent's children, from 1.
    pub(super) position: u32,
    /// Where it is in the file.
    pub(super) offset: u32,
}

pub(super) enum State {
    Open,
    Stated(Value),
    /// With its text, if that is to be kept. Boxed, so that a state is no larger than a value.
    Invalid(Option<Box<Value>>),
    Gone,
}

impl Builder {
    pub(crate) const ROOT: Handle = Handle(0);

    pub(super) fn handles(&self) -> impl Iterator<Item = Handle> + use<> {
        (0..self.count).map(Handle)
    }

    /// Whether the node is the root of an object, or of the MO instance that holds several.
    pub(super) fn is_root(&self, node: Handle) -> bool {
        core::ptr::eq(self[node].def, self.mo.root())
    }

    /// `node` and the nodes above it, up to but not including the root of its object.
    pub(super) fn lineage(&self, node: Handle) -> impl Iterator<Item = Handle> {
        successors(Some(node), |&node| Some(self[node].parent))
            .take_while(|&node| !self.is_root(node))
    }

    /// The root of the object that `node` is in.
    pub(super) fn owner(&self, node: Handle) -> Handle {
        self.lineage(node).last().map_or(node, |top| self[top].parent)
    }

    pub(super) fn path(&self, node: Handle) -> String {
        let name = |slot: &Slot| match slot.label.name() {
            Name::Fixed | Name::Given(_) if slot.def.is_entry() => slot.position.to_string(),
            name => name.text(slot.def).into_owned(),
        };
        let mut names: Vec<_> = self.lineage(node).map(|node| name(&self[node])).collect();
        names.reverse();
        names.join("/")
    }

    pub(super) fn child_count(&self, parent: Handle) -> u32 {
        self[self[parent].last].position
    }

    pub(super) fn children(&self, parent: Handle) -> impl Iterator<Item = Handle> {
        self.siblings(self.first_child(parent))
    }

    /// The root, if there is none.
    pub(super) fn first_child(&self, parent: Handle) -> Handle {
        self[self[parent].last].next
    }

    /// `first` and the siblings after it.
    pub(super) fn siblings(&self, first: Handle) -> impl Iterator<Item = Handle> {
        let last = self[self[first].parent].last;
        let first = Some(first).filter(|&first| first != Builder::ROOT);
        successors(first, move |&child| (child != last).then(|| self[child].next))
    }

    /// Makes `child` the last child of `parent`.
    pub(super) fn link(&mut self, parent: Handle, child: Handle) {
        let before = core::mem::replace(&mut self[parent].last, child);
        self[child].position = self[before].position + 1;
        self[child].next = match before {
            Builder::ROOT => child,
            _ => core::mem::replace(&mut self[before].next, child),
        };
    }

    /// Gives a node these children, in this order.
    pub(super) fn relink(&mut self, parent: Handle, children: Vec<Handle>) {
        self[parent].last = Builder::ROOT;
        children.into_iter().for_each(|child| self.link(parent, child));
    }

    pub(super) fn push(&mut self, def: &'static NodeDef, parent: Handle) -> Handle {
        let slot = Slot {
            def,
            label: Label::Fixed,
            state: State::Open,
            parent,
            last: Builder::ROOT,
            next: Builder::ROOT,
            position: 0,
            offset: self.offset,
        };
        if (self.count as usize).is_multiple_of(CHUNK) {
            self.slots.push(Vec::with_capacity(CHUNK));
            self.taken.push(0);
        }
        self.slots[self.count as usize / CHUNK].push(slot);
        self.count += 1;
        Handle(self.count - 1)
    }

    /// Gives up a slot for good, and gives its next sibling.
    pub(super) fn release(&mut self, node: Handle) -> Handle {
        let (next, chunk) = (self[node].next, node.0 as usize / CHUNK);
        self.taken[chunk] += 1;
        if usize::from(self.taken[chunk]) == CHUNK {
            self.slots[chunk] = Vec::new();
        }
        next
    }
}

impl core::ops::Index<Handle> for Builder {
    type Output = Slot;

    fn index(&self, handle: Handle) -> &Slot {
        &self.slots[handle.0 as usize / CHUNK][handle.0 as usize % CHUNK]
    }
}

impl core::ops::IndexMut<Handle> for Builder {
    fn index_mut(&mut self, handle: Handle) -> &mut Slot {
        &mut self.slots[handle.0 as usize / CHUNK][handle.0 as usize % CHUNK]
    }
}
