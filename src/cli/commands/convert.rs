use std::collections::BTreeMap;
use std::path::PathBuf;

use simfirst::merge::{self, Rule};
use simfirst::mo::write::{self, TndsStyle};
use simfirst::mo::{Identity, Object, Severity};
use simfirst::{Mo, Policy};

use crate::failure::{DONE, Failure, Outcome};
use crate::input::Input;
use crate::output::{self, count};

/// Print configuration files in another format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst convert user-profile.xml --to toml")]
pub(crate) struct Args {
    #[arg(long, value_name = "FORMAT")]
    to: Format,

    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    selection: Selection,
}

/// Which objects to write, and where.
#[derive(clap::Args)]
pub(crate) struct Selection {
    /// Only this object: a group ID, USERID#INDEX, a user ID or a position
    #[arg(long, value_name = "ID")]
    object: Option<String>,

    /// Write a file for each object into this folder, and overwrite none
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Selection {
    pub(crate) fn write(&self, mut objects: Vec<Object>, format: Format) -> Outcome {
        if let Some(id) = &self.object {
            let identities: Vec<_> = objects.iter().map(Object::identity).collect();
            let picked = Identity::pick(identities.iter(), Some(id)).map_err(|found| {
                Failure::input(format!(
                    "{} object fits {id}{found}",
                    if found.is_ambiguous { "more than one" } else { "no" }
                ))
                .help("--mo narrows the choice")
            })?;
            objects = vec![objects.swap_remove(picked)];
        }
        let Some(folder) = &self.out else { return print(&objects, format) };
        let (mut files, mut numbers) = (Vec::new(), BTreeMap::new());
        for object in objects.chunks(1) {
            let mo = object[0].mo();
            if format == Format::Document && mo == Mo::ProsePublicSafety {
                output::say(
                    Severity::Warning,
                    format!("{mo} was left out, because it has no document"),
                );
                continue;
            }
            let number = numbers.entry(mo).and_modify(|number| *number += 1).or_insert(1);
            let extension = [(Format::Json, "json"), (Format::Toml, "toml")]
                .into_iter()
                .find(|(own, _)| *own == format)
                .map_or("xml", |(_, name)| name);
            files.push((folder.join(format!("{mo}-{number}.{extension}")), text(object, format)?));
        }
        output::create_files(folder, &files)?;
        output::status(format!("Wrote {} to {}.", count(files.len(), "file"), folder.display()));
        DONE
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Json,
    Toml,
    Tnds,
    /// TS 24.484 or TS 24.481
    Document,
}

pub(crate) fn run(args: Args) -> Outcome {
    args.selection.write(args.input.load()?.objects().cloned().collect(), args.to)
}

pub(crate) fn print(objects: &[Object], format: Format) -> Outcome {
    output::print_data(text(objects, format)?.as_bytes())?;
    DONE
}

fn text(objects: &[Object], format: Format) -> Result<String, Failure> {
    note_implied(objects, format);
    Ok(match (format, objects) {
        (Format::Json, _) => write::json(objects),
        (Format::Toml, _) => write::toml(objects),
        (Format::Tnds, _) => write::tnds(objects, TndsStyle::Full),
        (Format::Document, _) => {
            let document = write::document(objects).ok_or_else(|| match objects {
                [] => Failure::input("there is no object to write"),
                [only] => Failure::input(format!("{} has no document", only.mo()))
                    .help("write it as TNDS"),
                _ => Failure::input(format!(
                    "these {} objects do not fit one document",
                    objects.len()
                ))
                .help("pick one with --mo and --object, or write them all with --out DIR"),
            })?;
            output::diagnostics(&document.diagnostics, true);
            document.text
        }
    })
}

/// Only in a document does leaving a leaf out mean something.
fn note_implied(objects: &[Object], format: Format) {
    let (were_documents, effect) = match format {
        Format::Tnds => return,
        Format::Document => (false, "added"),
        Format::Json | Format::Toml => (true, "not written"),
    };
    let mut changing: Vec<_> =
        objects.iter().filter(|object| object.is_document() == were_documents).cloned().collect();
    changing.iter_mut().for_each(|object| object.set_document(true));
    let mut implied = 0;
    for object in merge::resolve(&[], &changing, Policy::Leaf).objects {
        object.root().for_each_leaf(|_, def, parameter| {
            implied += usize::from(
                parameter.rule() == Rule::Implied
                    && def.default().as_ref() != Some(parameter.value()),
            );
        });
    }
    if implied > 0 {
        let values = count(implied, "value");
        output::say(
            Severity::Note,
            format!("{effect}: {values} that a document only implies by leaving an element out"),
        );
    }
}
