//! One client of the service, from its first request until its socket closes.

use std::collections::BTreeMap;
use std::format;
use std::io::{self, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::vec::Vec;

use super::message::{self, MAJOR, MINORS, READERS, Refusal, Request, code, numbers};
use super::reader::Reader;
use super::station::{Outlet, Station, wake};
use crate::serve::slot::lock;
use crate::wire::transport::{TransportError, TransportErrorKind};

const LEAVE: u32 = 0;
const RESET: u32 = 1;
const UNPOWER: u32 = 2;
const EJECT: u32 = 3;

/// How long to wait for another's transaction before a refusal, after which libpcsclite asks again,
/// or before a look at whether the client is still there.
const PATIENCE: Duration = Duration::from_millis(100);

pub(super) struct Session<'a> {
    station: &'a Station,
    socket: &'a UnixStream,
    outlet: Outlet,
    /// The minor version that was agreed, or else the version that was last refused.
    version: Option<Result<u32, [u32; 2]>>,
    context: u32,
    /// The reader of each of its connections.
    handles: BTreeMap<u32, usize>,
    /// In version 4.6 a wait begins with the next request for the readers' states.
    will_wait: bool,
}

/// Answers a client until it goes or says something that makes no sense.
pub(super) fn serve(station: &Station, stream: UnixStream) -> io::Result<()> {
    let outlet = Arc::new(Mutex::new(stream.try_clone()?));
    let context = station.with_state(|state| state.new_number());
    let handles = BTreeMap::new();
    let mut session = Session {
        station,
        socket: &stream,
        outlet,
        version: None,
        context,
        handles,
        will_wait: false,
    };
    let mut input = BufReader::new(&stream);
    loop {
        let request = Request::read(&mut input)?;
        // A wait must not end before its start has been answered.
        let outlet = Arc::clone(&session.outlet);
        let mut outlet = lock(&outlet);
        outlet.write_all(&session.answer(request)?)?;
    }
}

