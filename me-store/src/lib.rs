//! The ME side: a device's management tree in one SQLite file.
//!
//! ```
//! use simfirst_me_store::Store;
//! use simfirst_mo::{Mo, Reader};
//!
//! let mut store = Store::in_memory()?;
//! let file = Reader::new().read(br#"{"mcptt-ue-config": {"Name": "Engine 7"}}"#)?;
//! store.import(file.objects, "example")?;
//! store.set(Mo::McpttUeConfig, None, "Common/PrivateCall/MaxCallN10", 4.into(), "example")?;
//!
//! let contents = store.read(Mo::ALL)?;
//! assert_eq!(contents.objects[0].get("Name"), Some(&"Engine 7".into()));
//! assert_eq!(contents.revision, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every change is one transaction: it happens whole or not at all, and any number of processes
//! may use one store at once.

mod acls;
mod change;
mod counters;
mod delta;
pub mod dm;
mod error;
mod file;
mod history;
mod objects;
mod place;
mod rows;
mod store;

pub use acls::NodeAcl;
pub use error::Error;
pub use history::{Change, ChangeKind, Revision};
pub use objects::{Contents, Imported};
pub use store::Store;
