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
    let sides = [usim, me].map(|objects| candidates(mo, objects, diagnostics));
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

fn candidates<'a>(
    mo: Mo,
    objects: &'a [Object],
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Candidate<'a>> {
    let mut counts = ByIdentity::new();
    let of_mo = objects.iter().filter(|object| object.mo() == mo);
    of_mo
        .map(|object| {
            let identity = object.identity();
            let mut occurrence = 0;
            if identity.is_complete() || !mo.has_identity() {
                occurrence = *counts
                    .entry((identity.clone(), 0))
                    .and_modify(|count| *count += 1)
                    .or_insert(0);
            }
            if occurrence == 1 && mo.has_identity() {
                let message = "one side has this object more than once; they pair in order";
                diagnostics.push(about(mo, &identity, Code::RepeatedKey, message));
            }
            Candidate { object, identity, occurrence }
        })
        .collect()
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
