//! The frame of card images and backups: a magic line, a version, fields, and a checksum.
//!
//! A field is one byte for its kind, a length of four bytes and a value. Numbers are big-endian.
//! The checksum is the CRC-32 of all that precedes it.

use alloc::string::String;
use alloc::vec::Vec;

pub(crate) struct Container {
    pub(crate) magic: &'static [u8],
    /// The version that is written. Every earlier one is read too.
    pub(crate) version: u16,
    /// What the file is, for messages.
    pub(crate) what: &'static str,
}

impl Container {
    pub(crate) fn seal(&self, fields: &[u8]) -> Vec<u8> {
        let mut bytes = [self.magic, &self.version.to_be_bytes(), fields].concat();
        bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
        bytes
    }

    pub(crate) fn open<'a>(&self, bytes: &'a [u8]) -> Result<Fields<'a>, FormatError> {
        let rest = bytes.strip_prefix(self.magic).ok_or(FormatError::Foreign(self.what))?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(|| damaged("it is cut short"))?;
        let (fields, checksum) =
            rest.split_last_chunk().ok_or_else(|| damaged("it is cut short"))?;
        if crc32fast::hash(&bytes[..bytes.len() - 4]) != u32::from_be_bytes(*checksum) {
            return Err(damaged("its checksum is wrong"));
        }
        match u16::from_be_bytes(*version) {
            version if (1..=self.version).contains(&version) => Ok(Fields(fields)),
            version => Err(FormatError::Version(version)),
        }
    }
}

pub(crate) fn push_field(bytes: &mut Vec<u8>, kind: u8, value: &[u8]) {
    bytes.push(kind);
    bytes.extend((value.len() as u32).to_be_bytes());
    bytes.extend_from_slice(value);
}

/// The fields that are still to be read, which must come in the order that they are asked for.
pub(crate) struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    /// The next field, if it is of this kind.
    pub(crate) fn take(&mut self, kind: u8) -> Option<&'a [u8]> {
        let (length, rest) = self.0.strip_prefix(&[kind])?.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        self.0 = rest;
        Some(value)
    }

    pub(crate) fn require(&mut self, kind: u8) -> Result<&'a [u8], FormatError> {
        self.take(kind).ok_or_else(|| damaged("a field is missing"))
    }

    pub(crate) fn finish(self) -> Result<(), FormatError> {
        if self.0.is_empty() { Ok(()) } else { Err(damaged("a field is not known")) }
    }
}

/// Reads a field that holds text.
pub(crate) fn parse<T: core::str::FromStr<Err: core::fmt::Display>>(
    field: &[u8],
) -> Result<T, FormatError> {
    core::str::from_utf8(field).map_err(damaged)?.parse().map_err(damaged)
}

pub(crate) fn damaged(why: impl core::fmt::Display) -> FormatError {
    FormatError::Damaged(alloc::format!("{why}"))
}

/// Bytes that are not a whole card image or backup.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// They are some other kind of file.
    #[error("this is not a simfirst {0}")]
    Foreign(&'static str),
    /// A later release wrote them.
    #[error("the file has format version {0}, which needs a newer simfirst")]
    Version(u16),
    /// They have changed since they were written.
    #[error("the file is damaged: {0}")]
    Damaged(String),
}
