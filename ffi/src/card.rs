//! A simulated card, for unit tests.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ffi::{c_char, c_void};
use core::mem::MaybeUninit;

use ::simfirst_card::sim::{Algorithm, Card, Credentials, Profile};
use ::simfirst_card::usim::Plan;
use ::simfirst_card::{KeyRef, Terminal, Transport};
use simfirst_mo::write::{TndsStyle, tnds};
use simfirst_mo::{Code, Diagnostic, FileFormat, Mo, Parsed, Reader, to_utf8};

use crate::boundary::*;
use crate::device::{PROTOCOLS, simfirst_protocol};

/// A simulated UICC with a USIM.
pub struct simfirst_card {
    card: Card,
    error: Message,
}

/// An empty card, with its PIN disabled and the ADM key 88888888.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_card_new(
    protocol: simfirst_protocol,
    card: Option<&mut MaybeUninit<Box<simfirst_card>>>,
) -> simfirst_status {
    guard(|| {
        let mut profile = Profile::default();
        profile.protocol = nth(PROTOCOLS, protocol)?;
        given(card)?.write(Box::new(simfirst_card {
            card: Card::new(&profile),
            error: Message::default(),
        }));
        Ok(())
    })
}

/// The card in the bytes of an image that `simfirst card new` made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_card_from_image(
    image: *const u8,
    length: usize,
    card: Option<&mut MaybeUninit<Box<simfirst_card>>>,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (card, image) = (given(card)?, unsafe { items(image, length) }?);
        card.write(Box::new(simfirst_card {
            card: Card::from_image(image).or(Err(SIMFIRST_BAD_INPUT))?,
            error: Message::default(),
        }));
        Ok(())
    })
}

/// Makes the card what an image holds while it is in use, as an operator does over the air. If the
/// terminal has offered to take a REFRESH, the card raises one for the files that differ.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_card_update(
    card: Option<&mut simfirst_card>,
    image: *const u8,
    length: usize,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (card, image) = (given(card)?, unsafe { items(image, length) }?);
        let newer = Card::from_image(image);
        card.card.update_from(newer.map_err(|cause| card.error.set(SIMFIRST_BAD_INPUT, &cause))?);
        Ok(())
    })
}

/// How a card works out its answer to AUTHENTICATE.
pub type simfirst_algorithm = i32;

/// Milenage (TS 35.206).
pub const SIMFIRST_MILENAGE: simfirst_algorithm = 0;
/// The test algorithm of TS 34.108, which uses neither OPc nor sequence numbers.
pub const SIMFIRST_XOR: simfirst_algorithm = 1;

/// Gives the card the keys that it authenticates with. `k` and `opc` have 16 bytes each, and `opc`
/// may be null for SIMFIRST_XOR. `sqn` is the highest sequence number that has been used. A new
/// card has Milenage with test set 1 of TS 35.208.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_card_set_keys(
    card: Option<&mut simfirst_card>,
    algorithm: simfirst_algorithm,
    k: *const u8,
    opc: *const u8,
    sqn: u64,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let [k, opc] = [k, opc].map(|key| unsafe { key.cast::<[u8; 16]>().as_ref() });
        let mut credentials = Credentials::default();
        credentials.algorithm = nth(&[Algorithm::Milenage, Algorithm::Xor], algorithm)?;
        credentials.k = *given(k)?;
        if credentials.algorithm == Algorithm::Milenage {
            credentials.set_opc(*given(opc)?);
        }
        credentials.set_sqn(sqn).or(Err(SIMFIRST_BAD_ARGUMENT))?;
        given(card)?.card.set_credentials(&credentials);
        Ok(())
    })
}

/// Frees a card. Take it out of any device first.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_card_free(card: Option<Box<simfirst_card>>) {
    drop(card);
}

/// The cause of the card's last SIMFIRST_BAD_INPUT or SIMFIRST_CARD_ERROR. Never null, and valid
/// until the next call with the card.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_card_error(card: Option<&simfirst_card>) -> *const c_char {
    Message::as_ptr(card.map(|card| &card.error))
}

