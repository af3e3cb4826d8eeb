//! The PIN through `AT+CPIN` (8.3) and its counter through `AT+CPINR` (8.65), answered as VERIFY
//! is.

use std::format;
use std::string::String;
use std::vec::Vec;

use super::commands::not_sent_again;
use super::line::{self, Line};
use super::refusal::{PUK_REQUIRED, WRONG_PASSWORD};
use super::{answer_of, unsupported};
use crate::apdu::{Command, Ins, StatusWord};
use crate::{Key, KeyRef, TransportError};

/// Whether the command is a VERIFY for a key that a modem may call its "SIM PIN".
pub(super) fn is_for_a_first_pin(command: &Command<'_>) -> bool {
    let key = KeyRef(command.p2);
    (command.ins, command.p1) == (Ins::VERIFY, 0)
        && (key.is_first_pin() || key == KeyRef::UNIVERSAL_PIN)
}

/// Enters the PIN. Without one, asks for the counter.
pub(super) fn enter(line: &mut Line, pin: &[u8]) -> Result<Vec<u8>, TransportError> {
    let status = match pin {
        [] => counter(line)?.unwrap_or(StatusWord::NOT_SUPPORTED),
        _ => cpin(line, pin)?,
    };
    Ok(answer_of(&[], status))
}

fn cpin(line: &mut Line, pin: &[u8]) -> Result<StatusWord, TransportError> {
    // Only digits go into the command.
    let pin = pin.try_into().ok().map(Key).filter(Key::is_pin);
    let pin = pin.ok_or_else(|| unsupported("AT+CPIN cannot carry a PIN that is not digits"))?;
    let digits = pin.0.iter().take_while(|byte| byte.is_ascii_digit());
    let digits: String = digits.map(|&byte| char::from(byte)).collect();

    let Err(refusal) = line.exchange(&format!("AT+CPIN=\"{digits}\""))? else {
        line.wants_pin = false;
        return Ok(StatusWord::OK);
    };
    if refusal.is(PUK_REQUIRED) {
        return Ok(StatusWord(0x63C0));
    }
    // A modem that gives no causes shows a wrong PIN only by still waiting for one.
    let is_wrong = refusal.is(WRONG_PASSWORD)
        || (refusal.has_no_cause() && state(line).is_some_and(|state| state.starts_with("SIM P")));
    if is_wrong {
        return Ok(counter(line)?.unwrap_or(StatusWord::NOT_VERIFIED));
    }
    let about_sim = refusal.about_sim(line.device()).map(not_sent_again);
    Err(about_sim.unwrap_or_else(|| line.explain("AT+CPIN", &refusal)))
}

/// 63Cx, if the modem has a way to tell.
fn counter(line: &mut Line) -> Result<Option<StatusWord>, TransportError> {
    // This also waits for a SIM that is busy, which the PIN itself must not.
    let waited = line.command("AT+CPIN?").unwrap_or_else(|_| Ok(Vec::new())).unwrap_or_default();
    if waited.iter().any(|line| line.ends_with("SIM PUK")) {
        return Ok(Some(StatusWord::BLOCKED));
    }
    let lines = line.exchange("AT+CPINR=\"SIM PIN\"")?.unwrap_or_default();
    let tries = line::answers(&lines, "+CPINR:").find_map(|fields| match fields[..] {
        ["SIM PIN", tries, ..] => tries.parse::<u16>().ok(),
        _ => None,
    });
    Ok(tries.map(|tries| StatusWord(0x63C0 | tries.min(15))))
}

fn state(line: &mut Line) -> Option<String> {
    line.state_of("AT+CPIN?", "+CPIN:")
}
