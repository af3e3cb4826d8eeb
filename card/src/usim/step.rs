//! One step of a plan.

use alloc::string::String;
use core::fmt;

use simfirst_mo::hex::Hex;

use super::backup::Part;
use crate::terminal::{Demand, Operation};

/// One change. It prints as a line for the user.
#[derive(Clone, Debug)]
pub struct Step {
    pub(super) action: Action,
    summary: String,
    pub(super) replaces_data: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Action {
    /// Giving a place this content.
    Put(Part),
    Administer(Operation, Demand),
}

impl Step {
    pub(super) fn put(part: Part, summary: String, replaces_data: bool) -> Step {
        Step { action: Action::Put(part), summary, replaces_data }
    }

    pub(super) fn administer(operation: Operation, demand: Demand, summary: String) -> Step {
        let replaces_data = matches!(operation, Operation::Delete(_));
        Step { action: Action::Administer(operation, demand), summary, replaces_data }
    }

    /// What it writes, if it writes anything.
    pub(super) fn part(&self) -> Option<&Part> {
        if let Action::Put(part) = &self.action { Some(part) } else { None }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let summary = &self.summary;
        match &self.action {
            Action::Put(Part::File(path, _)) => write!(f, "{}: {summary}", path.name()),
            Action::Put(Part::Object(path, tag, _)) => {
                write!(f, "{} tag {tag}: {summary}", path.name())
            }
            Action::Administer(operation, _) => {
                write!(f, "{}: {summary}: {}", operation.path().name(), Hex(&operation.to_bytes()))
            }
        }
    }
}
