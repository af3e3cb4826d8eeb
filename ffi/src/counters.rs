//! The group counters of ProSe, which the card and the ME share (TS 31.102 5.9.7).

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use simfirst_card::Terminal;
use simfirst_card::usim::files::EF_PROSE_GC;
use simfirst_card::usim::{GroupCounter, GroupCounters};
use simfirst_mo::Room;

use crate::boundary::*;
use crate::device::{Callback, simfirst_device};
use crate::memory::room;
use crate::reader::simfirst_reader;

/// Where a ProSe group's ciphering has got to.
#[repr(C)]
pub struct simfirst_counter {
    /// The layer-2 group ID, of 24 bits.
    pub group: u32,
    /// The ID of the ProSe traffic key.
    pub ptk_id: u16,
    /// The PDCP counter.
    pub counter: u16,
}

impl simfirst_counter {
    fn get(&self) -> Outcome<GroupCounter> {
        Ok(GroupCounter {
            group: group_id(self.group)?,
            ptk_id: self.ptk_id,
            counter: self.counter,
        })
    }
}

fn group_id(group: u32) -> Outcome<[u8; 3]> {
    let [0, id @ ..] = group.to_be_bytes() else { return Err(SIMFIRST_BAD_ARGUMENT) };
    Ok(id)
}

/// The counter of a group: that of the card which is in the device, or else the ME's. `from` is
/// optional. If you read the card in steps, ask the reader first.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_get_counter(
    device: Option<&mut simfirst_device>,
    group: u32,
    result: Option<&mut MaybeUninit<simfirst_counter>>,
    from: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| {
        let (device, id, result, room) = (given(device)?, group_id(group)?, given(result)?, room());
        let on_card = device.on_card(room, |all, _| Ok(all.iter().find(|it| it.group == id)))?;
        let (found, source) = match on_card {
            Some(found) => (Some(found), SIMFIRST_SOURCE_USIM),
            None => (device.own_me()?.counter(id, room).map_err(no_memory)?, SIMFIRST_SOURCE_ME),
        };
        let GroupCounter { ptk_id, counter, .. } = found.ok_or(SIMFIRST_NOT_FOUND)?;
        result.write(simfirst_counter { group, ptk_id, counter });
        from.map(|from| from.write(source));
        Ok(())
    })
}

/// Keeps a counter on the card which is in the device, or in the ME if that has no room. `place` is
/// optional, and says which. If you read the card in steps, call `simfirst_reader_counter_file`
/// first: the card's count would win over the ME's.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_set_counter(
    device: Option<&mut simfirst_device>,
    counter: Option<&simfirst_counter>,
    place: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| {
        let (device, new, room) = (given(device)?, given(counter)?.get()?, room());
        device.own_me()?;
        let is_on_card = device.on_card(room, |all, terminal| all.set(terminal, new))?;
        if is_on_card {
            // An older one must not come back when the card is taken out.
            device.change(|me| me.remove_counter(new.group, room))?;
        } else {
            device.change(|me| me.set_counter(new, room))?;
        }
        let source = if is_on_card { SIMFIRST_SOURCE_USIM } else { SIMFIRST_SOURCE_ME };
        place.map(|place| place.write(source));
        Ok(())
    })
}

/// Removes the counter of a group that is no longer used, from the card and from the ME.
/// SIMFIRST_NOT_FOUND if neither had one.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_remove_counter(
    device: Option<&mut simfirst_device>,
    group: u32,
) -> simfirst_status {
    guard(|| {
        let (device, id, room) = (given(device)?, group_id(group)?, room());
        room.check(0).map_err(no_memory)?;
        let was_in_me = device.change(|me| me.remove_counter(id, room))?;
        let was_on_card = device.on_card(room, |all, terminal| all.remove(terminal, id))?;
        if was_in_me || was_on_card { Ok(()) } else { Err(SIMFIRST_NOT_FOUND) }
    })
}

/// The counter of a group on a card that has been read in steps. If it is SIMFIRST_NOT_FOUND, ask
/// the device. In this and the next two functions, SIMFIRST_CARD_ERROR says that the reader has yet
/// to read the file.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_get_counter(
    reader: Option<&mut simfirst_reader>,
    group: u32,
    result: Option<&mut MaybeUninit<simfirst_counter>>,
) -> simfirst_status {
    guard(|| {
        let (reader, id, result) = (given(reader)?, group_id(group)?, given(result)?);
        let found = reader.counters()?.iter().find(|counter| counter.group == id);
        let GroupCounter { ptk_id, counter, .. } = found.ok_or(SIMFIRST_NOT_FOUND)?;
        result.write(simfirst_counter { group, ptk_id, counter });
        Ok(())
    })
}

/// The content that EF_PROSE_GC (7FFF/5F90/4F09) must be given to keep this counter. Write it, then
/// remove any older counter from the device, and go on with `simfirst_reader_next`, which needs the
/// file again. If it is SIMFIRST_NOT_FOUND, the card has no room: keep the counter in the device.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_counter_file(
    reader: Option<&mut simfirst_reader>,
    counter: Option<&simfirst_counter>,
    content: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        let (reader, new, content) = (given(reader)?, given(counter)?.get()?, given(content)?);
        let bytes = reader.counters()?.file_with(new);
        reader.hand_out(bytes, content)
    })
}

/// The same, to remove the counter of a group. SIMFIRST_NOT_FOUND if the card has none.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_counter_file_without(
    reader: Option<&mut simfirst_reader>,
    group: u32,
    content: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        let (reader, id, content) = (given(reader)?, group_id(group)?, given(content)?);
        let bytes = reader.counters()?.file_without(id);
        reader.hand_out(bytes, content)
    })
}

impl simfirst_reader {
    fn counters(&mut self) -> Outcome<GroupCounters> {
        self.within(room()).counters().map_err(|cause| match cause {
            simfirst_card::Error::NoMemory(_) => SIMFIRST_NO_MEMORY,
            _ => SIMFIRST_CARD_ERROR,
        })
    }

    /// A second content that was made from the same reading would take the first's count back.
    fn hand_out(&mut self, bytes: Option<Vec<u8>>, content: &mut simfirst_buffer) -> Outcome {
        content.put_bytes(&bytes.ok_or(SIMFIRST_NOT_FOUND)?)?;
        self.within(room()).file_changed(&EF_PROSE_GC.path);
        Ok(())
    }
}

impl simfirst_device {
    /// Without a card the result is the default: no counter, and no room.
    fn on_card<R: Default>(
        &mut self,
        room: Room,
        work: impl FnOnce(
            &mut GroupCounters,
            &mut Terminal<Callback>,
        ) -> Result<R, simfirst_card::Error>,
    ) -> Outcome<R> {
        room.check(0).map_err(no_memory)?;
        let Some(terminal) = &mut self.terminal else { return Ok(R::default()) };
        terminal.set_room(room);
        let result = GroupCounters::read(terminal).and_then(|mut all| work(&mut all, terminal));
        result.map_err(|cause| self.error.set_card_error(cause))
    }
}
