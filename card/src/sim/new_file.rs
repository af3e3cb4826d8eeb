//! The FCP for a file that we make ourselves (11.1.1.3).

use alloc::vec::Vec;

use super::FileError;
use crate::KeyRef;
use crate::catalogue::files::{Condition, FileSpec};
use crate::file::rules::{ACTIVATE, DEACTIVATE, READ, UPDATE};
use crate::file::{Fcp, Fid, Path, Sfi, Structure};
use crate::tlv::object;

/// What to say about a new file, to have its FCP made for
/// [`Card::put_file`](super::Card::put_file).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewFile {
    /// Where it is. For an ADF, the path has the whole AID.
    pub path: Path,
    /// What kind of file it is.
    pub structure: Structure,
    /// The size of a transparent file, or the capacity of a BER-TLV file.
    pub size: usize,
    /// Its short identifier.
    pub sfi: Option<Sfi>,
    /// Who may read it.
    pub read: Condition,
    /// Who may update it. Activating and deactivating always take the ADM key.
    pub update: Condition,
    /// Whether several channels may select it at once.
    pub is_shareable: bool,
    /// Whether it can be used.
    pub is_activated: bool,
    /// The keys that a directory lists.
    pub(super) keys: Vec<KeyRef>,
}

const CONDITIONS: [Condition; 5] =
    [Condition::Always, Condition::Pin, Condition::Pin2, Condition::Adm, Condition::Never];

/// The one EF_ARR that all our files refer to. It has a record for each pair of conditions.
const ARR: Fid = Fid(0x2F06);
pub(super) const ARR_STRUCTURE: Structure =
    Structure::LinearFixed { len: 33, count: (CONDITIONS.len() * CONDITIONS.len()) as u8 };

impl NewFile {
    /// A file that is read with the PIN and updated with the ADM key. A known file has the SFI
    /// and the conditions of its standard.
    pub fn new(path: Path, structure: Structure, size: usize) -> NewFile {
        let known = FileSpec::at(&path);
        NewFile {
            path,
            structure,
            size,
            sfi: known.and_then(|file| file.sfi),
            read: known.map_or(Condition::Pin, |file| file.read),
            update: known.map_or(Condition::Adm, |file| file.update),
            is_shareable: true,
            is_activated: true,
            keys: [KeyRef::PIN, KeyRef::PIN2, KeyRef::ADM1].into(),
        }
    }

    /// The FCP, with its objects in the order that the standard demands.
    pub fn fcp(&self) -> Result<Fcp, FileError> {
        let fid = self.path.fids().last().copied().or(self.path.aid().is_none().then_some(Fid::MF));
        let name = match (fid, self.path.aid()) {
            (Some(fid), _) => object(0x83, &fid.0.to_be_bytes()),
            (None, aid) => object(0x84, aid.as_ref().map_or(&[], |aid| aid.as_bytes())),
        };
        let position =
            |condition| CONDITIONS.iter().position(|known| *known == condition).unwrap_or(0);
        let record = 1 + position(self.read) * CONDITIONS.len() + position(self.update);
        let [arr_high, arr_low] = ARR.0.to_be_bytes();
        let body = [
            object(0x82, &self.structure.descriptor(self.is_shareable)),
            name,
            self.proprietary(),
            object(0x8A, &[if self.is_activated { 0x05 } else { 0x04 }]),
            object(0x8B, &[arr_high, arr_low, record as u8]),
            self.tail(),
        ];
        Fcp::parse(&object(0x62, &body.concat()))
            .map_err(|error| FileError { path: self.path, problem: alloc::format!("{error}") })
    }

    /// 11.1.1.4.6.
    fn proprietary(&self) -> Vec<u8> {
        let size = |tag| object(tag, &self.number(self.size));
        match self.structure {
            // The clock may stop, and all three supply voltage classes work.
            Structure::Directory if self.path == Path::MF => object(0xA5, &object(0x80, &[0x71])),
            Structure::BerTlv => {
                object(0xA5, &[size(0x83), object(0x84, &[0x01]), size(0x85), size(0x86)].concat())
            }
            _ => Vec::new(),
        }
    }

    fn tail(&self) -> Vec<u8> {
        let size = match (self.structure, self.structure.records()) {
            (Structure::Directory, _) => return self.pin_status(),
            (Structure::BerTlv, _) => 0,
            (_, Some((len, count))) => len * count,
            _ => self.size,
        };
        [
            object(0x80, &self.number(size)),
            object(0x88, self.sfi.map(|sfi| sfi.value() << 3).as_slice()),
        ]
        .concat()
    }

    /// 9.5.2. The card sets the bits. The universal PIN is used whenever the PIN is disabled.
    fn pin_status(&self) -> Vec<u8> {
        let mut template = object(0x90, &alloc::vec![0; self.keys.len().div_ceil(8)]);
        for &key in &self.keys {
            if key == KeyRef::UNIVERSAL_PIN {
                template.extend(object(0x95, &[0x08]));
            }
            template.extend(object(0x83, &[key.0]));
        }
        object(0xC6, &template)
    }

    /// At least two bytes, and as many as the file's size needs.
    fn number(&self, number: usize) -> Vec<u8> {
        let unused = ((self.size as u64).leading_zeros() / 8).min(6) as usize;
        (number as u64).to_be_bytes()[unused..].to_vec()
    }
}

/// The records of our EF_ARR, in the expanded format (9.2.6).
pub(super) fn arr_content() -> Vec<u8> {
    let rule = |modes: u8, condition: Condition| {
        let condition = match condition.key() {
            Some(key) => object(0xA4, &[object(0x83, &[key.0]), object(0x95, &[0x08])].concat()),
            None => object(if condition == Condition::Always { 0x90 } else { 0x97 }, &[]),
        };
        [object(0x80, &[modes]), condition].concat()
    };
    let (len, _) = ARR_STRUCTURE.records().unwrap_or_default();
    let [reads, updates] =
        [READ, UPDATE].map(|mode| CONDITIONS.map(|condition| rule(mode, condition)));
    let administration = rule(DEACTIVATE | ACTIVATE, Condition::Adm);
    let mut content = Vec::new();
    for (read, update) in
        reads.iter().flat_map(|read| updates.iter().map(move |update| (read, update)))
    {
        let end = content.len() + len;
        [read, update, &administration]
            .into_iter()
            .for_each(|rule| content.extend_from_slice(rule));
        content.resize(end, 0xFF);
    }
    content
}
