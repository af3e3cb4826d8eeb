use std::path::PathBuf;

use simfirst::vectors;

use crate::failure::{DONE, Outcome};
use crate::output::{self, count};

/// Write cases for testing another implementation, each in a folder of its own
///
/// A case has a card image, the bytes of each card file, the ME's documents, the expected result,
/// and the rule that it exercises. The same seed gives the same cases.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst vectors --seed 1 --count 100 cases")]
pub(crate) struct Args {
    /// Where the cases go. No file is overwritten
    dir: PathBuf,

    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// How many. The kinds of case take turns
    #[arg(long, value_name = "N", default_value_t = vectors::KINDS as u32)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=9999))]
    count: u32,
}

pub(crate) fn run(args: Args) -> Outcome {
    let files = vectors::generate(args.seed, args.count as usize)?;
    let files: Vec<_> =
        files.into_iter().map(|(path, bytes)| (args.dir.join(path), bytes)).collect();
    output::create_files(&args.dir, &files)?;
    let cases = count(args.count as usize, "case");
    output::status(format!("Wrote {cases} to {}.", args.dir.display()));
    DONE
}