/// Writes a document to a card that has the default keys, in place of what the card has for its
/// MOs, and resets the card.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_card_write(
    card: Option<&mut simfirst_card>,
    bytes: *const u8,
    length: usize,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (simfirst_card { card, error }, bytes) =
            (given(card)?, unsafe { items(bytes, length) }?);
        let parsed =
            Reader::new().read(bytes).map_err(|cause| error.set(SIMFIRST_BAD_INPUT, &cause))?;
        let is_refused =
            |found: &&Diagnostic| found.is_error() || found.code == Code::NotUnderstood;
        if let Some(invalid) = parsed.diagnostics.iter().find(is_refused) {
            return Err(error.set(SIMFIRST_BAD_INPUT, invalid));
        }
        let mut prose = parsed.objects.iter().filter(|object| object.mo() == Mo::ProsePublicSafety);
        let (prose, None) = (prose.next(), prose.next()) else {
            return Err(
                error.set(SIMFIRST_BAD_INPUT, &"a card holds one ProSe object, and this has more")
            );
        };
        let text = to_utf8(bytes).map_err(|cause| error.set(SIMFIRST_BAD_INPUT, &cause))?;
        let objects = tagged(&parsed, text.as_bytes());
        let (mut terminal, keys) = (Terminal::new(&mut *card), Profile::default());
        terminal.set_key(KeyRef::APPLICATION_PIN, keys.pin);
        terminal.set_key(KeyRef::ADM1, keys.adm);
        let plan = match prose {
            Some(prose) => Plan::write_with_prose(&mut terminal, objects, prose),
            None => Plan::write(&mut terminal, objects),
        };
        let written =
            plan.and_then(|plan| plan.apply(&mut terminal).map_err(|failed| failed.cause));
        drop(terminal);
        card.reset();
        written.map_err(|cause| error.set(SIMFIRST_CARD_ERROR, &cause))
    })
}

/// XML of one MO goes on the card as it is, and anything else as TNDS.
fn tagged(parsed: &Parsed, bytes: &[u8]) -> Vec<(Mo, Vec<u8>)> {
    let object = |&mo: &Mo| {
        let own: Vec<_> = parsed
            .objects
            .iter()
            .filter(|object| object.mo() == mo && mo != Mo::ProsePublicSafety)
            .cloned()
            .collect();
        let is_whole = own.len() == parsed.objects.len()
            && matches!(parsed.format, FileFormat::Document | FileFormat::Tnds);
        (!own.is_empty()).then(|| {
            (mo, if is_whole { bytes.into() } else { tnds(&own, TndsStyle::Compact).into() })
        })
    };
    Mo::ALL.iter().filter_map(object).collect()
}

/// Sends one APDU to the `simfirst_card` that `card` points to. It is a `simfirst_transmit`, so it
/// can be given to a device. With less room than 258 bytes, the command is not sent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_card_transmit(
    card: *mut c_void,
    command: *const u8,
    command_length: usize,
    response: *mut u8,
    response_size: usize,
    response_length: Option<&mut MaybeUninit<usize>>,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (simfirst_card { card, error }, command) = unsafe {
            (given(card.cast::<simfirst_card>().as_mut())?, items(command, command_length)?)
        };
        let (length, mut answer) = (given(response_length)?, [0; 258]);
        given((!response.is_null()).then_some(()))?;
        if response_size < answer.len() {
            return Err(SIMFIRST_SHORT_BUFFER);
        }
        let len = *length.write(
            card.transmit(command, &mut answer)
                .map_err(|cause| error.set(SIMFIRST_CARD_ERROR, &cause))?,
        );
        simfirst_buffer { data: response.cast(), size: response_size, length: 0 }
            .put_bytes(&answer[..len])
    })
}

/// Resets the card, as switching it off and on does.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_card_reset(card: Option<&mut simfirst_card>) -> simfirst_status {
    guard(|| given(card).map(|card| card.card.reset()))
}

/// Arms a fault, such as "status=6F00,file=EF_MST" or "remove,at=12".
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_card_inject(
    card: Option<&mut simfirst_card>,
    fault: simfirst_text,
) -> simfirst_status {
    guard(|| {
        let simfirst_card { card, error } = given(card)?;
        fault
            .get()?
            .parse()
            .map(|fault| card.inject(fault))
            .map_err(|cause| error.set(SIMFIRST_BAD_INPUT, &cause))
    })
}
