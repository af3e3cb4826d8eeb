use simfirst::me_store::Store;

use super::StoreArg;
use crate::failure::Outcome;

/// Return to the content of a revision, as a new one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst me rollback --me me.db 3")]
pub(crate) struct Args {
    #[command(flatten)]
    store: StoreArg,
    /// Its number, from `me log`
    revision: u64,
}

pub(super) fn run(args: Args) -> Outcome {
    super::report(Store::open(args.store.me)?.rollback(args.revision)?)
}
