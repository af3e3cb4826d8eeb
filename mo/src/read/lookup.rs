//! The one type of map that reading uses, because each type of map costs firmware its own code.

use alloc::collections::BTreeMap;

use crate::object::Name;

/// From a number and a name to a number.
#[derive(Default)]
pub(super) struct Lookup(BTreeMap<(u32, Name), u32>);

impl Lookup {
    #[inline(never)]
    pub(super) fn get(&self, within: u32, name: Name) -> Option<u32> {
        self.0.get(&(within, name)).copied()
    }

    /// Gives what it had for them before.
    #[inline(never)]
    pub(super) fn insert(&mut self, within: u32, name: Name, value: u32) -> Option<u32> {
        self.0.insert((within, name), value)
    }
}
