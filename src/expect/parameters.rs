//! How one object differs from what is expected of it.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::file::{ExpectedObject, ExpectedParameter};
use crate::merge::{Parameter, Resolved};
use crate::mo::NodeDef;
use crate::shared::json_values::value_to_json;
use crate::shared::text::{MASK, count};
use crate::{Secrets, Value};

/// With `is_whole`, a value that is not expected is a difference too.
pub(super) fn differences(
    expected: &ExpectedObject,
    object: &Resolved,
    is_whole: bool,
    secrets: Secrets,
) -> Vec<String> {
    let (mut lines, mut seen) = (Vec::new(), HashSet::new());
    for wanted in &expected.parameters {
        let path = &wanted.path;
        let Ok(def) = object.mo().root().at(path) else { continue };
        let (leaf, found) = (Leaf { def, secrets }, object.parameter(path).ok());
        seen.extend(found.map(std::ptr::from_ref));
        let below = if found.is_none() { leaves_below(object, path) } else { 0 };
        if below > 0 {
            let (value, values) = (leaf.shown(&wanted.value), count(below, "value"));
            lines.push(format!("{path}: expected {value}, found a node with {values}"));
        } else if !fits(wanted, def, found, is_whole) {
            let (wanted, found) = (leaf.wanted(wanted), leaf.found(found));
            lines.push(format!("{path}: expected {wanted}, found {found}"));
        }
    }
    if is_whole {
        object.root().for_each_leaf(|path, def, found| {
            if !seen.contains(&std::ptr::from_ref(found)) {
                let found = Leaf { def, secrets }.found(Some(found));
                lines.push(format!("{path}: expected nothing, found {found}"));
            }
        });
    }
    lines
}

fn leaves_below(object: &Resolved, path: &str) -> usize {
    let mut leaves = 0;
    if let Some(node) = object.root().find(path) {
        node.for_each_leaf(|_, _, _| leaves += 1);
    }
    leaves
}

fn fits(
    wanted: &ExpectedParameter,
    def: &NodeDef,
    found: Option<&Parameter>,
    is_whole: bool,
) -> bool {
    let source = found.map(|found| found.source().name());
    let overridden = found.and_then(Parameter::overridden);
    let overrides_as_wanted = match &wanted.me_value {
        Some(value) => is(value, overridden, def),
        None => !is_whole || overridden.is_none(),
    };
    is(&wanted.value, found.map(Parameter::value), def)
        && (wanted.source.is_none() || wanted.source.as_deref() == source)
        && overrides_as_wanted
}

/// A mask stands for any secret, and text for any value that it could be parsed as.
fn is(json: &Json, value: Option<&Value>, def: &NodeDef) -> bool {
    if let (Json::String(text), Some(value)) = (json, value) {
        let is_masked = def.is_secret() && text == MASK;
        if is_masked || def.parse(text).is_ok_and(|parsed| def.same(&parsed, value)) {
            return true;
        }
    }
    *json == value.map_or(Json::Null, value_to_json)
}

/// How the values of one leaf are put in words.
struct Leaf<'a> {
    def: &'a NodeDef,
    secrets: Secrets,
}

impl Leaf<'_> {
    fn wanted(&self, wanted: &ExpectedParameter) -> String {
        let mut text = self.shown(&wanted.value);
        if let Some(source) = &wanted.source {
            text += &format!(" from {source}");
        }
        if let Some(value) = &wanted.me_value {
            text += &format!(" over {}", self.shown(value));
        }
        text
    }

    fn found(&self, found: Option<&Parameter>) -> String {
        let Some(found) = found else { return "nothing".into() };
        let mut text = self.shown(&value_to_json(found.value()));
        text += &format!(" from {}", found.source().name());
        if let Some(value) = found.overridden() {
            text += &format!(" over {}", self.shown(&value_to_json(value)));
        }
        text
    }

    fn shown(&self, value: &Json) -> String {
        match value {
            Json::Null => "nothing".into(),
            _ if self.def.is_secret() && self.secrets == Secrets::Masked => MASK.into(),
            _ => value.to_string(),
        }
    }
}
