use std::fmt::Write;

use serde_json::json;
use simfirst::Mo;
use simfirst::card::usim;
use simfirst::me_store::dm;
use simfirst::mo::{Found, NodeDef, Values};

use crate::failure::{DONE, Failure, Outcome, findings};
use crate::lookup::node_at;
use crate::output;
use crate::shared::json_values::value_to_json;

/// List the management objects, or the nodes of one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst schema mcptt-user-profile Common/PrivateCall")]
pub(crate) struct Args {
    /// The management object
    mo: Option<Mo>,

    /// Only the nodes below this one
    path: Option<String>,

    /// Only the nodes that have this word in their name, or in that of their XML element
    #[arg(long, value_name = "WORD", conflicts_with = "path")]
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    search: Option<String>,

    #[arg(long, default_value = "table")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    /// A description for an OMA DM server
    Ddf,
}

pub(crate) fn run(args: Args) -> Outcome {
    if let Some(word) = &args.search {
        return search(word, args.mo, args.format);
    }
    let Some(mo) = args.mo else { return list_mos(args.format) };
    let path = args.path.unwrap_or_default();
    let path = path.trim_matches('/');
    let top = node_at(mo, path)?;
    let mut nodes = Vec::from_iter((!path.is_empty()).then(|| (path.to_owned(), top)));
    collect(path, top, &mut nodes);
    match args.format {
        Format::Ddf if path.is_empty() => output::print(&dm::ddf(mo))?,
        Format::Ddf => {
            return Err(Failure::input("a DDF describes a whole MO; leave the path out"));
        }
        Format::Table => output::print_table(
            &nodes.iter().map(|(path, def)| row(path, def)).collect::<String>(),
        )?,
        Format::Json => {
            let nodes: Vec<_> = nodes.iter().map(|(path, def)| to_json(path, def)).collect();
            output::print_json(&json!({"mo": mo.name(), "nodes": nodes}))?
        }
    }
    DONE
}

/// Exits with status 1 if nothing is found, as `grep` does.
fn search(word: &str, only: Option<Mo>, format: Format) -> Outcome {
    let mos = Mo::ALL.iter().filter(|&&mo| only.is_none_or(|only| only == mo));
    let all: Vec<(Mo, Found)> =
        mos.flat_map(|&mo| mo.search(word).into_iter().map(move |found| (mo, found))).collect();
    match format {
        Format::Ddf => return Err(Failure::input("a DDF describes a whole MO, not a search")),
        Format::Table => {
            let line = |(mo, found): &(Mo, Found)| {
                let element =
                    found.element.map_or(String::new(), |name| format!("  (XML: {name})"));
                format!("{mo:22}  {}{element}\n", found.path)
            };
            output::print_table(&all.iter().map(line).collect::<String>())?;
        }
        Format::Json => {
            let node = |(mo, found): &(Mo, Found)| {
                let mut json = to_json(&found.path, found.def);
                (json["mo"], json["element"]) = (mo.name().into(), found.element.into());
                json
            };
            output::print_json(&json!({"nodes": all.iter().map(node).collect::<Vec<_>>()}))?;
        }
    }
    if all.is_empty() {
        output::status(format!("No node has `{word}` in its name."));
    }
    findings(all.is_empty())
}

fn list_mos(format: Format) -> Outcome {
    let tag = |mo| usim::tag(mo).map(|tag| tag.to_string());
    match format {
        Format::Ddf => return Err(Failure::input("name the MO that the DDF is to describe")),
        Format::Table => {
            let line = |&mo: &Mo| {
                let place = tag(mo).map_or("DF_ProSe".into(), |tag| format!("tag {tag}"));
                format!(
                    "{mo:22}  {place:8}  {} {:2}  {}\n",
                    mo.specification(),
                    mo.clause(),
                    mo.title()
                )
            };
            output::print_table(&Mo::ALL.iter().map(line).collect::<String>())?;
        }
        Format::Json => {
            let about = |&mo: &Mo| {
                json!({
                    "mo": mo.name(),
                    "title": mo.title(),
                    "specification": mo.specification(),
                    "clause": mo.clause(),
                    "urn": mo.urn(),
                    "tag": tag(mo),
                })
            };
            output::print_json(&json!({"mos": Mo::ALL.iter().map(about).collect::<Vec<_>>()}))?;
        }
    }
    DONE
}

fn collect(path: &str, def: &'static NodeDef, nodes: &mut Vec<(String, &'static NodeDef)>) {
    for child in def.children() {
        let path =
            if path.is_empty() { child.name().into() } else { format!("{path}/{}", child.name()) };
        nodes.push((path.clone(), child));
        collect(&path, child, nodes);
    }
}

fn row(path: &str, def: &'static NodeDef) -> String {
    let remarks = [
        (def.values() != Values::Any).then(|| {
            format!("{} {}", def.values(), def.unit().unwrap_or_default()).trim_end().to_owned()
        }),
        def.unit().filter(|_| def.values() == Values::Any).map(String::from),
        def.default().map(|value| format!("default {value}")),
        def.key_leaf().map(|key| format!("key {}", key.name())),
        (def.is_leaf() && def.is_required()).then(|| "required".into()),
        def.is_removed().then(|| "older releases only".into()),
        def.is_card_only().then(|| "of the card, in TS 31.102".into()),
        def.is_document_only().then(|| "of the document, in TS 24.481".into()),
    ];
    let remarks = remarks.into_iter().flatten().collect::<Vec<_>>().join("; ");
    let mut line = format!("{:12} {:4}  {path}", def.clause(), def.format().name());
    let _ = if remarks.is_empty() { writeln!(line) } else { writeln!(line, "  ({remarks})") };
    line
}

fn to_json(path: &str, def: &'static NodeDef) -> serde_json::Value {
    json!({
        "path": path,
        "clause": def.clause(),
        "format": def.format().name(),
        "occurrence": format!("{:?}", def.occurrence()),
        "required": def.is_required(),
        "values": (def.values() != Values::Any).then(|| def.values().to_string()),
        "unit": def.unit(),
        "default": def.default().as_ref().map(value_to_json),
        "key": def.key_leaf().map(NodeDef::name),
        "removed": def.is_removed(),
        "card_only": def.is_card_only(),
        "document_only": def.is_document_only(),
    })
}
