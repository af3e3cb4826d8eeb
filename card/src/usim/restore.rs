//! Planning the way back to what a backup holds, from whatever the card holds now.
//!
//! The steps are marked and ordered as those of a write are, so that a restore which is cut off
//! leaves a reader with one whole configuration or an error.

use alloc::vec::Vec;

use super::backup::{Backup, Part, RestoredFile};
use super::files::{EF_AD, EF_MCS_CONFIG, EF_MST, EF_PST, EF_UST, UST_MCS, UST_PROSE};
use super::object_change::{self, ObjectChange};
use super::preview::Preview;
use super::source::{Files, Source};
use super::{McsServiceTable, Plan, ServiceTable, grow, mcs, prose};
use crate::file::{Path, Structure};
use crate::terminal::Template;
use crate::{Error, Transport};

pub(super) fn plan<T: Transport>(
    card: &mut Preview<'_, T>,
    backup: &Backup,
    plan: &mut Plan,
) -> Result<(), Error> {
    restore_layout(card, backup, plan)?;
    let (mut files, mut objects) = (Vec::new(), Vec::new());
    for part in &backup.parts {
        match part.clone() {
            Part::File(place, then) => {
                let Some(mut file) = compare(card, backup, place, &then)? else { continue };
                plan.keep(Part::File(place, file.now.clone()));
                if place == EF_UST.path {
                    clear_unwritten_end(&mut file, then.len(), plan);
                }
                files.push(file);
            }
            Part::Object(path, tag, new) => {
                let old = match card.read_object(&path, tag) {
                    Err(Error::Missing(_)) if new.is_none() => None,
                    old => old?,
                };
                plan.keep(Part::Object(path, tag, old.clone()));
                objects.extend((old != new).then_some(ObjectChange { tag, old, new }));
            }
        }
    }
    plan.notes.extend(prose::keep_higher_counts(&mut files));
    let [ust, mst, pst, config] = [EF_UST, EF_MST, EF_PST, EF_MCS_CONFIG]
        .map(|table| files.extract_if(.., |file| file.place == table.path).next());
    // Of EF_UST only a family's own service goes back, and only with that family.
    let switch = |service: u16, table: &Option<RestoredFile>| {
        let ust = ust.as_ref().filter(|_| table.is_some())?;
        let [now, then] =
            [&ust.now, &ust.then].map(|bytes| ServiceTable::new(bytes.clone()).has(service));
        (now != then).then_some(then)
    };
    let (switch_mcs, switch_prose) = (switch(UST_MCS, &mst), switch(UST_PROSE, &pst));

    files.iter_mut().filter(|file| file.place == EF_AD.path).for_each(restore_only_the_veto);
    files.retain(|file| file.now != file.then);
    if objects.iter().any(ObjectChange::grows)
        && let Some(fcp) = card.select(&EF_MCS_CONFIG.path)?
    {
        object_change::check_room(&fcp, &objects, "the backup needs".into())?;
    }
    let reshapes_prose = plan.postponed.iter().any(|(path, _)| *path != EF_MCS_CONFIG.path);
    let changes_prose = |pst: &RestoredFile| {
        pst.now != pst.then || !files.is_empty() || switch_prose.is_some() || reshapes_prose
    };
    let pst = pst.filter(changes_prose).map(|pst| mark(plan, prose::marked(&pst.now), pst));
    if switch_prose == Some(true) {
        plan.switch(card, EF_UST.path, UST_PROSE, true)?;
    }
    if switch_mcs == Some(false) {
        plan.switch(card, EF_UST.path, UST_MCS, false)?;
    }
    restore_mcs(plan, mst, config, objects);
    if switch_mcs == Some(true) {
        plan.switch(card, EF_UST.path, UST_MCS, true)?;
    }
    backup.fcps.iter().for_each(|(path, _)| plan.reshape_now(path));
    files.into_iter().for_each(|file| put_back(plan, file));
    if switch_prose == Some(false) {
        plan.switch(card, EF_UST.path, UST_PROSE, false)?;
    }
    pst.into_iter().for_each(|pst| put_back(plan, pst));
    Ok(())
}

