//! Values and diagnostics as all our JSON has them.

use serde_json::{Value as Json, json};
use simfirst_mo::{Diagnostic, Value};

/// A value as our JSON has it: bytes are hex text, and a `null` leaf is `true`.
pub(crate) fn value_to_json(value: &Value) -> Json {
    let typed = value.get::<bool>().map(Json::from).or_else(|| value.get::<i64>().map(Json::from));
    typed.unwrap_or_else(|| value.to_string().into())
}

/// A diagnostic as our JSON has it.
pub(crate) fn diagnostic_to_json(diagnostic: &Diagnostic) -> Json {
    let mut json = json!({
        "severity": diagnostic.severity().name(),
        "code": diagnostic.code.name(),
        "mo": diagnostic.mo.map(|mo| mo.name()),
        "path": diagnostic.path,
        "message": diagnostic.message,
    });
    let places = [
        ("id", json!(diagnostic.object)),
        ("origin", json!(diagnostic.origin)),
        ("line", json!(diagnostic.line)),
    ];
    places
        .into_iter()
        .filter(|(_, value)| !value.is_null())
        .for_each(|(key, value)| json[key] = value);
    json
}
