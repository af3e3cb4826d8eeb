//! The options that name a card and a store, and opening them.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use simfirst::card::usim::{OnError, Reading};
use simfirst::card::{Key, KeyError, KeyRef, Terminal, Transport};
use simfirst::{CardSource, Device, Error, MeSource, Mo, Options, Policy, Sides};

use crate::failure::Failure;
use crate::output::{self, count};

pub(crate) type CardTerminal = Terminal<Box<dyn Transport + Send>>;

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
    #[arg(value_parser = PossibleValuesParser::new(["fail", "me"]).map(|word| if word == "me" { OnError::UseMe } else { OnError::Fail }))]
    on_card_error: OnError,

    #[command(flatten)]
    access: Access,
}

#[derive(clap::Args)]
pub(crate) struct PolicyArg {
    /// What the USIM overrides: each leaf, also each list as a whole, or each object as a whole
    #[arg(long, default_value = "leaf")]
    #[arg(value_parser = PossibleValuesParser::new(Policy::ALL.iter().map(|policy| policy.name())).map(policy))]
    pub(crate) policy: Policy,
}

fn policy(name: String) -> Policy {
    Policy::ALL.iter().copied().find(|policy| policy.name() == name).unwrap_or_default()
}

impl Sources {
    /// `mos` is empty for all.
    pub(crate) fn options(&self, mos: &[Mo], policy: Policy) -> Options {
        let mut options = Options::default();
        (options.policy, options.on_card_error) = (policy, self.on_card_error);
        if !mos.is_empty() {
            options.mos = mos.to_vec();
        }
        options
    }

    pub(crate) fn read(&self, options: &Options) -> Result<Sides, Failure> {
        let assumed = only(&options.mos);
        let keys = self.access.keys()?;
        let mut device = Device::new();
        if let Some(me) = &self.me {
            device.set_me(MeSource::open(me, assumed)?);
        }
        let mut unreachable = Reading::default();
        match self.card.as_ref().map(|card| CardSource::open(card, assumed)) {
            Some(Err(Error::Card(error))) => {
                unreachable = Reading::failed(error, options.on_card_error)?
            }
            Some(source) => self.access.insert(&mut device, source?, keys)?,
            None => {}
        }
        let mut sides = device.read(options)?;
        sides.diagnostics.splice(0..0, unreachable.diagnostics);
        Ok(sides)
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
        Ok(CardSource::open(&self.card, mo)?)
    }

    /// Runs `work` on the card, and lets the card go whatever happens.
    pub(crate) fn with<R>(
        &self,
        source: CardSource,
        work: impl FnOnce(&mut CardTerminal) -> Result<R, Failure>,
    ) -> Result<R, Failure> {
        let mut device = Device::new();
        self.access.insert(&mut device, source, self.access.keys()?)?;
        let terminal = device.terminal()?;
        let result = work(terminal);
        let finished = terminal.transport_mut().finish();
        result.and_then(|result| Ok(finished.map(|()| result)?))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Card")]
pub(crate) struct Access {
    /// The card's PIN. It is sent only if the card asks for it
    #[arg(long, env = "SIMFIRST_PIN", hide_env_values = true)]
    pin: Option<String>,

    /// The card's ADM key, as typed
    #[arg(long, value_name = "KEY", env = "SIMFIRST_ADM", hide_env_values = true)]
    adm: Option<String>,

    /// The card's ADM key, as 16 hex digits
    #[arg(long, value_name = "HEX")]
    adm_hex: Option<String>,

    /// Send a PIN or key even if it has just one try left
    #[arg(long)]
    force: bool,
}

type Keys = Vec<(KeyRef, Key)>;

impl Access {
    /// Checks the form of the keys before any card is touched.
    fn keys(&self) -> Result<Keys, Failure> {
        let pin = parse_key("--pin", self.pin.as_deref(), Key::pin)?;
        let adm = parse_adm(self.adm.as_deref(), self.adm_hex.as_deref())?;
        Ok([(KeyRef::PIN, pin), (KeyRef::ADM1, adm)]
            .into_iter()
            .filter_map(|(which, key)| Some((which, key?)))
            .collect())
    }

    fn insert(&self, device: &mut Device, source: CardSource, keys: Keys) -> Result<(), Failure> {
        match source {
            CardSource::Image(image) => _ = device.insert_card(image),
            CardSource::Hardware(transport) => _ = device.insert_card(transport),
            CardSource::Documents(documents) => {
                device.insert_card(documents.to_card()?);
                device.credit_card_to(&documents);
            }
            _ => return Err(Failure::input("this kind of card is not supported here")),
        }
        let terminal = device.terminal()?;
        keys.into_iter().for_each(|(which, key)| terminal.set_key(which, key));
        terminal.allow_last_try(self.force);
        if io::stdin().is_terminal() {
            terminal.on_key_needed(prompt);
        }
        Ok(())
    }
}

/// The message never quotes the key, as one from `clap` would. An empty variable is no key.
pub(crate) fn parse_key(
    flag: &str,
    text: Option<&str>,
    parse: fn(&str) -> Result<Key, KeyError>,
) -> Result<Option<Key>, Failure> {
    let parsed = text.filter(|text| !text.is_empty()).map(parse).transpose();
    parsed.map_err(|error| Failure::input(format!("{flag}: {error}")))
}

pub(crate) fn parse_adm(typed: Option<&str>, hex: Option<&str>) -> Result<Option<Key>, Failure> {
    match hex {
        Some(_) => parse_key("--adm-hex", hex, Key::from_hex),
        None => parse_key("--adm", typed, Key::adm)
            .map_err(|failure| failure.help("for a key in hex, use --adm-hex")),
    }
}

fn prompt(which: KeyRef, tries: Option<u8>) -> Option<Key> {
    let left =
        tries.map_or(String::new(), |tries| format!(" ({} left)", count(tries.into(), "try")));
    loop {
        let typed = rpassword::prompt_password(format!("{which}{left}: "))
            .ok()
            .filter(|typed| !typed.is_empty())?;
        match if which.is_administrative() { Key::adm(&typed) } else { Key::pin(&typed) } {
            Ok(key) => return Some(key),
            Err(error) => output::status(format!("{error}; nothing was sent")),
        }
    }
}
