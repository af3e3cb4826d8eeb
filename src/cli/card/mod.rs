//! `simfirst card`: making, provisioning and inspecting a card.

mod apdu;
mod change;
mod info;
mod new;
mod read;
#[cfg(target_os = "linux")]
mod run;
mod self_test;
mod serve;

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
    Clone(new::CloneArgs),
    SelfTest(self_test::Args),
    Apdu(apdu::Args),
    Serve(serve::Args),
    #[cfg(target_os = "linux")]
    Run(run::Args),
    #[cfg(target_os = "linux")]
    Tied(run::TiedArgs),
}

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::New(args) => new::run(args),
        Command::Write(args) => change::write(args),
        Command::Read(args) => read::run(args),
        Command::Delete(args) => change::delete(args),
        Command::Restore(args) => change::restore(args),
        Command::Info(args) => info::run(args),
        Command::Clone(args) => new::clone(args),
        Command::SelfTest(args) => self_test::run(args),
        Command::Apdu(args) => apdu::run(args),
        Command::Serve(args) => serve::run(args),
        #[cfg(target_os = "linux")]
        Command::Run(args) => run::run(args),
        #[cfg(target_os = "linux")]
        Command::Tied(args) => run::tied(args),
    }
}
