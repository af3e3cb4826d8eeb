//! Changing one node of an object.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;

use super::{Body, Identity, Name, Node, NotPicked, Object, PathError, key_in, segments};
#[cfg(feature = "json")]
use crate::read::{degrees, geojson};
use crate::{InvalidValue, MAX_DEPTH, Mo, NodeDef, Value};

impl Object {
    /// An object that states just its [ID](super::Identity::id), or nothing. `None` if `id` is
    /// not a whole ID for this MO.
    pub fn with_id(mo: Mo, id: Option<&str>) -> Option<Object> {
        let mut object = Object::new(mo);
        let Some(id) = id else { return Some(object) };
        let paths = mo.root().key_paths();
        let parts: Vec<_> = id.rsplitn(paths.len(), '#').collect();
        for (path, part) in paths.iter().rev().zip(parts) {
            object.set(&names(mo.root(), path).join("/"), part).ok()?;
        }
        // A bare number is a position.
        Some(object)
            .filter(|object| object.identity().is_complete() && id.parse::<usize>().is_err())
    }

    /// The position of the only one of some objects of `mo`, or of the one that `id`
    /// [names](Identity::pick). If there is none, and `id` is a whole ID or is not given, one is
    /// added.
    pub fn pick_or_add(
        objects: &mut Vec<Object>,
        mo: Mo,
        id: Option<&str>,
    ) -> Result<usize, NotPicked> {
        let identities: Vec<_> = objects.iter().map(Object::identity).collect();
        match (Identity::pick(identities.iter(), id), Object::with_id(mo, id)) {
            (Err(missed), Some(new)) if !missed.is_ambiguous => {
                objects.push(new);
                Ok(objects.len() - 1)
            }
            (picked, _) => picked,
        }
    }

    /// States a leaf, adding the nodes above it. A list grows by the position after its last
    /// entry, or by a `[KEY]` that it does not have. On an error the object is unchanged.
    ///
    /// With the feature `json`, a coordinate may be text in degrees, such as `53.42N`, and a
    /// polygon may be set whole from GeoJSON.
    ///
    /// ```
    /// use simfirst_mo::{Mo, Object};
    ///
    /// let mut config = Object::new(Mo::McpttUeConfig);
    /// let path = "OnNetwork/RelayedMCPTTGroup/[sip:fire@example.org]/RelayServiceCode";
    /// config.set(path, "00A001")?;
    /// assert!(config.get("OnNetwork/RelayedMCPTTGroup/1/MCPTTGroupID").is_some());
    /// assert!(config.set("Common/PrivateCall/MaxCallN10", 256).is_err());
    /// # Ok::<(), simfirst_mo::EditError>(())
    /// ```
    pub fn set(&mut self, path: &str, value: impl Into<Value>) -> Result<(), EditError> {
        let def = self.root.def.at(path)?;
        let segments: Vec<_> = segments(path).collect();
        if segments.len() > MAX_DEPTH - crate::read::WRAPPING {
            return Err(EditError::TooDeep);
        }
        let value = value.into();
        #[cfg(feature = "json")]
        if let Some(text) = value.get().filter(|_| geojson::is_polygon(def)) {
            return self.set_polygon(path, geojson::leaves_in(def, text)?);
        }
        #[cfg(feature = "json")]
        let value = degrees::coded(def, value)?;
        self.root.set(&segments, def.accept(value)?)
    }

    #[cfg(feature = "json")]
    fn set_polygon(&mut self, path: &str, leaves: Vec<(String, Value)>) -> Result<(), EditError> {
        let mut root = self.root.clone();
        root.remove(&segments(path).collect::<Vec<_>>());
        for (below, value) in leaves {
            root.set(&segments(path).chain(segments(&below)).collect::<Vec<_>>(), value)?;
        }
        self.root = root;
        Ok(())
    }

    /// Removes a node with everything below it, and says whether it was there.
    pub fn remove(&mut self, path: &str) -> Result<bool, PathError> {
        self.root.def.at(path)?;
        let segments: Vec<_> = segments(path).collect();
        let Some(removed) = self.root.remove(&segments) else { return Ok(false) };
        // A stored group would take an area that it lacks from its kept document.
        if let Some(source) = &mut self.source {
            for node in [&removed].into_iter().chain(removed.children()) {
                crate::write::forget_area(source, node.def);
            }
        }
        Ok(true)
    }

