//! `card run`: a command with a card in a PC/SC service of its own.

mod children;
mod namespaces;
mod pcscd;

use std::ffi::OsString;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, ExitCode};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{io, thread};

use simfirst::card::transport::vpcd::{self, Event};

pub(crate) use children::{TiedArgs, tied};

use super::serve::{self, Simulated};
use crate::connect::Line;
use crate::failure::{Failure, Outcome};
use children::Children;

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

/// How long pcscd may take to see the card.
const PATIENCE: Duration = Duration::from_secs(20);

pub(super) fn run(args: Args) -> Outcome {
    let card = args.card.open(true)?;
    let pcscd = pcscd::Installation::find()?;
    let failed =
        |error: io::Error| Failure::device(format!("cannot run the command with a card: {error}"));
    // Dropping these two ends every process and then removes the folder, however we leave.
    let folder = tempfile::Builder::new().prefix("simfirst-").tempdir().map_err(failed)?;
    let mut children = Children::new().map_err(failed)?;
    let socket = folder.path().join("pcscd.comm");
    let start = |children: &mut Children| {
        children.start_held(
            &args.command,
            &[("PCSCLITE_CSOCK_NAME", &socket)],
            &folder.path().join("start"),
        )
    };

    let outside = args.host_network.then(|| start(&mut children)).transpose().map_err(failed)?;
    namespaces::enter(folder.path()).map_err(|error| {
        Failure::device(format!("cannot make a private network for pcscd: {error}"))
            .help("this needs root with CAP_SYS_ADMIN, or user namespaces; Ubuntu allows those after `sysctl kernel.apparmor_restrict_unprivileged_userns=0`")
    })?;
    let mut daemon = pcscd.start(folder.path(), &mut children).map_err(failed)?;
    let command = outside.map_or_else(|| start(&mut children), Ok).map_err(failed)?;

    match wait_for_card(card, &socket, &mut daemon, &mut children) {
        Ok(None) => children.release_and_wait(command).map(ExitCode::from).map_err(failed),
        Ok(Some(signal)) => Ok(ExitCode::from(128 + signal)),
        Err(problem) => {
            Err(pcscd::log(folder.path()).into_iter().fold(Failure::device(problem), Failure::help))
        }
    }
}

/// Inserts the card, and waits until programs can use it or a signal comes.
///
/// pcscd powers a new card on, asks for its ATR, publishes the reader's state, and only then polls
/// again. So the second request for the ATR after the reset means that the state is published.
fn wait_for_card(
    mut card: Line,
    socket: &Path,
    daemon: &mut Child,
    children: &mut Children,
) -> Result<Option<u8>, &'static str> {
    let (tell, told) = mpsc::channel();
    thread::spawn(move || {
        let mut polls = None;
        serve::insert(&mut card, vpcd::PORT, |event| match (event, &mut polls) {
            (Event::Reset, None) => polls = Some(0),
            (Event::Polled, Some(count @ 0)) => *count = 1,
            (Event::Polled, Some(count @ 1)) => {
                *count = 2;
                let _ = tell.send(());
            }
            _ => {}
        })
    });
    let (deadline, mut is_seen) = (Instant::now() + PATIENCE, false);
    while !is_seen || UnixStream::connect(socket).is_err() {
        if let Some(signal) = children.stop_signal() {
            return Ok(Some(signal));
        }
        if !matches!(daemon.try_wait(), Ok(None)) {
            return Err("pcscd ended before it had seen the card");
        }
        match told.recv_timeout(Duration::from_millis(10)) {
            _ if Instant::now() > deadline => return Err("pcscd did not see the card"),
            Err(mpsc::RecvTimeoutError::Disconnected) => return Err("pcscd did not load vpcd"),
            received => is_seen |= received.is_ok(),
        }
    }
    Ok(None)
}
