//! DF_ProSe (TS 31.102 4.4.8 and 5.9), whose binary files are together one `prose-public-safety`.

mod coding;
mod counters;
mod decode;
mod encode;
mod layout;
mod service_table;
mod write;

use alloc::format;
use alloc::vec::Vec;

use simfirst_mo::{Code, Mo, Object};

pub(super) use counters::keep_higher_counts;
pub use counters::{GroupCounter, GroupCounters};
pub(super) use service_table::{marked, meaning};
pub(super) use write::{Change, allowing};

use super::files::{FileSpec, UST_PROSE};
use super::grow::Need;
use super::preview::Files;
use super::{Reading, ServiceTable};
use crate::catalogue::files::STOCK;
use crate::file::Structure;
use crate::sim::Profile;
use crate::{Error, Terminal, Transport};
use decode::Decoder;
use encode::Defaults;
use layout::{FILES, File};

const MO: Mo = Mo::ProsePublicSafety;

/// Whether EF_AD allows pre-configured ProSe. Its third byte counts only in the modes with
/// specific facilities (4.2.18).
pub(super) fn is_allowed(ad: Option<&[u8]>) -> bool {
    matches!(ad, Some([0x01 | 0x81, _, facilities, ..]) if facilities & 0x04 != 0)
}

pub(super) fn read<T: Transport>(
    terminal: &mut Terminal<T>,
    ust: &ServiceTable,
    reading: &mut Reading,
) -> Result<(), Error> {
    if !ust.has(UST_PROSE) {
        return Ok(());
    }
    let Some(pst) = service_table::read(terminal)? else {
        reading.report(
            Code::CardInconsistent,
            Some(MO),
            "the card announces DF_ProSe, but there is no EF_PST",
        );
        return Ok(());
    };
    let mut decoder = Decoder::new();
    for file in FILES.iter().filter(|file| pst.has(file.service)) {
        let name = file.spec.name;
        if let Some(other) = file.needs().filter(|&other| !pst.has(other)) {
            reading.report(
                Code::ServiceOff,
                Some(MO),
                format!("{name} is ignored, because service {other} is off in EF_PST"),
            );
            continue;
        }
        match content(terminal, file)? {
            Some((bytes, len)) => decoder.file(file, &bytes, len)?,
            None => reading.report(
                Code::CardInconsistent,
                Some(MO),
                format!("EF_PST announces {name}, but there is no such file"),
            ),
        }
    }
    let (object, diagnostics) = decoder.finish();
    reading.objects.extend((!object.root().children().is_empty()).then_some(object));
    reading.diagnostics.extend(diagnostics);
    Ok(())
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
    path: &crate::file::Path,
    bytes: &[u8],
    record_len: Option<usize>,
) -> Option<Result<(Object, Vec<simfirst_mo::Diagnostic>), Error>> {
    let file = FILES.iter().find(|file| file.spec.path == *path)?;
    if file.has_records() != record_len.is_some() {
        return Some(Err(Error::file(path, "does not have the structure of the standard")));
    }
    let mut decoder = Decoder::new();
    let len = record_len.unwrap_or(bytes.len()).max(1);
    Some(decoder.file(file, bytes, len).map(|()| decoder.finish()))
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

/// A file's bytes, and the length of its records or else of the whole.
fn content(card: &mut impl Files, file: &File) -> Result<Option<(Vec<u8>, usize)>, Error> {
    let Some(fcp) = card.select(&file.spec.path)? else { return Ok(None) };
    let len = match (fcp.structure(), file.has_records()) {
        (Structure::LinearFixed { len, .. }, true) => Some(len.into()),
        (Structure::Transparent, false) => None,
        (other, _) => {
            return Err(Error::file(
                &file.spec.path,
                format!("is {other} on this card, which is not as the standard has it"),
            ));
        }
    };
    let bytes = card.read_file(&file.spec.path)?;
    let len = len.unwrap_or(bytes.len()).max(1);
    Ok(Some((bytes, len)))
}

fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0xFF)
}
