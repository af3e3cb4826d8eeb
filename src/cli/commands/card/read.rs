use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use simfirst::Mo;
use simfirst::card::usim::{self, OnError};

use simfirst::mo::{Object, Severity};

use crate::commands::convert::{self, Format};
use crate::connect::{CardArg, only};
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Print the configuration that a card holds
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card read --card usim.card --mo mcptt-user-profile \
        --format raw")]
pub(crate) struct Args {
    /// Only this MO. May be repeated
    #[arg(long, value_name = "NAME")]
    mo: Vec<Mo>,

    /// `raw` is the bytes under one MO's tag, whatever the card's tables say
    #[arg(long, alias = "to", default_value = "json", value_parser = formats())]
    format: Output,

    #[command(flatten)]
    card: CardArg,
}

#[derive(Clone, Copy)]
enum Output {
    As(Format),
    Raw,
}

fn formats() -> impl TypedValueParser<Value = Output> {
    let names = Format::value_variants()
        .iter()
        .filter_map(Format::to_possible_value)
        .chain([PossibleValue::new("raw")]);
    PossibleValuesParser::new(names)
        .map(|name| Format::from_str(&name, false).map_or(Output::Raw, Output::As))
}

pub(crate) fn run(args: Args) -> Outcome {
    let source = args.card.open(only(&args.mo))?;
    match (args.format, only(&args.mo)) {
        (Output::As(format), _) => {
            let mos = if args.mo.is_empty() { Mo::ALL } else { &args.mo };
            let reading =
                args.card.with(source, |terminal| Ok(usim::read(terminal, mos, OnError::Fail)?))?;
            output::diagnostics(&reading.diagnostics, false);
            if reading.vetoes_prose
                && reading.objects.iter().any(|object| object.mo() == Mo::ProsePublicSafety)
            {
                output::say(
                    Severity::Note,
                    "EF_AD does not allow pre-configured ProSe, so a device will not use it",
                );
            }
            let mut hidden = Vec::new();
            let objects = reading.objects.into_iter().map(|object| masked(object, &mut hidden));
            let objects: Vec<_> = objects.collect();
            name_masked(hidden);
            convert::print(&objects, format)
        }
        (Output::Raw, Some(mo)) => {
            let bytes = args.card.with(source, |terminal| Ok(usim::read_bytes(terminal, mo)?))?;
            output::print_data(&bytes.ok_or_else(|| {
                Failure::device(format!("EF_MCS_CONFIG has no object for {mo}"))
            })?)?;
            DONE
        }
        (Output::Raw, None) => Err(Failure::input("--format raw needs one --mo")),
    }
}

/// The object without its keys, whose names go into `hidden`.
fn masked(object: Object, hidden: &mut Vec<&'static str>) -> Object {
    if object.mo() != Mo::ProsePublicSafety {
        return object;
    }
    let root = object.root().filter_map(&mut |def, value| {
        let shown = output::for_programs(def, value);
        hidden.extend((shown != *value).then(|| def.name()));
        Some(shown)
    });
    root.and_then(Object::from_root).unwrap_or(object)
}

fn name_masked(mut names: Vec<&str>) {
    if names.is_empty() {
        return;
    }
    let keys = output::count(names.len(), "key");
    names.sort_unstable();
    names.dedup();
    let message = format!(
        "masked {keys} ({}), so this cannot be written to a card; --show-secrets shows them",
        names.join(", ")
    );
    output::say(Severity::Note, message);
}
