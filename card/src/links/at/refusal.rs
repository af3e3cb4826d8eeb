//! What a modem means when it refuses a command (9.2).

use std::string::String;
use std::{fmt, format};

use super::Kind;
use super::line::{self, Line};
use crate::TransportError;

/// A final result code other than `OK`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Refusal(String);

/// An error of 9.2.1. A modem gives its number or its text, whatever we have asked for.
#[derive(Clone, Copy)]
pub(super) struct Cause(&'static str, &'static str);

const NO_SIM: Cause = Cause("10", "SIM not inserted");
const PIN_REQUIRED: Cause = Cause("11", "SIM PIN required");
pub(super) const PUK_REQUIRED: Cause = Cause("12", "SIM PUK required");
const SIM_FAILURE: Cause = Cause("13", "SIM failure");
const SIM_BUSY: Cause = Cause("14", "SIM busy");
const SIM_WRONG: Cause = Cause("15", "SIM wrong");
pub(super) const WRONG_PASSWORD: Cause = Cause("16", "incorrect password");

impl Refusal {
    pub(super) fn parse(line: &str) -> Option<Refusal> {
        // The last two are Huawei's.
        let is_final = ["ERROR", "COMMAND NOT SUPPORT", "TOO MANY PARAMETERS"].contains(&line)
            || line.starts_with("+CME ERROR")
            || line.starts_with("+CMS ERROR");
        is_final.then(|| Refusal(line.into()))
    }

    pub(super) fn is(&self, Cause(number, text): Cause) -> bool {
        let cause = self.0.strip_prefix("+CME ERROR:").map(str::trim);
        cause.is_some_and(|cause| cause == number || cause.eq_ignore_ascii_case(text))
    }

    pub(super) fn has_no_cause(&self) -> bool {
        self.0 == "ERROR"
    }

    /// The error, if no command to this SIM would fare better. "SIM failure" is not among those,
    /// since some modems also say it of an application that the card does not have.
    pub(super) fn about_sim(&self, device: &str) -> Option<TransportError> {
        let causes = [NO_SIM, PIN_REQUIRED, PUK_REQUIRED, SIM_BUSY, SIM_WRONG];
        causes.into_iter().find(|&cause| self.is(cause)).map(|cause| cause.error(device))
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Cause {
    fn error(self, device: &str) -> TransportError {
        let (kind, message) = match self.0 {
            "10" => (Kind::NoCard, format!("there is no SIM in the modem {device}")),
            "11" => (Kind::Locked, format!("the modem {device} waits for its SIM's PIN")),
            "12" => (Kind::Locked, format!("the PIN of the SIM in the modem {device} is blocked")),
            "14" => (Kind::Busy, format!("the SIM in the modem {device} is busy")),
            "15" => (Kind::Other, format!("the modem {device} does not accept its SIM")),
            _ => (Kind::Mute, format!("the SIM in the modem {device} does not answer")),
        };
        TransportError::new(kind, message)
    }
}

impl Line {
    /// The error for a command that we cannot do without.
    pub(super) fn explain(&mut self, command: &str, refusal: &Refusal) -> TransportError {
        self.trouble_with_sim(refusal).unwrap_or_else(|| {
            let message = format!("the modem {} answered {command} with {refusal}", self.device());
            TransportError::new(Kind::Other, message)
        })
    }

    /// Asks the modem whether something is wrong with its SIM, since a refusal seldom says.
    pub(super) fn trouble_with_sim(&mut self, refusal: &Refusal) -> Option<TransportError> {
        if self.state_of("AT+CFUN?", "+CFUN:").as_deref() == Some("0") {
            let device = self.device();
            let message = format!(
                "the modem {device} has switched its SIM off; AT+CFUN=4 switches it on, without \
                 the radio"
            );
            return Some(TransportError::new(Kind::Other, message));
        }
        let cause = match self.state_of("AT+CPIN?", "+CPIN:").as_deref() {
            Some("SIM PIN") => PIN_REQUIRED,
            Some("SIM PUK") => PUK_REQUIRED,
            Some("NOT INSERTED" | "SIM REMOVED") => NO_SIM,
            _ if refusal.is(SIM_FAILURE) => SIM_FAILURE,
            _ => return None,
        };
        let error = cause.error(self.device());
        Some(self.noted(error))
    }

    /// The first field of the answer to a read command.
    pub(super) fn state_of(&mut self, command: &str, prefix: &str) -> Option<String> {
        let lines = self.exchange(command).ok()?.ok()?;
        let has_prefix = lines.iter().any(|line| line.starts_with(prefix));
        let fields = line::answers(&lines, prefix).next().filter(|_| has_prefix)?;
        fields.first().map(|&state| state.into())
    }
}
