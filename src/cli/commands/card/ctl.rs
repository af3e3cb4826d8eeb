use std::path::PathBuf;

use simfirst::card::file::Path;

use crate::connect::FaultArg;
use crate::failure::{Failure, Outcome};

/// Steer a card that `card run` or `card serve` is serving
///
/// It returns once the programs that use the card can see the change.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card ctl insert other.card")]
pub(crate) struct Args {
    /// The server's socket. `card run` sets the variable for its command
    #[arg(long, value_name = "PATH", env = "SIMFIRST_CONTROL", hide_env_values = true)]
    #[arg(global = true)]
    control: Option<PathBuf>,

    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Pull the card out
    #[command(after_help = "Example:\n  simfirst card ctl remove")]
    Remove,
    /// Put the card back in, or swap it for another
    #[command(after_help = "Example:\n  simfirst card ctl insert other.card")]
    Insert {
        /// A card image, a document or a folder
        image: Option<PathBuf>,
    },
    /// Reset the card, as another program might
    #[command(after_help = "Example:\n  simfirst card ctl reset")]
    Reset,
    /// Arm a fault, which counts commands from now
    #[command(after_help = "Example:\n  simfirst card ctl fault status=6F00,file=EF_MST")]
    Fault {
        /// The fault, or `none` to disarm them all
        spec: FaultArg,
    },
    /// Have the card raise a REFRESH. The terminal must have offered to take one
    #[command(after_help = "Example:\n  simfirst card ctl refresh --mode 1 --file EF_UST")]
    Refresh {
        /// The mode of TS 102 223. With 0, any file may have changed
        #[arg(long, value_name = "N", default_value = "0")]
        #[arg(value_parser = clap::value_parser!(u8).range(0..=6))]
        mode: u8,
        /// A file that modes 1, 2 and 6 are to name. May be repeated
        #[arg(long, default_values = ["EF_MST", "EF_MCS_CONFIG"])]
        file: Vec<Path>,
    },
}

#[cfg(unix)]
pub(super) fn run(Args { control, action }: Args) -> Outcome {
    use simfirst::card::sim::RefreshMode;
    use simfirst::control::Request;

    let socket = control.ok_or_else(|| {
        Failure::input("there is no served card to steer")
            .help("run this under `card run`, or give the --control that the server was given")
    })?;
    let request = match action {
        Action::Remove => Request::Remove,
        Action::Insert { image } => Request::Insert(image),
        Action::Reset => Request::Reset,
        Action::Fault { spec } => Request::Fault(spec.0),
        Action::Refresh { mode, file } => {
            Request::Refresh(RefreshMode::ALL[usize::from(mode)], file)
        }
    };
    request.send(&socket)?;
    crate::failure::DONE
}

#[cfg(not(unix))]
pub(super) fn run(_: Args) -> Outcome {
    Err(Failure::input("`card ctl` needs a Unix socket, which this system does not have"))
}
