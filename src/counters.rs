//! The group counters of ProSe, which the card and the store share (TS 31.102 5.9.7).

use simfirst_engine::counters::{self, path};

use crate::card;
use crate::card::usim::{GroupCounter, GroupCounters};
use crate::device::CardTerminal;
use crate::mo::Object;
use crate::{Device, Error, Mo, Options, Sides, Source};

const MO: Mo = Mo::ProsePublicSafety;

impl Device {
    /// The card's counters, and then the store's for other groups. EF_AD does not gate them.
    pub fn group_counters(&mut self) -> Result<Vec<(GroupCounter, Source)>, Error> {
        let on_card = self.with_counters(|counters, _| Ok(counters.iter().collect()))?;
        let mut all: Vec<_> =
            Vec::into_iter(on_card).map(|counter| (counter, Source::Usim)).collect();
        let mut sides = Sides::default();
        let mut options = Options::default();
        options.mos = vec![MO];
        self.read_me(&options, &mut sides)?;
        for counter in sides.me.first().into_iter().flat_map(counters::all) {
            all.extend(
                all.iter()
                    .all(|(known, _)| known.group != counter.group)
                    .then_some((counter, Source::Me)),
            );
        }
        Ok(all)
    }

    /// Stores a group's counter on the card, or in the store if the card has no room. Says which.
    pub fn set_group_counter(&mut self, new: GroupCounter) -> Result<Source, Error> {
        if self.with_counters(|counters, terminal| counters.set(terminal, new))? {
            // An older one must not come back when the card is taken out.
            self.remove_from_store(new.group)?;
            return Ok(Source::Usim);
        }
        self.store()?.edit(MO, "group counter", |objects| {
            objects.extend(objects.is_empty().then(|| Object::new(MO)));
            Ok(counters::set(&mut objects[0], new)?)
        })?;
        Ok(Source::Me)
    }

    /// Removes the counter of a group that is no longer used from both sides, and says whether
    /// either had one.
    pub fn remove_group_counter(&mut self, group: [u8; 3]) -> Result<bool, Error> {
        Ok(self.remove_from_store(group)?
            | self.with_counters(|counters, terminal| counters.remove(terminal, group))?)
    }

    fn remove_from_store(&mut self, group: [u8; 3]) -> Result<bool, Error> {
        let (Ok(store), mut was_there) = (self.store(), false) else { return Ok(false) };
        if store
            .read(&[MO])?
            .objects
            .first()
            .is_some_and(|object| object.root().find(&path(group)).is_some())
        {
            store.edit(MO, "group counter", |objects| {
                was_there =
                    objects.first_mut().map_or(Ok(false), |object| object.remove(&path(group)))?;
                Ok(())
            })?;
        }
        Ok(was_there)
    }

    /// Without a card the result is the default: no counters, and no room.
    fn with_counters<R: Default>(
        &mut self,
        work: impl FnOnce(&mut GroupCounters, &mut CardTerminal) -> Result<R, card::Error>,
    ) -> Result<R, Error> {
        if self.terminal().is_err() {
            return Ok(R::default());
        }
        self.with_card(|terminal| Ok(work(&mut GroupCounters::read(terminal)?, terminal)?))
    }
}
