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

    #[command(flatten)]
    pub(crate) wiring: Wiring,
}

type Keys = Vec<(KeyRef, Key)>;

impl Access {
    /// Checks the form of the keys before any card is touched.
    pub(crate) fn keys(&self) -> Result<Keys, Failure> {
        let pin = parse_key("--pin", self.pin.as_deref(), Key::pin)?;
        let adm = parse_adm(self.adm.as_deref(), self.adm_hex.as_deref())?;
        Ok([(KeyRef::PIN, pin), (KeyRef::ADM1, adm)]
            .into_iter()
            .filter_map(|(which, key)| Some((which, key?)))
            .collect())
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
