//! Configuration as Python gives it.

use std::path::PathBuf;

use pyo3::prelude::*;
use simfirst::mo::{Diagnostic, Severity};
use simfirst::{Documents, Error};

#[derive(FromPyObject)]
pub(crate) enum Source {
    /// The name of a file that is not on disk, and its content.
    Content(String, Vec<u8>),
    Path(PathBuf),
}

pub(crate) fn load(sources: Vec<Source>) -> Result<Documents, Error> {
    let mut documents = Documents::new();
    for source in sources {
        match source {
            Source::Content(name, bytes) => documents.add(name, bytes)?,
            Source::Path(path) => documents.add_path(path)?,
        }
    }
    Ok(documents)
}

/// Those that Python is to warn of.
pub(crate) fn warnings(found: &[Diagnostic]) -> Vec<String> {
    let serious = found.iter().filter(|found| found.severity() >= Severity::Warning);
    serious.map(ToString::to_string).collect()
}
