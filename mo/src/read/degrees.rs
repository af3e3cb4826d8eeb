//! Coordinates as people write them, to the codes of TS 23.032 6.1.
//!
//! XML never has this form, because a radio that reads the same bytes would not understand it.

use crate::{Format, InvalidValue, NodeDef, Value, hex};

/// What else a coordinate may be, for messages.
pub(super) const EXPECTED: &str =
    "degrees with their hemisphere, such as \"53.42N\" or \"3.01W\", or a code of 24 bits";

const SIGN: u32 = 1 << 23;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    Latitude,
    Longitude,
}

impl Axis {
    pub(super) fn of(leaf: &NodeDef) -> Option<Axis> {
        match leaf.name() {
            "Latitude" => Some(Axis::Latitude),
            "Longitude" => Some(Axis::Longitude),
            _ => None,
        }
    }

    /// A latitude is a sign and a magnitude, and a longitude is in two's complement. Both round
    /// down. `None` if there is no such place.
    pub(super) fn code(self, degrees: f64) -> Option<u32> {
        match self {
            Axis::Latitude if degrees.abs() <= 90.0 => {
                let magnitude = ((degrees.abs() * f64::from(SIGN) / 90.0) as u32).min(SIGN - 1);
                Some(if degrees < 0.0 { SIGN | magnitude } else { magnitude })
            }
            Axis::Longitude if degrees.abs() <= 180.0 => {
                let steps = degrees * f64::from(SIGN) / 180.0;
                let floor = steps as i32 - i32::from(f64::from(steps as i32) > steps);
                Some(floor as u32 & (2 * SIGN - 1))
            }
            _ => None,
        }
    }
}

/// A code in the format of its leaf.
pub(super) fn value(leaf: &NodeDef, code: u32) -> Value {
    match leaf.format() {
        Format::Bin => Value::Bytes(code.to_be_bytes()[1..].into()),
        _ => Value::Int(code.into()),
    }
}

/// The code for a coordinate in degrees. Any other value stays as it is.
pub(crate) fn coded(leaf: &NodeDef, given: Value) -> Result<Value, InvalidValue> {
    let (Some(axis), Some(text)) = (Axis::of(leaf), given.get::<&str>()) else { return Ok(given) };
    let text = text.trim();
    let is_code = match leaf.format() {
        // Six hex digits may end in E.
        Format::Bin => {
            hex::decode(text).is_some_and(|b| b.len() == 3 || !text.ends_with(['E', 'e']))
        }
        _ => text.parse::<i64>().is_ok(),
    };
    if is_code {
        return Ok(given);
    }
    let code = parse(axis, text).and_then(|degrees| axis.code(degrees));
    code.map(|code| value(leaf, code)).ok_or_else(|| leaf.invalid(text, EXPECTED.into()))
}

fn parse(axis: Axis, text: &str) -> Option<f64> {
    let (number, hemisphere) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let sign = match (axis, hemisphere) {
        (Axis::Latitude, "N" | "n") | (Axis::Longitude, "E" | "e") => 1.0,
        (Axis::Latitude, "S" | "s") | (Axis::Longitude, "W" | "w") => -1.0,
        _ => return None,
    };
    let number = number.trim_end_matches([' ', '°']);
    let is_plain = number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    number.parse::<f64>().ok().filter(|_| is_plain).map(|degrees| sign * degrees)
}
