//! TOML text to [`Item`]s.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::data::{Data, File, Item};
use super::{ReadError, ReadErrorKind};
use crate::Value;

/// Whether the first line that says anything is a table header or gives a key a value.
pub(super) fn is_likely(source: &str) -> bool {
    let first =
        source.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    first.is_none_or(|line| match line.strip_prefix('[') {
        Some(header) => {
            header.trim_start_matches(['[', ' ', '"', '\'']).starts_with(char::is_alphabetic)
        }
        None => line.contains('='),
    })
}

pub(super) fn parse(source: &str) -> Result<File<'_>, ReadError> {
    let root = DeTable::parse(source).map_err(|error| {
        let found = match error.message() {
            cause if cause.contains("recurs") => ReadError::too_deep(),
            cause => ReadError::new(
                ReadErrorKind::Syntax,
                format!("the TOML is not well-formed: {cause}"),
            ),
        };
        found.at(source, error.span().map_or(0, |span| span.start))
    })?;
    Ok(File { source, table: table(source, root.into_inner()) })
}

fn table(source: &str, table: DeTable<'_>) -> Vec<(String, Item)> {
    let mut members: Vec<_> = table.into_iter().collect();
    members.sort_by_key(|(key, _)| key.span().start);
    members.into_iter().map(|(key, value)| (key.into_inner().into(), item(source, value))).collect()
}

fn item(source: &str, value: Spanned<DeValue<'_>>) -> Item {
    let span = value.span();
    let as_written = || Data::Other(source.get(span.clone()).unwrap_or_default().into());
    let data = match value.into_inner() {
        DeValue::Table(members) => Data::Table(table(source, members)),
        DeValue::Array(items) => {
            Data::Array(items.into_iter().map(|value| item(source, value)).collect())
        }
        DeValue::String(text) => Data::Value(Value::Text(text.into())),
        DeValue::Boolean(value) => Data::Value(Value::Bool(value)),
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
            .map_or_else(|_| as_written(), |number| Data::Value(Value::Int(number))),
        DeValue::Float(_) | DeValue::Datetime(_) => as_written(),
    };
    Item { offset: span.start, data }
}
