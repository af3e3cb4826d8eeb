use simfirst::Mo;
use simfirst::card::usim::Plan;

use super::change::Change;
use crate::failure::Outcome;

/// Delete configuration from a card
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst card delete --card usim.card --adm 88888888 mcptt-ue-config"
)]
#[command(group = clap::ArgGroup::new("what").args(["mos", "mo", "all"]).required(true))]
pub(crate) struct Args {
    /// The management objects
    #[arg(value_name = "MO")]
    mos: Vec<Mo>,
    /// The same, as an option
    #[arg(long, value_name = "NAME")]
    mo: Vec<Mo>,
    /// All of them
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    change: Change,
}

pub(super) fn run(args: Args) -> Outcome {
    let mos = if args.all { Mo::ALL.to_vec() } else { [args.mos, args.mo].concat() };
    args.change.run(|terminal| Ok(Plan::delete(terminal, &mos)?))
}
