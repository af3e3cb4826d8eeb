//! Finds an entry of a long list by its key, without going through the list.

use alloc::vec;
use alloc::vec::Vec;

use simfirst_mo::{NoMemory, Node, Room};

use crate::Parameter;

/// Shorter lists are searched as fast.
const LONG: usize = 16;

/// A hash table, with linear probing, of positions from 1 in any of an object's long lists. It only
/// suggests: the entry's own key decides, so a miss or a collision cannot give a wrong answer.
#[derive(Clone, Debug)]
pub(crate) struct KeyIndex(Vec<u16>);

/// Keys that are made to collide must not make building the table slow.
const MAX_PROBES: usize = 16;

impl KeyIndex {
    /// With repeated keys it stays empty, since only a search finds the first in any spelling.
    pub(crate) fn new(
        root: &Node<Parameter>,
        has_repeats: bool,
        room: Room,
    ) -> Result<KeyIndex, NoMemory> {
        if has_repeats {
            return Ok(KeyIndex(Vec::new()));
        }
        let mut count = 0;
        for_each_long_list(root, &mut |entries| count += entries.len());
        room.check_list::<u16>(2 * count)?;
        let mut index = KeyIndex(vec![0; 2 * count]);
        for_each_long_list(root, &mut |entries| {
            for (key, position) in entries
                .iter()
                .zip(1..=u16::MAX)
                .filter_map(|(entry, position)| Some((entry.key()?.get()?, position)))
            {
                if let Some(free) = index.probes(key).find(|&slot| index.0[slot] == 0) {
                    index.0[free] = position;
                }
            }
        });
        Ok(index)
    }

    /// The position from 0, if the table has it.
    pub(crate) fn position(&self, list: &Node<Parameter>, key: &str) -> Option<usize> {
        let entries =
            Some(list.entries()).filter(|entries| entries.len() >= LONG && !self.0.is_empty())?;
        let mut suggested =
            self.probes(key).map_while(|slot| usize::from(self.0[slot]).checked_sub(1));
        suggested.find(|&position| {
            entries.get(position).and_then(Node::key).and_then(|found| found.get()) == Some(key)
        })
    }

    fn probes(&self, key: &str) -> impl Iterator<Item = usize> + use<> {
        let (words, rest) = key.as_bytes().as_chunks();
        let mix = |hash: u32, word: u32| (hash.rotate_left(13) ^ word).wrapping_mul(0x9E37_79B1);
        let hash = words
            .iter()
            .map(|&word| u32::from_le_bytes(word))
            .chain(rest.iter().map(|&byte| byte.into()))
            .fold(0, mix);
        let len = self.0.len();
        (((u64::from(hash) * len as u64) >> 32) as usize..len).take(MAX_PROBES)
    }
}

fn for_each_long_list<'a>(node: &'a Node<Parameter>, visit: &mut dyn FnMut(&'a [Node<Parameter>])) {
    if node.entries().len() >= LONG && node.def().is_keyed_list() {
        visit(node.entries());
    }
    // Long lists inside the entries of others are rare, and not worth a walk through all of them.
    node.children()[..node.children().len() - node.entries().len()]
        .iter()
        .for_each(|child| for_each_long_list(child, visit));
}
