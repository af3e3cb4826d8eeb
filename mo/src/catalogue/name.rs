//! The name of a node, as a place in the one text that holds them all.

use super::tables::NAMES;

#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(crate) struct Name {
    start: u16,
    len: u8,
}

impl Name {
    pub(crate) const fn at(start: u16, len: u8) -> Name {
        Name { start, len }
    }

    pub(crate) fn as_str(self) -> &'static str {
        &NAMES[self.start.into()..][..self.len.into()]
    }

    /// Whether it is `text`, in any letter case.
    pub(crate) fn is(self, text: &str) -> bool {
        usize::from(self.len) == text.len()
            && (self.as_str() == text || self.as_str().eq_ignore_ascii_case(text))
    }
}
