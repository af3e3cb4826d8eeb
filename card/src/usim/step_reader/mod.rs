//! Reading a card without waiting for it.
//!
//! There is no second read here. The usual one is run on the facts that are known so far, and the
//! first that it lacks is fetched in steps. A REFRESH only takes facts away.

mod by_apdus;
mod by_files;
mod facts;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicU32, Ordering};

use simfirst_mo::{Mo, NoMemory, Room};

use super::{GroupCounters, OnError, Reading, Refresh};
use crate::file::Path;
use crate::tlv::Tag;
use crate::{Error, Key, Protocol, Terminal, Transport};
use facts::{Fact, Facts, Question};

/// All readers count together, so that a late answer about an old card is not taken for a new
/// one's.
static NEXT_STEP: AtomicU32 = AtomicU32::new(1);

/// Reads a card in steps: it says what it needs next, and is given that whenever it arrives. It
/// keeps what it has read, so that after a [REFRESH](Self::refresh) it needs only what has changed.
///
/// ```
/// use simfirst_card::sim::{Card, Profile};
/// use simfirst_card::usim::{Answer, Need, OnError, StepReader};
/// use simfirst_card::Protocol;
/// use simfirst_mo::Mo;
///
/// let mut card = Card::new(&Profile::default());
/// let mut reader = StepReader::by_apdus(Mo::ALL, Protocol::T0);
/// while let Some(request) = reader.request()? {
///     let (step, Need::Apdu(command)) = (request.step, &request.need) else { unreachable!() };
///     let response = card.process(command).to_vec();
///     reader.answer(step, Answer::Bytes(&response))?;
/// }
/// assert!(reader.reading(OnError::Fail)?.objects.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StepReader {
    mos: Vec<Mo>,
    /// Behind a pointer, so that firmware links only the way that it uses.
    way: Box<dyn Way + Send>,
    facts: Facts,
    waiting: Option<(Question, Request)>,
    room: Room,
}

/// What a [`StepReader`] is waiting for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Its number, to give back with the answer. A late answer to an earlier one is then known.
    pub step: u32,
    /// What is needed.
    pub need: Need,
}

/// Something that is needed from the card.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// The response to this command, with its status word.
    Apdu(Vec<u8>),
    /// Whether this file or application is there. Any bytes, or none, say that it is.
    Presence(Path),
    /// All of a transparent file.
    File(Path),
    /// The record with this number, from 1. One past the last is absent.
    Record(Path, u8),
    /// The value of the object with this tag in a BER-TLV file, without the tag and the length.
    Object(Path, Tag),
}

/// What came of a [`Need`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer<'a> {
    /// The card gave this.
    Bytes(&'a [u8]),
    /// The card itself said that it has no such thing, so the ME's values hold. An APDU cannot be
    /// absent, and has then failed.
    Absent,
    /// Anything else: no answer, a refusal, or an error that says no more (precedence rule 8).
    Failed,
}

/// Why a [`StepReader`] did not take an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StepError {
    /// It is not waiting for this step. Nothing has changed.
    #[error("the reader is not waiting for this step")]
    NotWaiting,
    /// The read was [cancelled](StepReader::cancel) for want of memory.
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
}

/// How a fact is fetched.
trait Way {
    /// Starts on a question, or goes on with the answer to the last need.
    fn advance(&mut self, question: Question, answer: Option<Answer<'_>>, room: Room) -> Progress;

    /// Drops the question that was started, if any, and relies on no earlier selection.
    fn abandon(&mut self);

    fn set_pin(&mut self, _pin: Key) {}
}

enum Progress {
    Needs(Need),
    Found(Result<Fact, Error>),
}

impl StepReader {
    /// A reader that asks for files, records and objects. Whoever supplies them sees to the PIN.
    pub fn by_files(mos: &[Mo]) -> StepReader {
        StepReader::new(mos, Box::<by_files::ByFiles>::default())
    }

    /// A reader that asks for APDUs: those that [`read`](super::read) would send. Nobody else may
    /// select a file on their channel until it has all that it needs.
    pub fn by_apdus(mos: &[Mo], protocol: Protocol) -> StepReader {
        StepReader::new(mos, Box::new(by_apdus::ByApdus::new(protocol)))
    }

