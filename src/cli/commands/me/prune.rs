use simfirst::me_store::Store;

use super::StoreArg;
use crate::failure::{DONE, Outcome};
use crate::output::{self, count};

/// Forget old changes, and give their space back
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst me prune --me me.db --keep 10")]
pub(crate) struct Args {
    #[command(flatten)]
    store: StoreArg,
    /// How many of the newest revisions can still be undone
    #[arg(long, value_name = "N")]
    keep: u64,
}

pub(super) fn run(args: Args) -> Outcome {
    output::status(format!(
        "Forgot {}.",
        count(Store::open(args.store.me)?.prune(args.keep)?, "revision")
    ));
    DONE
}
