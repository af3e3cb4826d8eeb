//! A file that is on its way to a new card, from a profile or from a dump.

use crate::Error;
use crate::card::file::{self, Fcp};
use crate::card::sim::Card;
use crate::card::tlv::{self, Tag};
use crate::mo::hex;

/// A file to put on the card, and what to blame if that fails.
#[derive(Debug)]
pub(super) struct PlannedFile {
    pub(super) path: file::Path,
    pub(super) fcp: Fcp,
    pub(super) content: Vec<u8>,
    pub(super) origin: (String, Option<usize>),
}

impl PlannedFile {
    pub(super) fn put_on(&self, card: &mut Card) -> Result<(), Error> {
        let (name, line) = self.origin.clone();
        card.put_file(&self.path, self.fcp.clone(), &self.content).map_err(|error| Error::Recipe {
            name,
            line,
            problem: error.to_string(),
        })
    }
}

/// Records one after another, each padded with FF.
pub(super) fn join_records(records: &[Vec<u8>], len: usize) -> Result<Vec<u8>, String> {
    let mut content = Vec::new();
    for (record, number) in records.iter().zip(1..) {
        if record.len() > len {
            return Err(format!(
                "record {number} has {} bytes, but the file's have {len}",
                record.len()
            ));
        }
        content.extend(record);
        content.resize(number * len, 0xFF);
    }
    Ok(content)
}

pub(super) fn encode_object(tag: Tag, value: &[u8]) -> Result<Vec<u8>, String> {
    let fits = value.len() <= tlv::MAX_LENGTH;
    fits.then(|| tlv::encode(tag, value))
        .ok_or_else(|| format!("tag {tag} is past the limit of 16,777,215 bytes for a card object"))
}

pub(super) fn bytes(text: &str) -> Result<Vec<u8>, String> {
    hex::decode(text).ok_or_else(|| "expected whole bytes in hex".into())
}