impl Session<'_> {
    fn answer(&mut self, request: Request) -> io::Result<Vec<u8>> {
        let minor = match (&request, self.version) {
            (&Request::Version { major, minor }, _) => return Ok(self.agree(major, minor)),
            (_, Some(Ok(minor))) => minor,
            // A client cancels its wait through a second socket, with no greeting.
            (Request::Cancel { .. }, None) => *MINORS.start(),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        };
        Ok(match request {
            Request::Version { .. } => Vec::new(),
            Request::Establish { scope } => {
                let known = if scope <= 3 { Ok(()) } else { Err(Refusal::InvalidValue) };
                numbers(&[scope, self.context, code(&known)])
            }
            Request::Release { context } => {
                self.release();
                numbers(&[context, 0])
            }
            Request::Connect { context, reader, sharing, protocols } => {
                let result = self.connect(&reader, sharing, protocols);
                let (handle, protocol) = result.unwrap_or_default();
                let rest = [sharing, protocols, handle, protocol, code(&result)];
                message::connection(context, &reader, rest)
            }
            Request::Reconnect { handle, sharing, protocols, disposition } => {
                let result = self.reconnect(handle, sharing, protocols, disposition);
                let protocol = result.unwrap_or_default();
                numbers(&[handle, sharing, protocols, disposition, protocol, code(&result)])
            }
            Request::Disconnect { handle, disposition } => {
                numbers(&[handle, disposition, code(&self.disconnect(handle, disposition))])
            }
            Request::Begin { handle } => numbers(&[handle, code(&self.begin(handle))]),
            Request::End { handle, disposition } => {
                numbers(&[handle, disposition, code(&self.end(handle, disposition))])
            }
            Request::Status { handle } => numbers(&[handle, code(&self.status(handle))]),
            Request::Transmit { handle, protocol, apdu, room } => {
                self.transmit(handle, protocol, &apdu, room)
            }
            Request::Control { handle } => {
                let turn = self.with_reader(handle, |reader| reader.check_turn(handle));
                numbers(&[
                    handle,
                    0,
                    0,
                    0,
                    0,
                    code(&turn.and(Err::<(), _>(Refusal::UnsupportedFeature))),
                ])
            }
            Request::Attribute { handle, attribute, room, is_set } => {
                let result = self.attribute(handle, (!is_set).then_some(attribute), room);
                let value = result.as_deref().unwrap_or_default();
                message::attribute([handle, attribute], value, code(&result))
            }
            Request::Cancel { context } => {
                let waiting = self.station.with_state(|state| state.waiting.remove(&context));
                waiting.into_iter().for_each(|outlet| wake(outlet, Refusal::Cancelled as u32));
                numbers(&[context, 0])
            }
            Request::Wait if minor >= 6 => {
                self.will_wait = true;
                Vec::new()
            }
            Request::Wait => self.states(true),
            Request::States => {
                let waits = core::mem::take(&mut self.will_wait);
                self.states(waits)
            }
            // If the wait has just been ended, that message is the answer.
            Request::StopWaiting => {
                match self.station.with_state(|s| s.waiting.remove(&self.context)) {
                    Some(_) => numbers(&[0, 0]),
                    None => Vec::new(),
                }
            }
            Request::StatesCount => numbers(&[READERS as u32]),
            // No reader ever comes or goes.
            Request::ReaderEvents => numbers(&[0, 0]),
        })
    }

    /// A newer library tries again with the version that the refusal names.
    fn agree(&mut self, major: u32, minor: u32) -> Vec<u8> {
        if major == MAJOR && MINORS.contains(&minor) {
            self.version = Some(Ok(minor));
            return numbers(&[MAJOR, minor, 0]);
        }
        self.version = Some(Err([major, minor]));
        numbers(&[MAJOR, *MINORS.end(), Refusal::ServiceStopped as u32])
    }

    fn states(&self, waits: bool) -> Vec<u8> {
        self.station.with_state(|state| {
            state.waiting.extend(waits.then(|| (self.context, Arc::clone(&self.outlet))));
            state.to_bytes()
        })
    }

    fn connect(
        &mut self,
        name: &[u8],
        sharing: u32,
        protocols: u32,
    ) -> Result<(u32, u32), Refusal> {
        let (index, handle) = self.station.with_state(|state| {
            let index = state.readers.iter().position(|reader| reader.name.as_bytes() == name);
            Ok((index.ok_or(Refusal::UnknownReader)?, state.new_number()))
        })?;
        // A program that has the card for itself gets this one refused at once.
        if self.station.with_state(|state| state.readers[index].state().sharing >= 0) {
            self.wait_for_turn(index, handle)?;
        }
        let protocol =
            self.station.with_state(|s| s.readers[index].connect(handle, sharing, protocols))?;
        self.handles.insert(handle, index);
        Ok((handle, protocol))
    }

    fn reconnect(
        &self,
        handle: u32,
        sharing: u32,
        protocols: u32,
        disposition: u32,
    ) -> Result<u32, Refusal> {
        let resets = resets(disposition).ok().filter(|_| disposition != EJECT);
        let (resets, mut line) = (resets.ok_or(Refusal::InvalidValue)?, self.station.line());
        self.with_reader(handle, |reader| reader.check_turn(handle))?;
        if resets {
            self.station.reset(&mut line, self.reader(handle)?);
        }
        self.with_reader(handle, |reader| reader.connect(handle, sharing, protocols))
    }

    fn disconnect(&mut self, handle: u32, disposition: u32) -> Result<(), Refusal> {
        let (resets, index) = (resets(disposition)?, self.reader(handle)?);
        while resets && self.with_reader(handle, |_| Ok(())).is_ok() {
            self.wait_for_turn(index, handle)?;
            let mut line = self.station.line();
            if self.with_reader(handle, |reader| reader.check_turn(handle)).is_ok() {
                self.station.reset(&mut line, index);
                break;
            }
        }
        self.handles.remove(&handle);
        self.station.with_state(|state| state.readers[index].disconnect(handle));
        Ok(())
    }

    fn begin(&self, handle: u32) -> Result<(), Refusal> {
        self.station.wait_for_turn(self.reader(handle)?, handle, PATIENCE);
        self.with_reader(handle, |reader| reader.begin(handle))
    }

    fn end(&self, handle: u32, disposition: u32) -> Result<(), Refusal> {
        let (resets, mut line) = (resets(disposition)?, self.station.line());
        self.with_reader(handle, |reader| {
            reader.check_news(handle).and(reader.check_turn(handle))
        })?;
        if resets {
            self.station.reset(&mut line, self.reader(handle)?);
        }
        self.with_reader(handle, |reader| reader.end(handle))
    }

    fn status(&self, handle: u32) -> Result<(), Refusal> {
        self.with_reader(handle, |reader| reader.check_turn(handle).and(reader.check_news(handle)))
    }

    fn transmit(&self, handle: u32, protocol: u32, apdu: &[u8], room: u32) -> Vec<u8> {
        let mut line = self.station.line();
        let allowed = self.with_reader(handle, |reader| reader.check_transmit(handle, protocol));
        let mut result = allowed.and_then(|()| self.station.transmit(&mut line, apdu));
        let len = result.as_ref().map_or(0, Vec::len) as u32;
        if len > room {
            result = Err(Refusal::InsufficientBuffer);
        }
        // The length of a protocol's header, which is two `long`s.
        let header = 2 * size_of::<usize>() as u32;
        let fields =
            [handle, protocol, header, apdu.len() as u32, protocol, header, len, code(&result)];
        [numbers(&fields), result.unwrap_or_default()].concat()
    }

    /// `None` is an attribute to be set, which none can be.
    fn attribute(
        &self,
        handle: u32,
        attribute: Option<u32>,
        room: u32,
    ) -> Result<Vec<u8>, Refusal> {
        const ATR: [u32; 2] = [0x0303, 0x9_0303];
        const NAME: [u32; 2] = [0x7FFF_0003, 0x7FFF_0004];
        self.status(handle)?;
        let state = self.with_reader(handle, |reader| Ok(reader.state()))?;
        let value = match attribute {
            Some(attribute) if ATR.contains(&attribute) => state.atr,
            Some(attribute) if NAME.contains(&attribute) => [&state.name[..], &[0]].concat(),
            _ => return Err(Refusal::UnsupportedFeature),
        };
        if value.len() > room as usize { Err(Refusal::InsufficientBuffer) } else { Ok(value) }
    }

    /// A program that goes while it holds the card may have left a key verified.
    fn release(&mut self) {
        self.station.with_state(|state| state.waiting.remove(&self.context));
        for handle in self.handles.keys().copied().collect::<Vec<_>>() {
            let holds_card = self.with_reader(handle, |reader| Ok(reader.holds_card(handle)));
            let _ = self.disconnect(handle, if holds_card == Ok(true) { RESET } else { LEAVE });
        }
    }

    /// A client may be waiting for a transaction of its own, which ends only when the client does.
    fn wait_for_turn(&self, reader: usize, handle: u32) -> Result<(), Refusal> {
        while self.station.with_state(|state| state.readers[reader].is_held_against(handle)) {
            // Even writing nothing fails once the other end has closed.
            let mut socket = self.socket;
            if socket.write(&[]).is_err() {
                return Err(Refusal::ServiceStopped);
            }
            self.station.wait_for_turn(reader, handle, PATIENCE);
        }
        Ok(())
    }

    fn reader(&self, handle: u32) -> Result<usize, Refusal> {
        self.handles.get(&handle).copied().ok_or(Refusal::InvalidHandle)
    }

    fn with_reader<R>(
        &self,
        handle: u32,
        work: impl FnOnce(&mut Reader) -> Result<R, Refusal>,
    ) -> Result<R, Refusal> {
        let index = self.reader(handle)?;
        self.station.with_state(|state| match &mut state.readers[index] {
            reader if reader.has(handle) => work(reader),
            _ => Err(Refusal::InvalidHandle),
        })
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        self.release();
        if let Some(Err([major, minor])) = self.version {
            let (first, last) = (MINORS.start(), MINORS.end());
            let message = format!(
                "a program's libpcsclite speaks protocol {major}.{minor}, and the built-in service \
                 {MAJOR}.{first} to {MAJOR}.{last}; use the pcscd that belongs to that library"
            );
            (self.station.report)(TransportError::new(TransportErrorKind::Unsupported, message));
        }
    }
}

/// Whether a client that lets the card go wants it reset.
fn resets(disposition: u32) -> Result<bool, Refusal> {
    match disposition {
        LEAVE | EJECT => Ok(false),
        RESET | UNPOWER => Ok(true),
        _ => Err(Refusal::InvalidValue),
    }
}
