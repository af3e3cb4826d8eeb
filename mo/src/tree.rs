//! Objects as OMA DM sees them: trees of named nodes, with both `<x>` levels of the standard.

use alloc::borrow::Cow;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::read::{Builder, Handle, Output, Repeat, kept};
use crate::{Acl, Diagnostic, Mo, Node, Object, ReadError, Reader, Value, xml};

/// A node of a management tree, with everything below it. Nothing in it is checked against the
/// catalogue until it is turned [into objects](Self::to_objects).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tree {
    /// The node's name.
    pub name: String,
    /// Its value or its children.
    pub content: Content,
    /// What else is known about it.
    pub properties: Properties,
}

/// What a [`Tree`] has besides its name and content.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Properties {
    /// The node's own ACL.
    pub acl: Acl,
    /// Whether the object that starts here [was a document](Object::is_document).
    pub is_document: bool,
    /// That document, if it was [kept](Reader::keep_documents).
    pub document: Option<Arc<str>>,
}

/// What a [`Tree`] holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    /// A value.
    Leaf(Value),
    /// Child nodes, in order.
    Children(Vec<Tree>),
}

impl Tree {
    /// A node with no properties.
    pub fn new(name: impl Into<String>, content: Content) -> Tree {
        Tree { name: name.into(), content, properties: Properties::default() }
    }

    /// The children; a leaf has none.
    pub fn children(&self) -> &[Tree] {
        if let Content::Children(children) = &self.content { children } else { &[] }
    }

    /// The child with this name.
    pub fn child(&self, name: &str) -> Option<&Tree> {
        self.children().iter().find(|child| child.name == name)
    }

    /// The children, to change them; `None` for a leaf.
    pub fn children_mut(&mut self) -> Option<&mut Vec<Tree>> {
        if let Content::Children(children) = &mut self.content { Some(children) } else { None }
    }

