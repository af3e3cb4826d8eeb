//! A USIM and ME storage emulator with a precedence engine.
//!
//! A mission critical radio keeps 3GPP management objects on its SIM and in the device, and where
//! both hold a parameter the SIM wins. A [`Device`] has a card and a store, and works out what the
//! radio must use:
//!
//! ```
//! use simfirst::{Device, Documents, Mo};
//!
//! let mut device = Device::simulated()?;
//! let on_card = r#"{"mcptt-ue-config": {"Common/PrivateCall/MaxCallN10": 2}}"#;
//! device.write_card(&Documents::parse(on_card)?)?;
//! device.import(&Documents::load(["fixtures/fire-service/me"])?)?;
//!
//! let config = device.resolve()?;
//! assert_eq!(config.get::<u8>(Mo::McpttUeConfig, "Common/PrivateCall/MaxCallN10")?, 2);
//! assert_eq!(config.get::<&str>(Mo::McpttUeConfig, "Name")?, "Fireground radio");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To test other code against a SIM, [`Documents::to_card`] gives one that answers APDUs.
//!
//! The parts are crates of their own. All but the store work without `std`.

pub mod batch;
mod card_content;
mod configuration;
mod configuration_json;
#[cfg(unix)]
pub mod control;
mod counters;
mod device;
mod documents;
mod edit;
mod error;
pub mod expect;
mod geojson;
mod overrides;
#[cfg(all(feature = "pcscd", target_os = "linux"))]
pub mod pcscd;
mod recipe;
pub mod report;
mod secrets;
mod shared;
mod sources;
mod track;
#[cfg(feature = "vectors")]
pub mod vectors;
mod watch;

pub use {
    simfirst_card as card, simfirst_me_store as me_store, simfirst_merge as merge,
    simfirst_mo as mo,
};

pub use configuration::Configuration;
pub use device::{Device, Sides};
pub use documents::Documents;
pub use edit::Edit;
pub use error::Error;
pub use secrets::Secrets;
pub use simfirst_engine::Options;

#[doc(no_inline)]
pub use merge::{Policy, Source};
#[doc(no_inline)]
pub use mo::{Mo, Value};
pub use overrides::Overridden;
pub use recipe::CardRecipe;
pub use sources::{CardSource, MeSource};
pub use track::{parse_track, parse_track_with_warnings};
pub use watch::{Cause, Update, Watch};

#[cfg(doctest)]
#[doc = include_str!("../docs/ci.md")]
struct Manual;
