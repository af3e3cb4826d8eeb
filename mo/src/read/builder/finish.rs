//! From the builder's slots to objects.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use super::{Builder, Handle, State};
use crate::object::{Body, Label, Name, in_catalogue_order};
use crate::read::error::line_ends;
use crate::{
    Code, Diagnostic, FileFormat, NoMemory, Node, Object, Occurrence, Parsed, ReadError, Room,
    message,
};

/// What has been read from a file so far.
#[derive(Default)]
pub(crate) struct Output {
    pub(crate) objects: Vec<Object>,
    /// How many more had an invalid identity.
    pub(crate) left_out: usize,
    /// Each with its place in the file, in bytes.
    pub(crate) diagnostics: Vec<(u32, Diagnostic)>,
}

impl Output {
    pub(crate) fn parsed(
        mut self,
        format: FileFormat,
        source: &str,
        room: Room,
    ) -> Result<Parsed, ReadError> {
        room.check_list::<(u64, Diagnostic)>(self.diagnostics.len())?;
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
        Ok(Parsed { format, diagnostics: diagnostics.collect(), objects: self.objects })
    }
}

impl Builder {
    /// Orders each list whose entries are all numbered by those numbers. The keys of a JSON
    /// object have no order, and tools sort them as text.
    #[cfg(any(feature = "json", feature = "toml"))]
    pub(crate) fn order_by_number(&mut self) {
        for list in self.handles() {
            let is_numbered = |child: Handle| {
                !self[child].def.is_entry() || matches!(self[child].label.name(), Name::Number(_))
            };
            if self[list].def.entry().is_some() && self.children(list).all(is_numbered) {
                let mut children: Vec<_> = self.children(list).collect();
                children.sort_by_key(|&child| self[child].label.name());
                self.relink(list, children);
            }
        }
    }

    pub(crate) fn finish(mut self, output: &mut Output) -> Result<(), NoMemory> {
        self.by_name = Default::default();
        self.room = self.room.with_text(self.xui.as_deref().map_or(0, str::len));
        self.migrate();
        self.count_corners();
        self.report_missing_keys();
        let left_out = self.leave_out_flawed();
        let invalid = self.invalid_with_defaults()?;

        self.room.check_list::<[Handle; 4]>(self.child_count(Builder::ROOT) as usize)?;
        let (mut members, own): (Vec<_>, Vec<_>) =
            self.children(Builder::ROOT).partition(|&child| self.is_root(child));
        let has_members = !members.is_empty();
        if !has_members {
            members.push(Builder::ROOT);
        }
        members.retain(|member| !left_out.contains(member));
        members.iter().for_each(|&member| self.report_if_nothing_understood(member));
        let mut remarks = mem::take(&mut self.remarks);
        remarks.iter_mut().for_each(|(node, ..)| *node = self.owner(*node));
        self.relink(Builder::ROOT, own);
        let shared = if has_members { self.take_children(Builder::ROOT) } else { Vec::new() };

        output.left_out += left_out.len();
        let mut ids = Vec::new();
        for member in members {
            let mut object = self.take_object(member, &shared)?;
            for (owner, def, key) in &invalid {
                if [member, Builder::ROOT].contains(owner) {
                    self.room.check(0)?;
                    object.invalid.push((def, key.clone()));
                }
            }
            if !remarks.is_empty() {
                ids.push((member, object.identity().id()));
            }
            output.objects.push(object);
        }
        for (owner, _, diagnostic) in &mut remarks {
            self.room.check(0)?;
            diagnostic.object = find(&ids, *owner).cloned().flatten();
        }
        self.remarks = remarks;
        self.finish_remarks(output)
    }