    /// The root nodes for those of `objects` that belong to `mo`.
    ///
    /// Each object gets a root of its own, numbered from 1, since it has its own `Name`, `Status`
    /// and `Ext`. Objects that were read from one named root go back under it.
    pub fn instances<'a>(mo: Mo, objects: impl IntoIterator<Item = &'a Object>) -> Vec<Tree> {
        Tree::instances_after(&[], mo, objects)
    }

    /// The same, for objects that had the roots `before` until some were changed. Where profiles or
    /// groups can no longer share a root, those that still agree with it keep it.
    pub fn instances_after<'a>(
        before: &[Tree],
        mo: Mo,
        objects: impl IntoIterator<Item = &'a Object>,
    ) -> Vec<Tree> {
        let own = objects.into_iter().filter(|object| object.mo == mo);
        let trees: Vec<_> = own.map(Tree::of).collect();
        let before: BTreeMap<_, _> = before.iter().map(|root| (&*root.name, root)).collect();
        let old_root =
            |tree: &Tree| before.get(&*tree.name).filter(|old| old.shares_root_with(tree, mo));
        // The place of each old root that stays, once it has one.
        let mut kept: BTreeMap<_, Option<usize>> =
            trees.iter().filter_map(old_root).map(|old| (&*old.name, None)).collect();
        let mut instances: Vec<Tree> = Vec::new();
        for mut tree in trees {
            let place = match (kept.get_mut(&*tree.name), old_root(&tree)) {
                (Some(place), Some(_)) => *place.get_or_insert(instances.len()),
                (taken, _) => {
                    taken.into_iter().for_each(|_| tree.name.clear());
                    instances.len()
                        - usize::from(
                            instances.last().is_some_and(|last| last.shares_root_with(&tree, mo)),
                        )
                }
            };
            match instances.get_mut(place) {
                Some(instance) => instance.add_members(tree, mo),
                None => instances.push(tree),
            }
        }
        for instance in &mut instances {
            instance.children_mut().into_iter().for_each(|children| name_uniquely(children));
        }
        name_uniquely(&mut instances);
        instances
    }

    /// The objects in this tree, taking it as a root node of `mo`, and what is wrong with them.
    pub fn to_objects(&self, mo: Mo) -> Result<(Vec<Object>, Vec<Diagnostic>), ReadError> {
        let mut builder = Builder::instance(mo, &self.name, &Reader::new());
        self.fill(&mut builder, Builder::ROOT)?;
        let mut output = Output::default();
        builder.finish(&mut output).expect("the room is unlimited");
        let mut diagnostics: Vec<_> =
            output.diagnostics.into_iter().map(|(_, diagnostic)| diagnostic).collect();
        for object in &mut output.objects {
            kept::recall(object, &mut diagnostics);
        }
        Ok((output.objects, diagnostics))
    }

    fn fill(&self, builder: &mut Builder, node: Handle) -> Result<(), ReadError> {
        builder.set_acl(node, self.properties.acl.as_str());
        if self.properties.is_document {
            builder.mark_document(node);
        }
        if let Some(document) = &self.properties.document {
            builder.set_source(node, document.clone());
        }
        if let Content::Leaf(value) = &self.content {
            builder.state(node, value.clone());
        }
        for child in self.children() {
            if let Some(handle) = builder.child(node, &child.name, Repeat::Another)? {
                child.fill(builder, handle)?;
            }
        }
        Ok(())
    }

    fn of(object: &Object) -> Tree {
        // A kept document still has its XUI.
        let object =
            if object.source.is_some() { Cow::Borrowed(object) } else { object.without_xui() };
        let in_root = |node: &&Node| !object.mo.has_identity() || node.def().is_shared();
        let (shared, own): (Vec<_>, Vec<_>) = object.root.children().iter().partition(in_root);
        let node = |name: Option<&str>, acl: Option<&Acl>, is_document: bool, children| Tree {
            properties: Properties {
                acl: acl.cloned().unwrap_or_default(),
                is_document,
                document: object.source.clone().filter(|_| is_document),
            },
            ..Tree::new(name.unwrap_or_default(), Content::Children(children))
        };
        let mut children: Vec<_> = shared.into_iter().map(Tree::from).collect();
        let mut acl = object.root.label.acl();
        let has_member = !own.is_empty() || object.entry.is_some();
        if has_member {
            let own = own.into_iter().map(Tree::from).collect();
            children.push(node(object.entry.as_deref(), acl.take(), object.is_document, own));
        }
        let acl = object.instance_acl.as_deref().or(acl);
        node(object.instance.as_deref(), acl, object.is_document && !has_member, children)
    }

    fn shares_root_with(&self, other: &Tree, mo: Mo) -> bool {
        let shared = |tree: &Tree| {
            tree.children()
                .iter()
                .take_while(|child| mo.root().child(&child.name).is_some())
                .count()
        };
        let (ours, theirs) =
            (self.children().split_at(shared(self)), other.children().split_at(shared(other)));
        !self.name.is_empty()
            && self.name == other.name
            && self.properties == other.properties
            && ours.0 == theirs.0
            && !ours.1.is_empty()
            && !theirs.1.is_empty()
    }

    fn add_members(&mut self, other: Tree, mo: Mo) {
        if let (Content::Children(ours), Content::Children(theirs)) =
            (&mut self.content, other.content)
        {
            ours.extend(theirs.into_iter().filter(|child| mo.root().child(&child.name).is_none()));
        }
    }
}

impl From<&Node> for Tree {
    fn from(node: &Node) -> Tree {
        let mut tree = Tree::new(
            node.name(),
            match node.leaf() {
                Some(value) => Content::Leaf(value.clone()),
                None => Content::Children(node.children().iter().map(Tree::from).collect()),
            },
        );
        tree.properties.acl = node.label.acl().cloned().unwrap_or_default();
        tree
    }
}

/// Gives each node whose name is empty or repeated the lowest number that is free.
fn name_uniquely(siblings: &mut [Tree]) {
    let mut taken = BTreeSet::new();
    let unnamed: Vec<_> = siblings
        .iter_mut()
        .filter(|tree| tree.name.is_empty() || !taken.insert(tree.name.clone()))
        .collect();
    let free = (1u32..).map(|number| number.to_string()).filter(|name| !taken.contains(name));
    unnamed.into_iter().zip(free).for_each(|(tree, name)| tree.name = name);
}

/// Whether a DM URI and one of our paths can both address a node with this name.
pub(crate) fn is_valid_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..")
        && !name.starts_with('[')
        && name.chars().all(|c| xml::is_char(c) && !matches!(c, '/' | '?'))
}
