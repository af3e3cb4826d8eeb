//! Makes a document state just what an object does. Whatever already does so stays as it is.

use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;

use super::layout::{Kind, Place};
use super::paths::{EXTENSION, last_step, named};
use crate::read::document::convert::{Conversion, split};
use crate::value::boolean;
use crate::xml::Element;
use crate::{Node, NodeDef};

/// `scope` is the root, or holds the elements of one list entry; `node` is that object or entry.
pub(super) fn fill(scope: &mut Element, node: &Node, places: &[Place]) {
    // Where two leaves share an element, the first that is stated has it.
    let mut stated: Vec<&str> = places
        .iter()
        .filter(|place| find(node, place.node).is_some())
        .map(|place| place.paths[0])
        .collect();
    let mut written = Vec::new();
    stated.sort_unstable();
    for place in places {
        let (found, path) = (find(node, place.node), place.paths[0]);
        if written.contains(&path) || (found.is_none() && stated.binary_search(&path).is_ok()) {
            continue;
        }
        written.extend(found.map(|_| path));
        match place.kind {
            Kind::Leaf(conversion) => leaf(scope, found, place, conversion),
            Kind::Split => one_string(scope, found, path),
            Kind::List { twin, places, fallbacks } => {
                let entries = found.map_or(&[][..], Node::entries);
                let is_lacking = |leaf| {
                    entries.is_empty() || entries.iter().any(|entry| find(entry, leaf).is_none())
                };
                fallbacks
                    .iter()
                    .filter(|(_, leaf)| is_lacking(leaf))
                    .for_each(|(path, _)| scope.unset(path));
                list(scope, found, place.paths, twin, places);
            }
        }
    }
}

fn find<'a>(node: &'a Node, path: &[u8]) -> Option<&'a Node> {
    path.iter().try_fold(node, |node, &index| node.child_at(index.into()))
}

fn leaf(scope: &mut Element, node: Option<&Node>, place: &Place, conversion: Conversion) {
    let path = place.paths[0];
    let Some((def, value)) = node.and_then(|node| Some((node.def(), node.leaf()?))) else {
        return place.paths.iter().for_each(|path| scope.unset(path));
    };
    let texts: Vec<_> = place.paths.iter().flat_map(|path| scope.values(path)).collect();
    let is_permission = path.contains("cp:actions");
    let granted = texts.iter().find(|text| is_permission && boolean(text) == Some(true));
    let read = |text: &String| def.accept(conversion.apply(text).ok()?.value).ok();
    if granted.or(texts.first()).and_then(read).as_ref() == Some(value) {
        return;
    }
    place.paths[1..].iter().for_each(|path| scope.unset(path));
    let text = conversion.reverse(value);
    match last_step(path) {
        (members, own) if place.is_repeated => {
            scope.each(members, &mut |member| member.set(own, text.clone()))
        }
        // Each rule has its own conditions, so a permission changes where it stands.
        _ if is_permission && !texts.is_empty() => {
            scope.each(path, &mut |element| element.text.clone_from(&text))
        }
        _ => match path
            .split_once("/cp:rule/")
            .filter(|(ruleset, _)| ruleset.starts_with("list-service"))
        {
            Some((ruleset, action)) => rule_for_all(scope.ensure(ruleset)).set(action, text),
            None => scope.set(path, text),
        },
    }
}

/// A group's rule that names no single user, made if there is none.
fn rule_for_all(ruleset: &mut Element) -> &mut Element {
    let found = ruleset
        .children
        .iter()
        .position(|rule| rule.is("rule") && rule.find("conditions/identity/one").is_none());
    let index = found.unwrap_or(ruleset.children.len());
    ruleset.children.extend(found.is_none().then(|| named("cp:rule")));
    &mut ruleset.children[index]
}

fn one_string(scope: &mut Element, list: Option<&Node>, path: &str) {
    let Some(list) = list else { return scope.unset(path) };
    let items: Vec<_> = list
        .entries()
        .iter()
        .flat_map(Node::children)
        .filter_map(Node::leaf)
        .map(ToString::to_string)
        .collect();
    if !scope.values(path).first().is_some_and(|text| split(text).eq(&items)) {
        scope.set(path, items.join(","));
    }
}

