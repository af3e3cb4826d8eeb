//! The nodes of a resolved object, and their values.

use core::mem::MaybeUninit;

use simfirst_merge::Parameter;
use simfirst_mo::{Format, Node, Value};

use crate::boundary::*;

/// A node of a resolved object: its root, a list, an entry or a leaf.
#[cfg_attr(all(), repr(transparent))] // Spelt so that the header keeps the type opaque.
pub struct simfirst_node(Node<Parameter>);

/// What a node holds.
pub type simfirst_type = i32;

/// Other nodes.
pub const SIMFIRST_TYPE_NODE: simfirst_type = 0;
/// True or false. A leaf that says something by being there is true.
pub const SIMFIRST_TYPE_BOOL: simfirst_type = 1;
/// An integer of 64 bits.
pub const SIMFIRST_TYPE_INT: simfirst_type = 2;
/// Text.
pub const SIMFIRST_TYPE_TEXT: simfirst_type = 3;
/// Bytes.
pub const SIMFIRST_TYPE_BYTES: simfirst_type = 4;

impl simfirst_node {
    pub(crate) fn of(node: &Node<Parameter>) -> &simfirst_node {
        // SAFETY: the type is a transparent wrapper.
        unsafe { &*core::ptr::from_ref(node).cast() }
    }
}

/// A path that no object can have is told from one that has no value, so that a misspelling does
/// not pass for an absent parameter.
fn find(node: Option<&simfirst_node>, path: simfirst_text) -> Outcome<&Node<Parameter>> {
    let (node, path) = (&given(node)?.0, path.get()?);
    node.find(path).ok_or_else(|| {
        if node.def().at(path).is_ok() { SIMFIRST_NOT_FOUND } else { SIMFIRST_BAD_INPUT }
    })
}

fn value<'a>(
    node: Option<&'a simfirst_node>,
    path: simfirst_text,
    from: Option<&mut MaybeUninit<simfirst_source>>,
) -> Outcome<&'a Value> {
    let parameter = find(node, path)?.leaf().ok_or(SIMFIRST_WRONG_TYPE)?;
    from.map(|from| from.write(source(parameter.source())));
    Ok(parameter.value())
}

/// The node at a path such as `OnNetwork/MCPTTGroupList/[sip:fire@example.org]/Entry`. An entry is
/// its position from 1 or its key in brackets, and "" is the node itself. A path that the MO does
/// not have is SIMFIRST_BAD_INPUT, and one without a value is SIMFIRST_NOT_FOUND.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_node_find<'a>(
    node: Option<&'a simfirst_node>,
    path: simfirst_text,
    found: Option<&mut MaybeUninit<&'a simfirst_node>>,
) -> simfirst_status {
    guard(|| {
        given(found)?.write(simfirst_node::of(find(node, path)?));
        Ok(())
    })
}

/// Each entry of a list in turn, from 0 until SIMFIRST_NOT_FOUND.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_node_entry<'a>(
    list: Option<&'a simfirst_node>,
    index: usize,
    entry: Option<&mut MaybeUninit<&'a simfirst_node>>,
) -> simfirst_status {
    guard(|| {
        given(entry)?.write(simfirst_node::of(
            given(list)?.0.entries().get(index).ok_or(SIMFIRST_NOT_FOUND)?,
        ));
        Ok(())
    })
}

/// Each child in turn, from 0 until SIMFIRST_NOT_FOUND: the named ones, then the entries. `name` is
/// optional, and gets the child's segment of a path.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_node_child<'a>(
    node: Option<&'a simfirst_node>,
    index: usize,
    child: Option<&mut MaybeUninit<&'a simfirst_node>>,
    name: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        let (node, child) = (&given(node)?.0, given(child)?);
        let found = node.children().get(index).ok_or(SIMFIRST_NOT_FOUND)?;
        let position = index.checked_sub(node.children().len() - node.entries().len());
        match (name, position) {
            (Some(name), Some(position)) => name.put_text(&(position + 1))?,
            (Some(name), None) => name.put_text(&found.name())?,
            (None, _) => {}
        }
        child.write(simfirst_node::of(found));
        Ok(())
    })
}

/// What a node holds.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_node_type(
    node: Option<&simfirst_node>,
    kind: Option<&mut MaybeUninit<simfirst_type>>,
) -> simfirst_status {
    guard(|| {
        given(kind)?.write(match given(node)?.0.leaf().map(|leaf| leaf.value().format()) {
            None => SIMFIRST_TYPE_NODE,
            Some(Format::Bool | Format::Null) => SIMFIRST_TYPE_BOOL,
            Some(Format::Int) => SIMFIRST_TYPE_INT,
            Some(Format::Bin) => SIMFIRST_TYPE_BYTES,
            Some(_) => SIMFIRST_TYPE_TEXT,
        });
        Ok(())
    })
}

/// The truth value at a path below a node. In these four functions `source` is optional.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_get_bool(
    node: Option<&simfirst_node>,
    path: simfirst_text,
    result: Option<&mut MaybeUninit<bool>>,
    source: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| {
        given(result)?.write(value(node, path, source)?.get().ok_or(SIMFIRST_WRONG_TYPE)?);
        Ok(())
    })
}

/// The integer at a path below a node.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_get_int(
    node: Option<&simfirst_node>,
    path: simfirst_text,
    result: Option<&mut MaybeUninit<i64>>,
    source: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| {
        given(result)?.write(value(node, path, source)?.get().ok_or(SIMFIRST_WRONG_TYPE)?);
        Ok(())
    })
}

/// The text at a path below a node.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_get_text(
    node: Option<&simfirst_node>,
    path: simfirst_text,
    result: Option<&mut simfirst_buffer>,
    source: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| {
        let result = given(result)?;
        let text: &str = value(node, path, source)?.get().ok_or(SIMFIRST_WRONG_TYPE)?;
        result.put_text(&text)
    })
}

/// The bytes at a path below a node.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_get_bytes(
    node: Option<&simfirst_node>,
    path: simfirst_text,
    result: Option<&mut simfirst_buffer>,
    source: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| given(result)?.put_bytes(value(node, path, source)?.get().ok_or(SIMFIRST_WRONG_TYPE)?))
}

/// The ME's value that the USIM overrode at a path, as text, with bytes in hex. SIMFIRST_NOT_FOUND
/// if it overrode no different one.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_get_overridden(
    node: Option<&simfirst_node>,
    path: simfirst_text,
    result: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        let result = given(result)?;
        let overridden = find(node, path)?.leaf().and_then(Parameter::overridden);
        result.put_text(overridden.ok_or(SIMFIRST_NOT_FOUND)?)
    })
}
