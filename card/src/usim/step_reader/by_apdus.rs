//! Fetching a fact by APDUs, with the terminal that would otherwise wait for each.
//!
//! A piece of work is tried on a twin of the terminal, which is given the responses that have come
//! so far. If it sends one command more, that is the next need, and the twin is thrown away.
//! Otherwise the twin takes the terminal's place. Each block of an object is a piece of its own, so
//! a long object is not gone through again and again.

use alloc::vec::Vec;

use simfirst_mo::Room;

use super::facts::{Fact, Question};
use super::{Answer, Need, Progress, Way};
use crate::apdu::MAX_RESPONSE;
use crate::terminal::Transfer;
use crate::wire::transport::{TransportErrorKind, deliver};
use crate::{Error, Key, KeyRef, Protocol, Terminal, Transport, TransportError};

pub(super) struct ByApdus {
    /// As it was before the piece of work that is under way.
    terminal: Terminal<Replay>,
    /// The responses since then. `None` is one that failed.
    responses: Vec<Option<Vec<u8>>>,
    transfer: Option<Transfer>,
    /// The terminal as it would be if no more came. It knows of a VERIFY that may have reached the
    /// card, and so it takes over when the work is abandoned.
    last_twin: Option<Terminal<Replay>>,
}

impl ByApdus {
    pub(super) fn new(protocol: Protocol) -> ByApdus {
        let terminal = Terminal::new(Replay::new(protocol, Vec::new()));
        ByApdus { terminal, responses: Vec::new(), transfer: None, last_twin: None }
    }

    /// Tries the next piece of work. Gives the twin, and the fact if that piece was the last.
    fn attempt(&mut self, question: Question) -> (Terminal<Replay>, Result<Option<Fact>, Error>) {
        let replay =
            Replay::new(self.terminal.transport().protocol, core::mem::take(&mut self.responses));
        let mut twin = self.terminal.twin(replay);
        let result = work(&mut twin, question, &mut self.transfer);
        (twin, result)
    }
}

impl Way for ByApdus {
    fn advance(&mut self, question: Question, answer: Option<Answer<'_>>, room: Room) -> Progress {
        self.terminal.set_room(room);
        if let Err(error) = room.check(2 * size_of_val(&self.responses[..])) {
            self.abandon();
            return Progress::Found(Err(error.into()));
        }
        self.responses.extend(answer.map(|answer| match answer {
            Answer::Bytes(bytes) if bytes.len() <= MAX_RESPONSE + 2 => Some(bytes.into()),
            _ => None,
        }));
        loop {
            let (twin, result) = self.attempt(question);
            let after = twin.twin(Replay::new(twin.transport().protocol, Vec::new()));
            let Replay { responses, unanswered, .. } = twin.into_transport();
            if let Some(command) = unanswered {
                (self.responses, self.last_twin) = (responses, Some(after));
                return Progress::Needs(Need::Apdu(command));
            }
            if let Err(Error::NoMemory(_)) = result {
                // The twin may have stopped short of a VERIFY that an earlier one has sent.
                self.abandon();
            } else {
                (self.terminal, self.last_twin) = (after, None);
            }
            if let Some(fact) = result.transpose() {
                self.transfer = None;
                return Progress::Found(fact);
            }
        }
    }

    fn abandon(&mut self) {
        if let Some(last) = self.last_twin.take() {
            self.terminal = last;
        }
        (self.responses, self.transfer) = (Vec::new(), None);
        self.terminal.forget_selection();
    }

    fn set_pin(&mut self, pin: Key) {
        self.terminal.set_key(KeyRef::APPLICATION_PIN, pin);
    }
}

/// One piece of work. `None` says that more must follow.
fn work(
    terminal: &mut Terminal<Replay>,
    question: Question,
    transfer: &mut Option<Transfer>,
) -> Result<Option<Fact>, Error> {
    let Some(tag) = question.tag() else { return question.ask_for_file(terminal).map(Some) };
    let path = question.file();
    match transfer {
        None => {
            *transfer = terminal.restarting(|terminal| terminal.start_transfer(&path, tag))?;
            Ok(transfer.is_none().then_some(Fact::Absent))
        }
        Some(whole) if whole.is_whole => question.fact(&whole.value, terminal.room).map(Some),
        Some(part) => terminal.restarting(|it| it.continue_transfer(&path, part)).map(|()| None),
    }
}

/// A card that gives the responses that have come, and notes the first command after those.
struct Replay {
    protocol: Protocol,
    responses: Vec<Option<Vec<u8>>>,
    given: usize,
    unanswered: Option<Vec<u8>>,
}

impl Replay {
    fn new(protocol: Protocol, responses: Vec<Option<Vec<u8>>>) -> Replay {
        Replay { protocol, responses, given: 0, unanswered: None }
    }
}

impl Transport for Replay {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        self.given += 1;
        match self.responses.get(self.given - 1) {
            Some(Some(bytes)) => return deliver(bytes, response),
            Some(None) => {}
            None => _ = self.unanswered.get_or_insert_with(|| command.into()),
        }
        Err(TransportError::new(TransportErrorKind::Other, "the card did not answer"))
    }

    fn protocol(&self) -> Protocol {
        self.protocol
    }
}
