use simfirst::mo::Code;
use simfirst::{Configuration, Mo};

use crate::connect::{PolicyArg, Sources};
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Print one value, bare. Exits with status 1 if it has none
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst get --card usim.card --me me.db mcptt-ue-config Common/PrivateCall/MaxCallN10"
)]
pub(crate) struct Args {
    #[command(flatten)]
    lookup: Lookup,
}

/// One leaf of one object.
#[derive(clap::Args)]
pub(crate) struct Lookup {
    /// The management object, such as mcptt-user-profile
    pub(crate) mo: Mo,

    /// The leaf. A list entry is its position from 1, or its key as [KEY]
    pub(crate) path: String,

    /// Which of several objects: a group ID, USERID#INDEX, a user ID or a position
    #[arg(long, value_name = "ID")]
    pub(crate) object: Option<String>,

    #[command(flatten)]
    pub(crate) policy: PolicyArg,

    #[command(flatten)]
    sources: Sources,
}

impl Lookup {
    /// Resolves the one MO. Errors are shown, since one may be why the answer is the ME's.
    pub(crate) fn resolve(&self) -> Result<Configuration, Failure> {
        self.mo.root().at(&self.path).map_err(|error| {
            Failure::input(error).help(format!("`simfirst schema {}` lists the nodes", self.mo))
        })?;
        let options = self.sources.options(&[self.mo], self.policy.policy);
        let config = self.sources.resolve(&options)?;
        output::diagnostics(
            config
                .diagnostics
                .iter()
                .filter(|found| found.is_error() || found.code == Code::ProseVetoed),
            false,
        );
        Ok(config)
    }
}

pub(crate) fn run(Args { lookup }: Args) -> Outcome {
    let config = lookup.resolve()?;
    let parameter = config.object(lookup.mo, lookup.object.as_deref())?.parameter(&lookup.path)?;
    output::print_data(format!("{}\n", parameter.value()).as_bytes())?;
    DONE
}
