//! Reading DF_MCS (TS 31.102 4.6.4 and 5.12).

use alloc::vec::Vec;

use simfirst_mo::{Code, Mo, message};

use super::files::{self, EF_IST, EF_MCS_CONFIG, EF_MST, EF_UST, IST_MCS, UST_MCS};
use super::source::{ObjectSource, Source};
use super::{McsServiceTable, OnError, Reading, ServiceTable, ServiceTableError};
pub(super) use crate::catalogue::tags::{mo, service, tag};
use crate::tlv::Tag;
use crate::wire::transport::TransportErrorKind;
use crate::{Error, Terminal, Transport};

/// The bytes that the card holds under an MO's tag, whatever its tables say.
pub fn read_bytes<T: Transport>(
    terminal: &mut Terminal<T>,
    mo: Mo,
) -> Result<Option<Vec<u8>>, Error> {
    tag(mo).map_or(Ok(None), |tag| terminal.read_object(&EF_MCS_CONFIG.path, tag))
}

pub(super) fn read(
    card: &mut impl ObjectSource,
    ust: &ServiceTable,
    mos: &[Mo],
    on_error: OnError,
    reading: &mut Reading,
) -> Result<(), Error> {
    let wanted: Vec<_> = Mo::ALL
        .iter()
        .filter(|mo| mos.contains(mo))
        .filter_map(|&mo| Some((mo, service(mo)?, tag(mo)?)))
        .collect();
    if wanted.is_empty() {
        return Ok(());
    }
    let Some(table) = read_tables(card, ust, reading)? else { return Ok(()) };
    let (on, off): (Vec<_>, Vec<_>) =
        wanted.into_iter().partition(|&(_, service, _)| table.services.has(service));
    if !card.has(&EF_MCS_CONFIG.path)? {
        if !on.is_empty() {
            reading.report(
                Code::CardInconsistent,
                None,
                "EF_MST announces objects, but there is no EF_MCS_CONFIG",
            );
        }
        return Ok(());
    }
    for (mo, _, tag) in on {
        card.room().check(0)?;
        match read_object(card, mo, tag, reading) {
            Err(error) if !error.ends_session() => reading.survive(Some(mo), error, on_error)?,
            result => result?,
        }
    }
    // The result does not depend on this, so a card that cannot list its tags has not failed.
    let present = match if off.is_empty() { Ok(Vec::new()) } else { card.stored_tags() } {
        Err(error @ Error::NoMemory(_)) => return Err(error),
        listed => listed.unwrap_or_default(),
    };
    for (mo, service, tag) in off.into_iter().filter(|(.., tag)| present.contains(tag)) {
        reading.report(
            Code::ServiceOff,
            Some(mo),
            message!("tag {tag} is ignored, because service {service} is off in EF_MST"),
        );
    }
    Ok(())
}

/// EF_MST, if the card announces DF_MCS and the table is one that we can follow.
fn read_tables(
    card: &mut impl ObjectSource,
    ust: &ServiceTable,
    reading: &mut Reading,
) -> Result<Option<McsServiceTable>, Error> {
    if !ust.has(UST_MCS) && !is_in_use_by_isim(card)? {
        let message = message!(
            "DF_MCS is not read, because neither USIM service {UST_MCS} nor ISIM service \
             {IST_MCS} is on"
        );
        reading.report(Code::ServiceOff, None, message);
        return Ok(None);
    }
    let Some(bytes) = optional(card.read_file(&EF_MST.path))? else {
        reading.report(
            Code::CardInconsistent,
            None,
            "the card announces DF_MCS, but there is no EF_MST",
        );
        return Ok(None);
    };
    match McsServiceTable::parse(&bytes) {
        Ok(table) => return Ok(Some(table)),
        Err(ServiceTableError::Interrupted) => return Err(Error::Interrupted),
        Err(error @ ServiceTableError::TooShort) => {
            return Err(Error::file(&EF_MST.path, message!("{error}")));
        }
        Err(error) => reading.report(
            Code::ServiceOff,
            None,
            message!("EF_MCS_CONFIG is ignored, because EF_MST {error}"),
        ),
    }
    Ok(None)
}

pub(super) fn is_announced(card: &mut impl Source) -> Result<bool, Error> {
    Ok(ServiceTable::new(read_ust(card)?.unwrap_or_default()).has(UST_MCS)
        || is_announced_by_isim(card)?)
}

/// An ISIM that a modem cannot reach does not matter if DF_MCS has nothing to announce.
fn is_in_use_by_isim(card: &mut impl ObjectSource) -> Result<bool, Error> {
    match is_announced_by_isim(card) {
        Err(error) if error.is_transport(TransportErrorKind::Unsupported) => {
            let mst = optional(card.read_file(&EF_MST.path))?;
            let is_unused = match mst.as_deref().map(McsServiceTable::parse) {
                None | Some(Err(ServiceTableError::Blank)) => true,
                Some(Ok(table)) => table.services.as_bytes().iter().all(|&bits| bits == 0),
                Some(Err(_)) => false,
            };
            if is_unused { Ok(false) } else { Err(error) }
        }
        result => result,
    }
}

fn is_announced_by_isim(card: &mut impl Source) -> Result<bool, Error> {
    Ok(ServiceTable::new(optional(card.read_file(&EF_IST.path))?.unwrap_or_default()).has(IST_MCS))
}

/// EF_UST; `None` if the card has no USIM. A USIM without the file is broken, not empty.
pub(super) fn read_ust(card: &mut impl Source) -> Result<Option<Vec<u8>>, Error> {
    match card.read_file(&EF_UST.path) {
        Err(Error::Missing(_)) if !card.has(&files::ADF_USIM.path)? => Ok(None),
        result => result.map(Some),
    }
}

fn read_object(
    card: &mut impl ObjectSource,
    mo: Mo,
    tag: Tag,
    reading: &mut Reading,
) -> Result<(), Error> {
    match card.objects(mo, tag)? {
        Some(found) => reading.add(found, card.room())?,
        None => reading.report(
            Code::CardInconsistent,
            Some(mo),
            message!("EF_MST announces it, but tag {tag} is missing or empty"),
        ),
    }
    Ok(())
}

/// Takes a missing file for an answer.
pub(super) fn optional<R>(result: Result<R, Error>) -> Result<Option<R>, Error> {
    match result {
        Err(Error::Missing(_)) => Ok(None),
        result => result.map(Some),
    }
}
