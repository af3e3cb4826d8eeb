use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Write;

use crate::{Acl, NodeDef, Value};

/// A node of an object, with everything below it.
///
/// `L` is what a leaf holds: a [`Value`] in an object, a value with its source in a resolved one.
/// Children are in the catalogue's order, and list entries in their own.
#[derive(Clone, Debug)]
pub struct Node<L = Value> {
    pub(crate) def: &'static NodeDef,
    pub(crate) label: Label,
    pub(crate) body: Body<L>,
}

/// A node's name and ACL, in the least room: few nodes have more than a number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    Fixed,
    Number(u32),
    Other(Box<(Name, Option<Box<Acl>>)>),
}

impl Label {
    pub(crate) fn new(name: Name, acl: Option<Box<Acl>>) -> Label {
        match (name, acl) {
            (Name::Fixed, None) => Label::Fixed,
            (Name::Number(number), None) => Label::Number(number),
            both => Label::Other(Box::new(both)),
        }
    }

    pub(crate) fn name(&self) -> Name {
        match self {
            Label::Fixed => Name::Fixed,
            Label::Number(number) => Name::Number(*number),
            Label::Other(both) => both.0.clone(),
        }
    }

    pub(crate) fn acl(&self) -> Option<&Acl> {
        if let Label::Other(both) = self { both.1.as_deref() } else { None }
    }

    /// The bytes that it has on the heap.
    pub(crate) fn bytes(&self) -> usize {
        let Label::Other(both) = self else { return 0 };
        let name = if let Name::Given(name) = &both.0 { name.len() } else { 0 };
        let acl = self.acl().map_or(0, |acl| acl.as_str().len());
        size_of_val(&**both) + size_of::<[String; 2]>() + name + acl
    }

