use simfirst::mo::{Code, Diagnostic};
use simfirst::{Configuration, Mo};

use crate::connect::{PolicyArg, Sources};
use crate::failure::{DONE, Failure, Outcome};
use crate::lookup::node_at;
use crate::output;

/// Print one value, bare. Exits with status 1 if it has none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst get --card usim.card --me me.db mcptt-ue-config \
        Common/PrivateCall/MaxCallN10")]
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
    /// Resolves the one MO.
    pub(crate) fn resolve(&self) -> Result<Configuration, Failure> {
        node_at(self.mo, &self.path)?;
        let options = self.sources.options(&[self.mo], self.policy.policy);
        let config = self.sources.resolve(&options)?;
        output::diagnostics(config.diagnostics.iter().filter(|found| self.is_shown(found)), false);
        Ok(config)
    }

    /// Whether a diagnostic may be why the answer is what it is.
    pub(crate) fn is_shown(&self, found: &Diagnostic) -> bool {
        let node = |path: &str| self.mo.root().at(path).ok();
        match found.code {
            Code::ProseVetoed | Code::LeftOut | Code::NotUnderstood => true,
            Code::Conditional => (found.path.as_deref().and_then(node).zip(node(&self.path)))
                .is_none_or(|(about, asked)| std::ptr::eq(about, asked)),
            _ => found.is_error(),
        }
    }
}

pub(crate) fn run(Args { lookup }: Args) -> Outcome {
    let config = lookup.resolve()?;
    let parameter = config.object(lookup.mo, lookup.object.as_deref())?.parameter(&lookup.path)?;
    output::print_data(format!("{}\n", parameter.value()).as_bytes())?;
    DONE
}
