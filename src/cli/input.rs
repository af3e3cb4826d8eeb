//! The configuration files that a command is given.

use std::path::PathBuf;

use simfirst::mo::Diagnostic;
use simfirst::{Documents, Error, Mo};

use crate::failure::Failure;
use crate::output;

/// Files that are to be written somewhere.
#[derive(clap::Args)]
pub(crate) struct Input {
    /// TS 24.484 or TS 24.481 documents, TNDS, JSON or TOML; or folders of them
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,

    /// The MO of files that do not say which they hold
    #[arg(long, value_name = "NAME")]
    pub(crate) mo: Option<Mo>,

    /// Go on despite invalid values, or an object of which nothing is understood. A card takes
    /// invalid values as they are; otherwise they are skipped
    #[arg(long)]
    pub(crate) lenient: bool,
}

impl Input {
    /// Reads and checks the files, and shows what was found in them.
    pub(crate) fn load(&self) -> Result<Documents, Failure> {
        checked(self.read()?, Documents::check)
    }

    fn read(&self) -> Result<Documents, Error> {
        let mut documents = Documents::new().assume(self.mo).lenient(self.lenient);
        self.files.iter().try_for_each(|path| documents.add_path(path))?;
        Ok(documents)
    }
}

/// Files that are to take the place of what a card or a store has.
#[derive(clap::Args)]
pub(crate) struct Replacement {
    #[command(flatten)]
    pub(crate) input: Input,

    /// Refuse on any warning about the files
    #[arg(long, conflicts_with = "lenient")]
    strict: bool,
}

impl Replacement {
    pub(crate) fn read(&self) -> Result<Documents, Error> {
        self.input.read()
    }

    /// Shows what was found in the files, and fails unless they may be written.
    pub(crate) fn checked(&self, documents: Documents) -> Result<Documents, Failure> {
        checked(documents.strict(self.strict), Documents::check_for_writing)
    }
}

fn checked(
    documents: Documents,
    check: fn(&Documents) -> Result<(), Error>,
) -> Result<Documents, Failure> {
    let verdict = check(&documents);
    let causes = match &verdict {
        Err(Error::Invalid(causes) | Error::Warnings(causes)) => &causes[..],
        _ => &[],
    };
    // The causes of a refusal are shown with it.
    let is_cause = |found: &Diagnostic| causes.iter().any(|cause| cause.code == found.code);
    output::diagnostics(documents.diagnostics().iter().filter(|found| !is_cause(found)), false);
    verdict?;
    if documents.names().next().is_none() {
        return Err(Failure::input("there are no files in that folder"));
    }
    Ok(documents)
}
