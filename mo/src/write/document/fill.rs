//! Makes a document state just what an object does. Whatever already does so stays as it is.

use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::layout::{Kind, Place};
use super::old::Old;
use super::paths::{EXTENSION, last_step, named};
use crate::Node;
use crate::read::document::convert::{Conversion, split};
use crate::value::boolean;
use crate::xml::Element;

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
    // Whether a value for all members has changed shows only while the first of them is there.
    let (repeated, others): (Vec<_>, Vec<_>) = places.iter().partition(|place| place.is_repeated);
    for place in repeated.iter().chain(&others) {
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
                    entries.iter().any(|entry| entry.key().is_some() && find(entry, leaf).is_none())
                };
                fallbacks
                    .iter()
                    .filter(|(_, leaf)| is_lacking(leaf))
                    .for_each(|(path, _)| scope.unset(path));
                list(scope, found, place.paths, twin, places);
            }
        }
    }
    repeated.into_iter().for_each(|place| give_new_members(scope, node, place));
}

fn give_new_members(scope: &mut Element, node: &Node, place: &Place) {
    let (Kind::Leaf(conversion), Some(value)) =
        (&place.kind, find(node, place.node).and_then(Node::leaf))
    else {
        return;
    };
    let (members, own) = last_step(place.paths[0]);
    scope.each(members, &mut |member| {
        if member.is_new {
            member.set(own, conversion.reverse(value));
        }
    });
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
    // A group's grant must reach every member, and not just those of the rule that had a denial.
    let is_for_group =
        |(ruleset, _): &(&str, _)| ruleset.starts_with("list-service") && granted.is_none();
    if let Some((ruleset, action)) = path.split_once("/cp:rule/").filter(is_for_group) {
        return rule_for_all(scope.ensure(ruleset)).set(action, text);
    }
    let is_it = |text: &String| read(text).as_ref() == Some(value);
    match last_step(path) {
        (members, own) if place.is_repeated => {
            scope.each(members, &mut |member| member.set(own, text.clone()))
        }
        // Each rule has its own conditions, so a permission changes where it stands.
        _ if is_permission && !texts.is_empty() => {
            scope.each(path, &mut |element| element.text.clone_from(&text))
        }
        _ if scope.values(path).iter().any(is_it) => scope.move_to_front(path, &is_it),
        _ => scope.set(path, text),
    }
}

/// A group's rule that is for all its members, made if there is none.
fn rule_for_all(ruleset: &mut Element) -> &mut Element {
    let is_for_all = |rule: &Element| {
        let conditions = rule.find("conditions").map_or(&[][..], Element::children);
        rule.is("rule") && conditions.iter().all(|condition| condition.is("is-list-member"))
    };
    let found = ruleset.children.iter().position(is_for_all);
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
    let entries = list.map_or(&[][..], Node::entries);
    for (entry, children) in entries.iter().zip(old.claim(entries, places)) {
        let (is_new, mut holder) =
            (children.is_empty(), Element { children, ..Element::default() });
        fill(&mut holder, entry, places);
        holder.prune();
        holder.children.iter_mut().for_each(|element| element.is_new = is_new);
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
