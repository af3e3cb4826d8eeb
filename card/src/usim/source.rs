//! All that the read asks of a card. A terminal answers at once. A [`StepReader`] answers from
//! what it has been given so far.
//!
//! [`StepReader`]: super::StepReader

use alloc::boxed::Box;
use alloc::vec::Vec;

use simfirst_mo::{Diagnostic, Mo, NoMemory, Object, ReadErrorKind, Reader, Room, message};

use super::files::EF_MCS_CONFIG;
use crate::file::{Fcp, Path, Structure};
use crate::tlv::Tag;
use crate::{Error, Terminal, Transport};

/// The files of fixed size.
pub(crate) trait Source {
    /// Whether the card has this file or application.
    fn has(&mut self, path: &Path) -> Result<bool, Error>;

    /// All of a file, whatever its structure. One that is not there is [`Error::Missing`].
    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, Error>;

    /// All of a file that must have records, or must not; `None` if it is not there.
    fn read_as(&mut self, path: &Path, has_records: bool) -> Result<Option<Content>, Error>;
}

/// Those, and EF_MCS_CONFIG.
pub(super) trait ObjectSource: Source {
    fn room(&self) -> Room;

    /// The tags that the file has.
    fn stored_tags(&mut self) -> Result<Vec<Tag>, Error>;

    /// What is under an MO's tag; `None` if it is missing or blank.
    fn objects(&mut self, mo: Mo, tag: Tag) -> Result<Option<Objects>, Error>;
}

/// The files of fixed size with their FCPs, and raw objects, as a write needs them.
pub(crate) trait Files: Source {
    fn select(&mut self, path: &Path) -> Result<Option<Fcp>, Error>;
    fn read_object(&mut self, path: &Path, tag: Tag) -> Result<Option<Vec<u8>>, Error>;
}

/// A file's bytes, and the length of its records or else of the whole.
pub(crate) type Content = (Vec<u8>, usize);

#[derive(Default)]
pub(super) struct Objects {
    pub(super) objects: Vec<Object>,
    pub(super) diagnostics: Vec<Diagnostic>,
}

impl Objects {
    /// Reads the value of a tag; `None` if it is blank.
    pub(super) fn parse(
        mo: Mo,
        tag: Tag,
        bytes: &[u8],
        room: Room,
    ) -> Result<Option<Objects>, Error> {
        if bytes.iter().all(|&byte| byte == 0xFF) {
            return Ok(None);
        }
        let parsed = Reader::new().assume(Some(mo)).within(room).read_xml(bytes);
        let mut parsed = parsed.map_err(|problem| match problem.kind {
            ReadErrorKind::NoMemory => NoMemory.into(),
            _ => Error::Malformed { mo, problem: Box::new(problem) },
        })?;
        if let Some(other) = parsed.objects.iter().find(|object| object.mo() != mo) {
            let problem = message!("has {} under tag {tag}, which is for {mo}", other.mo());
            return Err(Error::file(&EF_MCS_CONFIG.path, problem));
        }
        for diagnostic in &mut parsed.diagnostics {
            room.check(0)?;
            diagnostic.origin = Some(alloc::format!("card tag {tag}"));
        }
        Ok(Some(Objects { objects: parsed.objects, diagnostics: parsed.diagnostics }))
    }
}

impl<T: Transport> Source for Terminal<T> {
    fn has(&mut self, path: &Path) -> Result<bool, Error> {
        Ok(self.select(path)?.is_some())
    }

    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, Error> {
        Terminal::read_file(self, path)
    }

    fn read_as(&mut self, path: &Path, has_records: bool) -> Result<Option<Content>, Error> {
        read_by_fcp(self, path, has_records)
    }
}

impl<T: Transport> ObjectSource for Terminal<T> {
    fn room(&self) -> Room {
        self.room
    }

    fn stored_tags(&mut self) -> Result<Vec<Tag>, Error> {
        self.tags(&EF_MCS_CONFIG.path)
    }

    fn objects(&mut self, mo: Mo, tag: Tag) -> Result<Option<Objects>, Error> {
        let bytes = self.read_object(&EF_MCS_CONFIG.path, tag)?.unwrap_or_default();
        Objects::parse(mo, tag, &bytes, self.room)
    }
}

impl<T: Transport> Files for Terminal<T> {
    fn select(&mut self, path: &Path) -> Result<Option<Fcp>, Error> {
        Terminal::select(self, path)
    }

    fn read_object(&mut self, path: &Path, tag: Tag) -> Result<Option<Vec<u8>>, Error> {
        Terminal::read_object(self, path, tag)
    }
}

/// [`Source::read_as`], for a card that has FCPs to show.
pub(super) fn read_by_fcp(
    card: &mut impl Files,
    path: &Path,
    has_records: bool,
) -> Result<Option<Content>, Error> {
    let Some(fcp) = card.select(path)? else { return Ok(None) };
    let len = match (fcp.structure(), has_records) {
        (Structure::LinearFixed { len, .. }, true) => Some(len.into()),
        (Structure::Transparent, false) => None,
        (other, _) => {
            let problem = message!("is {other} on this card, which is not as the standard has it");
            return Err(Error::file(path, problem));
        }
    };
    let bytes = card.read_file(path)?;
    let len = len.unwrap_or(bytes.len()).max(1);
    Ok(Some((bytes, len)))
}
