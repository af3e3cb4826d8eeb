use std::path::PathBuf;

use simfirst::card::sim::Profile;
use simfirst::card::usim;
use simfirst::mo::Severity;

use super::new::{check_free, create};
use crate::connect::CardArg;
use crate::failure::Outcome;
use crate::output::{self, count};

/// Make a card image that is a twin of a card, in the files that simfirst knows and may read
///
/// A card does not give its keys away. The twin has those given here, or else the defaults.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card clone --card pcsc:0 twin.card")]
pub(crate) struct Args {
    /// The image. An existing file is never overwritten
    file: PathBuf,

    #[command(flatten)]
    card: CardArg,
}

pub(super) fn run(args: Args) -> Outcome {
    check_free(&args.file)?;
    let mut profile = Profile::default();
    for (which, key) in args.card.access.keys()? {
        profile.set_key(which, key);
    }
    let cloned =
        args.card.with(args.card.open(None)?, |terminal| Ok(usim::clone(terminal, profile)?))?;
    for path in &cloned.unread {
        output::say(
            Severity::Note,
            format!("{} may not be read, and is blank on the twin", path.name()),
        );
    }
    for error in &cloned.unreached {
        output::say(Severity::Warning, format!("{error}; it is not on the twin"));
    }
    output::status(format!("Copied {}.", count(cloned.files, "file")));
    create(&args.file, &cloned.card)
}
