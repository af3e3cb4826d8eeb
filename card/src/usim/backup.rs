//! What a card held before a change, as the bytes of one file.

use alloc::string::ToString;
use alloc::vec::Vec;

use super::Iccid;
use crate::file::Path;
use crate::tlv::Tag;
use crate::wire::container::{Container, FormatError, damaged, parse, push_field};
use crate::{Error, Terminal, Transport};

const BACKUP: Container = Container { magic: b"simfirst backup\n", version: 1, what: "backup" };

const ICCID: u8 = 1;
const PATH: u8 = 2;
const TAG: u8 = 3;
const CONTENT: u8 = 4;

/// Many times the files and objects that hold configuration.
const MAX_PLACES: usize = 256;

/// The configuration that a card had before a [`Plan`](super::Plan) changed it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Backup {
    pub(super) iccid: Option<Iccid>,
    /// One for each place.
    pub(super) parts: Vec<Part>,
}

/// A place on a card, with what it holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Part {
    File(Path, Vec<u8>),
    Object(Path, Tag, Option<Vec<u8>>),
}

/// What a file holds now, and what it held when the backup was made.
pub(crate) struct RestoredFile {
    pub(super) place: Path,
    pub(super) now: Vec<u8>,
    pub(super) then: Vec<u8>,
}

impl Backup {
    /// The card that it was taken from.
    pub fn iccid(&self) -> Option<Iccid> {
        self.iccid
    }

    /// The backup as a file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut fields = Vec::new();
        self.iccid.iter().for_each(|iccid| push_field(&mut fields, ICCID, iccid.as_bytes()));
        for part in &self.parts {
            push_field(&mut fields, PATH, part.path().to_string().as_bytes());
            match part {
                Part::File(_, content) => push_field(&mut fields, CONTENT, content),
                Part::Object(_, tag, value) => {
                    push_field(&mut fields, TAG, &tag.to_bytes());
                    value.iter().for_each(|value| push_field(&mut fields, CONTENT, value));
                }
            }
        }
        BACKUP.seal(&fields)
    }

    /// Reads such a file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Backup, FormatError> {
        let mut fields = BACKUP.open(bytes)?;
        let mut backup =
            Backup { iccid: fields.take(ICCID).and_then(Iccid::from_bytes), parts: Vec::new() };
        while let Some(path) = fields.take(PATH) {
            let part = match fields.take(TAG) {
                Some(tag) => Part::Object(
                    parse(path)?,
                    Tag::read(tag).map_err(damaged)?.0,
                    fields.take(CONTENT).map(<[u8]>::to_vec),
                ),
                None => Part::File(parse(path)?, fields.require(CONTENT)?.to_vec()),
            };
            if backup.parts.len() == MAX_PLACES
                || backup.parts.iter().any(|other| other.is_same_place(&part))
            {
                return Err(damaged("it names a place twice, or too many"));
            }
            backup.parts.push(part);
        }
        fields.finish().map(|()| backup)
    }
}

impl Part {
    pub(super) fn path(&self) -> &Path {
        let (Part::File(path, _) | Part::Object(path, ..)) = self;
        path
    }

    pub(super) fn is_same_place(&self, other: &Part) -> bool {
        let tag = |part: &Part| if let Part::Object(_, tag, _) = part { Some(*tag) } else { None };
        self.path() == other.path() && tag(self) == tag(other)
    }

    /// What the card holds in the same place now.
    pub(super) fn reread<T: Transport>(&self, terminal: &mut Terminal<T>) -> Result<Part, Error> {
        Ok(match *self {
            Part::File(path, _) => Part::File(path, terminal.read_file(&path)?),
            Part::Object(path, tag, _) => {
                Part::Object(path, tag, terminal.read_object(&path, tag)?)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::usim::files::EF_MST;

    #[test]
    fn a_backup_that_gives_one_place_two_contents_is_refused() {
        let parts = [0xFE, 0x00].map(|coding| Part::File(EF_MST.path, [coding, 1].into())).into();
        assert!(Backup::from_bytes(&Backup { iccid: None, parts }.to_bytes()).is_err());
    }
}
