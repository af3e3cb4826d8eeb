//! What a card held before a change, as the bytes of one file.

use alloc::string::ToString;
use alloc::vec::Vec;

use super::{Iccid, mcs};
use crate::file::{Fcp, Path};
use crate::tlv::Tag;
use crate::wire::container::{Container, FormatError, damaged, parse, push_field};
use crate::{Error, Terminal, Transport};

const BACKUP: Container = Container { magic: b"simfirst backup\n", version: 2, what: "backup" };

const ICCID: u8 = 1;
const PATH: u8 = 2;
const TAG: u8 = 3;
const CONTENT: u8 = 4;
// These are new in version 2.
const DESCRIBED: u8 = 5;
const FCP: u8 = 6;
const TRIAL: u8 = 7;

/// Many times the files and objects that hold configuration.
const MAX_PLACES: usize = 256;

/// The configuration that a card had before a [`Plan`](super::Plan) changed it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Backup {
    pub(super) iccid: Option<Iccid>,
    /// One for each place.
    pub(super) parts: Vec<Part>,
    /// How those files were laid out, so that one that has been deleted can be made again.
    pub(super) fcps: Vec<(Path, Fcp)>,
    /// Files that the card did not have, and that a write which was cut off may leave.
    pub(super) trials: Vec<Path>,
}

/// A place on a card, with what it holds. A file that is not there holds nothing.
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
    pub(super) fn empty(iccid: Option<Iccid>) -> Backup {
        Backup { iccid, parts: Vec::new(), fcps: Vec::new(), trials: Vec::new() }
    }

    pub(super) fn fcp(&self, path: &Path) -> Option<&Fcp> {
        self.fcps.iter().find(|(described, _)| described == path).map(|(_, fcp)| fcp)
    }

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
        for (path, fcp) in &self.fcps {
            push_field(&mut fields, DESCRIBED, path.to_string().as_bytes());
            push_field(&mut fields, FCP, fcp.as_bytes());
        }
        for path in &self.trials {
            push_field(&mut fields, TRIAL, path.to_string().as_bytes());
        }
        BACKUP.seal(&fields)
    }

    /// Reads such a file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Backup, FormatError> {
        let mut fields = BACKUP.open(bytes)?;
        let mut backup = Backup::empty(fields.take(ICCID).and_then(Iccid::from_bytes));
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
        while let Some(path) = fields.take(DESCRIBED) {
            backup.fcps.push((parse(path)?, Fcp::parse(fields.require(FCP)?).map_err(damaged)?));
        }
        while let Some(path) = fields.take(TRIAL) {
            backup.trials.push(parse(path)?);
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
            Part::File(path, _) => {
                Part::File(path, mcs::optional(terminal.read_file(&path))?.unwrap_or_default())
            }
            Part::Object(path, tag, _) => {
                Part::Object(path, tag, mcs::optional(terminal.read_object(&path, tag))?.flatten())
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
        assert!(Backup::from_bytes(&Backup { parts, ..Backup::empty(None) }.to_bytes()).is_err());
    }
}
