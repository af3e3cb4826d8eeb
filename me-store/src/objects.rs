//! The store as its owner sees it: objects, without regard to ACLs.

use std::collections::BTreeMap;

use simfirst_mo::{Content, Diagnostic, Identity, Mo, Object, Tree, Value};

use crate::Store;
use crate::error::{Error, Failure, damaged};

/// What a store holds at one revision.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Contents {
    /// The objects.
    pub objects: Vec<Object>,
    /// What looks wrong in them.
    pub diagnostics: Vec<Diagnostic>,
    /// The revision.
    pub revision: u64,
}

/// What an import did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// How many objects were new.
    pub added: usize,
    /// How many took the place of one with the same identity.
    pub replaced: usize,
    /// How many values those had that their successors lack.
    pub dropped: usize,
    /// The newest revision.
    pub revision: u64,
}

impl Store {
    /// The objects of these MOs.
    pub fn read(&mut self, mos: &[Mo]) -> Result<Contents, Error> {
        let (root, revision) = self.tree()?;
        let mut contents = Contents { revision, ..Contents::default() };
        for &mo in Mo::ALL.iter().filter(|mo| mos.contains(mo)) {
            let (objects, diagnostics) =
                objects_in(&root, mo).map_err(|failure| failure.about(self.path()))?;
            contents.objects.extend(objects);
            contents.diagnostics.extend(diagnostics);
        }
        contents
            .diagnostics
            .iter_mut()
            .for_each(|diagnostic| diagnostic.origin = Some("ME store".into()));
        Ok(contents)
    }

    /// Adds objects, all or none. Each replaces the stored one of the same identity; where
    /// objects have none, the first replaces the first, and so on. `origin` goes in the history.
    pub fn import(&mut self, objects: Vec<Object>, origin: &str) -> Result<Imported, Error> {
        let mut by_mo: BTreeMap<Mo, Vec<Object>> = BTreeMap::new();
        objects.into_iter().for_each(|object| by_mo.entry(object.mo()).or_default().push(object));
        let (mut added, mut replaced, mut dropped) = (0, 0, 0);
        let ((), revision) = self.change(origin, |root| {
            by_mo.into_iter().try_for_each(|(mo, new)| {
                edit(root, mo, |stored| {
                    let mut places: BTreeMap<Identity, Vec<usize>> = BTreeMap::new();
                    stored.iter().enumerate().rev().for_each(|(index, old)| {
                        places.entry(old.identity()).or_default().push(index)
                    });
                    for mut object in new {
                        if let Some(index) = places.get_mut(&object.identity()).and_then(Vec::pop) {
                            object.succeed(&stored[index]);
                            let old = std::mem::replace(&mut stored[index], object);
                            dropped += Object::values_dropped(&[old], &stored[index..=index]);
                            replaced += 1;
                        } else {
                            stored.push(object);
                            added += 1;
                        }
                    }
                    Ok(())
                })
            })
        })?;
        Ok(Imported { added, replaced, dropped, revision })
    }

    /// Sets one leaf of the only object of `mo`, or of the one that `id` names. If the store has
    /// no such object and `id` is not given, or is a whole ID, one is made. Gives the revision.
    pub fn set(
        &mut self,
        mo: Mo,
        id: Option<&str>,
        path: &str,
        value: Value,
        origin: &str,
    ) -> Result<u64, Error> {
        self.edit(mo, origin, |objects| {
            let index = Object::pick_or_add(objects, mo, id)
                .map_err(|found| Error::Object { mo, found })?;
            Ok(objects[index].set(path, value)?)
        })
    }

    /// Deletes the node at `path` from the only object of `mo`, or from the one that `id` names.
    /// With an empty path it deletes the object. Gives the revision.
    pub fn delete(
        &mut self,
        mo: Mo,
        id: Option<&str>,
        path: &str,
        origin: &str,
    ) -> Result<u64, Error> {
        self.edit(mo, origin, |objects| {
            let index = pick(mo, objects, id)?;
            if path.is_empty() {
                objects.remove(index);
            } else if !objects[index].remove(path)? {
                return Err(Error::NotFound(format!("{path} in that {mo}")));
            }
            Ok(())
        })
    }

    /// Deletes every object of `mo`. Gives the revision.
    pub fn clear(&mut self, mo: Mo, origin: &str) -> Result<u64, Error> {
        self.edit(mo, origin, |objects| {
            objects.clear();
            Ok(())
        })
    }

    /// Lets `change` work on the objects of `mo`, as one transaction. Gives the revision.
    pub fn edit(
        &mut self,
        mo: Mo,
        origin: &str,
        change: impl FnOnce(&mut Vec<Object>) -> Result<(), Error>,
    ) -> Result<u64, Error> {
        self.change(origin, |root| edit(root, mo, change)).map(|((), revision)| revision)
    }
}

pub(crate) fn objects_in(root: &Tree, mo: Mo) -> Result<(Vec<Object>, Vec<Diagnostic>), Failure> {
    let mut all = (Vec::new(), Vec::new());
    for instance in root.child(mo.name()).map_or(&[][..], Tree::children) {
        let (objects, diagnostics) = instance.to_objects(mo).map_err(damaged)?;
        all.0.extend(objects);
        all.1.extend(diagnostics);
    }
    Ok(all)
}

fn edit(
    root: &mut Tree,
    mo: Mo,
    change: impl FnOnce(&mut Vec<Object>) -> Result<(), Error>,
) -> Result<(), Failure> {
    let (mut objects, _) = objects_in(root, mo)?;
    change(&mut objects)?;
    let container =
        root.children_mut().and_then(|all| all.iter_mut().find(|child| child.name == mo.name()));
    let container = container.ok_or_else(|| damaged(format!("it has no node for {mo}")))?;
    container.content =
        Content::Children(Tree::instances_after(container.children(), mo, &objects));
    Ok(())
}

fn pick(mo: Mo, objects: &[Object], id: Option<&str>) -> Result<usize, Error> {
    let identities: Vec<_> = objects.iter().map(Object::identity).collect();
    Identity::pick(identities.iter(), id).map_err(|found| Error::Object { mo, found })
}
