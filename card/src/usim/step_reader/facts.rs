//! What is known of a card, and running the read on that.

use alloc::vec::Vec;

use simfirst_mo::{Mo, NoMemory, Packed, Room, Saved};

use crate::file::Path;
use crate::terminal::tags_in;
use crate::tlv::Tag;
use crate::usim::files::EF_MCS_CONFIG;
use crate::usim::mcs::optional;
use crate::usim::source::{Content, ObjectSource, Objects, Source};
use crate::usim::{GroupCounters, OnError, Reading, read_from};
use crate::{Error, Terminal, Transport};

/// One call of [`Source`] or [`ObjectSource`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Question {
    Has(Path),
    File(Path),
    FileAs { path: Path, has_records: bool },
    Tags,
    Objects(Mo, Tag),
}

impl Question {
    pub(super) fn file(self) -> Path {
        match self {
            Question::Has(path) | Question::File(path) | Question::FileAs { path, .. } => path,
            Question::Tags | Question::Objects(..) => EF_MCS_CONFIG.path,
        }
    }

    /// The tag of the object that answers it, if one does.
    pub(super) fn tag(self) -> Option<Tag> {
        match self {
            Question::Tags => Some(Tag::LIST),
            Question::Objects(_, tag) => Some(tag),
            _ => None,
        }
    }

    /// Asks a card that answers at once.
    pub(super) fn ask<T: Transport>(self, card: &mut Terminal<T>) -> Result<Fact, Error> {
        let Some(tag) = self.tag() else { return self.ask_for_file(card) };
        let bytes = card.read_object(&self.file(), tag)?;
        bytes.map_or(Ok(Fact::Absent), |bytes| self.fact(&bytes, card.room))
    }

    /// The same for a question that is not about an object.
    pub(super) fn ask_for_file(self, card: &mut impl Source) -> Result<Fact, Error> {
        let content = match self {
            Question::Has(path) => card.has(&path)?.then(Default::default),
            Question::FileAs { path, has_records } => card.read_as(&path, has_records)?,
            _ => optional(card.read_file(&self.file()))?.map(|bytes| (bytes, 0)),
        };
        Ok(content.map_or(Fact::Absent, Fact::Content))
    }

    /// The fact that these bytes make, which are those of a whole file or object.
    pub(super) fn fact(self, bytes: &[u8], room: Room) -> Result<Fact, Error> {
        let Question::Objects(mo, tag) = self else {
            room.check(bytes.len())?;
            return Ok(Fact::Content((bytes.into(), bytes.len().max(1))));
        };
        let Some(found) = Objects::parse(mo, tag, bytes, room)? else { return Ok(Fact::Absent) };
        let mut kept = Saved::default();
        kept.diagnostics = found.diagnostics;
        for object in found.objects {
            kept.objects.push(Packed::new(&object, room)?);
        }
        Ok(Fact::Objects(kept))
    }
}

pub(super) enum Fact {
    Absent,
    /// It is empty if only the file's presence was asked for.
    Content(Content),
    Objects(Saved),
}

#[derive(Default)]
pub(super) struct Facts(Vec<(Question, Result<Fact, Error>)>);

impl Facts {
    pub(super) fn add(
        &mut self,
        question: Question,
        fact: Result<Fact, Error>,
        room: Room,
    ) -> Result<(), NoMemory> {
        room.check(size_of_val(&self.0[..]))?;
        self.0.reserve_exact(1);
        self.0.push((question, fact));
        Ok(())
    }

    /// Says whether anything was known of those files.
    pub(super) fn forget(&mut self, is_changed: &dyn Fn(&Path) -> bool) -> bool {
        let count = self.0.len();
        self.0.retain(|(question, _)| !is_changed(&question.file()));
        self.0.len() < count
    }

    pub(super) fn forget_failures(&mut self) {
        self.0.retain(|(_, fact)| fact.is_ok());
    }

    /// It goes on past a failure where it can, so that the reading can be had either way.
    pub(super) fn first_lacking(
        &self,
        mos: &[Mo],
        room: Room,
    ) -> Result<Option<Question>, NoMemory> {
        let mut recall = Recall { facts: self, room, lacking: None, wants_objects: false };
        match read_from(&mut recall, mos, OnError::UseMe) {
            Err(Error::NoMemory(error)) => Err(error),
            _ => Ok(recall.lacking),
        }
    }

    pub(super) fn reading(
        &self,
        mos: &[Mo],
        on_error: OnError,
        room: Room,
    ) -> Result<Reading, Error> {
        let mut recall = Recall { facts: self, room, lacking: None, wants_objects: true };
        let reading = read_from(&mut recall, mos, on_error);
        if recall.lacking.is_some() { Err(Error::Cancelled) } else { reading }
    }

    pub(super) fn counters(&self, room: Room) -> Result<GroupCounters, Error> {
        let mut recall = Recall { facts: self, room, lacking: None, wants_objects: false };
        GroupCounters::read_from(&mut recall)
    }
}

/// The facts, as a card that the read can ask.
struct Recall<'a> {
    facts: &'a Facts,
    room: Room,
    /// The first question that they could not answer. The read's result then means nothing.
    lacking: Option<Question>,
    /// No question depends on an object's values, so they are unpacked only for the result.
    wants_objects: bool,
}

impl<'a> Recall<'a> {
    fn fact(&mut self, question: Question) -> Result<&'a Fact, Error> {
        let Some((_, fact)) = self.facts.0.iter().find(|(known, _)| *known == question) else {
            self.lacking.get_or_insert(question);
            return Err(Error::Cancelled);
        };
        if let Err(Error::Malformed { problem, .. }) = fact {
            self.room.with_text(problem.message.len()).check(0)?;
        }
        fact.as_ref().map_err(Error::clone)
    }

    fn content(&mut self, question: Question) -> Result<Option<Content>, Error> {
        let Fact::Content(content) = self.fact(question)? else { return Ok(None) };
        self.room.check(content.0.len())?;
        Ok(Some(content.clone()))
    }
}

impl Source for Recall<'_> {
    fn has(&mut self, path: &Path) -> Result<bool, Error> {
        Ok(self.content(Question::Has(*path))?.is_some())
    }

    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, Error> {
        let content = self.content(Question::File(*path))?;
        content.map(|(bytes, _)| bytes).ok_or_else(|| Error::Missing(path.name()))
    }

    fn read_as(&mut self, path: &Path, has_records: bool) -> Result<Option<Content>, Error> {
        self.content(Question::FileAs { path: *path, has_records })
    }
}

impl ObjectSource for Recall<'_> {
    fn room(&self) -> Room {
        self.room
    }

    fn stored_tags(&mut self) -> Result<Vec<Tag>, Error> {
        let (list, _) = self.content(Question::Tags)?.unwrap_or_default();
        tags_in(&EF_MCS_CONFIG.path, &list, self.room)
    }

    fn objects(&mut self, mo: Mo, tag: Tag) -> Result<Option<Objects>, Error> {
        let Fact::Objects(kept) = self.fact(Question::Objects(mo, tag))? else { return Ok(None) };
        let mut found = Objects::default();
        if self.wants_objects {
            for packed in &kept.objects {
                found.objects.push(packed.unpack(self.room)?);
            }
            for diagnostic in &kept.diagnostics {
                found.diagnostics.push(diagnostic.copy(self.room)?);
            }
        }
        Ok(Some(found))
    }
}
