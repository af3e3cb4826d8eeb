//! The FCP for a file that we make ourselves (11.1.1.3).

use alloc::vec::Vec;

use super::FileError;
use crate::KeyRef;
use crate::apdu::Ins;
use crate::catalogue::files::{Condition, FileSpec};
use crate::file::rules::{
    ACTIVATE, CREATE_DF, CREATE_EF, DEACTIVATE, DELETE, DELETE_CHILD, READ, UPDATE,
};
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
    /// Who may update it. Activating, deactivating, resizing and deleting always take the ADM key.
    pub update: Condition,
    /// Whether several channels may select it at once.
    pub is_shareable: bool,
    /// Whether it can be used.
    pub is_activated: bool,
    /// The keys that a directory lists.
    pub(super) keys: Vec<KeyRef>,
    /// The security attributes with their tag, in place of `read` and `update`.
    pub(super) security: Option<Vec<u8>>,
    /// The free memory that a directory reports.
    pub(super) free_memory: Option<usize>,
}

const CONDITIONS: [Condition; 5] =
    [Condition::Always, Condition::Pin, Condition::Pin2, Condition::Adm, Condition::Never];

/// The one EF_ARR that all our files refer to. It has a record for each pair of conditions, with
/// the one for directories before the last.
const ARR: Fid = Fid(0x2F06);
const DIRECTORY_RECORD: usize = CONDITIONS.len() * CONDITIONS.len();
pub(super) const ARR_STRUCTURE: Structure =
    Structure::LinearFixed { len: 55, count: DIRECTORY_RECORD as u8 + 1 };

impl NewFile {
    /// A file that is read with the PIN and updated with the ADM key. One that has a constant in
    /// [`files`](crate::usim::files) gets the SFI and the conditions of its standard.
    pub fn new(path: Path, structure: Structure, size: usize) -> NewFile {
        let other =
            FileSpec { name: "", path, sfi: None, read: Condition::Pin, update: Condition::Adm };
        NewFile::standard(FileSpec::own(&path).unwrap_or(&other), structure, size)
    }

    /// A known file, with the SFI and the conditions of its standard.
    pub fn standard(file: &FileSpec, structure: Structure, size: usize) -> NewFile {
        NewFile {
            path: file.path,
            structure,
            size,
            sfi: file.sfi,
            read: file.read,
            update: file.update,
            is_shareable: true,
            is_activated: true,
            keys: [KeyRef::PIN, KeyRef::PIN2, KeyRef::ADM1].into(),
            security: None,
            free_memory: None,
        }
    }

    /// The FCP, with its objects in the order that the standard demands.
    pub fn fcp(&self) -> Result<Fcp, FileError> {
        let fid = self.path.fids().last().copied().or(self.path.aid().is_none().then_some(Fid::MF));
        let name = match (fid, self.path.aid()) {
            (Some(fid), _) => object(0x83, &fid.0.to_be_bytes()),
            (None, aid) => object(0x84, aid.as_ref().map_or(&[], |aid| aid.as_bytes())),
        };
        let body = [
            object(0x82, &self.structure.descriptor(self.is_shareable)),
            name,
            self.proprietary(),
            object(0x8A, &[if self.is_activated { 0x05 } else { 0x04 }]),
            self.security.clone().unwrap_or_else(|| self.reference_to_arr()),
            self.tail(),
        ];
        Fcp::parse(&object(0x62, &body.concat()))
            .map_err(|error| FileError { path: self.path, problem: alloc::format!("{error}") })
    }

    fn reference_to_arr(&self) -> Vec<u8> {
        let position =
            |condition| CONDITIONS.iter().position(|known| *known == condition).unwrap_or(0);
        let record = match (self.structure, self.read, self.update) {
            (Structure::Directory, ..) => DIRECTORY_RECORD,
            (_, Condition::Never, Condition::Never) => DIRECTORY_RECORD + 1,
            (_, read, update) => 1 + position(read) * CONDITIONS.len() + position(update),
        };
        let [high, low] = ARR.0.to_be_bytes();
        object(0x8B, &[high, low, record as u8])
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
            _ => match self.free_memory {
                Some(free) => object(0xA5, &object(0x83, &(free as u32).to_be_bytes())),
                None => Vec::new(),
            },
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
    let for_modes = |modes: u8, who| [object(0x80, &[modes]), security_condition(who)].concat();
    let for_command = |ins: Ins, who| [object(0x84, &[ins.0]), security_condition(who)].concat();
    let reads = CONDITIONS.map(|who| for_modes(READ, who));
    // The call meters are increased with the PIN, even where only PIN2 may reset them.
    let increaser = |who| if who == Condition::Pin2 { Condition::Pin } else { who };
    let updates = CONDITIONS
        .map(|who| [for_modes(UPDATE, who), for_command(Ins::INCREASE, increaser(who))].concat());
    let administration = [
        for_modes(DEACTIVATE | ACTIVATE | DELETE, Condition::Adm),
        for_command(Ins::RESIZE_FILE, Condition::Adm),
    ]
    .concat();

    let for_directories = for_modes(DELETE_CHILD | CREATE_EF | CREATE_DF, Condition::Adm);
    let mut records: Vec<[&[u8]; 3]> = Vec::new();
    for read in &reads {
        for update in &updates {
            records.push([read, update, &administration]);
        }
    }
    records.insert(DIRECTORY_RECORD - 1, [&for_directories, &administration, &[]]);

    let (len, _) = ARR_STRUCTURE.records().unwrap_or_default();
    let mut content = Vec::new();
    for rules in records {
        let end = content.len() + len;
        rules.iter().for_each(|rule| content.extend_from_slice(rule));
        content.resize(end, 0xFF);
    }
    content
}

fn security_condition(who: Condition) -> Vec<u8> {
    match who.key() {
        Some(key) => object(0xA4, &[0x83, 1, key.0, 0x95, 1, 0x08]),
        None if who == Condition::Always => object(0x90, &[]),
        None => object(0x97, &[]),
    }
}
