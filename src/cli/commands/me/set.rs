use simfirst::me_store::Store;
use simfirst::mo::Diagnostic;
use simfirst::{Mo, merge};

use super::{Target, report};
use crate::failure::{Failure, Outcome};
use crate::lookup::node_at;
use crate::output;

/// Set one leaf
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst me set --me me.db mcptt-ue-config \
        Common/PrivateCall/MaxCallN10 3")]
pub(crate) struct Args {
    #[command(flatten)]
    target: Target,
    /// The leaf. A new list entry is the next position, or its key as [KEY]
    path: String,
    /// The value. A coordinate may be in degrees, as 53.42N, and a polygon in GeoJSON
    #[arg(allow_negative_numbers = true)]
    value: String,
}

pub(super) fn run(Args { target, path, value }: Args) -> Outcome {
    let Target { store, mo, object } = target;
    node_at(mo, &path)?;
    let mut store = Store::open(store.me)?;
    let before = unusable_areas(&mut store, mo)?;
    let revision = store.set(mo, object.as_deref(), &path, value.as_str().into(), "set")?;
    let after = unusable_areas(&mut store, mo)?;
    output::diagnostics(after.iter().filter(|found| !before.contains(found)), false);
    report(revision)
}

fn unusable_areas(store: &mut Store, mo: Mo) -> Result<Vec<Diagnostic>, Failure> {
    Ok(store.read(&[mo])?.objects.iter().flat_map(merge::unusable_areas).collect())
}
