//! The group counters of ProSe that the ME keeps, for a card that has no room (TS 31.102 5.9.7).

use alloc::format;
use alloc::string::String;

use simfirst_card::usim::GroupCounter;
use simfirst_mo::hex::{self, Hex};
use simfirst_mo::{EditError, Node, Object};

/// The counters in the ME's ProSe object.
pub fn all(object: &Object) -> impl Iterator<Item = GroupCounter> {
    let entries = object.root().find("GroupCounters").map_or(&[][..], Node::entries);
    entries.iter().filter_map(counter)
}

/// Puts a counter in that object, in place of any for its group.
pub fn set(object: &mut Object, new: GroupCounter) -> Result<(), EditError> {
    let entry = path(new.group);
    object.set(&format!("{entry}/PTKID"), i64::from(new.ptk_id))?;
    object.set(&format!("{entry}/Counter"), i64::from(new.counter))
}

/// Where that object has the counter of a group.
pub fn path(group: [u8; 3]) -> String {
    format!("GroupCounters/[{}]", Hex(&group))
}

fn counter(entry: &Node) -> Option<GroupCounter> {
    let number = |name| entry.find(name)?.leaf()?.get();
    Some(GroupCounter {
        group: hex::decode(entry.key()?.get()?)?.try_into().ok()?,
        ptk_id: number("PTKID")?,
        counter: number("Counter")?,
    })
}
