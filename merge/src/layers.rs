//! One result from the objects that belong together. A side may have several, as layers.

use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Identity, Mo, NoMemory, Node, Object, Room, message};

use crate::key_index::KeyIndex;
use crate::pairing::{HAS, ME, USIM};
use crate::resolution::about;
use crate::side::Side;
use crate::tree::{Merger, Mode};
use crate::{Parameter, Policy, Resolved, Rule, Source};

/// What the layers of one side state together.
pub(crate) struct Flat {
    pub(crate) root: Node,
    is_document: bool,
}

impl Flat {
    fn take(object: &mut Object) -> Flat {
        Flat { root: object.take_root(), is_document: object.is_document() }
    }
}

pub(crate) fn merge(
    mo: Mo,
    identity: Identity,
    mut layers: [Vec<Object>; 2],
    policy: Policy,
    diagnostics: &mut Vec<Diagnostic>,
    room: Room,
) -> Result<Resolved, NoMemory> {
    let first = diagnostics.len();
    let mut usim = flatten(&mut layers[USIM], USIM, &identity, diagnostics, room)?;
    let mut me = flatten(&mut layers[ME], ME, &identity, diagnostics, room)?;
    let mode = match (&usim, &me, policy) {
        (Some(_), Some(_), Policy::Object) => Mode::Replace(Rule::ObjectPolicy),
        (Some(_), Some(_), _) => Mode::Combine(Rule::Leaf),
        _ => Mode::Combine(Rule::UnpairedObject),
    };
    let mut merger = Merger::new(mo, &identity, policy, diagnostics, room);
    let sides = [side(usim.as_mut(), &layers[USIM]), side(me.as_mut(), &layers[ME])];
    let root = merger.root(sides, mode)?;
    let (discarded, denials) = (merger.discarded, merger.denials);
    let has_repeats = diagnostics[first..].iter().any(|found| found.code == Code::RepeatedKey);
    Ok(Resolved {
        mo,
        identity,
        keys: KeyIndex::new(&root, has_repeats, room)?,
        root,
        discarded,
        denials,
        usim_is_document: usim.is_some_and(|usim| usim.is_document),
    })
}

fn side<'a>(flat: Option<&'a mut Flat>, layers: &'a [Object]) -> Side<'a> {
    let is_document = flat.as_ref().is_some_and(|flat| flat.is_document);
    Side::root(flat.map(|flat| &mut flat.root), is_document, layers)
}

/// Makes one tree of a side's object and the fragments that apply with it, by the same rules as
/// for the two sides. It takes their trees out of them.
#[inline(never)]
pub(crate) fn flatten(
    layers: &mut [Object],
    side: usize,
    identity: &Identity,
    diagnostics: &mut Vec<Diagnostic>,
    room: Room,
) -> Result<Option<Flat>, NoMemory> {
    let Some((first, rest)) = layers.split_first_mut() else { return Ok(None) };
    let (mo, mut flat) = (first.mo(), Flat::take(first));
    for lower in rest {
        let mut checked = Ok(());
        let mut report = |path: &str| {
            checked = checked.and_then(|()| room.check(0));
            if checked.is_ok() {
                let message = message!(
                    "{} two objects that apply here and disagree; the more specific, or else the \
                     first, is used",
                    HAS[side]
                );
                diagnostics.push(about(mo, identity, Code::Conflict, message).at(path));
            }
        };
        flat = lay_over(mo, [flat, Flat::take(lower)], identity, &mut report, room)?;
        checked?;
    }
    Ok(Some(flat))
}

/// What two objects of one side state together. `report` gets each path at which the lower one
/// gave way.
fn lay_over(
    mo: Mo,
    [mut upper, mut lower]: [Flat; 2],
    identity: &Identity,
    report: &mut dyn FnMut(&str),
    room: Room,
) -> Result<Flat, NoMemory> {
    // Repeated keys are reported by the merge of the two sides.
    let mut repeated_keys = Vec::new();
    let mut merger = Merger::new(mo, identity, Policy::Leaf, &mut repeated_keys, room);
    let sides = [side(Some(&mut upper), &[]), side(Some(&mut lower), &[])];
    let root = merger.root(sides, Mode::Combine(Rule::Leaf))?;

    merger.discarded.iter().for_each(|lost| report(&lost.path));
    root.for_each_leaf(|path, _, parameter| {
        if parameter.overridden().is_some() {
            report(path);
        }
    });
    room.check_copy(&root)?;
    let is_stated = |leaf: &Parameter| leaf.source != Source::Default;
    let stated = root.filter_map(&mut |_, leaf| is_stated(leaf).then(|| leaf.value.clone()));
    Ok(Flat {
        root: stated.unwrap_or(upper.root),
        is_document: upper.is_document || lower.is_document,
    })
}
