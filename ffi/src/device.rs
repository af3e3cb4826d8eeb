//! A radio: its card, its own data, and resolving the two.

use alloc::boxed::Box;
use core::ffi::{c_char, c_void};
use core::mem::MaybeUninit;

use simfirst_card::transport::TransportErrorKind;
use simfirst_card::usim::{self, OnError, Reading};
use simfirst_card::{Key, KeyRef, Protocol, Terminal, Transport, TransportError};
use simfirst_engine::{Me, Options};
use simfirst_merge::Policy;
use simfirst_mo::Room;

use crate::boundary::*;
use crate::config::simfirst_config;
use crate::memory::room;

/// Sends one APDU to the card, and puts the response with its status word in `response`, which has
/// room for at least 258 bytes. Returns 0 if the card answered. It need not do GET RESPONSE.
pub type simfirst_transmit = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        command: *const u8,
        command_length: usize,
        response: *mut u8,
        response_size: usize,
        response_length: *mut usize,
    ) -> simfirst_status,
>;

/// How commands are shaped for the card.
pub type simfirst_protocol = i32;

/// T=0.
pub const SIMFIRST_T0: simfirst_protocol = 0;
/// T=1.
pub const SIMFIRST_T1: simfirst_protocol = 1;

pub(crate) const PROTOCOLS: &[Protocol] = &[Protocol::T0, Protocol::T1];

/// A setting of a device. Each is 0 at first.
pub type simfirst_option = i32;

/// What the USIM overrides: 0 each leaf, 1 also each list as a whole, 2 each object as a whole.
pub const SIMFIRST_OPTION_POLICY: simfirst_option = 0;
/// 1 to use the ME's values where the card cannot be read, with a "card-error" diagnostic.
pub const SIMFIRST_OPTION_USE_ME_ON_CARD_ERROR: simfirst_option = 1;
/// 1 if the ProSe Function has authorised the UE, so that the card cannot veto ProSe.
pub const SIMFIRST_OPTION_PROSE_AUTHORISED: simfirst_option = 2;

/// A radio, with a card, data of its own, or both.
#[derive(Default)]
pub struct simfirst_device {
    pub(crate) terminal: Option<Terminal<Callback>>,
    pub(crate) me: Me,
    #[cfg(feature = "std")]
    pub(crate) store: Option<std::path::PathBuf>,
    /// The reply to the last DM message.
    #[cfg(feature = "std")]
    pub(crate) reply: Message,
    pub(crate) options: Options,
    pub(crate) error: Message,
}

pub(crate) struct Callback {
    transmit: simfirst_transmit,
    context: *mut c_void,
    protocol: Protocol,
}

impl Transport for Callback {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let mut length = 0;
        // SAFETY: the pointers are valid for their sizes, and the context is the caller's own.
        let status = self.transmit.map(|transmit| unsafe {
            transmit(
                self.context,
                command.as_ptr(),
                command.len(),
                response.as_mut_ptr(),
                response.len(),
                &mut length,
            )
        });
        let is_answered = status == Some(SIMFIRST_OK) && length <= response.len();
        is_answered
            .then_some(length)
            .ok_or(TransportError::new(TransportErrorKind::Other, "the transmit callback failed"))
    }

    fn protocol(&self) -> Protocol {
        self.protocol
    }
}

/// A device with no card and no data. Never null.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_new() -> Box<simfirst_device> {
    Box::default()
}

/// Frees a device. The configurations that it gave live on.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_free(device: Option<Box<simfirst_device>>) {
    drop(device);
}

/// The cause of the device's last SIMFIRST_BAD_INPUT, SIMFIRST_CARD_ERROR or SIMFIRST_STORE_ERROR.
/// Never null, and valid until the next call with the device.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_error(device: Option<&simfirst_device>) -> *const c_char {
    Message::as_ptr(device.map(|device| &device.error))
}

/// Puts in a card, in place of any other, and forgets the PIN. `context` is only passed on.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_insert_card(
    device: Option<&mut simfirst_device>,
    transmit: simfirst_transmit,
    context: *mut c_void,
    protocol: simfirst_protocol,
) -> simfirst_status {
    guard(|| {
        given(device)?.terminal = Some(Terminal::new(Callback {
            transmit: Some(given(transmit)?),
            context,
            protocol: nth(PROTOCOLS, protocol)?,
        }));
        Ok(())
    })
}

/// Takes out the card, if there is one.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_remove_card(
    device: Option<&mut simfirst_device>,
) -> simfirst_status {
    guard(|| given(device).map(|device| device.terminal = None))
}

/// Gives the PIN of the card that is in. It is sent only if the card asks for it, never on the last
/// try, and never again after a refusal.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_set_pin(
    device: Option<&mut simfirst_device>,
    pin: simfirst_text,
) -> simfirst_status {
    guard(|| {
        let simfirst_device { terminal, error, .. } = given(device)?;
        room().check(0).map_err(no_memory)?;
        let key = Key::pin(pin.get()?).map_err(|cause| error.set(SIMFIRST_BAD_INPUT, &cause))?;
        terminal
            .as_mut()
            .map(|terminal| terminal.set_key(KeyRef::APPLICATION_PIN, key))
            .ok_or_else(|| error.set(SIMFIRST_CARD_ERROR, &"there is no card"))
    })
}

/// Changes a setting.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_device_set_option(
    device: Option<&mut simfirst_device>,
    option: simfirst_option,
    value: i32,
) -> simfirst_status {
    guard(|| {
        let device = given(device)?;
        match option {
            SIMFIRST_OPTION_POLICY => device.options.policy = nth(Policy::ALL, value)?,
            SIMFIRST_OPTION_USE_ME_ON_CARD_ERROR => {
                device.options.on_card_error = nth(&[OnError::Fail, OnError::UseMe], value)?
            }
            SIMFIRST_OPTION_PROSE_AUTHORISED => {
                device.options.is_prose_authorised = nth(&[false, true], value)?
            }
            _ => return Err(SIMFIRST_BAD_ARGUMENT),
        }
        Ok(())
    })
}

/// Reads the card, and applies the precedence rules. Free `*config` with `simfirst_config_free`.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_resolve(
    device: Option<&mut simfirst_device>,
    config: Option<&mut MaybeUninit<Box<simfirst_config>>>,
) -> simfirst_status {
    guard(|| {
        let (device, config) = (given(device)?, given(config)?);
        let (room, mut reading) = (room(), Reading::default());
        let stored = device.read_store(room)?;
        if let Some(terminal) = &mut device.terminal {
            terminal.set_room(room);
            let read = usim::read(terminal, &device.options.mos, device.options.on_card_error);
            reading = read.map_err(|cause| device.error.set_card_error(cause))?;
        }
        config.write(device.resolve(reading, stored, room)?);
        Ok(())
    })
}

impl simfirst_device {
    /// `stored` is what the store holds, if the device has one.
    pub(crate) fn resolve(
        &self,
        card: Reading,
        stored: Option<Me>,
        room: Room,
    ) -> Outcome<Box<simfirst_config>> {
        let resolution = stored.as_ref().unwrap_or(&self.me).resolve(card, &self.options, room);
        simfirst_config::new(resolution.map_err(no_memory)?, room)
    }
}
