use std::io::{self, BufRead};

use simfirst::card::Transport;
use simfirst::mo::hex::{self, Hex};

use crate::connect::{CardArg, CardTerminal};
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Send exactly these commands in one card session, and print each response as a line of hex
///
/// Nothing is added: no VERIFY, and no GET RESPONSE. Without arguments the commands are the lines
/// of standard input, where `#` starts a comment and `reset` resets the card.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst card apdu --card usim.card 00A4080C067F105F3D4F01 00B0000003"
)]
pub(crate) struct Args {
    /// One command each. Spaces or colons may stand between bytes
    #[arg(value_name = "HEX")]
    commands: Vec<String>,

    #[command(flatten)]
    card: CardArg,
}

enum Line {
    Command(Vec<u8>),
    Reset,
    Blank,
}

pub(crate) fn run(args: Args) -> Outcome {
    // Arguments are all checked before the first is sent. Lines are sent as they come, so that
    // another program can hold a conversation.
    let given = args
        .commands
        .iter()
        .zip(1..)
        .map(|(text, n)| parse(text, &format!("command {n}")))
        .collect::<Result<Vec<_>, _>>()?;
    args.card.with(args.card.open(None)?, |terminal| {
        given.iter().try_for_each(|line| send(terminal, line))?;
        if given.is_empty() {
            for (text, n) in io::stdin().lock().lines().zip(1..) {
                let text = text.map_err(|error| {
                    Failure::input(format!("cannot read standard input: {error}"))
                })?;
                send(terminal, &parse(&text, &format!("line {n}"))?)?;
            }
        }
        DONE
    })
}

/// The message does not quote the text, which may have a key in it.
fn parse(text: &str, place: &str) -> Result<Line, Failure> {
    match text.split('#').next().unwrap_or_default().trim().trim_start_matches('\u{feff}') {
        "" => Ok(Line::Blank),
        word if word.eq_ignore_ascii_case("reset") => Ok(Line::Reset),
        text => hex::decode(text)
            .map(Line::Command)
            .ok_or_else(|| Failure::input(format!("{place} is not whole bytes in hex"))),
    }
}

fn send(terminal: &mut CardTerminal, line: &Line) -> Result<(), Failure> {
    match line {
        Line::Blank => Ok(()),
        Line::Reset => Ok(terminal.transport_mut().reset()?),
        Line::Command(command) => {
            let mut response = [0; 258];
            let len = terminal.transport_mut().transmit(command, &mut response)?;
            // Whoever reads the answer may take it that the card has stored the change.
            terminal.transport_mut().flush()?;
            output::print(&format!("{}\n", Hex(&response[..len])))
        }
    }
}
