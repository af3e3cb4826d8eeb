//! The shape of the management tree, `./<MO>/<instance>/...`, and addresses in it.

use std::fmt;

use simfirst_mo::{Acl, Format, Mo, NodeDef, Occurrence, Right, Tree};

/// What a node of the tree is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    Root,
    /// The permanent node that has an MO's name.
    Container(Mo),
    /// The MO's root node, which is the first `<x>` of the standard.
    Instance(Mo),
    /// A profile or group, which is the second.
    Member(Mo),
    Node(&'static NodeDef),
}

impl Place {
    /// What a child of this name would be, and its name as the catalogue spells it.
    pub(crate) fn child(self, name: &str) -> Option<(Place, &str)> {
        let in_catalogue = |parent: &'static NodeDef| match parent.child(name) {
            Some(def) => Some((Place::Node(def), def.name())),
            None => parent
                .step(name)
                .filter(|_| parent.is_free_name(name))
                .map(|def| (Place::Node(def), name)),
        };
        let is_shared = |(place, _): &(Place, _)| place.def().is_some_and(NodeDef::is_shared);
        match self {
            Place::Root => Mo::from_name(name).map(|mo| (Place::Container(mo), mo.name())),
            Place::Container(mo) => {
                mo.root().is_free_name(name).then_some((Place::Instance(mo), name))
            }
            Place::Instance(mo) if !mo.has_identity() => in_catalogue(mo.root()),
            Place::Instance(mo) if mo.root().is_free_name(name) => Some((Place::Member(mo), name)),
            Place::Instance(mo) => in_catalogue(mo.root()).filter(is_shared),
            Place::Member(mo) => in_catalogue(mo.root()).filter(|child| !is_shared(child)),
            Place::Node(def) => in_catalogue(def),
        }
    }

    pub(crate) fn def(self) -> Option<&'static NodeDef> {
        if let Place::Node(def) = self { Some(def) } else { None }
    }

    pub(crate) fn format(self) -> Format {
        self.def().map_or(Format::Node, NodeDef::format)
    }

    pub(crate) fn occurrence(self) -> Occurrence {
        match self {
            Place::Root | Place::Container(_) => Occurrence::One,
            Place::Instance(_) => Occurrence::ZeroOrMore,
            Place::Member(mo) => mo.root().occurrence(),
            Place::Node(def) => def.occurrence(),
        }
    }

    /// Whether the node gets its name when it is made.
    pub(crate) fn is_named_freely(self) -> bool {
        match self {
            Place::Root | Place::Container(_) => false,
            Place::Instance(_) | Place::Member(_) => true,
            Place::Node(def) => def.is_entry() || def.format() == Format::Any,
        }
    }

    /// The access types: those of the standard's tables, and Add and Delete where the occurrence
    /// permits. A node that occurs once can be added while it is missing, and goes with its parent.
    pub(crate) fn allows(self, right: Right) -> bool {
        match right {
            Right::Get => true,
            Right::Replace => self.def().is_none_or(NodeDef::is_replaceable),
            Right::Add => !matches!(self, Place::Root | Place::Container(_)),
            Right::Delete => self.occurrence() != Occurrence::One,
            Right::Exec => false,
        }
    }

    /// Siblings are kept in this order, which is the catalogue's.
    pub(crate) fn rank(self) -> usize {
        self.def().map_or(usize::MAX, NodeDef::index)
    }
}

/// A node that the tree may have: the places and names on the way to it from below the root.
#[derive(Clone, Debug, Default)]
pub(crate) struct Address(pub(crate) Vec<(Place, String)>);

impl Address {
    /// `None` if the URI is not legal, or no MO has such a node.
    pub(crate) fn parse(uri: &str) -> Option<Address> {
        let names = uri.strip_prefix("./").unwrap_or(uri).split('/').filter(|_| uri != ".");
        names.into_iter().try_fold(Address::default(), Address::child)
    }

    pub(crate) fn child(mut self, name: &str) -> Option<Address> {
        let (place, name) = self.place().child(name)?;
        self.0.push((place, name.into()));
        Some(self)
    }

    pub(crate) fn place(&self) -> Place {
        self.0.last().map_or(Place::Root, |(place, _)| *place)
    }

    pub(crate) fn name(&self) -> &str {
        self.0.last().map_or(".", |(_, name)| name)
    }

    pub(crate) fn parent(&self) -> Option<Address> {
        self.0.split_last().map(|(_, above)| Address(above.to_vec()))
    }

    /// The node, and the ACL that governs it.
    pub(crate) fn find<'a>(&self, root: &'a Tree) -> Option<(&'a Tree, &'a Acl)> {
        self.0.iter().try_fold((root, &root.properties.acl), |(node, acl), (_, name)| {
            node.child(name).map(|child| (child, governing(child, acl)))
        })
    }

    pub(crate) fn find_mut<'a>(&self, root: &'a mut Tree) -> Option<&'a mut Tree> {
        self.0.iter().try_fold(root, |node, (_, name)| {
            node.children_mut()?.iter_mut().find(|child| child.name == *name)
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(".")?;
        self.0.iter().try_for_each(|(_, name)| write!(f, "/{name}"))
    }
}

/// Only a wholly empty ACL inherits, and nothing is merged.
pub(crate) fn governing<'a>(node: &'a Tree, inherited: &'a Acl) -> &'a Acl {
    if node.properties.acl.is_empty() { inherited } else { &node.properties.acl }
}