    /// `shared` are the nodes of the MO's root, which each of its profiles or groups gets too.
    fn take_object(&mut self, member: Handle, shared: &[Node]) -> Result<Object, NoMemory> {
        let mut children = self.take_children(member);
        for node in shared {
            if children.iter().all(|own| own.def.index() != node.def.index()) {
                self.room.check_copy(node)?;
                children.push(node.clone());
            }
        }
        self.room.check(0)?;
        in_catalogue_order(&mut children);
        let is_below_root = member != Builder::ROOT;
        let acl = |node: Handle| self[node].label.acl().cloned().map(Box::new);
        let label =
            Label::new(Name::Fixed, acl(member).filter(|_| !self.has_members || is_below_root));
        let is_document = |node| self.documents.binary_search(&node).is_ok();
        Ok(Object {
            mo: self.mo,
            root: Node { def: self.mo.root(), body: Body::Children(children), label },
            is_document: is_document(member) || is_document(Builder::ROOT),
            source: find(&self.sources, member).or(find(&self.sources, Builder::ROOT)).cloned(),
            instance: self.given_name(Builder::ROOT),
            instance_acl: acl(Builder::ROOT).filter(|_| self.has_members),
            entry: self.given_name(member).filter(|_| is_below_root),
            xui: self.xui.clone(),
            invalid: Vec::new(),
        })
    }

    /// Passes on what was reported, and makes no object.
    pub(crate) fn finish_remarks(self, output: &mut Output) -> Result<(), NoMemory> {
        if self.is_full {
            return Err(NoMemory);
        }
        for (_, offset, diagnostic) in self.remarks {
            self.room.check(0)?;
            output.diagnostics.push((offset, diagnostic));
        }
        Ok(())
    }

    fn given_name(&self, node: Handle) -> Option<Box<str>> {
        let name = self[node].label.name();
        (name != Name::Fixed).then(|| name.text(self[node].def).into())
    }

    fn count_corners(&mut self) {
        for list in self.handles() {
            let is_polygon =
                self[list].def.entry().is_some_and(|x| x.occurrence() == Occurrence::OneOrN);
            let corners = self.child_count(list);
            if is_polygon && !(3..=15).contains(&corners) {
                self.offset = self[list].offset;
                self.report(
                    list,
                    Code::OddValue,
                    message!("a polygon has 3 to 15 corners, not {corners}"),
                );
            }
        }
    }

    /// The finished children of a node, without the void ones.
    fn take_children(&mut self, parent: Handle) -> Vec<Node> {
        let (count, mut next) = (self.child_count(parent) as usize, self.first_child(parent));
        self.relink(parent, Vec::new());
        if !self.has_room(count * size_of::<Node>()) {
            return Vec::new();
        }
        let mut children = Vec::with_capacity(count);
        for _ in 0..count {
            children.extend(self.take(next));
            next = self.release(next);
        }
        in_catalogue_order(&mut children);
        if self.has_room(count) {
            name_entries(&mut children);
        }
        children
    }

    /// A node that is there only for the sake of an invalid leaf takes no part either. An entry
    /// without a key stays, because its place in the list has a meaning.
    fn take(&mut self, node: Handle) -> Option<Node> {
        let def = self[node].def;
        let body = match mem::replace(&mut self[node].state, State::Gone) {
            State::Stated(value) => Body::Leaf(value),
            State::Invalid(Some(value)) => Body::Leaf(*value),
            State::Gone => return None,
            _ if def.is_leaf() => return None,
            state => {
                let had_children = self.child_count(node) > 0;
                let children = self.take_children(node);
                let holds_place = def.is_entry() && def.key_paths().is_empty() && !def.is_removed();
                let is_void = had_children || matches!(state, State::Invalid(_));
                if children.is_empty() && is_void && !holds_place {
                    return None;
                }
                Body::Children(children)
            }
        };
        Some(Node { def, label: mem::replace(&mut self[node].label, Label::Fixed), body })
    }
}

/// Looks a node up in a list that is in the order of the nodes.
fn find<T>(all: &[(Handle, T)], node: Handle) -> Option<&T> {
    all.binary_search_by_key(&node, |(handle, _)| *handle).ok().map(|index| &all[index].1)
}

/// Gives each entry without a name the lowest number that is free.
fn name_entries(children: &mut [Node]) {
    if !children.last().is_some_and(|child| child.def.is_entry()) {
        return;
    }
    let mut taken = vec![false; children.len() + 1];
    for child in children.iter() {
        if let Name::Number(number) = child.label.name() {
            taken.get_mut(number as usize).into_iter().for_each(|is_taken| *is_taken = true);
        }
    }
    let unnamed = children
        .iter_mut()
        .filter(|child| child.def.is_entry() && child.label.name() == Name::Fixed);
    for (entry, number) in
        unnamed.zip((1..).filter(|&number| taken.get(number as usize) != Some(&true)))
    {
        entry.label.rename(Name::Number(number));
    }
}
