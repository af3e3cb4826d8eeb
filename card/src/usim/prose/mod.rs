//! DF_ProSe (TS 31.102 4.4.8 and 5.9), whose binary files are together one `prose-public-safety`.

mod coding;
mod counters;
mod decode;
mod encode;
mod layout;
mod service_table;
mod write;

use alloc::vec::Vec;

use simfirst_mo::{Code, Mo, Object, message};

pub(super) use counters::keep_higher_counts;
pub use counters::{GroupCounter, GroupCounters};
pub(super) use service_table::{marked, meaning};
pub(super) use write::{Change, allowing};

use super::files::{FileSpec, UST_PROSE};
use super::grow::Need;
use super::source::{Content, ObjectSource, Objects, Source};
use super::{Reading, ServiceTable};
use crate::Error;
use crate::catalogue::files::STOCK;
use crate::file::{Path, Structure};
use crate::sim::Profile;
use decode::Decoder;
use encode::Defaults;
use layout::{FILES, File};

const MO: Mo = Mo::ProsePublicSafety;

/// Whether EF_AD allows pre-configured ProSe. Its third byte counts only in the modes with
/// specific facilities (4.2.18).
pub(super) fn is_allowed(ad: Option<&[u8]>) -> bool {
    matches!(ad, Some([0x01 | 0x81, _, facilities, ..]) if facilities & 0x04 != 0)
}

/// Whether ProSe is to be read.
pub(super) fn is_among(mos: &[Mo]) -> bool {
    MO.is_built_in() && mos.contains(&MO)
}

/// The files that the object is read from, once EF_PST has announced them.
pub(super) fn files() -> impl Iterator<Item = &'static FileSpec> {
    FILES.iter().map(|file| &file.spec)
}

/// Whether this is one of those, and the standard gives it records.
pub(super) fn has_records(path: &Path) -> bool {
    MO.is_built_in() && FILES.iter().any(|file| file.spec.path == *path && file.has_records())
}

pub(super) fn read(
    card: &mut impl ObjectSource,
    ust: &ServiceTable,
    reading: &mut Reading,
) -> Result<(), Error> {
    if !ust.has(UST_PROSE) {
        return Ok(());
    }
    let Some(pst) = service_table::read(card)? else {
        reading.report(
            Code::CardInconsistent,
            Some(MO),
            "the card announces DF_ProSe, but there is no EF_PST",
        );
        return Ok(());
    };
    let mut decoder = Decoder::new(card.room());
    for file in FILES.iter().filter(|file| pst.has(file.service)) {
        let name = file.spec.name;
        if let Some(other) = file.needs().filter(|&other| !pst.has(other)) {
            reading.report(
                Code::ServiceOff,
                Some(MO),
                message!("{name} is ignored, because service {other} is off in EF_PST"),
            );
            continue;
        }
        match content(card, file)? {
            Some((bytes, len)) => decoder.file(file, &bytes, len)?,
            None => reading.report(
                Code::CardInconsistent,
                Some(MO),
                message!("EF_PST announces {name}, but there is no such file"),
            ),
        }
    }
    let (object, diagnostics) = decoder.finish()?;
    let objects = Vec::from_iter((!object.root().children().is_empty()).then_some(object));
    Ok(reading.add(Objects { objects, diagnostics }, card.room())?)
}

impl Profile {
    /// Makes the files of DF_ProSe large enough for this object.
    pub fn make_room_for_prose(&mut self, object: &Object) {
        self.enlarged.clear();
        for (file, _, need) in needs_with(object, Defaults::Written).unwrap_or_default() {
            let usual = STOCK.iter().find(|stock| stock.spec.path == file.path);
            self.enlarged.extend(usual.map(|stock| stock.at_least(need.structure, need.size)));
        }
    }
}

/// What one file of DF_ProSe says; `None` for any other file.
#[cfg(feature = "std")]
pub(super) fn decode_file(
    path: &Path,
    bytes: &[u8],
    record_len: Option<usize>,
) -> Option<Result<(Object, Vec<simfirst_mo::Diagnostic>), Error>> {
    let file = FILES.iter().find(|file| file.spec.path == *path)?;
    if file.has_records() != record_len.is_some() {
        return Some(Err(Error::file(path, "does not have the structure of the standard")));
    }
    let mut decoder = Decoder::new(simfirst_mo::Room::UNLIMITED);
    let len = record_len.unwrap_or(bytes.len()).max(1);
    Some(decoder.file(file, bytes, len).and_then(|()| Ok(decoder.finish()?)))
}

/// Each file that an object goes into, with its service and the least that it must be.
pub(super) fn needs(object: &Object) -> Result<Vec<(FileSpec, u16, Need)>, Error> {
    needs_with(object, Defaults::LeftOut)
}

/// A need stops at the most that a file can have. What does not fit then is refused by the write.
fn needs_with(object: &Object, defaults: Defaults) -> Result<Vec<(FileSpec, u16, Need)>, Error> {
    let mut needs = Vec::new();
    for (file, pieces) in FILES.iter().zip(encode::encode(object, defaults)?.files) {
        let Some(pieces) = pieces else { continue };
        let lengths = pieces.iter().map(Vec::len);
        let need = if file.has_records() {
            let (len, count) = (lengths.fold(1, usize::max).min(255), pieces.len().clamp(1, 254));
            let structure = Structure::LinearFixed { len: len as u8, count: count as u8 };
            Need { structure, size: len * count }
        } else {
            Need { structure: Structure::Transparent, size: lengths.sum::<usize>().min(0x7FFF) }
        };
        needs.push((file.spec, file.service, need));
    }
    Ok(needs)
}

fn content(card: &mut impl Source, file: &File) -> Result<Option<Content>, Error> {
    card.read_as(&file.spec.path, file.has_records())
}

fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0xFF)
}
