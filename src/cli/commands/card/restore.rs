use std::io;
use std::path::PathBuf;

use simfirst::card::usim::{Backup, Plan};

use super::change::Change;
use crate::failure::{Failure, Outcome};
use crate::shared::limited_read::read_at_most;

/// Put back the configuration that a card had before a write, an edit or a deletion
///
/// Whatever was written since is undone too, and saved first.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst card restore --card pcsc:0 --adm 88888888 before.backup"
)]
pub(crate) struct Args {
    /// The backup. It must be of this card
    file: PathBuf,
    #[command(flatten)]
    change: Change,
}

/// More than a backup of every MO at the greatest size that a data object can have.
const LIMIT: usize = 192 << 20;

pub(super) fn run(args: Args) -> Outcome {
    let backup = read_at_most(&args.file, LIMIT)
        .and_then(|bytes| Backup::from_bytes(&bytes).map_err(io::Error::other))
        .map_err(|problem| Failure::input(format!("{}: {problem}", args.file.display())))?;
    args.change.run(|terminal| Ok(Plan::restore(terminal, &backup)?))
}
