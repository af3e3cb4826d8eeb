//! Comparing a configuration with an expected result, as `resolve --expect` does.
//!
//! ```
//! use simfirst::expect::Expected;
//! use simfirst::{Device, Documents, Secrets};
//!
//! let wanted = "fixtures/fire-service/me/mcptt-ue-config.xml";
//! let mut device = Device::simulated()?;
//! device.import(&Documents::load([wanted])?)?;
//! device.write_card(&Documents::parse(r#"{"mcptt-ue-config": {"Name": "Engine 7"}}"#)?)?;
//!
//! let comparison = Expected::load(wanted)?.compare(&device.resolve()?, Secrets::Masked);
//! let differences: Vec<String> = comparison.differences().collect();
//! assert_eq!(differences.len(), 1);
//! assert!(differences[0].contains(r#"expected "Fireground radio", found "Engine 7" from usim"#));
//! # Ok::<(), simfirst::Error>(())
//! ```

mod comparison;
mod file;
mod parameters;
#[cfg(feature = "vectors")]
mod printed;

use std::path::Path;

use crate::merge::Resolved;
use crate::shared::text::{safe, title};
use crate::{Configuration, Error, Secrets};
pub use comparison::Comparison;
use file::{ExpectedFile, ExpectedObject};

/// An expected result: the JSON of a configuration, or a configuration file.
///
/// JSON with its `diagnostics` or `apdus` is compared whole. Of anything else, only the parameters
/// that it lists are.
pub struct Expected(ExpectedFile);

impl Expected {
    /// Reads it from a file. One that could never differ is an error.
    pub fn load(path: impl AsRef<Path>) -> Result<Expected, Error> {
        ExpectedFile::read(path.as_ref()).map(Expected)
    }

    /// Whether the right result is none at all, because the card cannot be read.
    pub fn is_card_error(&self) -> bool {
        self.0.card_error && self.0.objects.is_empty()
    }

    /// Finds where a configuration is not as expected.
    pub fn compare(&self, config: &Configuration, secrets: Secrets) -> Comparison {
        let (expected, is_whole) = (&self.0, self.0.is_whole());
        let mut comparison = Comparison::default();
        match (expected.card_error, config.has_card_error()) {
            (true, false) => comparison.add("card", vec!["expected it to be unreadable".into()]),
            (false, true) => comparison.add("card", vec!["it could not be read".into()]),
            _ => {}
        }
        let mut unmatched: Vec<&Resolved> = config.objects.iter().collect();
        for object in &expected.objects {
            let differences = match take_partner(object, config, &mut unmatched) {
                Some(found) => parameters::differences(object, found, is_whole, secrets),
                None if !is_whole && is_rightly_absent(object, config) => Vec::new(),
                None => vec!["expected this object, and found none or several".into()],
            };
            let name = match &object.id {
                Some(id) => format!("{} {}", object.mo, safe(id)),
                None => object.mo.to_string(),
            };
            comparison.add(name, differences);
            comparison.values += object.parameters.len();
        }
        if is_whole {
            for object in unmatched {
                let name = title(object.mo(), object.identity());
                comparison.add(name, vec!["expected no such object".into()]);
            }
        }
        comparison
    }
}

/// The object that an expected one names. Without an ID, objects go together in order.
fn take_partner<'a>(
    object: &ExpectedObject,
    config: &Configuration,
    unmatched: &mut Vec<&'a Resolved>,
) -> Option<&'a Resolved> {
    let named = config.object(object.mo, object.id.as_deref()).ok();
    let fits = |found: &&Resolved| match named {
        Some(named) => std::ptr::eq(named, *found),
        None => found.mo() == object.mo && object.id.is_none() && found.identity().id().is_none(),
    };
    let index = unmatched.iter().position(fits)?;
    Some(unmatched.remove(index))
}

/// Whether all that is expected of an object is that it lacks values, and there is no such object.
fn is_rightly_absent(object: &ExpectedObject, config: &Configuration) -> bool {
    object.parameters.iter().all(|parameter| parameter.value.is_null())
        && config.objects_of(object.mo).next().is_none()
}
