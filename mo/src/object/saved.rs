//! Objects as bytes that firmware can keep in flash. `docs/formats.md` has the format.
//!
//! TNDS would not do: it is several times as large, and cannot say that a value was invalid.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use crc::{CRC_32_ISO_HDLC, Crc, Digest, NoTable};

use super::packed::{Input, Output, kind_of, put_node, put_value};
use super::{Body, Node, Object, Packed, in_catalogue_order};
use crate::{Acl, Code, Diagnostic, Mo, NoMemory, NodeDef, Room, Value};

const MAGIC: &[u8] = b"simfirst objects\n";
const VERSION: u16 = 1;
static CRC: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// Objects with what was found when they were read. They can be written as bytes, and read back by
/// this release or any later one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Saved {
    /// The objects. A document that one has [kept](crate::Reader::keep_documents) is not written.
    pub objects: Vec<Packed>,
    /// What was wrong in them, or left out.
    pub diagnostics: Vec<Diagnostic>,
}

impl Saved {
    /// Passes the bytes to `write`, a few at a time.
    pub fn write(&self, write: &mut dyn FnMut(&[u8]), room: Room) -> Result<(), NoMemory> {
        let mut out = Checksummed { write, digest: CRC.digest() };
        out.put(MAGIC);
        out.put(&VERSION.to_be_bytes());
        out.put_number(self.objects.len() as u64);
        for packed in &self.objects {
            put_object(&mut out, &packed.unpack(room)?);
        }
        out.put_number(self.diagnostics.len() as u64);
        self.diagnostics.iter().for_each(|found| put_diagnostic(&mut out, found));
        (out.write)(&out.digest.finalize().to_be_bytes());
        Ok(())
    }

    /// Reads what [`write`](Self::write) gave. Erased flash may follow it.
    pub fn read(bytes: &[u8], room: Room) -> Result<Saved, LoadError> {
        let rest = bytes.strip_prefix(MAGIC).ok_or(LoadError::Foreign)?;
        let (version, rest) = rest.split_first_chunk().ok_or(LoadError::Damaged)?;
        let version = u16::from_be_bytes(*version);
        if version != VERSION {
            return Err(LoadError::Version(version));
        }
        let mut input = Input { bytes: rest, room, is_full: false };
        let Some(saved) = input.saved() else {
            return Err(if input.is_full { NoMemory.into() } else { LoadError::Damaged });
        };
        let checksum = CRC.checksum(&bytes[..bytes.len() - input.bytes.len()]);
        match input.bytes.strip_prefix(&checksum.to_be_bytes()) {
            Some(after) if after.iter().all(|byte| matches!(byte, 0x00 | 0xFF)) => Ok(saved),
            _ => Err(LoadError::Damaged),
        }
    }
}

/// Why bytes cannot be read as [`Saved`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// They are something else.
    #[error("these bytes are not objects that simfirst has saved")]
    Foreign,
    /// A later release wrote them.
    #[error("the saved objects have format version {0}, which needs a newer simfirst")]
    Version(u16),
    /// They have changed since they were written, or have an MO that this build lacks.
    #[error("the saved objects are damaged, or have an MO that this build leaves out")]
    Damaged,
    /// Memory was refused.
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
}

struct Checksummed<'a> {
    write: &'a mut dyn FnMut(&[u8]),
    digest: Digest<'static, u32, NoTable>,
}

impl Output for Checksummed<'_> {
    fn put(&mut self, bytes: &[u8]) {
        self.digest.update(bytes);
        (self.write)(bytes);
    }
}

/// A name outlasts a change of the catalogue, and an index does not.
fn put_name(out: &mut dyn Output, def: &NodeDef) {
    out.put_counted(def.name().as_bytes());
}

fn by_name(input: &mut Input<'_>, parent: &'static NodeDef) -> Option<&'static NodeDef> {
    match input.text()? {
        "" => parent.step("").filter(|_| parent.is_open()),
        "<x>" => parent.entry(),
        name => parent.child(name),
    }
}

fn put_optional(out: &mut dyn Output, text: Option<&str>) {
    out.put(&[text.is_some().into()]);
    if let Some(text) = text {
        out.put_counted(text.as_bytes());
    }
}

