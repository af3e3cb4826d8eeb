//! A card that is offered to other programs.

pub(crate) mod image;
pub mod modem;
pub mod vpcd;
