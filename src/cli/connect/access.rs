//! The options that unlock a card.

use std::io::{self, IsTerminal};

use simfirst::card::{Key, KeyError, KeyRef};
use simfirst::{CardSource, Device};

use super::{Wiring, progress};
use crate::failure::Failure;
use crate::output::{self, count};

#[derive(clap::Args)]
#[command(next_help_heading = "Card")]
pub(crate) struct Access {
    /// The USIM's PIN, whichever reference it has. It is sent only if the card asks for it
    #[arg(long, env = "SIMFIRST_PIN", hide_env_values = true)]
    pin: Option<String>,

    /// The card's first ADM key, as typed
    #[arg(long, value_name = "KEY", env = "SIMFIRST_ADM", hide_env_values = true)]
    adm: Option<String>,

    /// The card's first ADM key, as 16 hex digits
    #[arg(long, value_name = "HEX")]
    adm_hex: Option<String>,

    /// The key for a reference, such as 0B=22222222 or 0B=hex:0011223344556677. May be repeated
    #[arg(long, value_name = "REF=KEY")]
    key: Vec<String>,

    /// Send a PIN or key even if it has just one try left
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    pub(crate) wiring: Wiring,
}

type Keys = Vec<(KeyRef, Key)>;

impl Access {
    /// Checks the form of the keys before any card is touched.
    pub(crate) fn keys(&self) -> Result<Keys, Failure> {
        let pin = parse_key("--pin", self.pin.as_deref(), Key::pin)?;
        let adm = parse_adm(self.adm.as_deref(), self.adm_hex.as_deref())?;
        let mut keys = parse_keys(&self.key)?;
        // These two may come from the environment, so --key wins.
        for (which, key) in [(KeyRef::APPLICATION_PIN, pin), (KeyRef::ADM1, adm)] {
            let is_new = keys.iter().all(|(known, _)| *known != which);
            keys.extend(key.filter(|_| is_new).map(|key| (which, key)));
        }
        Ok(keys)
    }

    pub(crate) fn insert(&self, device: &mut Device, source: CardSource) -> Result<(), Failure> {
        let (line, files) = self.wiring.connect(source)?;
        device.insert_card(line);
        device.set_card_diagnostics(files);
        let terminal = device.terminal()?;
        self.keys()?.into_iter().for_each(|(which, key)| terminal.set_key(which, key));
        if io::stderr().is_terminal() && !self.wiring.trace {
            terminal.on_progress(progress::bar());
        }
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

/// The values of `--key`.
pub(crate) fn parse_keys(given: &[String]) -> Result<Keys, Failure> {
    let mut keys = Keys::new();
    for text in given {
        let invalid = |error: KeyError| Failure::input(format!("--key: {error}"));
        let (reference, key) = text.split_once('=').ok_or_else(|| {
            Failure::input("--key: write a reference, = and the key, such as 0B=22222222")
        })?;
        let which: KeyRef = reference.parse().map_err(invalid)?;
        if keys.iter().any(|(known, _)| *known == which) {
            return Err(Failure::input(format!("--key: the {which} is given twice")));
        }
        keys.push((which, Key::parse(which, key).map_err(invalid)?));
    }
    Ok(keys)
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
        match Key::parse(which, &typed) {
            Ok(key) => return Some(key),
            Err(error) => output::status(format!("{error}; nothing was sent")),
        }
    }
}
