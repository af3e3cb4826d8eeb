use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use simfirst::mo::Severity;
use simfirst::vectors;

use crate::failure::{DONE, Failure, Outcome, findings};
use crate::junit;
use crate::output::{self, count};

const RUN: &str = "simfirst vectors run DIR [--junit FILE] [--timeout SECONDS] -- COMMAND...";

/// Write cases for testing another implementation, or run one on them
///
/// A case has a card image, the bytes of each card file, the ME's documents, the expected result,
/// and the rule that it exercises. The same seed gives the same cases.
///
/// `vectors run` runs COMMAND for each case, with the case's folder as its last argument. It must
/// print the whole result in the form of expected.json. The exit status is 1 if any case fails.
#[derive(clap::Args)]
#[command(override_usage = format!("simfirst vectors [--seed N] [--count N] DIR\n       {RUN}"))]
#[command(after_help = "Example:\n  simfirst vectors --seed 1 --count 100 cases\n  \
    simfirst vectors run cases --junit report.xml -- ./my-resolver")]
pub(crate) struct Args {
    // `run` is no subcommand, because alone it names a folder, as it always has.
    /// Where the cases go, or with `run` where they are. No file is overwritten
    #[arg(value_name = "DIR", num_args = 0..=2)]
    words: Vec<PathBuf>,

    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "junit")]
    seed: u64,

    /// How many. The kinds of case take turns
    #[arg(long, value_name = "N", default_value_t = vectors::KINDS as u32)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=9999), conflicts_with = "junit")]
    count: u32,

    /// With `run`: write a JUnit report, with a test for each case
    #[arg(long, value_name = "FILE", requires = "command")]
    junit: Option<PathBuf>,

    /// With `run`: how long one case may take
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "command")]
    timeout: u32,

    /// With `run`: the implementation
    #[arg(last = true)]
    command: Vec<OsString>,
}

pub(crate) fn run(args: Args) -> Outcome {
    match (&args.words[..], &args.command[..]) {
        ([dir], []) => write(dir, &args),
        ([], [dir]) => write(dir.as_ref(), &args),
        ([word, dir], [_, ..]) if word == Path::new("run") => test(dir, &args),
        _ => Err(Failure::input(format!("write `simfirst vectors DIR`, or `{RUN}`"))),
    }
}

fn write(dir: &Path, args: &Args) -> Outcome {
    let files = vectors::generate(args.seed, args.count as usize)?;
    let files: Vec<_> = files.into_iter().map(|(path, bytes)| (dir.join(path), bytes)).collect();
    output::create_files(dir, &files)?;
    let cases = count(args.count as usize, "case");
    output::status(format!("Wrote {cases} to {}.", dir.display()));
    if dir == Path::new("run") {
        output::say(Severity::Note, format!("to test an implementation, write `{RUN}`"));
    }
    DONE
}

fn test(dir: &Path, args: &Args) -> Outcome {
    let patience = Duration::from_secs(args.timeout.into());
    let compared = vectors::run(dir, &args.command, patience).map_err(Failure::from);
    if let Some(path) = &args.junit {
        junit::report(path, dir, "vectors run", &compared)?;
    }
    let compared = compared?;
    output::print(&compared.differences().map(|line| line + "\n").collect::<String>())?;
    let (cases, failures) = compared.cases_and_failures();
    let (passed, values) = (cases - failures, count(compared.values(), "value"));
    output::status(format!("{passed} of {} passed. Compared {values}.", count(cases, "case")));
    findings(failures > 0)
}
