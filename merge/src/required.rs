//! Required leaves that neither side supplies. Only the merge can tell: a side may be a fragment.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, NoMemory, Node, NodeDef, Room, message};

use crate::resolution::about;
use crate::{Parameter, Resolved};

/// A leaf that many entries of a list lack is reported for the first, with their number.
pub(crate) fn report_missing(
    object: &Resolved,
    diagnostics: &mut Vec<Diagnostic>,
    room: Room,
) -> Result<(), NoMemory> {
    // Each node that is missing, with how many more times; and each leaf in it, with that node.
    let (mut gaps, mut leaves) = (Vec::<(&NodeDef, usize)>::new(), Vec::new());
    let mut checked = Ok(());
    let mut report = |trail: &Trail<'_>, def: &'static NodeDef| {
        let is_it = |known: &NodeDef| trail.is_in_list && core::ptr::eq(known, def);
        if let Some((_, more)) = gaps.iter_mut().find(|(known, _)| is_it(known)) {
            *more += 1;
            return;
        }
        for_each_required_leaf(&trail.path(), def, &mut |path| {
            checked = checked.and_then(|()| room.check(0));
            leaves.extend(checked.is_ok().then_some((path, gaps.len())));
        });
        gaps.push((def, 0));
    };
    search(
        &Trail { node: &object.root, position: 0, parent: None, is_in_list: false },
        &mut report,
    );
    checked?;
    for (path, gap) in leaves {
        room.check(0)?;
        let message = match gaps[gap].1 {
            0 => Cow::Borrowed(MESSAGE),
            1 => message!("{MESSAGE}, here and in 1 more entry").into(),
            more => message!("{MESSAGE}, here and in {more} more entries").into(),
        };
        let found = about(object.mo, &object.identity, Code::MissingRequired, message);
        diagnostics.push(found.at(path));
    }
    Ok(())
}

const MESSAGE: &str = "required, but neither side states it";

/// A node and the way to it. Its path is spelt out only if something is missing.
struct Trail<'a> {
    node: &'a Node<Parameter>,
    position: usize,
    parent: Option<&'a Trail<'a>>,
    is_in_list: bool,
}

impl Trail<'_> {
    fn path(&self) -> String {
        match self.parent {
            Some(parent) if self.position > 0 => {
                join(&parent.path(), &format!("{}", self.position))
            }
            Some(parent) => join(&parent.path(), self.node.def().name()),
            None => String::new(),
        }
    }
}

fn search(trail: &Trail<'_>, report: &mut dyn FnMut(&Trail<'_>, &'static NodeDef)) {
    // Both are in the catalogue's order.
    let mut present = trail.node.children().iter().map(|child| child.def().index()).peekable();
    for def in trail.node.def().children() {
        if present.next_if_eq(&def.index()).is_none() && def.is_required() {
            report(trail, def);
        }
    }
    let mut position = 0;
    for node in trail.node.children().iter().filter(|child| !child.def().children().is_empty()) {
        position += usize::from(node.def().is_entry());
        search(
            &Trail {
                node,
                position,
                parent: Some(trail),
                is_in_list: trail.is_in_list || position > 0,
            },
            report,
        );
    }
}

/// A leaf with a default is never missing, even where the lack of its parent keeps the default out.
fn for_each_required_leaf(parent: &str, def: &NodeDef, visit: &mut dyn FnMut(String)) {
    let path = join(parent, def.name());
    for child in def.children().iter().filter(|child| child.is_required()) {
        for_each_required_leaf(&path, child, visit);
    }
    if def.is_leaf() && def.default().is_none() {
        visit(path);
    }
}

fn join(parent: &str, name: &str) -> String {
    [parent, if parent.is_empty() { "" } else { "/" }, name].concat()
}
