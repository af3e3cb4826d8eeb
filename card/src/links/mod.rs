//! Our ways to a real card, and the traces of what passes on any way.

#[cfg(feature = "at")]
pub(crate) mod at;
#[cfg(feature = "pcsc")]
pub(crate) mod pcsc;
pub mod trace;
