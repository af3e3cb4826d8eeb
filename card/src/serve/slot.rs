//! A place for a simulated card that can be pulled, swapped and disturbed while it is in use.

use std::boxed::Box;
use std::string::ToString;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::vec::Vec;

use super::image::ImageFile;
use crate::file::Path;
use crate::sim::{Card, Fault, RefreshMode};
use crate::wire::transport::{Protocol, Transport, TransportError, TransportErrorKind};

/// A way to a simulated card that also lets one at the card itself.
pub trait Simulated: Transport + Send {
    /// Runs `work` on the card.
    fn with_card(&mut self, work: &mut dyn FnMut(&mut Card));
}

impl Simulated for Card {
    fn with_card(&mut self, work: &mut dyn FnMut(&mut Card)) {
        work(self);
    }
}

impl Simulated for ImageFile {
    fn with_card(&mut self, work: &mut dyn FnMut(&mut Card)) {
        work(self.card_mut());
    }
}

/// Holds a simulated card for a server, and lets any thread steer it.
///
/// Clones share the card. Each is a [`Transport`] to it, which fails while the card is out. A
/// method that steers returns once the server's clients can see the change.
#[derive(Clone)]
pub struct Slot {
    shared: Arc<Shared>,
    /// What the card said at the last reset through this clone.
    atr: Vec<u8>,
    protocol: Protocol,
}

/// The card has a lock of its own, so that it can be pulled while it is slow to answer.
struct Shared {
    card: Mutex<Box<dyn Simulated>>,
    presence: Mutex<Presence>,
    inserted: Condvar,
    /// Locked for all of a change, so that changes take turns.
    server: Mutex<Option<Server>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Presence {
    is_in: bool,
    /// Counts the times that the card has been inserted or reset from outside.
    session: u64,
}

/// Tells a server's clients of a change, and returns once they can see it.
type Server = Box<dyn FnMut(Change) -> Result<(), TransportError> + Send>;

/// What has been done to the card in a [`Slot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// It is out. This may be told more than once.
    Removed,
    /// It is in again, or another card is.
    Inserted,
    /// It has been reset.
    Reset,
}

impl Slot {
    /// A slot with this card in it.
    pub fn new(card: impl Simulated + 'static) -> Slot {
        let (atr, protocol) = (card.atr().unwrap_or_default().into(), card.protocol());
        let shared = Shared {
            card: Mutex::new(Box::new(card)),
            presence: Mutex::new(Presence { is_in: true, session: 0 }),
            inserted: Condvar::new(),
            server: Mutex::new(None),
        };
        Slot { shared: Arc::new(shared), atr, protocol }
    }

    /// Whether the card is in.
    pub fn has_card(&self) -> bool {
        lock(&self.shared.presence).is_in
    }

    /// Pulls the card out. It keeps what it holds.
    pub fn remove(&self) -> Result<(), TransportError> {
        self.take_out(&mut lock(&self.shared.server))
    }

    /// Puts the card back in. If it is in, it is first pulled out.
    pub fn insert(&self) -> Result<(), TransportError> {
        self.put_in(None)
    }

    /// Puts another card in place of this one.
    pub fn swap(&self, card: impl Simulated + 'static) -> Result<(), TransportError> {
        self.put_in(Some(Box::new(card)))
    }

    /// Resets the card, as another program might.
    pub fn reset_card(&self) -> Result<(), TransportError> {
        let mut server = lock(&self.shared.server);
        self.check_present()?;
        lock(&self.shared.card).reset()?;
        lock(&self.shared.presence).session += 1;
        tell(&mut server, Change::Reset)
    }

    /// Arms a fault, which counts commands from now. `None` disarms them all.
    pub fn inject(&self, fault: Option<Fault>) {
        lock(&self.shared.card).with_card(&mut |card| match &fault {
            Some(fault) => card.inject(fault.clone()),
            None => card.disarm_faults(),
        });
    }

    /// Has the card [raise a REFRESH](Card::refresh).
    pub fn refresh(&self, mode: RefreshMode, files: &[Path]) -> Result<(), TransportError> {
        self.check_present()?;
        let mut raised = Ok(());
        lock(&self.shared.card).with_card(&mut |card| raised = card.refresh(mode, files));
        raised.map_err(|why| TransportError::new(TransportErrorKind::Unsupported, why.to_string()))
    }

    /// For a server: has `server` called after each change. It must return once its clients can see
    /// the change, and must not steer.
    pub fn on_change(
        &self,
        server: impl FnMut(Change) -> Result<(), TransportError> + Send + 'static,
    ) {
        *lock(&self.shared.server) = Some(Box::new(server));
    }

    /// Differs whenever the card has started afresh without being asked to; `None` while it is out.
    pub(super) fn session(&self) -> Option<u64> {
        let presence = *lock(&self.shared.presence);
        presence.is_in.then_some(presence.session)
    }

    pub(super) fn wait_for_card(&self) {
        let presence = lock(&self.shared.presence);
        drop(self.shared.inserted.wait_while(presence, |presence| !presence.is_in));
    }

    fn take_out(&self, server: &mut Option<Server>) -> Result<(), TransportError> {
        lock(&self.shared.presence).is_in = false;
        tell(server, Change::Removed)
    }

    fn put_in(&self, other: Option<Box<dyn Simulated>>) -> Result<(), TransportError> {
        let mut server = lock(&self.shared.server);
        self.take_out(&mut server)?;
        let mut card = lock(&self.shared.card);
        card.finish()?;
        if let Some(other) = other {
            *card = other;
        }
        card.with_card(&mut Card::insert);
        drop(card);

        let mut presence = lock(&self.shared.presence);
        *presence = Presence { is_in: true, session: presence.session + 1 };
        drop(presence);
        self.shared.inserted.notify_all();
        tell(&mut server, Change::Inserted)
    }

    fn check_present(&self) -> Result<(), TransportError> {
        if self.has_card() { Ok(()) } else { Err(TransportError::removed()) }
    }

    /// A card that is pulled out during a command gives no answer, and a fault may pull it too.
    fn use_card<R>(
        &self,
        work: impl FnOnce(&mut dyn Simulated) -> Result<R, TransportError>,
    ) -> Result<R, TransportError> {
        let mut card = lock(&self.shared.card);
        self.check_present()?;
        let result = work(card.as_mut());
        if result.as_ref().is_err_and(|error| error.kind == TransportErrorKind::Removed) {
            lock(&self.shared.presence).is_in = false;
        }
        self.check_present().and(result)
    }
}

impl Transport for Slot {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        self.use_card(|card| card.transmit(command, response))
    }

    fn protocol(&self) -> Protocol {
        self.protocol
    }

    fn atr(&self) -> Option<&[u8]> {
        Some(&self.atr)
    }

    fn reset(&mut self) -> Result<(), TransportError> {
        (self.atr, self.protocol) = self.use_card(|card| {
            card.reset()?;
            Ok((card.atr().unwrap_or_default().into(), card.protocol()))
        })?;
        Ok(())
    }

    fn flush(&mut self) -> Result<(), TransportError> {
        lock(&self.shared.card).flush()
    }

    fn finish(&mut self) -> Result<(), TransportError> {
        lock(&self.shared.card).finish()
    }
}

fn tell(server: &mut Option<Server>, change: Change) -> Result<(), TransportError> {
    server.as_mut().map_or(Ok(()), |server| server(change))
}

/// A thread that panicked has left nothing half done that matters to the others.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
