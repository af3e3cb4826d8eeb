//! The group counters of ProSe that the ME keeps, for a card that has no room (TS 31.102 5.9.7).

use alloc::format;
use alloc::string::String;

use simfirst_card::usim::GroupCounter;
use simfirst_mo::hex::{self, Hex};
use simfirst_mo::{EditError, Node, Object};

const LIST: &str = "GroupCounters";

/// The counters in the ME's ProSe object.
pub fn all(object: &Object) -> impl Iterator<Item = GroupCounter> {
    let entries = object.root().find(LIST).map_or(&[][..], Node::entries);
    entries.iter().filter_map(counter)
}

/// Puts a counter in that object, in place of any for its group.
pub fn set(object: &mut Object, new: GroupCounter) -> Result<(), EditError> {
    let entry = path(new.group);
    object.set(&format!("{entry}/PTKID"), i64::from(new.ptk_id))?;
    object.set(&format!("{entry}/Counter"), i64::from(new.counter))
}

/// Whether that object has nothing but counters.
pub(crate) fn is_all_of(object: &Object) -> bool {
    object.root().children().iter().all(|child| child.def().name() == LIST)
}

/// Whether that object has no counter for the group that has got as far.
pub(crate) fn is_ahead(counter: GroupCounter, object: &Object) -> bool {
    let place = |counter: GroupCounter| (counter.ptk_id, counter.counter);
    all(object).all(|its| its.group != counter.group || place(its) < place(counter))
}

/// Where that object has the counter of a group.
pub fn path(group: [u8; 3]) -> String {
    format!("{LIST}/[{}]", Hex(&group))
}

fn counter(entry: &Node) -> Option<GroupCounter> {
    let number = |name| entry.find(name)?.leaf()?.get();
    Some(GroupCounter {
        group: hex::decode(entry.key()?.get()?)?.try_into().ok()?,
        ptk_id: number("PTKID")?,
        counter: number("Counter")?,
    })
}
