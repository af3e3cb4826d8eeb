use std::time::Duration;

use super::TextOrJson;
use crate::connect::seconds;
use crate::failure::Outcome;

/// List the card readers, and what is in them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst readers")]
pub(crate) struct Args {
    #[arg(long, default_value = "table")]
    format: TextOrJson,

    /// The longest to wait for the PC/SC service
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
}

#[cfg(feature = "pcsc")]
pub(crate) fn run(args: Args) -> Outcome {
    use serde_json::json;
    use simfirst::card::transport::{Pcsc, ReaderInfo, ReaderState};
    use simfirst::mo::hex::Hex;

    use crate::output::{self, safe};

    let readers = Pcsc::readers(args.timeout)?;
    let state = |reader: &ReaderInfo| match &reader.state {
        ReaderState::Empty => ("empty", None),
        ReaderState::Card => ("card", None),
        ReaderState::Busy => ("busy", None),
        ReaderState::Failed(why) => ("failed", Some(why.clone())),
        _ => ("mute", None),
    };
    let atr = |reader: &ReaderInfo| (!reader.atr.is_empty()).then(|| Hex(&reader.atr).to_string());
    let numbered = readers.iter().enumerate();
    match args.format {
        TextOrJson::Table => {
            let line = |(index, reader): (usize, &ReaderInfo)| {
                let (state, why) = state(reader);
                let detail =
                    why.or(atr(reader)).map_or(String::new(), |detail| format!("  ({detail})"));
                format!("pcsc:{index}  {state:6}  {}{detail}\n", safe(&reader.name))
            };
            output::print_table(&numbered.map(line).collect::<String>())?;
        }
        TextOrJson::Json => {
            let about = |(index, reader): (usize, &ReaderInfo)| {
                json!({
                    "index": index,
                    "name": reader.name,
                    "state": state(reader).0,
                    "error": state(reader).1,
                    "atr": atr(reader),
                })
            };
            output::print_json(&json!({"readers": numbered.map(about).collect::<Vec<_>>()}))?;
        }
    }
    if readers.is_empty() {
        return Err(crate::failure::Failure::device("there is no reader"));
    }
    crate::failure::DONE
}

/// Asking for any reader gives the error that says how to get them.
#[cfg(not(feature = "pcsc"))]
pub(crate) fn run(args: Args) -> Outcome {
    simfirst::CardSource::open("pcsc:0", None, args.timeout)?;
    crate::failure::DONE
}
