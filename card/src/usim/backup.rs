//! What a card held before a change, as the bytes of one file.

use alloc::string::ToString;
use alloc::vec::Vec;

use super::Iccid;
use crate::container::{Container, FormatError, damaged, parse, push_field};
use crate::file::Path;
use crate::tlv::Tag;
use crate::{Error, Terminal, Transport};

const BACKUP: Container = Container { magic: b"simfirst backup\n", version: 1, what: "backup" };

const ICCID: u8 = 1;
const PATH: u8 = 2;
const TAG: u8 = 3;
const CONTENT: u8 = 4;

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
            backup.parts.push(match fields.take(TAG) {
                Some(tag) => Part::Object(
                    parse(path)?,
                    Tag::read(tag).map_err(damaged)?.0,
                    fields.take(CONTENT).map(<[u8]>::to_vec),
                ),
                None => Part::File(parse(path)?, fields.require(CONTENT)?.to_vec()),
            });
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
