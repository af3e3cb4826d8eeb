//! Collects what a file states, in any order and under any release's names, and validates it.

mod finish;
mod flaws;
mod migrate;
mod slots;

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;

pub(crate) use finish::Output;
use flaws::Flaw;
pub(crate) use slots::Handle;
use slots::{Slot, State};

use super::lookup::Lookup;
use super::{MAX_DEPTH, ReadError, Reader, WRAPPING};
use crate::object::{Label, Name, key_in};
use crate::tree::is_valid_name;
use crate::{Acl, Code, Diagnostic, InvalidValue, Mo, NodeDef, Room, Value, message, xml};

/// One object under construction, or one MO instance with all its profiles or groups.
pub(crate) struct Builder {
    mo: Mo,
    /// In chunks, so that growing never needs the memory twice.
    slots: Vec<Vec<Slot>>,
    count: u32,
    /// How many slots of each chunk have become nodes. A chunk is freed when all have.
    taken: Vec<u8>,
    /// Entries and vendor nodes by parent and name. Under `Name::Fixed` is the entry that takes the
    /// nodes which an older release has directly in the list.
    by_name: Lookup,
    sources: Vec<(Handle, Arc<str>)>,
    /// The objects that were documents, in order.
    documents: Vec<Handle>,
    remarks: Vec<(Handle, u32, Diagnostic)>,
    /// The nodes that had an invalid value, or an unknown child.
    flaws: Vec<(Handle, Flaw)>,
    /// The `XUI-URI` of the document that the object is.
    pub(crate) xui: Option<Box<str>>,
    /// The root's children are profiles or groups, beside the nodes that they share.
    has_members: bool,
    keep_invalid: bool,
    /// Where in the file the reader is. New nodes and diagnostics take it.
    offset: u32,
    room: Room,
    /// Memory was refused, so something may be missing, and the builder will make no object.
    is_full: bool,
}

/// What it means that a file names a node that it has named before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repeat {
    /// It is the same node, as in a path.
    Same,
    /// It is one more. Older releases repeat `Corner` and `RulesForAffiliation` under one name.
    Another,
}

impl Builder {
    /// A builder whose root is one object.
    pub(crate) fn object(mo: Mo, reader: &Reader) -> Builder {
        let mut builder = Builder {
            mo,
            slots: Vec::new(),
            by_name: Lookup::default(),
            count: 0,
            taken: Vec::new(),
            sources: Vec::new(),
            documents: Vec::new(),
            remarks: Vec::new(),
            flaws: Vec::new(),
            xui: None,
            has_members: false,
            keep_invalid: reader.keep_invalid,
            offset: 0,
            room: reader.room,
            is_full: false,
        };
        builder.push(mo.root(), Builder::ROOT);
        builder
    }

    /// A builder whose root is the MO's root node in OMA DM.
    pub(crate) fn instance(mo: Mo, name: &str, reader: &Reader) -> Builder {
        let mut builder = Builder { has_members: mo.has_identity(), ..Builder::object(mo, reader) };
        if is_valid_name(name) {
            builder.room = builder.room.with_text(name.len());
            builder[Builder::ROOT].label.rename(Name::given(name));
        }
        builder
    }

    /// Whether `bytes` more may be allocated. Once they may not, the builder has failed.
    pub(crate) fn has_room(&mut self, bytes: usize) -> bool {
        self.is_full |= self.room.check(bytes).is_err();
        !self.is_full
    }

    pub(crate) fn seek(&mut self, offset: usize) {
        self.offset = offset as u32;
    }

