//! Faults on demand. They count commands, so the same run always fails in the same way.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;
use core::time::Duration;

use simfirst_mo::hex;

use super::filesystem::{FileId, FileSystem};
use crate::apdu::{Ins, StatusWord};
use crate::file::Path;

/// Something that goes wrong, and when.
///
/// As text it is the effect and then any conditions, joined by commas:
///
/// ```
/// use simfirst_card::apdu::Ins;
/// use simfirst_card::sim::{Effect, Fault};
///
/// let fault: Fault = "power-loss,command=set-data,at=3".parse()?;
/// assert_eq!(fault, Fault::new(Effect::PowerLoss).on_command(Ins::SET_DATA).at(3));
/// # Ok::<(), simfirst_card::sim::FaultError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    effect: Effect,
    command: Option<Ins>,
    file: Option<Path>,
    at: Option<u32>,
}

/// What a [`Fault`] does to a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// `status=6F00`: the command is not executed, and gets this answer.
    Status(StatusWord),
    /// `remove`: the card is pulled out before the command, and stays out.
    Remove,
    /// `power-loss`: the command is executed but not answered, and the card is dead until a reset.
    PowerLoss,
    /// `reset`: the card restarts just before the command, without telling anyone.
    Reset,
    /// `delay=MS`: the answer is late.
    Delay(Duration),
    /// `short=N`: the answer lacks its last N bytes of data. With fewer than that, only SW1 comes.
    Short(u16),
    /// `mac-failure`: AUTHENTICATE finds the network's MAC wrong.
    MacFailure,
    /// `resync`: AUTHENTICATE finds the sequence number used, and answers with an AUTS.
    Resync,
}

impl Fault {
    /// A fault that strikes every command, or every AUTHENTICATE if it is about authentication.
    pub fn new(effect: Effect) -> Fault {
        let command =
            matches!(effect, Effect::MacFailure | Effect::Resync).then_some(Ins::AUTHENTICATE);
        Fault { effect, command, file: None, at: None }
    }

    /// `command=NAME`: only commands with this instruction.
    #[must_use]
    pub fn on_command(self, command: Ins) -> Fault {
        Fault { command: Some(command), ..self }
    }

    /// `file=PATH`: only commands that select, read or change this file.
    #[must_use]
    pub fn on_file(self, file: Path) -> Fault {
        Fault { file: Some(file), ..self }
    }

    /// `at=N`: only the nth of the commands that meet the other conditions, counting from 1.
    #[must_use]
    pub fn at(self, nth: u32) -> Fault {
        Fault { at: Some(nth), ..self }
    }
}

impl FromStr for Fault {
    type Err = FaultError;

    fn from_str(text: &str) -> Result<Fault, FaultError> {
        let mut parts = text
            .split(',')
            .map(|part| part.split_once('=').unwrap_or((part, "")))
            .map(|(k, v)| (k.trim(), v.trim()));
        let error = |problem: &str| FaultError(format!("fault `{text}`: {problem}"));
        let effect = match parts.next().unwrap_or_default() {
            ("remove", "") => Some(Effect::Remove),
            ("power-loss", "") => Some(Effect::PowerLoss),
            ("reset", "") => Some(Effect::Reset),
            ("mac-failure", "") => Some(Effect::MacFailure),
            ("resync", "") => Some(Effect::Resync),
            ("status", word) => hex::decode(word)
                .and_then(|word| word.try_into().ok())
                .map(|word| Effect::Status(StatusWord(u16::from_be_bytes(word)))),
            ("delay", ms) => ms
                .trim_end_matches("ms")
                .parse::<u32>()
                .ok()
                .map(|ms| Effect::Delay(Duration::from_millis(ms.into()))),
            ("short", count) => count.parse().ok().map(Effect::Short),
            _ => None,
        };
        let effect = effect.ok_or_else(|| {
            error(
                "it must start with status=XXXX, remove, power-loss, reset, delay=MS, short=N, \
                 mac-failure or resync",
            )
        })?;
        parts.try_fold(Fault::new(effect), |fault, part| match part {
            ("at", nth) => nth
                .parse()
                .ok()
                .filter(|&nth| nth > 0)
                .map(|nth| fault.at(nth))
                .ok_or_else(|| error("`at` counts from 1")),
            ("file", path) => path
                .parse()
                .map(|path| fault.on_file(path))
                .map_err(|bad: crate::file::PathError| error(&bad.to_string())),
            ("command", name) => {
                let code =
                    || hex::decode(name).filter(|code| code.len() == 1).map(|code| Ins(code[0]));
                let ins = Ins::from_name(name).or_else(code);
                ins.map(|ins| fault.on_command(ins)).ok_or_else(|| {
                    error("a command is a name such as read-binary, or two hex digits")
                })
            }
            _ => Err(error("the conditions are command=, file= and at=")),
        })
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.effect {
            Effect::Status(status) => write!(f, "status={status}"),
            Effect::Remove => f.write_str("remove"),
            Effect::PowerLoss => f.write_str("power-loss"),
            Effect::Reset => f.write_str("reset"),
            Effect::Delay(delay) => write!(f, "delay={}", delay.as_millis().min(u32::MAX.into())),
            Effect::Short(count) => write!(f, "short={count}"),
            Effect::MacFailure => f.write_str("mac-failure"),
            Effect::Resync => f.write_str("resync"),
        }?;
        self.command.iter().try_for_each(|ins| write!(f, ",command={:02X}", ins.0))?;
        self.file.iter().try_for_each(|file| write!(f, ",file={file}"))?;
        self.at.iter().try_for_each(|nth| write!(f, ",at={nth}"))
    }
}

/// Text that is not a [`Fault`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct FaultError(String);

#[derive(Clone, Debug, Default)]
pub(super) struct Faults(Vec<Armed>);

#[derive(Clone, Debug)]
struct Armed {
    fault: Fault,
    /// How many commands have met its conditions; `None` once it is switched off.
    seen: Option<u32>,
    is_built_in: bool,
}

impl Faults {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn add(&mut self, fault: Fault, is_built_in: bool) {
        self.0.push(Armed { fault, seen: Some(0), is_built_in });
    }

    pub(super) fn disarm(&mut self) {
        self.0.iter_mut().for_each(|armed| armed.seen = None);
    }

    pub(super) fn built_in(&self) -> impl Iterator<Item = &Fault> {
        self.0.iter().filter(|armed| armed.is_built_in).map(|armed| &armed.fault)
    }

    /// Takes the built-in faults of another card, unless they are the same.
    pub(super) fn take_built_in(&mut self, other: Faults) {
        if !self.built_in().eq(other.built_in()) {
            self.0.retain(|armed| !armed.is_built_in);
            self.0.extend(other.0.into_iter().filter(|armed| armed.is_built_in));
        }
    }

    /// Counts a command, and gives the effects that strike it.
    pub(super) fn triggered(
        &mut self,
        ins: Option<Ins>,
        file: Option<FileId>,
        files: &FileSystem,
    ) -> Vec<Effect> {
        let strikes = |Armed { fault, seen, .. }: &mut Armed| {
            let is_met = fault.command.is_none_or(|command| ins == Some(command))
                && fault.file.is_none_or(|path| file.is_some() && files.find(&path) == file);
            let seen = seen.as_mut().filter(|_| is_met)?;
            *seen = seen.saturating_add(1);
            fault.at.is_none_or(|nth| nth == *seen).then_some(fault.effect)
        };
        self.0.iter_mut().filter_map(strikes).collect()
    }
}
