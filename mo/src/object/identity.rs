use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::cmp::Ordering;
use core::fmt;

use super::Node;
use crate::{Mo, Value, uri};

/// Whom or what an object is for: user ID and profile index, or group ID.
///
/// A fragment may leave either part out, and objects of the other MOs have neither. IDs compare
/// as URIs.
#[derive(Clone, Debug)]
pub struct Identity {
    /// As stated, and in canonical form.
    id: Option<(String, String)>,
    index: Option<i64>,
    has_index: bool,
    /// The other name that a profile's document gives its user, in canonical form.
    xui: Option<String>,
    /// Whether `id` is only that name.
    is_by_xui: bool,
}

impl Identity {
    /// The identity that the tree of an object states.
    pub fn of<L: AsRef<Value>>(root: &Node<L>) -> Identity {
        let id = root.key_part(0).zip(root.def.key_leaf());
        Identity {
            id: id.map(|(id, def)| (id.text().into(), def.canonical(id).into())),
            index: root.key_part(1).and_then(Value::get),
            has_index: root.def.key_paths().len() > 1,
            xui: None,
            is_by_xui: false,
        }
    }

    pub(super) fn with_xui(mut self, mo: Mo, xui: Option<&str>) -> Identity {
        let Some((xui, def)) = xui.zip(mo.root().key_leaf()) else { return self };
        let canonical = String::from(def.canonical(&xui.into()));
        if self.subject().is_none_or(str::is_empty) {
            (self.id, self.is_by_xui) = (Some((xui.into(), canonical.clone())), true);
        }
        Identity { xui: Some(canonical), ..self }
    }

    /// The user or group as the object spells it.
    pub(crate) fn spelling(&self) -> Option<&str> {
        self.id.as_ref().map(|(id, _)| id.as_str())
    }

    /// Whether another identity may [have the same subject](Self::has_subject_of) without having
    /// the same [canonical form](Self::subject).
    pub fn is_loose(&self) -> bool {
        self.is_by_xui || self.spelling().is_some_and(uri::has_optional_parameter)
    }

    /// Whether this names the user or group that `other` names: by an equal URI, or, if it has only
    /// an XUI, by the other's XUI.
    pub fn has_subject_of(&self, other: &Identity) -> bool {
        (self.is_by_xui && self.xui == other.xui)
            || self.spelling().zip(other.spelling()).is_some_and(|(a, b)| uri::are_equal(a, b))
    }

    /// The same index, with the user or group as `other` names it.
    #[must_use]
    pub fn with_subject_of(&self, other: &Identity) -> Identity {
        Identity { index: self.index, ..other.clone() }
    }

    /// The group ID or `USERID#INDEX`, if the object states all of it.
    pub fn id(&self) -> Option<String> {
        self.is_complete().then(|| format!("{self}"))
    }

    /// Whether the object states all of its identity.
    pub fn is_complete(&self) -> bool {
        self.id.is_some() && self.index.is_some() == self.has_index
    }

    /// Whether the object states none of it.
    pub fn is_empty(&self) -> bool {
        self.id.is_none() && self.index.is_none()
    }

    /// What the two state together; `None` if they contradict each other.
    pub fn union(&self, other: &Identity) -> Option<Identity> {
        fn agree<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.is_none() || b.is_none() || a == b
        }
        if !agree(self.subject(), other.subject()) || !agree(self.index, other.index) {
            return None;
        }
        let named = if self.id.is_some() { self } else { other };
        Some(Identity { index: self.index.or(other.index), ..named.clone() })
    }

    /// The user or group in a canonical form, without the profile index.
    pub fn subject(&self) -> Option<&str> {
        self.id.as_ref().map(|(_, canonical)| canonical.as_str())
    }

    /// The index of a profile among its user's.
    pub fn index(&self) -> Option<i64> {
        self.index
    }

    /// The position of the only one of some objects, or of the one that `id` names: by its
    /// [ID](Self::id), by its user alone, or by its position from 1.
    pub fn pick<'a>(
        all: impl Iterator<Item = &'a Identity> + Clone,
        id: Option<&str>,
    ) -> Result<usize, NotPicked> {
        Identity::position(all.clone(), id).map_err(|fitting| {
            let name =
                |(identity, n): (&Identity, u32)| identity.id().unwrap_or_else(|| format!("{n}"));
            NotPicked { is_ambiguous: fitting > 0, ids: all.zip(1..).map(name).collect() }
        })
    }

    /// As [`pick`](Self::pick), but the error is just how many fit, and takes no memory.
    pub fn position<'a>(
        all: impl Iterator<Item = &'a Identity>,
        id: Option<&str>,
    ) -> Result<usize, usize> {
        let (mut count, mut fitting, mut last) = (0, 0, 0);
        for identity in all {
            if id.is_none_or(|id| identity.is_named(id)) {
                (fitting, last) = (fitting + 1, count);
            }
            count += 1;
        }
        match (fitting, id.and_then(|id| id.parse::<usize>().ok())) {
            (1, _) => Ok(last),
            (0, Some(number)) if (1..=count).contains(&number) => Ok(number - 1),
            _ => Err(fitting),
        }
    }

    fn is_named(&self, text: &str) -> bool {
        let Some((id, _)) = &self.id else { return false };
        let same = |text| uri::are_equal(id, text);
        same(text)
            || text.rsplit_once('#').is_some_and(|(user, index)| {
                same(user) && self.index.is_some() && index.parse().ok() == self.index
            })
    }
}

/// Why [`Identity::pick`] found no object. It prints as the end of a sentence that says so.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NotPicked {
    /// Whether several fit, and not none.
    pub is_ambiguous: bool,
    /// The ID or else the position of each object that there is.
    pub ids: Vec<String>,
}

impl fmt::Display for NotPicked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        match self.ids.len() {
            0 => Ok(()),
            1..=SHOWN => write!(f, "; the objects are {}", self.ids.join(", ")),
            count => write!(
                f,
                "; the objects are {} and {} more",
                self.ids[..SHOWN].join(", "),
                count - SHOWN
            ),
        }
    }
}

/// Prints as the [ID](Self::id), with `*` for each part that is left out.
impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.id.as_ref().map_or("*", |(id, _)| id))?;
        match self.index {
            Some(index) => write!(f, "#{index}"),
            None if self.has_index => f.write_str("#*"),
            None => Ok(()),
        }
    }
}

impl Ord for Identity {
    fn cmp(&self, other: &Identity) -> Ordering {
        (self.subject(), self.index).cmp(&(other.subject(), other.index))
    }
}

impl PartialOrd for Identity {
    fn partial_cmp(&self, other: &Identity) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Identity) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Identity {}
