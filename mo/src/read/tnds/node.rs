//! The elements of one TNDS `Node`, other than its child nodes.

use alloc::borrow::Cow;
use alloc::string::String;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::xml::Parser;
use crate::{Format, ReadError, ReadErrorKind, Value, hex, message};

#[derive(Default)]
pub(super) struct Fields<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) path: Option<Cow<'a, str>>,
    pub(super) ddf_name: Cow<'a, str>,
    pub(super) acl: Cow<'a, str>,
    pub(super) format: &'a str,
    pub(super) value: Option<Cow<'a, str>>,
}

impl<'a> Fields<'a> {
    /// Reads the element that just started, if it is one of the fields.
    pub(super) fn read(
        &mut self,
        element: &str,
        parser: &mut Parser<'a>,
    ) -> Result<bool, ReadError> {
        let is = |name: &str| element.eq_ignore_ascii_case(name);
        let is_repeated = (is("NodeName") && !self.name.is_empty())
            || (is("Path") && self.path.is_some())
            || (is("Value") && self.value.is_some());
        if is_repeated {
            let message = message!("this <Node> has a second <{element}>");
            return Err(parser.error(ReadErrorKind::Syntax, message));
        }
        if is("NodeName") {
            self.name = text(parser)?;
        } else if is("Path") {
            self.path = Some(text(parser)?);
        } else if is("Value") {
            self.value = Some(text(parser)?);
        } else if is("RTProperties") {
            self.read_properties(parser)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn read_properties(&mut self, parser: &mut Parser<'a>) -> Result<(), ReadError> {
        while let Some(property) = parser.child()? {
            if property.eq_ignore_ascii_case("ACL") {
                self.acl = text(parser)?;
                continue;
            }
            while let Some(inner) = parser.child()? {
                if inner.eq_ignore_ascii_case("DDFName") {
                    self.ddf_name = text(parser)?;
                    continue;
                }
                if property.eq_ignore_ascii_case("Format") {
                    self.format = inner;
                }
                parser.skip()?;
            }
        }
        Ok(())
    }

    /// The value for a node that the catalogue gives the format `known`. That format decides;
    /// the file's own counts for vendor nodes, and for `b64`. An error says what was expected.
    pub(super) fn value(&self, known: Format) -> Result<Option<Value>, &'static str> {
        let is = |format: &str| self.format.eq_ignore_ascii_case(format);
        let is_vendor = known == Format::Any;
        let text = match self.value.as_deref() {
            None | Some("") if known == Format::Null || (is_vendor && is("null")) => {
                return Ok(Some(Value::Present));
            }
            Some("") if known == Format::Node || (is_vendor && is("node")) => return Ok(None),
            None => return Ok(None),
            Some(text) => text,
        };
        let value = if is("b64") {
            let bytes = STANDARD
                .decode(text.split_ascii_whitespace().collect::<String>())
                .or(Err("base64"))?;
            match known {
                Format::Bin | Format::Any => Value::Bytes(bytes),
                _ => Value::Text(String::from_utf8(bytes).or(Err("UTF-8 text in base64"))?),
            }
        } else if is_vendor && is("int") {
            Value::Int(text.parse().or(Err("an integer"))?)
        } else if is_vendor && is("bool") {
            Value::Bool(crate::value::boolean(text).ok_or("true or false")?)
        } else if is_vendor && is("bin") {
            Value::Bytes(hex::decode(text).ok_or("bytes in hex")?)
        } else {
            text.into()
        };
        Ok(Some(value))
    }
}

fn text<'a>(parser: &mut Parser<'a>) -> Result<Cow<'a, str>, ReadError> {
    let offset = parser.offset();
    parser.text()?.ok_or_else(|| {
        parser.error_from(offset, ReadErrorKind::Syntax, "expected text here, not elements")
    })
}
