//! Any bytes as AT commands to the mock modem.

#![no_main]

use std::io::{self, Read, Write};

use simfirst::card::sim::{Card, Profile};
use simfirst::card::transport::modem::{self, Quirk};

struct Line<'a>(&'a [u8]);

impl Read for Line<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Write for Line<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // About one quirk in four, so that most modems have a SIM that works.
    let hash = (bytes.len() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let quirks: Vec<_> = Quirk::ALL
        .iter()
        .zip(0..)
        .filter(|(_, bit)| hash.rotate_left(2 * bit) & 3 == 3)
        .map(|((_, quirk), _)| *quirk)
        .collect();
    modem::serve(Line(bytes), Card::new(&Profile::default()), &quirks).unwrap();
});