    pub(crate) fn rename(&mut self, name: Name) {
        *self = Label::new(name, self.acl().cloned().map(Box::new));
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Name {
    /// The catalogue names the node.
    Fixed,
    Number(u32),
    #[expect(clippy::box_collection, reason = "a thin pointer keeps every node smaller")]
    Given(Box<String>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Body<L> {
    Leaf(L),
    Children(Vec<Node<L>>),
}

impl<L> Node<L> {
    /// A leaf that the catalogue names.
    pub fn new_leaf(def: &'static NodeDef, leaf: L) -> Node<L> {
        Node { def, label: Label::Fixed, body: Body::Leaf(leaf) }
    }

    /// An interior node. Its children are put in order, and its entries named 1, 2, 3.
    pub fn interior(def: &'static NodeDef, mut children: Vec<Node<L>>) -> Node<L> {
        in_catalogue_order(&mut children);
        let entries = children.iter_mut().filter(|child| child.def.is_entry());
        entries.zip(1..).for_each(|(entry, number)| entry.label.rename(Name::Number(number)));
        Node { def, label: Label::Fixed, body: Body::Children(children) }
    }

    /// This node with the name of another. Only vendor nodes and entries have their own.
    #[must_use]
    pub fn named_as<M>(mut self, other: &Node<M>) -> Node<L> {
        self.label.rename(other.label.name());
        self
    }

    /// What the standard says about this node.
    pub fn def(&self) -> &'static NodeDef {
        self.def
    }

    /// The node's name. That of a list entry has no meaning outside OMA DM.
    pub fn name(&self) -> Cow<'_, str> {
        match &self.label {
            Label::Fixed => self.def.name().into(),
            Label::Number(number) => number.to_string().into(),
            Label::Other(both) => both.0.text(self.def),
        }
    }

    /// What the node holds, if it is a leaf.
    pub fn leaf(&self) -> Option<&L> {
        if let Body::Leaf(leaf) = &self.body { Some(leaf) } else { None }
    }

    /// Every child: the named ones, then the list entries.
    pub fn children(&self) -> &[Node<L>] {
        if let Body::Children(children) = &self.body { children } else { &[] }
    }

    /// Takes the value out of a leaf, which then has neither a value nor children.
    pub fn take_leaf(&mut self) -> Option<L> {
        self.leaf()?;
        match core::mem::replace(&mut self.body, Body::Children(Vec::new())) {
            Body::Leaf(leaf) => Some(leaf),
            Body::Children(_) => None,
        }
    }

    /// Takes the children out.
    pub fn take_children(&mut self) -> Vec<Node<L>> {
        if let Body::Children(all) = &mut self.body { core::mem::take(all) } else { Vec::new() }
    }

    /// The children that are list entries.
    pub fn entries(&self) -> &[Node<L>] {
        let children = self.children();
        if self.def.entry().is_none() {
            return &[];
        }
        &children[children.iter().take_while(|child| !child.def.is_entry()).count()..]
    }

    /// The named child that `def`, one of this node's catalogue children, describes.
    pub fn child(&self, def: &NodeDef) -> Option<&Node<L>> {
        self.child_at(def.index())
    }

    /// Calls `visit` with each leaf in order, and its path from here. Entries count from 1.
    pub fn for_each_leaf<'a>(&'a self, mut visit: impl FnMut(&str, &'static NodeDef, &'a L)) {
        self.walk(&mut String::new(), |_| None, &mut |path, node| {
            if let Some(leaf) = node.leaf() {
                visit(path, node.def, leaf);
            }
        });
    }

    /// Calls `visit` with this node and all below it, parents first, and their paths from here.
    pub fn for_each<'a>(&'a self, mut visit: impl FnMut(&str, &'a Node<L>)) {
        self.walk(&mut String::new(), |_| None, &mut visit);
    }

    /// The same tree with other leaves. A leaf that becomes `None` is left out.
    pub fn filter_map<M>(
        &self,
        convert: &mut dyn FnMut(&'static NodeDef, &L) -> Option<M>,
    ) -> Option<Node<M>> {
        let body = match &self.body {
            Body::Leaf(leaf) => Body::Leaf(convert(self.def, leaf)?),
            Body::Children(all) => {
                let mut kept = Vec::with_capacity(all.len());
                for child in all {
                    kept.extend(child.filter_map(convert));
                }
                Body::Children(kept)
            }
        };
        Some(Node { def: self.def, label: self.label.clone(), body })
    }

    pub(crate) fn child_at(&self, index: usize) -> Option<&Node<L>> {
        self.children().iter().find(|child| child.def.index() == index)
    }

    fn walk<'a>(
        &'a self,
        path: &mut String,
        key: fn(&Node<L>) -> Option<&Value>,
        visit: &mut dyn FnMut(&str, &'a Node<L>),
    ) {
        visit(path, self);
        let len = path.len();
        let mut position = 0;
        for child in self.children() {
            if len > 0 {
                path.push('/');
            }
            if child.def.is_entry() {
                position += 1;
                let _ = match key(child) {
                    Some(key) => write!(path, "[{key}]"),
                    None => write!(path, "{position}"),
                };
            } else {
                path.push_str(&child.name());
            }
            child.walk(path, key, visit);
            path.truncate(len);
        }
    }
}

impl<L: AsRef<Value>> Node<L> {
    /// The value that identifies this list entry; `None` if it is missing or empty.
    pub fn key(&self) -> Option<&Value> {
        self.key_part(0).filter(|key| !key.is_empty_text())
    }

    /// Calls `visit` with this node and all below it, parents first, and their paths from here, in
    /// which an entry that has a key is `[KEY]`. Such a path lasts when other entries come or go.
    pub fn for_each_by_key<'a>(&'a self, mut visit: impl FnMut(&str, &'a Node<L>)) {
        self.walk(&mut String::new(), Node::key, &mut visit);
    }

    pub(crate) fn key_part(&self, part: usize) -> Option<&Value> {
        let path = self.def.key_paths().get(part)?;
        let leaf = path.iter().try_fold(self, |node, &index| node.child_at(index.into()))?;
        leaf.leaf().map(L::as_ref)
    }
}

/// The names of list entries do not count.
impl<L: PartialEq> PartialEq for Node<L> {
    fn eq(&self, other: &Node<L>) -> bool {
        core::ptr::eq(self.def, other.def)
            && (self.def.is_entry() || self.label.name() == other.label.name())
            && self.body == other.body
    }
}

impl<L: Eq> Eq for Node<L> {}

impl Name {
    pub(crate) fn given(name: &str) -> Name {
        match name.parse() {
            Ok(number) if !name.starts_with(['0', '+']) => Name::Number(number),
            _ => Name::Given(Box::new(name.into())),
        }
    }

    pub(crate) fn text(&self, def: &NodeDef) -> Cow<'_, str> {
        match self {
            Name::Fixed => def.name().into(),
            Name::Number(number) => number.to_string().into(),
            Name::Given(name) => Cow::Borrowed(name),
        }
    }
}

/// An insertion sort: stable, small, and linear on the nearly sorted input that it gets, since a
/// list's entries all have one index and a node has few other children.
pub(crate) fn in_catalogue_order<L>(children: &mut [Node<L>]) {
    for end in 1..children.len() {
        let index = children[end].def.index();
        let place = children[..end].iter().rposition(|child| child.def.index() <= index);
        children[place.map_or(0, |before| before + 1)..=end].rotate_right(1);
    }
}
