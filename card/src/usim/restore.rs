//! Planning the way back to what a backup holds, from whatever the card holds now.
//!
//! The steps are marked and ordered as those of a write are, so that a restore which is cut off
//! leaves a reader with one whole configuration or an error.

use alloc::vec::Vec;

use super::backup::{Backup, Part, RestoredFile};
use super::files::{EF_AD, EF_MCS_CONFIG, EF_MST, EF_PST, EF_UST, UST_MCS, UST_PROSE};
use super::object_change::{self, ObjectChange};
use super::{McsServiceTable, Plan, ServiceTable, prose};
use crate::{Error, Terminal, Transport};

pub(super) fn plan<T: Transport>(
    terminal: &mut Terminal<T>,
    backup: &Backup,
    plan: &mut Plan,
) -> Result<(), Error> {
    let (mut files, mut objects) = (Vec::new(), Vec::new());
    for part in &backup.parts {
        match part.clone() {
            Part::File(place, then) => {
                let now = terminal.read_file(&place)?;
                if now.len() != then.len() {
                    return Err(Error::file(&place, "has another size than in the backup"));
                }
                plan.keep(Part::File(place, now.clone()));
                files.push(RestoredFile { place, now, then });
            }
            Part::Object(path, tag, new) => {
                let old = terminal.read_object(&path, tag)?;
                plan.keep(Part::Object(path, tag, old.clone()));
                objects.extend((old != new).then_some(ObjectChange { tag, old, new }));
            }
        }
    }
    plan.notes.extend(prose::keep_higher_counts(&mut files));
    let [ust, mst, pst] = [EF_UST, EF_MST, EF_PST]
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
        && let Some(fcp) = terminal.select(&EF_MCS_CONFIG.path)?
    {
        object_change::check_room(&fcp, &objects, "the backup needs".into())?;
    }
    let changes_prose =
        |pst: &RestoredFile| pst.now != pst.then || !files.is_empty() || switch_prose.is_some();
    let pst = pst.filter(changes_prose).map(|pst| mark(plan, prose::marked(&pst.now), pst));
    if switch_prose == Some(true) {
        plan.switch(terminal, EF_UST.path, UST_PROSE, true)?;
    }
    if switch_mcs == Some(false) {
        plan.switch(terminal, EF_UST.path, UST_MCS, false)?;
    }
    restore_mcs(plan, mst, objects);
    if switch_mcs == Some(true) {
        plan.switch(terminal, EF_UST.path, UST_MCS, true)?;
    }
    files.into_iter().for_each(|file| put_back(plan, file));
    if switch_prose == Some(false) {
        plan.switch(terminal, EF_UST.path, UST_PROSE, false)?;
    }
    pst.into_iter().for_each(|pst| put_back(plan, pst));
    Ok(())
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

fn restore_mcs(plan: &mut Plan, mut mst: Option<RestoredFile>, objects: Vec<ObjectChange>) {
    let changes_what_is_in_use = |mst: &mut RestoredFile| {
        McsServiceTable::parse(&mst.now)
            .is_ok_and(|table| objects.iter().any(|object| object.is_seen(&table.services)))
    };
    if let Some(table) = mst.take_if(changes_what_is_in_use) {
        mst = Some(mark(plan, McsServiceTable::marked(&table.now), table));
    }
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
