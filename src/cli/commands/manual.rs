//! Shell completions and man pages, made from the same definitions as `--help`.

use std::path::PathBuf;

use clap::CommandFactory;

use crate::Cli;
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst completions bash > ~/.local/share/bash-completion/completions/simfirst"
)]
pub(crate) struct CompletionsArgs {
    shell: clap_complete::Shell,
}

/// Print the man page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst man --out ~/.local/share/man/man1")]
pub(crate) struct ManArgs {
    /// Write it into this folder, with a page for each command
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(crate) fn completions(args: CompletionsArgs) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "simfirst", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    DONE
}

pub(crate) fn man(args: ManArgs) -> Outcome {
    if let Some(folder) = args.out {
        let written = std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder));
        return written.map_or_else(
            |error| Err(Failure::input(format!("cannot write to {}: {error}", folder.display()))),
            |()| DONE,
        );
    }
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command().disable_help_subcommand(true)).render(&mut page)?;
    output::print(&String::from_utf8_lossy(&page))?;
    DONE
}
