use std::io;
use std::path::PathBuf;

use crate::card::usim::ApplyError;
use crate::card::{self, TransportError};
use crate::me_store;
use crate::mo::{Diagnostic, ReadError};

/// Why a [`Device`](crate::Device) or [`Documents`](crate::Documents) could not do something.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read.
    #[error("cannot read {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// A file is not a configuration.
    #[error(
        "{name}{}: {}",
        problem.line.map_or(String::new(), |line| format!(":{line}")),
        problem.message
    )]
    #[non_exhaustive]
    Read {
        /// The file.
        name: String,
        /// What is wrong, and where.
        problem: ReadError,
    },
    /// A file that should be a configuration is a card image, a store or a backup.
    #[error("{name} is {kind}, not a configuration file")]
    #[non_exhaustive]
    NotDocument {
        /// The file.
        name: String,
        /// What it is, such as `a card image`.
        kind: &'static str,
    },
    /// What should be the device's storage is a card image.
    #[error("{} is a card image, not an ME store or a configuration file", .0.display())]
    ImageAsStore(PathBuf),
    /// A card profile or a dump cannot be made into a card.
    #[error("{name}{}: {problem}", line.map_or(String::new(), |line| format!(":{line}")))]
    #[non_exhaustive]
    Recipe {
        /// The file.
        name: String,
        /// The line, from 1, where one line is to blame.
        line: Option<usize>,
        /// The cause.
        problem: String,
    },
    /// A file is not an expected result. These are the causes.
    #[error("{}", .0.join("\n"))]
    Expectation(Vec<String>),
    /// A track cannot be read.
    #[error("{name}{}: {problem}", line.map_or(String::new(), |line| format!(":{line}")))]
    #[non_exhaustive]
    Track {
        /// The file.
        name: String,
        /// The line, from 1, where one line is to blame.
        line: Option<usize>,
        /// The cause.
        problem: String,
    },
    /// Files have invalid values, or an object of which nothing was understood, so nothing was
    /// written. These are the errors.
    #[error("{}", lines(.0))]
    Invalid(Vec<Diagnostic>),
    /// A [strict](crate::Documents::strict) write met these warnings, so nothing was written.
    #[error("{}", lines(.0))]
    Warnings(Vec<Diagnostic>),
    /// An edit names a node or an object that is not there, or a value that is not allowed.
    #[error("{0}")]
    BadEdit(String),
    /// An edit would change or lose more than it names, so nothing was written.
    #[error("{problem}{}", causes.iter().map(|cause| format!("\n{cause}")).collect::<String>())]
    #[non_exhaustive]
    UnsafeEdit {
        /// What would happen.
        problem: String,
        /// The values that it would happen to. If there are any, a lenient edit goes on.
        causes: Vec<Diagnostic>,
    },
    /// A sheet of cards cannot be used. These are the causes, each with its row and column.
    #[error("{}", .0.join("\n"))]
    Sheet(Vec<String>),
    /// The card cannot be reached or read, or cannot take a change.
    #[error(transparent)]
    Card(#[from] card::Error),
    /// Writing to the card failed on the way.
    #[error(transparent)]
    Write(#[from] ApplyError),
    /// The ME store failed or refused.
    #[error(transparent)]
    Store(#[from] me_store::Error),
    /// The device lacks the card or the store that this needs.
    #[error("the device has no {0}")]
    Lacks(&'static str),
}

fn lines(diagnostics: &[Diagnostic]) -> String {
    diagnostics.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
}

impl From<TransportError> for Error {
    fn from(error: TransportError) -> Error {
        Error::Card(error.into())
    }
}
