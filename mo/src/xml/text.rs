//! Characters, references and the declaration.

use alloc::borrow::Cow;
use alloc::string::String;
use core::fmt;

use crate::message;

/// Prints text so that [`Parser::text`](super::Parser::text) reads the same text back.
#[derive(Clone, Copy, Debug)]
pub struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut plain = 0;
        for (index, c) in self.0.char_indices() {
            let at_edge = index == 0 || index + 1 == self.0.len();
            let escape = match c {
                '&' => "&amp;",
                '<' => "&lt;",
                '>' => "&gt;",
                '"' => "&quot;",
                '\r' => "&#13;",
                '\n' => "&#10;",
                '\t' => "&#9;",
                ' ' if at_edge => "&#32;",
                _ if !is_char(c) => "\u{FFFD}",
                _ => continue,
            };
            f.write_str(&self.0[plain..index])?;
            f.write_str(escape)?;
            plain = index + c.len_utf8();
        }
        f.write_str(&self.0[plain..])
    }
}

/// XML 1.0, production 2.
pub(crate) fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// The XML declaration, if only white space and comments stand before it.
pub(crate) fn declaration(source: &[u8]) -> Option<core::ops::Range<usize>> {
    let after =
        |text: &[u8], end: &[u8]| Some(text.windows(end.len()).position(|w| w == end)? + end.len());
    let mut rest = source.trim_ascii_start();
    while rest.starts_with(b"<!--") {
        rest = rest[after(rest, b"-->")?..].trim_ascii_start();
    }
    rest.strip_prefix(b"<?xml")?.first().filter(|byte| byte.is_ascii_whitespace())?;
    let start = source.len() - rest.len();
    Some(start..start + after(rest, b"?>")?)
}

/// Resolves references and line ends (XML 1.0, 2.11 and 4.1).
pub(super) fn unescape(raw: &str, is_cdata: bool) -> Result<Cow<'_, str>, String> {
    let is_special = |byte: u8| byte == b'\r' || (byte == b'&' && !is_cdata);
    let mut text = String::new();
    let mut rest = raw;
    while let Some(index) = rest.bytes().position(is_special) {
        text.push_str(&rest[..index]);
        let (special, after) = rest[index..].split_at(1);
        if special == "\r" {
            text.push('\n');
            rest = after.strip_prefix('\n').unwrap_or(after);
            continue;
        }
        let reference =
            after.split_once(';').filter(|(name, _)| name.len() < 32 && !name.contains(' '));
        let (name, after) = reference.ok_or("a bare `&`; write `&amp;`")?;
        text.push(character(name).ok_or_else(|| {
            message!("`&{name};` is no character, and entities are never expanded")
        })?);
        rest = after;
    }
    Ok(if text.is_empty() { raw.into() } else { (text + rest).into() })
}

fn character(reference: &str) -> Option<char> {
    let code = match reference {
        "amp" => return Some('&'),
        "lt" => return Some('<'),
        "gt" => return Some('>'),
        "quot" => return Some('"'),
        "apos" => return Some('\''),
        _ => match reference.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16),
            None => reference.strip_prefix('#')?.parse(),
        },
    };
    char::from_u32(code.ok()?).filter(|&c| is_char(c))
}