    /// States the user ID of `identity`, unless the object has one. A format without the XUI needs
    /// that, or the profile would seem to be everybody's.
    pub fn state_user_of(&mut self, identity: &Identity) {
        let def = self.root.def;
        if let (Some(path), Some(user), None) =
            (def.key_paths().first(), identity.spelling(), self.root.key())
        {
            // The path is the catalogue's own, and the text came from XML.
            let _ = self.set(&names(def, path).join("/"), user);
        }
    }

    /// The object as it must be written to any format but a document.
    pub(crate) fn without_xui(&self) -> Cow<'_, Object> {
        let mut object = Cow::Borrowed(self);
        if self.xui.is_some() && self.root.key().is_none() {
            object.to_mut().state_user_of(&self.identity());
        }
        object
    }
}

impl Node {
    fn set(&mut self, path: &[&str], value: Value) -> Result<(), EditError> {
        let Some((&segment, rest)) = path.split_first() else {
            if !self.children().is_empty() {
                return Err(EditError::NotALeaf(self.name().into()));
            }
            self.body = Body::Leaf(value);
            return Ok(());
        };
        let found = self.position(segment);
        let mut child = match (found, &mut self.body) {
            (Some(index), Body::Children(children)) => return children[index].set(rest, value),
            (_, Body::Children(_)) => self.new_child(segment)?,
            (_, Body::Leaf(_)) => return Err(EditError::BelowALeaf(self.name().into())),
        };
        child.set(rest, value)?;
        self.insert(child);
        Ok(())
    }

    fn new_child(&self, segment: &str) -> Result<Node, EditError> {
        let def = self.def.checked_step(segment)?;
        let mut child = Node::interior(def, Vec::new());
        if self.def.is_open() {
            if !crate::tree::is_valid_name(segment) {
                return Err(EditError::BadName(segment.into()));
            }
            child.label.rename(Name::given(segment));
        } else if def.is_entry() {
            let count = self.entries().len();
            match (key_in(segment), def.key_leaf()) {
                (Some(key), Some(leaf)) => {
                    child.set(&names(def, def.key_paths()[0]), leaf.parse(key)?)?
                }
                _ if segment.parse() == Ok(count + 1) => {}
                _ => return Err(EditError::Gap { list: self.def.name(), count }),
            }
            child.label.rename(self.free_name());
        }
        Ok(child)
    }

    /// A name for one more entry of this list.
    pub(super) fn free_name(&self) -> Name {
        let entries = self.entries();
        let is_free = |name: &Name| entries.iter().all(|entry| entry.label.name() != *name);
        (entries.len() as u32 + 1..).map(Name::Number).find(is_free).unwrap_or(Name::Fixed)
    }

    /// Adds a child after those that the catalogue has before it or with it.
    pub(super) fn insert(&mut self, child: Node) {
        if let Body::Children(children) = &mut self.body {
            let place = children.partition_point(|other| other.def.index() <= child.def.index());
            children.insert(place, child);
        }
    }

    fn remove(&mut self, path: &[&str]) -> Option<Node> {
        let (segment, rest) = path.split_first()?;
        let index = self.position(segment)?;
        let Body::Children(children) = &mut self.body else { return None };
        if rest.is_empty() { Some(children.remove(index)) } else { children[index].remove(rest) }
    }
}

/// A path of catalogue indices as names.
fn names(from: &'static NodeDef, path: &[u8]) -> Vec<&'static str> {
    (1..=path.len()).map(|len| from.descendant(&path[..len]).name()).collect()
}

/// Why a leaf could not be set.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    /// The MO has no such node.
    #[error(transparent)]
    Path(#[from] PathError),
    /// The leaf does not allow the value.
    #[error(transparent)]
    Value(#[from] InvalidValue),
    /// The position is beyond the end of the list.
    #[error("{list} has {count} entries, so the next position is {}", count + 1)]
    #[non_exhaustive]
    Gap {
        /// The list's name.
        list: &'static str,
        /// How many entries it has.
        count: usize,
    },
    /// This vendor node has children.
    #[error("`{0}` has child nodes, so it cannot take a value")]
    NotALeaf(String),
    /// This vendor node has a value.
    #[error("`{0}` has a value, so it cannot take child nodes")]
    BelowALeaf(String),
    /// OMA DM could not address a vendor node with this name.
    #[error("`{0}` cannot be the name of a node")]
    BadName(String),
    /// The path is longer than files may nest.
    #[error("the path goes past the limit of {MAX_DEPTH} levels of nesting")]
    TooDeep,
}