    fn new(mos: &[Mo], way: Box<dyn Way + Send>) -> StepReader {
        let (facts, room) = Default::default();
        StepReader { mos: mos.into(), way, facts, waiting: None, room }
    }

    /// Has `room` asked before memory is taken.
    pub fn set_room(&mut self, room: Room) {
        self.room = room;
    }

    /// Gives a reader of APDUs the card's PIN, and [cancels](Self::cancel). The PIN is sent only if
    /// the card asks for it, never on the last try, and never again unless it was accepted.
    pub fn set_pin(&mut self, pin: Key) {
        self.cancel();
        self.way.set_pin(pin);
    }

    /// What is needed next; `None` once the [reading](Self::reading) can be had. It is the same
    /// until it is answered.
    pub fn request(&mut self) -> Result<Option<&Request>, NoMemory> {
        while self.waiting.is_none()
            && let Some(question) = self.facts.first_lacking(&self.mos, self.room)?
        {
            self.advance(question, None)?;
        }
        Ok(self.waiting.as_ref().map(|(_, request)| request))
    }

    /// Answers the request with this number. A failure is not an error here: it comes out in the
    /// [reading](Self::reading).
    pub fn answer(&mut self, step: u32, answer: Answer<'_>) -> Result<(), StepError> {
        let waiting = self.waiting.take_if(|(_, request)| request.step == step);
        let (question, _) = waiting.ok_or(StepError::NotWaiting)?;
        Ok(self.advance(question, Some(answer))?)
    }

    /// Takes all that is needed from a terminal, for a program that can wait but wants to read only
    /// what a REFRESH has named. It [cancels](Self::cancel) first.
    pub fn complete<T: Transport>(&mut self, terminal: &mut Terminal<T>) -> Result<(), NoMemory> {
        self.cancel();
        terminal.forget_selection();
        while let Some(question) = self.facts.first_lacking(&self.mos, self.room)? {
            self.facts.add(question, question.ask(terminal), self.room)?;
        }
        Ok(())
    }

    /// Stops waiting, and forgets what has failed. The next request goes on from what is known.
    pub fn cancel(&mut self) {
        self.waiting = None;
        self.way.abandon();
        self.facts.forget_failures();
    }

    /// Forgets the files that a REFRESH concerns, and says whether the configuration may have
    /// changed. If so, it has [cancelled](Self::cancel). If not, a read that is under way goes on.
    pub fn refresh(&mut self, refresh: Refresh<'_>) -> bool {
        self.forget(&|file| refresh.concerns(file))
    }

    /// The same for one file or directory, where a modem names it and does not pass on the command.
    pub fn file_changed(&mut self, changed: &Path) -> bool {
        self.forget(&|file| {
            core::iter::successors(Some(*file), |it| it.parent()).any(|it| it == *changed)
        })
    }

    /// What the card holds, as [`read`](super::read) gives it. While something is still needed,
    /// that is [`Error::Cancelled`].
    pub fn reading(&self, on_error: OnError) -> Result<Reading, Error> {
        self.facts.reading(&self.mos, on_error, self.room)
    }

    /// The group counters on the card. If EF_PROSE_GC is still needed, that is
    /// [`Error::Cancelled`]. Whoever makes new content for it must at once say that the [file has
    /// changed](Self::file_changed), so that no later content is made from the old.
    pub fn counters(&self) -> Result<GroupCounters, Error> {
        self.facts.counters(self.room)
    }

    fn forget(&mut self, is_changed: &dyn Fn(&Path) -> bool) -> bool {
        let is_under_way = self.waiting.as_ref().is_some_and(|(it, _)| is_changed(&it.file()));
        let may_differ = self.facts.forget(is_changed) || is_under_way;
        if may_differ {
            self.cancel();
        }
        may_differ
    }

    fn advance(&mut self, question: Question, answer: Option<Answer<'_>>) -> Result<(), NoMemory> {
        match self.way.advance(question, answer, self.room) {
            Progress::Needs(need) => {
                let step = NEXT_STEP.fetch_add(1, Ordering::Relaxed);
                self.waiting = Some((question, Request { step, need }));
            }
            Progress::Found(Err(Error::NoMemory(error))) => {
                self.cancel();
                return Err(error);
            }
            Progress::Found(fact) => self.facts.add(question, fact, self.room)?,
        }
        Ok(())
    }
}
