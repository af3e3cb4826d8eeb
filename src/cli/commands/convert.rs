use std::path::PathBuf;

use simfirst::merge::{self, Rule};
use simfirst::mo::write::{self, TndsStyle};
use simfirst::mo::{Object, Severity};
use simfirst::{Documents, Mo, Policy};

use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, count};

/// Print configuration files in another format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst convert user-profile.xml --to toml")]
pub(crate) struct Args {
    #[arg(long, value_name = "FORMAT")]
    to: Format,

    #[command(flatten)]
    input: Input,
}

/// Files that are to be written somewhere.
#[derive(clap::Args)]
pub(crate) struct Input {
    /// TS 24.484 or TS 24.481 documents, TNDS, JSON or TOML; or folders of them
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,

    /// The MO of files that do not say which they hold
    #[arg(long, value_name = "NAME")]
    pub(crate) mo: Option<Mo>,

    /// Go on despite invalid values. A card takes them as they are; otherwise they are skipped
    #[arg(long)]
    pub(crate) lenient: bool,
}

impl Input {
    /// Reads and checks the files, and shows what was found in them.
    pub(crate) fn load(&self) -> Result<Documents, Failure> {
        let mut documents = Documents::new().assume(self.mo).lenient(self.lenient);
        self.files.iter().try_for_each(|path| documents.add_path(path))?;
        output::diagnostics(
            documents.diagnostics().iter().filter(|found| self.lenient || !found.is_error()),
            false,
        );
        documents.check()?;
        if documents.names().next().is_none() {
            return Err(Failure::input("there are no files in that folder"));
        }
        Ok(documents)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Json,
    Toml,
    Tnds,
}

pub(crate) fn run(args: Args) -> Outcome {
    print(&args.input.load()?.objects().cloned().collect::<Vec<_>>(), args.to)
}

pub(crate) fn print(objects: &[Object], format: Format) -> Outcome {
    let text = match format {
        Format::Json => write::json(objects),
        Format::Toml => write::toml(objects),
        Format::Tnds => write::tnds(objects, TndsStyle::Full),
    };
    output::print_data(text.as_bytes())?;
    if format != Format::Tnds {
        note_implied(objects);
    }
    DONE
}

/// JSON and TOML have no way to say that leaving a leaf out means something.
fn note_implied(objects: &[Object]) {
    let mut lost = 0;
    for object in merge::resolve(&[], objects, Policy::Leaf).objects {
        object.root().for_each_leaf(|_, def, parameter| {
            lost += usize::from(
                parameter.rule() == Rule::Implied
                    && def.default().as_ref() != Some(parameter.value()),
            );
        });
    }
    if lost > 0 {
        let values = count(lost, "value");
        output::say(
            Severity::Note,
            format!("not written: {values} that a document only implies by leaving an element out"),
        );
    }
}
