//! The terminal's end of the line. Every loop here is bounded, whatever the card answers.

mod access;
mod administration;
mod files;
mod keys;
mod link;
mod objects;

use alloc::boxed::Box;
use alloc::vec::Vec;

use simfirst_mo::Room;

use crate::apdu::{Command, MAX_DATA, StatusWord};
use crate::file::{Aid, Fcp, Path};
use crate::wire::transport::TransportErrorKind;
use crate::{Error, Transport};
use access::CachedRule;
pub(crate) use access::{Demand, Purpose};
pub(crate) use administration::{BER_TLV_OVERHEAD, Operation, Template};
use keys::Keys;
pub(crate) use objects::{Transfer, tags_in};

/// Selects, reads and writes the files of a card, on the basic channel.
///
/// It presents a PIN or key only when the card asks for it: by refusing a command, or in the access
/// rule of a file that a [`Plan`](crate::usim::Plan) is about to change.
pub struct Terminal<T> {
    transport: T,
    apdus: u64,
    /// How many of them may have changed a file.
    pub(crate) updates: u64,
    /// How often the card was let go, to ask for a key.
    pub(crate) pauses: u32,
    keys: Keys,
    /// What we last selected, and the access rules that we read on the way. An error forgets them.
    application: Option<Aid>,
    selected: Option<(Path, Fcp)>,
    rules: Vec<CachedRule>,
    pub(crate) room: Room,
    progress: Option<Box<dyn FnMut(Progress) + Send>>,
    is_cancelled: Option<Box<dyn Fn() -> bool + Send>>,
}

/// How far the transfer of an object has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The object's tag.
    pub tag: crate::tlv::Tag,
    /// Whether it is being written.
    pub is_writing: bool,
    /// The bytes so far.
    pub done: usize,
    /// The bytes in all.
    pub total: usize,
}

/// How often an operation starts again because someone else reset the card or came between.
const MAX_RESTARTS: usize = 2;

/// A card chooses the size of its blocks. Below this on average, it is not making progress.
const MIN_BLOCK: usize = 16;

impl<T: Transport> Terminal<T> {
    /// A terminal that knows no keys.
    pub fn new(transport: T) -> Terminal<T> {
        Terminal {
            transport,
            apdus: 0,
            updates: 0,
            pauses: 0,
            keys: Keys::default(),
            application: None,
            selected: None,
            rules: Vec::new(),
            room: Room::UNLIMITED,
            progress: None,
            is_cancelled: None,
        }
    }

    /// The transport.
    pub fn transport(&self) -> &T {
        &self.transport
    }

    /// The transport, for whatever the terminal does not do itself.
    pub fn transport_mut(&mut self) -> &mut T {
        self.forget_selection();
        &mut self.transport
    }

    /// Gives the transport back.
    pub fn into_transport(self) -> T {
        self.transport
    }

    /// How many commands have been sent, GET RESPONSE included.
    pub fn apdus(&self) -> u64 {
        self.apdus
    }

    /// Has `room` asked before memory is taken for what is read. What it refuses ends with
    /// [`Error::NoMemory`].
    pub fn set_room(&mut self, room: Room) {
        self.room = room;
    }

    /// A terminal that knows all that this one does, on another transport and without callbacks.
    pub(crate) fn twin<U: Transport>(&self, transport: U) -> Terminal<U> {
        Terminal {
            apdus: self.apdus,
            keys: self.keys.twin(),
            application: self.application,
            selected: self.selected.clone(),
            rules: self.rules.clone(),
            room: self.room,
            ..Terminal::new(transport)
        }
    }

    /// Has `report` called after each block of an object.
    pub fn on_progress(&mut self, report: impl FnMut(Progress) + Send + 'static) {
        self.progress = Some(Box::new(report));
    }

    /// Has `is_cancelled` asked before each file and after each block. Once it says so, the work
    /// ends with [`Error::Cancelled`]. A plan that is being applied is first undone.
    pub fn cancel_when(&mut self, is_cancelled: impl Fn() -> bool + Send + 'static) {
        self.is_cancelled = Some(Box::new(is_cancelled));
    }

    /// Runs work that must not be left half done.
    pub(crate) fn without_cancelling<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let is_cancelled = self.is_cancelled.take();
        let result = work(self);
        self.is_cancelled = is_cancelled;
        result
    }

    /// Selects everything afresh from now on, as the card may have been used by someone else.
    pub(crate) fn forget_selection(&mut self) {
        (self.application, self.selected) = (None, None);
        self.rules.clear();
    }

    /// The most data in one command.
    pub(crate) fn block_size(&self) -> usize {
        self.transport.block_size().clamp(MIN_BLOCK, MAX_DATA)
    }

    /// Runs an operation that starts by selecting its file, and again if that may help.
    pub(crate) fn restarting<R>(
        &mut self,
        mut operation: impl FnMut(&mut Self) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let mut restarts = 0;
        loop {
            self.check_cancelled()?;
            match operation(self) {
                Ok(result) => return Ok(result),
                Err(error) => self.recover(error, restarts)?,
            }
            restarts += 1;
        }
    }

    /// Gives the error back, unless the operation is worth starting again.
    fn recover(&mut self, error: Error, restarts: usize) -> Result<(), Error> {
        self.forget_selection();
        let Error::Transport(cause) = &error else { return Err(error) };
        match cause.kind {
            TransportErrorKind::Locked if restarts == 0 => self.unlock(),
            TransportErrorKind::Reset | TransportErrorKind::Disturbed
                if restarts < MAX_RESTARTS =>
            {
                Ok(())
            }
            _ => Err(error),
        }
    }

    fn report(&mut self, progress: Progress) -> Result<(), Error> {
        if let Some(report) = &mut self.progress {
            report(progress);
        }
        self.check_cancelled()
    }

    fn check_cancelled(&self) -> Result<(), Error> {
        match &self.is_cancelled {
            Some(is_cancelled) if is_cancelled() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

/// A whole response, after any GET RESPONSE.
pub(crate) struct Response {
    pub(crate) data: Vec<u8>,
    pub(crate) status: StatusWord,
}

impl Response {
    /// The data, if the command succeeded.
    fn ok(self, command: &Command<'_>, file: &Path) -> Result<Vec<u8>, Error> {
        if self.status.is_ok() { Ok(self.data) } else { Err(self.refusal(command, file)) }
    }

    fn refusal(&self, command: &Command<'_>, file: &Path) -> Error {
        Error::Status { command: command.ins, file: file.name(), status: self.status }
    }
}

fn broken(command: &Command<'_>, problem: &'static str) -> Error {
    Error::Protocol { command: command.ins, problem }
}
