//! `simfirst dm`: the store, as a DM server sees it.

use std::ffi::OsString;
use std::path::PathBuf;

use simfirst::me_store::Store;
use simfirst::me_store::dm::{self, Message, MessageError};
use simfirst::mo::Severity;
use simfirst::{Device, Documents, MeSource, Mo, Options, Overridden};

use super::me::StoreArg;
use crate::connect::{Access, PolicyArg};
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, shown};

/// Run OMA DM messages on the store. Transport and authentication belong to your DM client
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  simfirst dm apply --me me.db --server hq message.xml")]
pub(crate) enum Command {
    Apply(Box<ApplyArgs>),

    /// Print the Generic Alert with which a UE asks for ProSe provisioning
    #[command(after_help = "Example:\n  simfirst dm alert --me me.db")]
    Alert {
        /// The store. If it has an instance of the MO, the alert names that
        #[arg(long, value_name = "STORE")]
        me: Option<PathBuf>,
    },
}

/// Run a SyncML message from a server, and print the reply
///
/// Your DM client has received the message and authenticated the server; simfirst does neither.
/// A command that fails has its status in the reply, and does not change the exit status.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst dm apply --me me.db --server hq --card usim.card message.xml"
)]
pub(crate) struct ApplyArgs {
    #[command(flatten)]
    store: StoreArg,

    /// The server's identifier, as ACLs have it
    #[arg(long, value_name = "ID")]
    server: String,

    /// The message, in XML
    message: PathBuf,

    /// Warn of each write that has no effect because this card overrides it
    #[arg(long)]
    card: Option<OsString>,

    #[command(flatten)]
    policy: PolicyArg,

    #[command(flatten)]
    access: Access,
}

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::Apply(args) => apply(&args),
        Command::Alert { me } => {
            let mo = Mo::ProsePublicSafety;
            let address = me.map(|me| Store::open(me)?.address_of(mo)).transpose()?.flatten();
            output::print_data(dm::prose_alert(&address.unwrap_or(format!("./{mo}"))).as_bytes())?;
            DONE
        }
    }
}

fn apply(args: &ApplyArgs) -> Outcome {
    let message = Message::parse(&Documents::read_file(&args.message)?).map_err(|error| {
        let name = args.message.display();
        Failure::input(match error {
            MessageError::Xml(error) => format!(
                "{name}{}: {}",
                error.line.map_or(String::new(), |line| format!(":{line}")),
                error.message
            ),
            other => format!("{name}: {other}"),
        })
    })?;
    let (mut device, mut options) = (Device::new(), Options::default());
    options.policy = args.policy.policy;
    device.set_me(MeSource::Store(Store::open(&args.store.me)?));
    if let Some(card) = &args.card {
        args.access.keys()?;
        args.access.insert(&mut device, args.access.wiring.open(card, None)?)?;
    }
    let (reply, overridden) = device.apply_dm(&message, &args.server, &options)?;
    output::print_data(reply.xml.as_bytes())?;
    for status in reply.statuses.iter().filter(|status| status.code >= 400) {
        let target = status.target.as_ref().map_or(String::new(), |target| format!(" of {target}"));
        output::say(
            Severity::Note,
            format!(
                "command {}, {}{target}: {}, {}",
                status.id, status.command, status.code, status.reason
            ),
        );
    }
    overridden.iter().for_each(|overridden| output::say(Severity::Warning, describe(overridden)));
    DONE
}

fn describe(Overridden { write, effective, .. }: &Overridden) -> String {
    let what = write
        .value
        .as_ref()
        .map_or("deleting it".into(), |value| format!("writing {}", shown(write.def, value)));
    let instead = effective
        .as_ref()
        .map_or(String::new(), |value| format!(" with {}", shown(write.def, value)));
    format!("{}: {what} has no effect, because the USIM overrides it{instead}", write.uri)
}
