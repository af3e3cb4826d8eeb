//! Makes a document state just what an object does. Whatever already does so stays as it is.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::layout::{Kind, Place};
use super::old_entries::OldEntries;
use super::paths::{EXTENSION, last_step, named};
use super::rules;
use super::slots::Slots;
use crate::read::document::convert::{Conversion, split};
use crate::value::boolean;
use crate::xml::Element;
use crate::{Node, Occurrence};

/// An object or a list entry: as it is, and as the elements that are to be changed have it, where
/// that is known. What is the same in both is not touched.
#[derive(Clone, Copy)]
pub(super) struct Change<'a> {
    pub(super) new: &'a Node,
    pub(super) old: Option<&'a Node>,
}

/// `scope` is the root, or holds the elements of one list entry.
/// `lost` gets a message for each old entry whose content may have been meant for a new one.
pub(super) fn fill(
    scope: &mut Element,
    change: Change<'_>,
    places: &[Place],
    lost: &mut Vec<String>,
) {
    let node = change.new;
    // Where two leaves share an element, the first that is stated has it.
    let mut stated: Vec<&str> = places
        .iter()
        .filter(|place| find(node, place.node).is_some())
        .map(|place| place.paths[0])
        .collect();
    let (mut written, mut for_new_members) = (Vec::new(), Vec::new());
    stated.sort_unstable();
    // Whether a value for all members has changed shows only while the first of them is there.
    let (repeated, others): (Vec<_>, Vec<_>) = places.iter().partition(|place| place.is_repeated);
    for place in repeated.iter().chain(&others) {
        let (found, path) = (find(node, place.node), place.paths[0]);
        if written.contains(&path) || (found.is_none() && stated.binary_search(&path).is_ok()) {
            continue;
        }
        written.extend(found.map(|_| path));
        let old = change.old.and_then(|old| find(old, place.node));
        let is_unchanged = found.is_some() && found == old;
        match place.kind {
            Kind::Leaf(conversion) => {
                if !is_unchanged {
                    leaf(scope, found, place, conversion);
                }
                if let Some(value) = found.and_then(Node::leaf).filter(|_| place.is_repeated) {
                    // The document's own text may be more exact than the MO's value.
                    let text = scope.values(path).into_iter().next();
                    for_new_members.push((path, text.unwrap_or_else(|| conversion.reverse(value))));
                }
            }
            _ if is_unchanged => {}
            Kind::Split => one_string(scope, found, path),
            Kind::List { twin, places, fallbacks } => {
                let mut old = old;
                for (path, leaf) in fallbacks {
                    if has_lost(found, old, leaf) {
                        // Each of the other entries must now have the value for itself.
                        scope.unset(path);
                        old = None;
                    }
                }
                list(scope, [found, old], place.paths, twin, places, lost);
            }
        }
    }
    for (path, text) in for_new_members {
        let (members, own) = last_step(path);
        scope.each(members, &mut |member| {
            if member.marks.is_new {
                member.set(own, text.clone());
            }
        });
    }
}

fn fill_afresh(scope: &mut Element, node: &Node, places: &[Place]) {
    fill(scope, Change { new: node, old: None }, places, &mut Vec::new());
}

fn find<'a>(node: &'a Node, path: &[u8]) -> Option<&'a Node> {
    path.iter().try_fold(node, |node, &index| node.child_at(index.into()))
}

/// Whether an entry now lacks a leaf that it had, and would get it from a value for the whole list.
fn has_lost(list: Option<&Node>, old: Option<&Node>, leaf: &[u8]) -> bool {
    let had = by_key(old);
    let mut lacking = entries(list).iter().filter(|entry| find(entry, leaf).is_none());
    lacking.any(|entry| match old {
        Some(_) => partner(&had, entry).is_some_and(|old| find(old, leaf).is_some()),
        None => entry.key().is_some(),
    })
}

fn entries(list: Option<&Node>) -> &[Node] {
    list.map_or(&[], Node::entries)
}

/// Each entry by its key; `None` where several have that key.
fn by_key(list: Option<&Node>) -> BTreeMap<String, Option<&Node>> {
    let mut all = BTreeMap::new();
    for entry in entries(list) {
        if let Some(key) = canonical_key(entry) {
            all.entry(key).and_modify(|only| *only = None).or_insert(Some(entry));
        }
    }
    all
}

fn partner<'a>(old: &BTreeMap<String, Option<&'a Node>>, entry: &Node) -> Option<&'a Node> {
    *old.get(&canonical_key(entry)?)?
}

fn canonical_key(entry: &Node) -> Option<String> {
    Some(entry.def().key_leaf()?.canonical(entry.key()?).into())
}

