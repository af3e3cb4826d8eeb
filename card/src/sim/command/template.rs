//! The data of CREATE FILE and RESIZE FILE (TS 102 222 6.3.2.2 and 6.10.2.2): a partial FCP.

use alloc::vec::Vec;
use core::ops::Range;

use super::require;
use crate::apdu::{Command, StatusWord};
use crate::file::{Fid, Sfi, Structure};
use crate::tlv;

const WRONG: StatusWord = StatusWord::WRONG_DATA;

/// The objects inside tag 62.
pub(super) struct Template<'a>(&'a [u8]);

impl<'a> Template<'a> {
    pub(super) fn of(command: &Command<'a>) -> Result<Template<'a>, StatusWord> {
        require((command.p1, command.p2) == (0, 0), StatusWord::WRONG_PARAMETERS)?;
        require(!command.data.is_empty(), StatusWord::WRONG_LENGTH)?;
        let body = tlv::find(command.data, 0x62).ok_or(WRONG)?;
        require(tlv::objects(body).all(|object| object.is_ok()), WRONG)?;
        Ok(Template(body))
    }

    pub(super) fn fid(&self) -> Result<Fid, StatusWord> {
        let fid = self.get(0x83).and_then(Fid::from_slice);
        fid.filter(|fid| !matches!(fid.0, 0x3FFF | 0xFFFF)).ok_or(WRONG)
    }

    /// The structure of a new file, and the memory that it takes.
    pub(super) fn shape(&self) -> Result<(Structure, usize), StatusWord> {
        // A name would make it an application.
        require(self.get(0x84).is_none(), StatusWord::NOT_SUPPORTED)?;
        let structure = match *self.get(0x82).ok_or(WRONG)? {
            // The number of records follows from the size.
            [kind, coding, 0, len, ..] => {
                Structure::parse(&[kind, coding, 0, len, record_count(self.number(0x80)?, len)?])
            }
            ref other => Structure::parse(other),
        };
        match structure.ok_or(WRONG)? {
            Structure::Directory => Ok((Structure::Directory, 0)),
            structure => Ok((structure, self.new_size(structure)?)),
        }
    }

    /// A BER-TLV file may name a size that is reserved and a greatest one. We reserve it all.
    pub(super) fn new_size(&self, structure: Structure) -> Result<usize, StatusWord> {
        require(structure != Structure::Directory, StatusWord::WRONG_STRUCTURE)?;
        let greatest = self.proprietary(0x86).filter(|_| structure == Structure::BerTlv);
        Ok(self.number(0x80)?.max(greatest.map_or(Ok(0), number)?))
    }

    /// The security attributes, with their tag.
    pub(super) fn security(&self) -> Result<Vec<u8>, StatusWord> {
        let object = |tag| Some(tlv::object(tag, self.get(tag)?));
        [0x8B, 0x8C, 0xAB].into_iter().find_map(object).ok_or(WRONG)
    }

    pub(super) fn is_shareable(&self) -> bool {
        matches!(self.get(0x82), Some([kind, ..]) if kind & 0x40 != 0)
    }

    pub(super) fn is_activated(&self) -> bool {
        !matches!(self.get(0x8A), Some([0x04 | 0x06]))
    }

    /// `None` if the template does not say, and `Some(None)` if it asks for no SFI.
    pub(super) fn sfi(&self) -> Result<Option<Option<Sfi>>, StatusWord> {
        match self.get(0x88) {
            None => Ok(None),
            Some([]) => Ok(Some(None)),
            Some(&[bits]) if bits & 7 == 0 => Ok(Some(Some(Sfi::new(bits >> 3).ok_or(WRONG)?))),
            Some(_) => Err(WRONG),
        }
    }

    /// The bytes for a new part of a file. A pattern starts afresh in each record. Under C1 its
    /// last byte fills the rest, and under C2 all of it is repeated.
    pub(super) fn filling(
        &self,
        structure: Structure,
        part: Range<usize>,
    ) -> Result<Vec<u8>, StatusWord> {
        let (pattern, repeats) = match (self.proprietary(0xC1), self.proprietary(0xC2)) {
            _ if structure == Structure::BerTlv => return Ok(Vec::new()),
            (None, None) => (&[0xFF][..], false),
            (Some(pattern @ [_, ..]), None) => (pattern, false),
            (None, Some(pattern @ [_, ..])) => (pattern, true),
            _ => return Err(WRONG),
        };
        let byte = |index: usize| {
            let index = structure.records().map_or(index, |(len, _)| index % len);
            pattern[if repeats { index % pattern.len() } else { index.min(pattern.len() - 1) }]
        };
        Ok((0..part.len()).map(byte).collect())
    }

    fn number(&self, tag: u8) -> Result<usize, StatusWord> {
        number(self.get(tag).ok_or(WRONG)?)
    }

    fn proprietary(&self, tag: u8) -> Option<&'a [u8]> {
        tlv::find(self.get(0xA5)?, tag)
    }

    fn get(&self, tag: u8) -> Option<&'a [u8]> {
        tlv::find(self.0, tag)
    }
}

/// How many records of `len` bytes make a file of `size`.
pub(super) fn record_count(size: usize, len: u8) -> Result<u8, StatusWord> {
    require(len > 0 && size.is_multiple_of(len.into()), WRONG)?;
    let count = u8::try_from(size / usize::from(len)).ok();
    count.filter(|count| (1..=254).contains(count)).ok_or(WRONG)
}

fn number(bytes: &[u8]) -> Result<usize, StatusWord> {
    require((1..=4).contains(&bytes.len()), WRONG)?;
    Ok(tlv::number(bytes))
}
