//! Which of a list's old elements belong to which of its entries now.

use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;

use super::layout::{Kind, Place};
use super::paths::{EXTENSION, last_step};
use crate::xml::Element;
use crate::{Node, NodeDef};

/// Writes an entry's values into the element that holds its own.
pub(super) type Fill = fn(&mut Element, &Node, &[Place]);

/// The elements that a list had, by the key of the entry that they made.
pub(super) struct OldEntries {
    by_key: BTreeMap<Option<String>, VecDeque<Vec<Element>>>,
    /// The `index` attributes in use, and a number below which there is no free one.
    indices: (BTreeSet<String>, u32),
}

impl OldEntries {
    pub(super) fn new(
        firsts: Vec<Element>,
        seconds: Vec<Element>,
        def: Option<&'static NodeDef>,
        places: &[Place],
    ) -> OldEntries {
        let key = def.and_then(|def| {
            Some((
                def.key_leaf()?,
                places.iter().find(|place| def.key_paths().first() == Some(&place.node))?,
            ))
        });
        let mut old = OldEntries { by_key: BTreeMap::new(), indices: (BTreeSet::new(), 0) };
        let mut waiting: BTreeMap<Option<String>, VecDeque<Element>> = BTreeMap::new();
        let mut twin_key = |element: &mut Element| {
            let index = indexed(element).attribute("index").map(String::from);
            old.indices.0.extend(index.clone());
            index.filter(|_| key.is_some())
        };
        for mut second in seconds {
            waiting.entry(twin_key(&mut second)).or_default().push_back(second);
        }
        for mut first in firsts {
            // Twins of a keyed list go together by `index`, and others by position.
            let index = twin_key(&mut first);
            let second = waiting
                .get_mut(&index)
                .filter(|_| index.is_some() || key.is_none())
                .and_then(VecDeque::pop_front);
            let mut holder = Element {
                children: [first].into_iter().chain(second).collect(),
                ..Element::default()
            };
            let key = key.and_then(|(def, place)| {
                let text = place
                    .paths
                    .iter()
                    .flat_map(|path| holder.values(path))
                    .find(|text| !text.is_empty())?;
                Some(def.canonical(&text.as_str().into()).into_owned())
            });
            old.by_key.entry(key).or_default().push_back(holder.children);
        }
        let mut lone: Vec<_> = waiting.into_values().flatten().collect();
        lone.sort_by_key(|element| {
            element.attribute("index").and_then(|index| index.parse::<u32>().ok())
        });
        old.by_key.entry(None).or_default().extend(lone.into_iter().map(|second| vec![second]));
        old
    }

    /// The old elements of each entry. One without a key gets those that have its values, or else
    /// the next that are left.
    pub(super) fn claim(
        &mut self,
        entries: &[Node],
        places: &[Place],
        fill: Fill,
    ) -> Vec<Vec<Element>> {
        let mut keyless: Vec<_> =
            self.by_key.remove(&None).into_iter().flatten().map(Some).collect();
        let mut by_values: BTreeMap<_, VecDeque<usize>> = BTreeMap::new();
        for (index, children) in keyless.iter().flatten().cloned().enumerate() {
            let mut holder = Element { children, ..Element::default() };
            by_values.entry(values(&mut holder, "", places)).or_default().push_back(index);
        }
        let mut own = |entry: &Node| match entry.key().zip(entry.def().key_leaf()) {
            Some((key, def)) => {
                let old = self.by_key.get_mut(&Some(def.canonical(key).into_owned()));
                Some(old.and_then(VecDeque::pop_front).unwrap_or_default())
            }
            None if keyless.is_empty() => None,
            None => {
                let mut holder = Element::default();
                fill(&mut holder, entry, places);
                keyless[by_values.get_mut(&values(&mut holder, "", places))?.pop_front()?].take()
            }
        };
        let claimed: Vec<_> = entries.iter().map(&mut own).collect();
        let left = self.by_key.entry(None).or_default();
        left.extend(keyless.into_iter().flatten());
        claimed
            .into_iter()
            .map(|own| own.or_else(|| left.pop_front()).unwrap_or_default())
            .collect()
    }

    /// Gives twins an `index` that they alone have, which is what says that they are one entry.
    pub(super) fn pair(&mut self, first: &mut Element, second: &mut Element) {
        let (first, second) = (indexed(first), indexed(second));
        if first.attribute("index").is_none()
            || first.attribute("index") != second.attribute("index")
        {
            let index = self.free_index();
            first.set_attribute("index", Some(index.clone()));
            second.set_attribute("index", Some(index));
        }
    }

    /// Gives a new element an `index`, as those beside it have.
    pub(super) fn number(&mut self, element: &mut Element) {
        element.set_attribute("index", Some(self.free_index()));
    }

    fn free_index(&mut self) -> String {
        let (used, next) = &mut self.indices;
        while !used.insert(next.to_string()) {
            *next += 1;
        }
        next.to_string()
    }

    /// Names the entries that nobody has claimed, and that hold more than the MO has leaves for.
    pub(super) fn with_more(
        self,
        def: &'static NodeDef,
        places: &[Place],
        fill: Fill,
    ) -> impl Iterator<Item = String> {
        let all = self
            .by_key
            .into_iter()
            .flat_map(|(key, all)| all.into_iter().map(move |own| (key.clone(), own)));
        all.filter_map(move |(key, children)| {
            let mut holder = Element { children, ..Element::default() };
            let nothing = Node::interior(def, Vec::new());
            fill(&mut holder, &nothing, places);
            holder.prune();
            (!holder.children.is_empty())
                .then(|| key.unwrap_or_else(|| "an entry without a key".into()))
        })
    }

    /// Some schemas demand an entry, so documents carry one with no values.
    pub(super) fn blank(mut self) -> Vec<Element> {
        let mut elements: Vec<_> =
            self.by_key.remove(&None).into_iter().flatten().flatten().collect();
        elements.retain_mut(|element| {
            let mut is_blank = true;
            element.for_each(&mut |inner| {
                is_blank &= inner.text.is_empty() && inner.attributes.is_empty()
            });
            is_blank
        });
        elements
    }
}

/// The texts that an entry's elements have for each of its leaves, those of inner lists included.
fn values(holder: &mut Element, above: &str, places: &[Place]) -> Vec<Vec<String>> {
    let below = |path: &str| {
        [above, if above.is_empty() || path.is_empty() { "" } else { "/" }, path].concat()
    };
    let of_place = |place: &Place| match place.kind {
        Kind::List { places, .. } => values(holder, &below(last_step(place.paths[0]).0), places),
        _ => vec![
            place
                .paths
                .iter()
                .flat_map(|path| holder.values(&below(path)))
                .map(|text| text.to_ascii_uppercase())
                .collect(),
        ],
    };
    places.iter().flat_map(of_place).collect()
}

/// The element that has an entry's `index`. MCVideo wraps it in one more.
fn indexed(element: &mut Element) -> &mut Element {
    let is_wrapper = element.attribute("index").is_none()
        && element
            .children
            .first()
            .is_some_and(|first| !first.is(EXTENSION) && !first.children.is_empty());
    if is_wrapper { &mut element.children[0] } else { element }
}
