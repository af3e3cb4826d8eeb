//! Files to objects. Every format goes through one [`Builder`], so all are validated alike.

mod builder;
#[cfg(any(feature = "json", feature = "toml"))]
mod data;
#[cfg(any(feature = "json", feature = "toml"))]
pub(crate) mod degrees;
pub(crate) mod document;
mod encoding;
mod error;
#[cfg(any(feature = "json", feature = "toml"))]
pub(crate) mod geojson;
#[cfg(feature = "json")]
mod json;
pub(crate) mod kept;
mod lookup;
mod tnds;
#[cfg(feature = "toml")]
mod toml;

use alloc::vec::Vec;

pub use encoding::{decode, to_utf8};
pub use error::{ReadError, ReadErrorKind};

pub(crate) use builder::{Builder, Handle, Output, Repeat};
pub(crate) use tnds::DOCUMENT_MARK;

use encoding::decode_within;

use crate::xml::Parser;
use crate::{Diagnostic, Mo, Object, Room};

/// The largest file that is read, in bytes.
pub const MAX_FILE_SIZE: usize = 64 << 20;

/// The deepest nesting that is read.
pub const MAX_DEPTH: usize = 64;

/// The levels that TNDS adds around an object's own. Objects leave room for them, so that
/// whatever was read can be written and read again.
pub(crate) const WRAPPING: usize = 6;

/// Reads configuration files, telling their format from their content.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reader {
    mo: Option<Mo>,
    keep_invalid: bool,
    keep_documents: bool,
    room: Room,
}

impl Reader {
    /// A reader for files that say which MO they hold.
    pub fn new() -> Reader {
        Reader::default()
    }

    /// The MO to assume where a file does not say, as TNDS without `DDFName` does not.
    #[must_use]
    pub fn assume(self, mo: Option<Mo>) -> Reader {
        Reader { mo, ..self }
    }

    /// Keeps invalid leaves in the objects, as text, unless that text would be valid in TNDS. This
    /// is for writing bad data on purpose: do not resolve such objects.
    #[must_use]
    pub fn keep_invalid(self, keep_invalid: bool) -> Reader {
        Reader { keep_invalid, ..self }
    }

    /// Lets each object of a TS 24.484 or TS 24.481 document keep its text, so that
    /// [writing it as a document](crate::write::document) restores what the MO has no place for.
    #[must_use]
    pub fn keep_documents(self, keep_documents: bool) -> Reader {
        Reader { keep_documents, ..self }
    }

    /// Asks `room` before memory is taken. The parsers for JSON and TOML do not ask, and
    /// [kept documents](Self::keep_documents) are not asked for.
    #[must_use]
    pub fn within(self, room: Room) -> Reader {
        Reader { room, ..self }
    }

    /// Reads a file in any format.
    ///
    /// A file that cannot be understood at all is an error. A single bad value is not: it is left
    /// out and reported in [`Parsed::diagnostics`]. So is all that would allow more without it: an
    /// object whose identity is invalid, or a rule with an invalid part.
    pub fn read(&self, bytes: &[u8]) -> Result<Parsed, ReadError> {
        let text = decode_within(bytes, self.room)?;
        let start = text.trim_ascii_start().as_bytes();
        match start.first() {
            None => Err(ReadError::new(ReadErrorKind::Foreign, "the file is empty")),
            Some(b'<') => self.xml(&text),
            #[cfg(feature = "json")]
            Some(b'{') => {
                data::read(json::parse(&text)?, self)?.parsed(FileFormat::Json, &text, self.room)
            }
            #[cfg(feature = "json")]
            Some(b'/') => Err(json::comment().at(&*text, text.len() - start.len())),
            #[cfg(feature = "toml")]
            _ if toml::is_likely(&text) => {
                data::read(toml::parse(&text)?, self)?.parsed(FileFormat::Toml, &text, self.room)
            }
            _ => Err(ReadError::new(
                ReadErrorKind::Foreign,
                "this is not a configuration: expected XML, or a JSON object or TOML table of MOs",
            )
            .at(&*text, text.len() - start.len())),
        }
    }

    /// Reads a file that must be XML, as every object on a card is.
    pub fn read_xml(&self, bytes: &[u8]) -> Result<Parsed, ReadError> {
        self.xml(&decode_within(bytes, self.room)?)
    }

    fn xml(&self, text: &str) -> Result<Parsed, ReadError> {
        let mut parser = Parser::new(text).within(self.room);
        let root = parser.root()?;
        if root.eq_ignore_ascii_case("MgmtTree") {
            tnds::read(&mut parser, self)?.parsed(FileFormat::Tnds, text, self.room)
        } else {
            document::read(&mut parser, root, self)?.parsed(FileFormat::Document, text, self.room)
        }
    }
}

/// What a file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parsed {
    /// The format that it turned out to have.
    pub format: FileFormat,
    /// Its objects, in its own order.
    pub objects: Vec<Object>,
    /// What was wrong or left out, in order of lines.
    pub diagnostics: Vec<Diagnostic>,
}

/// The formats of configuration files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// An XML document of TS 24.484 or TS 24.481.
    Document,
    /// An OMA DM tree as XML.
    Tnds,
    /// JSON.
    Json,
    /// TOML.
    Toml,
}

/// Where `part` last starts in `text`. The search that `str` has would cost firmware 2 KB.
pub(crate) fn find_last(text: &str, part: &str) -> Option<usize> {
    text.as_bytes().windows(part.len()).rposition(|window| window == part.as_bytes())
}
