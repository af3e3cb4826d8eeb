//! Changing several objects of EF_MCS_CONFIG at once, for a write and for a restore alike.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Plan, ServiceTable, mcs};
use crate::Error;
use crate::file::Fcp;
use crate::tlv::{self, Tag};

/// What is under a tag, and what is to be. `None` is no object.
pub(super) struct ObjectChange {
    pub(super) tag: Tag,
    pub(super) old: Option<Vec<u8>>,
    pub(super) new: Option<Vec<u8>>,
}

impl ObjectChange {
    /// The room that the object takes before and after.
    fn sizes(&self) -> [usize; 2] {
        [&self.old, &self.new]
            .map(|value| value.as_ref().map_or(0, |value| tlv::encoded_len(self.tag, value.len())))
    }

    /// Whether it changes an object that these services of EF_MST announce.
    pub(super) fn is_seen(&self, services: &ServiceTable) -> bool {
        self.old != self.new
            && mcs::mo(self.tag).and_then(mcs::service).is_some_and(|service| services.has(service))
    }

    pub(super) fn grows(&self) -> bool {
        let [old, new] = self.sizes();
        new > old
    }
}

/// Fails unless the new objects fit in place of the old. `what` starts the message.
pub(super) fn check_room(fcp: &Fcp, changes: &[ObjectChange], what: String) -> Result<(), Error> {
    let [freed, needed] =
        [0, 1].map(|side| changes.iter().map(|change| change.sizes()[side]).sum());
    match fcp.room().map(|room| room.saturating_add(freed)) {
        Some(room) if room < needed => Err(Error::NoRoom { what, needed, room }),
        _ => Ok(()),
    }
}

/// Adds the steps. Objects that shrink go first, to make room for those that grow.
pub(super) fn plan(mut changes: Vec<ObjectChange>, plan: &mut Plan) {
    changes.sort_by_key(ObjectChange::grows);
    changes.into_iter().for_each(|change| plan.change_object(change.tag, change.old, change.new));
}
