//! Planning changes to DF_MCS.
//!
//! The steps are ordered so that a reader sees the old configuration, the new one, or a mark that
//! says neither, wherever they are cut off. One update of EF_MST is the moment of change: bits are
//! cleared before their objects go and set after they have come. To replace an object that is
//! announced, EF_MST is marked first and unmarked last.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use simfirst_mo::{Mo, Reader};

use super::backup::Part;
use super::files::{EF_MCS_CONFIG, EF_MST, EF_UST, UST_MCS};
use super::object_change::{self, ObjectChange};
use super::source::Files;
use super::{McsServiceTable, Plan, ServiceTable, ServiceTableError, mcs};
use crate::wire::transport::TransportErrorKind;
use crate::{Error, tlv};

/// Adds the steps that put objects under their tags, or that delete them if they are `None`.
pub(super) fn plan(
    card: &mut impl Files,
    objects: Vec<(Mo, Option<Vec<u8>>)>,
    plan: &mut Plan,
) -> Result<(), Error> {
    let mut mst = card.read_file(&EF_MST.path)?;
    let was_on = services(&mst, &objects)?;
    let wanted: Vec<_> = objects
        .iter()
        .filter_map(|(mo, new)| Some((*mo, mcs::service(*mo)?, new.is_some())))
        .collect();
    let mos: Vec<Mo> = objects.iter().map(|(mo, _)| *mo).collect();
    let changes = read_changes(card, objects)?;
    mos.into_iter().zip(&changes).for_each(|(mo, change)| note_dropped(mo, change, plan));
    keep_all(card, &mst, &changes, plan)?;
    let is_writing = changes.iter().any(|change| change.new.is_some());

    let mut table = McsServiceTable { services: was_on.clone() };
    let mut switched = Vec::new();
    for (mo, service, is_on) in
        wanted.into_iter().filter(|&(_, service, is_on)| was_on.has(service) != is_on)
    {
        if !table.services.set(service, is_on) {
            return Err(Error::file(
                &EF_MST.path,
                format!("is too short for service {service}, which announces {mo}"),
            ));
        }
        switched.push(service.to_string());
    }

    let is_seen = changes.iter().any(|change| change.is_seen(&was_on));
    let loses_file = plan.will_reshape(&EF_MCS_CONFIG.path) && mst[0] != 0xFF;
    if is_writing && (is_seen || loses_file) {
        let marked = McsServiceTable::marked(&mst);
        plan.change_file(
            EF_MST.path,
            core::mem::replace(&mut mst, marked.clone()),
            marked,
            "mark as being written".into(),
        );
    }
    let summary = summary(mst[0], is_writing, &switched);
    if !is_writing && mst[0] != 0xFF {
        plan.change_file(EF_MST.path, mst.clone(), table.to_bytes(), summary.clone());
    }
    plan.reshape_now(&EF_MCS_CONFIG.path);
    object_change::plan(changes, plan);
    if is_writing {
        plan.change_file(EF_MST.path, mst, table.to_bytes(), summary);
        let is_announced = match mcs::is_announced(card) {
            // If a modem cannot reach the ISIM, the USIM must do the announcing.
            Err(error) if error.is_transport(TransportErrorKind::Unsupported) => false,
            result => result?,
        };
        if !is_announced {
            plan.switch(card, EF_UST.path, UST_MCS, true)?;
        }
    }
    Ok(())
}

fn note_dropped(mo: Mo, change: &ObjectChange, plan: &mut Plan) {
    let objects = |bytes: &[u8]| {
        let parsed = Reader::new().assume(Some(mo)).read_xml(bytes);
        parsed.map(|parsed| parsed.objects).unwrap_or_default()
    };
    if let (Some(old), Some(new)) = (&change.old, &change.new)
        && old != new
    {
        plan.note_dropped(mo, &objects(old), &objects(new));
    }
}

/// The backup gets the objects that stay too. A restore then gives a whole configuration, whatever
/// was written or cut off in between.
fn keep_all(
    card: &mut impl Files,
    mst: &[u8],
    changes: &[ObjectChange],
    plan: &mut Plan,
) -> Result<(), Error> {
    plan.keep(Part::File(EF_MST.path, mst.into()));
    for tag in Mo::ALL.iter().copied().filter_map(mcs::tag) {
        let content = match changes.iter().find(|change| change.tag == tag) {
            Some(change) => change.old.clone(),
            None => card.read_object(&EF_MCS_CONFIG.path, tag)?,
        };
        plan.keep(Part::Object(EF_MCS_CONFIG.path, tag, content));
    }
    Ok(())
}

/// The services that are on, in a table that may be written to.
fn services(mst: &[u8], objects: &[(Mo, Option<Vec<u8>>)]) -> Result<ServiceTable, Error> {
    match McsServiceTable::parse(mst) {
        Ok(table) => Ok(table.services),
        Err(ServiceTableError::Blank) => Ok(ServiceTable::new(vec![0; mst.len() - 1])),
        // The mark may go only when every object that is in doubt is written or deleted.
        Err(ServiceTableError::Interrupted) => {
            let table = ServiceTable::new(mst[1..].to_vec());
            let mut announced = Mo::ALL
                .iter()
                .filter(|&&mo| mcs::service(mo).is_some_and(|service| table.has(service)));
            let is_covered = announced.all(|mo| objects.iter().any(|(changed, _)| changed == mo));
            if is_covered { Ok(table) } else { Err(Error::Interrupted) }
        }
        Err(error) => Err(Error::file(&EF_MST.path, error.to_string())),
    }
}

/// Reads what is to be replaced, and checks that the new objects fit in its place.
fn read_changes(
    card: &mut impl Files,
    objects: Vec<(Mo, Option<Vec<u8>>)>,
) -> Result<Vec<ObjectChange>, Error> {
    let fcp = card
        .select(&EF_MCS_CONFIG.path)?
        .ok_or_else(|| Error::Missing(EF_MCS_CONFIG.name.into()))?;
    let what = match &objects[..] {
        [(only, _)] => format!("the {} needs", only.title()),
        all => format!("the {} objects need", all.len()),
    };
    let mut changes: Vec<ObjectChange> = Vec::new();
    for (mo, new) in objects {
        let tag = mcs::tag(mo).filter(|&tag| changes.iter().all(|change| change.tag != tag));
        let tag = tag
            .ok_or_else(|| Error::file(&EF_MCS_CONFIG.path, format!("has no free tag for {mo}")))?;
        if new.as_ref().is_some_and(|new| new.len() > tlv::MAX_LENGTH) {
            return Err(Error::TooLarge(mo));
        }
        changes.push(ObjectChange { tag, old: card.read_object(&EF_MCS_CONFIG.path, tag)?, new });
    }
    object_change::check_room(&fcp, &changes, what).map(|()| changes)
}

fn summary(coding: u8, is_writing: bool, switched: &[String]) -> String {
    let services = format!(
        "switch {} service{} {}",
        if is_writing { "on" } else { "off" },
        if switched.len() == 1 { "" } else { "s" },
        switched.join(", ")
    );
    match coding {
        0x00 => services,
        0xFF => format!("initialise the blank file, and {services}"),
        _ if switched.is_empty() => "remove the mark".into(),
        _ => format!("remove the mark, and {services}"),
    }
}
