//! Laying the values of one object over another's.

use super::{Body, Node, Object};

impl Object {
    /// Takes every value that `upper` states, and keeps the rest in its order.
    ///
    /// List entries go together by key, and new ones are added at the end. A list that has no key
    /// is one value, so that of `upper` takes the place of this one's. An object of another MO
    /// changes nothing.
    pub fn overlay(&mut self, upper: &Object) {
        if self.mo == upper.mo {
            self.root.overlay(&upper.root);
        }
    }
}

impl Node {
    fn overlay(&mut self, upper: &Node) {
        let (Body::Children(children), None) = (&mut self.body, upper.leaf()) else {
            // Another spelling of the same URI is no change.
            let values = self.leaf().zip(upper.leaf());
            if !values.is_some_and(|(own, new)| self.def.same(own, new)) {
                self.body = upper.body.clone();
            }
            return;
        };
        let states_list = !upper.entries().is_empty() || upper.children().is_empty();
        let is_one_value = self.def.entry().is_some() && !self.def.is_keyed_list();
        if is_one_value && states_list {
            children.retain(|child| !child.def.is_entry());
        }
        for new in upper.children() {
            let partner = self.children().iter().position(|own| own.is_partner_of(new));
            match (partner, &mut self.body) {
                (Some(index), Body::Children(children))
                    if !(is_one_value && new.def.is_entry()) =>
                {
                    children[index].overlay(new);
                }
                _ => {
                    let mut added = new.clone();
                    if added.def.is_entry() {
                        added.label.rename(self.free_name());
                    }
                    self.insert(added);
                }
            }
        }
    }

    fn is_partner_of(&self, other: &Node) -> bool {
        if !core::ptr::eq(self.def, other.def) {
            return false;
        }
        if !self.def.is_entry() {
            return self.name() == other.name();
        }
        match (self.def.key_leaf(), self.key(), other.key()) {
            (Some(leaf), Some(own), Some(theirs)) => leaf.same(own, theirs),
            _ => self == other,
        }
    }
}
