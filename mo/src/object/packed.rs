//! An object in the least memory, for one that is kept long and seldom looked at.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use super::{Body, Identity, Label, Name, Node, Object};
use crate::{Acl, Mo, NoMemory, NodeDef, Room, Value};

/// An object whose tree is a string of bytes. That takes about a third of the memory.
#[derive(Clone, Debug)]
pub struct Packed {
    /// All but the tree.
    rest: Object,
    identity: Identity,
    tree: Vec<u8>,
}

impl Packed {
    /// Packs an object.
    pub fn new(object: &Object, room: Room) -> Result<Packed, NoMemory> {
        let room = object.room_for_texts(room);
        let mut size = Size(0);
        put_node(&mut size, &object.root, put_index);
        room.check(size.0)?;
        let mut tree = Vec::with_capacity(size.0);
        put_node(&mut tree, &object.root, put_index);
        Ok(Packed { rest: object.without_tree(room)?, identity: object.identity(), tree })
    }

    /// The MO that it is an instance of.
    pub fn mo(&self) -> Mo {
        self.rest.mo
    }

    /// Whom or what it is for.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// The object as it was.
    pub fn unpack(&self, room: Room) -> Result<Object, NoMemory> {
        let mut input = Input { bytes: &self.tree, room, is_full: false };
        let root = input.node(self.mo().root(), by_index, 0).ok_or(NoMemory)?;
        Ok(Object { root, ..self.rest.without_tree(room)? })
    }
}

impl Object {
    /// A copy, if there is room for it.
    pub fn copy(&self, room: Room) -> Result<Object, NoMemory> {
        let rest = self.without_tree(room)?;
        room.check_copy(&self.root)?;
        Ok(Object { root: self.root.clone(), ..rest })
    }

    fn without_tree(&self, room: Room) -> Result<Object, NoMemory> {
        let names = [&self.instance, &self.entry, &self.xui].map(|name| name.as_deref());
        let texts = names.into_iter().chain([self.instance_acl.as_deref().map(Acl::as_str)]);
        let keys = self.invalid.iter().map(|(_, key)| key.as_ref().map_or(0, Value::len));
        let on_heap: usize = texts.flatten().map(str::len).chain(keys).sum();
        room.check(size_of_val(&self.invalid[..]) + on_heap)?;
        Ok(Object {
            is_document: self.is_document,
            source: self.source.clone(),
            instance: self.instance.clone(),
            entry: self.entry.clone(),
            instance_acl: self.instance_acl.clone(),
            xui: self.xui.clone(),
            invalid: self.invalid.clone(),
            ..Object::new(self.mo)
        })
    }
}

// A node is a byte for its kind, its own name and ACL if the kind says so, and then its value or
// its children. Saved objects have these numbers too, so they must never change.
const CHILDREN: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
const INT: u8 = 3;
const TEXT: u8 = 4;
const BYTES: u8 = 5;
const PRESENT: u8 = 6;
const CONTENT: u8 = 0x07;
const HAS_NUMBER: u8 = 0x08;
const HAS_NAME: u8 = 0x10;
const HAS_ACL: u8 = 0x20;

/// Where bytes go.
pub(super) trait Output {
    fn put(&mut self, bytes: &[u8]);

    /// Seven bits in each byte, the lowest first. The top bit says that more follow.
    fn put_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.put(&[number as u8 | 0x80]);
            number >>= 7;
        }
        self.put(&[number as u8]);
    }

    fn put_counted(&mut self, bytes: &[u8]) {
        self.put_number(bytes.len() as u64);
        self.put(bytes);
    }
}

impl Output for Vec<u8> {
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

struct Size(usize);

impl Output for Size {
    fn put(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }
}

/// Says which of its parent's children a node is.
type PutDef = fn(&mut dyn Output, &NodeDef);
type TakeDef = fn(&mut Input<'_>, &'static NodeDef) -> Option<&'static NodeDef>;

/// No catalogue node has this index.
const VENDOR: u8 = 0xFF;

fn put_index(out: &mut dyn Output, def: &NodeDef) {
    out.put(&[if def.name().is_empty() { VENDOR } else { def.index() as u8 }]);
}

fn by_index(input: &mut Input<'_>, parent: &'static NodeDef) -> Option<&'static NodeDef> {
    parent.children().get(usize::from(input.byte()?)).or_else(|| parent.step(""))
}

