//! EF_PST (TS 31.102 4.4.8.11), and the mark that we set in it during a write.

use alloc::vec::Vec;

use super::is_blank;
use super::layout::{COUNTER_FILE, FILES};
use crate::Error;
use crate::usim::files::EF_PST;
use crate::usim::source::Source;
use crate::usim::{ServiceTable, mcs};

/// The reserved service that we switch on while the files are being replaced.
pub(super) const BEING_WRITTEN: u16 = 16;

/// The last service that the standard defines.
const LAST_SERVICE: u16 = 11;

/// The services of a card that is not being written; `None` if it has no EF_PST.
pub(super) fn read(card: &mut impl Source) -> Result<Option<ServiceTable>, Error> {
    let Some(bytes) = mcs::optional(card.read_file(&EF_PST.path))? else { return Ok(None) };
    let services = meaning(card, &bytes)?;
    if services.has(BEING_WRITTEN) { Err(Error::Interrupted) } else { Ok(Some(services)) }
}

/// The services that these bytes of EF_PST switch on.
///
/// The table has no coding byte, so all FF is either every service or a file that was never
/// written. It is every service if any of their files is filled.
pub(crate) fn meaning(card: &mut impl Source, bytes: &[u8]) -> Result<ServiceTable, Error> {
    let table = ServiceTable::new(bytes.into());
    if !is_blank(bytes) {
        return Ok(table);
    }
    for file in FILES.iter().filter(|file| table.has(file.service)) {
        let content = mcs::optional(card.read_file(&file.spec.path))?.unwrap_or_default();
        if !is_blank(&content) && content.iter().any(|&byte| byte != 0x00) {
            let all: Vec<u16> = (1..=LAST_SERVICE).filter(|&service| table.has(service)).collect();
            return Ok(ServiceTable::with(bytes.len(), &all));
        }
    }
    Ok(ServiceTable::with(bytes.len(), &[]))
}

/// EF_PST with the mark. A table of one byte has no room for it, and in one that is all FF it
/// would not show. There the services go off instead, all but the counters'.
pub(crate) fn marked(pst: &[u8]) -> Vec<u8> {
    let mut marked = ServiceTable::new(pst.into());
    let has_room = marked.set(BEING_WRITTEN, true);
    if !has_room || is_blank(marked.as_bytes()) {
        let counters = marked.has(COUNTER_FILE.service).then_some(COUNTER_FILE.service);
        marked = ServiceTable::with(pst.len(), counters.as_slice());
        _ = marked.set(BEING_WRITTEN, true);
    }
    marked.as_bytes().into()
}
