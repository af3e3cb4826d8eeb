//! Planning changes to DF_MCS.
//!
//! The steps are ordered so that a reader sees the old configuration, the new one, or a mark that
//! says neither, wherever they are cut off. One update of EF_MST is the moment of change: bits are
//! cleared before their objects go and set after they have come. To replace an object that is
//! announced, EF_MST is marked first and unmarked last.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use simfirst_mo::Mo;

use super::backup::Part;
use super::files::{EF_MCS_CONFIG, EF_MST, EF_UST, UST_MCS};
use super::{McsServiceTable, Plan, ServiceTable, ServiceTableError, mcs};
use crate::tlv::{self, Tag};
use crate::{Error, Terminal, Transport};

struct Change {
    mo: Mo,
    service: u16,
    tag: Tag,
    old: Option<Vec<u8>>,
    new: Option<Vec<u8>>,
}

/// Adds the steps that put objects under their tags, or that delete them if they are `None`.
pub(super) fn plan<T: Transport>(
    terminal: &mut Terminal<T>,
    objects: Vec<(Mo, Option<Vec<u8>>)>,
    plan: &mut Plan,
) -> Result<(), Error> {
    let mut mst = terminal.read_file(&EF_MST.path)?;
    let was_on = services(&mst, &objects)?;
    let mut changes = read_changes(terminal, objects)?;
    keep_all(terminal, &mst, &changes, plan)?;
    let is_writing = changes.iter().any(|change| change.new.is_some());

    let mut table = McsServiceTable { services: was_on.clone() };
    let mut switched = Vec::new();
    for Change { mo, service, new, .. } in
        changes.iter().filter(|change| was_on.has(change.service) != change.new.is_some())
    {
        if !table.services.set(*service, new.is_some()) {
            return Err(Error::file(
                &EF_MST.path,
                format!("is too short for service {service}, which announces {mo}"),
            ));
        }
        switched.push(service.to_string());
    }

    changes.retain(|change| change.old != change.new);
    // Those that shrink go first, to make room for those that grow.
    changes.sort_by_key(|change| change.size(&change.new) > change.size(&change.old));
    if is_writing && changes.iter().any(|change| was_on.has(change.service)) {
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
    changes.into_iter().for_each(|change| plan.change_object(change.tag, change.old, change.new));
    if is_writing {
        plan.change_file(EF_MST.path, mst, table.to_bytes(), summary);
        if !mcs::is_announced(terminal)? {
            plan.switch(terminal, EF_UST.path, UST_MCS, true)?;
        }
    }
    Ok(())
}

/// The backup gets the objects that stay too. A restore then gives a whole configuration, whatever
/// was written or cut off in between.
fn keep_all<T: Transport>(
    terminal: &mut Terminal<T>,
    mst: &[u8],
    changes: &[Change],
    plan: &mut Plan,
) -> Result<(), Error> {
    plan.keep(Part::File(EF_MST.path, mst.into()));
    for tag in Mo::ALL.iter().copied().filter_map(mcs::tag) {
        let content = match changes.iter().find(|change| change.tag == tag) {
            Some(change) => change.old.clone(),
            None => terminal.read_object(&EF_MCS_CONFIG.path, tag)?,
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
fn read_changes<T: Transport>(
    terminal: &mut Terminal<T>,
    objects: Vec<(Mo, Option<Vec<u8>>)>,
) -> Result<Vec<Change>, Error> {
    let fcp = terminal
        .select(&EF_MCS_CONFIG.path)?
        .ok_or_else(|| Error::Missing(EF_MCS_CONFIG.name.into()))?;
    let mut changes: Vec<Change> = Vec::new();
    for (mo, new) in objects {
        let place = mcs::service(mo)
            .zip(mcs::tag(mo))
            .filter(|_| changes.iter().all(|change| change.mo != mo));
        let (service, tag) = place
            .ok_or_else(|| Error::file(&EF_MCS_CONFIG.path, format!("has no free tag for {mo}")))?;
        if new.as_ref().is_some_and(|new| new.len() > tlv::MAX_LENGTH) {
            return Err(Error::TooLarge(mo));
        }
        changes.push(Change {
            mo,
            service,
            tag,
            old: terminal.read_object(&EF_MCS_CONFIG.path, tag)?,
            new,
        });
    }

    let needed = changes.iter().map(|change| change.size(&change.new)).sum();
    let freed = changes.iter().map(|change| change.size(&change.old)).sum();
    match (fcp.room().map(|room| room.saturating_add(freed)), &changes[..]) {
        (Some(room), [only]) if room < needed => {
            Err(Error::NoRoom { what: format!("the {} needs", only.mo.title()), needed, room })
        }
        (Some(room), all) if room < needed => {
            Err(Error::NoRoom { what: format!("the {} objects need", all.len()), needed, room })
        }
        _ => Ok(changes),
    }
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

impl Change {
    fn size(&self, value: &Option<Vec<u8>>) -> usize {
        value.as_ref().map_or(0, |value| tlv::encoded_len(self.tag, value.len()))
    }
}
