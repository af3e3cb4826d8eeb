//! From the addresses that a message changed to the objects and paths that precedence knows.

use std::collections::{BTreeSet, HashSet};

use simfirst_mo::{Identity, Mo, NodeDef, Tree, Value};

use crate::place::{Address, Place};

/// A leaf that a server wrote or deleted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Write {
    /// Its address.
    pub uri: String,
    /// Its MO.
    pub mo: Mo,
    /// Its object's identity.
    pub identity: Identity,
    /// Its object's position among those of the MO, from 0.
    pub position: usize,
    /// Its path in the object, with `[KEY]` for each entry that has a key.
    pub path: String,
    /// What the standard says about it.
    pub def: &'static NodeDef,
    /// Its new value; `None` if it was deleted.
    pub value: Option<Value>,
}

pub(super) fn describe(before: &Tree, after: &Tree, touched: &[Address]) -> Vec<Write> {
    let mos = |address: &Address| {
        if let Some((Place::Container(mo), _)) = address.0.first() {
            vec![*mo]
        } else {
            Mo::ALL.to_vec()
        }
    };
    let mos: BTreeSet<_> = touched.iter().flat_map(mos).collect();
    let touched: HashSet<_> = touched.iter().map(Address::to_string).collect();
    let is_touched = |write: &Write| {
        write.uri.match_indices('/').any(|(end, _)| touched.contains(&write.uri[..end]))
            || touched.contains(&write.uri)
    };
    let [old, mut new] = [before, after].map(|root| {
        mos.iter().flat_map(|&mo| leaves(root, mo)).filter(is_touched).collect::<Vec<_>>()
    });
    let place = |write: &Write| {
        (
            write.mo,
            write.identity.to_string(),
            write.position * usize::from(write.identity.is_empty()),
            write.path.clone(),
        )
    };
    let (uris, places): (HashSet<_>, HashSet<_>) =
        new.iter().map(|write| (write.uri.clone(), place(write))).unzip();
    let gone = old
        .into_iter()
        .filter(|write| !uris.contains(&write.uri) && !places.contains(&place(write)));
    new.extend(gone.map(|write| Write { value: None, ..write }));
    new
}

fn leaves(root: &Tree, mo: Mo) -> Vec<Write> {
    let (mut all, mut position) = (Vec::new(), 0);
    for instance in root.child(mo.name()).map_or(&[][..], Tree::children) {
        let top = format!("./{mo}/{}", instance.name);
        let mut members = instance
            .children()
            .iter()
            .filter(|child| mo.has_identity() && mo.root().child(&child.name).is_none());
        for object in instance.to_objects(mo).map_or(Vec::new(), |(objects, _)| objects) {
            let own = members.next().map_or(top.clone(), |member| format!("{top}/{}", member.name));
            // The path and the address of each node above the one that is visited.
            let (identity, mut open): (_, Vec<(String, String)>) = (object.identity(), Vec::new());
            object.root().for_each_by_key(|path, node| {
                while open
                    .pop_if(|(above, _)| {
                        !path.strip_prefix(above.as_str()).is_some_and(|rest| rest.starts_with('/'))
                    })
                    .is_some()
                {}
                let parent = open
                    .last()
                    .map_or(if node.def().is_shared() { &top } else { &own }, |(_, uri)| uri);
                let uri = format!("{parent}/{}", node.name());
                match node.leaf() {
                    Some(value) => all.push(Write {
                        uri,
                        mo,
                        identity: identity.clone(),
                        position,
                        path: path.into(),
                        def: node.def(),
                        value: Some(value.clone()),
                    }),
                    None => open.extend((!path.is_empty()).then(|| (path.into(), uri))),
                }
            });
            position += 1;
        }
    }
    all
}
