//! Add, Replace and Delete. Each works out the whole change before it makes any of it, and needs
//! for a subtree every right that it would need node by node.

use std::collections::{HashMap, HashSet};

use simfirst_mo::{Acl, Content, NodeDef, Right, Tree};

use super::message::Item;
use super::payload::{Wanted, parse_acl};
use super::session::{MAX_NAME, Session, no_node};
use super::{Refusal, code, refuse};
use crate::change::leaf;
use crate::place::{Address, Place, governing};

impl Session<'_> {
    pub(super) fn add(&mut self, address: Address, item: &Item) -> Result<(), Refusal> {
        let wanted = Wanted::read(item, &address)?;
        self.check_older_nodes(&address, wants_older(&wanted), &[Right::Add])?;
        let wanted = wanted.inside(address.parent());
        let (mut new, acl) = (Vec::new(), &self.root.properties.acl);
        self.plan_additions(&wanted, self.root, Address::default(), [acl, acl], &mut new)?;
        for (parent, node) in new {
            self.touched.extend(parent.clone().child(&node.name));
            insert(parent.find_mut(self.root).ok_or_else(no_node)?, parent.place(), node);
        }
        Ok(())
    }

    pub(super) fn replace(&mut self, address: Address, item: &Item) -> Result<(), Refusal> {
        let (old, acl) = self.find(&address)?;
        if !address.place().allows(Right::Replace) || (leaf(old).is_none() && !item.is_tnds()) {
            return refuse(code::NOT_ALLOWED, "the node does not allow Replace");
        }
        self.need(Right::Replace, acl)?;
        let above = self.find(&address.parent().unwrap_or_default())?.1;
        let wanted = Wanted::read(item, &address)?;
        let has_any = wants_older(&wanted) || has_older(old, address.place());
        self.check_older_nodes(&address, has_any, &[Right::Add, Right::Replace, Right::Delete])?;
        let new = self.replacement(&wanted, old, above)?;
        *address.find_mut(self.root).ok_or_else(no_node)? = new;
        self.touched.push(address);
        Ok(())
    }

    pub(super) fn delete(&mut self, address: Address) -> Result<(), Refusal> {
        let (node, acl) = self.find(&address)?;
        let Some(parent) = address.parent().filter(|_| address.place().allows(Right::Delete))
        else {
            return refuse(code::NOT_ALLOWED, "the node does not allow Delete");
        };
        self.need_throughout(Right::Delete, node, acl)?;
        self.check_older_nodes(&address, has_older(node, address.place()), &[Right::Delete])?;
        parent
            .find_mut(self.root)
            .and_then(Tree::children_mut)
            .ok_or_else(no_node)?
            .retain(|child| child.name != address.name());
        self.touched.push(address);
        Ok(())
    }

    pub(super) fn replace_property(
        &mut self,
        address: &Address,
        property: &str,
        item: &Item,
    ) -> Result<(), Refusal> {
        let (node, acl) = self.find(address)?;
        let parent = address.parent().unwrap_or_default();
        let (siblings, above) = self.find(&parent)?;
        let text = item.text()?.unwrap_or_default();
        match property {
            "ACL" => {
                let new = self.new_acl(text, node, address.place(), above)?;
                address.find_mut(self.root).ok_or_else(no_node)?.properties.acl = new;
            }
            "Name" if address.place().is_named_freely() => {
                self.need(Right::Replace, acl)?;
                match parent.place().child(text) {
                    _ if text.len() > MAX_NAME => {
                        return refuse(code::URI_TOO_LONG, "the name is too long");
                    }
                    _ if text != node.name && siblings.child(text).is_some() => {
                        return refuse(code::EXISTS, "a sibling has that name");
                    }
                    Some((place, _)) if place.is_named_freely() => {
                        address.find_mut(self.root).ok_or_else(no_node)?.name = text.into()
                    }
                    _ => return refuse(code::BAD_REQUEST, "the node cannot have that name"),
                }
            }
            "Name" | "Format" | "Type" | "Size" => {
                return refuse(
                    code::NOT_ALLOWED,
                    format!("this node's {property} cannot be replaced"),
                );
            }
            _ => return refuse(code::NOT_SUPPORTED, "the store has no such property"),
        }
        Ok(())
    }

    /// Collects the new nodes with their parents. `acl` governs `node`, and `above` its parent.
    fn plan_additions(
        &self,
        wanted: &Wanted,
        node: &Tree,
        address: Address,
        [above, acl]: [&Acl; 2],
        new: &mut Vec<(Address, Tree)>,
    ) -> Result<(), Refusal> {
        if wanted.is_named {
            return self
                .need(Right::Add, above)
                .and(refuse(code::EXISTS, format!("{address} exists")));
        }
        if leaf(node).is_some() {
            return refuse(code::NOT_ALLOWED, "a leaf can have no child");
        }
        for child in &wanted.children {
            match node.child(&child.name) {
                Some(old) => self.plan_additions(
                    child,
                    old,
                    address.clone().child(&child.name).ok_or_else(no_node)?,
                    [acl, governing(old, acl)],
                    new,
                )?,
                None => new.push((address.clone(), self.create(child, acl)?)),
            }
        }
        Ok(())
    }

    /// A new node below one that `above` governs.
    fn create(&self, wanted: &Wanted, above: &Acl) -> Result<Tree, Refusal> {
        self.need(Right::Add, above)?;
        let mut node = Tree::new(&wanted.name, wanted.content(None)?);
        if leaf(&node).is_none() && !above.allows(Right::Replace, self.server) {
            node.properties.acl =
                parse_acl(&format!("Add={0}&Delete={0}&Replace={0}", self.server))?;
        }
        let acl = governing(&node, above).clone();
        for child in &wanted.children {
            insert(&mut node, wanted.place, self.create(child, &acl)?);
        }
        if let Some(text) = wanted.acl.as_deref().filter(|text| !text.is_empty()) {
            node.properties.acl = self.new_acl(text, &node, wanted.place, above)?;
        }
        Ok(node)
    }

    /// What takes the place of `old`. Children that are not wanted go.
    fn replacement(&self, wanted: &Wanted, old: &Tree, above: &Acl) -> Result<Tree, Refusal> {
        let acl = governing(old, above);
        let mut node = Tree::new(&old.name, wanted.content(leaf(old))?);
        node.properties = old.properties.clone();
        // The right is needed even for the same value, or the status would tell a guess from a
        // miss.
        self.need(Right::Replace, acl)?;
        if leaf(&node).is_some() != leaf(old).is_some()
            || (leaf(&node) != leaf(old) && !wanted.place.allows(Right::Replace))
        {
            return refuse(code::NOT_ALLOWED, format!("{} does not allow that Replace", old.name));
        }
        if let Some(text) =
            wanted.acl.as_deref().filter(|text| *text != old.properties.acl.as_str())
        {
            node.properties.acl = self.new_acl(text, old, wanted.place, above)?;
        }
        let names: HashSet<_> = wanted.children.iter().map(|child| &child.name).collect();
        for gone in old.children().iter().filter(|child| !names.contains(&child.name)) {
            match wanted.place {
                Place::Root => insert(&mut node, wanted.place, gone.clone()),
                _ => self.need_throughout(Right::Delete, gone, governing(gone, acl))?,
            }
        }
        let before: HashMap<_, _> =
            old.children().iter().map(|child| (&child.name, child)).collect();
        for child in &wanted.children {
            let new = before
                .get(&child.name)
                .map_or_else(|| self.create(child, acl), |old| self.replacement(child, old, acl))?;
            insert(&mut node, wanted.place, new);
        }
        Ok(node)
    }

    /// An interior node's ACL is changed with Replace on it or on its parent; a leaf's only with
    /// Replace on its parent.
    fn new_acl(&self, text: &str, node: &Tree, place: Place, above: &Acl) -> Result<Acl, Refusal> {
        if leaf(node).is_some() || !governing(node, above).allows(Right::Replace, self.server) {
            self.need(Right::Replace, above)?;
        }
        let acl = parse_acl(text)?;
        if matches!(place, Place::Root)
            && (acl.is_empty()
                || acl.servers(Right::Add).ne(node.properties.acl.servers(Right::Add)))
        {
            return refuse(
                code::NOT_ALLOWED,
                "a server can neither empty the root's ACL nor change its Add",
            );
        }
        Ok(acl)
    }

    /// The values of an older release's nodes are read into today's, elsewhere in the object. So
    /// a command that `touches` some needs its rights everywhere in it.
    fn check_older_nodes(
        &self,
        address: &Address,
        touches: bool,
        rights: &[Right],
    ) -> Result<(), Refusal> {
        let above = address.0.iter().take_while(|(place, _)| place.def().is_none());
        let Some((object, acl)) =
            Address(above.cloned().collect()).find(self.root).filter(|_| touches)
        else {
            return Ok(());
        };
        rights.iter().try_for_each(|&right| self.need_throughout(right, object, acl))
    }

    fn need_throughout(&self, right: Right, node: &Tree, acl: &Acl) -> Result<(), Refusal> {
        self.need(right, acl)?;
        // Nothing can be added to a leaf.
        let mut children =
            node.children().iter().filter(|child| right != Right::Add || leaf(child).is_none());
        children.try_for_each(|child| self.need_throughout(right, child, governing(child, acl)))
    }
}

fn wants_older(wanted: &Wanted) -> bool {
    wanted.place.def().is_some_and(NodeDef::is_removed) || wanted.children.iter().any(wants_older)
}

fn has_older(node: &Tree, place: Place) -> bool {
    let below =
        |child: &Tree| place.child(&child.name).is_some_and(|(place, _)| has_older(child, place));
    place.def().is_some_and(NodeDef::is_removed) || node.children().iter().any(below)
}

/// Puts a child after those that the catalogue has before it.
fn insert(parent: &mut Tree, place: Place, child: Tree) {
    let rank = |node: &Tree| match place.child(&node.name) {
        Some((Place::Container(mo), _)) => mo as usize,
        other => other.map_or(usize::MAX, |(place, _)| place.rank()),
    };
    if let Content::Children(children) = &mut parent.content {
        let position = children.iter().rposition(|sibling| rank(sibling) <= rank(&child));
        children.insert(position.map_or(0, |before| before + 1), child);
    }
}