fn leaf(scope: &mut Element, node: Option<&Node>, place: &Place, conversion: Conversion) {
    let paths = paths_in_use(scope, place);
    let Some((def, value)) = node.and_then(|node| Some((node.def(), node.leaf()?))) else {
        return paths.iter().for_each(|path| scope.unset(path));
    };
    let path = paths[0];
    let texts: Vec<_> = paths.iter().flat_map(|path| scope.values(path)).collect();
    let read = |text: &String| def.accept(conversion.apply(text).ok()?.value).ok();
    let is_it = |text: &String| read(text).as_ref() == Some(value);
    let permission = path.split_once("/cp:rule/");
    let granted = texts.iter().find(|text| permission.is_some() && boolean(text) == Some(true));
    if granted.or(texts.first()).is_some_and(is_it) {
        return;
    }
    paths[1..].iter().for_each(|path| scope.unset(path));
    let text = conversion.reverse(value);
    match (permission, last_step(path)) {
        (Some((ruleset, action)), _) => {
            rules::set(scope, ruleset, action, value.get() == Some(true))
        }
        (None, (members, own)) if place.is_repeated => {
            scope.each(members, &mut |member| member.set(own, text.clone()))
        }
        _ => {
            scope.move_to_front(path, &is_it);
            if !scope.values(path).first().is_some_and(is_it) {
                scope.set(path, text);
            }
        }
    }
}

/// Where a leaf may be, and first where it is. MCVideo's coordinates may lack their wrapper.
fn paths_in_use(scope: &mut Element, place: &Place) -> Vec<&'static str> {
    let mut paths = place.paths.to_vec();
    let unwrapped = paths[0].strip_suffix("/threebytes");
    if let Some(path) =
        unwrapped.filter(|path| scope.values(path).iter().any(|text| !text.is_empty()))
    {
        return [path].into();
    }
    if let Some(index) = paths.iter().position(|path| !scope.values(path).is_empty()) {
        paths.swap(0, index);
    }
    paths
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
    [list, old_list]: [Option<&Node>; 2],
    paths: &[&str],
    twin: Option<&str>,
    places: &[Place],
    lost: &mut Vec<String>,
) {
    let ((parent, name), mut slots) = (last_step(paths[0]), Slots::default());
    let mut firsts: Vec<_> = paths.iter().flat_map(|path| slots.take(scope, path)).collect();
    firsts.iter_mut().for_each(|element| element.name = named(name).name);
    let seconds = twin.map_or(Vec::new(), |twin| slots.take(scope, &[parent, twin].join("/")));
    let def = list.and_then(|list| list.def().entry());
    let (mut old, had) = (OldEntries::new(firsts, seconds, def, places), by_key(old_list));

    let mut elements = Vec::new();
    for (entry, children) in entries(list).iter().zip(old.claim(entries(list), places, fill_afresh))
    {
        let is_new = children.is_empty();
        let change = Change { new: entry, old: partner(&had, entry).filter(|_| !is_new) };
        let mut holder = Element { children, ..Element::default() };
        fill(&mut holder, change, places, lost);
        holder.prune();
        holder.children.iter_mut().for_each(|element| element.marks.is_new = is_new);
        match &mut holder.children[..] {
            [first, second] if entry.def().key_leaf().is_some() => old.pair(first, second),
            [only] if is_new && slots.has_indices => old.number(only),
            _ => {}
        }
        elements.extend(holder.children);
    }
    match def {
        _ if elements.is_empty() => elements = old.blank(),
        // Nothing tells an entry that was renamed from one that was replaced.
        Some(def) if elements.iter().any(|element| element.marks.is_new) => {
            let fate = "is gone with what it held beyond the MO, which no new entry has taken over";
            lost.extend(
                old.with_more(def, places, fill_afresh)
                    .map(|entry| format!("<{name}> of {entry} {fate}")),
            );
        }
        _ => {}
    }

    // Without its corners a polygon is still a shape, and one that no position is in.
    let is_polygon = def.is_some_and(|def| def.occurrence() == Occurrence::OneOrN);
    let is_empty = elements.is_empty();
    let is_emptied = is_empty && !slots.is_empty() && !is_polygon;
    let homeless = slots.fill(scope, elements);
    // An `anyExt` at the end of the path is where new entries go, even if one has none yet.
    if !homeless.is_empty() || (is_empty && list.is_some() && !parent.ends_with(EXTENSION)) {
        let parent = scope.ensure(parent);
        (parent.marks.is_depleted, parent.marks.is_emptied) = (false, is_emptied);
        parent.children.extend(homeless);
    }
}
