//! The file that states an expected result.

use std::path::Path;

use crate::mo::Object;
use crate::{Documents, Error, Mo, mo};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value as Json;

use crate::shared::json_values::value_to_json;

/// A misspelt field must not pass for one that is not to be compared, so none is unknown.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExpectedFile {
    #[serde(default)]
    pub(super) objects: Vec<ExpectedObject>,
    /// With no `objects`: the card cannot be read. With some: the result is marked so.
    #[serde(default)]
    pub(super) card_error: bool,
    complete: Option<bool>,
    diagnostics: Option<IgnoredAny>,
    apdus: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExpectedObject {
    #[serde(deserialize_with = "mo_by_name")]
    pub(super) mo: Mo,
    pub(super) id: Option<String>,
    pub(super) parameters: Vec<ExpectedParameter>,
    #[serde(rename = "discarded")]
    _discarded: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExpectedParameter {
    pub(super) path: String,
    /// Null if there must be no value at the path, or below it.
    pub(super) value: Json,
    pub(super) source: Option<String>,
    /// Null if the USIM must override nothing.
    #[serde(default, deserialize_with = "even_if_null")]
    pub(super) me_value: Option<Json>,
}

impl ExpectedFile {
    pub(super) fn read(path: &Path) -> Result<ExpectedFile, Error> {
        let bytes = Documents::read_file(path)?;
        let bad = |problem: &dyn std::fmt::Display| {
            Error::Expectation(vec![format!("{}: {problem}", path.display())])
        };
        let text = mo::decode(&bytes).map_err(|error| bad(&error))?;
        let expected = if text.trim_start().starts_with('{')
            && ["\"objects\"", "\"card_error\""].iter().any(|key| text.contains(key))
        {
            serde_json::from_str(&text).map_err(|error| bad(&error))?
        } else {
            let mut documents = Documents::new();
            documents.add(path.display().to_string(), bytes.clone())?;
            // What was not understood would go uncompared.
            let mut causes = documents.diagnostics().to_vec();
            causes.retain(|found| found.is_error() || found.code == mo::Code::UnknownNode);
            if !causes.is_empty() {
                return Err(Error::Expectation(causes.iter().map(ToString::to_string).collect()));
            }
            ExpectedFile {
                objects: documents.objects().map(listed).collect(),
                ..ExpectedFile::default()
            }
        };
        for object in &expected.objects {
            object
                .parameters
                .iter()
                .try_for_each(|parameter| object.mo.root().at(&parameter.path).map(drop))
                .map_err(|error| bad(&error))?;
        }
        let is_empty = !expected.is_whole()
            && !expected.card_error
            && expected.objects.iter().all(|object| object.parameters.is_empty());
        if is_empty {
            Err(bad(&"it lists no parameter, so nothing could differ"))
        } else {
            Ok(expected)
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.complete.unwrap_or(self.diagnostics.is_some() || self.apdus.is_some())
    }
}

fn listed(object: &Object) -> ExpectedObject {
    let mut parameters = Vec::new();
    object.root().for_each_by_key(|path, node| {
        parameters.extend(node.leaf().map(|value| ExpectedParameter {
            path: path.into(),
            value: value_to_json(value),
            source: None,
            me_value: None,
        }));
    });
    ExpectedObject { mo: object.mo(), id: object.identity().id(), parameters, _discarded: None }
}

fn mo_by_name<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Mo, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
}

fn even_if_null<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Json>, D::Error> {
    Json::deserialize(deserializer).map(Some)
}