fn put_object(out: &mut dyn Output, object: &Object) {
    out.put_counted(object.mo.name().as_bytes());
    out.put(&[object.is_document.into()]);
    for name in [&object.instance, &object.entry, &object.xui] {
        put_optional(out, name.as_deref());
    }
    put_optional(out, object.instance_acl.as_deref().map(Acl::as_str));
    put_node(out, &object.root, put_name);
    for (leaf, key) in &object.invalid {
        put_invalid(out, &mut Vec::from([object.mo.root()]), leaf, key.as_ref());
    }
    out.put_number(0);
}

/// Writes each way from the end of `path` to `leaf`. A small build has one node for several.
fn put_invalid(
    out: &mut dyn Output,
    path: &mut Vec<&'static NodeDef>,
    leaf: &NodeDef,
    key: Option<&Value>,
) {
    let Some(&last) = path.last() else { return };
    if core::ptr::eq(last, leaf) {
        out.put_number(path.len() as u64 - 1);
        path[1..].iter().for_each(|def| put_name(out, def));
        out.put(&[key.map_or(0, kind_of)]);
        key.into_iter().for_each(|key| put_value(out, key));
    }
    for child in last.children() {
        path.push(child);
        put_invalid(out, path, leaf, key);
        path.pop();
    }
}

fn put_diagnostic(out: &mut dyn Output, found: &Diagnostic) {
    out.put_counted(found.code.name().as_bytes());
    put_optional(out, found.mo.map(Mo::name));
    out.put_number(found.line.unwrap_or(0).into());
    for text in [&found.origin, &found.object, &found.path] {
        put_optional(out, text.as_deref());
    }
    out.put_counted(found.message.as_bytes());
}

impl<'a> Input<'a> {
    fn saved(&mut self) -> Option<Saved> {
        let mut saved = Saved::default();
        for _ in 0..self.count()? {
            let packed = Packed::new(&self.object()?, self.room);
            self.is_full |= packed.is_err();
            saved.objects.push(packed.ok()?);
        }
        for _ in 0..self.count()? {
            saved.diagnostics.push(self.diagnostic()?);
        }
        Some(saved)
    }

    fn object(&mut self) -> Option<Object> {
        let mut object = Object::new(Mo::from_name(self.text()?)?);
        object.is_document = self.byte()? != 0;
        for name in [&mut object.instance, &mut object.entry, &mut object.xui] {
            *name = self.optional()?.map(Box::from);
        }
        if self.byte()? != 0 {
            object.instance_acl = Some(self.acl()?);
        }
        object.root = self.node(object.mo.root(), by_name, 0)?;
        validate(&mut object.root)?;
        while let depth @ 1.. = self.count()? {
            let leaf = (0..depth).try_fold(object.mo.root(), |def, _| by_name(self, def))?;
            let key = match self.byte()? {
                0 => None,
                kind => Some(self.value(kind)?),
            };
            // The ways to one node come one after another, and must not add up from save to save.
            let is_it = |(def, its): &(&NodeDef, _)| core::ptr::eq(*def, leaf) && *its == key;
            if !object.invalid.last().is_some_and(is_it) {
                object.invalid.push((leaf, key));
            }
        }
        Some(object)
    }

    fn diagnostic(&mut self) -> Option<Diagnostic> {
        let code = Code::from_name(self.text()?)?;
        let mut found = Diagnostic::new(code, self.optional()?.and_then(Mo::from_name), "");
        found.line = Some(self.number()?.try_into().ok()?).filter(|&line| line > 0);
        for text in [&mut found.origin, &mut found.object, &mut found.path] {
            *text = self.optional()?.map(String::from);
        }
        found.message = String::from(self.text()?).into();
        Some(found)
    }

    /// The inner `None` is a text that is not there.
    fn optional(&mut self) -> Option<Option<&'a str>> {
        if self.byte()? == 0 { Some(None) } else { self.text().map(Some) }
    }
}

/// Holds a tree to the catalogue of this release.
fn validate(node: &mut Node) -> Option<()> {
    match &mut node.body {
        Body::Leaf(value) => *value = node.def.accept(value.clone()).ok()?,
        Body::Children(_) if node.def.is_leaf() => return None,
        Body::Children(children) => {
            in_catalogue_order(children);
            children.iter_mut().try_for_each(validate)?;
        }
    }
    Some(())
}
