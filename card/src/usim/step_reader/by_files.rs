//! Fetching a fact from a modem that gives files, records and objects.

use alloc::vec::Vec;

use simfirst_mo::Room;

use super::facts::{Fact, Question};
use super::{Answer, Need, Progress, Way};
use crate::Error;
use crate::usim::prose;

/// Record numbers end here (TS 102 221 8.2.2.2).
const LAST_RECORD: u8 = 254;

#[derive(Default)]
pub(super) struct ByFiles {
    /// The records that have come so far, and how many they are.
    records: Vec<u8>,
    count: u8,
}

impl Way for ByFiles {
    fn advance(&mut self, question: Question, answer: Option<Answer<'_>>, room: Room) -> Progress {
        let (path, need) = (question.file(), self.need(question));
        let fact = match (answer, &need) {
            (None, _) => return Progress::Needs(need),
            (Some(Answer::Failed), _) => Err(Error::file(&path, "could not be read")),
            (Some(Answer::Absent), _) => Ok(self.take_records()),
            (Some(Answer::Bytes(_)), Need::Presence(_)) => question.fact(&[], room),
            (Some(Answer::Bytes(record)), Need::Record(..)) => match self
                .add(question, record, room)
            {
                Ok(()) if self.count < LAST_RECORD => return Progress::Needs(self.need(question)),
                added => added.map(|()| self.take_records()),
            },
            (Some(Answer::Bytes(bytes)), _) => question.fact(bytes, room),
        };
        self.abandon();
        Progress::Found(fact)
    }

    fn abandon(&mut self) {
        *self = ByFiles::default();
    }
}

impl ByFiles {
    fn need(&self, question: Question) -> Need {
        match (question, question.file(), question.tag()) {
            (_, path, Some(tag)) => Need::Object(path, tag),
            (Question::Has(_), path, _) => Need::Presence(path),
            (_, path, _) if prose::has_records(&path) => Need::Record(path, self.count + 1),
            (_, path, _) => Need::File(path),
        }
    }

    fn add(&mut self, question: Question, record: &[u8], room: Room) -> Result<(), Error> {
        let is_as_the_others = self.records.len() == record.len() * usize::from(self.count);
        if !is_as_the_others || !(1..=255).contains(&record.len()) {
            let problem = "must have records of one length, from 1 to 255 bytes";
            return Err(Error::file(&question.file(), problem));
        }
        room.check(2 * self.records.len())?;
        self.records.extend_from_slice(record);
        self.count += 1;
        Ok(())
    }

    /// A file has at least one record, so without any it is not there.
    fn take_records(&mut self) -> Fact {
        match self.records.len().checked_div(self.count.into()) {
            Some(len) => Fact::Content((core::mem::take(&mut self.records), len)),
            None => Fact::Absent,
        }
    }
}
