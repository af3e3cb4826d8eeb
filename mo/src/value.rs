//! Leaf values, and the catalogue's rules for them.

use alloc::borrow::Cow;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use crate::hex::{self, Hex};
use crate::{Format, NodeDef, Syntax, Values, message, uri, xml};

/// The value of a leaf. It prints as in JSON, without quotes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// Format `bool`.
    Bool(bool),
    /// Format `int`.
    Int(i64),
    /// Format `chr`.
    Text(String),
    /// Format `bin`.
    Bytes(Vec<u8>),
    /// Format `null`: the leaf is there.
    Present,
}

impl Value {
    /// The OMA DM format of this value.
    pub fn format(&self) -> Format {
        match self {
            Value::Bool(_) => Format::Bool,
            Value::Int(_) => Format::Int,
            Value::Text(_) => Format::Chr,
            Value::Bytes(_) => Format::Bin,
            Value::Present => Format::Null,
        }
    }

    /// The value as a Rust type, if it has that format and fits.
    pub fn get<'a, T: FromValue<'a>>(&'a self) -> Option<T> {
        T::from_value(self)
    }

    /// The bytes that it has on the heap.
    pub(crate) fn len(&self) -> usize {
        match self {
            Value::Text(text) => text.len(),
            Value::Bytes(bytes) => bytes.len(),
            _ => 0,
        }
    }

    pub(crate) fn is_empty_text(&self) -> bool {
        self.get() == Some("")
    }

    pub(crate) fn text(&self) -> Cow<'_, str> {
        self.get::<&str>().map_or_else(|| self.to_string().into(), Cow::Borrowed)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(value) => value.fmt(f),
            Value::Int(value) => value.fmt(f),
            Value::Text(value) => value.fmt(f),
            Value::Bytes(value) => Hex(value).fmt(f),
            Value::Present => true.fmt(f),
        }
    }
}

impl AsRef<Value> for Value {
    fn as_ref(&self) -> &Value {
        self
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Value {
        Value::Bool(value)
    }
}

impl From<i64> for Value {
    fn from(value: i64) -> Value {
        Value::Int(value)
    }
}

impl From<&str> for Value {
    fn from(value: &str) -> Value {
        Value::Text(value.into())
    }
}

/// A Rust type that a leaf can be read as: `bool`, an integer type, `&str` or `&[u8]`.
pub trait FromValue<'a>: Sized {
    /// `None` if the value has another format or does not fit.
    fn from_value(value: &'a Value) -> Option<Self>;
}

impl FromValue<'_> for bool {
    fn from_value(value: &Value) -> Option<bool> {
        match value {
            Value::Bool(value) => Some(*value),
            Value::Present => Some(true),
            _ => None,
        }
    }
}

impl<'a> FromValue<'a> for &'a str {
    fn from_value(value: &'a Value) -> Option<&'a str> {
        if let Value::Text(text) = value { Some(text) } else { None }
    }
}

