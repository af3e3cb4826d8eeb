//! The name of an element, as a place in one text where common words are a byte each.

use alloc::string::String;
use core::fmt;

#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(super) struct ElementName {
    start: u16,
    /// Its length when it is spelt out.
    len: u8,
}

impl ElementName {
    pub(super) const fn at(start: u16, len: u8) -> ElementName {
        ElementName { start, len }
    }

    /// Whether it is `text`, in any letter case.
    pub(super) fn is(self, text: &str) -> bool {
        usize::from(self.len) == text.len() && self.has_at(0, text)
    }

    /// Whether it is `@` and then `text`.
    pub(super) fn is_attribute(self, text: &str) -> bool {
        usize::from(self.len) == text.len() + 1
            && CODED[usize::from(self.start)] == b'@'
            && self.has_at(1, text)
    }

    pub(super) fn text(self) -> String {
        let letters = (usize::from(self.start)..).flat_map(piece);
        letters.take(self.len.into()).map(|&letter| char::from(letter)).collect()
    }

    fn has_at(self, skipped: usize, text: &str) -> bool {
        let (mut place, mut rest) = (usize::from(self.start) + skipped, text.as_bytes());
        while !rest.is_empty() {
            let own = piece(place);
            match rest.split_off(..own.len()) {
                Some(theirs) if theirs == own || theirs.eq_ignore_ascii_case(own) => place += 1,
                _ => return false,
            }
        }
        true
    }
}

impl fmt::Display for ElementName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text())
    }
}

/// What one byte of the text stands for.
fn piece(place: usize) -> &'static [u8] {
    match usize::from(CODED[place]).checked_sub(0x80) {
        Some(word) => &WORDS[WORD_STARTS[word].into()..WORD_STARTS[word + 1].into()],
        None => &CODED[place..=place],
    }
}

include!(concat!(env!("OUT_DIR"), "/element_names.rs"));
