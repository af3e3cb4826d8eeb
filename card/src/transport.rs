//! Ways to exchange APDUs with a card.

#[cfg(feature = "at")]
pub use crate::links::at::{AtModem, ModemOptions};
#[cfg(feature = "pcsc")]
pub use crate::links::pcsc::{Pcsc, ReaderInfo, ReaderState};
#[cfg(feature = "std")]
pub use crate::links::trace;
#[cfg(feature = "std")]
pub use crate::serve::{image::ImageFile, modem, vpcd};
pub use crate::wire::transport::{Protocol, Transport, TransportError, TransportErrorKind};
