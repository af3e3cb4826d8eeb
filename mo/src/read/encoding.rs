//! Bytes to text: the one place that knows about encodings and padding.

use alloc::borrow::Cow;
use alloc::string::String;
use core::ops::Range;

use super::{MAX_FILE_SIZE, ReadError, ReadErrorKind};
use crate::{Room, message, xml};

/// The text of a file, without a byte-order mark or the FF or NUL padding of a card object.
///
/// UTF-16 is told by its mark or its zero bytes, and a legacy encoding by an XML declaration.
/// Anything else must be UTF-8: a code page is never guessed.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    decode_within(bytes, Room::UNLIMITED)
}

pub(super) fn decode_within(bytes: &[u8], room: Room) -> Result<Cow<'_, str>, ReadError> {
    if bytes.len() > MAX_FILE_SIZE {
        let message = message!("the file is past the limit of {} MiB", MAX_FILE_SIZE >> 20);
        return Err(ReadError::new(ReadErrorKind::Limit, message));
    }
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(error("UTF-32 is not read".into())),
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(unpadded(rest)),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes, room),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes, room),
        [1..0x80, 0, 1..=0xFF, 0, ..] => utf16(bytes, u16::from_le_bytes, room),
        [0, 1..0x80, 0, 1..=0xFF, ..] => utf16(bytes, u16::from_be_bytes, room),
        _ => match declared_encoding(bytes).map(|range| &bytes[range]) {
            Some(label) if !is_unicode(label) && !unpadded(bytes).is_ascii() => {
                room.with_text(bytes.len()).check(0)?;
                legacy(unpadded(bytes), label)
            }
            _ => utf8(unpadded(bytes)),
        },
    }
}

/// An XML file as UTF-8, with a declaration that says so. A plain UTF-8 file is not changed.
pub fn to_utf8(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    let mut text = decode(bytes)?;
    if let Some(label) = declared_encoding(text.as_bytes())
        && !text[label.clone()].eq_ignore_ascii_case("utf-8")
    {
        text.to_mut().replace_range(label, "UTF-8");
    }
    Ok(text)
}

fn unpadded(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|byte| !matches!(byte, 0x00 | 0xFF)).map_or(0, |last| last + 1)]
}

fn declared_encoding(bytes: &[u8]) -> Option<Range<usize>> {
    let declaration = xml::declaration(bytes)?;
    let find =
        |from: usize, test: fn(&[u8]) -> bool| (from..declaration.end).find(|&i| test(&bytes[i..]));
    let is_quote = |rest: &[u8]| matches!(rest[0], b'"' | b'\'');
    let start = find(find(declaration.start, |rest| rest.starts_with(b"encoding"))?, is_quote)? + 1;
    Some(start..find(start, is_quote)?)
}

/// A file that says UTF-16 in single bytes was converted, and its declaration was not.
fn is_unicode(label: &[u8]) -> bool {
    label.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"utf"))
}

fn utf8(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    core::str::from_utf8(bytes).map(Cow::Borrowed).map_err(|bad| {
        let at = bad.valid_up_to();
        error(message!("byte {:02X} is not UTF-8", bytes[at])).at(bytes, at)
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16, room: Room) -> Result<Cow<'_, str>, ReadError> {
    let (pairs, odd) = bytes.as_chunks();
    let most = |&pair: &[u8; 2]| if unit(pair) < 0x80 { 1 } else { 3 };
    let size = pairs.iter().map(most).sum();
    room.check(size)?;
    let mut text = String::with_capacity(size);
    let broken = |text: &str| error("the UTF-16 is broken".into()).at(text, text.len());
    for c in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        text.push(c.map_err(|_| broken(&text))?);
    }
    if !unpadded(odd).is_empty() {
        return Err(broken(&text));
    }
    text.truncate(text.trim_end_matches(['\0', '\u{FFFF}']).len());
    Ok(text.into())
}

fn legacy<'a>(bytes: &'a [u8], label: &[u8]) -> Result<Cow<'a, str>, ReadError> {
    let name = core::str::from_utf8(label).unwrap_or("that it declares");
    #[cfg(feature = "encodings")]
    if let Some(encoding) = encoding_rs::Encoding::for_label_no_replacement(label) {
        let (text, is_broken) = encoding.decode_without_bom_handling(bytes);
        let at = text.find('\u{FFFD}').unwrap_or(0);
        return match is_broken {
            true => Err(error(message!("the text is not {name}, as it declares")).at(&*text, at)),
            false => Ok(text),
        };
    }
    Err(error(message!("the encoding {name} is not known")).at(bytes, 0))
}

fn error(cause: String) -> ReadError {
    ReadError::new(ReadErrorKind::Encoding, cause + "; save the file as UTF-8")
}
