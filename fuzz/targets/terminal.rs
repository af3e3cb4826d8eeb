//! The terminal, the trace and the planner against a card whose answers are replaced at will.

#![no_main]

use std::io;
use std::sync::LazyLock;

use simfirst::card::sim::{Card, Profile};
use simfirst::card::transport::trace::Traced;
use simfirst::card::usim::{self, GroupCounters, Info, OnError};
use simfirst::card::{KeyRef, Protocol, Terminal, Transport, TransportError};
use simfirst::{Documents, Mo};

const FIRST: &str = r#"{
    "mcptt-ue-config": {"Name": "a"},
    "prose-public-safety": {"GroupCounters": [], "ProSeFunctionAddress": "a"}
}"#;

const SECOND: &str = r#"{
    "mcptt-ue-config": {"Name": "b"},
    "prose-public-safety": {"GroupCounters": [], "DirectCommunicationPolicy/1/PLMN": "00101"}
}"#;

static FILES: LazyLock<(Documents, Card)> = LazyLock::new(|| {
    let documents = Documents::parse(FIRST).unwrap();
    let other = Documents::parse(SECOND);
    (documents, other.unwrap().to_card().unwrap())
});

/// The script has a byte for each command. Below 64 it is the length of an answer that follows,
/// and up to 127 the place of a byte to change in the true one. The last answer is repeated for
/// ever.
struct Liar<'a> {
    card: Card,
    script: &'a [u8],
    commands: u32,
}

impl Transport for Liar<'_> {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        self.commands += 1;
        assert!(self.commands < 2_000_000, "a loop has no end");
        let len = self.card.transmit(command, response)?;
        match *self.script {
            [count @ ..64, ref rest @ ..] => {
                let (answer, rest) = rest.split_at(rest.len().min(count.into()));
                self.script = if rest.is_empty() { self.script } else { rest };
                response[..answer.len()].copy_from_slice(answer);
                return Ok(answer.len());
            }
            [place @ ..128, byte, ref rest @ ..] => {
                (response[usize::from(place - 64) % len], self.script) = (byte, rest)
            }
            _ => self.script = self.script.get(1..).unwrap_or_default(),
        }
        Ok(len)
    }

    fn protocol(&self) -> Protocol {
        Protocol::T0
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&job, script)) = bytes.split_first() else { return };
    let mut terminal = Terminal::new(
        Traced::new(Liar { card: FILES.1.clone(), script, commands: 0 }).with_text(io::sink()),
    );
    terminal.set_key(KeyRef::ADM1, Profile::default().adm);
    match job % 5 {
        0 => _ = usim::read(&mut terminal, Mo::ALL, OnError::UseMe),
        1 => _ = Info::read(&mut terminal),
        2 => _ = usim::clone(&mut terminal, Profile::default()),
        3 => _ = GroupCounters::read(&mut terminal),
        _ => _ = FILES.0.plan(&mut terminal).map(|plan| plan.apply(&mut terminal)),
    }
});
