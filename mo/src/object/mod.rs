//! Objects: one UE configuration, one user profile, one group.

mod dropped;
mod edit;
mod identity;
mod node;
mod overlay;
mod packed;
mod path;
mod saved;
mod succession;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

pub use edit::EditError;
pub use identity::{Identity, NotPicked};
pub use node::Node;
pub use packed::Packed;
pub use path::PathError;
pub use saved::{LoadError, Saved};

pub(crate) use node::{Body, Label, Name, in_catalogue_order};
pub(crate) use path::{key_in, segments};

use crate::{Acl, Mo, NodeDef, Room, Value};

/// The values that one side states for one instance of an MO. It may hold just a few leaves.
///
/// Two objects are equal if they hold the same nodes and values, whatever their `<x>` nodes are
/// called and whatever they were read from.
#[derive(Clone, Debug)]
pub struct Object {
    pub(crate) mo: Mo,
    pub(crate) root: Node,
    pub(crate) is_document: bool,
    /// The document that it was read from, if that was [kept](crate::Reader::keep_documents).
    pub(crate) source: Option<Arc<str>>,
    /// The name of the MO's root node, where the source gave one.
    pub(crate) instance: Option<Box<str>>,
    /// The name of the profile or group node below it, likewise.
    pub(crate) entry: Option<Box<str>>,
    /// The ACL of the MO's root node, where `root` stands for the profile or group node.
    pub(crate) instance_acl: Option<Box<Acl>>,
    /// The `XUI-URI` of a profile's document.
    pub(crate) xui: Option<Box<str>>,
    /// The leaves with a default that had an invalid value, each with the key of its list entry.
    pub(crate) invalid: Vec<(&'static NodeDef, Option<Value>)>,
}

impl Object {
    /// An object that states nothing.
    pub fn new(mo: Mo) -> Object {
        let root = Node::interior(mo.root(), Vec::new());
        Object {
            mo,
            root,
            is_document: false,
            source: None,
            instance: None,
            entry: None,
            instance_acl: None,
            xui: None,
            invalid: Vec::new(),
        }
    }

    /// The object with this tree; `None` if `root` is not the root of an MO.
    pub fn from_root(root: Node) -> Option<Object> {
        let mo = Mo::ALL.iter().find(|mo| core::ptr::eq(mo.root(), root.def()))?;
        Some(Object { root, ..Object::new(*mo) })
    }

    /// The MO that this is an instance of.
    pub fn mo(&self) -> Mo {
        self.mo
    }

    /// The object's tree.
    pub fn root(&self) -> &Node {
        &self.root
    }

    /// Takes the tree out, and leaves an empty one.
    pub fn take_root(&mut self) -> Node {
        core::mem::replace(&mut self.root, Node::interior(self.mo.root(), Vec::new()))
    }

    /// The same room, which also leaves enough to work on any text of this object.
    pub fn room_for_texts(&self, room: Room) -> Room {
        room.with_texts_of(&self.root).with_text(self.xui.as_deref().map_or(0, str::len))
    }

    /// The value at `path`. See [`Node::find`] for the form of a path.
    pub fn get(&self, path: &str) -> Option<&Value> {
        self.root.find(path)?.leaf()
    }

    /// Whom or what the object is for, as far as it says. A profile's document that has no user ID
    /// is for the user in its `XUI-URI` (TS 24.484 8.3.2.7).
    pub fn identity(&self) -> Identity {
        Identity::of(&self.root).with_xui(self.mo, self.xui.as_deref())
    }

    /// Whether a leaf that has a default was stated with an invalid value. Such a leaf is not
    /// absent, so its default does not hold. `key` is that of the list entry that it is in.
    pub fn had_invalid(&self, leaf: &NodeDef, key: Option<&Value>) -> bool {
        self.invalid.iter().any(|(def, its)| core::ptr::eq(*def, leaf) && its.as_ref() == key)
    }

    /// Whether [that](Self::had_invalid) is so for any leaf.
    pub fn had_any_invalid(&self) -> bool {
        !self.invalid.is_empty()
    }

    /// Whether the object was a TS 24.484 or TS 24.481 document, in which leaving an element out
    /// can [imply a value](crate::NodeDef::implied).
    pub fn is_document(&self) -> bool {
        self.is_document
    }

    /// Says whether the object [is a document](Self::is_document).
    pub fn set_document(&mut self, is_document: bool) {
        self.is_document = is_document;
    }
}

impl PartialEq for Object {
    fn eq(&self, other: &Object) -> bool {
        self.mo == other.mo && self.root == other.root
    }
}

impl Eq for Object {}