pub(super) fn put_node(out: &mut dyn Output, node: &Node, put_def: PutDef) {
    let (name, acl) = (node.label.name(), node.label.acl());
    let name_bits = match name {
        Name::Fixed => 0,
        Name::Number(_) => HAS_NUMBER,
        Name::Given(_) => HAS_NAME,
    };
    let acl_bit = if acl.is_some() { HAS_ACL } else { 0 };
    out.put(&[node.leaf().map_or(CHILDREN, kind_of) | name_bits | acl_bit]);
    match name {
        Name::Fixed => {}
        Name::Number(number) => out.put_number(number.into()),
        Name::Given(name) => out.put_counted(name.as_bytes()),
    }
    if let Some(acl) = acl {
        out.put_counted(acl.as_str().as_bytes());
    }
    match &node.body {
        Body::Leaf(value) => put_value(out, value),
        Body::Children(children) => {
            out.put_number(children.len() as u64);
            for child in children {
                put_def(out, child.def);
                put_node(out, child, put_def);
            }
        }
    }
}

pub(super) fn kind_of(value: &Value) -> u8 {
    match value {
        Value::Bool(false) => FALSE,
        Value::Bool(true) => TRUE,
        Value::Int(_) => INT,
        Value::Text(_) => TEXT,
        Value::Bytes(_) => BYTES,
        Value::Present => PRESENT,
    }
}

/// What follows the value's kind.
pub(super) fn put_value(out: &mut dyn Output, value: &Value) {
    match value {
        Value::Int(number) => out.put_number(*number as u64),
        Value::Text(text) => out.put_counted(text.as_bytes()),
        Value::Bytes(bytes) => out.put_counted(bytes),
        Value::Bool(_) | Value::Present => {}
    }
}

/// Bytes that are being read. A method gives `None` if they are wrong, or if memory is short.
pub(super) struct Input<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) room: Room,
    pub(super) is_full: bool,
}

impl<'a> Input<'a> {
    pub(super) fn node(
        &mut self,
        def: &'static NodeDef,
        take_def: TakeDef,
        depth: usize,
    ) -> Option<Node> {
        let kind = self.byte().filter(|_| depth <= crate::MAX_DEPTH)?;
        let label = self.label(kind)?;
        if kind & CONTENT != CHILDREN {
            return Some(Node { def, label, body: Body::Leaf(self.value(kind & CONTENT)?) });
        }
        let count = self.count()?;
        self.reserve(count.saturating_mul(size_of::<Node>()))?;
        let mut children = Vec::with_capacity(count);
        for _ in 0..count {
            let def = take_def(self, def)?;
            children.push(self.node(def, take_def, depth + 1)?);
        }
        Some(Node { def, label, body: Body::Children(children) })
    }

    #[inline(never)]
    fn label(&mut self, kind: u8) -> Option<Label> {
        let name = match kind & (HAS_NUMBER | HAS_NAME) {
            0 => Name::Fixed,
            HAS_NUMBER => Name::Number(self.number()?.try_into().ok()?),
            _ => Name::given(self.text()?),
        };
        let acl = if kind & HAS_ACL != 0 { Some(self.acl()?) } else { None };
        Some(Label::new(name, acl))
    }

    pub(super) fn acl(&mut self) -> Option<Box<Acl>> {
        self.text()?.parse().ok().map(Box::new)
    }

    #[inline(never)]
    pub(super) fn value(&mut self, kind: u8) -> Option<Value> {
        match kind {
            FALSE | TRUE => Some(Value::Bool(kind == TRUE)),
            INT => Some(Value::Int(self.number()? as i64)),
            TEXT => Some(Value::Text(String::from(self.text()?))),
            BYTES => Some(Value::Bytes(self.counted()?.into())),
            PRESENT => Some(Value::Present),
            _ => None,
        }
    }

    pub(super) fn text(&mut self) -> Option<&'a str> {
        core::str::from_utf8(self.counted()?).ok()
    }

    fn counted(&mut self) -> Option<&'a [u8]> {
        let len = self.count()?;
        self.room = self.room.with_text(len);
        self.reserve(0)?;
        self.bytes.split_off(..len)
    }

    /// A number of things that each take a byte or more.
    pub(super) fn count(&mut self) -> Option<usize> {
        self.number()?.try_into().ok().filter(|&count| count <= self.bytes.len())
    }

    pub(super) fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    pub(super) fn byte(&mut self) -> Option<u8> {
        self.bytes.split_off_first().copied()
    }

    pub(super) fn reserve(&mut self, bytes: usize) -> Option<()> {
        self.is_full |= self.room.check(bytes).is_err();
        (!self.is_full).then_some(())
    }
}
