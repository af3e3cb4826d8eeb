//! A simulated UICC: bytes in, bytes out, and no I/O.
//!
//! ```
//! use simfirst_card::sim::{Card, Profile};
//!
//! let mut card = Card::new(&Profile::default());
//! // SELECT EF_MST by its path, then READ BINARY.
//! let select = [0x00, 0xA4, 0x08, 0x0C, 6, 0x7F, 0x10, 0x5F, 0x3D, 0x4F, 0x01];
//! assert_eq!(card.process(&select), [0x90, 0x00]);
//! assert_eq!(card.process(&[0x00, 0xB0, 0x00, 0x00, 3]), [0x00, 0x00, 0x00, 0x90, 0x00]);
//! ```

mod auth;
mod card;
mod command;
mod fault;
mod filesystem;
mod image;
mod layout;
mod new_file;
mod outside;
mod pin;
mod profile;
mod refresh;
mod response;
mod toolkit;

pub use auth::{Algorithm, Credentials, CredentialsError};
pub use card::Card;
pub use fault::{Effect, Fault, FaultError};
pub use filesystem::FileError;
pub use new_file::NewFile;
pub use profile::Profile;
pub use refresh::{RefreshError, RefreshMode};