/// What a file holds, and what it must hold to be as in the backup, though it may have been made
/// larger since. `None` if the card lacked it then, and there is nothing in it to clear.
pub(super) fn compare(
    card: &mut impl Files,
    backup: &Backup,
    place: Path,
    content: &[u8],
) -> Result<Option<RestoredFile>, Error> {
    let structure = match card.select(&place)?.map(|fcp| fcp.structure()) {
        None | Some(Structure::BerTlv) if content.is_empty() => return Ok(None),
        None => return Err(Error::Missing(place.name())),
        Some(structure) => structure,
    };
    let now = card.read_file(&place)?;
    let other_size = || Error::file(&place, "has another size than in the backup");
    let old_records = backup.fcp(&place).and_then(|fcp| fcp.structure().records());
    let then: Vec<u8> = match (structure.records(), old_records) {
        (Some((len, _)), Some((old_len, _))) if len >= old_len => {
            let longer = |record: &[u8]| grow::lengthened(&place, record.into(), len);
            content.chunks(old_len).flat_map(longer).collect()
        }
        (Some(_), Some(_)) => return Err(other_size()),
        // A backup of version 1 does not say how long the records were.
        (Some(_), None) if ![0, now.len()].contains(&content.len()) => return Err(other_size()),
        _ => content.into(),
    };
    if then.len() > now.len() {
        return Err(other_size());
    }
    Ok(Some(RestoredFile { place, then: grow::lengthened(&place, then, now.len()), now }))
}

/// Removes what a trial left, and makes again each file that was deleted or replaced.
fn restore_layout<T: Transport>(
    card: &mut Preview<'_, T>,
    backup: &Backup,
    plan: &mut Plan,
) -> Result<(), Error> {
    for (index, trial) in backup.trials.iter().enumerate() {
        let is_repeated = backup.trials[..index].contains(trial);
        let Some(fcp) = card.select(trial)?.filter(|_| !is_repeated) else { continue };
        let content = mcs::optional(card.read_file(trial))?.unwrap_or_default();
        if content.iter().all(|&byte| byte == 0xFF) {
            plan.steps.push(card.deletion(*trial, &fcp, "delete what a trial left")?);
        }
    }
    for (path, then) in &backup.fcps {
        let kind = |structure| core::mem::discriminant::<Structure>(&structure);
        match card.select(path)? {
            None => card.create(*path, Template::like(path, then)?, plan)?,
            Some(now) if kind(now.structure()) != kind(then.structure()) => {
                card.replace(*path, &now, Template::like(path, then)?, plan)?;
            }
            Some(_) => {}
        }
    }
    Ok(())
}

/// A write that was cut off just after it resized EF_UST has left all the new services on.
fn clear_unwritten_end(ust: &mut RestoredFile, old_len: usize, plan: &mut Plan) {
    if ust.now[old_len..].iter().all(|&byte| byte == 0xFF) {
        let before = ust.now.clone();
        ust.now[old_len..].fill(0x00);
        plan.change_file(ust.place, before, ust.now.clone(), "clear its new end".into());
    }
}

/// EF_AD also has the length of the MNC, and other facilities.
fn restore_only_the_veto(ad: &mut RestoredFile) {
    let mut new = ad.now.clone();
    match [&ad.now, &ad.then].map(|bytes| prose::is_allowed(Some(bytes))) {
        [true, false] if prose::allowing(&ad.then).is_some_and(|ours| ours[..3] == new[..3]) => {
            new[..3].copy_from_slice(&ad.then[..3])
        }
        [true, false] => new[2] &= !0x04,
        [false, true] => new = prose::allowing(&new).unwrap_or(new),
        _ => {}
    }
    ad.then = new;
}

/// `config` is EF_MCS_CONFIG, if it was not a BER-TLV file.
fn restore_mcs(
    plan: &mut Plan,
    mut mst: Option<RestoredFile>,
    config: Option<RestoredFile>,
    objects: Vec<ObjectChange>,
) {
    let loses_file = plan.will_reshape(&EF_MCS_CONFIG.path);
    let changes_what_is_in_use = |mst: &mut RestoredFile| {
        McsServiceTable::parse(&mst.now).is_ok_and(|table| {
            loses_file || objects.iter().any(|object| object.is_seen(&table.services))
        })
    };
    if let Some(table) = mst.take_if(changes_what_is_in_use) {
        mst = Some(mark(plan, McsServiceTable::marked(&table.now), table));
    }
    plan.reshape_now(&EF_MCS_CONFIG.path);
    config.into_iter().for_each(|config| put_back(plan, config));
    object_change::plan(objects, plan);
    mst.into_iter().for_each(|mst| put_back(plan, mst));
}

fn mark(plan: &mut Plan, marked: Vec<u8>, table: RestoredFile) -> RestoredFile {
    plan.change_file(table.place, table.now, marked.clone(), "mark as being written".into());
    RestoredFile { now: marked, ..table }
}

fn put_back(plan: &mut Plan, file: RestoredFile) {
    plan.change_content(file.place, file.now, file.then, "restore".into());
}
