use std::ffi::OsString;
use std::path::PathBuf;

use serde_json::json;
use simfirst::card::usim::GroupCounter;
use simfirst::mo::hex::{self, Hex};
use simfirst::{CardSource, Device, MeSource, Source};

use super::TextOrJson;
use crate::connect::Access;
use crate::failure::{DONE, Failure, Outcome};
use crate::output;
use crate::signals;

/// Show or update the group counters of ProSe, as a device does
///
/// A counter goes on the card, with the PIN, or into the store if the card has no room for it.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst counters --card usim.card --me me.db --set 00A007,1,42"
)]
#[command(group = clap::ArgGroup::new("sides").args(["card", "me"]).required(true).multiple(true))]
pub(crate) struct Args {
    /// A card image, pcsc:INDEX, pcsc:NAME or at:DEVICE
    #[arg(long)]
    card: Option<OsString>,

    /// An ME store
    #[arg(long, value_name = "STORE")]
    me: Option<PathBuf>,

    /// Store a counter: the layer-2 group ID in hex, the PTK ID and the count. May be repeated
    #[arg(long, value_name = "GROUP,PTK,COUNT", value_parser = counter)]
    set: Vec<GroupCounter>,

    /// Remove a group's counter from both sides, before any is set. May be repeated
    #[arg(long, value_name = "GROUP", value_parser = group)]
    remove: Vec<[u8; 3]>,

    #[arg(long, default_value = "table")]
    format: TextOrJson,

    #[command(flatten)]
    access: Access,
}

fn group(text: &str) -> Result<[u8; 3], &'static str> {
    hex::decode(text)
        .and_then(|bytes| bytes.try_into().ok())
        .ok_or("a layer-2 group ID is 6 hex digits")
}

fn counter(text: &str) -> Result<GroupCounter, &'static str> {
    let number =
        |text: &str| text.trim().parse().or(Err("the PTK ID and the count are from 0 to 65535"));
    match text.split(',').collect::<Vec<_>>()[..] {
        [id, ptk_id, counter] => Ok(GroupCounter {
            group: group(id)?,
            ptk_id: number(ptk_id)?,
            counter: number(counter)?,
        }),
        _ => Err("expected GROUP,PTK,COUNT"),
    }
}

pub(crate) fn run(args: Args) -> Outcome {
    let (mut device, is_changing) =
        (Device::new(), !args.set.is_empty() || !args.remove.is_empty());
    args.access.keys()?;
    let me = args.me.map(|me| MeSource::open(me, None)).transpose()?;
    let card = args.card.map(|card| args.access.wiring.open(&card, None)).transpose()?;
    if is_changing
        && (matches!(card, Some(CardSource::Documents(_)))
            || matches!(me, Some(MeSource::Documents(_))))
    {
        return Err(Failure::input(
            "a counter cannot be kept in a document; give a card and a store",
        ));
    }
    me.into_iter().for_each(|me| device.set_me(me));
    card.map_or(Ok(()), |card| args.access.insert(&mut device, card))?;
    for group in args.remove {
        if !signals::postponed(None, || device.remove_group_counter(group))? {
            output::status(format!("Neither side has a counter for {}.", Hex(&group)));
        }
    }
    for counter in args.set {
        // The file may take several commands, and must not be left between two of them.
        let stored = signals::postponed(None, || device.set_group_counter(counter));
        stored.map_err(|error| match error {
            simfirst::Error::Lacks(_) => Failure::device(format!(
                "the card has no room for the counter of {}",
                Hex(&counter.group)
            ))
            .help("with --me it goes into the store"),
            other => other.into(),
        })?;
    }
    let all = device.group_counters()?;
    let line = |(found, source): &(GroupCounter, Source)| {
        format!(
            "{:4}  {}  PTK {}  count {}\n",
            source.name(),
            Hex(&found.group),
            found.ptk_id,
            found.counter
        )
    };
    let json = |(found, source): &(GroupCounter, Source)| {
        json!({
            "group": Hex(&found.group).to_string(),
            "ptk_id": found.ptk_id,
            "counter": found.counter,
            "source": source.name(),
        })
    };
    match args.format {
        TextOrJson::Table => output::print_table(&all.iter().map(line).collect::<String>())?,
        TextOrJson::Json => {
            output::print_json(&json!({"counters": all.iter().map(json).collect::<Vec<_>>()}))?
        }
    }
    DONE
}
