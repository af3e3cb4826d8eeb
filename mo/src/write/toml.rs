use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};

use super::{by_mo, is_array, members, without_xui};
use crate::{Node, Object, Value};

/// Writes objects as TOML.
pub fn toml(objects: &[Object]) -> String {
    let (objects, mut out) = (without_xui(objects), String::new());
    for (mo, roots) in by_mo(&objects) {
        for root in &roots {
            table(&mut out, mo.name(), roots.len() > 1, root);
        }
    }
    out
}

fn table(out: &mut String, path: &str, in_array: bool, node: &Node) {
    // `Ext` is inline, because tables would put its leaves before its other nodes.
    let is_inline = |(_, child): &(_, &Node)| child.children().is_empty() || child.def().is_open();
    let (inline, tables): (Vec<_>, Vec<_>) = members(node).partition(is_inline);
    if in_array || !inline.is_empty() || tables.is_empty() {
        let gap = if out.is_empty() { "" } else { "\n" };
        out.push_str(&if in_array {
            format!("{gap}[[{path}]]\n")
        } else {
            format!("{gap}[{path}]\n")
        });
    }
    for (key, child) in inline {
        out.push_str(&format!("{} = {}\n", key.to_toml_key(), value(child)));
    }
    for (key, child) in tables {
        let path = format!("{path}.{}", key.to_toml_key());
        match is_array(child) {
            true => child.children().iter().for_each(|entry| table(out, &path, true, entry)),
            false => table(out, &path, false, child),
        }
    }
}

fn value(node: &Node) -> String {
    let member = |(key, child): (alloc::borrow::Cow<'_, str>, _)| {
        format!("{} = {}", key.to_toml_key(), value(child))
    };
    match node.leaf() {
        Some(leaf @ (Value::Text(_) | Value::Bytes(_))) => {
            TomlStringBuilder::new(&leaf.text()).as_basic().to_toml_value()
        }
        Some(leaf) => leaf.to_string(),
        None if is_array(node) => {
            format!("[{}]", node.children().iter().map(value).collect::<Vec<_>>().join(", "))
        }
        None if node.children().is_empty() => "{}".into(),
        None => format!("{{ {} }}", members(node).map(member).collect::<Vec<_>>().join(", ")),
    }
}
