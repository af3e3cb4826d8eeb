//! Rule 3: which objects of the two sides belong together.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Identity, Mo, Object};

use crate::resolution::about;

/// The objects that make one result. A side has several when fragments apply, the most specific
/// first.
pub(crate) struct Pair<'a> {
    pub(crate) identity: Identity,
    pub(crate) sides: [Vec<&'a Object>; 2],
}

pub(crate) const USIM: usize = 0;
pub(crate) const ME: usize = 1;

#[inline(never)]
pub(crate) fn pair<'a>(
    mo: Mo,
    usim: &'a [Object],
    me: &'a [Object],
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Pair<'a>> {
    let mut sides = [usim, me].map(|objects| candidates(mo, objects));
    unify_subjects(&mut sides);
    sides.iter_mut().for_each(|side| count_occurrences(mo, side, diagnostics));
    let mut pairs = Pairs::default();
    for side in [USIM, ME] {
        for own in &sides[side] {
            if own.identity.is_complete() || !mo.has_identity() {
                pairs.shared(&own.identity, own.occurrence).add(side, own);
                continue;
            }
            let mut is_paired = false;
            for other in &sides[1 - side] {
                let (first, second) = if side == USIM { (own, other) } else { (other, own) };
                if let Some(identity) = first.identity.union(&second.identity) {
                    pairs.shared(&identity, other.occurrence).add(side, own);
                    is_paired = true;
                }
            }
            if !is_paired {
                pairs.new_one(&own.identity).add(side, own);
            }
        }
    }
    // Wherever the ME has a say, so has every fragment of the USIM's that is about that object.
    for fragment in
        sides[USIM].iter().filter(|own| mo.has_identity() && !own.identity.is_complete())
    {
        for pair in pairs.all.iter_mut().filter(|pair| !pair.sides[ME].is_empty()) {
            if pair.identity.union(&fragment.identity).as_ref() == Some(&pair.identity) {
                pair.add(USIM, fragment);
            }
        }
    }
    pairs.all
}

/// One type serves both maps, because each type of map costs firmware its own code.
type ByIdentity = BTreeMap<(Identity, usize), usize>;

struct Candidate<'a> {
    object: &'a Object,
    identity: Identity,
    /// How many objects before it have the same identity. For MOs without one, its position.
    occurrence: usize,
}

fn candidates(mo: Mo, objects: &[Object]) -> Vec<Candidate<'_>> {
    let of_mo = objects.iter().filter(|object| object.mo() == mo);
    of_mo.map(|object| Candidate { object, identity: object.identity(), occurrence: 0 }).collect()
}

/// One user may have two names: an XUI and an ID, or URIs that differ in a parameter that does not
/// count. An object that finds nothing under its own name takes the one that the other side uses.
fn unify_subjects(sides: &mut [Vec<Candidate<'_>>; 2]) {
    for side in [USIM, ME] {
        for index in 0..sides[side].len() {
            let own = &sides[side][index].identity;
            let mut others = sides[1 - side].iter().map(|other| &other.identity);
            if !own.is_loose() || others.clone().any(|other| other.subject() == own.subject()) {
                continue;
            }
            if let Some(other) = others.find(|other| own.has_subject_of(other)) {
                sides[side][index].identity = own.with_subject_of(other);
            }
        }
    }
}

fn count_occurrences(mo: Mo, side: &mut [Candidate<'_>], diagnostics: &mut Vec<Diagnostic>) {
    let mut counts = ByIdentity::new();
    for Candidate { identity, occurrence, .. } in side {
        if identity.is_complete() || !mo.has_identity() {
            let count = counts.entry((identity.clone(), 0)).or_insert(0);
            *occurrence = core::mem::replace(count, *count + 1);
        }
        if *occurrence == 1 && mo.has_identity() {
            let message = "one side has this object more than once; they pair in order";
            diagnostics.push(about(mo, identity, Code::RepeatedKey, message));
        }
    }
}

#[derive(Default)]
struct Pairs<'a> {
    all: Vec<Pair<'a>>,
    by_identity: ByIdentity,
}

impl<'a> Pairs<'a> {
    fn shared(&mut self, identity: &Identity, occurrence: usize) -> &mut Pair<'a> {
        match *self.by_identity.entry((identity.clone(), occurrence)).or_insert(self.all.len()) {
            index if index < self.all.len() => &mut self.all[index],
            _ => self.new_one(identity),
        }
    }

    fn new_one(&mut self, identity: &Identity) -> &mut Pair<'a> {
        let index = self.all.len();
        self.all.push(Pair { identity: identity.clone(), sides: Default::default() });
        &mut self.all[index]
    }
}

impl<'a> Pair<'a> {
    fn add(&mut self, side: usize, candidate: &Candidate<'a>) {
        let objects = &mut self.sides[side];
        if !objects.iter().any(|object| core::ptr::eq(*object, candidate.object)) {
            let detail = |identity: &Identity| {
                u8::from(identity.is_complete()) + u8::from(!identity.is_empty())
            };
            let place = objects.partition_point(|object| {
                detail(&object.identity()) >= detail(&candidate.identity)
            });
            objects.insert(place, candidate.object);
        }
    }
}
