//! `simfirst card`: making, provisioning and inspecting a card.

mod apdu;
mod batch;
mod cat;
mod change;
mod clone;
mod ctl;
mod delete;
mod info;
mod ls;
mod new;
mod read;
mod restore;
mod room;
mod run;
mod self_test;
mod serve;
mod set;
mod write;

use crate::failure::Outcome;

/// Make, provision and inspect a card
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  simfirst card new usim.card")]
pub(crate) enum Command {
    New(new::Args),
    Write(write::Args),
    Set(set::Set),
    Unset(set::Unset),
    Batch(batch::Args),
    Read(read::Args),
    Delete(delete::Args),
    Restore(restore::Args),
    Info(info::Args),
    Ls(ls::Args),
    Cat(cat::Args),
    Clone(clone::Args),
    SelfTest(self_test::Args),
    Apdu(apdu::Args),
    Serve(serve::Args),
    Run(run::Args),
    Ctl(ctl::Args),
}

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::New(args) => new::run(args),
        Command::Write(args) => write::run(args),
        Command::Set(args) => set::set(args),
        Command::Unset(args) => set::unset(args),
        Command::Batch(args) => batch::run(args),
        Command::Ls(args) => ls::run(args),
        Command::Cat(args) => cat::run(args),
        Command::Read(args) => read::run(args),
        Command::Delete(args) => delete::run(args),
        Command::Restore(args) => restore::run(args),
        Command::Info(args) => info::run(args),
        Command::Clone(args) => clone::run(args),
        Command::SelfTest(args) => self_test::run(args),
        Command::Apdu(args) => apdu::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Run(args) => run::run(args),
        Command::Ctl(args) => ctl::run(args),
    }
}
