//! Running a command with a card in a pcscd of its own, as `card run` does.
//!
//! pcscd and the command get their own network, with nothing but loopback, because vpcd listens on
//! every address. It needs pcscd and vsmartcard-vpcd, and root or user namespaces.
//!
//! A run takes over the process: it enters the namespaces, catches signals, starts the program
//! anew to launch each child, and in the end kills every child. So a test that uses it is a program
//! of its own (`harness = false`), and starts no thread before.
//!
//! ```no_run
//! let card = simfirst::Documents::load(["fixtures/fire-service/usim"])?.to_card()?;
//! let status = simfirst::pcscd::Run::new(["opensc-tool", "--atr"]).with_card(card)?;
//! assert_eq!(status, 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod children;
mod daemon;
mod error;
mod namespaces;

use std::ffi::OsString;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Child;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use crate::card::transport::vpcd::{self, Event};
use crate::card::{Transport, TransportError};
use children::Children;
pub use children::launch_if_asked;
use daemon::Installation;
pub use error::Error;

/// How long pcscd may take to see the card.
const PATIENCE: Duration = Duration::from_secs(20);

/// A command that is to find a card in reader 0.
#[derive(Clone, Debug)]
pub struct Run {
    command: Vec<OsString>,
    keeps_host_network: bool,
    on_card_error: fn(TransportError),
}

impl Run {
    /// The program and its arguments.
    pub fn new(command: impl IntoIterator<Item = impl Into<OsString>>) -> Run {
        let command = command.into_iter().map(Into::into).collect();
        Run { command, keeps_host_network: false, on_card_error: drop }
    }

    /// Leaves the command in this machine's network. It finds pcscd by `PCSCLITE_CSOCK_NAME`.
    #[must_use]
    pub fn host_network(self, keeps_host_network: bool) -> Run {
        Run { keeps_host_network, ..self }
    }

    /// Has `report` called when the card fails, for example because its image cannot be saved.
    #[must_use]
    pub fn on_card_error(self, report: fn(TransportError)) -> Run {
        Run { on_card_error: report, ..self }
    }

    /// Runs the command, and gives its exit status as a shell would. No process is left behind.
    pub fn with_card(self, card: impl Transport + Send + 'static) -> Result<u8, Error> {
        launch_if_asked();
        let pcscd = Installation::find()?;
        // Dropping these two ends every process and then removes the folder, however we leave.
        let folder = tempfile::Builder::new().prefix("simfirst-").tempdir()?;
        let mut children = Children::new()?;
        let (folder, socket) = (folder.path(), folder.path().join("pcscd.comm"));
        let start = |children: &mut Children| {
            let variables = [("PCSCLITE_CSOCK_NAME", socket.as_path())];
            children.start_held(&self.command, &variables, &folder.join("start"))
        };

        let outside = if self.keeps_host_network { Some(start(&mut children)?) } else { None };
        namespaces::enter(folder).map_err(Error::NoNamespace)?;
        let mut process = pcscd.start(folder, &mut children)?;
        let command = match outside {
            Some(command) => command,
            None => start(&mut children)?,
        };

        match wait_for_card(card, self.on_card_error, &socket, &mut process, &mut children) {
            Ok(None) => Ok(children.release_and_wait(command)?),
            Ok(Some(signal)) => Ok(128 + signal),
            Err(problem) => Err(Error::NoCard { problem, log: daemon::log(folder) }),
        }
    }
}

/// Inserts the card, and waits until programs can use it or a signal comes.
///
/// pcscd powers a new card on, asks for its ATR, publishes the reader's state, and only then polls
/// again. So the second request for the ATR after the reset means that the state is published.
fn wait_for_card(
    mut card: impl Transport + Send + 'static,
    on_card_error: fn(TransportError),
    socket: &Path,
    daemon: &mut Child,
    children: &mut Children,
) -> Result<Option<u8>, &'static str> {
    let (tell, told) = mpsc::channel();
    thread::spawn(move || {
        let mut polls = None;
        vpcd::keep_inserted(&mut card, vpcd::PORT, |event| match (event, &mut polls) {
            (Event::Failed(error), _) => on_card_error(error),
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
