//! One AT command and the lines of its answer (ITU-T V.250 5.7).

use std::collections::VecDeque;
use std::string::String;
use std::time::{Duration, Instant};
use std::vec::Vec;
use std::{format, io, thread};

use super::Kind;
use super::port::Port;
use super::refusal::Refusal;
use super::toolkit;
use crate::TransportError;

/// Far more than any answer to our commands, with all that the modem says in between.
const MAX_ANSWER: usize = 64 << 10;

/// A question whose answer no other can be taken for, and the start of that answer.
const MARKER: (&str, &str) = ("AT+CMEE?", "+CMEE:");

/// How long the first marker is waited for, and how long a silence shows that no more will come.
const MOMENT: Duration = Duration::from_millis(250);

const BUSY_PAUSE: Duration = Duration::from_millis(100);

/// The lines before `OK`, with any echo and unsolicited results among them.
pub(super) type Reply = Result<Vec<String>, Refusal>;

pub(super) struct Line {
    port: Port,
    device: String,
    baud: u32,
    deadline: Duration,
    /// What has come, and is not yet part of a reply.
    bytes: VecDeque<u8>,
    lines: Vec<String>,
    state: State,
    /// Whether the modem has said that it passes nothing before it has the PIN.
    pub(super) wants_pin: bool,
    /// What has followed each `+CUSATP:`, whenever that came.
    pub(super) proactive: Vec<String>,
}

enum State {
    InStep,
    /// An answer is overdue. It must not pass for the next one.
    Behind,
    Failed(TransportError),
}

impl Line {
    pub(super) fn open(
        device: &str,
        baud: u32,
        deadline: Duration,
    ) -> Result<Line, TransportError> {
        let port = Port::open(device, baud).map_err(|error| {
            let is_busy = error.kind() == io::ErrorKind::ResourceBusy;
            let kind = if is_busy { Kind::Busy } else { Kind::NoReader };
            TransportError::new(kind, format!("cannot open the modem {device}: {error}"))
        })?;
        let mut line = Line {
            port,
            device: device.into(),
            baud,
            deadline,
            bytes: VecDeque::new(),
            lines: Vec::new(),
            // The modem may be asleep, or may still owe an answer to the program before us.
            state: State::Behind,
            wants_pin: false,
            proactive: Vec::new(),
        };
        // Errors come as numbers if the modem can do that, and it does no harm if it cannot.
        let _ = line.exchange("AT+CMEE=1")?;
        Ok(line)
    }

    pub(super) fn device(&self) -> &str {
        &self.device
    }

    /// Sends a command, and again for as long as the SIM is busy.
    pub(super) fn command(&mut self, command: &str) -> Result<Reply, TransportError> {
        self.patiently(|line, _| line.command_once(command))
    }

    /// Sends a command once. A refusal that is about the SIM, and not the command, is an error.
    pub(super) fn command_once(&mut self, command: &str) -> Result<Reply, TransportError> {
        let reply = self.exchange(command)?;
        match reply.as_ref().err().and_then(|refusal| refusal.about_sim(&self.device)) {
            Some(error) => Err(self.noted(error)),
            None => Ok(reply),
        }
    }

    /// Makes an attempt until the SIM is no longer busy, or the deadline has passed. The attempt
    /// is told whether the SIM has been busy.
    pub(super) fn patiently<R>(
        &mut self,
        mut attempt: impl FnMut(&mut Line, bool) -> Result<R, TransportError>,
    ) -> Result<R, TransportError> {
        let end = Instant::now() + self.deadline;
        let mut was_busy = false;
        loop {
            match attempt(self, was_busy) {
                Err(error) if error.kind != Kind::Busy => return Err(error),
                Err(_) if Instant::now() < end => thread::sleep(BUSY_PAUSE),
                Err(error) => {
                    let message = format!("{error}, and has been for {:?}", self.deadline);
                    return Err(TransportError::new(Kind::Busy, message));
                }
                done => return done,
            }
            was_busy = true;
        }
    }

    /// Takes note of a modem that waits for its PIN.
    pub(super) fn noted(&mut self, error: TransportError) -> TransportError {
        self.wants_pin |= error.kind == Kind::Locked;
        error
    }

