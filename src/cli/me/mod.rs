//! `simfirst me`: the store, as the device's owner.

mod acl;
mod history;

use std::path::PathBuf;

use simfirst::me_store::Store;
use simfirst::mo::Severity;
use simfirst::{Device, MeSource, Mo, Options, merge};

use crate::commands::convert::{Format, Replacement, Selection};
use crate::connect::only;
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, count};

/// Change and inspect the device's own store
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  simfirst me import --me me.db user-profile.xml")]
pub(crate) enum Command {
    /// Add objects, each in place of one with the same identity. Makes the store if there is none
    #[command(after_help = "Example:\n  simfirst me import --me me.db user-profile.xml groups/")]
    Import {
        #[command(flatten)]
        store: StoreArg,
        #[command(flatten)]
        files: Replacement,
    },

    /// Print what the store holds
    #[command(
        after_help = "Example:\n  simfirst me export --me me.db --mo mcptt-ue-config --format toml"
    )]
    Export {
        #[command(flatten)]
        store: StoreArg,
        /// Only this MO. May be repeated
        #[arg(long, value_name = "NAME")]
        mo: Vec<Mo>,
        #[arg(long, alias = "to", default_value = "json")]
        format: Format,
        #[command(flatten)]
        selection: Selection,
    },

    /// Set one leaf
    #[command(
        after_help = "Example:\n  simfirst me set --me me.db mcptt-ue-config Common/PrivateCall/MaxCallN10 3"
    )]
    Set {
        #[command(flatten)]
        target: Target,
        /// The leaf. A new list entry is the next position, or its key as [KEY]
        path: String,
        #[arg(allow_negative_numbers = true)]
        value: String,
    },

    /// Delete a node with all below it, or a whole object
    #[command(
        after_help = "Example:\n  simfirst me delete --me me.db mcs-group-config --object sip:fire@example.org"
    )]
    Delete {
        #[command(flatten)]
        target: Target,
        /// The node; without it, the object
        #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
        path: Option<String>,
        /// Delete every object of the MO
        #[arg(long, conflicts_with_all = ["path", "object"])]
        all: bool,
    },

    Acl(acl::Args),
    Log(history::LogArgs),
    Rollback(history::RollbackArgs),
    Prune(history::PruneArgs),
}

#[derive(clap::Args)]
pub(crate) struct StoreArg {
    /// The ME store, a SQLite file
    #[arg(long, value_name = "STORE")]
    pub(crate) me: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct Target {
    #[command(flatten)]
    store: StoreArg,
    /// The management object, such as mcptt-user-profile
    mo: Mo,
    /// Which of several objects: a group ID, USERID#INDEX, a user ID or a position
    #[arg(long, value_name = "ID")]
    object: Option<String>,
}

pub(crate) fn run(command: Command) -> Outcome {
    let revision = match command {
        Command::Import { store, files } => return import(&store, &files),
        Command::Export { store, mo, format, selection } => {
            return export(&store, mo, format, &selection);
        }
        Command::Acl(args) => return acl::run(args),
        Command::Log(args) => return history::log(args),
        Command::Rollback(args) => return history::rollback(args),
        Command::Prune(args) => return history::prune(args),
        Command::Set { target, path, value } => set(target, &path, &value)?,
        Command::Delete { target, all: true, .. } => {
            Store::open(target.store.me)?.clear(target.mo, "delete")?
        }
        Command::Delete { target: Target { store, mo, object }, path, .. } => Store::open(
            store.me,
        )?
        .delete(mo, object.as_deref(), &path.unwrap_or_default(), "delete")?,
    };
    report(revision)
}

fn set(Target { store, mo, object }: Target, path: &str, value: &str) -> Result<u64, Failure> {
    let mut store = Store::open(store.me)?;
    let areas = |store: &mut Store| -> Result<Vec<_>, Failure> {
        Ok(store.read(&[mo])?.objects.iter().flat_map(merge::unusable_areas).collect())
    };
    let before = areas(&mut store)?;
    let revision = store.set(mo, object.as_deref(), path, value.into(), "set")?;
    output::diagnostics(areas(&mut store)?.iter().filter(|found| !before.contains(found)), false);
    Ok(revision)
}

fn report(revision: u64) -> Outcome {
    output::status(format!("The store is at revision {revision}."));
    DONE
}

fn import(store: &StoreArg, files: &Replacement) -> Outcome {
    // The files are read first, so that a bad one leaves no new store behind.
    let documents = files.load()?;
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

fn export(store: &StoreArg, mos: Vec<Mo>, format: Format, selection: &Selection) -> Outcome {
    let (mut device, mut options) = (Device::new(), Options::default());
    device.set_me(MeSource::open(&store.me, only(&mos))?);
    if !mos.is_empty() {
        options.mos = mos;
    }
    let sides = device.read(&options)?;
    output::diagnostics(sides.diagnostics.iter().filter(|found| found.is_error()), false);
    selection.write(sides.me, format)
}
