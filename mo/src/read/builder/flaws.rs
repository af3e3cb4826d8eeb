//! Failing closed. Leaving out what is invalid or unknown must not make the rest say more than the
//! whole did: that a profile is everybody's, or that a rule holds at any speed.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Builder, Handle, State};
use crate::catalogue::Treatment;
use crate::{Code, NoMemory, NodeDef, Value, message};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flaw {
    /// The node's value.
    Invalid,
    /// A child of the node.
    Unknown,
    /// The same, with a name that is nearly that of the object's ID.
    MisspeltIdentity,
}

type Invalid = (Handle, &'static NodeDef, Option<Value>);

impl Builder {
    /// Reports a child of `parent` that the standard does not have.
    pub(crate) fn unknown(&mut self, parent: Handle, message: String) {
        self.report(parent, Code::UnknownNode, message);
        self.flaws.push((parent, Flaw::Unknown));
    }

    /// Notes that the unknown child just reported was probably meant to say whose the object is.
    pub(crate) fn misspelt_identity(&mut self, parent: Handle) {
        self.flaws.push((parent, Flaw::MisspeltIdentity));
    }

    /// Whether the child of `parent` with this name is the ID of the object.
    pub(super) fn is_identity(&self, parent: Handle, name: &str) -> bool {
        let child = self[parent].def.child(name);
        child.zip(self.mo.root().key_leaf()).is_some_and(|(child, id)| core::ptr::eq(child, id))
    }

    /// Leaves out each node that cannot do without a flawed part. Gives the objects among them.
    pub(super) fn leave_out_flawed(&mut self) -> Vec<Handle> {
        let mut objects = Vec::new();
        for index in 0..self.flaws.len() {
            let (node, flaw) = self.flaws[index];
            let owner = self.owner(node);
            self.offset = self[node].offset;
            if self.breaks_identity(owner, node, flaw) && !objects.contains(&owner) {
                let message =
                    "the object's identity is invalid, so it is for nobody and was left out";
                self.report(owner, Code::InvalidValue, message.into());
                objects.push(owner);
            }
            let is_spoilt = |above: &Handle| match self[*above].def.treatment() {
                Treatment::Rule => true,
                Treatment::Whole => flaw == Flaw::Invalid,
                _ => false,
            };
            let spoilt = self.lineage(node).find(is_spoilt);
            if let Some(spoilt) = spoilt.filter(|&node| self.child_count(node) > 0) {
                self.leave_out(spoilt);
            }
        }
        objects
    }

    fn breaks_identity(&self, owner: Handle, node: Handle, flaw: Flaw) -> bool {
        let root = self.mo.root();
        let is_this = |path: &&[u8]| core::ptr::eq(root.descendant(path), self[node].def);
        let lacks_id = |path: &&[u8]| self.value_at(owner, path).is_none();
        match flaw {
            Flaw::Invalid => root.key_paths().iter().any(is_this),
            Flaw::MisspeltIdentity => {
                self.xui.is_none() && root.key_paths().first().is_some_and(lacks_id)
            }
            Flaw::Unknown => false,
        }
    }

    /// A rule stays as an empty node, so that it still stands in place of the other side's.
    fn leave_out(&mut self, node: Handle) {
        self.relink(node, Vec::new());
        let message = if self[node].def.treatment() == Treatment::Rule {
            "a part of this rule is invalid or unknown, so it was left out and never fires"
        } else {
            self[node].state = State::Gone;
            "a part of this is invalid and the rest might allow more, so all of it was left out"
        };
        self.report(node, Code::LeftOut, message.into());
    }

    /// The invalid leaves that have a default, each with its object and the key of its entry.
    pub(super) fn invalid_with_defaults(&self) -> Result<Vec<Invalid>, NoMemory> {
        let mut invalid = Vec::new();
        for &(leaf, flaw) in &self.flaws {
            let def = self[leaf].def;
            if flaw == Flaw::Invalid && def.is_leaf() && def.may_have_default() {
                let entry = self.lineage(leaf).find(|&above| self[above].def.is_entry());
                let key = entry.and_then(|entry| self.key_of(entry));
                self.room.check(0)?;
                invalid.push((self.owner(leaf), def, key.cloned()));
            }
        }
        Ok(invalid)
    }

    /// A position does not pair entries, though a path that has one looks as if it did.
    pub(super) fn report_missing_keys(&mut self) {
        for entry in self.handles() {
            let Some(key) = self[entry].def.key_leaf().filter(|_| !self.is_root(entry)) else {
                continue;
            };
            let is_missing = self.key_of(entry).is_none() && !self.is_blank(entry);
            if is_missing && !self.is_off_network(entry) && !self.has_invalid(entry) {
                let list = self[self[entry].parent].def.name();
                let message = message!(
                    "this entry has no {}, so it pairs with nothing; to change an entry of the \
                     other side, name it by its key, as {list}/[KEY]",
                    key.name()
                );
                self.offset = self[entry].offset;
                self.report(entry, Code::MissingKey, message);
            }
        }
    }

    /// Such an object would replace one that has values, and leave nothing.
    pub(super) fn report_if_nothing_understood(&mut self, owner: Handle) {
        if self.has_value(owner) {
            return;
        }
        let is_unknown = |(node, _, found): &&(Handle, u32, crate::Diagnostic)| {
            found.code == Code::UnknownNode && self.owner(*node) == owner
        };
        let first = self.remarks.iter().find(is_unknown).map(|(_, offset, _)| *offset);
        if let Some(offset) = first {
            self.offset = offset;
            self.report(owner, Code::NotUnderstood, "nothing in this object was understood".into());
        }
    }

    fn key_of(&self, entry: Handle) -> Option<&Value> {
        let key = self.value_at(entry, self[entry].def.key_paths().first()?);
        key.filter(|key| !key.is_empty_text())
    }

    /// A contact may be known only by the ID that it has without a network.
    fn is_off_network(&self, node: Handle) -> bool {
        self[node].def.name() == "UserInfoID"
            || self.children(node).any(|child| self.is_off_network(child))
    }

    fn has_invalid(&self, node: Handle) -> bool {
        matches!(self[node].state, State::Invalid(_))
            || self.children(node).any(|child| self.has_invalid(child))
    }

    fn has_value(&self, node: Handle) -> bool {
        matches!(self[node].state, State::Stated(_) | State::Invalid(_))
            || self.children(node).any(|child| self.has_value(child))
    }
}
