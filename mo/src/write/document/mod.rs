//! Objects as the XML documents of TS 24.484 and TS 24.481.
//!
//! An object that kept its document is written by changing that, and any other by filling an empty
//! one. The result is then read back, so that no value can be lost without a word.

mod fill;
mod layout;
mod old;
mod paths;
mod read_back;
mod schema;

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::read::document::Audience;
use crate::xml::Element;
use crate::{Code, Diagnostic, Mo, Object};
use layout::Layout;
use read_back::differences;

/// A document that was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Document {
    /// The XML.
    pub text: String,
    /// What the schema demands and nothing gave, and the values that the document cannot hold.
    pub diagnostics: Vec<Diagnostic>,
}

/// Writes one object, or any number of groups, as a document in the order of its schema.
///
/// Gives `None` for other objects that do not fit one document, and for ProSe, which has none.
pub fn document(objects: &[Object]) -> Option<Document> {
    let mo = objects.first()?.mo();
    let (layout, are_groups) =
        (Layout::of(mo), objects.iter().all(|object| object.mo() == Mo::McsGroupConfig));
    if layout.root.is_empty() || (objects.len() > 1 && !are_groups) {
        return None;
    }
    let mut diagnostics = Vec::new();
    let mut roots = objects.iter().map(|object| write(object, layout, &mut diagnostics));
    let mut root = roots.next()?;
    // Groups from one file each have what stood around them all.
    let around = |child: &Element| (!child.is("list-service")).then(|| child.to_string());
    let mut seen: BTreeSet<_> = root.children.iter().filter_map(around).collect();
    let others = roots.flat_map(|other| other.children);
    root.children.extend(others.filter(|child| around(child).is_none_or(|text| seen.insert(text))));
    Some(Document { text: root.to_string(), diagnostics })
}

fn write(object: &Object, layout: &Layout, diagnostics: &mut Vec<Diagnostic>) -> Element {
    let mut root =
        object.source.as_deref().and_then(|source| Element::parse(source).ok()).unwrap_or_default();
    root.name = layout.root.into();
    // Only a rule that was for the user and still is may be changed.
    let (old_user, new_user) =
        (user_in(&mut root, object, layout), object.root().key().map(ToString::to_string));
    let (mut other_users, mut lost) = (Vec::new(), Vec::new());
    if let Some(old) = &old_user {
        other_users = take_rules_for_others(&mut root, object, old);
    }
    if let Some(new) = &new_user {
        old_user.iter().for_each(|old| follow_user(&mut root, object, old, new));
        other_users.extend(take_rules_for_others(&mut root, object, new));
    }
    fill::fill(&mut root, object.root(), layout.places, &mut lost);
    root.prune();
    if !other_users.is_empty() {
        root.ensure("cp:ruleset").children.extend(other_users);
    }
    if object.mo() == Mo::McsGroupConfig {
        root.ensure("list-service");
    }
    complete(&mut root, layout);

    let mut breaches = schema::Breaches::default();
    schema::arrange(&mut root, "", layout, &mut breaches);
    let about = |code, message: String| Diagnostic {
        object: object.identity().id(),
        ..Diagnostic::new(code, Some(object.mo()), message)
    };
    diagnostics.extend(breaches.0.into_iter().map(|(breach, count)| {
        let places = if count > 1 { format!(" ({count} places)") } else { String::new() };
        about(Code::NotValid, format!("the document fails its schema: {breach}{places}"))
    }));
    diagnostics.extend(
        differences(object, &root)
            .into_iter()
            .map(|(path, message)| about(Code::NotWritten, message).at(path)),
    );
    diagnostics.extend(lost.into_iter().map(|message| about(Code::NotWritten, message)));
    root
}

/// The user that a profile's document names.
fn user_in(root: &mut Element, object: &Object, layout: &Layout) -> Option<String> {
    let key =
        object.root().def().key_paths().first().filter(|_| object.mo() != Mo::McsGroupConfig)?;
    let place = layout.places.iter().find(|place| place.node == *key)?;
    root.values(place.paths[0]).into_iter().next()
}

/// An XUI that was the user's ID stays so, and the user's rules stay the user's.
fn follow_user(root: &mut Element, object: &Object, old: &str, new: &str) {
    let Some(def) = object.root().def().key_leaf().filter(|_| old != new) else { return };
    let mut follow = |path: &str, name: &str| {
        root.each(path, &mut |element| {
            if element.attribute(name).is_some_and(|id| def.same_text(id, old)) {
                element.set_attribute(name, Some(new.into()));
            }
        })
    };
    follow("", "XUI-URI");
    follow("ruleset/rule/conditions/identity/one", "id");
}

/// Rules for other users fill no leaf, so they must be out of the way while leaves are written.
fn take_rules_for_others(root: &mut Element, object: &Object, user: &str) -> Vec<Element> {
    let (xui, mut taken) = (root.attribute("XUI-URI").map(String::from), Vec::new());
    let def = object.root().def().key_leaf().filter(|_| object.mo() != Mo::McsGroupConfig);
    let Some(def) = def else { return taken };
    root.each("ruleset", &mut |ruleset| {
        taken.extend(ruleset.children.extract_if(.., |rule| {
            let mut audience = Audience::default();
            rule.each("conditions", &mut |conditions| {
                conditions.for_each(&mut |inner| {
                    audience.note(&inner.name, ["id", "domain"].map(|name| inner.attribute(name)))
                })
            });
            !audience.includes(def, user, xui.as_deref())
        }));
    });
    taken
}

/// Gives elements the standard's namespace, and each rule the label that it needs.
fn complete(root: &mut Element, layout: &Layout) {
    let (given, mut rules) = (root.namespace.clone(), 0);
    root.for_each(&mut |element| {
        if ["ruleset", "rule", "conditions", "actions"].iter().any(|name| element.answers_to(name))
        {
            element.namespace = Element::namespace_of("cp").unwrap_or_default().into();
        } else if element.namespace.is_empty() || element.namespace == given {
            element.namespace = layout.namespace.into();
        }
        if element.answers_to("rule") && element.attribute("id").is_none() {
            rules += 1;
            element.set_attribute("id", Some(format!("simfirst-{rules}")));
        }
    });
}
