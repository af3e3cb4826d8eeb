//! Asking a running pcscd about its first reader, without libpcsclite.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;
use std::vec::Vec;

use super::message::{self, MAJOR, MINORS, READERS, ReaderState, STATE_LEN, command, numbers};
use super::reader::SHARED;

/// A client of a PC/SC service that can see whether reader 0 has a card, and reset it.
#[derive(Debug)]
pub struct Probe(UnixStream);

impl Probe {
    /// Connects to the service on this socket. `patience` is the longest to wait for any answer.
    pub fn connect(socket: &Path, patience: Duration) -> io::Result<Probe> {
        let mut probe = Probe(UnixStream::connect(socket)?);
        probe.0.set_read_timeout(Some(patience))?;
        for minor in MINORS {
            if let [_, _, 0] = probe.call(command::VERSION, [MAJOR, minor, 0])? {
                return Ok(probe);
            }
        }
        Err(io::Error::other("pcscd speaks a protocol that simfirst does not know"))
    }

    /// Whether the service shows its clients a card. It fails if there is no reader.
    pub fn has_card(&mut self) -> io::Result<bool> {
        self.first_reader().map(|(_, flags)| flags & ReaderState::PRESENT != 0)
    }

    /// Has the service reset the card, and so tell its clients. Says whether it did: it refuses
    /// while a program has the card for itself, and waits while one has a transaction.
    pub fn reset_card(&mut self) -> io::Result<bool> {
        const EITHER_PROTOCOL: u32 = 3;
        const RESET: u32 = 1;
        let (name, _) = self.first_reader()?;
        let [_, context, _] = self.call(command::ESTABLISH, [0; 3])?;
        let mut body = message::connection(context, &name, [SHARED, EITHER_PROTOCOL, 0, 0, 0]);
        self.send(command::CONNECT, &body)?;
        self.0.read_exact(&mut body)?;
        let [handle, _, 0] = message::read_numbers(&mut &body[body.len() - 12..])? else {
            return Ok(false);
        };
        Ok(matches!(self.call(command::DISCONNECT, [handle, RESET, 0])?, [_, _, 0]))
    }

    fn first_reader(&mut self) -> io::Result<(Vec<u8>, u32)> {
        self.send(command::STATES, &[])?;
        let mut states = [[0; STATE_LEN]; READERS];
        self.0.read_exact(states.as_flattened_mut())?;
        match ReaderState::name_and_flags(&states[0])? {
            ([], _) => Err(io::Error::new(io::ErrorKind::NotFound, "pcscd has no reader")),
            (name, flags) => Ok((name.into(), flags)),
        }
    }

    fn call<const N: usize>(&mut self, command: u32, body: [u32; N]) -> io::Result<[u32; N]> {
        self.send(command, &numbers(&body))?;
        message::read_numbers(&mut self.0)
    }

    fn send(&mut self, command: u32, body: &[u8]) -> io::Result<()> {
        self.0.write_all(&[&numbers(&[body.len() as u32, command]), body].concat())
    }
}
