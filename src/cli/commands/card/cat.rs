use std::fmt::Write;

use simfirst::card::file::{Fcp, Path, Structure};
use simfirst::card::usim::files::FileSpec;
use simfirst::card::usim::{self, Decoded};
use simfirst::card::{Error, tlv};
use simfirst::mo::Severity;
use simfirst::mo::hex::Hex;

use crate::connect::CardArg;
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, MASK, safe};
use crate::table;

/// Print one file of a card, decoded if simfirst knows its coding and otherwise as hex
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card cat --card usim.card EF_UST")]
pub(crate) struct Args {
    /// A name such as EF_IMSI, or a path such as 3F00/2FE2 or USIM/6F07
    file: Path,

    /// Print hex, with a line for each record or object. For a directory, its FCP
    #[arg(long)]
    raw: bool,

    #[command(flatten)]
    card: CardArg,
}

pub(super) fn run(Args { file, raw, card }: Args) -> Outcome {
    let (fcp, content) = card.with(card.open(None)?, |terminal| {
        let fcp = terminal.select(&file)?.ok_or_else(|| Error::Missing(file.name()))?;
        let content = match fcp.structure() {
            Structure::Directory if raw => fcp.as_bytes().into(),
            Structure::Directory => {
                let problem = format!("{} is a directory", file.name());
                return Err(Failure::input(problem).help("`card ls` lists its files"));
            }
            _ => terminal.read_file(&file)?,
        };
        Ok((fcp, content))
    })?;
    match (!raw).then(|| usim::decode(&file, &fcp, &content)).flatten() {
        Some(Ok(decoded)) => print_decoded(&file, &decoded)?,
        Some(Err(problem)) => {
            output::say(Severity::Warning, format!("{problem}; these are its bytes"));
            print_hex(&file, &fcp, &content)?;
        }
        None => print_hex(&file, &fcp, &content)?,
    }
    DONE
}

fn print_decoded(file: &Path, decoded: &Decoded) -> Result<(), Failure> {
    let mut out = String::new();
    let width = decoded.fields.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    for (name, value) in &decoded.fields {
        let _ = writeln!(out, "{name:width$}  {}", safe(value));
    }
    for object in decoded.objects.iter().filter(|object| !object.root().children().is_empty()) {
        let _ = writeln!(out, "{}", table::title(object.mo(), &object.identity()));
        object.root().for_each_leaf(|path, def, value| {
            let _ = writeln!(out, "  {}  {}", safe(path), table::shown(def, value));
        });
    }
    if out.is_empty() {
        output::status(format!("{} is blank.", file.name()));
    }
    output::print_table(&out)?;
    output::diagnostics(&decoded.diagnostics, false);
    Ok(())
}

fn print_hex(file: &Path, fcp: &Fcp, content: &[u8]) -> Result<(), Failure> {
    if FileSpec::at(file).is_some_and(FileSpec::holds_keys) && !output::shows_secrets() {
        output::say(Severity::Note, format!("{} holds keys; --show-secrets shows it", file.name()));
        return output::print(&format!("{MASK}\n"));
    }
    let pieces: Vec<Vec<u8>> = match (fcp.structure(), fcp.structure().records()) {
        (_, Some((len, _))) => content.chunks(len).map(Vec::from).collect(),
        (Structure::BerTlv, _) => {
            tlv::objects(content).flatten().map(|(tag, value)| tlv::encode(tag, value)).collect()
        }
        _ => vec![content.into()],
    };
    output::print(&pieces.iter().map(|piece| format!("{}\n", Hex(piece))).collect::<String>())
}
