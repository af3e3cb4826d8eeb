//! Collects what a file states, in any order and under any release's names, and validates it.

mod finish;
mod flaws;
mod migrate;

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;

pub(crate) use finish::Output;
use flaws::Flaw;

use super::{MAX_DEPTH, ReadError, Reader, WRAPPING};
use crate::object::{Name, key_in};
use crate::tree::is_valid_name;
use crate::{Acl, Code, Diagnostic, InvalidValue, Mo, NodeDef, Value, xml};

const CHUNK: usize = 32;

/// One object under construction, or one MO instance with all its profiles or groups.
pub(crate) struct Builder {
    mo: Mo,
    /// In chunks, so that growing never needs the memory twice.
    slots: Vec<Vec<Slot>>,
    count: u32,
    /// How many slots of each chunk have become nodes. A chunk is freed when all have.
    taken: Vec<u8>,
    /// Entries and vendor nodes by parent and name.
    by_name: BTreeMap<(Handle, Name), Handle>,
    sources: Vec<(Handle, Arc<str>)>,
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
}

/// A node in a [`Builder`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Handle(u32);

/// What it means that a file names a node that it has named before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repeat {
    /// It is the same node, as in a path.
    Same,
    /// It is one more. Older releases repeat `Corner` and `RulesForAffiliation` under one name.
    Another,
}

pub(crate) struct Slot {
    def: &'static NodeDef,
    name: Name,
    state: State,
    acl: Option<Box<Acl>>,
    parent: Handle,
    /// Children are linked, first to last. The root is nobody's child, so in links it is none.
    first: Handle,
    last: Handle,
    next: Handle,
    /// The entry that takes the nodes which an older release has directly in this list.
    unnamed_entry: Handle,
    /// Its place among its parent's children, from 1.
    position: u32,
    offset: u32,
    depth: u8,
    is_document: bool,
}

enum State {
    Open,
    Stated(Value),
    /// With its text, if that is to be kept. Boxed, so that a state is no larger than a value.
    Invalid(Option<Box<Value>>),
    Gone,
}

impl Builder {
    pub(crate) const ROOT: Handle = Handle(0);

    /// A builder whose root is one object.
    pub(crate) fn object(mo: Mo, reader: &Reader) -> Builder {
        let mut builder = Builder {
            mo,
            slots: Vec::new(),
            by_name: BTreeMap::new(),
            count: 0,
            taken: Vec::new(),
            sources: Vec::new(),
            remarks: Vec::new(),
            flaws: Vec::new(),
            xui: None,
            has_members: false,
            keep_invalid: reader.keep_invalid,
            offset: 0,
        };
        builder.push(mo.root(), Builder::ROOT, 0);
        builder
    }

    /// A builder whose root is the MO's root node in OMA DM.
    pub(crate) fn instance(mo: Mo, name: &str, reader: &Reader) -> Builder {
        let mut builder = Builder { has_members: mo.has_identity(), ..Builder::object(mo, reader) };
        if is_valid_name(name) {
            builder[Builder::ROOT].name = Name::given(name);
        }
        builder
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
        self[node].is_document = true;
    }

    pub(crate) fn set_source(&mut self, node: Handle, source: Arc<str>) {
        self.sources.push((node, source));
    }

    pub(crate) fn set_acl(&mut self, node: Handle, acl: &str) {
        match acl.parse::<Acl>() {
            Ok(acl) if acl.is_empty() => {}
            Ok(acl) => self[node].acl = Some(Box::new(acl)),
            Err(error) => self.report(node, Code::InvalidValue, error.to_string()),
        }
    }

