//! Text for people. What comes from files and cards never reaches them with its control codes.

use std::borrow::Cow;

use simfirst_mo::{Identity, Mo, NodeDef, Value};

pub(crate) const MASK: &str = "********";

/// Text with its control codes, and the marks that turn the direction of writing, spelt out.
pub(crate) fn safe(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if text.bytes().fold(true, |is_plain, byte| is_plain & matches!(byte, b' '..=b'~'))
        || !text.contains(is_unsafe)
    {
        return text.into();
    }
    text.chars()
        .map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.into() })
        .collect::<String>()
        .into()
}

/// A value: masked if it is secret, with its unit or its degrees, and in quotes if it could be
/// missed.
pub(crate) fn shown(def: &NodeDef, value: &Value, shows_secrets: bool) -> String {
    if let Some(degrees) = simfirst_merge::degrees(def, value) {
        let sides = if def.name() == "Latitude" { ['N', 'S'] } else { ['E', 'W'] };
        let side = sides[usize::from(degrees < 0.0)];
        return format!("{value} ({:.5} degrees {side})", degrees.abs());
    }
    match (value.get::<&str>(), def.unit()) {
        _ if def.is_secret() && !shows_secrets => MASK.into(),
        (Some(text), _) if text.is_empty() || text.trim() != text => format!("\"{}\"", safe(text)),
        (Some(text), _) => safe(text).into(),
        (None, Some(unit)) => format!("{value} {unit}"),
        (None, None) => value.to_string(),
    }
}

/// `1 object`, `2 objects`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    match noun.strip_suffix("try") {
        _ if number == 1 => format!("1 {noun}"),
        Some(start) => format!("{number} {start}tries"),
        None => format!("{number} {noun}s"),
    }
}

/// The MO's name, and the object's identity if it states any.
pub(crate) fn title(mo: Mo, identity: &Identity) -> String {
    if identity.is_empty() {
        mo.to_string()
    } else {
        format!("{mo} {}", safe(&identity.to_string()))
    }
}
