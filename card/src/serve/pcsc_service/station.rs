//! What all the clients of a service share: its readers, the card, and who waits for a change.

use std::boxed::Box;
use std::collections::BTreeMap;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;
use std::vec::Vec;

use super::message::{self, READERS, Refusal, STATE_LEN};
use super::reader::Reader;
use crate::apdu::{MAX_RESPONSE, StatusWord};
use crate::serve::slot::{Change, lock};
use crate::wire::transport::{Transport, TransportError, TransportErrorKind};

/// As pcscd names the two slots of vpcd under `card run`. The second stays empty.
const NAMES: [&str; 2] = ["simfirst 00 00", "simfirst 00 01"];

/// A client's end of its socket, which other threads may also write to.
pub(super) type Outlet = Arc<Mutex<UnixStream>>;

pub(super) type Line = Box<dyn Transport + Send>;

/// Whoever needs both locks takes `line` first. So no command can slip in between the check that it
/// may be sent and its sending.
pub(super) struct Station {
    line: Mutex<Line>,
    state: Mutex<State>,
    changed: Condvar,
    pub(super) report: fn(TransportError),
}

pub(super) struct State {
    pub(super) readers: [Reader; 2],
    /// The clients that wait for a change, by their contexts.
    pub(super) waiting: BTreeMap<u32, Outlet>,
    last_number: u32,
}

impl Station {
    pub(super) fn new(line: Line, report: fn(TransportError)) -> Station {
        let state =
            State { readers: NAMES.map(Reader::new), waiting: BTreeMap::new(), last_number: 0 };
        Station {
            line: Mutex::new(line),
            state: Mutex::new(state),
            changed: Condvar::new(),
            report,
        }
    }

    pub(super) fn line(&self) -> MutexGuard<'_, Line> {
        lock(&self.line)
    }

    /// Runs `work` on the state, and wakes whoever waits if it has changed what they see.
    pub(super) fn with_state<R>(&self, work: impl FnOnce(&mut State) -> R) -> R {
        let mut state = lock(&self.state);
        let seen = |state: &State| state.readers.each_ref().map(Reader::state);
        let before = (!state.waiting.is_empty()).then(|| seen(&state));
        let result = work(&mut state);
        if before.is_some_and(|before| before != seen(&state)) {
            core::mem::take(&mut state.waiting).into_values().for_each(|outlet| wake(outlet, 0));
        }
        self.changed.notify_all();
        result
    }

    /// Returns when no other connection has a transaction in a reader, or after `patience`.
    pub(super) fn wait_for_turn(&self, reader: usize, handle: u32, patience: Duration) {
        let is_held = |state: &mut State| state.readers[reader].is_held_against(handle);
        let waited = self.changed.wait_timeout_while(lock(&self.state), patience, is_held);
        drop(waited.unwrap_or_else(PoisonError::into_inner));
    }

    pub(super) fn follow(&self, change: Change) -> Result<(), TransportError> {
        match change {
            Change::Removed => self.with_state(|state| state.readers[0].remove()),
            Change::Reset => self.with_state(|state| state.readers[0].note_reset()),
            Change::Inserted => self.power_up(&mut self.line())?,
        }
        Ok(())
    }

    /// Resets the card for a client, unless that client's reader is the empty one.
    pub(super) fn reset(&self, line: &mut Line, reader: usize) {
        if reader == 0 {
            line.reset().unwrap_or_else(|error| self.failed(line, error));
            self.with_state(|state| state.readers[0].note_reset());
        }
    }

    /// Each change is saved before the client hears of it.
    pub(super) fn transmit(&self, line: &mut Line, apdu: &[u8]) -> Result<Vec<u8>, Refusal> {
        let mut response = [0; MAX_RESPONSE + 2];
        let answered = line.transmit(apdu, &mut response);
        match line.flush().and(answered) {
            Ok(len) => Ok(response[..len].into()),
            Err(error) => {
                let is_gone = is_gone(&error);
                self.failed(line, error);
                let status = StatusWord::MEMORY_PROBLEM.to_bytes();
                if is_gone { Err(Refusal::NotTransacted) } else { Ok(status.into()) }
            }
        }
    }

    /// A card that has lost power is seen to go and to come back.
    fn failed(&self, line: &mut Line, error: TransportError) {
        if !is_gone(&error) {
            return (self.report)(error);
        }
        self.with_state(|state| state.readers[0].remove());
        if error.kind == TransportErrorKind::Mute {
            self.power_up(line).unwrap_or_else(self.report);
        }
    }

    fn power_up(&self, line: &mut Line) -> Result<(), TransportError> {
        line.reset()?;
        let (atr, protocol) = (line.atr().unwrap_or_default(), line.protocol());
        self.with_state(|state| state.readers[0].insert(atr, protocol));
        Ok(())
    }
}

impl State {
    /// A number for a context or a handle, which is positive as a signed one too.
    pub(super) fn new_number(&mut self) -> u32 {
        self.last_number = self.last_number % (i32::MAX as u32) + 1;
        self.last_number
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes: Vec<u8> = self.readers.iter().flat_map(|r| r.state().to_bytes()).collect();
        bytes.resize(READERS * STATE_LEN, 0);
        bytes
    }
}

/// Ends a client's wait. A client that does not read must hold up nobody, so a thread writes.
pub(super) fn wake(outlet: Outlet, code: u32) {
    let write = move || lock(&outlet).write_all(&message::numbers(&[0, code]));
    // Without a thread, the client still sees the change when its own wait runs out.
    drop(thread::Builder::new().spawn(write));
}

fn is_gone(error: &TransportError) -> bool {
    matches!(error.kind, TransportErrorKind::Removed | TransportErrorKind::Mute)
}
