//! What a mission critical configuration is: the management objects (MOs) of 3GPP TS 24.483 and
//! TS 24.333, the objects that hold their values, and the files that carry them.
//!
//! ```
//! use simfirst_mo::{Mo, Reader, Value};
//!
//! let file = Reader::new().read(br#"{"mcptt-ue-config": {"Common/PrivateCall/MaxCallN10": 2}}"#)?;
//! let object = &file.objects[0];
//! assert_eq!(object.mo(), Mo::McpttUeConfig);
//! assert_eq!(object.get("Common/PrivateCall/MaxCallN10"), Some(&Value::Int(2)));
//! # Ok::<(), simfirst_mo::ReadError>(())
//! ```
//!
//! The crate needs `alloc` but not `std`.

#![no_std]
// The tables of a family that is left out may be the only users of some of their types.
#![cfg_attr(not(feature = "all-families"), allow(unused))]

extern crate alloc;

#[cfg(not(any(feature = "mcptt", feature = "mcdata", feature = "mcvideo", feature = "prose")))]
compile_error!("choose at least one of the features mcptt, mcdata, mcvideo and prose");

mod acl;
mod catalogue;
mod diagnostic;
pub mod hex;
mod message;
mod object;
mod read;
mod room;
#[cfg(feature = "clauses")]
mod search;
mod suggest;
mod tree;
mod uri;
mod value;
pub mod write;
pub mod xml;

pub use acl::{Acl, AclError, Right};
pub use catalogue::{Format, Mo, NodeDef, Occurrence, Syntax, UnknownMo, Values};
pub use diagnostic::{Code, Diagnostic, Severity};
#[doc(hidden)]
pub use message::HAS_MESSAGES;
pub use object::{EditError, Identity, Node, NotPicked, Object, Packed, PathError};
pub use object::{LoadError, Saved};
pub use read::{FileFormat, MAX_DEPTH, MAX_FILE_SIZE, Parsed, ReadError, ReadErrorKind, Reader};
pub use read::{decode, to_utf8};
pub use room::{NoMemory, Room};
#[cfg(feature = "clauses")]
pub use search::Found;
pub use tree::{Content, Properties, Tree};
pub use value::{FromValue, InvalidValue, Value};
