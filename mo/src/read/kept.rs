//! What a kept document says that a management tree has no node for.

use alloc::vec::Vec;

use super::Reader;
use super::document::xui;
use crate::object::Body;
use crate::xml::Parser;
use crate::{Code, Diagnostic, Node, Object, Value};

/// Gives an object from a tree what only its document knows: whose it is, which of its grants rest
/// on conditions, and any area of a group that the tree lacks.
pub(crate) fn recall(object: &mut Object, diagnostics: &mut Vec<Diagnostic>) {
    let Some(source) = object.source.clone() else { return };
    let mut parser = Parser::new(&source);
    if parser.root().is_ok() {
        object.xui = xui(&parser, object.mo);
    }
    // Reading it again takes as long as all the rest, so most documents must be spared that.
    if !source.contains("-geographic-area") && !may_have_conditions(&source) {
        return;
    }
    let Ok(parsed) = Reader::new().read_xml(source.as_bytes()) else { return };
    if let Some(document) = parsed.objects.first() {
        adopt_document_only(&mut object.root, &document.root);
    }
    for mut found in parsed.diagnostics.into_iter().filter(|found| found.code == Code::Conditional)
    {
        if found.path.as_ref().and_then(|path| object.get(path)) == Some(&Value::Bool(true)) {
            (found.line, found.object) = (None, object.identity().id());
            diagnostics.push(found);
        }
    }
}

/// Whether some `conditions` has another element than the usual one.
fn may_have_conditions(source: &str) -> bool {
    let mut tags = source.split('<').map(|tag| tag.split_once('>').map_or(tag, |(tag, _)| tag));
    while tags.any(|tag| tag.contains("onditions") && !tag.starts_with('/') && !tag.ends_with('/'))
    {
        let next = tags.find(|tag| !tag.contains("is-list-member"));
        if next.is_some_and(|tag| !tag.starts_with('/')) {
            return true;
        }
    }
    false
}

fn adopt_document_only(node: &mut Node, document: &Node) {
    let Body::Children(children) = &mut node.body else { return };
    for theirs in document.children().iter().filter(|child| !child.def.is_entry()) {
        let place = children.partition_point(|own| own.def.index() < theirs.def.index());
        match children.get_mut(place).filter(|own| core::ptr::eq(own.def, theirs.def)) {
            Some(_) if theirs.def.is_document_only() => {}
            Some(own) => adopt_document_only(own, theirs),
            None if theirs.def.is_document_only() => children.insert(place, theirs.clone()),
            None => {}
        }
    }
}
