//! `simfirst card`: making, provisioning and inspecting a card.

mod apdu;
mod change;
mod info;
mod new;
mod read;

use crate::failure::Outcome;

/// Make, provision and inspect a card
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  simfirst card new usim.card")]
pub(crate) enum Command {
    New(new::Args),
    Write(change::WriteArgs),
    Read(read::Args),
    Delete(change::DeleteArgs),
    Restore(change::RestoreArgs),
    Info(info::Args),
    Apdu(apdu::Args),
}

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::New(args) => new::run(args),
        Command::Write(args) => change::write(args),
        Command::Read(args) => read::run(args),
        Command::Delete(args) => change::delete(args),
        Command::Restore(args) => change::restore(args),
        Command::Info(args) => info::run(args),
        Command::Apdu(args) => apdu::run(args),
    }
}
