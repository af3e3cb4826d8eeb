//! The ME's side of a device that has no store.

use alloc::string::String;
use alloc::vec::Vec;

use simfirst_card::usim::{GroupCounter, Reading};
use simfirst_merge::Resolution;
use simfirst_mo::{Diagnostic, EditError, Identity, Mo, NoMemory, Object, Packed, Parsed};
use simfirst_mo::{Room, Saved, Value};

use crate::{Options, PROSE, counters, resolve_each};

/// The ME's objects, packed in memory. A method that fails has changed nothing.
///
/// ```
/// use simfirst_engine::{Me, Options};
/// use simfirst_mo::{Mo, Room, Saved};
///
/// let (mut me, room) = (Me::default(), Room::UNLIMITED);
/// me.set(Mo::McpttUeConfig, None, "Name", "Engine 7".into(), room)?;
/// let mut flash = Vec::new();
/// me.saved().write(&mut |bytes| flash.extend(bytes), room)?;
///
/// let me = Me::from(Saved::read(&flash, room)?);
/// let config = me.resolve(Default::default(), &Options::default(), room)?;
/// assert_eq!(config.get::<&str>(Mo::McpttUeConfig, "Name")?, "Engine 7");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Me(Saved);

/// Why the ME's objects could not be changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MeError {
    /// There is no such object or node.
    #[error("the ME has no such object or node")]
    NotFound,
    /// More than one object fits.
    #[error("more than one of the ME's objects fits; give an ID")]
    Ambiguous,
    /// The path or the value is wrong.
    #[error(transparent)]
    Edit(#[from] EditError),
    /// The change would take away a part of the object's identity.
    #[error("without that the object would be for others too; remove the whole object")]
    Widens,
    /// Memory was refused.
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
}

impl From<Saved> for Me {
    fn from(saved: Saved) -> Me {
        Me(saved)
    }
}

impl Me {
    /// The objects, to be written to flash.
    pub fn saved(&self) -> &Saved {
        &self.0
    }

    /// Applies the precedence rules, as [`resolve`](crate::resolve) does.
    pub fn resolve(
        &self,
        mut card: Reading,
        options: &Options,
        room: Room,
    ) -> Result<Resolution, NoMemory> {
        room.check(2 * size_of_val(&card.diagnostics[..]))?;
        for diagnostic in &self.0.diagnostics {
            card.diagnostics.push(diagnostic.copy(room)?);
        }
        let mut unpack = |mo| {
            room.check_list::<Object>(self.of(mo).count())?;
            let mut objects = Vec::with_capacity(self.of(mo).count());
            for (_, packed) in self.of(mo) {
                objects.push(packed.unpack(room)?);
            }
            Ok(objects)
        };
        resolve_each(card, &mut unpack, options, room)
    }

    /// Adds what a file holds. A profile or group replaces one of the same identity. ProSe takes
    /// over the counters that have been kept without it.
    pub fn add(&mut self, parsed: Parsed, room: Room) -> Result<(), NoMemory> {
        let mut new = Saved::default();
        new.diagnostics = parsed.diagnostics;
        for object in parsed.objects {
            new.objects.push(Packed::new(&object, room)?);
        }
        let has_only_counters =
            |me: &Me| Ok(me.prose(room)?.is_some_and(|it| counters::is_all_of(&it)));
        let replaces_prose = PROSE.is_built_in()
            && new.objects.iter().any(|it| it.mo() == PROSE)
            && has_only_counters(self)?;
        self.replace_with(new, &|mo| mo == PROSE && replaces_prose, room)
    }

    /// Adds objects that were saved. They replace those of the same identity, and those of their
    /// MOs that have no identity. Of two counters for one group, the higher stays.
    pub fn add_saved(&mut self, new: Saved, room: Room) -> Result<(), NoMemory> {
        let mos = new.objects.iter().fold(0_u32, |bits, object| bits | 1 << object.mo() as u32);
        self.replace_with(new, &|mo| mos & 1 << mo as u32 != 0, room)
    }