    /// The child that a file calls `name`. `None`, with a warning, if there can be no such node.
    pub(crate) fn child(
        &mut self,
        parent: Handle,
        name: &str,
        repeat: Repeat,
    ) -> Result<Option<Handle>, ReadError> {
        if usize::from(self[parent].depth) >= MAX_DEPTH - WRAPPING {
            return Err(ReadError::too_deep());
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
            self.unknown(parent, format!("`{name}` is not a node here and was left out{near}"));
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
        let depth = if core::ptr::eq(def, self.mo.root()) { 0 } else { self[parent].depth + 1 };
        let child = self.push(def, parent, depth);
        self.link(parent, child);
        child
    }

    /// Gives a leaf its value, or reports why not. The first of two different values stays.
    pub(crate) fn state(&mut self, leaf: Handle, value: Value) {
        let def = self[leaf].def;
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
                    format!("stated twice: {first} is used, not {second}"),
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
            if repeat == Repeat::Another {
                self[child].unnamed_entry = Builder::ROOT;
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
        let key = (parent, Name::given(name));
        let earlier = self.by_name.get(&key).copied();
        if let (Some(earlier), Repeat::Same) = (earlier, repeat) {
            return earlier;
        }
        let child = self.add(parent, def);
        if earlier.is_none() && is_valid_name(name) {
            self[child].name = key.1.clone();
        }
        self.by_name.insert(key, child);
        child
    }

    fn unnamed_entry(&mut self, list: Handle, def: &'static NodeDef) -> Handle {
        if self[list].unnamed_entry == Builder::ROOT {
            self[list].unnamed_entry = self.add(list, def);
        }
        self[list].unnamed_entry
    }

    fn find(&self, parent: Handle, def: &NodeDef) -> Option<Handle> {
        self.children(parent).find(|&child| core::ptr::eq(self[child].def, def))
    }

    fn invalid(&mut self, leaf: Handle, text: &str, why: &InvalidValue) {
        self.spoil(leaf, text, why.to_string());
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

    /// `node` and the nodes above it, up to but not including the root of its object.
    fn lineage(&self, node: Handle) -> impl Iterator<Item = Handle> {
        core::iter::successors(Some(node), |&node| Some(self[node].parent))
            .take_while(|&node| self[node].depth > 0)
    }

    /// The root of the object that `node` is in.
    fn owner(&self, node: Handle) -> Handle {
        self.lineage(node).last().map_or(node, |top| self[top].parent)
    }

    fn path(&self, node: Handle) -> String {
        let name = |slot: &Slot| match slot.name {
            Name::Fixed | Name::Given(_) if slot.def.is_entry() => slot.position.to_string(),
            _ => slot.name.text(slot.def).into_owned(),
        };
        let mut names: Vec<_> = self.lineage(node).map(|node| name(&self[node])).collect();
        names.reverse();
        names.join("/")
    }

    fn children(&self, parent: Handle) -> impl Iterator<Item = Handle> {
        self.siblings(self[parent].first)
    }

    /// `first` and the siblings after it.
    fn siblings(&self, first: Handle) -> impl Iterator<Item = Handle> {
        core::iter::successors(Some(first), |&child| Some(self[child].next))
            .take_while(|&child| child != Builder::ROOT)
    }

    fn handles(&self) -> impl Iterator<Item = Handle> + use<> {
        (0..self.count).map(Handle)
    }

    /// Makes `child` the last child of `parent`.
    fn link(&mut self, parent: Handle, child: Handle) {
        let before = core::mem::replace(&mut self[parent].last, child);
        *(if before == Builder::ROOT { &mut self[parent].first } else { &mut self[before].next }) =
            child;
        (self[child].next, self[child].position) = (Builder::ROOT, self[before].position + 1);
    }

    /// Gives a node these children, in this order.
    fn relink(&mut self, parent: Handle, children: Vec<Handle>) {
        (self[parent].first, self[parent].last) = (Builder::ROOT, Builder::ROOT);
        children.into_iter().for_each(|child| self.link(parent, child));
    }

    fn push(&mut self, def: &'static NodeDef, parent: Handle, depth: u8) -> Handle {
        let slot = Slot {
            def,
            name: Name::Fixed,
            state: State::Open,
            acl: None,
            parent,
            first: Builder::ROOT,
            last: Builder::ROOT,
            next: Builder::ROOT,
            unnamed_entry: Builder::ROOT,
            position: 0,
            offset: self.offset,
            depth,
            is_document: false,
        };
        if (self.count as usize).is_multiple_of(CHUNK) {
            self.slots.push(Vec::with_capacity(CHUNK));
            self.taken.push(0);
        }
        self.slots[self.count as usize / CHUNK].push(slot);
        self.count += 1;
        Handle(self.count - 1)
    }
}

impl core::ops::Index<Handle> for Builder {
    type Output = Slot;

    fn index(&self, handle: Handle) -> &Slot {
        &self.slots[handle.0 as usize / CHUNK][handle.0 as usize % CHUNK]
    }
}

impl core::ops::IndexMut<Handle> for Builder {
    fn index_mut(&mut self, handle: Handle) -> &mut Slot {
        &mut self.slots[handle.0 as usize / CHUNK][handle.0 as usize % CHUNK]
    }
}
