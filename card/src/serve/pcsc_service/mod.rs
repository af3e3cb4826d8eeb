//! A PC/SC service that answers libpcsclite in place of pcscd. It needs no privileges.
//!
//! A program finds it by the variable `PCSCLITE_CSOCK_NAME`, which libpcsclite reads once in each
//! process. It then sees the card in reader 0.
//!
//! ```
//! use simfirst_card::sim::{Card, Profile};
//! use simfirst_card::transport::Slot;
//! use simfirst_card::transport::pcsc_service::Service;
//!
//! let slot = Slot::new(Card::new(&Profile::default()));
//! let service = Service::start(&slot, slot.clone(), drop)?;
//! let mut program = std::process::Command::new("opensc-tool");
//! program.env("PCSCLITE_CSOCK_NAME", service.socket());
//! slot.remove()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod message;
mod probe;
mod reader;
mod session;
mod station;

use std::boxed::Box;
use std::io;
use std::path::Path;
use std::sync::Arc;

pub use probe::Probe;

use super::listener::Listener;
use super::slot::{Change, Slot};
use crate::wire::transport::{Transport, TransportError};
use station::Station;

/// A running service. Dropping it ends every connection and removes the socket.
pub struct Service {
    listener: Listener,
    station: Arc<Station>,
}

impl Service {
    /// Serves the card in `slot` on a new socket that only this user can reach.
    ///
    /// Commands go through `line`, which is a clone of the slot or a trace around one. `report` is
    /// told when a change cannot be saved, and when a client's protocol is unknown.
    pub fn start(
        slot: &Slot,
        line: impl Transport + Send + 'static,
        report: fn(TransportError),
    ) -> io::Result<Service> {
        let station = Arc::new(Station::new(Box::new(line), report));
        if slot.has_card() {
            station.follow(Change::Inserted).map_err(io::Error::other)?;
        }
        // The station has the slot, so the slot must not keep the station.
        let follower = Arc::downgrade(&station);
        slot.on_change(move |change| follower.upgrade().map_or(Ok(()), |it| it.follow(change)));
        let served = Arc::clone(&station);
        let listener = Listener::start(None, move |stream| drop(session::serve(&served, stream)))?;
        Ok(Service { listener, station })
    }

    /// The value for `PCSCLITE_CSOCK_NAME`.
    pub fn socket(&self) -> &Path {
        self.listener.path()
    }

    /// Ends every connection to the card, so that what one test has left open cannot hold up the
    /// next. The clients' contexts stay valid.
    pub fn disconnect_all(&self) {
        self.station
            .with_state(|state| state.readers.iter_mut().for_each(|it| it.disconnect_all()));
    }
}
