//! Finding nodes: in their standard, by a part of their path, or by their element in a document.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::object::{key_in, segments};
use crate::{Mo, NodeDef};

/// A node that was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// Its whole path, with `<x>` for each list entry.
    pub path: String,
    /// The node.
    pub def: &'static NodeDef,
    /// The element or attribute that a document has for it, if that is what matched.
    pub element: Option<&'static str>,
}

impl Mo {
    /// Where one of its nodes is defined, such as `TS 24.483 5.2.13`.
    pub fn reference(self, node: &NodeDef) -> String {
        let specification = match node {
            _ if node.is_card_only() => "TS 31.102",
            _ if node.is_document_only() => "TS 24.481",
            _ => self.specification(),
        };
        let clause = if node.clause().is_empty() { self.clause() } else { node.clause() };
        format!("{specification} {clause}")
    }

    /// The nodes whose name, or whose element in a document, has `word` in it. Letter case, `-`
    /// and `_` do not count.
    pub fn search(self, word: &str) -> Vec<Found> {
        let word = plain(word);
        self.find_all(
            |_, def| plain(def.name()).contains(&word),
            |name| plain(name).contains(&word),
        )
    }

    /// The nodes whose path ends with `end`, or for which a document has an element of that name.
    pub fn paths_ending(self, end: &str) -> Vec<Found> {
        let is_entry = |name: &str| key_in(name).is_some() || name.parse::<u32>().is_ok();
        let names = segments(end).map(|name| plain(if is_entry(name) { "<x>" } else { name }));
        let wanted: String = names.map(|name| format!("/{name}")).collect();
        let element = plain(end.rsplit([':', '@']).next().unwrap_or(end));
        self.find_all(
            |path, _| !wanted.is_empty() && format!("/{}", plain(path)).ends_with(&wanted),
            |name| plain(name) == element,
        )
    }

    fn find_all(
        self,
        is_node: impl Fn(&str, &NodeDef) -> bool,
        is_element: impl Fn(&str) -> bool,
    ) -> Vec<Found> {
        let mut elements = crate::write::elements(self);
        elements.retain(|(_, name)| is_element(name));
        let mut found = Vec::new();
        for_each_below(self.root(), "", &mut |path, def| {
            let element = elements.iter().find(|(own, _)| core::ptr::eq(*own, def));
            if is_node(path, def) {
                found.push(Found { path: path.into(), def, element: None });
            } else if let Some(&(_, name)) = element {
                found.push(Found { path: path.into(), def, element: Some(name) });
            }
        });
        found
    }
}

fn for_each_below(def: &NodeDef, path: &str, visit: &mut dyn FnMut(&str, &'static NodeDef)) {
    for child in def.children() {
        let slash = if path.is_empty() { "" } else { "/" };
        let path = format!("{path}{slash}{}", child.name());
        visit(&path, child);
        for_each_below(child, &path, visit);
    }
}

fn plain(text: &str) -> String {
    text.to_ascii_lowercase().replace(['-', '_', ' '], "")
}
