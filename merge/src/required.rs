//! Required leaves that neither side supplies. Only the merge can tell: a side may be a fragment.

use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, NodeDef};

use crate::Resolved;
use crate::resolution::about;

pub(crate) fn report_missing(object: &Resolved, diagnostics: &mut Vec<Diagnostic>) {
    let template = about(
        object.mo,
        &object.identity,
        Code::MissingRequired,
        "required, but neither side states it",
    );
    object.root.for_each(|path, node| {
        for def in node
            .def()
            .children()
            .iter()
            .filter(|def| def.is_required() && node.child(def).is_none())
        {
            for_each_required_leaf(path, def, &mut |path| {
                diagnostics.push(template.clone().at(path))
            });
        }
    });
}

/// A leaf with a default is never missing, even where the lack of its parent keeps the default out.
fn for_each_required_leaf(parent: &str, def: &NodeDef, visit: &mut dyn FnMut(String)) {
    let path = [parent, if parent.is_empty() { "" } else { "/" }, def.name()].concat();
    for child in def.children().iter().filter(|child| child.is_required()) {
        for_each_required_leaf(&path, child, visit);
    }
    if def.is_leaf() && def.default().is_none() {
        visit(path);
    }
}
