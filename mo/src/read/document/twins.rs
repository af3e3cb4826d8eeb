//! List entries that two sibling elements fill together, such as a contact's two forms.

use alloc::vec::Vec;

use super::mapping::{Pairing, Twin};
use crate::object::Name;
use crate::read::Handle;
use crate::read::lookup::Lookup;
use crate::xml::Parser;

/// The entries of one list that have one twin, and may yet get the other.
#[derive(Default)]
pub(super) struct Twins {
    /// How many there have been of each.
    counts: [u32; 2],
    /// The queue for each twin and key.
    places: Lookup,
    /// Entries, and how many of them have got their other twin.
    queues: Vec<(Vec<Handle>, usize)>,
}

/// An element's twin, and what it shares with the other.
pub(super) type Key = (Twin, Name);

impl Twins {
    /// The key of the element that has just started, if it has one.
    pub(super) fn key(&mut self, pairing: Pairing, parser: &Parser<'_>) -> Option<Key> {
        match pairing {
            Pairing::None => None,
            Pairing::Position(twin) => {
                self.counts[twin as usize] += 1;
                Some((twin, Name::Number(self.counts[twin as usize])))
            }
            Pairing::Index(twin) => {
                let index =
                    parser.attribute("index").or_else(|| parser.first_child_attribute("index"));
                index.map(|index| (twin, Name::given(index)))
            }
        }
    }

    /// The entry that waits for this twin, and whether it is the first of several that do.
    pub(super) fn take(&mut self, (twin, name): Key) -> Option<(Handle, bool)> {
        let other = if twin == Twin::First { Twin::Second } else { Twin::First };
        let (entries, paired) = &mut self.queues[self.places.get(other as u32, name)? as usize];
        let entry = *entries.get(*paired)?;
        *paired += 1;
        Some((entry, *paired == 1 && entries.len() > 1))
    }

    pub(super) fn wait(&mut self, (twin, name): Key, entry: Handle) {
        match self.places.get(twin as u32, name.clone()) {
            Some(place) => self.queues[place as usize].0.push(entry),
            None => {
                self.places.insert(twin as u32, name, self.queues.len() as u32);
                self.queues.push((Vec::from([entry]), 0));
            }
        }
    }
}
