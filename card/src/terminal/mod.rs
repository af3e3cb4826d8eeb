//! The terminal's end of the line. Every loop here is bounded, whatever the card answers.

mod files;
mod keys;
mod link;
mod objects;

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::apdu::{Command, StatusWord};
use crate::file::{Aid, Fcp, Path};
use crate::transport::TransportErrorKind;
use crate::{Error, Transport};
use keys::Keys;

/// Selects, reads and writes the files of a card, on the basic channel.
///
/// It presents a PIN or key only when the card refuses a command for want of it.
pub struct Terminal<T> {
    transport: T,
    apdus: u64,
    keys: Keys,
    /// What we last selected. An error forgets both.
    application: Option<Aid>,
    selected: Option<(Path, Fcp)>,
    progress: Option<Box<dyn FnMut(Progress) + Send>>,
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

/// How often an operation starts again because another program reset the card.
const MAX_RESETS: usize = 2;

impl<T: Transport> Terminal<T> {
    /// A terminal that knows no keys.
    pub fn new(transport: T) -> Terminal<T> {
        Terminal {
            transport,
            apdus: 0,
            keys: Keys::default(),
            application: None,
            selected: None,
            progress: None,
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

    /// Has `report` called after each block of an object.
    pub fn on_progress(&mut self, report: impl FnMut(Progress) + Send + 'static) {
        self.progress = Some(Box::new(report));
    }

    /// Selects everything afresh from now on, as the card may have been used by someone else.
    pub(crate) fn forget_selection(&mut self) {
        (self.application, self.selected) = (None, None);
    }

    /// Runs an operation that starts by selecting its file, and again if the card was reset.
    fn restarting<R>(
        &mut self,
        mut operation: impl FnMut(&mut Self) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let mut resets = 0;
        loop {
            let error = match operation(self) {
                Ok(result) => return Ok(result),
                Err(error) => error,
            };
            self.forget_selection();
            resets += 1;
            if resets > MAX_RESETS
                || !matches!(&error, Error::Transport(cause) if cause.kind == TransportErrorKind::Reset)
            {
                return Err(error);
            }
        }
    }

    fn report(&mut self, progress: Progress) {
        if let Some(report) = &mut self.progress {
            report(progress);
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
