//! Objects to files. The same objects always give the same bytes.

mod document;
#[cfg(feature = "json")]
mod json;
mod tnds;
#[cfg(feature = "toml")]
mod toml;

#[cfg(feature = "clauses")]
pub(crate) use document::elements;
pub(crate) use document::forget_area;
pub use document::{Document, document};
#[cfg(feature = "json")]
pub use json::json;
pub use tnds::{TndsStyle, tnds};
#[cfg(feature = "toml")]
pub use toml::toml;

#[cfg(any(feature = "json", feature = "toml"))]
use {
    crate::{Mo, Node, Object},
    alloc::vec::Vec,
};

/// The roots of the objects of each MO that has any.
#[cfg(any(feature = "json", feature = "toml"))]
fn by_mo(objects: &[Object]) -> impl Iterator<Item = (Mo, Vec<&Node>)> {
    let roots = |mo| {
        objects.iter().filter(|object| object.mo() == mo).map(Object::root).collect::<Vec<_>>()
    };
    Mo::ALL.iter().map(move |&mo| (mo, roots(mo))).filter(|(_, roots)| !roots.is_empty())
}

/// Whether a node's children can be an array: entries, or vendor nodes named 1, 2, 3.
#[cfg(any(feature = "json", feature = "toml"))]
fn is_array(node: &Node) -> bool {
    let mut numbered = node.children().iter().zip(1..);
    match node.def().entry() {
        Some(_) => node.entries().len() == node.children().len(),
        None => {
            !node.children().is_empty()
                && numbered.all(|(child, n)| child.label.name() == crate::object::Name::Number(n))
        }
    }
}

/// The keys and values of a node's children, with entries numbered by position.
#[cfg(any(feature = "json", feature = "toml"))]
fn members(node: &Node) -> impl Iterator<Item = (alloc::borrow::Cow<'_, str>, &Node)> {
    let named = node.children().iter().filter(|child| !child.def().is_entry());
    let entries =
        node.entries().iter().zip(1u32..).map(|(entry, n)| (alloc::format!("{n}").into(), entry));
    named.map(|child| (child.name(), child)).chain(entries)
}

/// Only a document has an XUI, so elsewhere a profile that has no user ID gets its XUI as that.
fn without_xui(objects: &[crate::Object]) -> alloc::borrow::Cow<'_, [crate::Object]> {
    let needs_id = |object: &crate::Object| object.xui.is_some() && object.root.key().is_none();
    if !objects.iter().any(needs_id) {
        return objects.into();
    }
    objects.iter().map(|object| object.without_xui().into_owned()).collect()
}
