//! Service tables: which of a card's files mean anything.

use alloc::vec;
use alloc::vec::Vec;

/// EF_UST and its like (TS 31.102 4.2.8): one bit for each service, from b1 of the first byte.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ServiceTable(Vec<u8>);

impl ServiceTable {
    /// The table with these bytes.
    pub fn new(bytes: Vec<u8>) -> ServiceTable {
        ServiceTable(bytes)
    }

    pub(crate) fn with(len: usize, services: &[u16]) -> ServiceTable {
        let mut table = ServiceTable(vec![0; len]);
        services.iter().for_each(|&service| _ = table.set(service, true));
        table
    }

    /// The bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Whether a service is available. One beyond the end of the table is not.
    pub fn has(&self, service: u16) -> bool {
        is_on(&self.0, service)
    }

    /// Switches one service, and says whether the table is long enough to have it.
    #[must_use]
    pub fn set(&mut self, service: u16, is_available: bool) -> bool {
        let place = bit(service).and_then(|(byte, mask)| Some((self.0.get_mut(byte)?, mask)));
        place
            .map(|(bits, mask)| *bits = if is_available { *bits | mask } else { *bits & !mask })
            .is_some()
    }
}

/// Whether a table with these bytes has a service.
pub(crate) fn is_on(table: &[u8], service: u16) -> bool {
    bit(service).is_some_and(|(byte, mask)| table.get(byte).is_some_and(|bits| bits & mask != 0))
}

fn bit(service: u16) -> Option<(usize, u8)> {
    service.checked_sub(1).map(|index| (usize::from(index / 8), 1 << (index % 8)))
}

/// EF_MST: a coding byte, then a [`ServiceTable`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct McsServiceTable {
    /// Service n stands for tag 7F + n of EF_MCS_CONFIG.
    pub services: ServiceTable,
}

impl McsServiceTable {
    /// The reserved coding that we put in byte 1 while live objects are being replaced. A card has
    /// no transactions, so this is what tells a reader that a write was cut off.
    const BEING_WRITTEN: u8 = 0xFE;

    /// The content of the file with that mark.
    pub(crate) fn marked(bytes: &[u8]) -> Vec<u8> {
        [McsServiceTable::BEING_WRITTEN].into_iter().chain(bytes.iter().copied().skip(1)).collect()
    }

    /// TS 31.102 4.6.4.1. Byte 1 is the coding, so a blank file (all FF) must not read as "every
    /// service on".
    pub fn parse(bytes: &[u8]) -> Result<McsServiceTable, ServiceTableError> {
        match *bytes {
            [] | [_] => Err(ServiceTableError::TooShort),
            [0x00, ref services @ ..] => {
                Ok(McsServiceTable { services: ServiceTable(services.to_vec()) })
            }
            _ if bytes.iter().all(|&byte| byte == 0xFF) => Err(ServiceTableError::Blank),
            [McsServiceTable::BEING_WRITTEN, ..] => Err(ServiceTableError::Interrupted),
            [coding, ..] => Err(ServiceTableError::ReservedCoding(coding)),
        }
    }

    /// The file's content, with the coding for XML.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&[0x00], self.services.as_bytes()].concat()
    }
}

/// An EF_MST that announces nothing. It prints as the end of a sentence about the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ServiceTableError {
    /// It lacks its second byte.
    #[error("has less than its two mandatory bytes")]
    TooShort,
    /// It is all FF.
    #[error("is blank")]
    Blank,
    /// It has our mark for a write that has begun and not ended.
    #[error("is marked as being written")]
    Interrupted,
    /// The objects are in a coding other than XML.
    #[error("names the reserved coding {0:02X}")]
    ReservedCoding(u8),
}
