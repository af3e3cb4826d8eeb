//! The `simfirst` command.

mod commands;
mod connect;
mod failure;
mod fit;
mod input;
mod junit;
mod lookup;
mod output;
#[path = "../shared/mod.rs"]
mod shared;
mod signals;
mod table;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::{
    affiliation, ambiguities, card, check, completions, convert, counters, demo, diff, dm, explain,
    get, man, me, prose, readers, resolve, schema, vectors,
};
use failure::Outcome;

/// Works out the configuration that a mission critical radio must use, from its USIM and its own
/// store. Where both hold a parameter, the USIM wins.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "\
Example:
  simfirst demo

Exit status: 0 done; 1 findings; 2 bad usage or input; 3 a card, reader or store failed or refused."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Show PINs, keys and passwords in tables, reports, traces and logs
    #[arg(long, global = true, help_heading = "Output")]
    show_secrets: bool,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Resolve(resolve::Args),
    Get(get::Args),
    Explain(explain::Args),
    Diff(diff::Args),
    Ambiguities(ambiguities::Args),
    Prose(prose::Args),
    Counters(counters::Args),
    Affiliation(affiliation::Args),
    Check(check::Args),
    Convert(convert::Args),
    Schema(schema::Args),
    #[command(subcommand)]
    Card(card::Command),
    #[command(subcommand)]
    Me(me::Command),
    #[command(subcommand)]
    Dm(dm::Command),
    Readers(readers::Args),
    Vectors(vectors::Args),
    Completions(completions::Args),
    Man(man::Args),
}

fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    simfirst::pcscd::launch_if_asked();
    let cli = Cli::parse();
    output::show_secrets(cli.show_secrets);
    let status = run(cli.command).unwrap_or_else(output::failure);
    signals::end_if_caught();
    status
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Resolve(args) => resolve::run(args),
        Command::Get(args) => get::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Diff(args) => diff::run(args),
        Command::Ambiguities(args) => ambiguities::run(args),
        Command::Prose(args) => prose::run(args),
        Command::Counters(args) => counters::run(args),
        Command::Affiliation(args) => affiliation::run(args),
        Command::Check(args) => check::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Schema(args) => schema::run(args),
        Command::Card(command) => card::run(command),
        Command::Me(command) => me::run(command),
        Command::Dm(command) => dm::run(command),
        Command::Completions(args) => completions::run(args),
        Command::Man(args) => man::run(args),
        Command::Vectors(args) => vectors::run(args),
        Command::Readers(args) => readers::run(args),
    }
}
