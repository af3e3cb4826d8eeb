//! Card images and backups. The checksum is put right, or nothing behind it would be reached.

#![no_main]

use simfirst::Mo;
use simfirst::card::Terminal;
use simfirst::card::sim::{Card, Profile};
use simfirst::card::usim::{self, Backup, Info, OnError, Plan};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let body = &bytes[..bytes.len().saturating_sub(4)];
    let sealed = [body, &crc32fast::hash(body).to_be_bytes()].concat();
    if let Ok(mut card) = Card::from_image(&sealed) {
        card.disarm_faults();
        Card::from_image(&card.to_image()).unwrap();
        let mut terminal = Terminal::new(card);
        let _ = (
            usim::read(&mut terminal, Mo::ALL, OnError::UseMe),
            Info::read(&mut terminal),
            terminal.transport().atr(),
        );
    }
    if let Ok(backup) = Backup::from_bytes(&sealed) {
        let mut terminal = Terminal::new(Card::new(&Profile::default()));
        let _ = Plan::restore(&mut terminal, &backup).map(|plan| plan.apply(&mut terminal));
    }
});
