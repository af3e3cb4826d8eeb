//! Asking before memory is taken, since a failed allocation cannot be survived.

use crate::{Node, Value};

/// How many copies of one text the work on it may need at a time, as for a message that quotes it.
const COPIES: usize = 8;

/// Says whether there is memory for the next step of some work. By default there always is.
///
/// Work that is refused ends with [`NoMemory`], and frees what it has taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Room {
    has: Option<fn(usize) -> bool>,
    /// What the longest text of this work may need.
    for_text: usize,
}

impl Room {
    /// Never refuses.
    pub const UNLIMITED: Room = Room { has: None, for_text: 0 };

    /// `has` is asked whether so many more bytes can be allocated.
    ///
    /// It must keep a reserve for what is allocated before it is asked again: 1,024 machine words
    /// for small things, and four times the largest block that has come of doubling, for lists
    /// that grow.
    pub const fn new(has: fn(usize) -> bool) -> Room {
        Room { has: Some(has), for_text: 0 }
    }

    /// What it leaves for the work on the longest text.
    pub fn bytes_for_text(self) -> usize {
        self.for_text
    }

    pub(crate) fn is_limited(self) -> bool {
        self.has.is_some()
    }

    /// Fails unless `bytes` more can be allocated.
    #[inline]
    pub fn check(self, bytes: usize) -> Result<(), NoMemory> {
        match self.has {
            Some(has) if !has(bytes.saturating_add(self.for_text)) => Err(NoMemory),
            _ => Ok(()),
        }
    }

    /// Fails unless a list of `count` items can be allocated.
    pub fn check_list<T>(self, count: usize) -> Result<(), NoMemory> {
        self.check(count.saturating_mul(size_of::<T>()))
    }

    /// Fails unless a copy of a tree can be allocated.
    pub fn check_copy<L: AsRef<Value>>(self, tree: &Node<L>) -> Result<(), NoMemory> {
        if self.is_limited() { self.check(bytes_of(tree)) } else { Ok(()) }
    }

    /// The same room, which from now on also leaves enough to work on a text of this length.
    #[must_use]
    pub fn with_text(self, len: usize) -> Room {
        Room { for_text: self.for_text.max(len.saturating_mul(COPIES)), ..self }
    }

    /// The same for every value and path of a tree.
    #[must_use]
    pub fn with_texts_of<L: AsRef<Value>>(self, tree: &Node<L>) -> Room {
        if self.is_limited() { self.with_text(longest_text(tree)) } else { self }
    }
}

/// The memory for some work was [refused](Room).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is not enough memory")]
pub struct NoMemory;

/// A leaf counts twice, since a resolved one may also hold the value that it overrode.
fn bytes_of<L: AsRef<Value>>(node: &Node<L>) -> usize {
    let leaf = node.leaf().map_or(0, |leaf| size_of::<Value>() + 2 * leaf.as_ref().len());
    let below: usize = node.children().iter().map(bytes_of).sum();
    size_of::<Node<L>>() + node.label.bytes() + leaf + below
}

/// The names on the way down count too, since a path has them all.
fn longest_text<L: AsRef<Value>>(node: &Node<L>) -> usize {
    let own = node.leaf().map_or(0, |leaf| leaf.as_ref().len());
    node.label.bytes() + node.children().iter().map(longest_text).fold(own, usize::max)
}
