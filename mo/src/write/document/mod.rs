//! Objects as the XML documents of TS 24.484 and TS 24.481.
//!
//! An object that kept its document is written by changing that, and any other by filling an empty
//! one. The result is then read back, so that no value can be lost without a word.

mod fill;
mod layout;
mod old_entries;
mod paths;
mod read_back;
mod rules;
mod schema;
mod slots;

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::xml::Element;
use crate::{Code, Diagnostic, Mo, NodeDef, Object, Reader};
use fill::Change;
use layout::Layout;
#[cfg(feature = "clauses")]
pub(crate) use layout::elements;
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
    let mut old = object.source.as_deref().and_then(|source| {
        Reader::new().assume(Some(object.mo())).read_xml(source.as_bytes()).ok()?.objects.pop()
    });
    if object.mo() == Mo::McsGroupConfig {
        rules::mark_for_group(&mut root);
    } else if hand_over(&mut root, object, layout) {
        // Other rules are now for the user than were, so what they said proves nothing.
        old = None;
    }
    let (change, mut lost) =
        (Change { new: object.root(), old: old.as_ref().map(Object::root) }, Vec::new());
    fill::fill(&mut root, change, layout.places, &mut lost);
    root.prune();
    root.for_each(&mut |element| element.marks.is_hidden = false);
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

/// Takes out of a kept document the area of a group, if `def` is one.
pub(crate) fn forget_area(source: &mut Arc<str>, def: &NodeDef) {
    let mo = Mo::McsGroupConfig;
    let is_it = |place: &&layout::Place| core::ptr::eq(mo.root().descendant(place.node), def);
    if def.is_document_only()
        && let Some(place) = Layout::of(mo).places.iter().find(is_it)
        && let Ok(mut root) = Element::parse(source)
    {
        root.take(paths::last_step(place.paths[0]).0);
        *source = root.to_string().into();
    }
}

/// Makes a profile's document that of the object's user, and says whether it was another's. Only a
/// rule that was for the user and still is may then be changed.
fn hand_over(root: &mut Element, object: &Object, layout: &Layout) -> bool {
    let key = object.root().def().key_paths().first();
    let Some(place) = layout.places.iter().find(|place| Some(&place.node) == key) else {
        return false;
    };
    let old = root.values(place.paths[0]).into_iter().find(|id| !id.is_empty());
    let new = object.root().key().map(ToString::to_string);
    let mark = |root: &mut Element, user: &Option<String>| {
        let xui = root.attribute("XUI-URI").map(String::from);
        rules::mark_for_user(
            root,
            &[user, &xui].into_iter().flatten().map(|name| &**name).collect::<Vec<_>>(),
        );
    };
    mark(root, &old);
    if let Some((old, new)) = old.as_ref().zip(new.as_ref()) {
        follow_user(root, object, old, new);
    }
    mark(root, &new);
    old != new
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
