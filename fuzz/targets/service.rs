//! Any bytes as the requests of a client to the built-in PC/SC service, and to the control socket.

#![no_main]

use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use simfirst::card::sim::{Card, Profile};
use simfirst::card::transport::Slot;
use simfirst::card::transport::pcsc_service::{Probe, Service};

fn say(socket: &Path, bytes: &[u8]) {
    let mut stream = UnixStream::connect(socket).unwrap();
    // A client that waits for its own transaction gets no answer.
    stream.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
    let _ = stream.write_all(bytes).and_then(|()| stream.shutdown(Shutdown::Write));
    let _ = stream.read_to_end(&mut Vec::new());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let slot = Slot::new(Card::without_files(&Profile::default()));
    let service = Service::start(&slot, slot.clone(), drop).unwrap();
    say(service.socket(), bytes);
    // Whatever was said, another client gets the card once that one has gone.
    let mut other = Probe::connect(service.socket(), Duration::from_secs(10)).unwrap();
    assert!((0..100_000).any(|_| other.reset_card().unwrap()));

    // That request would open whatever file it names.
    if !bytes.starts_with(b"insert /") {
        say(simfirst::control::listen(&slot, None).unwrap().path(), bytes);
    }
});
