//! Rule 6: of one user's profiles only one is pre-selected, and the USIM chooses it.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic};

use crate::resolution::about;
use crate::{Discarded, Resolved, Rule, Source};

pub(crate) fn keep_one_for_each_user(profiles: &mut [Resolved], diagnostics: &mut Vec<Diagnostic>) {
    let mut by_user: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (index, profile) in profiles.iter().enumerate() {
        if let Some(user) = profile.identity.subject() {
            by_user.entry(user.into()).or_default().push(index);
        }
    }
    for indices in by_user.into_values().filter(|indices| indices.len() > 1) {
        let mut marks: Vec<_> = indices
            .into_iter()
            .filter_map(|index| Some((index, mark(&profiles[index])?)))
            .collect();
        let Some(winner) = (0..marks.len()).min_by_key(|&i| marks[i].1.source) else { continue };
        let (winner, chosen) = marks.remove(winner);
        let winner = profiles[winner].identity.clone();
        for (index, mark) in marks {
            let (code, message) = match (chosen.source, mark.source) {
                (Source::Usim, Source::Me) => (
                    Code::PreSelection,
                    format!("not pre-selected, because the USIM pre-selects {winner}"),
                ),
                _ => (
                    Code::Conflict,
                    format!("one side pre-selects several profiles; the first, {winner}, is used"),
                ),
            };
            let profile = &mut profiles[index];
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
