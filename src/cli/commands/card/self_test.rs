use simfirst::Mo;
use simfirst::card::apdu::StatusWord;
use simfirst::card::file::{Fid, Path, Structure};
use simfirst::card::transport::TransportErrorKind;
use simfirst::card::usim::files::{self, ADF_USIM, EF_MCS_CONFIG};
use simfirst::card::usim::{self, OnError};
use simfirst::card::{Error, KeyRef, Transport};
use simfirst::mo::hex::Hex;

use crate::connect::{CardArg, CardTerminal};
use crate::failure::{Outcome, findings};
use crate::output::{self, count, safe};

/// Check that simfirst works with a card and its reader, without writing anything
///
/// The report has no ICCID, IMSI or configuration in it, so it can be shared. A PIN is sent only if
/// the card asks for it and you give it. Exits with status 1 if a check fails.
#[derive(clap::Args)]
#[command(alias = "selftest", after_help = "Example:\n  simfirst card self-test --card pcsc:0")]
pub(crate) struct Args {
    #[command(flatten)]
    card: CardArg,
}

enum Verdict {
    Passed(String),
    Skipped(String),
    Failed(String),
}

type Check = fn(&mut CardTerminal) -> Result<Verdict, Error>;

const CHECKS: &[(&str, Check)] = &[
    ("connection", connection),
    ("selection", selection),
    ("retry counter", retry_counter),
    ("known files", known_files),
    ("BER-TLV file", ber_tlv_file),
    ("configuration", configuration),
];

pub(super) fn run(args: Args) -> Outcome {
    args.card.with(args.card.open(None)?, |terminal| {
        let mut has_failed = false;
        for (name, check) in CHECKS {
            let (word, detail) = match check(terminal) {
                Ok(Verdict::Passed(detail)) => ("ok", detail),
                Ok(Verdict::Skipped(why)) => ("skipped", why),
                Ok(Verdict::Failed(why)) => ("FAILED", why),
                Err(error @ (Error::KeyNeeded(_) | Error::Denied { .. })) => {
                    ("skipped", error.to_string())
                }
                Err(error) if is_the_end(&error) => return Err(error.into()),
                Err(error) => ("FAILED", error.to_string()),
            };
            has_failed |= word == "FAILED";
            output::print_table(&format!("{word:8} {name:14} {}\n", safe(&detail)))?;
        }
        findings(has_failed)
    })
}

/// What a modem cannot carry is a finding. A card that is gone, or that has refused a key, is not.
fn is_the_end(error: &Error) -> bool {
    match error {
        Error::Transport(cause) => {
            !matches!(cause.kind, TransportErrorKind::Unsupported | TransportErrorKind::Disturbed)
        }
        other => other.is_wrong_key() || *other == Error::NotUicc,
    }
}

fn connection(terminal: &mut CardTerminal) -> Result<Verdict, Error> {
    let is_directory =
        terminal.select(&Path::MF)?.is_some_and(|fcp| fcp.structure() == Structure::Directory);
    let atr = terminal.transport().atr().map_or(String::new(), |atr| format!(", ATR {}", Hex(atr)));
    let protocol = terminal.transport().card_protocol();
    let protocol = protocol.map_or("the modem hides the protocol".into(), |it| it.to_string());
    Ok(if is_directory {
        Verdict::Passed(format!("{protocol}{atr}"))
    } else {
        Verdict::Failed("the MF cannot be selected".into())
    })
}

/// Precedence relies on telling a missing file from a failure.
fn selection(terminal: &mut CardTerminal) -> Result<Verdict, Error> {
    let unassigned = Path::MF.child(Fid(0x2FFE)).unwrap_or(Path::MF);
    Ok(match (terminal.select(&unassigned)?, terminal.select(&ADF_USIM.path)?) {
        (Some(_), _) => Verdict::Failed(format!("the card claims to have {unassigned}")),
        (None, None) => Verdict::Failed("the card has no USIM".into()),
        (None, Some(_)) => {
            Verdict::Passed("the USIM is found, and a missing file is reported as missing".into())
        }
    })
}

fn retry_counter(terminal: &mut CardTerminal) -> Result<Verdict, Error> {
    let pin = KeyRef::APPLICATION_PIN;
    Ok(match [terminal.tries_left(pin)?, terminal.tries_left(pin)?] {
        [Some(first), second] if Some(first) == second => {
            Verdict::Passed(format!("the PIN has {} left", count(first.into(), "try")))
        }
        [None, None] => {
            Verdict::Skipped("the card does not say, so a key is sent only with --force".into())
        }
        _ => Verdict::Failed("asking for the counter changes it".into()),
    })
}

fn known_files(terminal: &mut CardTerminal) -> Result<Verdict, Error> {
    let (mut total, mut denied) = (0, Vec::new());
    for file in files::ALL.iter().filter(|file| file.path.aid() != files::ADF_ISIM.path.aid()) {
        let Some(fcp) = terminal.select(&file.path)? else { continue };
        if !fcp.is_activated() || fcp.structure() == Structure::Directory {
            continue;
        }
        let first = match terminal.read_file(&file.path) {
            Err(Error::Denied { .. } | Error::Status { status: StatusWord::ACCESS_DENIED, .. }) => {
                denied.push(file.name);
                continue;
            }
            content => content?,
        };
        if terminal.read_file(&file.path)? != first {
            return Ok(Verdict::Failed(format!("{} reads differently the second time", file.name)));
        }
        total += 1;
    }
    let mut detail = format!("{} read twice with the same result", count(total, "file"));
    if !denied.is_empty() {
        detail += &format!("; skipped for want of a key: {}", denied.join(", "));
    }
    Ok(Verdict::Passed(detail))
}

fn ber_tlv_file(terminal: &mut CardTerminal) -> Result<Verdict, Error> {
    let Some(fcp) = terminal.select(&EF_MCS_CONFIG.path)? else {
        return Ok(Verdict::Skipped("the card has no EF_MCS_CONFIG".into()));
    };
    let mut longest = 0;
    let tags = terminal.tags(&EF_MCS_CONFIG.path)?;
    for &tag in &tags {
        longest = longest
            .max(terminal.read_object(&EF_MCS_CONFIG.path, tag)?.map_or(0, |value| value.len()));
    }
    let room = fcp.room().map_or(String::new(), |room| format!(", room for {room} more"));
    Ok(Verdict::Passed(format!(
        "{}, the longest of {longest} bytes{room}",
        count(tags.len(), "object")
    )))
}

fn configuration(terminal: &mut CardTerminal) -> Result<Verdict, Error> {
    let before = terminal.apdus();
    let reading = usim::read(terminal, Mo::ALL, OnError::Fail)?;
    Ok(Verdict::Passed(format!(
        "{} in {} APDUs",
        count(reading.objects.len(), "object"),
        terminal.apdus() - before
    )))
}
