//! Rule 6: of one user's profiles only one is pre-selected, and the USIM chooses it.

use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Mo, NoMemory, Room, message};

use crate::resolution::about;
use crate::{Discarded, Resolved, Rule, Source};

#[inline(never)]
pub(crate) fn keep_one_for_each_user(
    profiles: &mut [Resolved],
    diagnostics: &mut Vec<Diagnostic>,
    room: Room,
) -> Result<(), NoMemory> {
    let mut all = Vec::new();
    for (index, profile) in profiles.iter().enumerate().filter(|_| profiles.len() > 1) {
        if profile.identity.subject().is_some() && profile.mo != Mo::McsGroupConfig {
            room.check(0)?;
            all.extend(mark(profile).map(|mark| (index, mark)));
        }
    }
    while let Some(&(first, _)) = all.first() {
        room.check(4 * size_of_val(&all[..]))?;
        let mut marks: Vec<_> = all
            .extract_if(.., |(index, _)| {
                profiles[*index].identity.subject() == profiles[first].identity.subject()
            })
            .collect();
        let Some(winner) = (0..marks.len()).min_by_key(|&i| marks[i].1.source) else { continue };
        let (winner, chosen) = marks.remove(winner);
        let winner = profiles[winner].identity.clone();
        for (index, mark) in marks {
            let (code, message) = match (chosen.source, mark.source) {
                (Source::Usim, Source::Me) => (
                    Code::PreSelection,
                    message!("not pre-selected, because the USIM pre-selects {winner}"),
                ),
                _ => (
                    Code::Conflict,
                    message!("one side pre-selects several profiles; the first, {winner}, is used"),
                ),
            };
            let profile = &mut profiles[index];
            room.check_copy(&profile.root)?;
            diagnostics.push(about(profile.mo, &profile.identity, code, message).at(&mark.path));
            if let Some(root) = profile
                .root
                .filter_map(&mut |def, leaf| (!def.is_exclusive()).then(|| leaf.clone()))
            {
                profile.root = root;
            }
            profile.discarded.push(mark);
        }
    }
    Ok(())
}

/// A profile's pre-selection, as it would be discarded.
fn mark(profile: &Resolved) -> Option<Discarded> {
    let mut mark = None;
    profile.root.for_each_leaf(|path, def, leaf| {
        if def.is_exclusive() {
            let (value, source) = (leaf.value.clone(), leaf.source);
            mark =
                Some(Discarded { path: path.into(), def, value, source, rule: Rule::PreSelection });
        }
    });
    mark
}
