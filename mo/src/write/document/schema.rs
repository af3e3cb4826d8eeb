//! What the schemas demand: the order of children, and those that must be there.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;

use super::layout::Layout;
use super::paths::EXTENSION;
use crate::read::document::is_standard;
use crate::xml::Element;

/// What a document lacks or has too often, and in how many places.
#[derive(Default)]
pub(super) struct Breaches(pub(super) BTreeMap<String, usize>);

/// Puts everything in order. `path` leads from the root to `element`.
pub(super) fn arrange(element: &mut Element, path: &str, layout: &Layout, breaches: &mut Breaches) {
    let row = row_of(path, layout);
    let below = |name: &str| if path.is_empty() { name.into() } else { format!("{path}/{name}") };
    element.children.retain(|child| {
        let needs_entry =
            || matches!(row_of(&below(&child.name), layout), [only] if only.ends_with('+'));
        !(child.marks.is_emptied && child.children.is_empty() && needs_entry())
    });

    for token in row {
        let name = token.trim_end_matches(['?', '*', '+']);
        let count = match name.strip_prefix('@') {
            Some(attribute) => usize::from(element.attribute(attribute).is_some()),
            None => element.children.iter().filter(|child| child.answers_to(name)).count(),
        };
        let problem = match (count, &token[name.len()..]) {
            (0, "") if name == EXTENSION => {
                element.children.push(Element::new(&element.namespace, EXTENSION));
                continue;
            }
            (0, "" | "+") => "is required, and nothing gives its value",
            (2.., "" | "?") => "may come only once",
            _ => continue,
        };
        *breaches.0.entry(format!("{} {problem}", below(name))).or_default() += 1;
    }

    let position = |name: &str| {
        row.iter()
            .position(|token| token.trim_end_matches(['?', '*', '+']).eq_ignore_ascii_case(name))
    };
    // The texts of a status are pairs, which sorting would tear apart.
    if position("langType").is_none() {
        let own = element.namespace.clone();
        element.children.sort_by_key(|child| {
            let listed = position(&child.name)
                .filter(|_| is_standard(&child.namespace))
                .or_else(|| position("(other)"));
            (
                listed.unwrap_or(usize::MAX),
                listed.is_none() && child.namespace != own,
                child.is(EXTENSION),
            )
        });
    }
    for child in element.children.iter_mut().filter(|child| is_standard(&child.namespace)) {
        arrange(child, &below(&child.name.clone()), layout, breaches);
    }
}

/// What the schema demands of the children of the element at `path`.
fn row_of(path: &str, layout: &Layout) -> &'static [&'static str] {
    let is_it = |parent: &&str| {
        let start =
            path.len().checked_sub(parent.len()).and_then(|start| path.split_at_checked(start));
        (*parent == "." && path.is_empty())
            || start.is_some_and(|(above, own)| {
                own.eq_ignore_ascii_case(parent) && (above.is_empty() || above.ends_with('/'))
            })
    };
    let row = layout.children.iter().find(|(parents, _)| parents.iter().any(is_it));
    row.map_or(&[], |(_, children)| children)
}
