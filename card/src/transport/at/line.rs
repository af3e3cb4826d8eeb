//! One AT command and the lines of its answer (ITU-T V.250 5.7).

use std::boxed::Box;
use std::format;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::string::String;
use std::time::{Duration, Instant};
use std::vec::Vec;

use serialport::{ClearBuffer, SerialPort};

use super::Kind;
use crate::TransportError;

/// Far more than any answer to our commands, with all that the modem says in between.
const MAX_ANSWER: u64 = 64 << 10;

pub(super) struct Line {
    port: BufReader<Box<dyn SerialPort>>,
    deadline: Duration,
    /// Why the line is of no further use. A late answer must not pass for the next one.
    failure: Option<TransportError>,
}

/// `ERROR` or `+CME ERROR: ...`.
pub(super) struct Refusal(String);

impl Line {
    pub(super) fn open(device: &str, deadline: Duration) -> Result<Line, TransportError> {
        let port = serialport::new(device, 115_200)
            .timeout(deadline)
            .open()
            .and_then(|port| port.clear(ClearBuffer::Input).map(|()| port));
        let port = port.map_err(|error| {
            let kind = if error.kind() == serialport::ErrorKind::NoDevice {
                Kind::Busy
            } else {
                Kind::NoReader
            };
            TransportError::new(kind, format!("cannot open the modem {device}: {error}"))
        })?;
        Ok(Line { port: BufReader::new(port), deadline, failure: None })
    }

    /// The lines before `OK`, with any echo and unsolicited results among them.
    pub(super) fn command(
        &mut self,
        command: &str,
    ) -> Result<Result<Vec<String>, Refusal>, TransportError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.exchange(command).map_err(|error| {
            let failure = match error.kind() {
                io::ErrorKind::TimedOut => TransportError::new(
                    Kind::Timeout,
                    format!("the modem has not answered for {:?}", self.deadline),
                ),
                _ => TransportError::new(
                    Kind::Other,
                    format!("the line to the modem failed: {error}"),
                ),
            };
            self.failure.insert(failure).clone()
        })
    }

    fn exchange(&mut self, command: &str) -> io::Result<Result<Vec<String>, Refusal>> {
        let end = Instant::now() + self.deadline;
        self.port.get_mut().write_all(format!("{command}\r").as_bytes())?;
        let (mut lines, mut line) = (Vec::new(), Vec::new());
        for _ in 0..MAX_ANSWER {
            if self.port.buffer().is_empty() {
                let left =
                    end.checked_duration_since(Instant::now()).ok_or(io::ErrorKind::TimedOut)?;
                self.port.get_mut().set_timeout(left)?;
                self.port.fill_buf()?;
            }
            let mut byte = [0];
            self.port.read_exact(&mut byte)?;
            if !matches!(byte, [b'\r' | b'\n']) {
                line.extend(byte);
                continue;
            }
            match String::from_utf8_lossy(&core::mem::take(&mut line)).trim() {
                "OK" => return Ok(Ok(lines)),
                last if last == "ERROR" || last.starts_with("+CME ERROR") => {
                    return Ok(Err(Refusal(last.into())));
                }
                "" => {}
                other => lines.push(other.into()),
            }
        }
        Err(io::Error::other("its answer does not end"))
    }
}

impl Refusal {
    /// Whether it is this error of TS 27.007 9.2, by number or by text.
    pub(super) fn is(&self, number: &str, text: &str) -> bool {
        self.0.split_once(':').is_some_and(|(_, cause)| {
            [number, text].iter().any(|name| name.eq_ignore_ascii_case(cause.trim()))
        })
    }

    /// Fails if the trouble is with the SIM and not with the command.
    pub(super) fn check_card(&self) -> Result<(), TransportError> {
        let troubles = [
            ("10", "SIM not inserted", Kind::NoCard, "there is no SIM in the modem"),
            ("13", "SIM failure", Kind::Mute, "the modem's SIM does not answer"),
            ("14", "SIM busy", Kind::Busy, "the modem's SIM is busy"),
        ];
        let found = troubles.into_iter().find(|(number, text, ..)| self.is(number, text));
        found.map_or(Ok(()), |(.., kind, message)| Err(TransportError::new(kind, message)))
    }

    pub(super) fn into_error(self, command: &str) -> TransportError {
        let refused = || {
            TransportError::new(
                Kind::Other,
                format!("the modem answered {command} with {}", self.0),
            )
        };
        self.check_card().err().unwrap_or_else(refused)
    }
}

/// The fields, without quotes, of each line that may be the answer: those with `prefix`, or if
/// there are none, those with no prefix at all.
pub(super) fn answers<'a>(
    lines: &'a [String],
    prefix: &'a str,
) -> impl Iterator<Item = Vec<&'a str>> {
    let has_prefix = lines.iter().any(|line| line.starts_with(prefix));
    let bodies = lines.iter().filter_map(move |line| {
        line.strip_prefix(prefix).or((!has_prefix && !line.contains([':', '='])).then_some(line))
    });
    bodies.map(|body| body.split(',').map(|field| field.trim().trim_matches('"')).collect())
}
