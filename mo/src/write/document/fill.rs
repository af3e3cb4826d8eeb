//! Makes a document state just what an object does. Whatever already does so stays as it is.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::layout::{Kind, Place};
use super::old::Old;
use super::paths::{EXTENSION, last_step, named};
use crate::Node;
use crate::read::document::convert::{Conversion, split};
use crate::value::boolean;
use crate::xml::Element;

const MEMBER: &str = "is-list-member";

/// `scope` is the root, or holds the elements of one list entry; `node` is that object or entry.
/// `lost` gets a message for each old entry whose content may have been meant for a new one.
pub(super) fn fill(scope: &mut Element, node: &Node, places: &[Place], lost: &mut Vec<String>) {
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
        match place.kind {
            Kind::Leaf(conversion) => {
                leaf(scope, found, place, conversion);
                if let Some(value) = found.and_then(Node::leaf).filter(|_| place.is_repeated) {
                    // The document's own text may be more exact than the MO's value.
                    let text = scope.values(path).into_iter().next();
                    for_new_members.push((path, text.unwrap_or_else(|| conversion.reverse(value))));
                }
            }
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
                list(scope, found, place.paths, twin, places, lost);
            }
        }
    }
    for (path, text) in for_new_members {
        let (members, own) = last_step(path);
        scope.each(members, &mut |member| {
            if member.is_new {
                member.set(own, text.clone());
            }
        });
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
        _ => {
            scope.move_to_front(path, &is_it);
            if !scope.values(path).first().is_some_and(is_it) {
                scope.set(path, text);
            }
        }
    }
}

/// A group's rule for its members, or else one for everybody. If there is neither, one is made, and
/// beside rules for particular users it is for members only.
fn rule_for_all(ruleset: &mut Element) -> &mut Element {
    let with = |wanted: &[&str]| {
        ruleset.children.iter().position(|rule| {
            let conditions = rule.find("conditions").map_or(&[][..], Element::children);
            rule.is("rule") && conditions.iter().map(Element::name).eq(wanted.iter().copied())
        })
    };
    let index = with(&[MEMBER]).or_else(|| with(&[])).unwrap_or_else(|| {
        let mut rule = named("cp:rule");
        if !ruleset.children.is_empty() {
            rule.ensure("cp:conditions").ensure(MEMBER);
        }
        ruleset.children.push(rule);
        ruleset.children.len() - 1
    });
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
    lost: &mut Vec<String>,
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
        fill(&mut holder, entry, places, lost);
        holder.prune();
        holder.children.iter_mut().for_each(|element| element.is_new = is_new);
        if let [first, second] = &mut holder.children[..]
            && entry.def().key_leaf().is_some()
        {
            old.pair(first, second);
        }
        elements.extend(holder.children);
    }
    match def {
        _ if elements.is_empty() => elements = old.blank(),
        // Nothing tells an entry that was renamed from one that was replaced.
        Some(def) if elements.iter().any(|element| element.is_new) => {
            let message = |entry| {
                format!(
                    "<{name}> of {entry} is gone with what it held beyond the MO, which no new entry has taken over"
                )
            };
            lost.extend(old.with_more(def, places).map(message));
        }
        _ => {}
    }
    if !elements.is_empty() || (list.is_some() && !parent.ends_with(EXTENSION)) {
        // An `anyExt` at the end of the path is where new entries go, even if one has none yet.
        let parent = scope.ensure(parent);
        parent.is_depleted = false;
        parent.children.extend(elements);
    }
}
