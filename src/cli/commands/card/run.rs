use std::ffi::OsString;
use std::process::ExitCode;

use simfirst::mo::Severity;
use simfirst::pcscd::{self, Run};

use super::serve::Simulated;
use crate::failure::{Failure, Outcome};
use crate::output;

/// Run a command with a simulated card in a private pcscd, as reader 0
///
/// pcscd and the command get their own network, with nothing but loopback, because vpcd listens on
/// every address. Any number of runs can go side by side. The exit status is the command's, and no
/// process is left behind. It needs pcscd and vsmartcard-vpcd, and root or user namespaces.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card run --card usim.card -- opensc-tool --atr")]
pub(crate) struct Args {
    /// Leave the command in this machine's network. It finds pcscd by PCSCLITE_CSOCK_NAME
    #[arg(long)]
    host_network: bool,

    #[command(flatten)]
    card: Simulated,

    /// The command and its arguments
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

pub(super) fn run(args: Args) -> Outcome {
    let card = args.card.open(true)?;
    let run = Run::new(args.command)
        .host_network(args.host_network)
        .on_card_error(|error| output::say(Severity::Error, error));
    run.with_card(card).map(ExitCode::from).map_err(advised)
}

fn advised(error: pcscd::Error) -> Failure {
    let failure = Failure::device(&error);
    match error {
        pcscd::Error::NotInstalled(_) => {
            failure.help("on Debian or Ubuntu: apt-get install pcscd vsmartcard-vpcd")
        }
        pcscd::Error::NoNamespace(_) => failure.help(
            "this needs root with CAP_SYS_ADMIN, or user namespaces; Ubuntu allows those after \
             `sysctl kernel.apparmor_restrict_unprivileged_userns=0`",
        ),
        pcscd::Error::NoCard { log, .. } => {
            log.iter().fold(failure, |failure, line| failure.help(format!("pcscd said: {line}")))
        }
        _ => failure,
    }
}
