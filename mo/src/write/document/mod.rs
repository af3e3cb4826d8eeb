//! Objects as the XML documents of TS 24.484 and TS 24.481.
//!
//! An object that kept its document is written by changing that, and any other by filling an empty
//! one. The result is then read back, so that no value can be lost without a word.

mod fill;
mod layout;
mod paths;
mod schema;

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::read::document::Audience;
use crate::xml::Element;
use crate::{Code, Diagnostic, Mo, Object, Reader};
use layout::Layout;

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
    root.children.extend(roots.flat_map(|other| other.children));
    Some(Document { text: root.to_string(), diagnostics })
}

fn write(object: &Object, layout: &Layout, diagnostics: &mut Vec<Diagnostic>) -> Element {
    let mut root =
        object.source.as_deref().and_then(|source| Element::parse(source).ok()).unwrap_or_default();
    root.name = layout.root.into();
    follow_user(&mut root, object, layout);
    let other_users = take_rules_for_others(&mut root, object);
    fill::fill(&mut root, object.root(), layout.places);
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
    root
}

/// An XUI that was the user's ID stays so.
fn follow_user(root: &mut Element, object: &Object, layout: &Layout) {
    let place = layout
        .places
        .iter()
        .find(|place| object.root().def().key_paths().first() == Some(&place.node));
    let old = place.and_then(|place| root.values(place.paths[0]).into_iter().next());
    if let Some(user) =
        object.root().key().filter(|_| old.is_some() && root.attribute("XUI-URI") == old.as_deref())
    {
        root.set_attribute("XUI-URI", Some(user.to_string()));
    }
}

/// Rules for other users fill no leaf, so they must be out of the way while leaves are written.
fn take_rules_for_others(root: &mut Element, object: &Object) -> Vec<Element> {
    let user = object
        .root()
        .key()
        .zip(object.root().def().key_leaf())
        .filter(|_| object.mo() != Mo::McsGroupConfig);
    let (xui, mut taken) = (root.attribute("XUI-URI").map(String::from), Vec::new());
    let Some((user, def)) = user else { return taken };
    root.each("ruleset", &mut |ruleset| {
        taken.extend(ruleset.children.extract_if(.., |rule| {
            let mut audience = Audience::default();
            rule.each("conditions", &mut |conditions| {
                conditions.for_each(&mut |inner| {
                    audience.note(&inner.name, ["id", "domain"].map(|name| inner.attribute(name)))
                })
            });
            !audience.includes(def, &user.text(), xui.as_deref())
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

/// The leaves that do not read back as they are.
fn differences(object: &Object, root: &Element) -> Vec<(String, String)> {
    let mut written = BTreeMap::new();
    for read in Reader::new()
        .read_xml(root.to_string().as_bytes())
        .map_or(Vec::new(), |parsed| parsed.objects)
    {
        read.root()
            .for_each_leaf(|path, _, value| _ = written.insert(String::from(path), value.clone()));
    }
    let mut found = Vec::new();
    object.root().for_each_leaf(|path, def, value| match written.get(path) {
        Some(read) if read == value => {}
        Some(read) => found.push((
            path.into(),
            format!(
                "the document gives {} for {}",
                def.show(&read.text()),
                def.show(&value.text())
            ),
        )),
        None => found.push((path.into(), "the document has no place for it".into())),
    });
    found
}
