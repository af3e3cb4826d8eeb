use simfirst::me_store::Store;
use simfirst::mo::Severity;
use simfirst::{Device, MeSource};

use super::StoreArg;
use crate::failure::{DONE, Outcome};
use crate::input::Replacement;
use crate::output::{self, count};

/// Add objects, each in place of one with the same identity. Makes the store if there is none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst me import --me me.db user-profile.xml groups/")]
pub(crate) struct Args {
    #[command(flatten)]
    store: StoreArg,
    #[command(flatten)]
    files: Replacement,
}

pub(super) fn run(Args { store, files }: Args) -> Outcome {
    // The files are read first, so that a bad one leaves no new store behind.
    let documents = files.checked(files.read()?)?;
    let mut device = Device::new();
    device.set_me(MeSource::Store(Store::open_or_create(&store.me)?));
    let imported = device.import(&documents)?;
    if imported.dropped > 0 {
        let values = count(imported.dropped, "value");
        output::say(Severity::Warning, format!("this drops {values} that the store had"));
    }
    output::status(format!(
        "Added {} and replaced {}. The store is at revision {}.",
        count(imported.added, "object"),
        imported.replaced,
        imported.revision
    ));
    DONE
}
