//! Moves the values of nodes that TS 24.483 has removed to their successors.
//!
//! Up to Release 17 a profile has lists of servers that run parallel to its list of groups. They
//! must be tied to their groups before the merge, which puts the groups in another order.

use alloc::vec::Vec;

use super::{Builder, Handle, State};
use crate::Code;
use crate::read::find_last;

impl Builder {
    pub(super) fn migrate(&mut self) {
        // For each removed list, whether all of it found a place.
        let mut lists: Vec<(Handle, bool)> = Vec::new();
        let mut last = Builder::ROOT;
        for node in self.handles() {
            let Some(successor) = self[node].def.successor() else { continue };
            if !self.has_room(0) {
                return;
            }
            self.offset = self[node].offset;
            let Some(entry) = self.lineage(node).find(|&above| self[above].def.is_entry()) else {
                continue;
            };
            let is_placed = match self[entry].def.successor() {
                Some(_) if node != entry => continue,
                Some(_) => self.append(entry, successor),
                None => self.place(node, successor, &mut last),
            };
            match lists.iter_mut().rfind(|(list, _)| *list == self[entry].parent) {
                Some((_, is_whole)) => *is_whole &= is_placed.is_some(),
                None => lists.push((self[entry].parent, is_placed.is_some())),
            }
        }
        for (list, is_placed) in lists {
            self.offset = self[list].offset;
            if is_placed {
                self.report(
                    list,
                    Code::Migrated,
                    "a list of an older release; its values are under today's names".into(),
                );
                self[list].state = State::Gone;
            } else {
                let message = "a list of an older release, kept as it is: not all of it has a \
                    free place today";
                self.report(list, Code::RemovedNode, message.into());
            }
        }
    }

    /// Copies a leaf to `successor`, whose `<x>` stand for the positions on the leaf's own path.
    fn place(&mut self, leaf: Handle, successor: &str, last: &mut Handle) -> Option<()> {
        let Some(value) = self.value(leaf).cloned() else { return Some(()) };
        let entries = self.lineage(leaf).filter(|&above| self[above].def.is_entry());
        let mut positions: Vec<_> = entries.map(|entry| self[entry].position).collect();
        let (to_entry, in_entry) = successor.split_at(find_last(successor, "<x>/")?);
        let in_entry = &in_entry["<x>/".len()..];

        let mut node = self.owner(leaf);
        for name in to_entry.split('/') {
            node = match self[node].def.child(name) {
                Some(def) => self.find(node, def)?,
                None => self.nth_child(node, positions.pop()?, last)?,
            };
        }
        if matches!(self[node].state, State::Gone) {
            return None;
        }
        let target = self.descend_by_name(node, in_entry)?;
        if self.value(target).is_none() {
            self[target].state = State::Stated(value.clone());
        }
        (self.value(target) == Some(&value)).then_some(())
    }

    /// Lists are gone through in order, so the search goes on from the `last` child that was found.
    fn nth_child(&self, parent: Handle, position: u32, last: &mut Handle) -> Option<Handle> {
        let is_on_the_way = *last != Builder::ROOT
            && self[*last].parent == parent
            && self[*last].position <= position;
        *last = self
            .siblings(if is_on_the_way { *last } else { self.first_child(parent) })
            .find(|&child| self[child].position == position)?;
        Some(*last)
    }

    /// Copies an entry to the end of the list whose `<x>` is `successor`.
    fn append(&mut self, entry: Handle, successor: &str) -> Option<()> {
        let list = self.descend_by_name(self.owner(entry), successor.strip_suffix("/<x>")?)?;
        let copy = self.add(list, self[list].def.entry()?);
        self.copy(entry, copy)
    }

    fn copy(&mut self, from: Handle, to: Handle) -> Option<()> {
        let count = self.child_count(from) as usize;
        self.has_room(4 * count * size_of::<Handle>()).then_some(())?;
        self[to].state = core::mem::replace(&mut self[from].state, State::Open);
        self.children(from).collect::<Vec<_>>().into_iter().try_for_each(|child| {
            let copy = self.descend_by_name(to, self[child].def.name())?;
            self.copy(child, copy)
        })
    }

    fn descend_by_name(&mut self, from: Handle, path: &str) -> Option<Handle> {
        path.split('/').try_fold(from, |node, name| {
            let index = self[node].def.child(name)?.index();
            Some(self.descend(node, &[index as u8]))
        })
    }
}
