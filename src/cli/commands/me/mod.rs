//! `simfirst me`: the store, as the device's owner.

mod acl;
mod delete;
mod export;
mod import;
mod log;
mod prune;
mod rollback;
mod set;

use std::path::PathBuf;

use simfirst::Mo;

use crate::failure::{DONE, Outcome};
use crate::output;

/// Change and inspect the device's own store
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  simfirst me import --me me.db user-profile.xml")]
pub(crate) enum Command {
    Import(import::Args),
    Export(export::Args),
    Set(set::Args),
    Delete(delete::Args),
    Acl(acl::Args),
    Log(log::Args),
    Rollback(rollback::Args),
    Prune(prune::Args),
}

#[derive(clap::Args)]
pub(crate) struct StoreArg {
    /// The ME store, a SQLite file
    #[arg(long, value_name = "STORE")]
    pub(crate) me: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct Target {
    #[command(flatten)]
    store: StoreArg,
    /// The management object, such as mcptt-user-profile
    mo: Mo,
    /// Which of several objects: a group ID, USERID#INDEX, a user ID or a position
    #[arg(long, value_name = "ID")]
    object: Option<String>,
}

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::Import(args) => import::run(args),
        Command::Export(args) => export::run(args),
        Command::Set(args) => set::run(args),
        Command::Delete(args) => delete::run(args),
        Command::Acl(args) => acl::run(args),
        Command::Log(args) => log::run(args),
        Command::Rollback(args) => rollback::run(args),
        Command::Prune(args) => prune::run(args),
    }
}

fn report(revision: u64) -> Outcome {
    output::status(format!("The store is at revision {revision}."));
    DONE
}
