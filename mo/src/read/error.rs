use alloc::borrow::Cow;
use core::fmt;

use super::MAX_DEPTH;
use crate::{HAS_MESSAGES, NoMemory, message};

/// A file that cannot be read at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct ReadError {
    /// What kind of trouble it is.
    pub kind: ReadErrorKind,
    /// The line, from 1, where one line is to blame.
    pub line: Option<u32>,
    /// The cause, in words.
    pub message: Cow<'static, str>,
}

/// The kinds of [`ReadError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadErrorKind {
    /// The bytes are not text in an encoding that is known.
    Encoding,
    /// The text is not well-formed.
    Syntax,
    /// The file is something other than a configuration of these MOs.
    Foreign,
    /// The file does not say which MO it holds; see [`Reader::assume`](super::Reader::assume).
    UnknownMo,
    /// The file is too large or nests too deeply.
    Limit,
    /// Its [room](super::Reader::within) has refused the memory for it.
    NoMemory,
}

impl From<NoMemory> for ReadError {
    fn from(_: NoMemory) -> ReadError {
        ReadError::new(ReadErrorKind::NoMemory, "there is not enough memory")
    }
}

impl ReadError {
    pub(crate) fn new(kind: ReadErrorKind, message: impl Into<Cow<'static, str>>) -> ReadError {
        let message = if HAS_MESSAGES { message.into() } else { "".into() };
        ReadError { kind, line: None, message }
    }

    pub(crate) fn too_deep() -> ReadError {
        ReadError::new(
            ReadErrorKind::Limit,
            message!("past the limit of {MAX_DEPTH} levels of nesting"),
        )
    }

    pub(crate) fn at(self, source: impl AsRef<[u8]>, offset: usize) -> ReadError {
        let source = source.as_ref();
        ReadError { line: Some(1 + line_ends(&source[..offset.min(source.len())])), ..self }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.message)
    }
}

pub(super) fn line_ends(text: &[u8]) -> u32 {
    text.iter().filter(|&&byte| byte == b'\n').count() as u32
}
