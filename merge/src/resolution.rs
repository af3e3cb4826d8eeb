//! The result of a merge, and look-ups in it.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{
    Code, Diagnostic, FromValue, Identity, Mo, Node, NodeDef, NotPicked, Object, PathError, Room,
};

use crate::key_index::KeyIndex;
use crate::{Discarded, Parameter, Source};

/// The configuration that a device must use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Resolution {
    /// Every object that either side has, those of one MO together.
    pub objects: Vec<Resolved>,
    /// What was noticed on the way.
    pub diagnostics: Vec<Diagnostic>,
}

impl Resolution {
    /// The value at `path` in the only object of `mo`, as a Rust type.
    pub fn get<'a, T: FromValue<'a>>(&'a self, mo: Mo, path: &str) -> Result<T, LookupError> {
        self.object(mo, None)?.get(path)
    }

    /// The parameter at `path` in the only object of `mo`.
    pub fn parameter(&self, mo: Mo, path: &str) -> Result<&Parameter, LookupError> {
        self.object(mo, None)?.parameter(path)
    }

    /// Puts `mask` in the place of each key that only a card has, for output that is shown.
    pub fn mask_card_keys(&mut self, mask: &str) {
        let is_key = |def: &NodeDef| def.is_card_only() && def.is_secret();
        for object in self.objects.iter_mut().filter(|object| object.mo == Mo::ProsePublicSafety) {
            let masked = object.root.filter_map(&mut |def, leaf| {
                Some(if is_key(def) { leaf.masked(mask) } else { leaf.clone() })
            });
            masked.into_iter().for_each(|root| object.root = root);
            object
                .discarded
                .iter_mut()
                .filter(|lost| is_key(lost.def))
                .for_each(|lost| lost.value = mask.into());
        }
    }

    /// The objects of one MO.
    pub fn objects_of(&self, mo: Mo) -> impl Iterator<Item = &Resolved> + Clone {
        self.objects.iter().filter(move |object| object.mo == mo)
    }

    /// One object of `mo`: the only one, or the one that `id` [picks](Identity::pick).
    pub fn object(&self, mo: Mo, id: Option<&str>) -> Result<&Resolved, LookupError> {
        let start = self.objects.iter().take_while(|object| object.mo != mo).count();
        let all = &self.objects[start..];
        match Identity::pick(
            all.iter().take_while(|object| object.mo == mo).map(Resolved::identity),
            id,
        ) {
            Ok(index) => Ok(&all[index]),
            Err(found) if found.is_ambiguous => Err(LookupError::SeveralObjects { mo, found }),
            Err(found) => Err(LookupError::NoObject { mo, id: id.map(String::from), found }),
        }
    }
}

/// One object after the merge.
#[derive(Clone, Debug)]
pub struct Resolved {
    pub(crate) mo: Mo,
    pub(crate) identity: Identity,
    pub(crate) root: Node<Parameter>,
    pub(crate) keys: KeyIndex,
    pub(crate) discarded: Vec<Discarded>,
    /// The entries that a side refuses, as paths that end in `[KEY]`.
    pub(crate) denials: Vec<(String, Source)>,
    pub(crate) usim_is_document: bool,
}

impl Resolved {
    /// The MO that this is an instance of.
    pub fn mo(&self) -> Mo {
        self.mo
    }

    /// Whom or what it is for.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Its tree, for walking lists and visiting every leaf.
    pub fn root(&self) -> &Node<Parameter> {
        &self.root
    }

    /// The stated values that a rule or policy left out.
    pub fn discarded(&self) -> &[Discarded] {
        &self.discarded
    }

    /// The value at `path` as a Rust type. See [`Node::find`] for the form of a path.
    pub fn get<'a, T: FromValue<'a>>(&'a self, path: &str) -> Result<T, LookupError> {
        let value = self.parameter(path)?.value();
        value.get().ok_or_else(|| LookupError::WrongType {
            path: path.into(),
            format: value.format().name(),
            wanted: core::any::type_name::<T>(),
        })
    }

    /// The parameter at `path`.
    pub fn parameter(&self, path: &str) -> Result<&Parameter, LookupError> {
        let node = self.root.find_with(path, |list, key| self.keys.position(list, key));
        node.and_then(Node::leaf).ok_or_else(|| match self.mo.root().at(path) {
            Err(error) => LookupError::Path(error),
            Ok(def) if node.is_some() || !(def.is_leaf() || def.is_open()) => {
                LookupError::NotALeaf(path.into())
            }
            Ok(_) => LookupError::NoValue(path.into()),
        })
    }

    /// The same room, which also leaves enough to work on any text of this object.
    pub fn room_for_texts(&self, room: Room) -> Room {
        room.with_texts_of(&self.root).with_text(self.identity.subject().map_or(0, str::len))
    }

    /// The values alone, defaults included.
    pub fn to_object(&self) -> Object {
        let root = self.root.filter_map(&mut |_, parameter| Some(parameter.value.clone()));
        let mut object = root.and_then(Object::from_root).unwrap_or_else(|| Object::new(self.mo));
        object.state_user_of(&self.identity);
        object
    }
}

/// A diagnostic about one object.
pub(crate) fn about(
    mo: Mo,
    identity: &Identity,
    code: Code,
    message: impl Into<Cow<'static, str>>,
) -> Diagnostic {
    let mut diagnostic = Diagnostic::new(code, Some(mo), message);
    diagnostic.object = identity.id();
    diagnostic
}

/// Why a look-up gave no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LookupError {
    /// Neither side has such an object.
    #[error("there is no {mo}{}{found}", id.as_ref().map_or(String::new(), |id| format!(" {id}")))]
    #[non_exhaustive]
    NoObject {
        /// The MO that was asked for.
        mo: Mo,
        /// The ID that was asked for.
        id: Option<String>,
        /// The objects that there are.
        found: NotPicked,
    },
    /// More than one object fits.
    #[error("more than one {mo} fits{found}")]
    #[non_exhaustive]
    SeveralObjects {
        /// The MO that was asked for.
        mo: Mo,
        /// The objects that there are.
        found: NotPicked,
    },
    /// The MO has no such node.
    #[error(transparent)]
    Path(PathError),
    /// The path ends at an interior node.
    #[error("{0} is not a leaf")]
    NotALeaf(String),
    /// The leaf has no value.
    #[error("{0} has no value")]
    NoValue(String),
    /// The value is not of the type asked for, or does not fit it.
    #[error("the {format} value of {path} cannot be read as {wanted}")]
    #[non_exhaustive]
    WrongType {
        /// The leaf.
        path: String,
        /// Its format.
        format: &'static str,
        /// The Rust type.
        wanted: &'static str,
    },
}
