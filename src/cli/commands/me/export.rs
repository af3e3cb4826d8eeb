use simfirst::{Device, MeSource, Mo, Options};

use super::StoreArg;
use crate::commands::convert::{Format, Selection};
use crate::connect::only;
use crate::failure::Outcome;
use crate::output;

/// Print what the store holds
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst me export --me me.db --mo mcptt-ue-config --format toml"
)]
pub(crate) struct Args {
    #[command(flatten)]
    store: StoreArg,
    /// Only this MO. May be repeated
    #[arg(long, value_name = "NAME")]
    mo: Vec<Mo>,
    #[arg(long, alias = "to", default_value = "json")]
    format: Format,
    #[command(flatten)]
    selection: Selection,
}

pub(super) fn run(Args { store, mo: mos, format, selection }: Args) -> Outcome {
    let (mut device, mut options) = (Device::new(), Options::default());
    device.set_me(MeSource::open(&store.me, only(&mos))?);
    if !mos.is_empty() {
        options.mos = mos;
    }
    let sides = device.read(&options)?;
    output::diagnostics(sides.diagnostics.iter().filter(|found| found.is_error()), false);
    selection.write(sides.me, format)
}
