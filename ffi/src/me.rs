//! The ME's side, in memory.

use simfirst_engine::{Me, MeError};
use simfirst_mo::{LoadError, Mo, ReadErrorKind, Reader, Room, Saved};

use crate::boundary::*;
use crate::device::simfirst_device;
use crate::memory::room;

/// Adds one of the ME's documents: TS 24.484, TS 24.481 or TNDS, and with an operating system also
/// JSON or TOML. `mo` is optional, and names the MO of a document that does not say. A profile or
/// group replaces one of the same identity. Any other object is added after those of its MO, so
/// drop the old one first. An invalid value becomes a diagnostic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_device_add_document(
    device: Option<&mut simfirst_device>,
    mo: simfirst_text,
    bytes: *const u8,
    length: usize,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (device, bytes, room) = (given(device)?, unsafe { items(bytes, length) }?, room());
        let mo = mo.optional()?.map(|name| device.mo(name, room)).transpose()?;
        let parsed = Reader::new().assume(mo).within(room).read(bytes);
        let parsed = parsed.map_err(|cause| match cause.kind {
            ReadErrorKind::NoMemory => SIMFIRST_NO_MEMORY,
            _ => device.error.set(SIMFIRST_BAD_INPUT, &cause),
        })?;
        device.me.add(parsed, room).map_err(no_memory)
    })
}

/// Drops one of the ME's objects: a document, or one group of it. Group counters stay. `id` is
/// optional here and in the next two functions, and picks an object as in `simfirst_config_object`.
/// All three give SIMFIRST_STORE_ERROR if the device has a store.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_remove_object(
    device: Option<&mut simfirst_device>,
    mo: simfirst_text,
    id: simfirst_text,
) -> simfirst_status {
    guard(|| {
        let (device, id, room) = (given(device)?, id.optional()?, room());
        let mo = device.mo(mo.get()?, room)?;
        device.change(|me| me.remove(mo, id, room))
    })
}

/// Sets one of the ME's values, from text: "true", "7", or bytes in hex. A list grows by a `[KEY]`
/// that it does not have. If there is no such object, and `id` is a whole ID or null, one is made.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_set_value(
    device: Option<&mut simfirst_device>,
    mo: simfirst_text,
    id: simfirst_text,
    path: simfirst_text,
    value: simfirst_text,
) -> simfirst_status {
    guard(|| {
        let (device, id, path, value) = (given(device)?, id.optional()?, path.get()?, value.get()?);
        let room = room().with_text(value.len());
        let mo = device.mo(mo.get()?, room)?;
        device.change(|me| me.set(mo, id, path, value.into(), room))
    })
}

/// Deletes one of the ME's nodes, with all below it.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_delete_value(
    device: Option<&mut simfirst_device>,
    mo: simfirst_text,
    id: simfirst_text,
    path: simfirst_text,
) -> simfirst_status {
    guard(|| {
        let (device, id, path, room) = (given(device)?, id.optional()?, path.get()?, room());
        let mo = device.mo(mo.get()?, room)?;
        device.change(|me| me.delete(mo, id, path, room))
    })
}

/// Writes all the ME's objects, with their counters and diagnostics, as bytes to keep in flash.
/// Keys and passwords are in them in the clear.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_save(
    device: Option<&mut simfirst_device>,
    result: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        let (device, result, mut written) = (given(device)?, given(result)?, Ok(()));
        let saved = device.own_me()?.saved();
        let filled = result.fill(&mut |put| written = written.and(saved.write(put, room())));
        written.map_err(no_memory).and(filled)
    })
}

/// Adds the objects that `simfirst_device_save` wrote, in this release or an earlier one. They
/// replace those of the same identity, and those of their MOs that have none. Of two counters for a
/// group, the higher stays. Erased flash may follow the bytes. Bytes that have changed are
/// SIMFIRST_BAD_INPUT, and add nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_device_add_saved(
    device: Option<&mut simfirst_device>,
    bytes: *const u8,
    length: usize,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (device, bytes, room) = (given(device)?, unsafe { items(bytes, length) }?, room());
        room.check(0).map_err(no_memory)?;
        let saved = Saved::read(bytes, room).map_err(|cause| match cause {
            LoadError::NoMemory(_) => SIMFIRST_NO_MEMORY,
            _ => device.error.set(SIMFIRST_BAD_INPUT, &cause),
        })?;
        device.own_me()?.add_saved(saved, room).map_err(no_memory)
    })
}

impl simfirst_device {
    fn mo(&mut self, name: &str, room: Room) -> Outcome<Mo> {
        room.with_text(name.len()).check(0).map_err(no_memory)?;
        name.parse().map_err(|cause| self.error.set(SIMFIRST_BAD_INPUT, &cause))
    }

    /// The objects in memory, unless a store is used in their place.
    pub(crate) fn own_me(&mut self) -> Outcome<&mut Me> {
        #[cfg(feature = "std")]
        if self.store.is_some() {
            let cause =
                "the device takes the ME's data from a store; change that with a DM message";
            return Err(self.error.set(SIMFIRST_STORE_ERROR, &cause));
        }
        Ok(&mut self.me)
    }

    pub(crate) fn change<R>(
        &mut self,
        work: impl FnOnce(&mut Me) -> Result<R, MeError>,
    ) -> Outcome<R> {
        work(self.own_me()?).map_err(|cause| match cause {
            MeError::NotFound => SIMFIRST_NOT_FOUND,
            MeError::Ambiguous => SIMFIRST_AMBIGUOUS,
            MeError::NoMemory(_) => SIMFIRST_NO_MEMORY,
            _ => self.error.set(SIMFIRST_BAD_INPUT, &cause),
        })
    }
}
