//! What JSON and TOML have in common: a table of MOs, whose keys are node names or paths.

use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::degrees::{self, Axis};
use super::{Builder, Handle, Output, ReadError, ReadErrorKind, Reader, Repeat, geojson};
use crate::object::segments;
use crate::{Code, Format, Mo, UnknownMo, Value};

pub(super) struct File<'a> {
    pub(super) source: &'a str,
    pub(super) table: Vec<(String, Item)>,
}

pub(super) struct Item {
    /// Where it starts in the source.
    pub(super) offset: usize,
    pub(super) data: Data,
}

pub(super) enum Data {
    Table(Vec<(String, Item)>),
    Array(Vec<Item>),
    Value(Value),
    /// A fraction, a date, a number too large, or JSON's `null`, as written.
    Other(String),
}

pub(super) fn read(file: File<'_>, reader: &Reader) -> Result<Output, ReadError> {
    let mut output = Output::default();
    let foreign = |message: String, offset| {
        ReadError::new(ReadErrorKind::Foreign, message).at(file.source, offset)
    };
    for (name, item) in file.table {
        let mo: Mo =
            name.parse().map_err(|error: UnknownMo| foreign(error.to_string(), item.offset))?;
        let objects = match item.data {
            Data::Array(items) => items,
            _ => alloc::vec![item],
        };
        for object in objects {
            let offset = object.offset;
            if !matches!(object.data, Data::Table(_)) {
                return Err(foreign(
                    alloc::format!("{mo} must be an object or an array of objects"),
                    offset,
                ));
            }
            let mut builder = Builder::object(mo, reader);
            fill(&mut builder, Builder::ROOT, object)
                .map_err(|error| error.at(file.source, offset))?;
            builder.order_by_number();
            builder.finish(&mut output)?;
        }
    }
    Ok(output)
}

fn fill(builder: &mut Builder, node: Handle, item: Item) -> Result<(), ReadError> {
    builder.seek(item.offset);
    let def = builder.def(node);
    if geojson::is_polygon(def) && geojson::is_geojson(&item) {
        return fill_polygon(builder, node, &item);
    }
    match item.data {
        Data::Value(value) if Axis::of(def).is_some() => match degrees::coded(def, value.clone()) {
            Ok(value) => builder.state(node, value),
            Err(invalid) => builder.spoil(node, &value.text(), invalid.to_string()),
        },
        Data::Value(value) => builder.state(node, value),
        Data::Other(text) if Axis::of(def).is_some() => fill_coordinate(builder, node, &text),
        Data::Other(text) if def.format() != Format::Any => match whole_number(&text) {
            Some(number) if def.format() == Format::Int => builder.state(node, number.into()),
            _ => builder.reject(node, &text, def.expected()),
        },
        Data::Other(text) if text == "null" => builder.state(node, Value::Present),
        Data::Other(text) => builder.state(node, Value::Text(text)),
        Data::Table(_) if def.is_leaf() => builder.reject(node, "{...}", def.expected()),
        Data::Table(table) => {
            for (key, item) in table {
                fill_path(builder, node, &key, item)?;
            }
        }
        Data::Array(items) if def.entry().is_some() || def.is_open() => {
            for (item, number) in items.into_iter().zip(1u32..) {
                fill_path(builder, node, &number.to_string(), item)?;
            }
        }
        Data::Array(_) => builder.reject(node, "[...]", def.expected()),
    }
    Ok(())
}

fn fill_polygon(builder: &mut Builder, node: Handle, item: &Item) -> Result<(), ReadError> {
    match geojson::leaves(builder.def(node), item) {
        Ok(leaves) => leaves.into_iter().try_for_each(|(path, value)| {
            fill_path(builder, node, &path, Item { offset: item.offset, data: Data::Value(value) })
        }),
        Err(invalid) => {
            builder.spoil(node, "{...}", invalid.to_string());
            Ok(())
        }
    }
}

/// A number with a decimal point was probably meant as degrees.
fn fill_coordinate(builder: &mut Builder, node: Handle, text: &str) {
    let code = whole_number(text).filter(|_| builder.def(node).format() == Format::Int);
    let Some(code) = code else { return builder.reject(node, text, degrees::EXPECTED.into()) };
    if code.abs() <= 180 {
        let message = alloc::format!("`{text}` is taken as a code; degrees need their hemisphere");
        builder.report(node, Code::OddValue, message);
    }
    builder.state(node, code.into());
}

fn fill_path(
    builder: &mut Builder,
    mut node: Handle,
    path: &str,
    item: Item,
) -> Result<(), ReadError> {
    builder.seek(item.offset);
    let mut names = segments(path).peekable();
    while let Some(name) = names.next() {
        let parent = builder.def(node);
        // Older releases repeat `UserAlias` and `Corner` where there is a list today.
        let is_corner = parent.entry().is_some() && name.eq_ignore_ascii_case("Corner");
        let repeats = is_corner
            || parent.shortcut(name).is_some_and(|path| parent.descendant(path).is_leaf());
        if repeats
            && names.peek().is_none()
            && let Data::Array(items) = item.data
        {
            for item in items {
                if let Some(child) = builder.child(node, name, Repeat::Another)? {
                    fill(builder, child, item)?;
                }
            }
            return Ok(());
        }
        let Some(child) = builder.child(node, name, Repeat::Same)? else { return Ok(()) };
        node = child;
    }
    fill(builder, node, item)
}

/// Programs that have only floating point write 4 as `4.0`, and a million as `1e6`.
fn whole_number(text: &str) -> Option<i64> {
    let text = text.replace('_', "");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let shift = exponent.parse::<u32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
    [whole, fraction].concat().parse::<i64>().ok()?.checked_mul(10i64.checked_pow(shift)?)
}
