//! The terminal against a modem that gives any answers, on a pseudo-terminal. NUL ends an answer.

#![no_main]

use std::io::{BufRead, BufReader, Write};
use std::thread;
use std::time::Duration;

use serialport::{SerialPort, TTYPort};
use simfirst::Mo;
use simfirst::card::Terminal;
use simfirst::card::transport::AtModem;
use simfirst::card::usim::{self, OnError};

const DEADLINE: Duration = Duration::from_millis(200);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut master, slave) = TTYPort::pair().unwrap();
    master.set_timeout(DEADLINE).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut line = BufReader::new(master);
            for answer in bytes.split(|&byte| byte == 0) {
                let turn = line
                    .skip_until(b'\r')
                    .and_then(|_| line.get_mut().write_all(&[answer, b"\r\nOK\r\n"].concat()));
                if turn.is_err() {
                    break;
                }
            }
        });
        if let Ok(modem) = AtModem::open(&slave.name().unwrap(), DEADLINE) {
            _ = usim::read(&mut Terminal::new(modem), Mo::ALL, OnError::UseMe);
        }
        drop(slave);
    });
});
