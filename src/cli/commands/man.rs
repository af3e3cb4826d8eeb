//! Man pages and the reference of the commands, made from the same definitions as `--help`.

use std::path::PathBuf;

use clap::CommandFactory;

use crate::Cli;
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Print the man page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst man --out ~/.local/share/man/man1")]
pub(crate) struct Args {
    /// Write it into this folder, with a page for each command
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Print the help of every command as one Markdown page
    #[arg(long, conflicts_with = "out")]
    markdown: bool,
}

pub(crate) fn run(args: Args) -> Outcome {
    if args.markdown {
        let mut page = String::from(REFERENCE);
        let mut root = Cli::command().disable_help_subcommand(true).term_width(100);
        root.build();
        describe(&mut root, &mut page);
        output::print(&page)?;
        return DONE;
    }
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

const REFERENCE: &str = "# Commands

This is each command's `--help`. `simfirst man --markdown` prints this page.
";

/// Adds the help of a command, and of those below it.
fn describe(command: &mut clap::Command, page: &mut String) {
    let name = command.get_bin_name().unwrap_or("simfirst").to_owned();
    *page += &format!("\n## {name}\n\n```text\n");
    for line in command.render_long_help().to_string().trim_end().lines() {
        *page += line.trim_end();
        page.push('\n');
    }
    *page += "```\n";
    for below in command.get_subcommands_mut() {
        describe(below, page);
    }
}
