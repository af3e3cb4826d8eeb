//! What an object keeps of the one that it replaces in a management tree.

use alloc::collections::BTreeMap;
use alloc::string::String;

use super::{Body, Label, Node, Object};

impl Object {
    /// Takes over `old`'s address, and its ACLs wherever this object has none of its own. Servers
    /// then find it in the same place, with the same rights. The ACL of a list entry follows the
    /// entry's key, not its position.
    ///
    /// ProSe's group counters are taken over too, unless this object has some: they are state and
    /// not configuration, and counting again under the same key would weaken the cipher.
    pub fn succeed(&mut self, old: &Object) {
        for (own, theirs) in [(&mut self.instance, &old.instance), (&mut self.entry, &old.entry)] {
            if theirs.is_some() {
                own.clone_from(theirs);
            }
        }
        if self.instance_acl.is_none() {
            self.instance_acl.clone_from(&old.instance_acl);
        }
        self.root.succeed(&old.root);
        let counters = old
            .root
            .find("GroupCounters")
            .filter(|counters| self.root.child(counters.def).is_none());
        if let Body::Children(children) = &mut self.root.body {
            children.extend(counters.cloned());
        }
    }
}

impl Node {
    fn succeed(&mut self, old: &Node) {
        if let (None, Some(acl)) = (self.label.acl(), old.label.acl()) {
            self.label = Label::new(self.label.name(), Some(acl.clone().into()));
        }
        let Body::Children(children) = &mut self.body else { return };
        let by_key: BTreeMap<_, _> =
            old.children().iter().rev().map(|child| (child.lasting_name(), child)).collect();
        for child in children {
            if let Some(old) = by_key.get(&child.lasting_name()) {
                child.succeed(old);
            }
        }
    }

    /// Whether the node has a key, and that key or else its name.
    fn lasting_name(&self) -> (bool, String) {
        match self.key().zip(self.def.key_leaf()) {
            Some((key, leaf)) => (true, leaf.canonical(key).into()),
            None => (false, self.name().into()),
        }
    }
}
