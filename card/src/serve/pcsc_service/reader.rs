//! Who may use the card in a reader, and what each connection has yet to be told. It does no I/O.

use std::collections::BTreeMap;
use std::vec::Vec;

use super::message::{ReaderState, Refusal};
use crate::Protocol;

pub(super) const EXCLUSIVE: u32 = 1;
pub(super) const SHARED: u32 = 2;
/// To the reader, with or without a card.
const DIRECT: u32 = 3;

const RAW: u32 = 0x04;
/// What the oldest programs ask for when they mean T=0 or T=1.
const EITHER: u32 = 0x1000;

/// Far more than any program needs.
const MAX_CONNECTIONS: usize = 4096;

pub(super) struct Reader {
    pub(super) name: &'static str,
    /// The card's ATR, and its protocol as a bit.
    card: Option<(Vec<u8>, u32)>,
    events: u32,
    /// The protocol in use, or 0 until a connection has chosen one.
    protocol: u32,
    connections: BTreeMap<u32, Connection>,
    /// The connection whose transaction is open, and how many it has begun.
    transaction: Option<(u32, u32)>,
}

struct Connection {
    is_exclusive: bool,
    /// A reset or a removal, which stays in its way until it connects again.
    news: Option<Refusal>,
}

impl Reader {
    pub(super) fn new(name: &'static str) -> Reader {
        let connections = BTreeMap::new();
        Reader { name, card: None, events: 0, protocol: 0, connections, transaction: None }
    }

    pub(super) fn state(&self) -> ReaderState {
        let (flags, atr) = match &self.card {
            Some((atr, _)) => (ReaderState::PRESENT | ReaderState::READY, atr.clone()),
            None => (ReaderState::ABSENT, Vec::new()),
        };
        let is_exclusive = self.connections.values().any(|connection| connection.is_exclusive);
        ReaderState {
            name: self.name.into(),
            events: self.events,
            flags,
            sharing: if is_exclusive { -1 } else { self.connections.len() as i32 },
            atr,
            protocol: self.protocol,
        }
    }

    pub(super) fn insert(&mut self, atr: &[u8], protocol: Protocol) {
        self.card = Some((atr.into(), if protocol == Protocol::T0 { 1 } else { 2 }));
        self.events = (self.events + 1) & 0xFFFF;
    }

    pub(super) fn remove(&mut self) {
        if self.card.take().is_some() {
            (self.events, self.transaction) = ((self.events + 1) & 0xFFFF, None);
            self.tell_all(Refusal::RemovedCard);
        }
    }

    /// Nobody is told of a reset while the reader is empty.
    pub(super) fn note_reset(&mut self) {
        if self.card.is_some() {
            self.tell_all(Refusal::ResetCard);
        }
    }

    pub(super) fn has(&self, handle: u32) -> bool {
        self.connections.contains_key(&handle)
    }

    pub(super) fn has_transaction_of(&self, handle: u32) -> bool {
        self.transaction.is_some_and(|(owner, _)| owner == handle)
    }

    /// Whether a connection must wait for another's transaction.
    pub(super) fn is_held_against(&self, handle: u32) -> bool {
        self.transaction.is_some() && !self.has_transaction_of(handle)
    }

    /// Makes a connection, or makes it afresh. Gives the protocol.
    pub(super) fn connect(
        &mut self,
        handle: u32,
        sharing: u32,
        wanted: u32,
    ) -> Result<u32, Refusal> {
        if sharing != DIRECT && wanted & (1 | 2 | RAW | EITHER) == 0 {
            return Err(Refusal::ProtocolMismatch);
        }
        if !matches!(sharing, EXCLUSIVE | SHARED | DIRECT) {
            return Err(Refusal::InvalidValue);
        }
        let mut others = self.connections.iter().filter(|(other, _)| **other != handle);
        let is_full = others.clone().count() >= MAX_CONNECTIONS;
        if is_full || others.any(|(_, other)| other.is_exclusive || sharing == EXCLUSIVE) {
            return Err(Refusal::SharingViolation);
        }
        if sharing != DIRECT {
            let (_, offered) = self.card.as_ref().ok_or(Refusal::NoSmartcard)?;
            self.protocol = match wanted {
                _ if wanted & (offered | EITHER) != 0 => *offered,
                _ if wanted & RAW != 0 => RAW,
                _ => return Err(Refusal::ProtocolMismatch),
            };
        }
        self.connections
            .insert(handle, Connection { is_exclusive: sharing == EXCLUSIVE, news: None });
        Ok(self.protocol)
    }

    pub(super) fn disconnect(&mut self, handle: u32) {
        self.connections.remove(&handle);
        self.transaction.take_if(|(owner, _)| *owner == handle);
    }

    pub(super) fn disconnect_all(&mut self) {
        (self.connections, self.transaction) = (BTreeMap::new(), None);
    }

    /// Whether it would be left holding the card if its program ended now.
    pub(super) fn holds_card(&self, handle: u32) -> bool {
        let is_own = |own: &Connection| own.is_exclusive || self.has_transaction_of(handle);
        self.connections.get(&handle).is_some_and(|own| own.news.is_none() && is_own(own))
    }

    pub(super) fn begin(&mut self, handle: u32) -> Result<(), Refusal> {
        self.check_news(handle)?;
        self.check_turn(handle)?;
        self.transaction =
            Some((handle, self.transaction.map_or(1, |(_, count)| count.saturating_add(1))));
        Ok(())
    }

    pub(super) fn end(&mut self, handle: u32) -> Result<(), Refusal> {
        self.check_turn(handle)?;
        let (_, count) = self.transaction.ok_or(Refusal::NotTransacted)?;
        self.transaction = (count > 1).then_some((handle, count - 1));
        Ok(())
    }

    pub(super) fn check_turn(&self, handle: u32) -> Result<(), Refusal> {
        if self.is_held_against(handle) { Err(Refusal::SharingViolation) } else { Ok(()) }
    }

    pub(super) fn check_news(&self, handle: u32) -> Result<(), Refusal> {
        self.connections.get(&handle).ok_or(Refusal::InvalidHandle)?.news.map_or(Ok(()), Err)
    }

    pub(super) fn check_transmit(&self, handle: u32, protocol: u32) -> Result<(), Refusal> {
        self.check_turn(handle)?;
        self.check_news(handle)?;
        self.card.as_ref().ok_or(Refusal::NoSmartcard)?;
        let fits = [self.protocol, RAW, EITHER].contains(&protocol);
        if fits { Ok(()) } else { Err(Refusal::ProtocolMismatch) }
    }

    fn tell_all(&mut self, news: Refusal) {
        self.protocol = 0;
        self.connections.values_mut().for_each(|connection| connection.news = Some(news));
    }
}
