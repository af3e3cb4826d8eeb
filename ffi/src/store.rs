//! The ME's side in a store file, where there is an operating system.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use simfirst_engine::Me;
#[cfg(feature = "std")]
use simfirst_me_store::{Error, Store, dm::Message as DmMessage};
use simfirst_mo::Room;

use crate::boundary::*;
use crate::device::simfirst_device;

/// Takes the ME's data from a store file, which is read anew each time the device resolves. The
/// documents that were added are then not used.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_open_store(
    device: Option<&mut simfirst_device>,
    path: simfirst_text,
) -> simfirst_status {
    guard(|| given(device)?.open_store(path.get()?))
}

/// Runs an OMA DM message in XML on the device's store, as one transaction, under the ACLs for
/// `server`. Your DM client must have authenticated that server. `*reply` is the message to send
/// back, and is valid until the next call with the device. A command that fails is no error here:
/// its status is in the reply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_device_run_dm(
    device: Option<&mut simfirst_device>,
    server: simfirst_text,
    message: *const u8,
    length: usize,
    reply: Option<&mut MaybeUninit<*const c_char>>,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (message, reply) = (unsafe { items(message, length) }?, given(reply)?);
        reply.write(given(device)?.run_dm(server.get()?, message)?);
        Ok(())
    })
}

#[cfg(feature = "std")]
impl simfirst_device {
    fn open_store(&mut self, path: &str) -> Outcome {
        Store::open(path).map_err(|cause| self.error.set(SIMFIRST_STORE_ERROR, &cause))?;
        self.store = Some(std::path::absolute(path).unwrap_or_else(|_| path.into()));
        Ok(())
    }

    pub(crate) fn read_store(&mut self, room: Room) -> Outcome<Option<Me>> {
        // An open store would go on serving a file that has been replaced or deleted.
        let Some(path) = &self.store else { return Ok(None) };
        room.check(0).map_err(no_memory)?;
        let contents = Store::open(path)
            .and_then(|mut store| store.read(&self.options.mos))
            .map_err(|cause| self.error.set(SIMFIRST_STORE_ERROR, &cause))?;
        let mut saved = simfirst_mo::Saved::default();
        saved.diagnostics = contents.diagnostics;
        for object in contents.objects {
            saved.objects.push(simfirst_mo::Packed::new(&object, room).map_err(no_memory)?);
        }
        Ok(Some(saved.into()))
    }

    fn run_dm(&mut self, server: &str, message: &[u8]) -> Outcome<*const c_char> {
        let Some(path) = &self.store else {
            return Err(self.error.set(SIMFIRST_STORE_ERROR, &"the device has no store"));
        };
        let message = DmMessage::parse(message);
        let message = message.map_err(|cause| self.error.set(SIMFIRST_BAD_INPUT, &cause))?;
        let reply = Store::open(path).and_then(|mut store| store.apply(&message, server));
        let reply = reply.map_err(|cause| match cause {
            Error::ServerId(_) => self.error.set(SIMFIRST_BAD_INPUT, &cause),
            _ => self.error.set(SIMFIRST_STORE_ERROR, &cause),
        })?;
        self.reply.set(SIMFIRST_OK, &reply.xml);
        Ok(Message::as_ptr(Some(&self.reply)))
    }
}

#[cfg(not(feature = "std"))]
impl simfirst_device {
    fn open_store(&mut self, _: &str) -> Outcome {
        Err(self.error.set(SIMFIRST_STORE_ERROR, &"this build has no ME store"))
    }

    pub(crate) fn read_store(&mut self, _: Room) -> Outcome<Option<Me>> {
        Ok(None)
    }

    fn run_dm(&mut self, _: &str, _: &[u8]) -> Outcome<*const c_char> {
        self.open_store("").map(|()| core::ptr::null())
    }
}
