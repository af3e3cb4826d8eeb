use std::path::PathBuf;

use serde_json::json;
use simfirst::mo::{Diagnostic, Severity};
use simfirst::{Documents, Mo};

use super::TextOrJson;
use crate::failure::{Failure, Outcome, findings};
use crate::output::{self, count, safe};
use crate::shared::json_values::diagnostic_to_json;

/// Validate configuration files
///
/// Exits with status 1 if a value is invalid, and 2 if a file cannot be read at all. Required
/// leaves are not asked for, since the other side may have them; `resolve` does that.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst check user-profile.xml overrides.json")]
pub(crate) struct Args {
    /// Files or folders
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The MO of files that do not say which they hold
    #[arg(long, value_name = "NAME")]
    mo: Option<Mo>,

    /// Exit with status 1 for warnings too
    #[arg(long)]
    strict: bool,

    #[arg(long, default_value = "table")]
    format: TextOrJson,
}

pub(crate) fn run(args: Args) -> Outcome {
    let (mut all, mut text, mut unreadable) = (Vec::new(), String::new(), None);
    for path in &args.files {
        let mut documents = Documents::new().assume(args.mo);
        let name = path.display().to_string();
        let failures: Vec<_> = match Documents::files_at(path) {
            Ok(files) if files.is_empty() => {
                vec![Failure::input(format!("there are no files in {name}"))]
            }
            Ok(files) => files
                .iter()
                .filter_map(|file| Some(documents.add_path(file).err()?.into()))
                .collect(),
            Err(error) => vec![error.into()],
        };
        let unread = match failures.len() {
            0 => String::new(),
            files => format!(", {} unreadable", count(files, "file")),
        };
        failures.into_iter().for_each(|failure| unreadable = Some(output::failure(failure)));
        if documents.names().next().is_none() {
            continue;
        }
        let found = diagnostics(&documents, &name);
        text.extend(
            found.iter().map(|found| {
                format!("{}: {}\n", found.severity().name(), safe(&found.to_string()))
            }),
        );
        let of = |severity: Severity| {
            count(
                found.iter().filter(|found| found.severity() == severity).count(),
                severity.name(),
            )
        };
        text += &format!(
            "{}: {}, {}, {}{unread}\n",
            safe(&name),
            count(documents.objects().count(), "object"),
            of(Severity::Error),
            of(Severity::Warning)
        );
        all.extend(found);
    }
    match args.format {
        TextOrJson::Table => output::print_table(&text)?,
        TextOrJson::Json => output::print_json(
            &json!({"diagnostics": all.iter().map(diagnostic_to_json).collect::<Vec<_>>()}),
        )?,
    }
    let worst_allowed = if args.strict { Severity::Note } else { Severity::Warning };
    unreadable
        .map_or_else(|| findings(all.iter().any(|found| found.severity() > worst_allowed)), Ok)
}

/// Those of reading, and those that a merge would find in this side alone.
fn diagnostics(documents: &Documents, name: &str) -> Vec<Diagnostic> {
    let mut merged = documents.merge_diagnostics();
    for found in &mut merged {
        found.origin = Some(name.into());
    }
    [documents.diagnostics(), &merged].concat()
}
