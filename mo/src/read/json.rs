//! JSON text to [`Item`]s. `serde_json` keeps no positions, but a raw value is a slice of the
//! source.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use serde_core::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::data::{Data, File, Item};
use super::{MAX_DEPTH, ReadError, ReadErrorKind};
use crate::Value;

pub(super) fn parse(source: &str) -> Result<File<'_>, ReadError> {
    check_depth(source)?;
    Ok(File { source, table: table(source, source)? })
}

pub(super) fn comment() -> ReadError {
    ReadError::new(ReadErrorKind::Syntax, "JSON cannot have a comment; remove it, or write TOML")
}

/// One pass ahead of the parser, which goes through a raw value again at each of its levels.
fn check_depth(source: &str) -> Result<(), ReadError> {
    let (mut bytes, mut depth, mut is_quoted) = (source.bytes().enumerate(), 0_usize, false);
    while let Some((offset, byte)) = bytes.next() {
        match (byte, is_quoted) {
            (b'"', _) => is_quoted = !is_quoted,
            (b'\\', true) => _ = bytes.next(),
            (b'{' | b'[', false) if depth == MAX_DEPTH => {
                return Err(ReadError::too_deep().at(source, offset));
            }
            (b'{' | b'[', false) => depth += 1,
            (b'/' | b'#', false) => return Err(comment().at(source, offset)),
            (b'}' | b']', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

fn table(source: &str, text: &str) -> Result<Vec<(String, Item)>, ReadError> {
    let Members(members) = from_str(source, text)?;
    members.into_iter().map(|(key, raw)| Ok((key, item(source, raw.get())?))).collect()
}

fn item(source: &str, text: &str) -> Result<Item, ReadError> {
    let offset = offset(source, text);
    let data = match text.as_bytes().first() {
        Some(b'{') => Data::Table(table(source, text)?),
        Some(b'[') => {
            let raw: Vec<&RawValue> = from_str(source, text)?;
            Data::Array(raw.iter().map(|raw| item(source, raw.get())).collect::<Result<_, _>>()?)
        }
        Some(b'"') => Data::Value(Value::Text(from_str(source, text)?)),
        Some(b't' | b'f') => Data::Value(Value::Bool(text == "true")),
        _ => text
            .parse()
            .map_or_else(|_| Data::Other(text.into()), |number| Data::Value(Value::Int(number))),
    };
    Ok(Item { offset, data })
}

fn offset(source: &str, part: &str) -> usize {
    part.as_ptr().addr() - source.as_ptr().addr()
}

fn from_str<'a, T: Deserialize<'a>>(source: &str, text: &'a str) -> Result<T, ReadError> {
    serde_json::from_str(text).map_err(|error| {
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        let start =
            ReadError::new(ReadErrorKind::Syntax, format!("the JSON is not well-formed: {cause}"));
        let start = start.at(source, offset(source, text));
        ReadError {
            line: start.line.map(|line| line + error.line().saturating_sub(1) as u32),
            ..start
        }
    })
}

/// An object's members in order, with repeated keys.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Members<'a>, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Members<'a>, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
