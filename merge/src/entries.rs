//! Rule 4: which list entries of the two sides belong together.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use simfirst_mo::{NoMemory, Node, NodeDef, Room};

use crate::pairing::{ME, USIM};

/// What belongs together: for each side, a position from 0.
pub(crate) type Pairs = Vec<[Option<usize>; 2]>;

/// The key of what a side has at a position. Without one, it pairs with nothing.
pub(crate) type Key<'k, 'a> = &'k dyn Fn(usize, usize) -> Option<Cow<'a, str>>;

pub(crate) struct Paired {
    /// The USIM's in order, each with the ME's of the same key, and then the ME's others.
    pub(crate) pairs: Pairs,
    /// The side and the position of each that is the second with its key.
    pub(crate) repeated: Vec<(usize, usize)>,
}

/// Pairs as many things as `counts` gives for each side. Those with a repeated key pair in order.
pub(crate) fn pair_up(
    counts: [usize; 2],
    key: Key<'_, '_>,
    room: Room,
) -> Result<Paired, NoMemory> {
    // The ME's are numbered on from the USIM's.
    let (first_of_me, count) = (counts[USIM], counts[USIM] + counts[ME]);
    let place = |number: usize| match number.checked_sub(first_of_me) {
        Some(position) => (ME, position),
        None => (USIM, number),
    };
    room.check_list::<((Cow<'_, str>, usize), [Option<usize>; 2])>(count)?;
    let (mut keyed, mut pairs) = (Vec::with_capacity(count), Pairs::with_capacity(count));
    for number in 0..count {
        room.check(0)?;
        let (side, position) = place(number);
        keyed.extend(key(side, position).map(|key| (key, number)));
        pairs.push(if side == USIM { [Some(position), None] } else { [None, Some(position)] });
    }
    keyed.sort_unstable();

    let mut is_repeated = Vec::new();
    for group in keyed.chunk_by(|a, b| a.0 == b.0) {
        let (usim, me) = group.split_at(group.partition_point(|(_, n)| *n < first_of_me));
        for ((_, ours), (_, theirs)) in usim.iter().zip(me) {
            pairs[*ours][ME] = pairs[*theirs][ME].take();
        }
        for (_, second) in [usim, me].into_iter().filter_map(|side| side.get(1)) {
            room.check(count)?;
            is_repeated.resize(count, false);
            is_repeated[*second] = true;
        }
    }
    pairs.retain(|pair| *pair != [None, None]);
    let mut repeated = Vec::new();
    for number in (0..is_repeated.len()).filter(|&number| is_repeated[number]) {
        room.check(0)?;
        repeated.push(place(number));
    }
    Ok(Paired { pairs, repeated })
}

/// Pairs nodes that have the same name.
pub(crate) fn pair_by_name<L>(sides: [&[Node<L>]; 2], room: Room) -> Result<Pairs, NoMemory> {
    let name = |side: usize, position: usize| Some(sides[side][position].name());
    Ok(pair_up(sides.map(<[_]>::len), &name, room)?.pairs)
}

/// Pairs what is left over whose keys are equal without having one canonical form.
pub(crate) fn pair_loosely(pairs: &mut Pairs, entries: [&[Node]; 2], leaf: &NodeDef) {
    let lone_key = |pair: &[Option<usize>; 2], side: usize| {
        entries[side][pair[side].filter(|_| pair[1 - side].is_none())?].key()
    };
    let mut index = 0;
    while let Some(pair) = pairs.get(index) {
        let side = if pair[USIM].is_some() { USIM } else { ME };
        let key = lone_key(pair, side).filter(|key| leaf.has_optional_part(key));
        let partner = key.and_then(|key| {
            let is_it = |other| lone_key(other, 1 - side).is_some_and(|its| leaf.same(key, its));
            pairs.iter().position(is_it)
        });
        match partner {
            // The USIM's entries come first, and keep their places.
            Some(partner) => {
                let [_, me] = pairs.remove(index.max(partner));
                pairs[index.min(partner)][ME] = me;
            }
            None => index += 1,
        }
    }
}

/// The two things of a pair.
pub(crate) fn both<T>(sides: [&[T]; 2], pair: [Option<usize>; 2]) -> [Option<&T>; 2] {
    [USIM, ME].map(|side| pair[side].map(|position| &sides[side][position]))
}
