use clap::CommandFactory;

use crate::Cli;
use crate::failure::{DONE, Outcome};
use crate::output;

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst completions bash > \
        ~/.local/share/bash-completion/completions/simfirst")]
pub(crate) struct Args {
    shell: clap_complete::Shell,
}

pub(crate) fn run(args: Args) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "simfirst", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    DONE
}
