//! Between the units and notations of the documents and those of the MOs.

use alloc::format;
use alloc::string::{String, ToString};

use crate::Value;

#[derive(Clone, Copy)]
pub(crate) enum Conversion {
    Copy,
    /// The element is there, whatever it holds.
    Presence,
    /// `xs:duration` to seconds.
    DurationS,
    /// `xs:duration` to minutes.
    DurationMin,
    /// Seconds to milliseconds.
    SMs,
    /// `xs:hexBinary` to an integer. It is written with at least this many octets.
    HexInt(u8),
    /// Bytes to megabytes of 10^6 bytes.
    BytesMb,
}

pub(crate) struct Converted {
    pub(crate) value: Value,
    pub(crate) is_exact: bool,
}

impl Conversion {
    /// An error says what was expected.
    pub(crate) fn apply(self, text: &str) -> Result<Converted, &'static str> {
        const DURATION: &str = "a duration such as PT1M30S, without years or months";
        let exact = |value| Converted { value, is_exact: true };
        let divide = |(number, is_exact): (i64, bool), unit: i64| Converted {
            value: Value::Int(number / unit),
            is_exact: is_exact && number % unit == 0,
        };
        let count = || text.parse::<i64>().ok().filter(|count| *count >= 0);
        match self {
            Conversion::Copy => Ok(exact(text.into())),
            Conversion::Presence if crate::value::boolean(text) == Some(false) => {
                Err("an empty element")
            }
            Conversion::Presence => Ok(exact(Value::Present)),
            Conversion::DurationS => {
                seconds(text).map(|seconds| divide(seconds, 1)).ok_or(DURATION)
            }
            Conversion::DurationMin => {
                seconds(text).map(|seconds| divide(seconds, 60)).ok_or(DURATION)
            }
            Conversion::SMs => count()
                .and_then(|s| s.checked_mul(1000))
                .map(|ms| exact(ms.into()))
                .ok_or("whole seconds"),
            Conversion::HexInt(_) => {
                hex_number(text).map(|number| exact(number.into())).ok_or("a number in hex")
            }
            Conversion::BytesMb => {
                count().map(|bytes| divide((bytes, true), 1_000_000)).ok_or("a number of bytes")
            }
        }
    }

    /// The text that a document has for a value.
    pub(crate) fn reverse(self, value: &Value) -> String {
        let duration = |seconds: i128| {
            let parts = [(seconds / 3600, 'H'), (seconds / 60 % 60, 'M'), (seconds % 60, 'S')];
            let parts = parts
                .into_iter()
                .filter(|&(count, unit)| count != 0 || (seconds == 0 && unit == 'S'));
            parts.fold(String::from("PT"), |text, (count, unit)| format!("{text}{count}{unit}"))
        };
        match (self, value.get::<i64>().map(i128::from)) {
            (Conversion::Presence, _) => String::new(),
            (Conversion::DurationS, Some(seconds)) => duration(seconds),
            (Conversion::DurationMin, Some(minutes)) => duration(minutes * 60),
            (Conversion::SMs, Some(milliseconds)) => (milliseconds / 1000).to_string(),
            (Conversion::BytesMb, Some(megabytes)) => (megabytes * 1_000_000).to_string(),
            (Conversion::HexInt(octets), Some(number)) => {
                let needed = (128 - number.leading_zeros()).div_ceil(8);
                format!("{number:00$X}", 2 * needed.max(octets.into()) as usize)
            }
            _ => value.to_string(),
        }
    }
}

/// XML Schema 2, 3.2.6.1: whole seconds, and whether that is all. Years and months have no length.
fn seconds(duration: &str) -> Option<(i64, bool)> {
    let duration = duration.to_ascii_uppercase();
    let rest =
        duration.strip_prefix('P').filter(|rest| !rest.is_empty() && !rest.ends_with('T'))?;
    let (mut date, mut time) = rest.split_once('T').unwrap_or((rest, ""));
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let take = |part: &mut &str, unit| match part.split_once(unit) {
        Some((number, rest)) => {
            *part = rest;
            number.parse::<i64>().ok().filter(|_| digits(number))
        }
        None => Some(0),
    };
    let (years, months, days) =
        (take(&mut date, 'Y')?, take(&mut date, 'M')?, take(&mut date, 'D')?);
    let (hours, minutes) = (take(&mut time, 'H')?, take(&mut time, 'M')?);
    let seconds = if time.is_empty() { "0" } else { time.strip_suffix('S')? };
    let (whole, fraction) = seconds.split_once('.').unwrap_or((seconds, "0"));
    if years != 0 || months != 0 || !date.is_empty() || !digits(whole) || !digits(fraction) {
        return None;
    }
    let parts = [(24, hours), (60, minutes), (60, whole.parse().ok()?)];
    let total = parts
        .into_iter()
        .try_fold(days, |total, (factor, part)| total.checked_mul(factor)?.checked_add(part));
    Some((total?, fraction.bytes().all(|digit| digit == b'0')))
}

fn hex_number(text: &str) -> Option<i64> {
    let mut digits = text.chars().filter(|c| !matches!(c, ' ' | ':')).peekable();
    digits.peek()?;
    digits.try_fold(0i64, |number, digit| {
        number.checked_mul(16)?.checked_add(digit.to_digit(16)?.into())
    })
}

/// The items of a list in one string. TS 24.481 names no separator; the known files use a comma.
pub(crate) fn split(text: &str) -> impl Iterator<Item = &str> {
    let has_marks = text.contains([',', ';']) || crate::read::find_last(text, " x ").is_some();
    let items =
        text.split(move |c: char| matches!(c, ',' | ';') || (c.is_whitespace() && !has_marks));
    items.map(str::trim).filter(|item| !item.is_empty())
}