fn list(
    scope: &mut Element,
    list: Option<&Node>,
    paths: &[&str],
    twin: Option<&str>,
    places: &[Place],
) {
    let (parent, name) = last_step(paths[0]);
    let mut firsts: Vec<_> = paths.iter().flat_map(|path| scope.take(path)).collect();
    firsts.iter_mut().for_each(|element| element.name = named(name).name);
    let seconds = twin.map_or(Vec::new(), |twin| scope.take(&[parent, twin].join("/")));
    let def = list.and_then(|list| list.def().entry());
    let mut old = Old::new(firsts, seconds, def, places);

    let mut elements = Vec::new();
    for entry in list.map_or(&[][..], Node::entries) {
        let mut holder = Element { children: old.claim(entry), ..Element::default() };
        fill(&mut holder, entry, places);
        holder.prune();
        if let [first, second] = &mut holder.children[..]
            && entry.def().key_leaf().is_some()
        {
            old.pair(first, second);
        }
        elements.extend(holder.children);
    }
    if elements.is_empty() {
        elements = old.blank();
    }
    if !elements.is_empty() || (list.is_some() && !parent.ends_with(EXTENSION)) {
        // An `anyExt` at the end of the path is where new entries go, even if one has none yet.
        let parent = scope.ensure(parent);
        parent.is_depleted = false;
        parent.children.extend(elements);
    }
}

/// The elements that a list had, by the key of the entry that they made. Those without a key are
/// claimed in order.
struct Old {
    by_key: BTreeMap<Option<String>, VecDeque<Vec<Element>>>,
    /// The `index` attributes in use, and a number below which there is no free one.
    indices: (BTreeSet<String>, u32),
}

impl Old {
    fn new(
        firsts: Vec<Element>,
        seconds: Vec<Element>,
        def: Option<&'static NodeDef>,
        places: &[Place],
    ) -> Old {
        let key = def.and_then(|def| {
            Some((
                def.key_leaf()?,
                places.iter().find(|place| def.key_paths().first() == Some(&place.node))?,
            ))
        });
        let mut old = Old { by_key: BTreeMap::new(), indices: (BTreeSet::new(), 0) };
        let mut waiting: BTreeMap<Option<String>, VecDeque<Element>> = BTreeMap::new();
        let mut twin_key = |element: &mut Element| {
            let index =
                indexed(element).attribute("index").filter(|_| key.is_some()).map(String::from);
            old.indices.0.extend(index.clone());
            index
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

    fn claim(&mut self, entry: &Node) -> Vec<Element> {
        let key = entry
            .key()
            .zip(entry.def().key_leaf())
            .map(|(key, def)| def.canonical(key).into_owned());
        self.by_key.get_mut(&key).and_then(VecDeque::pop_front).unwrap_or_default()
    }

    /// Gives twins an `index` that they alone have, which is what says that they are one entry.
    fn pair(&mut self, first: &mut Element, second: &mut Element) {
        let (first, second) = (indexed(first), indexed(second));
        if first.attribute("index").is_none()
            || first.attribute("index") != second.attribute("index")
        {
            let (used, next) = &mut self.indices;
            while !used.insert(next.to_string()) {
                *next += 1;
            }
            [first, second]
                .into_iter()
                .for_each(|twin| twin.set_attribute("index", Some(next.to_string())));
        }
    }

    /// Some schemas demand an entry, so documents carry one with no values.
    fn blank(mut self) -> Vec<Element> {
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

/// The element that has an entry's `index`. MCVideo wraps it in one more.
fn indexed(element: &mut Element) -> &mut Element {
    let is_wrapper = element.attribute("index").is_none()
        && element
            .children
            .first()
            .is_some_and(|first| !first.is(EXTENSION) && !first.children.is_empty());
    if is_wrapper { &mut element.children[0] } else { element }
}
