use std::ffi::OsString;

use super::serve::Simulated;
use crate::failure::{Failure, Outcome};

/// Run a command with a simulated card in reader 0
///
/// Any number of runs can go side by side. The exit status is the command's, and no process is left
/// behind. The command can steer the card with `card ctl`. This needs Linux.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card run --card usim.card -- opensc-tool --atr")]
pub(crate) struct Args {
    /// Who answers the command's PC/SC calls
    #[arg(long, default_value = "auto")]
    service: Service,

    /// With pcscd, leave the command in this machine's network, as the built-in service always does
    #[arg(long)]
    host_network: bool,

    #[command(flatten)]
    card: Simulated,

    /// The command and its arguments
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Service {
    /// pcscd where it can run, and otherwise the built-in service
    Auto,
    /// A private pcscd, in a network of its own with the command. It needs pcscd and
    /// vsmartcard-vpcd, and root or user namespaces
    Pcscd,
    /// simfirst itself. It needs no privileges and no other package
    Builtin,
}

#[cfg(target_os = "linux")]
pub(super) fn run(args: Args) -> Outcome {
    use simfirst::mo::Severity;
    use simfirst::pcscd::{self, Run};

    use crate::output;

    let (slot, line) = args.card.open(true)?;
    let service = match args.service {
        Service::Auto => pcscd::Service::Auto,
        Service::Pcscd => pcscd::Service::Pcscd,
        Service::Builtin => pcscd::Service::Builtin,
    };
    let run = Run::new(args.command)
        .service(service)
        .host_network(args.host_network)
        .control(args.card.control)
        .on_card_error(|error| output::say(Severity::Error, error))
        .on_fallback(|why| {
            output::say(Severity::Note, format!("using the built-in PC/SC service: {why}"));
        });
    run.with_slot(&slot, line).map(Into::into).map_err(advised)
}

#[cfg(not(target_os = "linux"))]
pub(super) fn run(_: Args) -> Outcome {
    Err(Failure::input("`card run` needs Linux").help("`card serve` puts a card in a running vpcd"))
}

#[cfg(target_os = "linux")]
fn advised(error: simfirst::pcscd::Error) -> Failure {
    use simfirst::pcscd::Error;

    const BUILTIN: &str = "--service builtin needs none of that";
    let failure = Failure::device(&error);
    match error {
        Error::NotInstalled(_) => {
            failure.help("on Debian or Ubuntu: apt-get install pcscd vsmartcard-vpcd").help(BUILTIN)
        }
        Error::NoNamespace(_) => failure
            .help(
                "this needs root with CAP_SYS_ADMIN, or user namespaces; Ubuntu allows those after \
                 `sysctl kernel.apparmor_restrict_unprivileged_userns=0`",
            )
            .help(BUILTIN),
        Error::NoCard { log, .. } => {
            log.iter().fold(failure, |failure, line| failure.help(format!("pcscd said: {line}")))
        }
        _ => failure,
    }
}
