//! APDU scripts as data, and cards to run them on.

// Each test program uses some of these.
#![allow(dead_code)]

use simfirst_card::sim::{Card, Profile};
use simfirst_card::{Key, KeyRef, Protocol, Terminal};
use simfirst_mo::hex::{self, Hex};

pub(crate) const PROTOCOLS: [Protocol; 2] = [Protocol::T0, Protocol::T1];

pub(crate) fn card(protocol: Protocol) -> Card {
    card_with(protocol, |_| {})
}

pub(crate) fn card_with(protocol: Protocol, change: impl FnOnce(&mut Profile)) -> Card {
    let mut profile = Profile::default();
    profile.protocol = protocol;
    change(&mut profile);
    Card::new(&profile)
}

/// A terminal that knows the default keys.
pub(crate) fn terminal<T: simfirst_card::Transport>(transport: T) -> Terminal<T> {
    let mut terminal = Terminal::new(transport);
    terminal.set_key(KeyRef::ADM1, Key::adm("88888888").unwrap());
    terminal.set_key(KeyRef::PIN, Key::pin("1234").unwrap());
    terminal
}

/// Hex with spaces, in which `AB*3` is `AB AB AB`.
pub(crate) fn bytes(text: &str) -> Vec<u8> {
    let run = |word: &str| {
        let (word, count) = word.split_once('*').unwrap_or((word, "1"));
        hex::decode(word)
            .unwrap_or_else(|| panic!("not hex: {word}"))
            .repeat(count.parse().unwrap())
    };
    text.split_whitespace().flat_map(run).collect()
}

type Exchange = (Vec<u8>, Vec<u8>);

/// Each line of a script as a command and a response: `COMMAND -> RESPONSE  # comment`.
/// `reset` stands alone, and `ADM` and `CONFIG` are short for two common exchanges.
pub(crate) fn exchanges(script: &str) -> impl Iterator<Item = (&str, Option<Exchange>)> {
    let lines = script.lines().map(|line| (line.trim(), line.split('#').next().unwrap().trim()));
    lines.filter(|(_, code)| !code.is_empty()).map(|(line, code)| {
        let code = match code {
            "ADM" => "0020000A08 38*8 -> 9000",
            "CONFIG" => "00A4080C06 7F10 5F3D 4F02 -> 9000",
            other => other,
        };
        assert!(code == "reset" || code.contains("->"), "{line}");
        (line, code.split_once("->").map(|(command, response)| (bytes(command), bytes(response))))
    })
}

#[track_caller]
pub(crate) fn run(card: &mut Card, script: &str) {
    for (line, exchange) in exchanges(script) {
        match exchange {
            Some((command, response)) => assert_eq!(
                Hex(card.process(&command)).to_string(),
                Hex(&response).to_string(),
                "{line}"
            ),
            None => card.reset(),
        }
    }
}
