//! Inserts a card into vpcd, the virtual reader of vsmartcard, so that PC/SC programs see it.
//!
//! The card connects to the reader by TCP. Each message is a length of two bytes and a payload, and
//! the reader speaks first.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::slot::{Change, Slot, lock};
use crate::apdu::{MAX_RESPONSE, StatusWord};
use crate::wire::transport::{Transport, TransportError, TransportErrorKind, deliver};

/// The port of vpcd's first slot. The second is the next.
pub const PORT: u16 = 35963;

/// What happens in the reader.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// The reader powered the card on or reset it.
    Reset,
    /// The reader asked for the ATR, which is also how it checks that the card is still there.
    Polled,
    /// A change could not be saved, so the command was answered with 6581.
    Failed(TransportError),
}

/// Why the card is no longer in the reader.
#[derive(Debug)]
#[non_exhaustive]
pub enum Ended {
    /// The reader closed the connection.
    ByReader,
    /// The card was removed, by a fault.
    Removed,
    /// The card fell silent, by a fault. It works again if it is inserted again.
    Mute,
}

/// Connects to vpcd on this machine. It is never reached by any other address.
pub fn connect(port: u16) -> io::Result<TcpStream> {
    let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    // With nobody listening, a socket that is given this very port connects to itself.
    if stream.local_addr()?.port() == port {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    stream.set_nodelay(true).map(|()| stream)
}

/// Answers the reader until the card or the reader goes. Each change is flushed before the reader
/// hears of it.
pub fn serve(
    mut stream: TcpStream,
    card: &mut dyn Transport,
    mut observe: impl FnMut(Event),
) -> io::Result<Ended> {
    let (mut message, mut reply) = (Vec::new(), [0; 2 + MAX_RESPONSE + 2]);
    while receive(&mut stream, &mut message)? {
        let answered = match message[..] {
            // Power off, power on and reset have no reply.
            [0] => card.reset().map(|()| None),
            [1 | 2] => card.reset().map(|()| None).inspect(|_| observe(Event::Reset)),
            // This can come between a command and its GET RESPONSE, so it must not touch the card.
            [4] => deliver(card.atr().unwrap_or_default(), &mut reply[2..]).map(Some),
            [_] => Ok(None),
            _ => card
                .transmit(&message, &mut reply[2..])
                .and_then(|len| card.flush().map(|()| Some(len))),
        };
        let len = match answered {
            Ok(None) => continue,
            Ok(Some(len)) => len,
            Err(error)
                if matches!(error.kind, TransportErrorKind::Removed | TransportErrorKind::Mute) =>
            {
                card.flush().unwrap_or_else(|error| observe(Event::Failed(error)));
                return Ok(if error.kind == TransportErrorKind::Mute {
                    Ended::Mute
                } else {
                    Ended::Removed
                });
            }
            Err(error) => {
                observe(Event::Failed(error));
                if message.len() == 1 {
                    continue;
                }
                reply[2..4].copy_from_slice(&StatusWord::MEMORY_PROBLEM.to_bytes());
                2
            }
        };
        reply[..2].copy_from_slice(&(len as u16).to_be_bytes());
        stream.write_all(&reply[..2 + len])?;
        if message == [4] {
            observe(Event::Polled);
        }
    }
    Ok(Ended::ByReader)
}

/// Reads one message, and says whether there was one.
fn receive(stream: &mut TcpStream, message: &mut Vec<u8>) -> io::Result<bool> {
    let mut length = [0; 2];
    match stream.read_exact(&mut length) {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset
            ) =>
        {
            return Ok(false);
        }
        read => read?,
    }
    // vpcd writes the length and the payload apart, and holds the payload back until the length is
    // acknowledged. A delayed acknowledgement would cost 40 ms, and the kernel keeps forgetting.
    #[cfg(target_os = "linux")]
    std::os::linux::net::TcpStreamExt::set_quickack(stream, true)?;
    message.resize(u16::from_be_bytes(length).into(), 0);
    stream.read_exact(message).map(|()| true)
}

/// How long vpcd may take to start listening.
const PATIENCE: Duration = Duration::from_secs(5);

/// Longer than vpcd's poll of 400 ms, so that it sees the card go before it comes back.
const POWER_CUT: Duration = Duration::from_millis(900);

/// Keeps a card in the vpcd on this port until the reader goes or a fault removes the card. A card
/// that falls silent is taken out and put in again.
pub fn keep_inserted(
    card: &mut dyn Transport,
    port: u16,
    mut observe: impl FnMut(Event),
) -> io::Result<Ended> {
    loop {
        match serve(connect_patiently(port)?, card, &mut observe) {
            Ok(Ended::Mute) => thread::sleep(POWER_CUT),
            ended => return Ok(ended.unwrap_or(Ended::ByReader)),
        }
    }
}

/// The same for a card that is steered, until the reader goes. Commands go through `line`, which is
/// a clone of the slot or a trace around one.
///
/// vpcd does not say what the service above it has seen, so `confirm` must wait until that service
/// shows a change. [`wait_for_poll`] does where there is no way to ask it.
pub fn keep_steered(
    slot: &Slot,
    line: &mut dyn Transport,
    port: u16,
    mut confirm: impl FnMut(Change) -> Result<(), TransportError> + Send + 'static,
    mut observe: impl FnMut(Event),
) -> io::Result<()> {
    let connection = Arc::new(Mutex::new(None::<TcpStream>));
    let current = Arc::clone(&connection);
    slot.on_change(move |change| {
        if let Some(stream) = lock(&current).take_if(|_| change == Change::Removed) {
            let _ = stream.shutdown(Shutdown::Both);
        }
        confirm(change)
    });
    loop {
        slot.wait_for_card();
        // The reader asks for the ATR before it powers the card on.
        line.reset().unwrap_or_else(|error| observe(Event::Failed(error)));
        let stream = connect_patiently(port)?;
        let mut current = lock(&connection);
        if !slot.has_card() {
            continue;
        }
        *current = Some(stream.try_clone()?);
        drop(current);
        let ended = serve(stream, line, &mut observe);
        let was_pulled = lock(&connection).take().is_none();
        match ended {
            Ok(Ended::Mute) => thread::sleep(POWER_CUT),
            Ok(Ended::ByReader) | Err(_) if !was_pulled => return Ok(()),
            _ => {}
        }
    }
}

/// Waits for as long as pcscd may take to notice a change. A reset it never notices.
pub fn wait_for_poll(change: Change) -> Result<(), TransportError> {
    thread::sleep(if change == Change::Reset { Duration::ZERO } else { POWER_CUT });
    Ok(())
}

/// pcscd looks for a card a moment after vpcd starts to listen, and then not for 400 ms. So at
/// first this does not sleep between its tries.
fn connect_patiently(port: u16) -> io::Result<TcpStream> {
    const EAGER: Duration = Duration::from_millis(100);
    let start = Instant::now();
    loop {
        match (connect(port), start.elapsed()) {
            (Err(error), waited)
                if error.kind() == io::ErrorKind::ConnectionRefused && waited < PATIENCE =>
            {
                if waited > EAGER {
                    thread::sleep(Duration::from_millis(1));
                }
            }
            (connected, _) => return connected,
        }
    }
}
