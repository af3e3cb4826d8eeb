//! Rule 4: which list entries of the two sides belong together.

use alloc::borrow::Cow;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use simfirst_mo::{Node, NodeDef};

use crate::pairing::{ME, USIM};

pub(crate) type Pairs<'a> = Vec<[Option<&'a Node>; 2]>;

/// The USIM's nodes in order, each with the ME's of the same key, then the ME's others.
/// Nodes with a repeated key pair in order; the second of each, and its side, is reported.
pub(crate) fn pair_up<'a>(
    sides: [&'a [Node]; 2],
    key: &dyn Fn(&'a Node) -> Option<Cow<'a, str>>,
) -> (Pairs<'a>, Vec<(usize, &'a Node)>) {
    /// The USIM's nodes with one key, and how many of the ME's have it.
    #[derive(Default)]
    struct Group {
        first: Option<usize>,
        more: Vec<usize>,
        in_me: usize,
    }
    let mut pairs = Pairs::with_capacity(sides[USIM].len() + sides[ME].len());
    pairs.extend(sides[USIM].iter().map(|node| [Some(node), None]));
    let mut groups: BTreeMap<_, Group> = BTreeMap::new();
    let mut repeated = Vec::new();
    for (index, node) in sides[USIM].iter().enumerate() {
        let Some(group) = key(node).map(|key| groups.entry(key).or_default()) else {
            continue;
        };
        if *group.first.get_or_insert(index) != index {
            group.more.push(index);
            repeated.extend((group.more.len() == 1).then_some((USIM, node)));
        }
    }
    for node in sides[ME] {
        let partner = key(node).and_then(|key| {
            let group = groups.entry(key).or_default();
            group.in_me += 1;
            repeated.extend((group.in_me == 2).then_some((ME, node)));
            if group.in_me == 1 { group.first } else { group.more.get(group.in_me - 2).copied() }
        });
        match partner {
            Some(partner) => pairs[partner][ME] = Some(node),
            None => pairs.push([None, Some(node)]),
        }
    }
    (pairs, repeated)
}

/// Pairs what is left over whose keys are equal without having one canonical form.
pub(crate) fn pair_loosely(pairs: &mut Pairs<'_>, leaf: &NodeDef) {
    let mut index = 0;
    while let Some(&pair) = pairs.get(index) {
        let side = if pair[USIM].is_some() { USIM } else { ME };
        let key = pair[side].and_then(Node::key).filter(|_| pair[1 - side].is_none());
        let partner = key.filter(|key| leaf.has_optional_part(key)).and_then(|key| {
            pairs.iter().position(|other| {
                let theirs = other[1 - side].and_then(Node::key);
                other[side].is_none() && theirs.is_some_and(|theirs| leaf.same(key, theirs))
            })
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