impl<'a> FromValue<'a> for &'a [u8] {
    fn from_value(value: &'a Value) -> Option<&'a [u8]> {
        if let Value::Bytes(bytes) = value { Some(bytes) } else { None }
    }
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl FromValue<'_> for $type {
            fn from_value(value: &Value) -> Option<$type> {
                if let Value::Int(number) = value { <$type>::try_from(*number).ok() } else { None }
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 usize i32 i64);

/// A value that its leaf does not allow.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{shown} is not allowed; expected {expected}")]
pub struct InvalidValue {
    shown: String,
    expected: Cow<'static, str>,
}

impl NodeDef {
    /// Reads a value for this leaf from text. Booleans may be `true`, `false`, `1` or `0`, bytes
    /// are hex, and the words of an enumeration may be in any letter case.
    pub fn parse(&self, text: &str) -> Result<Value, InvalidValue> {
        let word = text.trim();
        let value = match (self.format(), self.values()) {
            (Format::Chr, Values::Words(words)) => words
                .iter()
                .find(|known| known.eq_ignore_ascii_case(word))
                .map(|&known| known.into()),
            (Format::Chr, Values::Syntax(Syntax::Hex)) if hex::decode(word).is_some() => {
                Some(Value::Text(word.chars().filter(char::is_ascii_hexdigit).collect()))
            }
            (Format::Chr | Format::Any, _) if !text.chars().all(xml::is_char) => {
                return Err(self.invalid(text, "text without control characters".into()));
            }
            (Format::Chr, _) if self.takes_int() => {
                let number = text.parse().ok().map(Value::Int);
                Some(number.filter(|number| number.text() == text).unwrap_or_else(|| text.into()))
            }
            (Format::Chr | Format::Any, _) => Some(text.into()),
            (Format::Int, _) => word.parse().ok().filter(|&n| self.in_range(n)).map(Value::Int),
            (Format::Bool, _) => boolean(word).map(Value::Bool),
            (Format::Bin, _) => hex::decode(word).map(Value::Bytes),
            (Format::Null, _) if word.is_empty() || boolean(word) == Some(true) => {
                Some(Value::Present)
            }
            _ => None,
        };
        value.ok_or_else(|| match word {
            "********" if self.is_secret() => {
                self.invalid(text, "the key itself, which is shown only with --show-secrets".into())
            }
            _ => self.invalid(text, self.expected()),
        })
    }

    /// Checks a value for this leaf. Text is [parsed](Self::parse); a number is never taken for
    /// text, because it may have lost leading zeros.
    pub fn accept(&self, value: Value) -> Result<Value, InvalidValue> {
        match (self.format(), &value) {
            (Format::Chr, Value::Text(text)) if self.takes_as_it_is(text) => Ok(value),
            (_, Value::Text(text)) => self.parse(text),
            (Format::Int, &Value::Int(number)) if self.in_range(number) => Ok(value),
            (Format::Chr, Value::Int(_)) if self.takes_int() => Ok(value),
            (Format::Bool, &Value::Int(number @ (0 | 1))) => Ok(Value::Bool(number == 1)),
            (Format::Null, Value::Bool(true) | Value::Present) => Ok(Value::Present),
            (Format::Bool, Value::Bool(_)) | (Format::Bin, Value::Bytes(_)) | (Format::Any, _) => {
                Ok(value)
            }
            (Format::Chr | Format::Bin, Value::Int(_)) => {
                Err(self.invalid(&value.text(), message!("{}, in quotes", self.expected()).into()))
            }
            _ => Err(self.invalid(&value.text(), self.expected())),
        }
    }

    /// Whether two values of this leaf name the same thing. URIs compare as RFC 3261 19.1.4 and
    /// RFC 3966 4 have it.
    pub fn same(&self, a: &Value, b: &Value) -> bool {
        match (a, b) {
            (Value::Text(a), Value::Text(b)) => self.same_text(a, b),
            _ => a == b,
        }
    }

    /// A form of the value that is equal for values that are the [same](Self::same), unless one of
    /// them [has an optional part](Self::has_optional_part).
    pub fn canonical<'a>(&self, value: &'a Value) -> Cow<'a, str> {
        self.canonical_text(value.text())
    }

    /// Whether this is a SIP URI with a parameter that counts only against a URI that has it too.
    pub fn has_optional_part(&self, value: &Value) -> bool {
        self.values() == Values::Syntax(Syntax::Uri)
            && value.get().is_some_and(uri::has_optional_parameter)
    }

    pub(crate) fn same_text(&self, a: &str, b: &str) -> bool {
        let are_alike = || self.canonical_text(a.into()) == self.canonical_text(b.into());
        match self.values() {
            _ if a == b => true,
            Values::Syntax(Syntax::Uri) => uri::are_equal(a, b),
            Values::Syntax(Syntax::Ip) => are_alike(),
            // The first test spares most comparisons an allocation.
            _ => a.eq_ignore_ascii_case(b) && are_alike(),
        }
    }

    fn canonical_text<'a>(&self, text: Cow<'a, str>) -> Cow<'a, str> {
        let Values::Syntax(syntax) = self.values() else { return text };
        if let (Syntax::Ip, Ok(address)) = (syntax, text.parse::<core::net::IpAddr>()) {
            return address.to_string().into();
        }
        match syntax {
            Syntax::Uri => uri::canonical(text),
            Syntax::Nap if text.contains('/') => text,
            _ if text.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                text.to_ascii_lowercase().into()
            }
            _ => text,
        }
    }

    /// Why a valid value still looks wrong. Empty text is not odd: the standard gives it meanings.
    pub(crate) fn oddity(&self, value: &Value) -> Option<String> {
        let (Values::Syntax(syntax), Value::Text(text)) = (self.values(), value) else {
            return None;
        };
        (!text.is_empty() && !syntax.matches(text))
            .then(|| message!("{} does not look like {}", self.show(text), syntax.description()))
    }

    pub(crate) fn invalid(&self, text: &str, expected: Cow<'static, str>) -> InvalidValue {
        InvalidValue { shown: self.show(text), expected }
    }

    /// A value as a message may quote it: short, and never a secret.
    pub(crate) fn show(&self, text: &str) -> String {
        match text.char_indices().nth(80) {
            _ if self.is_secret() => "the value".into(),
            _ if text.is_empty() => "an empty value".into(),
            Some((end, _)) => message!("`{}...`", &text[..end]),
            None => message!("`{text}`"),
        }
    }

    pub(crate) fn expected(&self) -> Cow<'static, str> {
        match (self.format(), self.values()) {
            (Format::Int, Values::Any) => "an integer".into(),
            (Format::Int, values) => message!("an integer, {values}").into(),
            (Format::Chr, Values::Any) => "text".into(),
            (Format::Chr, values) => values.to_string().into(),
            (Format::Bool, _) => "true or false".into(),
            (Format::Bin, _) => "bytes in hex".into(),
            (Format::Null, _) => "true, or no such leaf".into(),
            (Format::Node, _) => "child nodes".into(),
            (Format::Any, _) => "text, an integer, true or false".into(),
        }
    }

    /// Whether parsing would only make a copy.
    fn takes_as_it_is(&self, text: &str) -> bool {
        !self.takes_int()
            && !matches!(self.values(), Values::Words(_) | Values::Syntax(Syntax::Hex))
            && text.chars().all(xml::is_char)
    }

    fn in_range(&self, number: i64) -> bool {
        match self.values() {
            Values::Ranges(ranges) => {
                ranges.iter().any(|&(low, high)| (low..=high).contains(&number))
            }
            _ => true,
        }
    }
}

pub(crate) fn boolean(word: &str) -> Option<bool> {
    let known = [("true", true), ("1", true), ("false", false), ("0", false)];
    known.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, value)| value)
}
