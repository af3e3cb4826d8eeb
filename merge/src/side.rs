//! What one side has at the node that is being merged.

use alloc::vec::Vec;

use simfirst_mo::{Node, NodeDef, Object, Value};

/// The merge takes what it uses out of `node`, so that the sides shrink as the result grows.
pub(crate) struct Side<'a> {
    pub(crate) node: Option<&'a mut Node>,
    /// The side is a document that could have had the node, so leaving it out may mean something.
    implies: bool,
    /// The key of the innermost list entry on the way to the node, where that can matter.
    key: Option<&'a Value>,
    /// The objects that the side is made of.
    layers: &'a [Object],
}

impl<'a> Side<'a> {
    pub(crate) fn root(
        node: Option<&'a mut Node>,
        is_document: bool,
        layers: &'a [Object],
    ) -> Side<'a> {
        Side { node, implies: is_document, key: None, layers }
    }

    pub(crate) fn node(&self) -> Option<&Node> {
        self.node.as_deref()
    }

    pub(crate) fn take_children(&mut self) -> Vec<Node> {
        self.node.as_deref_mut().map(Node::take_children).unwrap_or_default()
    }

    /// The side at the named child `def`, which may be among the children that were taken.
    pub(crate) fn child<'b>(&'b self, children: &'b mut [Node], def: &NodeDef) -> Side<'b> {
        let mut before = children.iter_mut().take_while(|node| node.def().index() <= def.index());
        let node = before.find(|node| node.def().index() == def.index());
        Side { node, implies: self.implies, key: self.key, layers: self.layers }
    }

    /// A document says nothing about an entry that it does not have.
    pub(crate) fn entry<'b>(&self, node: Option<&'b mut Node>, key: Option<&'b Value>) -> Side<'b>
    where
        'a: 'b,
    {
        Side { implies: self.implies && node.is_some(), node, key, layers: self.layers }
    }

    /// A copy of an entry's key for [`entry`](Self::entry), since the entry will lose its own.
    pub(crate) fn key_of(&self, entry: Option<&Node>) -> Option<Value> {
        entry.filter(|_| self.layers.iter().any(Object::had_any_invalid))?.key().cloned()
    }

    pub(crate) fn implied(&self, leaf: &NodeDef) -> Option<Value> {
        if !self.implies {
            return None;
        }
        leaf.implied(self.node.is_some()).filter(|_| !self.had_invalid(leaf))
    }

    /// A leaf with an invalid value is not absent, so nothing stands in for it.
    pub(crate) fn had_invalid(&self, leaf: &NodeDef) -> bool {
        self.layers.iter().any(|object| object.had_invalid(leaf, self.key))
    }
}
