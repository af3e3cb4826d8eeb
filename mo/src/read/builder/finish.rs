//! From the builder's slots to objects.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::vec::Vec;
use core::mem;

use super::{Builder, Handle, State};
use crate::object::{Body, Name, in_catalogue_order};
use crate::read::error::line_ends;
use crate::{Code, Diagnostic, FileFormat, Node, Object, Occurrence, Parsed};

/// What has been read from a file so far.
#[derive(Default)]
pub(crate) struct Output {
    pub(crate) objects: Vec<Object>,
    /// Each with its place in the file, in bytes.
    pub(crate) diagnostics: Vec<(u32, Diagnostic)>,
}

impl Output {
    pub(crate) fn parsed(mut self, format: FileFormat, source: &str) -> Parsed {
        let mut order: Vec<_> =
            self.diagnostics.iter().zip(0u32..).map(|((at, _), i)| (*at, i)).collect();
        order.sort_unstable();
        let (mut counted, mut line) = (0, 1);
        let diagnostics = order.into_iter().map(|(offset, index)| {
            let offset = source.len().min(offset as usize);
            line += line_ends(&source.as_bytes()[mem::replace(&mut counted, offset)..offset]);
            let blank = Diagnostic::new(Code::Empty, None, "");
            Diagnostic {
                line: Some(line),
                ..mem::replace(&mut self.diagnostics[index as usize].1, blank)
            }
        });
        Parsed { format, diagnostics: diagnostics.collect(), objects: self.objects }
    }
}

impl Builder {
    /// Orders each list whose entries are all numbered by those numbers. The keys of a JSON
    /// object have no order, and tools sort them as text.
    #[cfg(any(feature = "json", feature = "toml"))]
    pub(crate) fn order_by_number(&mut self) {
        for list in (0..self.slots.len() as u32).map(Handle) {
            let is_numbered = |&child: &Handle| {
                !self[child].def.is_entry() || matches!(self[child].name, Name::Number(_))
            };
            if self[list].def.entry().is_some() && self[list].children.iter().all(is_numbered) {
                let mut children = mem::take(&mut self[list].children);
                children.sort_by(|&a, &b| self[a].name.cmp(&self[b].name));
                children
                    .iter()
                    .zip(1..)
                    .for_each(|(&child, position)| self[child].position = position);
                self[list].children = children;
            }
        }
    }

    pub(crate) fn finish(mut self, output: &mut Output) {
        self.by_name.clear();
        self.migrate();
        self.count_corners();
        let mut remarks = mem::take(&mut self.remarks);
        remarks.iter_mut().for_each(|(node, ..)| *node = self.owner(*node));

        let all = mem::take(&mut self[Builder::ROOT].children);
        let (mut members, own): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|&child| self[child].depth == 0);
        self[Builder::ROOT].children = own;
        let mut shared = Vec::new();
        if members.is_empty() {
            members.push(Builder::ROOT);
        } else {
            shared = self.take_children(Builder::ROOT).0;
        }

        let mut ids = BTreeMap::new();
        for member in members {
            let mut children = self.take_children(member).0;
            let is_missing =
                |node: &&Node| !children.iter().any(|own| own.def.index() == node.def.index());
            children.extend(shared.iter().filter(is_missing).cloned().collect::<Vec<_>>());
            in_catalogue_order(&mut children);
            let object = Object {
                mo: self.mo,
                root: Node {
                    def: self.mo.root(),
                    name: Name::Fixed,
                    body: Body::Children(children),
                    acl: self
                        .acls
                        .get(&member)
                        .filter(|_| !self.has_members || member != Builder::ROOT)
                        .cloned(),
                },
                is_document: self[member].is_document || self[Builder::ROOT].is_document,
                source: self.sources.get(&member).or(self.sources.get(&Builder::ROOT)).cloned(),
                instance: self.given_name(Builder::ROOT),
                instance_acl: self.acls.get(&Builder::ROOT).filter(|_| self.has_members).cloned(),
                entry: self.given_name(member).filter(|_| member != Builder::ROOT),
            };
            if !remarks.is_empty() {
                ids.insert(member, object.identity().id());
            }
            output.objects.push(object);
        }
        output.diagnostics.extend(remarks.into_iter().map(|(owner, offset, diagnostic)| {
            (offset, Diagnostic { object: ids.get(&owner).cloned().flatten(), ..diagnostic })
        }));
    }

    /// Passes on what was reported, and makes no object.
    pub(crate) fn finish_remarks(self, output: &mut Output) {
        output
            .diagnostics
            .extend(self.remarks.into_iter().map(|(_, offset, diagnostic)| (offset, diagnostic)));
    }

    fn given_name(&self, node: Handle) -> Option<Box<str>> {
        let slot = &self[node];
        (slot.name != Name::Fixed).then(|| slot.name.text(slot.def).into())
    }

    fn count_corners(&mut self) {
        for list in (0..self.slots.len() as u32).map(Handle) {
            let is_polygon =
                self[list].def.entry().is_some_and(|x| x.occurrence() == Occurrence::OneOrN);
            let corners = self[list].children.len();
            if is_polygon && !(3..=15).contains(&corners) {
                self.offset = self[list].offset;
                self.report(
                    list,
                    Code::OddValue,
                    format!("a polygon has 3 to 15 corners, not {corners}"),
                );
            }
        }
    }

    /// The finished children of a node, and whether it had any before the void ones were left out.
    fn take_children(&mut self, parent: Handle) -> (Vec<Node>, bool) {
        let handles = mem::take(&mut self[parent].children);
        let mut children = Vec::with_capacity(handles.len());
        children.extend(handles.iter().filter_map(|&child| self.take(child)));
        in_catalogue_order(&mut children);
        name_entries(&mut children);
        (children, !handles.is_empty())
    }

    /// A node that is there only for the sake of an invalid leaf takes no part either. An entry
    /// without a key stays, because its place in the list has a meaning.
    fn take(&mut self, node: Handle) -> Option<Node> {
        let def = self[node].def;
        let body = match mem::replace(&mut self[node].state, State::Gone) {
            State::Stated(value) => Body::Leaf(value),
            State::Invalid(value) if self.keep_invalid => Body::Leaf(value),
            State::Gone => return None,
            _ if def.is_leaf() => return None,
            state => {
                let (children, had_children) = self.take_children(node);
                let holds_place = def.is_entry() && def.key_paths().is_empty() && !def.is_removed();
                let is_void = had_children || matches!(state, State::Invalid(_));
                if children.is_empty() && is_void && !holds_place {
                    return None;
                }
                Body::Children(children)
            }
        };
        let name = mem::replace(&mut self[node].name, Name::Fixed);
        Some(Node { def, name, body, acl: self.acls.remove(&node) })
    }
}

/// Gives each entry without a name the lowest number that is free.
fn name_entries(children: &mut [Node]) {
    if !children.last().is_some_and(|child| child.def.is_entry()) {
        return;
    }
    let number =
        |child: &Node| if let Name::Number(number) = child.name { Some(number) } else { None };
    let taken: BTreeSet<u32> = children.iter().filter_map(number).collect();
    let unnamed =
        children.iter_mut().filter(|child| child.def.is_entry() && child.name == Name::Fixed);
    for (entry, number) in unnamed.zip((1..).filter(|number| !taken.contains(number))) {
        entry.name = Name::Number(number);
    }
}
