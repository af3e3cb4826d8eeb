//! The lowest floor: the bytes that pass between a terminal and a card, and what can go wrong.

pub mod apdu;
pub(crate) mod container;
pub(crate) mod error;
pub mod file;
pub(crate) mod key;
pub(crate) mod proactive;
pub mod tlv;
pub(crate) mod transport;
