//! Any APDUs, from a terminal that knows the ADM key, leave a card whose image opens.

#![no_main]

use simfirst::card::Protocol;
use simfirst::card::sim::{Card, Profile, RefreshMode};
use simfirst::card::usim::files::EF_MST;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, mut rest)) = bytes.split_first() else { return };
    let mut profile = Profile::default();
    (profile.has_isim, profile.capacity) = (true, 600);
    profile.protocol = if choice & 1 == 0 { Protocol::T0 } else { Protocol::T1 };
    profile.credentials.set_sqn(0xFF9B_B4D0_B600).unwrap();
    let mut card = Card::new(&profile);
    card.process(b"\x00\x20\x00\x0A\x0888888888");
    card.process(if choice & 2 == 0 {
        b"\x00\xA4\x08\x0C\x06\x7F\x10\x5F\x3D\x4F\x02"
    } else {
        b"\x00\xA4\x08\x0C\x02\x2F\x00"
    });
    if choice & 4 != 0 {
        // In the USIM, with a terminal that takes the REFRESH which is waiting.
        card.process(b"\x00\xA4\x04\x0C\x07\xA0\x00\x00\x00\x87\x10\x02");
        card.process(b"\x80\x10\x00\x00\x03\x01\x01\x80");
        card.refresh(RefreshMode::Files, &[EF_MST.path]).unwrap();
    }
    let before = card.clone();
    while let Some((&len, after)) = rest.split_first() {
        let command;
        (command, rest) = after.split_at(after.len().min(len.into()));
        assert!((2..=258).contains(&card.process(command).len()));
    }
    if choice & 8 != 0 {
        card.update_from(before);
        card.process(b"\x80\xDB\x00\x00\x01\x00");
    }
    // An object that is half written counts in its file's FCP until a reset.
    card.reset();
    let image = card.to_image();
    assert_eq!(Card::from_image(&image).unwrap().to_image(), image);
});
