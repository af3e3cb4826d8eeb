//! The answers of TS 51.011, in which many modems report on a UICC, as those of TS 102 221.

use std::vec::Vec;

use crate::apdu::StatusWord;
use crate::file::Structure;
use crate::tlv::object;

/// TS 51.011 9.4. The two standards share no code with different meanings.
pub(super) fn status(status: StatusWord) -> StatusWord {
    match status.0 {
        0x9400 => StatusWord::NO_EF_SELECTED,
        0x9402 => StatusWord::RECORD_NOT_FOUND,
        0x9404 => StatusWord::FILE_NOT_FOUND,
        0x9408 => StatusWord::WRONG_STRUCTURE,
        0x9804 => StatusWord::ACCESS_DENIED,
        0x9810 => StatusWord::INVALIDATED,
        _ => status,
    }
}

/// A file as TS 51.011 9.2.1 describes it. That has no BER-TLV files, SFIs or key references.
pub(super) struct Description {
    fid: [u8; 2],
    size: [u8; 2],
    /// `None` for a code that the standard does not have.
    pub(super) structure: Option<Structure>,
    is_activated: bool,
}

impl Description {
    pub(super) fn parse(bytes: &[u8]) -> Option<Description> {
        let (&[_, _, size_high, size_low, fid_high, fid_low, kind], rest) =
            bytes.split_first_chunk()?;
        let (fid, size) = ([fid_high, fid_low], [size_high, size_low]);
        if matches!(kind, 0x01 | 0x02) {
            let structure = Some(Structure::Directory);
            return Some(Description { fid, size, structure, is_activated: true });
        }
        let (0x04, &[_, _, _, _, status, _, code, ref len @ ..]) = (kind, rest) else {
            return None;
        };
        let records = len.first().filter(|&&len| len > 0).and_then(|&len| {
            Some((len, u8::try_from(u16::from_be_bytes(size) / u16::from(len)).ok()?))
        });
        let structure = match code {
            0x00 => Some(Structure::Transparent),
            0x01 => records.map(|(len, count)| Structure::LinearFixed { len, count }),
            0x03 => records.map(|(len, count)| Structure::Cyclic { len, count }),
            _ => None,
        };
        Some(Description { fid, size, structure, is_activated: status & 0x01 != 0 })
    }

    pub(super) fn to_fcp(&self, structure: Structure) -> Vec<u8> {
        let mut body = object(0x82, &structure.descriptor(true));
        body.extend(object(0x83, &self.fid));
        body.extend(object(0x8A, &[if self.is_activated { 0x05 } else { 0x04 }]));
        if structure != Structure::Directory {
            body.extend(object(0x80, &self.size));
            body.extend(object(0x88, &[]));
        }
        object(0x62, &body)
    }
}
