//! BER-TLV as cards use it (ISO/IEC 7816-4 6.3, and clause 11.3.0).
//!
//! `iso7816-tlv` judges tags. Lengths and nesting are handled here, because that crate miscounts
//! some lengths, recurses without limit and cannot leave a value opaque; `tests/tlv.rs` shows
//! each defect. Nothing here recurses: a caller descends by reading a value again.

use alloc::vec::Vec;
use core::fmt;

use iso7816_tlv::ber;

/// The longest value: three length bytes.
pub const MAX_LENGTH: usize = 0xFF_FFFF;

/// A tag of one to three bytes. It prints as hex.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(u32);

impl Tag {
    /// Stands for the list of tags in a BER-TLV file.
    pub const LIST: Tag = Tag(0x5C);

    /// The tag with these bytes, such as `0x80` or `0x9F1F`; `None` if they are not one tag.
    pub fn new(bytes: u32) -> Option<Tag> {
        let tag = Tag(bytes);
        (Tag::read(&tag.to_bytes()) == Ok((tag, &[]))).then_some(tag)
    }

    /// The tag at the start of `bytes`, and what follows it.
    pub fn read(bytes: &[u8]) -> Result<(Tag, &[u8]), TlvError> {
        let len = match bytes {
            [first, ..] if first & 0x1F != 0x1F => 1,
            [_, second, ..] if second & 0x80 == 0 => 2,
            _ => 3,
        };
        let (tag, rest) = bytes.split_at_checked(len).ok_or(TlvError::Truncated)?;
        let tag = number(tag) as u32;
        ber::Tag::try_from(tag).map(|_| (Tag(tag), rest)).or(Err(TlvError::BadTag))
    }

    /// The bytes on the wire.
    pub fn to_bytes(self) -> Vec<u8> {
        self.0.to_be_bytes().into_iter().skip_while(|&byte| byte == 0).collect()
    }

    /// The bytes as one number.
    pub fn value(self) -> u32 {
        self.0
    }

    /// Whether a BER-TLV file can hold it: context-specific, in its shortest form (11.3.0).
    pub fn is_storable(self) -> bool {
        matches!(
            self.0.to_be_bytes(),
            [0, 0, 0, 0x80..=0xBE]
                | [0, 0, 0x9F | 0xBF, 0x1F..=0x7F]
                | [0, 0x9F | 0xBF, 0x81..=0xFF, _]
        )
    }

    pub(crate) const fn short(byte: u8) -> Tag {
        Tag(byte as u32)
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}", self.0)
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A tag and a length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) tag: Tag,
    /// The length of the value.
    pub(crate) length: usize,
    /// The length of the tag and length fields.
    pub(crate) size: usize,
}

impl Header {
    pub(crate) fn read(bytes: &[u8]) -> Result<Header, TlvError> {
        let (tag, rest) = Tag::read(bytes)?;
        let (length, rest) = match *rest {
            [] => return Err(TlvError::Truncated),
            [short @ 0..=0x7F, ref rest @ ..] => (short.into(), rest),
            [long @ 0x81..=0x83, ref rest @ ..] => {
                let (length, rest) =
                    rest.split_at_checked(usize::from(long & 3)).ok_or(TlvError::Truncated)?;
                (number(length), rest)
            }
            _ => return Err(TlvError::BadLength(tag)),
        };
        Ok(Header { tag, length, size: bytes.len() - rest.len() })
    }

    pub(crate) fn is_der(self) -> bool {
        self.total() == encoded_len(self.tag, self.length)
    }

    pub(crate) fn total(self) -> usize {
        self.size + self.length
    }
}

/// The objects in `bytes`, one after another, up to any FF padding. An error ends them.
///
/// ```
/// let bytes = [0x80, 0x01, 0x07, 0xFF, 0xFF];
/// let objects: Result<Vec<_>, _> = simfirst_card::tlv::objects(&bytes).collect();
/// let [(tag, value)] = objects?[..] else { panic!() };
/// assert_eq!((tag.value(), value), (0x80, &[0x07][..]));
/// # Ok::<(), simfirst_card::tlv::TlvError>(())
/// ```
pub fn objects(mut bytes: &[u8]) -> impl Iterator<Item = Result<(Tag, &[u8]), TlvError>> + Clone {
    core::iter::from_fn(move || {
        let input = core::mem::take(&mut bytes);
        if input.first().is_none_or(|&first| first == 0xFF) {
            return input.iter().any(|&byte| byte != 0xFF).then_some(Err(TlvError::AfterPadding));
        }
        Some(Header::read(input).and_then(|header| {
            let (object, rest) =
                input.split_at_checked(header.total()).ok_or(TlvError::Overrun(header.tag))?;
            bytes = rest;
            Ok((header.tag, &object[header.size..]))
        }))
    })
}

/// One object, with its length in the shortest form. `value` is at most [`MAX_LENGTH`] bytes.
pub fn encode(tag: Tag, value: &[u8]) -> Vec<u8> {
    let length = (value.len() as u32).to_be_bytes();
    let long = length_bytes(value.len()) - 1;
    let first = if long == 0 { length[3] } else { 0x80 | long as u8 };
    [&tag.to_bytes(), &[first][..], &length[4 - long..], value].concat()
}

/// The size of what [`encode`] makes of a value of `length` bytes.
pub fn encoded_len(tag: Tag, length: usize) -> usize {
    (4 - tag.0.leading_zeros() as usize / 8) + length_bytes(length) + length
}

/// [`encode`] for a tag of one byte.
pub(crate) fn object(tag: u8, value: &[u8]) -> Vec<u8> {
    encode(Tag::short(tag), value)
}

/// The tags and values of the objects, up to the first that is malformed.
pub(crate) fn well_formed(bytes: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    objects(bytes).map_while(Result::ok).map(|(tag, value)| (tag.value(), value))
}

/// The value of the first object with a tag of one byte, among those that can be read.
pub(crate) fn find(bytes: &[u8], tag: u8) -> Option<&[u8]> {
    well_formed(bytes).find(|(found, _)| *found == u32::from(tag)).map(|(_, value)| value)
}

/// A big-endian number, which stops growing at `usize::MAX`.
pub(crate) fn number(bytes: &[u8]) -> usize {
    bytes
        .iter()
        .fold(0, |number: usize, &byte| number.saturating_mul(256).saturating_add(byte.into()))
}

fn length_bytes(length: usize) -> usize {
    match length {
        0..0x80 => 1,
        0x80..0x100 => 2,
        0x100..0x1_0000 => 3,
        _ => 4,
    }
}

/// Bytes that are not BER-TLV.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TlvError {
    /// The bytes end inside a tag or length.
    #[error("the data ends inside a tag or length")]
    Truncated,
    /// The tag is 00 or longer than three bytes.
    #[error("there is no valid tag where an object must start")]
    BadTag,
    /// The length is indefinite or has more than three bytes.
    #[error("tag {0} has no valid length")]
    BadLength(Tag),
    /// The value is longer than what holds it.
    #[error("the value of tag {0} runs past the end")]
    Overrun(Tag),
    /// Something follows the FF padding.
    #[error("there is data after the FF padding")]
    AfterPadding,
}