    /// Removes the only object of an MO, or the one that `id` [names](Identity::pick). The group
    /// counters stay, since a count must never be used twice.
    pub fn remove(&mut self, mo: Mo, id: Option<&str>, room: Room) -> Result<(), MeError> {
        let index = self.find(mo, id)?;
        let mut heir = None;
        if self.of(PROSE).next().is_some_and(|(first, _)| first == index) {
            let next = self.of(PROSE).nth(1);
            let packed = self.with_own_counters(next.map(|(_, packed)| packed), room)?;
            heir = packed.map(|packed| (next.map(|(place, _)| place - 1), packed));
        }
        self.remove_at(index);
        match heir {
            Some((Some(place), packed)) => self.0.objects[place] = packed,
            Some((None, packed)) => self.0.objects.push(packed),
            None => {}
        }
        Ok(())
    }

    /// States a leaf, as [`Object::set`] does. If there is no such object, and `id` is a whole ID
    /// or is not given, one is added.
    pub fn set(
        &mut self,
        mo: Mo,
        id: Option<&str>,
        path: &str,
        value: Value,
        room: Room,
    ) -> Result<(), MeError> {
        let room = room.with_text(path.len() + id.map_or(0, str::len));
        self.edit(mo, id, room, &mut |object| {
            object.set(path, value.clone())?;
            Ok(object.root().locate(path))
        })
    }

    /// Removes a node with all below it.
    pub fn delete(
        &mut self,
        mo: Mo,
        id: Option<&str>,
        path: &str,
        room: Room,
    ) -> Result<(), MeError> {
        self.find(mo, id)?;
        self.edit(mo, id, room.with_text(path.len()), &mut |object| {
            let place = object.root().locate(path);
            let was_there = object.remove(path).map_err(EditError::Path)?;
            if was_there { Ok(place) } else { Err(MeError::NotFound) }
        })
    }

    /// The counter of a ProSe group.
    pub fn counter(&self, group: [u8; 3], room: Room) -> Result<Option<GroupCounter>, NoMemory> {
        let prose = self.prose(room)?;
        Ok(prose.and_then(|prose| counters::all(&prose).find(|counter| counter.group == group)))
    }

    /// Keeps the counter of a ProSe group.
    pub fn set_counter(&mut self, counter: GroupCounter, room: Room) -> Result<(), MeError> {
        let first = self.of(PROSE).next().map(|_| "1");
        self.edit(PROSE, first, room, &mut |object| {
            Ok(counters::set(object, counter).map(|()| None)?)
        })
    }

    /// Removes the counter of a ProSe group, and says whether there was one.
    pub fn remove_counter(&mut self, group: [u8; 3], room: Room) -> Result<bool, MeError> {
        match self.delete(PROSE, Some("1"), &counters::path(group), room) {
            Err(MeError::NotFound) => Ok(false),
            deleted => deleted.map(|()| true),
        }
    }

    /// `is_replaced` says of an MO whether its objects without an identity go.
    fn replace_with(
        &mut self,
        mut new: Saved,
        is_replaced: &dyn Fn(Mo) -> bool,
        room: Room,
    ) -> Result<(), NoMemory> {
        // A build without ProSe has no counters, and so need not link the code that edits objects.
        if PROSE.is_built_in()
            && is_replaced(PROSE)
            && let Some(first) = new.objects.iter_mut().find(|object| object.mo() == PROSE)
            && let Some(with_counters) = self.with_own_counters(Some(first), room)?
        {
            *first = with_counters;
        }
        let Saved { objects, diagnostics, .. } = &mut self.0;
        let bytes = [&*objects, &new.objects].map(|list| size_of_val(&list[..]));
        let more = [&*diagnostics, &new.diagnostics].map(|list| size_of_val(&list[..]));
        room.check(bytes.into_iter().chain(more).sum())?;
        objects.reserve_exact(new.objects.len());
        diagnostics.reserve_exact(new.diagnostics.len());

        for index in (0..self.0.objects.len()).rev() {
            let (mo, identity) = (self.0.objects[index].mo(), self.0.objects[index].identity());
            let is_same = |it: &Packed| it.mo() == mo && it.identity() == identity;
            let goes = if identity.is_complete() {
                new.objects.iter().any(is_same)
            } else {
                is_replaced(mo)
            };
            if goes {
                self.remove_at(index);
            }
        }
        self.0.objects.extend(new.objects);
        self.0.diagnostics.extend(new.diagnostics);
        Ok(())
    }

