//! Errors as the user sees them: what happened, what to do, and the exit status.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use simfirst::card::apdu::{Ins, StatusWord};
use simfirst::card::transport::TransportErrorKind;
use simfirst::card::{self, KeyRef, TransportError};
use simfirst::merge::LookupError;
use simfirst::mo::{Diagnostic, ReadErrorKind};
use simfirst::{Error, me_store};

pub(crate) type Outcome = Result<ExitCode, Failure>;

pub(crate) const DONE: Outcome = Ok(ExitCode::SUCCESS);

/// Exit status 1 if there are findings.
pub(crate) fn findings(are_there: bool) -> Outcome {
    Ok(ExitCode::from(u8::from(are_there)))
}

#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) status: u8,
    /// The card was reached, and could not be read.
    pub(crate) is_card_error: bool,
    /// The card refused a key, or did not answer when it was sent one.
    pub(crate) is_about_key: bool,
    pub(crate) messages: Vec<String>,
    pub(crate) help: Vec<String>,
}

impl Failure {
    /// Bad usage or input.
    pub(crate) fn input(message: impl Display) -> Failure {
        Failure {
            status: 2,
            is_card_error: false,
            is_about_key: false,
            messages: vec![message.to_string()],
            help: Vec::new(),
        }
    }

    /// Bad input, with a line for each cause.
    pub(crate) fn of_diagnostics(causes: &[Diagnostic]) -> Failure {
        Failure { messages: causes.iter().map(ToString::to_string).collect(), ..Failure::input("") }
    }

    /// A card, reader or store failed or refused.
    pub(crate) fn device(message: impl Display) -> Failure {
        Failure { status: 3, ..Failure::input(message) }
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Failure {
        self.help.push(help.into());
        self
    }

    pub(crate) fn message(&self) -> String {
        self.messages.join("\n")
    }

    fn help_if(self, help: Option<&str>) -> Failure {
        help.into_iter().fold(self, Failure::help)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error {
            Error::Card(error) => error.into(),
            Error::Write(error) => error.cause.into(),
            Error::Store(error) => error.into(),
            Error::Invalid(errors) => Failure::of_diagnostics(&errors)
                .help("nothing was written; correct the values, or go on with --lenient"),
            Error::Warnings(warnings) => {
                Failure::of_diagnostics(&warnings).help("nothing was written, because of --strict")
            }
            Error::Expectation(messages) => Failure { messages, ..Failure::input("") },
            Error::Sheet(messages) => Failure { messages, ..Failure::input("") },
            Error::BadEdit(ref problem) if problem.starts_with("more than one") => {
                Failure::input(error).help("pick one with --object")
            }
            Error::UnsafeEdit { problem, causes, .. } => {
                let help = if causes.is_empty() {
                    "nothing was written; `card write` without --merge replaces an MO, and \
                     switches it on"
                } else {
                    "nothing was written; --lenient goes on all the same"
                };
                let causes = causes.iter().map(ToString::to_string);
                let messages = [problem].into_iter().chain(causes).collect();
                Failure { messages, ..Failure::device("") }.help(help)
            }
            Error::ImageAsStore(_) => Failure::device(error).help("a card goes after --card"),
            Error::Read { ref problem, .. } if problem.kind == ReadErrorKind::UnknownMo => {
                Failure::input(error).help("name the MO with --mo")
            }
            _ => Failure::input(error),
        }
    }
}

impl From<card::Error> for Failure {
    fn from(error: card::Error) -> Failure {
        let give_key;
        let help = match &error {
            card::Error::TooLarge(_) => return Failure::input(error),
            card::Error::Incomplete(_) => {
                return Failure::input(error).help(
                    "`simfirst schema prose-public-safety` lists the fields that only the card has",
                );
            }
            card::Error::KeyNeeded(KeyRef::ADM1)
            | card::Error::Denied { lacking: Some(KeyRef::ADM1), .. } => {
                Some("give it with --adm or --adm-hex, or in SIMFIRST_ADM")
            }
            card::Error::KeyNeeded(key @ KeyRef::PIN2)
            | card::Error::Denied { lacking: Some(key), .. } => {
                give_key = format!("give it with --key {:02X}=KEY", key.0);
                Some(give_key.as_str())
            }
            card::Error::KeyNeeded(_) => Some("give it with --pin, or in SIMFIRST_PIN"),
            card::Error::LastTry(_) => {
                Some("if you are sure of it, add --force; a wrong one blocks it")
            }
            card::Error::NoRoom { .. } => Some(
                "nothing was written; put only the leaves that must override the ME on the card",
            ),
            card::Error::Interrupted => Some(
                "run the `card restore` command for that write's backup, or write or delete \
                 every object again",
            ),
            card::Error::Malformed { .. } => Some(
                "`card read --format raw --mo MO` shows its bytes; `--on-card-error me` goes on \
                 without it",
            ),
            card::Error::Status {
                command: Ins::RETRIEVE_DATA | Ins::SET_DATA,
                status: StatusWord::CONDITIONS_NOT_MET,
                ..
            } => {
                Some("another logical channel has the object; reset the card, or restart its modem")
            }
            card::Error::Transport(cause) => advice(cause),
            _ => None,
        };
        let is_card_error = !matches!(error, card::Error::Transport(_));
        let is_about_key = error.is_wrong_key() || matches!(error, card::Error::KeySpent(_));
        Failure { is_card_error, is_about_key, ..Failure::device(&error) }.help_if(help)
    }
}

/// An error names its modem or its reader, and the advice for one is wrong for the other.
fn advice(error: &TransportError) -> Option<&'static str> {
    let says = |words| error.message.contains(words);
    match error.kind {
        TransportErrorKind::NoCard if !says("modem") => {
            Some("`simfirst readers` shows which readers have one")
        }
        TransportErrorKind::Timeout if says("baud") => {
            Some("check that this is the modem's AT port; --baud sets the speed")
        }
        TransportErrorKind::Other if says("block size") => Some("try --block-size 40"),
        _ => None,
    }
}

impl From<TransportError> for Failure {
    fn from(error: TransportError) -> Failure {
        card::Error::from(error).into()
    }
}

impl From<me_store::Error> for Failure {
    fn from(error: me_store::Error) -> Failure {
        let help = match &error {
            me_store::Error::Missing(_) => Some("`simfirst me import` makes one"),
            me_store::Error::Object { found, .. } if !found.ids.is_empty() => {
                Some("pick one with --object")
            }
            _ => None,
        };
        if error.is_bad_request() { Failure::input(error) } else { Failure::device(error) }
            .help_if(help)
    }
}

impl From<LookupError> for Failure {
    fn from(error: LookupError) -> Failure {
        match error {
            LookupError::NoValue(_) | LookupError::NoObject { id: None, .. } => {
                Failure { status: 1, ..Failure::input(error) }
            }
            LookupError::SeveralObjects { .. } => {
                Failure::input(error).help("pick one with --object")
            }
            _ => Failure::input(error),
        }
    }
}

/// Only for writing results. A reader that has gone, as `head` does, is no error.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => {
                Failure { status: 0, messages: Vec::new(), ..Failure::input("") }
            }
            _ => Failure::input(format!("cannot write the output: {error}")),
        }
    }
}
