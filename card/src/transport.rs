//! Ways to exchange APDUs with a card.

#[cfg(feature = "at")]
pub use crate::links::at::{AtModem, ModemOptions};
#[cfg(feature = "pcsc")]
pub use crate::links::pcsc::{Pcsc, ReaderInfo, ReaderState};
#[cfg(feature = "std")]
pub use crate::links::trace;
#[cfg(feature = "std")]
pub use crate::serve::slot::{Change, Simulated, Slot};
#[cfg(feature = "std")]
pub use crate::serve::{image::ImageFile, modem, vpcd};
#[cfg(all(feature = "std", unix))]
pub use crate::serve::{listener::Listener, pcsc_service};
pub use crate::wire::transport::{Protocol, Transport, TransportError, TransportErrorKind};
