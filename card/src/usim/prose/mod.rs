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
use crate::file::{Path, Structure};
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

/// The structure and size of each file but EF_PST on a simulated card, with room for `object`.
pub(crate) fn sizes(object: Option<&Object>) -> impl Iterator<Item = (Path, Structure, usize)> {
    let needed = object
        .and_then(|object| encode::encode(object, Defaults::Written).ok())
        .map_or(Vec::new(), |encoded| encoded.files);
    FILES.iter().enumerate().map(move |(index, file)| {
        let pieces = needed.get(index).and_then(Option::as_deref).unwrap_or_default();
        let lengths = pieces.iter().map(Vec::len);
        match file.records {
            0 => (file.spec.path, Structure::Transparent, file.size.max(lengths.sum()).min(0x7FFF)),
            count => {
                let (len, count) = (
                    lengths.fold(file.size, usize::max).min(255) as u8,
                    pieces.len().clamp(count.into(), 254) as u8,
                );
                (file.spec.path, Structure::LinearFixed { len, count }, 0)
            }
        }
    })
}

/// A file's bytes, and the length of its records or else of the whole.
fn content<T: Transport>(
    terminal: &mut Terminal<T>,
    file: &File,
) -> Result<Option<(Vec<u8>, usize)>, Error> {
    let Some(fcp) = terminal.select(&file.spec.path)? else { return Ok(None) };
    let len = match (fcp.structure(), file.records) {
        (Structure::LinearFixed { len, .. }, 1..) => Some(len.into()),
        (Structure::Transparent, 0) => None,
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
