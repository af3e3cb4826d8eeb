//! The options that name a card and a store, and opening them.

mod access;
mod progress;
mod wiring;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use simfirst::card::usim::files::EF_ICCID;
use simfirst::card::usim::{Iccid, OnError};
use simfirst::card::{Terminal, Transport};
use simfirst::{
    CardSource, Configuration, Device, Error, MeSource, Mo, Options, Policy, Sides, Watch,
};

use crate::failure::Failure;
use crate::output;
pub(crate) use access::{Access, parse_adm, parse_key, parse_keys};
pub(crate) use wiring::{FaultArg, Wiring, seconds};

pub(crate) type Line = Box<dyn Transport + Send>;
pub(crate) type CardTerminal = Terminal<Line>;

/// The card and the store of a command that only reads.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("sides").args(["card", "me"]).required(true).multiple(true))]
pub(crate) struct Sources {
    /// A card image, pcsc:INDEX, pcsc:NAME, at:DEVICE, a document or a folder of documents
    #[arg(long)]
    card: Option<OsString>,

    /// An ME store, a document or a folder of documents
    #[arg(long, value_name = "STORE")]
    me: Option<PathBuf>,

    /// What to do when the card cannot be read: stop, or knowingly use the ME's values
    #[arg(long, value_name = "ACTION", default_value = "fail")]
    #[arg(value_parser = PossibleValuesParser::new(["fail", "me"]).map(on_error))]
    on_card_error: OnError,

    /// The ProSe Function has authorised the UE, so use ProSe even if the card's EF_AD does not
    /// allow it
    #[arg(long)]
    prose_authorised: bool,

    #[command(flatten)]
    access: Access,
}

#[derive(clap::Args)]
pub(crate) struct PolicyArg {
    /// What the USIM overrides: each leaf, also each list as a whole, or each object as a whole
    #[arg(long, default_value = "leaf")]
    #[arg(value_parser = policy_names().map(policy))]
    pub(crate) policy: Policy,
}

fn on_error(word: String) -> OnError {
    if word == "me" { OnError::UseMe } else { OnError::Fail }
}

fn policy_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Policy::ALL.iter().map(|policy| policy.name()))
}

fn policy(name: String) -> Policy {
    Policy::ALL.iter().copied().find(|policy| policy.name() == name).unwrap_or_default()
}

impl Sources {
    /// `mos` is empty for all.
    pub(crate) fn options(&self, mos: &[Mo], policy: Policy) -> Options {
        let mut options = Options::default();
        (options.policy, options.on_card_error) = (policy, self.on_card_error);
        options.is_prose_authorised = self.prose_authorised;
        if !mos.is_empty() {
            options.mos = mos.to_vec();
        }
        options
    }

    pub(crate) fn read(&self, options: &Options) -> Result<Sides, Failure> {
        self.open(options, only(&options.mos)).map(|(_, sides)| sides)
    }

    /// The same, with a line about the card and one about the store.
    pub(crate) fn read_and_describe(
        &self,
        options: &Options,
    ) -> Result<(Sides, [String; 2]), Failure> {
        let (mut device, sides) = self.open(options, only(&options.mos))?;
        let iccid = device
            .terminal()
            .ok()
            .and_then(|terminal| Iccid::from_bytes(&terminal.read_file(&EF_ICCID.path).ok()?));
        let iccid = iccid.map_or(String::new(), |iccid| {
            format!(", ICCID {iccid}, read in {}", output::count(sides.apdus as usize, "APDU"))
        });
        let revision =
            sides.revision.map_or(String::new(), |revision| format!(", revision {revision}"));
        let card =
            self.card.as_ref().map_or("none".into(), |card| format!("{}{iccid}", card.display()));
        let me = self.me.as_ref().map_or("none".into(), |me| format!("{}{revision}", me.display()));
        Ok((sides, [card, me]))
    }

    fn open(&self, options: &Options, assumed: Option<Mo>) -> Result<(Device, Sides), Failure> {
        self.access.keys()?;
        let mut device = Device::new();
        if let Some(me) = &self.me {
            device.set_me(MeSource::open(me, assumed)?);
        }
        let mut sides = match self.card.as_ref().map(|card| self.access.wiring.open(card, assumed))
        {
            Some(Err(Error::Card(error))) => Sides::without_card(error, options)?,
            Some(source) => {
                self.access.insert(&mut device, source?)?;
                device.read_card(options)?
            }
            None => Sides::default(),
        };
        device.read_me(options, &mut sides)?;
        Ok((device, sides))
    }

    /// The keys of ProSe are masked in every format, unless they were asked for.
    pub(crate) fn resolve(&self, options: &Options) -> Result<Configuration, Failure> {
        self.resolve_assuming(options, only(&options.mos))
    }

    /// The same, with the MO of files that do not say which they hold.
    pub(crate) fn resolve_assuming(
        &self,
        options: &Options,
        assumed: Option<Mo>,
    ) -> Result<Configuration, Failure> {
        let (_, sides) = self.open(options, assumed)?;
        let mut config = sides.resolve(options);
        if !output::shows_secrets() {
            config.mask_card_keys(output::MASK);
        }
        Ok(config)
    }

    pub(crate) fn watch(&self, options: Options) -> Result<Watch, Failure> {
        let wiring = &self.access.wiring;
        let watch = Watch::new(options).deadline(wiring.timeout).modem(wiring.modem());
        let watch = self.card.iter().fold(watch, Watch::card);
        let watch = self.me.iter().fold(watch, Watch::me);
        let keys = self.access.keys()?;
        Ok(keys.into_iter().fold(watch, |watch, (which, key)| watch.key(which, key)))
    }
}

/// The MO, if just one is named.
pub(crate) fn only(mos: &[Mo]) -> Option<Mo> {
    mos.first().copied().filter(|_| mos.len() == 1)
}

/// The card of a `card` command.
#[derive(clap::Args)]
pub(crate) struct CardArg {
    /// A card image, pcsc:INDEX, pcsc:NAME or at:DEVICE. To read, also a document or a folder
    #[arg(long)]
    pub(crate) card: OsString,

    #[command(flatten)]
    pub(crate) access: Access,
}

impl CardArg {
    pub(crate) fn open(&self, mo: Option<Mo>) -> Result<CardSource, Failure> {
        self.access.keys()?;
        Ok(self.access.wiring.open(&self.card, mo)?)
    }

    /// Runs `work` on the card, and lets the card go whatever happens.
    pub(crate) fn with<R>(
        &self,
        source: CardSource,
        work: impl FnOnce(&mut CardTerminal) -> Result<R, Failure>,
    ) -> Result<R, Failure> {
        let mut device = Device::new();
        self.access.insert(&mut device, source)?;
        device.with_card(work)
    }
}
