//! Comparing an expected result with the JSON that another implementation has printed.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::Expected;
use super::file::{ExpectedFile, ExpectedObject, ExpectedParameter};
use crate::mo::NodeDef;
use crate::shared::text::count;

const UNREADABLE: &str = r#"expected {"card_error": true}, since this card cannot be read"#;

impl Expected {
    /// How many values it has.
    pub(crate) fn values(&self) -> usize {
        self.0.objects.iter().map(|object| object.parameters.len()).sum()
    }

    /// A line for each difference. The results are compared whole, whatever either says of itself.
    pub(crate) fn differences_from_json(&self, text: &[u8]) -> Vec<String> {
        let printed = crate::mo::decode(text)
            .map_err(|error| error.to_string())
            .and_then(|text| serde_json::from_str(&text).map_err(|error| error.to_string()));
        let printed: ExpectedFile = match printed {
            Ok(printed) => printed,
            Err(_) if self.is_card_error() => return vec![UNREADABLE.into()],
            Err(error) => return vec![format!("its output is not a result in JSON: {error}")],
        };
        match (self.0.card_error, printed.card_error) {
            (true, false) => return vec![UNREADABLE.into()],
            (false, true) => return vec!["it could not read the card".into()],
            _ => {}
        }
        let (mut lines, mut others) = (Vec::new(), Vec::from_iter(&printed.objects));
        for wanted in &self.0.objects {
            let is_it = |other: &&ExpectedObject| other.mo == wanted.mo && other.id == wanted.id;
            match others.iter().position(is_it) {
                Some(index) => compare(wanted, others.remove(index), &mut lines),
                None => {
                    let values = count(wanted.parameters.len(), "value");
                    lines.push(format!("{}: expected this object, with {values}", name(wanted)));
                }
            }
        }
        lines.extend(others.iter().map(|it| format!("{}: expected no such object", name(it))));
        lines
    }
}

fn name(object: &ExpectedObject) -> String {
    object.id.as_ref().map_or(object.mo.to_string(), |id| format!("{} {id}", object.mo))
}

fn compare(wanted: &ExpectedObject, found: &ExpectedObject, lines: &mut Vec<String>) {
    let mut differ = |path: &str, wanted: String, found_there: String| {
        lines.push(format!("{} {path}: expected {wanted}, found {found_there}", name(found)));
    };
    let mut by_path = BTreeMap::new();
    for parameter in &found.parameters {
        if by_path.insert(&parameter.path, parameter).is_some() {
            differ(&parameter.path, "one value".into(), "several".into());
        }
    }
    for parameter in &wanted.parameters {
        let def = wanted.mo.root().at(&parameter.path).ok();
        match by_path.remove(&parameter.path) {
            Some(other) if def.is_some_and(|def| fits(def, parameter, other)) => {}
            other => {
                differ(&parameter.path, words(parameter), other.map_or("nothing".into(), words))
            }
        }
    }
    for (path, other) in by_path {
        differ(path, "nothing".into(), words(other));
    }
}

/// The source and the overridden value are compared if they were printed.
fn fits(def: &NodeDef, wanted: &ExpectedParameter, found: &ExpectedParameter) -> bool {
    let overridden = wanted.me_value.as_ref().unwrap_or(&Json::Null);
    is_same(def, &wanted.value, &found.value)
        && (found.source.is_none() || found.source == wanted.source)
        && found.me_value.as_ref().is_none_or(|found| is_same(def, overridden, found))
}

/// Text may stand for any value, and is compared as its leaf has it.
fn is_same(def: &NodeDef, wanted: &Json, found: &Json) -> bool {
    let value = |json: &Json| match json {
        Json::String(text) => def.parse(text).ok(),
        Json::Bool(_) | Json::Number(_) => def.parse(&json.to_string()).ok(),
        _ => None,
    };
    wanted == found
        || found.is_string()
            && value(wanted).zip(value(found)).is_some_and(|(a, b)| def.same(&a, &b))
}

fn words(parameter: &ExpectedParameter) -> String {
    let source = parameter.source.iter().map(|source| format!(" from {source}"));
    let overridden = parameter.me_value.iter().map(|value| format!(" over {value}"));
    source.chain(overridden).fold(parameter.value.to_string(), |text, more| text + &more)
}
