use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use simfirst::card::sim::{Card, Profile};
use simfirst::card::transport::ImageFile;
use simfirst::card::{Key, Protocol};

use crate::connect::{parse_adm, parse_key};
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Make a card image, with the files for mission critical services there and empty
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card new usim.card --pin 1234 --protocol t1")]
pub(crate) struct Args {
    /// The image. An existing file is never overwritten
    file: PathBuf,

    /// Enable the PIN, with this value [default: disabled]
    #[arg(long)]
    pin: Option<String>,

    /// The ADM key, as typed [default: 88888888]
    #[arg(long, value_name = "KEY")]
    adm: Option<String>,

    /// The ADM key, as 16 hex digits
    #[arg(long, value_name = "HEX", conflicts_with = "adm")]
    adm_hex: Option<String>,

    /// [default: t0]
    #[arg(long, ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(["t0", "t1"]).map(|name| if name.ends_with('0') { Protocol::T0 } else { Protocol::T1 }))]
    protocol: Option<Protocol>,

    /// The room in EF_MCS_CONFIG [default: 1048576]
    #[arg(long, value_name = "BYTES")]
    capacity: Option<u32>,
}

pub(crate) fn run(args: Args) -> Outcome {
    let mut profile = Profile::default();
    if let Some(pin) = parse_key("--pin", args.pin.as_deref(), Key::pin)? {
        (profile.pin, profile.is_pin_enabled) = (pin, true);
    }
    profile.adm = parse_adm(args.adm.as_deref(), args.adm_hex.as_deref())?.unwrap_or(profile.adm);
    profile.protocol = args.protocol.unwrap_or(profile.protocol);
    profile.capacity = args.capacity.unwrap_or(profile.capacity);
    create(&args.file, &Card::new(&profile))
}

pub(super) fn create(path: &std::path::Path, card: &Card) -> Outcome {
    if path.symlink_metadata().is_ok() {
        return Err(Failure::input(format!("{} exists already", path.display()))
            .help("delete it first, or choose another name"));
    }
    ImageFile::create(path, card)?;
    output::status(format!("Made {}.", path.display()));
    DONE
}
