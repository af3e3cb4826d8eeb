use std::fmt::Write;

use serde_json::{Value as Json, json};
use simfirst::card::file::Structure;
use simfirst::card::usim::{self, Listed};
use simfirst::mo::Severity;

use crate::commands::TextOrJson;
use crate::connect::CardArg;
use crate::failure::{DONE, Outcome};
use crate::output;

/// List a card's files, with their sizes, free room and access rules
///
/// A card cannot list its own files, so this looks for each that the standards define. It sends no
/// key. For a directory, the last column says who may create a file in it.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card ls --card usim.card")]
pub(crate) struct Args {
    #[arg(long, default_value = "table")]
    format: TextOrJson,

    #[command(flatten)]
    card: CardArg,
}

pub(super) fn run(args: Args) -> Outcome {
    let listing = args.card.with(args.card.open(None)?, |terminal| Ok(usim::list(terminal)?))?;
    match args.format {
        TextOrJson::Table => output::print_table(&render(&listing.files))?,
        TextOrJson::Json => {
            let files: Vec<_> = listing.files.iter().map(to_json).collect();
            output::print_json(&json!({"files": files}))?;
        }
    }
    listing.problems.iter().for_each(|problem| output::say(Severity::Warning, problem));
    DONE
}

fn render(files: &[Listed]) -> String {
    let mut out = format!("{:31}  {:4}  {:22}  {:7}  {}\n", "File", "ID", "Size", "Read", "Update");
    for file in files {
        let path = &file.spec.path;
        let depth = std::iter::successors(path.parent(), |path| path.parent()).count();
        let name = " ".repeat(2 * depth) + file.spec.name;
        let fid = file.fcp.fid().map_or(String::new(), |fid| fid.to_string());
        let read = file.read.as_ref().map_or(String::new(), ToString::to_string);
        let state = if file.fcp.is_activated() { "" } else { "  deactivated" };
        let _ = writeln!(
            out,
            "{name:31}  {fid:4}  {:22}  {read:7}  {}{state}",
            size(file),
            file.update
        );
    }
    out
}

fn size(Listed { fcp, .. }: &Listed) -> String {
    let number = |size: Option<usize>| size.map_or("?".into(), |size| size.to_string());
    match fcp.structure() {
        Structure::Directory => {
            fcp.free_memory().map_or(String::new(), |free| format!("{free} free"))
        }
        Structure::LinearFixed { len, count } => format!("{count} x {len}"),
        Structure::Cyclic { len, count } => format!("{count} x {len}, cyclic"),
        Structure::BerTlv => format!("TLV {}, {} free", number(fcp.size()), number(fcp.room())),
        _ => number(fcp.size()),
    }
}

fn to_json(file: &Listed) -> Json {
    let (fcp, records) = (&file.fcp, file.fcp.structure().records());
    let structure = match fcp.structure() {
        Structure::Directory => "directory".into(),
        other => other.to_string().to_lowercase().replace(' ', "-"),
    };
    json!({
        "name": file.spec.name,
        "path": file.spec.path.to_string(),
        "structure": structure,
        "sfi": fcp.sfi().map(|sfi| sfi.value()),
        "size": fcp.size(),
        "records": records.map(|(_, count)| count),
        "record_length": records.map(|(len, _)| len),
        "free": if file.read.is_some() { fcp.room() } else { fcp.free_memory() },
        "activated": fcp.is_activated(),
        "read": file.read.as_ref().map(ToString::to_string),
        "update": file.update.to_string(),
    })
}
