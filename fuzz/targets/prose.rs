//! Any bytes in a file of DF_ProSe: what can be read is either written or refused.

#![no_main]

use std::sync::LazyLock;

use simfirst::card::sim::{Card, Profile};
use simfirst::card::usim::files::{self, DF_PROSE, EF_PST};
use simfirst::card::usim::{self, OnError, Plan};
use simfirst::card::{KeyRef, Terminal};
use simfirst::{Documents, Mo};

static CARD: LazyLock<Card> = LazyLock::new(|| {
    Documents::parse(r#"{"prose-public-safety": {"GroupCounters": []}}"#)
        .unwrap()
        .to_card()
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, content)) = bytes.split_first() else { return };
    let file = files::ALL
        .iter()
        .filter(|file| file.path.parent() == Some(DF_PROSE.path))
        .cycle()
        .nth(choice.into())
        .unwrap();
    let mut terminal = Terminal::new(CARD.clone());
    terminal.set_key(KeyRef::ADM1, Profile::default().adm);
    terminal.update_file(&EF_PST.path, &[0xFF, 0x06, 0x00]).unwrap();
    let size = terminal.read_file(&file.path).unwrap().len();
    terminal
        .update_file(
            &file.path,
            &content.iter().copied().chain(std::iter::repeat(0xFF)).take(size).collect::<Vec<_>>(),
        )
        .unwrap();
    for object in
        usim::read(&mut terminal, &[Mo::ProsePublicSafety], OnError::UseMe).unwrap().objects
    {
        if let Ok(plan) = Plan::write_with_prose(&mut terminal, Vec::new(), &object) {
            plan.apply(&mut terminal).unwrap();
            usim::read(&mut terminal, &[Mo::ProsePublicSafety], OnError::Fail).unwrap();
        }
    }
});