    /// Sends a command once, and gives whatever the modem replies.
    pub(super) fn exchange(&mut self, command: &str) -> Result<Reply, TransportError> {
        if matches!(self.state, State::Behind) {
            self.state = match self.catch_up() {
                Ok(true) => State::InStep,
                Ok(false) => State::Failed(self.silence(&format!(", at {} baud", self.baud))),
                Err(error) => State::Failed(self.broken(&error)),
            };
        }
        if let State::Failed(failure) = &self.state {
            return Err(failure.clone());
        }
        match self.ask(command) {
            Ok(Some(reply)) => Ok(reply),
            Ok(None) => {
                self.state = State::Behind;
                Err(self.silence(""))
            }
            Err(error) => {
                let failure = self.broken(&error);
                self.state = State::Failed(failure.clone());
                Err(failure)
            }
        }
    }

    fn ask(&mut self, command: &str) -> io::Result<Option<Reply>> {
        let end = Instant::now() + self.deadline;
        self.send(command)?;
        loop {
            match self.receive(end)? {
                // Several markers may have been needed to wake the modem.
                Some(reply) if is_marker(&reply) => {}
                reply => return Ok(reply),
            }
        }
    }

    /// Sends the marker until the modem answers it, and drops all that comes before. Says whether
    /// the modem answered.
    fn catch_up(&mut self) -> io::Result<bool> {
        let start = Instant::now();
        let end = start + self.deadline;
        let mut wait = MOMENT;
        let mut reply = loop {
            self.send(MARKER.0)?;
            match self.receive(end.min(Instant::now() + wait))? {
                Some(reply) => break reply,
                None if Instant::now() >= end => return Ok(false),
                None => wait *= 2,
            }
        };
        // A modem may not know the marker. Then only silence shows that it has answered all.
        let silence = MOMENT.max(start.elapsed());
        while !is_marker(&reply) {
            match self.receive(Instant::now() + silence)? {
                Some(_) if Instant::now() > end + silence => return Ok(false),
                Some(next) => reply = next,
                None => break,
            }
        }
        Ok(true)
    }

    fn send(&mut self, command: &str) -> io::Result<()> {
        self.port.write(format!("{command}\r").as_bytes(), self.deadline)
    }

    /// The next whole reply; `None` if it has not come by `end`.
    fn receive(&mut self, end: Instant) -> io::Result<Option<Reply>> {
        let (mut buffer, mut received) = ([0; 1024], 0);
        while received <= MAX_ANSWER {
            while let Some(line) = self.next_line() {
                if line == "OK" {
                    return Ok(Some(Ok(core::mem::take(&mut self.lines))));
                }
                if let Some(refusal) = Refusal::parse(&line) {
                    self.lines.clear();
                    return Ok(Some(Err(refusal)));
                }
                if let Some(command) = line.strip_prefix("+CUSATP:") {
                    toolkit::note(&mut self.proactive, command);
                }
                self.lines.extend((!line.is_empty()).then_some(line));
            }
            let Some(left) = end.checked_duration_since(Instant::now()) else { return Ok(None) };
            let count = self.port.read(&mut buffer, left)?;
            self.bytes.extend(&buffer[..count]);
            received += count;
        }
        Err(io::Error::other("its answer does not end"))
    }

    fn next_line(&mut self) -> Option<String> {
        let end = self.bytes.iter().position(|byte| matches!(byte, b'\r' | b'\n'))?;
        let line: Vec<u8> = self.bytes.drain(..=end).collect();
        Some(String::from_utf8_lossy(&line).trim().into())
    }

    fn silence(&self, detail: &str) -> TransportError {
        let Line { device, deadline, .. } = self;
        let message = format!("the modem {device} has not answered for {deadline:?}{detail}");
        TransportError::new(Kind::Timeout, message)
    }

    fn broken(&self, error: &io::Error) -> TransportError {
        let message = format!("the line to the modem {} failed: {error}", self.device);
        TransportError::new(Kind::Other, message)
    }
}

fn is_marker(reply: &Reply) -> bool {
    reply.iter().flatten().any(|line| line.starts_with(MARKER.1))
}

/// The fields, without quotes, of each line that may be the answer: those with `prefix`, or if
/// there are none, those with no prefix at all.
pub(super) fn answers<'a>(
    lines: &'a [String],
    prefix: &'a str,
) -> impl Iterator<Item = Vec<&'a str>> {
    let has_prefix = lines.iter().any(|line| line.starts_with(prefix));
    let bodies = lines.iter().filter_map(move |line| match line.strip_prefix(prefix) {
        None if !has_prefix && !line.contains([':', '=']) => Some(line.as_str()),
        body => body,
    });
    bodies.map(|body| body.split(',').map(|field| field.trim().trim_matches('"')).collect())
}
