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
pub(super) use service_table::marked;
pub(super) use write::{Change, allowing};

use super::files::UST_PROSE;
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
        let Ok(encoded) = encode::encode(object, Defaults::Written) else { return };
        for (file, pieces) in FILES.iter().zip(encoded.files) {
            let usual = STOCK.iter().find(|stock| stock.spec.path == file.spec.path);
            let (Some(&(mut stock)), Some(pieces)) = (usual, pieces) else { continue };
            let lengths = pieces.iter().map(Vec::len);
            if let Structure::LinearFixed { len, count } = &mut stock.structure {
                *len = lengths.fold(usize::from(*len), usize::max).min(255) as u8;
                *count = pieces.len().clamp(usize::from(*count), 254) as u8;
            } else {
                stock.size = lengths.sum::<usize>().clamp(stock.size, 0x7FFF);
            }
            self.enlarged.push(stock);
        }
    }
}

/// A file's bytes, and the length of its records or else of the whole.
fn content<T: Transport>(
    terminal: &mut Terminal<T>,
    file: &File,
) -> Result<Option<(Vec<u8>, usize)>, Error> {
    let Some(fcp) = terminal.select(&file.spec.path)? else { return Ok(None) };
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
    let bytes = terminal.read_file(&file.spec.path)?;
    let len = len.unwrap_or(bytes.len()).max(1);
    Ok(Some((bytes, len)))
}

fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0xFF)
}