    pub(crate) fn def(&self, node: Handle) -> &'static NodeDef {
        self[node].def
    }

    /// Whether nothing has been put in, not even an invalid value.
    pub(crate) fn is_empty(&self) -> bool {
        self.count == 1
    }

    /// Says that the object at `node` was a document.
    pub(crate) fn mark_document(&mut self, node: Handle) {
        if let Err(place) = self.documents.binary_search(&node) {
            self.documents.insert(place, node);
        }
    }

    pub(crate) fn set_source(&mut self, node: Handle, source: Arc<str>) {
        self.sources.push((node, source));
    }

    pub(crate) fn set_acl(&mut self, node: Handle, acl: &str) {
        match acl.parse::<Acl>() {
            Ok(acl) if acl.is_empty() => {}
            Ok(acl) => {
                self.room = self.room.with_text(acl.as_str().len());
                self[node].label = Label::new(self[node].label.name(), Some(Box::new(acl)));
            }
            Err(error) => self.report(node, Code::InvalidValue, message!("{error}")),
        }
    }

    /// The child that a file calls `name`. `None`, with a warning, if there can be no such node.
    pub(crate) fn child(
        &mut self,
        parent: Handle,
        name: &str,
        repeat: Repeat,
    ) -> Result<Option<Handle>, ReadError> {
        if self.lineage(parent).count() >= MAX_DEPTH - WRAPPING {
            return Err(ReadError::too_deep());
        }
        self.room = self.room.with_text(name.len());
        if !self.has_room(0) {
            return Err(crate::NoMemory.into());
        }
        let def = self[parent].def;
        if parent == Builder::ROOT && self.has_members {
            match def.child(name) {
                Some(child) if child.is_shared() => {}
                Some(_) => {
                    let member = self.unnamed_entry(parent, def);
                    return self.child(member, name, repeat);
                }
                None => return Ok(Some(self.by_name(parent, def, name, repeat))),
            }
        }
        let child = self
            .catalogue_child(parent, name, repeat)
            .or_else(|| self.free_child(parent, name, repeat));
        if child.is_none() {
            let near = def.suggest(name);
            self.unknown(parent, message!("`{name}` is not a node here and was left out{near}"));
            if near.name().is_some_and(|near| self.is_identity(parent, near)) {
                self.misspelt_identity(parent);
            }
        }
        Ok(child)
    }

    /// The node at a path of catalogue indices. A list on the way gives its first entry.
    pub(crate) fn descend(&mut self, from: Handle, path: &[u8]) -> Handle {
        path.iter().fold(from, |parent, &index| {
            let def = &self[parent].def.children()[usize::from(index)];
            self.find(parent, def).unwrap_or_else(|| self.add(parent, def))
        })
    }

    /// The value stated at a path of catalogue indices.
    pub(crate) fn value_at(&self, from: Handle, path: &[u8]) -> Option<&Value> {
        let step = |parent, &index: &u8| {
            self.find(parent, &self[parent].def.children()[usize::from(index)])
        };
        self.value(path.iter().try_fold(from, step)?)
    }

    /// A new child. For a list entry that is one more, at the end.
    pub(crate) fn add(&mut self, parent: Handle, def: &'static NodeDef) -> Handle {
        let child = self.push(def, parent);
        self.link(parent, child);
        child
    }

    /// Gives a leaf its value, or reports why not. The first of two different values stays.
    pub(crate) fn state(&mut self, leaf: Handle, value: Value) {
        let def = self[leaf].def;
        self.room = self.room.with_text(value.len());
        if !def.is_leaf() && self.children(leaf).next().is_some() {
            return self.reject(leaf, &value.text(), "a value or child nodes, not both".into());
        }
        let given = self.keep_invalid.then(|| value.text().into_owned());
        match (def.accept(value), &self[leaf].state) {
            (Err(invalid), _) => self.invalid(leaf, &given.unwrap_or_default(), &invalid),
            (Ok(value), State::Stated(first)) if value == *first => {}
            (Ok(value), State::Stated(first)) => {
                let (first, second) = (def.show(&first.text()), def.show(&value.text()));
                self.report(
                    leaf,
                    Code::Conflict,
                    message!("stated twice: {first} is used, not {second}"),
                );
            }
            (Ok(value), _) => {
                if let Some(oddity) = def.oddity(&value) {
                    self.report(leaf, Code::OddValue, oddity);
                }
                self[leaf].state = State::Stated(value);
            }
        }
    }

    /// Reports a value that is wrong before the catalogue has a say.
    pub(crate) fn reject(&mut self, leaf: Handle, text: &str, expected: Cow<'static, str>) {
        self.invalid(leaf, text, &self[leaf].def.invalid(text, expected));
    }

    /// Leaves a node out, if nothing in it has more than empty text.
    pub(crate) fn drop_if_blank(&mut self, node: Handle) {
        if self.is_blank(node) {
            self.report(node, Code::Empty, "an entry with no values was left out".into());
            self[node].state = State::Gone;
        }
    }

    pub(crate) fn report(&mut self, node: Handle, code: Code, message: String) {
        let names: usize = self.lineage(node).map(|above| self[above].label.bytes()).sum();
        if !self.has_room(4 * names) {
            return;
        }
        let diagnostic = Diagnostic::new(code, Some(self.mo), message).at(self.path(node));
        self.remarks.push((node, self.offset, diagnostic));
    }

    pub(crate) fn value(&self, leaf: Handle) -> Option<&Value> {
        if let State::Stated(value) = &self[leaf].state { Some(value) } else { None }
    }

    fn catalogue_child(&mut self, parent: Handle, name: &str, repeat: Repeat) -> Option<Handle> {
        let def = self[parent].def;
        if let Some(child) = def.child(name) {
            let child = self.descend(parent, &[child.index() as u8]);
            if repeat == Repeat::Another && self.named(child, Name::Fixed).is_some() {
                self.by_name.insert(child.0, Name::Fixed, Builder::ROOT.0);
            }
            return Some(child);
        }
        if let Some(path) = def.shortcut(name) {
            return Some(path.iter().fold(parent, |node, &index| match self[node].def.entry() {
                Some(entry) if node == parent => self.unnamed_entry(node, entry),
                Some(entry) => self.add(node, entry),
                None => self.descend(node, &[index]),
            }));
        }
        let above = self[parent].parent;
        let sibling =
            self[above].def.child(name).filter(|node| def.is_leaf() && node.is_misprinted())?;
        Some(self.descend(above, &[sibling.index() as u8]))
    }

    /// A list entry or vendor node: one whose name the file chooses.
    fn free_child(&mut self, parent: Handle, name: &str, repeat: Repeat) -> Option<Handle> {
        let def = self[parent].def.step(name)?;
        if !def.is_entry() {
            let is_allowed = is_valid_name(name) && self.value(parent).is_none();
            return is_allowed.then(|| self.by_name(parent, def, name, Repeat::Same));
        }
        let entry = self.by_name(parent, def, name, repeat);
        if let (Some(key), Some(path)) = (key_in(name), def.key_paths().first()) {
            let leaf = self.descend(entry, path);
            self.state(leaf, key.into());
        }
        Some(entry)
    }

    fn by_name(
        &mut self,
        parent: Handle,
        def: &'static NodeDef,
        name: &str,
        repeat: Repeat,
    ) -> Handle {
        let earlier = self.named(parent, Name::given(name));
        if let (Some(earlier), Repeat::Same) = (earlier, repeat) {
            return earlier;
        }
        let child = self.add(parent, def);
        if earlier.is_none() && is_valid_name(name) {
            self[child].label.rename(Name::given(name));
        }
        self.by_name.insert(parent.0, Name::given(name), child.0);
        child
    }

    fn unnamed_entry(&mut self, list: Handle, def: &'static NodeDef) -> Handle {
        self.named(list, Name::Fixed).unwrap_or_else(|| {
            let entry = self.add(list, def);
            self.by_name.insert(list.0, Name::Fixed, entry.0);
            entry
        })
    }

    fn named(&self, parent: Handle, name: Name) -> Option<Handle> {
        self.by_name.get(parent.0, name).map(Handle).filter(|&child| child != Builder::ROOT)
    }

    fn find(&self, parent: Handle, def: &NodeDef) -> Option<Handle> {
        self.children(parent).find(|&child| core::ptr::eq(self[child].def, def))
    }

    fn invalid(&mut self, leaf: Handle, text: &str, why: &InvalidValue) {
        self.spoil(leaf, text, message!("{why}"));
    }

    /// Reports that a leaf was given `text`, or something that is not even text, and cannot take
    /// it.
    pub(crate) fn spoil(&mut self, leaf: Handle, text: &str, message: String) {
        self.report(leaf, Code::InvalidValue, message);
        if matches!(self[leaf].state, State::Open) {
            // As plain text a number for a PLMN, or a duration without its `PT`, would be valid.
            let stays_invalid = self.keep_invalid
                && text.chars().all(xml::is_char)
                && self[leaf].def.parse(text).is_err();
            self[leaf].state = State::Invalid(stays_invalid.then(|| Box::new(text.into())));
        }
        // A value that is kept as it is will show its flaw again to whoever reads it next.
        if !matches!(self[leaf].state, State::Invalid(Some(_))) {
            self.flaws.push((leaf, Flaw::Invalid));
        }
    }

    fn is_blank(&self, node: Handle) -> bool {
        match &self[node].state {
            State::Stated(value) => value.is_empty_text(),
            State::Invalid(_) => false,
            State::Open | State::Gone => self.children(node).all(|child| self.is_blank(child)),
        }
    }
}
