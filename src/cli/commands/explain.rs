use std::fmt::Write;

use simfirst::Source;
use simfirst::merge::{Discarded, LookupError, Parameter, Resolved};
use simfirst::mo::{Code, NodeDef, Values};

use super::get::Lookup;
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, Palette, safe};
use crate::table::{self, shown};

/// Say what each side states for a leaf, which rule decided, and where the standard defines it
///
/// For an interior node, every leaf below it is explained.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst explain --card usim.card --me me.db mcptt-ue-config \
        Common/PrivateCall/MaxCallN10")]
pub(crate) struct Args {
    #[command(flatten)]
    lookup: Lookup,
}

pub(crate) fn run(Args { lookup }: Args) -> Outcome {
    let config = lookup.resolve()?;
    let object = config.object(lookup.mo, lookup.object.as_deref())?;
    let path = locate(object, lookup.path.trim_matches('/'));
    let is_below = |found: &str| {
        found.get(..path.len()).is_some_and(|start| start.eq_ignore_ascii_case(&path))
            && (path.is_empty() || matches!(found.as_bytes().get(path.len()), None | Some(b'/')))
    };

    let mut parts = Vec::new();
    object.root().for_each_leaf(|found, def, parameter| {
        parts.extend(is_below(found).then(|| used(object, found, def, parameter)))
    });
    parts.extend(
        object
            .discarded()
            .iter()
            .filter(|lost| is_below(&lost.path))
            .map(|lost| unused(object, lost)),
    );
    let is_relevant = |found: &&simfirst::mo::Diagnostic| {
        !lookup.is_shown(found)
            && found
                .path
                .as_deref()
                .map_or(matches!(found.code, Code::ServiceOff | Code::CardInconsistent), is_below)
    };
    output::print_table(&parts.join("\n"))?;
    output::diagnostics(config.diagnostics.iter().filter(is_relevant), false);
    if parts.is_empty() {
        return Err(Failure::from(LookupError::NoValue(path))
            .help("neither side states it, and no default applies"));
    }
    DONE
}

/// The path with positions for keys, as far as the result has its nodes.
fn locate(object: &Resolved, path: &str) -> String {
    let mut ends = [path.len()].into_iter().chain(path.rmatch_indices('/').map(|(end, _)| end));
    ends.find_map(|end| Some(object.root().locate(&path[..end])? + &path[end..]))
        .unwrap_or_else(|| path.into())
}

fn used(object: &Resolved, path: &str, def: &'static NodeDef, parameter: &Parameter) -> String {
    let stated =
        |side| parameter.stated_by(side).map_or("not stated".into(), |value| shown(def, value));
    let implied = parameter
        .implied_by_usim()
        .map(|value| format!("; its document implies {}", shown(def, value)));
    let from = match parameter.source() {
        Source::Usim => "from the USIM",
        Source::Me => "from the ME",
        Source::Default => "by default",
    };
    block(
        object,
        path,
        def,
        [
            format!("{}, {from}", shown(def, parameter.value())),
            stated(Source::Usim) + &implied.unwrap_or_default(),
            stated(Source::Me),
            format!("{}: {}", parameter.rule().label(), parameter.rule().reason()),
        ],
    )
}

fn unused(object: &Resolved, lost: &Discarded) -> String {
    let stated = |side| {
        if lost.source == side {
            format!("{}, not used", shown(lost.def, &lost.value))
        } else {
            "not stated".into()
        }
    };
    let why = format!("{}: {}", lost.rule.label(), lost.rule.reason());
    block(
        object,
        &lost.path,
        lost.def,
        ["none".into(), stated(Source::Usim), stated(Source::Me), why],
    )
}

fn block(object: &Resolved, path: &str, def: &NodeDef, lines: [String; 4]) -> String {
    let (mo, heading) = (object.mo(), Palette::for_stdout().heading);
    let mut out =
        format!("{heading}{} {}{heading:#}\n", table::title(mo, object.identity()), safe(path));
    for (label, line) in ["value", "USIM", "ME", "why"].into_iter().zip(lines) {
        let _ = writeln!(out, "  {label:7} {line}");
    }
    let values =
        if def.values() == Values::Any { String::new() } else { format!(", {}", def.values()) };
    let _ =
        writeln!(out, "  {:7} {} ({}{values})", "clause", mo.reference(def), def.format().name());
    out
}
