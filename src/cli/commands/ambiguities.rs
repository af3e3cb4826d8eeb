use std::fmt::Write;

use serde_json::json;
use simfirst::merge::{self, Disagreement, Finding};
use simfirst::{Mo, Policy};

use super::TextOrJson;
use crate::connect::Sources;
use crate::failure::{Outcome, findings};
use crate::output::{self, Palette, count, safe, shown};
use crate::shared::json_values::{diagnostic_to_json, value_to_json};
use crate::table;

/// List what would differ between devices that read the precedence rule differently
///
/// Exits with status 1 if there is anything. No finding means that the policies leaf, list and
/// object all give the same values.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst ambiguities --card usim.card --me me.db")]
pub(crate) struct Args {
    /// Only this MO. May be repeated
    #[arg(long, value_name = "NAME")]
    mo: Vec<Mo>,

    #[arg(long, default_value = "table")]
    format: TextOrJson,

    /// List every parameter, and not the first few of each finding
    #[arg(long, short)]
    verbose: bool,

    #[command(flatten)]
    sources: Sources,
}

const SHOWN: usize = 5;

pub(crate) fn run(args: Args) -> Outcome {
    let options = args.sources.options(&args.mo, Policy::Leaf);
    let mut sides = args.sources.read(&options)?;
    sides.apply_veto(&options);
    let all = merge::ambiguities(&sides.usim, &sides.me);
    match args.format {
        TextOrJson::Table => {
            output::print_table(&render(&all, if args.verbose { usize::MAX } else { SHOWN }))?
        }
        TextOrJson::Json => output::print_json(&json!({
            "findings": all.iter().map(to_json).collect::<Vec<_>>(),
            "diagnostics": sides.diagnostics.iter().map(diagnostic_to_json).collect::<Vec<_>>(),
        }))?,
    }
    output::diagnostics(sides.diagnostics.iter().filter(|found| found.is_error()), false);
    findings(!all.is_empty())
}

fn render(all: &[Finding], limit: usize) -> String {
    let Palette { heading, faint, .. } = Palette::for_stdout();
    let mut out = String::new();
    for finding in all {
        let list = finding.list.as_deref().map_or(String::new(), |list| format!(" {}", safe(list)));
        let _ = writeln!(
            out,
            "{heading}{}{list}{heading:#}",
            table::title(finding.mo, &finding.identity)
        );
        let entries = Some(finding.entries.len())
            .filter(|&n| n > 0)
            .map_or(String::new(), |n| format!("{}, ", count(n, "entry")));
        let _ = writeln!(
            out,
            "  {}: {} ({entries}{})",
            finding.kind.name(),
            finding.kind.reason(),
            count(finding.parameters.len(), "parameter")
        );
        for parameter in finding.parameters.iter().take(limit) {
            let path = finding
                .list
                .as_ref()
                .and_then(|list| parameter.path.get(list.len() + 1..))
                .unwrap_or(&parameter.path);
            let _ = writeln!(out, "    {}  {}", safe(path), readings(parameter));
        }
        if let Some(more) = finding.parameters.len().checked_sub(limit).filter(|&more| more > 0) {
            let _ = writeln!(out, "    {faint}and {more} more (--verbose lists them){faint:#}");
        }
        out.push('\n');
    }
    match all.iter().map(|finding| finding.parameters.len()).sum() {
        0 => out + "No ambiguities: all three policies give the same values.\n",
        parameters => {
            out + &format!(
                "{} in {}.\n",
                count(parameters, "ambiguous parameter"),
                count(all.len(), "finding")
            )
        }
    }
}

fn readings(parameter: &Disagreement) -> String {
    let under = |&policy: &Policy| {
        format!(
            "{}: {}",
            policy.name(),
            parameter.value(policy).map_or("-".into(), |value| shown(parameter.def, value))
        )
    };
    let implied =
        parameter.implied.iter().map(|value| format!("implied: {}", shown(parameter.def, value)));
    Policy::ALL.iter().map(under).chain(implied).collect::<Vec<_>>().join(" | ")
}

fn to_json(finding: &Finding) -> serde_json::Value {
    let parameters = finding.parameters.iter().map(|parameter| {
        let mut json = json!({"path": parameter.path});
        let masked = |value| value_to_json(&output::for_programs(parameter.def, value));
        for &policy in Policy::ALL {
            json[policy.name()] = json!(parameter.value(policy).map(masked));
        }
        if let Some(value) = &parameter.implied {
            json["implied"] = masked(value);
        }
        json
    });
    json!({
        "kind": finding.kind.name(),
        "mo": finding.mo.name(),
        "id": finding.identity.id(),
        "list": finding.list,
        "entries": finding.entries,
        "parameters": parameters.collect::<Vec<_>>(),
    })
}
