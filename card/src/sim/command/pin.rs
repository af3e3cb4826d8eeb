//! The five PIN commands (11.1.9 to 11.1.13).

use super::{Context, Outcome, require};
use crate::apdu::{Ins, StatusWord};
use crate::sim::pin::{Code, Pin};
use crate::{Key, KeyRef};

/// P1 of DISABLE PIN: b8, and the reference of the key that is to be used instead (11.1.11.2).
const REPLACE_BY_UNIVERSAL: u8 = 0x80 | KeyRef::UNIVERSAL_PIN.0;

pub(super) fn execute(context: &mut Context<'_>) -> Outcome {
    let (command, card) = (context.command, &mut *context.card);
    let replaces = (command.ins, command.p1) == (Ins::DISABLE_PIN, REPLACE_BY_UNIVERSAL);
    require(command.p1 == 0 || replaces, StatusWord::WRONG_PARAMETERS)?;
    if replaces {
        let universal = card.pins.get(KeyRef::UNIVERSAL_PIN);
        require(universal.is_some(), StatusWord::WRONG_PARAMETERS)?;
        require(KeyRef(command.p2).is_first_pin(), StatusWord::WRONG_PARAMETERS)?;
        require(universal.is_some_and(|pin| pin.is_enabled), StatusWord::CONDITIONS_NOT_MET)?;
    }
    let pin = card.pins.all.iter_mut().find(|pin| pin.reference == KeyRef(command.p2));
    let pin = pin.ok_or(StatusWord::DATA_NOT_FOUND)?;
    let before = pin.clone();
    let outcome = match (command.ins, command.data.as_chunks()) {
        // Without data these two report their counter, even for a disabled PIN.
        (Ins::VERIFY, ([], [])) => Err(pin.code.counter()),
        (Ins::UNBLOCK_PIN, ([], [])) => {
            Err(pin.unblock.as_ref().map_or(StatusWord::DATA_NOT_FOUND, Code::counter))
        }
        (Ins::VERIFY, (&[key], [])) => verify(pin, Key(key)),
        (Ins::CHANGE_PIN, (&[old, new], [])) => change(pin, Key(old), Key(new)),
        (Ins::DISABLE_PIN, (&[key], [])) => set_enabled(pin, Key(key), false),
        (Ins::ENABLE_PIN, (&[key], [])) => set_enabled(pin, Key(key), true),
        (Ins::UNBLOCK_PIN, (&[code, new], [])) => unblock(pin, Key(code), Key(new)),
        _ => Err(StatusWord::WRONG_LENGTH),
    };
    if pin.is_enabled != before.is_enabled {
        card.files.show_replacement(pin.reference, replaces);
    }
    if *pin != (Pin { is_verified: pin.is_verified, ..before }) {
        card.revision += 1;
        card.follow_pin_status();
    }
    card.pins.update_granted();
    outcome.map(|()| StatusWord::OK)
}

/// VERIFY PIN (11.1.9).
fn verify(pin: &mut Pin, key: Key) -> Result<(), StatusWord> {
    require(pin.is_enabled, StatusWord::INVALIDATED)?;
    pin.present(key)
}

/// CHANGE PIN (11.1.10).
fn change(pin: &mut Pin, old: Key, new: Key) -> Result<(), StatusWord> {
    require(new.is_pin() || pin.reference.is_administrative(), StatusWord::WRONG_DATA)?;
    verify(pin, old)?;
    pin.code.key = new;
    Ok(())
}

/// DISABLE PIN (11.1.11) and ENABLE PIN (11.1.12).
fn set_enabled(pin: &mut Pin, key: Key, is_enabled: bool) -> Result<(), StatusWord> {
    require(
        pin.is_enabled != is_enabled && !pin.reference.is_administrative(),
        StatusWord::CONDITIONS_NOT_MET,
    )?;
    pin.present(key)?;
    pin.is_enabled = is_enabled;
    Ok(())
}

/// UNBLOCK PIN (11.1.13). It also works on a PIN that is not blocked.
fn unblock(pin: &mut Pin, code: Key, new: Key) -> Result<(), StatusWord> {
    let unblock = pin.unblock.as_mut().ok_or(StatusWord::DATA_NOT_FOUND)?;
    require(new.is_pin(), StatusWord::WRONG_DATA)?;
    unblock.present(code)?;
    pin.code = Code::new(new, pin.code.max_tries);
    (pin.is_enabled, pin.is_verified) = (true, true);
    Ok(())
}
