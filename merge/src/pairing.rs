//! Rule 3: which objects of the two sides belong together.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;
use core::borrow::Borrow;

use simfirst_mo::{Code, Diagnostic, Identity, Mo, NoMemory, Object, Room};

use crate::resolution::about;

/// The objects that make one result.
pub(crate) struct Pair {
    pub(crate) identity: Identity,
    /// A side has several when fragments apply, the most specific first. Each is a position among
    /// the side's objects, with how specific it is.
    sides: [Vec<(usize, u8)>; 2],
}

pub(crate) const USIM: usize = 0;
pub(crate) const ME: usize = 1;

/// The start of a message about a side.
pub(crate) const HAS: [&str; 2] = ["the USIM has", "the ME has"];

/// An object that the merge has been given, or only lent.
pub(crate) trait Given: Borrow<Object> {
    /// The object, for its last use.
    fn give(&mut self) -> Object;
}

impl Given for Object {
    fn give(&mut self) -> Object {
        core::mem::replace(self, Object::new(self.mo()))
    }
}

impl Given for &Object {
    fn give(&mut self) -> Object {
        (*self).clone()
    }
}

/// The objects of one MO, from which each pair takes its own.
pub(crate) struct Pool<T> {
    objects: [Vec<T>; 2],
    /// How many pairs have yet to take each. The last gets the object itself, and not a copy.
    uses: [Vec<u32>; 2],
}

impl<T: Given> Pool<T> {
    pub(crate) fn new(
        objects: [Vec<T>; 2],
        pairs: &[Pair],
        room: Room,
    ) -> Result<Pool<T>, NoMemory> {
        room.check_list::<u32>(objects[USIM].len() + objects[ME].len())?;
        let mut uses = [vec![0; objects[USIM].len()], vec![0; objects[ME].len()]];
        for pair in pairs {
            for side in [USIM, ME] {
                pair.sides[side].iter().for_each(|&(position, _)| uses[side][position] += 1);
            }
        }
        Ok(Pool { objects, uses })
    }

    pub(crate) fn take(
        &mut self,
        pair: &Pair,
        side: usize,
        room: Room,
    ) -> Result<Vec<Object>, NoMemory> {
        room.check_list::<Object>(pair.sides[side].len())?;
        let mut layers = Vec::with_capacity(pair.sides[side].len());
        for &(position, _) in &pair.sides[side] {
            let (object, uses) =
                (&mut self.objects[side][position], &mut self.uses[side][position]);
            *uses -= 1;
            layers.push(match *uses {
                0 => object.give(),
                _ => (*object).borrow().copy(room)?,
            });
        }
        Ok(layers)
    }
}

/// `objects` are all of `mo`.
#[inline(never)]
pub(crate) fn pair(
    mo: Mo,
    objects: &[Vec<impl Given>; 2],
    diagnostics: &mut Vec<Diagnostic>,
    room: Room,
) -> Result<Vec<Pair>, NoMemory> {
    let mut sides = [candidates(&objects[USIM], room)?, candidates(&objects[ME], room)?];
    unify_subjects(&mut sides, room)?;
    for side in &mut sides {
        count_occurrences(mo, side, diagnostics, room)?;
    }
    let mut pairs = Pairs::default();
    for side in [USIM, ME] {
        for own in &sides[side] {
            room.check(0)?;
            if own.identity.is_complete() || !mo.has_identity() {
                pairs.shared(&own.identity, own.occurrence).add(side, own);
                continue;
            }
            let mut is_paired = false;
            for other in &sides[1 - side] {
                room.check(0)?;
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
                room.check(0)?;
                pair.add(USIM, fragment);
            }
        }
    }
    Ok(pairs.all)
}

/// One type serves both maps, because each type of map costs firmware its own code.
type ByIdentity = BTreeMap<(Identity, usize), usize>;

struct Candidate {
    position: usize,
    /// How much of an identity the object itself states.
    detail: u8,
    identity: Identity,
    /// How many objects before it have the same identity. For MOs without one, its position.
    occurrence: usize,
}

fn candidates(objects: &[impl Given], room: Room) -> Result<Vec<Candidate>, NoMemory> {
    room.check_list::<Candidate>(objects.len())?;
    let mut all = Vec::with_capacity(objects.len());
    for (position, object) in objects.iter().enumerate() {
        room.check(0)?;
        let identity = object.borrow().identity();
        let detail = u8::from(identity.is_complete()) + u8::from(!identity.is_empty());
        all.push(Candidate { position, detail, identity, occurrence: 0 });
    }
    Ok(all)
}

/// One user may have two names: an XUI and an ID, or URIs that differ in a parameter that does not
/// count. An object that finds nothing under its own name takes the one that the other side uses.
fn unify_subjects(sides: &mut [Vec<Candidate>; 2], room: Room) -> Result<(), NoMemory> {
    for side in [USIM, ME] {
        for index in 0..sides[side].len() {
            let own = &sides[side][index].identity;
            let mut others = sides[1 - side].iter().map(|other| &other.identity);
            if !own.is_loose() || others.clone().any(|other| other.subject() == own.subject()) {
                continue;
            }
            if let Some(other) = others.find(|other| own.has_subject_of(other)) {
                room.check(0)?;
                sides[side][index].identity = own.with_subject_of(other);
            }
        }
    }
    Ok(())
}

fn count_occurrences(
    mo: Mo,
    side: &mut [Candidate],
    diagnostics: &mut Vec<Diagnostic>,
    room: Room,
) -> Result<(), NoMemory> {
    let mut counts = ByIdentity::new();
    for Candidate { identity, occurrence, .. } in side {
        room.check(0)?;
        if identity.is_complete() || !mo.has_identity() {
            let count = counts.entry((identity.clone(), 0)).or_insert(0);
            *occurrence = core::mem::replace(count, *count + 1);
        }
        if *occurrence == 1 && mo.has_identity() {
            let message = "one side has this object more than once; they pair in order";
            diagnostics.push(about(mo, identity, Code::RepeatedKey, message));
        }
    }
    Ok(())
}

#[derive(Default)]
struct Pairs {
    all: Vec<Pair>,
    by_identity: ByIdentity,
}

impl Pairs {
    fn shared(&mut self, identity: &Identity, occurrence: usize) -> &mut Pair {
        match *self.by_identity.entry((identity.clone(), occurrence)).or_insert(self.all.len()) {
            index if index < self.all.len() => &mut self.all[index],
            _ => self.new_one(identity),
        }
    }

    fn new_one(&mut self, identity: &Identity) -> &mut Pair {
        let index = self.all.len();
        self.all.push(Pair { identity: identity.clone(), sides: Default::default() });
        &mut self.all[index]
    }
}

impl Pair {
    fn add(&mut self, side: usize, candidate: &Candidate) {
        let objects = &mut self.sides[side];
        if objects.iter().all(|&(position, _)| position != candidate.position) {
            let place = objects.partition_point(|&(_, detail)| detail >= candidate.detail);
            objects.insert(place, (candidate.position, candidate.detail));
        }
    }
}
