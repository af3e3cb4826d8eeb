//! Tracks, and the short texts of the command line.

#![no_main]

use simfirst::card::file::Path;
use simfirst::card::sim::Fault;
use simfirst::card::usim::{Iccid, Imsi};
use simfirst::merge::Position;
use simfirst::mo::{Acl, Object};
use simfirst::{Mo, parse_track};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = parse_track("", bytes);
    let text = String::from_utf8_lossy(bytes);
    let _ = (
        text.parse::<Acl>(),
        text.parse::<Position>(),
        text.parse::<Iccid>(),
        text.parse::<Imsi>(),
        text.parse::<Path>(),
    );
    if let Ok(fault) = text.parse::<Fault>() {
        assert_eq!(fault.to_string().parse(), Ok(fault));
    }
    let mut object = Object::with_id(Mo::McpttUserProfile, Some(&text))
        .unwrap_or(Object::new(Mo::McpttUeConfig));
    let _ = (object.set(&text, "1"), object.get(&text).cloned(), object.remove(&text));
});
