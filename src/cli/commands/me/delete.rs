use simfirst::me_store::Store;

use super::{Target, report};
use crate::failure::Outcome;

/// Delete a node with all below it, or a whole object
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst me delete --me me.db mcs-group-config --object \
        sip:fire@example.org")]
pub(crate) struct Args {
    #[command(flatten)]
    target: Target,
    /// The node; without it, the object
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    path: Option<String>,
    /// Delete every object of the MO
    #[arg(long, conflicts_with_all = ["path", "object"])]
    all: bool,
}

pub(super) fn run(Args { target, path, all }: Args) -> Outcome {
    let Target { store, mo, object } = target;
    let mut store = Store::open(store.me)?;
    if all {
        return report(store.clear(mo, "delete")?);
    }
    report(store.delete(mo, object.as_deref(), &path.unwrap_or_default(), "delete")?)
}
