//! The options for the line to a card: its deadline, traces and faults.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use simfirst::card::sim::{Card, Fault, FaultError};
use simfirst::card::transport::ModemOptions;
use simfirst::card::transport::trace::{Exchange, Traced};
use simfirst::mo::Diagnostic;
use simfirst::{CardSource, Error, Mo};

use super::Line;
use crate::failure::Failure;
use crate::{output, signals};

#[derive(clap::Args)]
#[command(next_help_heading = "Card")]
pub(crate) struct Wiring {
    /// Print every APDU, decoded, to standard error
    #[arg(long)]
    pub(super) trace: bool,

    /// Write every APDU to a file that Wireshark decodes, as GSMTAP
    #[arg(long, value_name = "FILE")]
    trace_pcap: Option<PathBuf>,

    /// Write every APDU to a file, as one JSON object on a line
    #[arg(long, value_name = "FILE")]
    trace_json: Option<PathBuf>,

    /// Make a simulated card fail, such as `power-loss,at=12`. `none` disarms its built-in faults
    #[arg(long)]
    fault: Vec<FaultArg>,

    /// The longest to wait for any one answer from a reader or modem, or for a busy SIM
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub(super) timeout: Duration,

    /// The speed of the line to a modem
    #[arg(long, value_name = "N", default_value_t = ModemOptions::default().baud)]
    #[arg(value_parser = clap::value_parser!(u32).range(50..))]
    baud: u32,

    /// The most data in one command to a modem. With 40, a line has at most 127 characters
    #[arg(long, value_name = "N", default_value_t = ModemOptions::default().block_size)]
    #[arg(value_parser = clap::value_parser!(u8).range(16..))]
    block_size: u8,
}

/// A fault, or `none`.
#[derive(Clone)]
pub(crate) struct FaultArg(pub(crate) Option<Fault>);

impl FromStr for FaultArg {
    type Err = FaultError;

    fn from_str(text: &str) -> Result<FaultArg, FaultError> {
        (text != "none").then(|| text.parse()).transpose().map(FaultArg)
    }
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds, from 0.001 to 86400")
}

impl Wiring {
    pub(crate) fn open(&self, card: &OsStr, mo: Option<Mo>) -> Result<CardSource, Error> {
        CardSource::open_with(card, mo, self.timeout, self.modem())
    }

    /// The options that another command needs to reach the same modem, each after a space.
    pub(crate) fn line_options(&self) -> String {
        let (usual, mut options) = (ModemOptions::default(), String::new());
        if self.baud != usual.baud {
            options += &format!(" --baud {}", self.baud);
        }
        if self.block_size != usual.block_size {
            options += &format!(" --block-size {}", self.block_size);
        }
        options
    }

    pub(super) fn modem(&self) -> ModemOptions {
        let mut modem = ModemOptions::default();
        (modem.baud, modem.block_size) = (self.baud, self.block_size);
        modem
    }

    /// The line, and what was found in the files if the card was made from some.
    pub(crate) fn connect(&self, source: CardSource) -> Result<(Line, Vec<Diagnostic>), Failure> {
        let mut found = Vec::new();
        let line: Line = match source {
            CardSource::Image(mut image) => {
                self.arm(image.card_mut());
                image
            }
            CardSource::Documents(documents) => {
                let mut card;
                (card, found) = documents.to_card_with_diagnostics()?;
                self.arm(&mut card);
                Box::new(card)
            }
            CardSource::Hardware(line) if self.fault.is_empty() => signals::let_go_at_exit(line),
            _ => return Err(Failure::input("--fault is for simulated cards")),
        };
        Ok((self.traced(line)?, found))
    }

    /// The same line, with the traces that were asked for.
    pub(crate) fn traced(&self, line: Line) -> Result<Line, Failure> {
        if !self.trace && self.trace_pcap.is_none() && self.trace_json.is_none() {
            return Ok(line);
        }
        let failed = |path: &Path, error: io::Error| {
            Failure::input(format!("cannot write the trace {}: {error}", path.display()))
        };
        let mut traced = Traced::new(line).show_secrets(output::shows_secrets());
        if self.trace {
            traced = traced.with_text(io::stderr());
        }
        if let Some(path) = &self.trace_pcap {
            let file = create_trace(path, "a pcap file", |start| start[..4].contains(&0xA1));
            traced =
                file.and_then(|it| traced.with_pcap(it)).map_err(|error| failed(path, error))?;
        }
        if let Some(path) = &self.trace_json {
            let file = create_trace(path, "a trace in JSON", |start| start == b"{\"command\":");
            let mut file = file.map_err(|error| failed(path, error))?;
            traced = traced.with_observer(move |exchange| file.write_all(&json_line(&exchange)));
        }
        Ok(Box::new(traced))
    }

    pub(crate) fn arm(&self, card: &mut Card) {
        if self.fault.iter().any(|FaultArg(fault)| fault.is_none()) {
            card.disarm_faults();
        }
        self.fault
            .iter()
            .filter_map(|FaultArg(fault)| fault.clone())
            .for_each(|fault| card.inject(fault));
    }
}

/// An earlier trace is overwritten, but not a card image or a document that was named by mistake.
fn create_trace(path: &Path, kind: &str, is_trace: fn(&[u8; 11]) -> bool) -> io::Result<File> {
    let mut start = Vec::new();
    if path.is_file() {
        File::open(path)?.take(11).read_to_end(&mut start)?;
    }
    if !start.is_empty() && !start.first_chunk().is_some_and(is_trace) {
        return Err(io::Error::other(format!("it exists, and is not {kind}")));
    }
    output::for_owner_only().create(true).truncate(true).open(path)
}

fn json_line(exchange: &Exchange) -> Vec<u8> {
    let json = serde_json::json!({
        "command": exchange.command,
        "response": exchange.response,
        "status": exchange.status.map(|status| status.to_string()),
        "name": exchange.name,
        "file": exchange.file.map(|file| file.name()),
    });
    format!("{json}\n").into()
}
