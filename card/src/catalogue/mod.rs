//! The standard's files as data, and the small codings that both ends of the wire need.

pub mod files;
pub(crate) mod identity;
mod names;
pub(crate) mod services;
pub(crate) mod stock;
pub(crate) mod tags;
