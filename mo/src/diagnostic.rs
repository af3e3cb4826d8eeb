//! Remarks on a configuration that do not stop the work.

use alloc::borrow::Cow;
use alloc::string::String;
use core::fmt;

use crate::{HAS_MESSAGES, Mo, NoMemory, Room};

/// Something found while reading or resolving.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What kind of thing it is.
    pub code: Code,
    /// The file, card object or store that it was found in.
    pub origin: Option<String>,
    /// The line in `origin`, from 1.
    pub line: Option<u32>,
    /// The MO that it concerns.
    pub mo: Option<Mo>,
    /// The ID of the profile or group that it concerns.
    pub object: Option<String>,
    /// The node that it concerns, relative to the object.
    pub path: Option<String>,
    /// What was found, in words.
    pub message: Cow<'static, str>,
}

impl Diagnostic {
    /// A diagnostic with no place yet.
    pub fn new(code: Code, mo: Option<Mo>, message: impl Into<Cow<'static, str>>) -> Diagnostic {
        let message = if HAS_MESSAGES { message.into() } else { "".into() };
        Diagnostic { code, origin: None, line: None, mo, object: None, path: None, message }
    }

    /// The same diagnostic, about the node at `path`.
    #[must_use]
    pub fn at(mut self, path: impl Into<String>) -> Diagnostic {
        self.path = Some(path.into()).filter(|path| !path.is_empty());
        self
    }

    /// A copy, if there is room for it.
    pub fn copy(&self, room: Room) -> Result<Diagnostic, NoMemory> {
        let places = [&self.origin, &self.object, &self.path].into_iter().flatten();
        room.check(self.message.len() + places.map(String::len).sum::<usize>())?;
        Ok(self.clone())
    }

    /// How serious it is.
    pub fn severity(&self) -> Severity {
        CODES[self.code as usize].2
    }

    /// Whether a value was left out because of it.
    pub fn is_error(&self) -> bool {
        self.severity() == Severity::Error
    }
}

/// Prints the place and the message, without the severity.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.origin, self.line) {
            (Some(origin), Some(line)) => write!(f, "{origin}:{line}: ")?,
            (Some(origin), None) => write!(f, "{origin}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        if let Some(mo) = self.mo {
            f.write_str(mo.name())?;
            for part in [&self.object, &self.path].into_iter().flatten() {
                write!(f, " {part}")?;
            }
            f.write_str(": ")?;
        }
        f.write_str(&self.message)
    }
}

/// How serious a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// Worth knowing, and nothing is wrong.
    Note,
    /// Probably a mistake.
    Warning,
    /// Something that was provisioned cannot be used.
    Error,
}

impl Severity {
    /// `note`, `warning` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Severity::Note => "note",
            Severity::Warning => "warning",
            Severity::Error => "error",
        }
    }
}

/// The kind of a diagnostic. Each has a fixed name and severity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Code {
    /// A value has the wrong format or is out of range, and takes no part.
    InvalidValue,
    /// The card could not be read, and the ME's values were used on request.
    CardError,
    /// A URI, PLMN or address looks wrong, or a polygon has too few or too many corners.
    OddValue,
    /// An element or node that the standard does not define there.
    UnknownNode,
    /// One side gives a leaf two values.
    Conflict,
    /// A value does not convert exactly to the MO's unit.
    Rounded,
    /// A node of an older release that could not be moved to today's tree.
    RemovedNode,
    /// A rule in a profile is about another user.
    RuleIgnored,
    /// Two entries of a list, or two objects, have the same key.
    RepeatedKey,
    /// A required leaf is missing after the merge.
    MissingRequired,
    /// The card's tables promise something that the card does not hold.
    CardInconsistent,
    /// Elements that the standard defines but the MO has no leaf for.
    NotInMo,
    /// Values of an older release were moved to today's nodes.
    Migrated,
    /// A node or entry with no value was left out.
    Empty,
    /// The card's tables switch something off.
    ServiceOff,
    /// The ME's pre-selected profile gave way to the USIM's.
    PreSelection,
    /// A value that a document or a card has no place for.
    NotWritten,
    /// A document that was written lacks something that its schema demands.
    NotValid,
    /// The card does not allow pre-configured ProSe, so neither side's is used.
    ProseVetoed,
    /// A permission is granted only under a condition that cannot be judged.
    Conditional,
    /// An entry of a list has no key, and so pairs with nothing.
    MissingKey,
    /// An object or a rule is left out as a whole, because a part of it is invalid or unknown.
    LeftOut,
    /// An object has unknown nodes, and no value besides.
    NotUnderstood,
    /// An object takes the place of one that had more values.
    ValuesDropped,
    /// A group's own areas keep a rule from affiliating to it.
    OutsideGroupArea,
    /// A file that the card announces is blank, which a radio may read otherwise than we do.
    BlankFile,
    /// Files are to be made larger on a card that does not report its free memory.
    MemoryUnknown,
}

impl Code {
    /// The name in JSON output, such as `missing-required`.
    pub fn name(self) -> &'static str {
        CODES[self as usize].1
    }

    pub(crate) fn from_name(name: &str) -> Option<Code> {
        CODES.iter().find(|(_, known, _)| *known == name).map(|(code, ..)| *code)
    }
}

/// In the order of the variants.
static CODES: [(Code, &str, Severity); 27] = [
    (Code::InvalidValue, "invalid-value", Severity::Error),
    (Code::CardError, "card-error", Severity::Error),
    (Code::OddValue, "odd-value", Severity::Warning),
    (Code::UnknownNode, "unknown-node", Severity::Warning),
    (Code::Conflict, "conflict", Severity::Warning),
    (Code::Rounded, "rounded", Severity::Warning),
    (Code::RemovedNode, "removed-node", Severity::Warning),
    (Code::RuleIgnored, "rule-ignored", Severity::Warning),
    (Code::RepeatedKey, "repeated-key", Severity::Warning),
    (Code::MissingRequired, "missing-required", Severity::Warning),
    (Code::CardInconsistent, "card-inconsistent", Severity::Warning),
    (Code::NotInMo, "not-in-mo", Severity::Note),
    (Code::Migrated, "migrated", Severity::Note),
    (Code::Empty, "empty", Severity::Note),
    (Code::ServiceOff, "service-off", Severity::Note),
    (Code::PreSelection, "pre-selection", Severity::Note),
    (Code::NotWritten, "not-written", Severity::Warning),
    (Code::NotValid, "not-valid", Severity::Warning),
    (Code::ProseVetoed, "prose-vetoed", Severity::Warning),
    (Code::Conditional, "conditional", Severity::Warning),
    (Code::MissingKey, "missing-key", Severity::Warning),
    (Code::LeftOut, "left-out", Severity::Warning),
    (Code::NotUnderstood, "not-understood", Severity::Warning),
    (Code::ValuesDropped, "values-dropped", Severity::Warning),
    (Code::OutsideGroupArea, "outside-group-area", Severity::Note),
    (Code::BlankFile, "blank-file", Severity::Note),
    (Code::MemoryUnknown, "memory-unknown", Severity::Note),
];

#[cfg(test)]
#[test]
fn each_code_has_its_own_row() {
    assert!(CODES.iter().enumerate().all(|(index, (code, ..))| *code as usize == index));
    assert_eq!(CODES[CODES.len() - 1].0, Code::MemoryUnknown);
}
