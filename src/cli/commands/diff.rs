use std::ffi::OsString;
use std::fmt::Write;
use std::path::Path;

use serde_json::{Value as Json, json};
use simfirst::merge::{self, Change};
use simfirst::mo::{Diagnostic, Object, Severity};
use simfirst::{Device, Error, MeSource, Mo, Options, Value};

use crate::commands::TextOrJson;
use crate::connect::{Access, only};
use crate::failure::{Failure, Outcome, findings};
use crate::output::{self, Palette, count, safe};
use crate::shared::json_values::value_to_json;
use crate::table;

/// Compare the values that two cards, stores, files or folders state. Exits with status 1 if they
/// differ
///
/// Objects and list entries go together as in a merge, so neither their order nor the format makes
/// a difference. Defaults are not compared.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst diff usim.card overrides.json")]
pub(crate) struct Args {
    /// A card image, pcsc:INDEX, pcsc:NAME, at:DEVICE, an ME store, a file or a folder
    a: OsString,
    /// Another
    b: OsString,

    /// Only this MO. May be repeated
    #[arg(long, value_name = "NAME")]
    mo: Vec<Mo>,

    #[arg(long, default_value = "table")]
    format: TextOrJson,

    #[command(flatten)]
    access: Access,
}

pub(crate) fn run(args: Args) -> Outcome {
    args.access.keys()?;
    let (old, old_is_valid) = args.read(&args.a)?;
    let (new, new_is_valid) = args.read(&args.b)?;
    let changes = merge::compare(&old, &new);
    match args.format {
        TextOrJson::Table => output::print_table(&render(&changes))?,
        TextOrJson::Json => {
            let changes: Vec<_> = changes.iter().map(to_json).collect();
            output::print_json(&json!({"differences": changes}))?;
        }
    }
    match changes.len() {
        0 if !(old_is_valid && new_is_valid) => {
            return Err(Failure::input(
                "the valid values agree, but the others cannot be compared",
            ));
        }
        0 => output::status("They state the same values."),
        number => output::status(format!("{}.", count(number, "difference"))),
    }
    findings(!changes.is_empty())
}

impl Args {
    /// The objects of one side, and whether they have all its values.
    fn read(&self, name: &OsString) -> Result<(Vec<Object>, bool), Failure> {
        let (mut device, mut options) = (Device::new(), Options::default());
        if !self.mo.is_empty() {
            options.mos.clone_from(&self.mo);
        }
        let is_hardware =
            [&b"pcsc:"[..], b"at:"].iter().any(|s| name.as_encoded_bytes().starts_with(s));
        if !is_hardware && !Path::new(name).exists() {
            return Err(Failure::input(format!("{} does not exist", name.display())));
        }
        match (!is_hardware).then(|| MeSource::open(name, only(&self.mo))) {
            None | Some(Err(Error::ImageAsStore(_))) => {
                self.access.insert(&mut device, self.access.wiring.open(name, None)?)?;
            }
            Some(me) => device.set_me(me?),
        }
        let sides = device.read(&options)?;
        let is_shown = |found: &&Diagnostic| found.severity() >= Severity::Warning;
        output::diagnostics(sides.diagnostics.iter().filter(is_shown), false);
        if sides.vetoes_prose
            && sides.usim.iter().any(|object| object.mo() == Mo::ProsePublicSafety)
        {
            output::say(
                Severity::Note,
                format!("EF_AD of {} does not allow its ProSe", name.display()),
            );
        }
        let is_valid = !sides.diagnostics.iter().any(Diagnostic::is_error);
        Ok(([sides.usim, sides.me].concat(), is_valid))
    }
}

fn render(changes: &[Change]) -> String {
    let (mut out, heading) = (String::new(), Palette::for_stdout().heading);
    for object in changes.chunk_by(|a, b| (a.mo, &a.identity) == (b.mo, &b.identity)) {
        let title = table::title(object[0].mo, &object[0].identity);
        let _ = writeln!(out, "{heading}{title}{heading:#}");
        for change in object {
            let shown = |value: &Value| match change.def.entry() {
                Some(_) => "an empty list".into(),
                None => table::shown(change.def, value),
            };
            let path = safe(&change.path);
            let _ = match (change.old.as_ref().map(shown), change.new.as_ref().map(shown)) {
                (Some(old), Some(new)) => writeln!(out, "~ {path}  {old}  ->  {new}"),
                (Some(old), None) => writeln!(out, "- {path}  {old}"),
                (None, new) => writeln!(out, "+ {path}  {}", new.unwrap_or_default()),
            };
        }
    }
    out
}

fn to_json(change: &Change) -> Json {
    let side = |value: &Option<Value>| match value {
        Some(_) if change.def.entry().is_some() => json!([]),
        Some(value) => value_to_json(&output::for_programs(change.def, value)),
        None => Json::Null,
    };
    json!({
        "mo": change.mo.name(),
        "id": change.identity.id(),
        "path": change.path,
        "a": side(&change.old),
        "b": side(&change.new),
    })
}