    /// The ProSe object that pairs with the card's, and that has the counters.
    fn prose(&self, room: Room) -> Result<Option<Object>, NoMemory> {
        self.of(PROSE).next().map(|(_, packed)| packed.unpack(room)).transpose()
    }

    /// Another ProSe object, or an empty one, with each of our counters that is ahead of its own.
    /// `None` if none is.
    fn with_own_counters(
        &self,
        other: Option<&Packed>,
        room: Room,
    ) -> Result<Option<Packed>, NoMemory> {
        let Some(own) = self.prose(room)? else { return Ok(None) };
        let mut other = other.map_or(Ok(Object::new(PROSE)), |packed| packed.unpack(room))?;
        let mut has_changed = false;
        for counter in counters::all(&own) {
            if counters::is_ahead(counter, &other) {
                room.check_copy(other.root())?;
                // It has come from an object of this MO, so it is valid.
                has_changed |= counters::set(&mut other, counter).is_ok();
            }
        }
        has_changed.then(|| Packed::new(&other, room)).transpose()
    }

    /// `change` gives the path of what it has changed, of which nothing found earlier holds.
    fn edit(
        &mut self,
        mo: Mo,
        id: Option<&str>,
        room: Room,
        change: &mut Change<'_>,
    ) -> Result<(), MeError> {
        room.check(0)?;
        let (index, mut object) = match self.find(mo, id) {
            Ok(index) => (index, self.0.objects[index].unpack(room)?),
            Err(MeError::NotFound) => {
                (self.0.objects.len(), Object::with_id(mo, id).ok_or(MeError::NotFound)?)
            }
            Err(error) => return Err(error),
        };
        // A list that gets one more entry is moved to a place of twice its size.
        let room = object.room_for_texts(room);
        room.check_copy(object.root())?;
        let before = object.identity();
        let place = change(&mut object)?;
        let packed = Packed::new(&object, room)?;
        let parts =
            |it: &Identity| u8::from(it.subject().is_some()) + u8::from(it.index().is_some());
        if parts(packed.identity()) < parts(&before) {
            return Err(MeError::Widens);
        }
        if index == self.0.objects.len() {
            room.check_list::<Packed>(index + 1)?;
            self.0.objects.reserve_exact(1);
        }
        if place.is_some() {
            self.forget(mo, &before, &|found| found.path == place);
        }
        match self.0.objects.get_mut(index) {
            Some(old) => *old = packed,
            None => self.0.objects.push(packed),
        }
        Ok(())
    }

    fn of(&self, mo: Mo) -> impl Iterator<Item = (usize, &Packed)> {
        self.0.objects.iter().enumerate().filter(move |(_, packed)| packed.mo() == mo)
    }

    fn find(&self, mo: Mo, id: Option<&str>) -> Result<usize, MeError> {
        match Identity::position(self.of(mo).map(|(_, packed)| packed.identity()), id) {
            Ok(position) => {
                self.of(mo).nth(position).map(|(index, _)| index).ok_or(MeError::NotFound)
            }
            Err(0) => Err(MeError::NotFound),
            Err(_) => Err(MeError::Ambiguous),
        }
    }

    fn remove_at(&mut self, index: usize) {
        let old = self.0.objects.remove(index);
        // Objects without an ID cannot be told apart in diagnostics, so the last takes them along.
        if old.identity().is_complete()
            || self.of(old.mo()).all(|(_, it)| it.identity().is_complete())
        {
            self.forget(old.mo(), old.identity(), &|_| true);
        }
    }

    fn forget(&mut self, mo: Mo, identity: &Identity, is_past: &dyn Fn(&Diagnostic) -> bool) {
        let id = identity.id();
        self.0.diagnostics.retain(|it| it.mo != Some(mo) || it.object != id || !is_past(it));
    }
}

type Change<'a> = dyn FnMut(&mut Object) -> Result<Option<String>, MeError> + 'a;
