//! A card offered to other programs: in a file, in a virtual reader, by a PC/SC service of our own,
//! or in a mock modem.

pub(crate) mod image;
mod image_lock;
#[cfg(unix)]
pub(crate) mod listener;
pub mod modem;
#[cfg(unix)]
pub mod pcsc_service;
pub(crate) mod slot;
pub mod vpcd;
