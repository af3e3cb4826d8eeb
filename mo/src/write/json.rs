use alloc::borrow::Cow;
use alloc::string::{String, ToString};

use super::{by_mo, is_array, members, without_xui};
use crate::{Format, Node, Object, Value};

/// Writes objects as indented JSON.
pub fn json(objects: &[Object]) -> String {
    let (objects, mut out) = (without_xui(objects), String::new());
    let mos = by_mo(&objects).map(|(mo, roots)| (Some(mo.name().into()), roots));
    block(&mut out, 0, ['{', '}'], mos, |out, depth, roots| match roots[..] {
        [root] => node(out, depth, root),
        _ => block(out, depth, ['[', ']'], roots.into_iter().map(|root| (None, root)), node),
    });
    out + "\n"
}

fn node(out: &mut String, depth: usize, this: &Node) {
    match this.leaf() {
        Some(Value::Present) if this.def().format() == Format::Any => out.push_str("null"),
        Some(value @ (Value::Text(_) | Value::Bytes(_))) => string(out, &value.text()),
        Some(value) => out.push_str(&value.to_string()),
        None if is_array(this) => {
            block(out, depth, ['[', ']'], this.children().iter().map(|child| (None, child)), node)
        }
        None => block(
            out,
            depth,
            ['{', '}'],
            members(this).map(|(key, child)| (Some(key), child)),
            node,
        ),
    }
}

fn block<'a, T>(
    out: &mut String,
    depth: usize,
    [open, close]: [char; 2],
    items: impl Iterator<Item = (Option<Cow<'a, str>>, T)>,
    write: impl Fn(&mut String, usize, T),
) {
    let indent = |out: &mut String, depth: usize| {
        out.extend(["\n"].into_iter().chain(core::iter::repeat_n("  ", depth)))
    };
    out.push(open);
    let mut is_empty = true;
    for (key, item) in items {
        if !core::mem::take(&mut is_empty) {
            out.push(',');
        }
        indent(out, depth + 1);
        if let Some(key) = key {
            string(out, &key);
            out.push_str(": ");
        }
        write(out, depth + 1, item);
    }
    if !is_empty {
        indent(out, depth);
    }
    out.push(close);
}

fn string(out: &mut String, text: &str) {
    out.push_str(&serde_json::Value::from(text).to_string());
}
