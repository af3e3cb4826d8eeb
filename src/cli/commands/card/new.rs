use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use simfirst::CardRecipe;
use simfirst::card::sim::{Algorithm, Card, Credentials, Fault, Profile};
use simfirst::card::transport::ImageFile;
use simfirst::card::usim::{Iccid, Imsi};
use simfirst::card::{Key, KeyRef, Protocol};
use simfirst::mo::Severity;

use crate::connect::{parse_adm, parse_key, parse_keys};
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Make a card image that a device can start on, with empty files for mission critical services
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card new usim.card --pin 1234 --protocol t1")]
pub(crate) struct Args {
    /// The image. An existing file is never overwritten
    file: PathBuf,

    /// The card's number [default: 8900100000000000010]
    #[arg(long, conflicts_with = "from_pysim")]
    iccid: Option<Iccid>,

    /// The subscriber's number [default: 001010000000001]
    #[arg(long, conflicts_with = "from_pysim")]
    imsi: Option<Imsi>,

    /// How many digits of the IMSI are the MNC [default: 2]
    #[arg(long, value_name = "N", conflicts_with = "from_pysim")]
    #[arg(value_parser = clap::value_parser!(u8).range(2..=3))]
    mnc_length: Option<u8>,

    /// Enable the PIN, with this value [default: disabled]
    #[arg(long)]
    pin: Option<String>,

    /// The ADM key, as typed [default: 88888888]
    #[arg(long, value_name = "KEY")]
    adm: Option<String>,

    /// The ADM key, as 16 hex digits
    #[arg(long, value_name = "HEX", conflicts_with = "adm")]
    adm_hex: Option<String>,

    /// Another key, such as 0B=22222222 for ADM2 or 11=4711 for the universal PIN. May be repeated
    #[arg(long, value_name = "REF=KEY")]
    key: Vec<String>,

    /// The transmission protocol [default: t0]
    #[arg(long, ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(["t0", "t1"]).map(protocol))]
    protocol: Option<Protocol>,

    /// The room in EF_MCS_CONFIG [default: 1048576]
    #[arg(long, value_name = "BYTES", conflicts_with = "from_pysim")]
    capacity: Option<u32>,

    /// Add an ISIM
    #[arg(long, conflicts_with = "from_pysim")]
    isim: bool,

    /// Build a fault into the card, such as `status=6F00,file=EF_MST`. May be repeated
    #[arg(long)]
    fault: Vec<Fault>,

    /// A description of the card: identity, keys, documents, raw files. Options override it
    #[arg(long, value_name = "TOML")]
    profile: Option<PathBuf>,

    /// Make a twin of a real card, from pySim's `export` or `fsdump`
    #[arg(long, value_name = "DUMP")]
    from_pysim: Option<PathBuf>,

    #[command(flatten)]
    network: Network,
}

/// Keys are taken as text, because clap would quote one that is malformed.
#[derive(clap::Args)]
#[command(next_help_heading = "Authentication")]
struct Network {
    /// milenage, or xor for the test algorithm [default: milenage]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<Algorithm>,

    /// The subscriber's key [default: that of test set 1 in TS 35.208]
    #[arg(long, value_name = "HEX")]
    k: Option<String>,

    /// The operator's key for this card [default: that of test set 1]
    #[arg(long, value_name = "HEX")]
    opc: Option<String>,

    /// The operator's key for all its cards, from which OPc is derived
    #[arg(long, value_name = "HEX", conflicts_with = "opc")]
    op: Option<String>,

    /// The highest sequence number used so far, in decimal or as 0x and hex [default: 0]
    #[arg(long, value_name = "N", value_parser = sequence_number)]
    sqn: Option<u64>,
}

impl Network {
    fn apply(&self, credentials: &mut Credentials) -> Result<(), Failure> {
        let key = |flag: &str, text: &Option<String>| {
            let parsed = text.as_deref().map(Credentials::parse_key).transpose();
            parsed.map_err(|error| Failure::input(format!("{flag}: {error}")))
        };
        credentials.algorithm = self.algorithm.unwrap_or(credentials.algorithm);
        credentials.k = key("--k", &self.k)?.unwrap_or(credentials.k);
        if let Some(opc) = key("--opc", &self.opc)? {
            credentials.set_opc(opc);
        }
        if let Some(op) = key("--op", &self.op)? {
            credentials.set_op(op);
        }
        if let Some(sqn) = self.sqn {
            credentials.set_sqn(sqn).map_err(|error| Failure::input(format!("--sqn: {error}")))?;
        }
        Ok(())
    }
}

fn sequence_number(text: &str) -> Result<u64, std::num::ParseIntError> {
    match text.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16),
        None => text.parse(),
    }
}

fn protocol(name: String) -> Protocol {
    if name.ends_with('0') { Protocol::T0 } else { Protocol::T1 }
}

pub(super) fn run(args: Args) -> Outcome {
    check_free(&args.file)?;
    let mut recipe = CardRecipe::default();
    if let Some(dump) = &args.from_pysim {
        recipe.load_pysim(dump)?.iter().for_each(|note| output::say(Severity::Note, note));
    }
    args.profile.iter().try_for_each(|profile| recipe.load_profile(profile))?;
    output::diagnostics(
        recipe.documents.diagnostics().iter().filter(|found| !found.is_error()),
        false,
    );

    let profile = &mut recipe.profile;
    profile.iccid = args.iccid.unwrap_or(profile.iccid);
    profile.imsi = args.imsi.unwrap_or(profile.imsi);
    profile.mnc_length = args.mnc_length.unwrap_or(profile.mnc_length);
    args.network.apply(&mut profile.credentials)?;
    if let Some(pin) = parse_key("--pin", args.pin.as_deref(), Key::pin)? {
        (profile.pin, profile.is_pin_enabled) = (pin, true);
    }
    profile.adm = parse_adm(args.adm.as_deref(), args.adm_hex.as_deref())?.unwrap_or(profile.adm);
    for (which, key) in parse_keys(&args.key)? {
        profile.set_key(which, key);
        profile.is_pin_enabled |= which == KeyRef::PIN;
    }
    args.protocol.into_iter().for_each(|protocol| profile.set_protocol(protocol));
    profile.capacity = args.capacity.unwrap_or(profile.capacity);
    profile.has_isim |= args.isim;
    if args.from_pysim.is_some() && profile.is_pin_enabled && profile.pin == Profile::default().pin
    {
        output::say(
            Severity::Note,
            "the card's PIN is enabled, and a dump does not have it; the twin's is 1234",
        );
    }
    recipe.faults.extend(args.fault);
    let (card, warnings) = recipe.build_with_warnings()?;
    warnings.iter().for_each(|warning| output::say(Severity::Warning, warning));
    create(&args.file, &card)
}

pub(super) fn check_free(path: &Path) -> Result<(), Failure> {
    match path.symlink_metadata() {
        Ok(_) => Err(Failure::input(format!("{} exists already", path.display()))
            .help("delete it first, or choose another name")),
        Err(_) => Ok(()),
    }
}

pub(super) fn create(path: &Path, card: &Card) -> Outcome {
    ImageFile::create(path, card)?;
    output::status(format!("Made {}.", path.display()));
    DONE
}
