//! Paths: node names joined by `/`, with a position or `[KEY]` for a list entry.

use alloc::string::String;

use super::{Name, Node};
use crate::suggest::Suggestion;
use crate::{NodeDef, Value};

impl<L: AsRef<Value>> Node<L> {
    /// The node at `path` below this one.
    ///
    /// A list entry is its position from 1, or its key in square brackets:
    /// `OnNetwork/MCPTTGroupList/[sip:fire@example.org]/Entry/DisplayName`.
    pub fn find(&self, path: &str) -> Option<&Node<L>> {
        self.find_with(path, |_, _| None)
    }

    /// The same, with `lookup` asked first for the position from 0 of a key in a list. Where it
    /// gives `None`, the list is searched.
    pub fn find_with(
        &self,
        path: &str,
        lookup: impl Fn(&Node<L>, &str) -> Option<usize>,
    ) -> Option<&Node<L>> {
        segments(path).try_fold(self, |node, segment| {
            match key_in(segment).and_then(|key| lookup(node, key)) {
                Some(position) => node.entries().get(position),
                None => Some(&node.children()[node.position(segment)?]),
            }
        })
    }

    /// The path to the same node with today's names, and positions in place of keys.
    pub fn locate(&self, path: &str) -> Option<String> {
        let (mut node, mut located) = (self, String::new());
        for segment in segments(path) {
            let index = node.position(segment)?;
            let named = node.children().len() - node.entries().len();
            node = &node.children()[index];
            if !located.is_empty() {
                located.push('/');
            }
            match index.checked_sub(named) {
                Some(entry) => located.push_str(&Name::Number(entry as u32 + 1).text(node.def)),
                None => located.push_str(&node.name()),
            }
        }
        Some(located)
    }

    /// Which of the children `segment` selects.
    pub(crate) fn position(&self, segment: &str) -> Option<usize> {
        let children = self.children();
        if self.def.is_open() {
            return children.iter().position(|child| child.name() == segment);
        }
        let entries = self.entries();
        let named = children.len() - entries.len();
        let entry = match key_in(segment) {
            Some(key) => {
                let def = self.def.entry()?.key_leaf()?;
                entries
                    .iter()
                    .position(|entry| entry.key().is_some_and(|k| def.same_text(&k.text(), key)))
            }
            None if segment.starts_with(|c: char| c.is_ascii_digit()) => {
                segment.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < entries.len())
            }
            // Most paths are spelt as the catalogue has them, which is quicker to compare.
            None => {
                let named = &children[..named];
                return named
                    .iter()
                    .position(|child| child.def.name() == segment)
                    .or_else(|| named.iter().position(|child| child.def.is_called(segment)));
            }
        };
        entry.map(|index| named + index)
    }
}

impl NodeDef {
    /// The definition of the node at `path` below this one. Any entry may also be written `<x>`.
    pub fn at(&'static self, path: &str) -> Result<&'static NodeDef, PathError> {
        segments(path).try_fold(self, |def, segment| def.checked_step(segment))
    }

    pub(crate) fn checked_step(
        &'static self,
        segment: &str,
    ) -> Result<&'static NodeDef, PathError> {
        let next = self.step(segment).ok_or_else(|| {
            PathError(Problem::Unknown {
                parent: Parent(self.name()),
                name: segment.into(),
                suggestion: self.suggest(segment),
            })
        })?;
        let is_position = segment == "<x>" || segment.parse::<u32>().is_ok_and(|n| n > 0);
        match key_in(segment) {
            _ if !next.is_entry() || is_position => Ok(next),
            Some(_) if self.is_keyed_list() => Ok(next),
            Some(_) => Err(PathError(Problem::NoKey { list: self.name() })),
            None => Err(PathError(Problem::NotAnEntry { list: self.name(), name: segment.into() })),
        }
    }
}

/// A path that no object of the MO can have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct PathError(Problem);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
enum Problem {
    #[error("{parent} has no node `{name}`{suggestion}")]
    Unknown { parent: Parent, name: String, suggestion: Suggestion },
    #[error("{list} is a list, so a position from 1 or [KEY] must follow it, not `{name}`")]
    NotAnEntry { list: &'static str, name: String },
    #[error("the entries of {list} have no key; give a position from 1")]
    NoKey { list: &'static str },
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Parent(&'static str);

impl core::fmt::Display for Parent {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self.0 {
            "" => "the MO",
            "<x>" => "the entry",
            name => name,
        })
    }
}

/// Splits a path at each `/` that is not inside a `[KEY]`, skipping empty segments and `.`.
pub(crate) fn segments(mut path: &str) -> impl Iterator<Item = &str> {
    let all = core::iter::from_fn(move || {
        let end = match path.as_bytes().first()? {
            b'[' => path.as_bytes().windows(2).position(|pair| pair == b"]/").map(|end| end + 1),
            _ => path.bytes().position(|byte| byte == b'/'),
        };
        let (segment, rest) = end.map_or((path, ""), |end| (&path[..end], &path[end + 1..]));
        path = rest;
        Some(segment)
    });
    all.filter(|segment| !matches!(*segment, "" | "."))
}

pub(crate) fn key_in(segment: &str) -> Option<&str> {
    segment.strip_prefix('[')?.strip_suffix(']')
}
