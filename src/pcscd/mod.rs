//! Running a command with a card in reader 0, as `card run` does.
//!
//! With pcscd, it and the command get their own network, with nothing but loopback, because vpcd
//! listens on every address. That needs pcscd and vsmartcard-vpcd, and root or user namespaces. The
//! [built-in service](crate::card::transport::pcsc_service) needs none of those.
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
use std::io;
use std::path::{Path, PathBuf};
use std::process::Child;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use crate::card::transport::pcsc_service::{self, Probe};
use crate::card::transport::vpcd::{self, Event};
use crate::card::transport::{Change, Simulated, Slot, TransportErrorKind};
use crate::card::{Transport, TransportError};
use crate::control;
pub use children::launch_if_asked;
use children::{Children, Held};
use daemon::Installation;
pub use error::Error;

/// How long pcscd may take to see a change.
const PATIENCE: Duration = Duration::from_secs(20);
const PAUSE: Duration = Duration::from_millis(1);

/// Who answers a command's PC/SC calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    /// pcscd where it can run, and otherwise the built-in service.
    #[default]
    Auto,
    /// A private pcscd.
    Pcscd,
    /// simfirst itself.
    Builtin,
}

/// A command that is to find a card in reader 0.
#[derive(Clone, Debug)]
pub struct Run {
    command: Vec<OsString>,
    service: Service,
    keeps_host_network: bool,
    control: Option<PathBuf>,
    on_card_error: fn(TransportError),
    on_fallback: fn(Error),
}

impl Run {
    /// The program and its arguments.
    pub fn new(command: impl IntoIterator<Item = impl Into<OsString>>) -> Run {
        Run {
            command: command.into_iter().map(Into::into).collect(),
            service: Service::Auto,
            keeps_host_network: false,
            control: None,
            on_card_error: drop,
            on_fallback: drop,
        }
    }

    /// Chooses the service.
    #[must_use]
    pub fn service(self, service: Service) -> Run {
        Run { service, ..self }
    }

    /// Leaves the command in this machine's network, as the built-in service always does.
    #[must_use]
    pub fn host_network(self, keeps_host_network: bool) -> Run {
        Run { keeps_host_network, ..self }
    }

    /// Puts the socket for [steering](control) here. The command finds it by its variable anyway.
    #[must_use]
    pub fn control(self, control: Option<PathBuf>) -> Run {
        Run { control, ..self }
    }

    /// Has `report` called when the card fails, for example because its image cannot be saved.
    #[must_use]
    pub fn on_card_error(self, report: fn(TransportError)) -> Run {
        Run { on_card_error: report, ..self }
    }

    /// Has `report` called with the reason if [`Service::Auto`] cannot use pcscd.
    #[must_use]
    pub fn on_fallback(self, report: fn(Error)) -> Run {
        Run { on_fallback: report, ..self }
    }

    /// Runs the command, and gives its exit status as a shell would. No process is left behind.
    pub fn with_card(self, card: impl Simulated + 'static) -> Result<u8, Error> {
        let slot = Slot::new(card);
        self.with_slot(&slot, slot.clone())
    }

    /// The same. Commands go through `line`, which is a clone of the slot or a trace around one.
    pub fn with_slot(
        self,
        slot: &Slot,
        line: impl Transport + Send + 'static,
    ) -> Result<u8, Error> {
        launch_if_asked();
        // Dropping these two ends every process and then removes the folder, however we leave.
        let folder = daemon::private_folder()?;
        let mut children = Children::new()?;
        let folder = folder.path();
        let control = std::path::absolute(self.control.clone().unwrap_or(folder.join("control")))?;
        let start = |children: &mut Children, socket: &Path| -> io::Result<Held> {
            let variables = [("PCSCLITE_CSOCK_NAME", socket), (control::VARIABLE, &control)];
            children.start_held(&self.command, &variables, &folder.join("start"))
        };

        let (command, _service);
        if let Some(pcscd) = self.choose(&children)? {
            let socket = folder.join("pcscd.comm");
            let outside = self.keeps_host_network.then(|| start(&mut children, &socket));
            let outside = outside.transpose()?;
            namespaces::enter(folder).map_err(Error::NoNamespace)?;
            let inserter = self.keep_inserted(slot, line, &socket);
            let mut process = pcscd.start(folder, &mut children)?;
            match wait_for_card(&inserter, &socket, &mut process, &mut children) {
                Ok(None) => {}
                Ok(Some(signal)) => return Ok(128 + signal),
                Err(problem) => return Err(Error::NoCard { problem, log: daemon::log(folder) }),
            }
            command = outside.map_or_else(|| start(&mut children, &socket), Ok)?;
        } else {
            _service = pcsc_service::Service::start(slot, line, self.on_card_error)?;
            command = start(&mut children, _service.socket())?;
        }
        let _control = control::listen(slot, Some(&control))?;
        Ok(children.release_and_wait(command)?)
    }

    /// `None` for the built-in service.
    fn choose(&self, children: &Children) -> Result<Option<Installation>, Error> {
        match self.service {
            Service::Builtin => Ok(None),
            Service::Pcscd => Installation::find().map(Some),
            Service::Auto => {
                let usable = Installation::find().and_then(|found| {
                    children.try_namespaces().map(|()| found).map_err(Error::NoNamespace)
                });
                Ok(usable.map_err(self.on_fallback).ok())
            }
        }
    }

    /// The channel closes when vpcd has gone, or has never come.
    fn keep_inserted(
        &self,
        slot: &Slot,
        mut line: impl Transport + Send + 'static,
        socket: &Path,
    ) -> mpsc::Receiver<()> {
        let (slot, socket, report) = (slot.clone(), socket.to_owned(), self.on_card_error);
        let (alive, receiver) = mpsc::channel();
        thread::spawn(move || {
            let _alive = alive;
            let observe = |event| {
                if let Event::Failed(error) = event {
                    report(error);
                }
            };
            let confirm = move |change| confirm(&socket, change);
            vpcd::keep_steered(&slot, &mut line, vpcd::PORT, confirm, observe)
        });
        receiver
    }
}

/// Waits until programs can use the card, or a signal comes.
fn wait_for_card(
    inserter: &mpsc::Receiver<()>,
    socket: &Path,
    daemon: &mut Child,
    children: &mut Children,
) -> Result<Option<u8>, &'static str> {
    let deadline = Instant::now() + PATIENCE;
    while !Probe::connect(socket, PATIENCE).and_then(|mut it| it.has_card()).unwrap_or(false) {
        if let Some(signal) = children.stop_signal() {
            return Ok(Some(signal));
        }
        if !matches!(daemon.try_wait(), Ok(None)) {
            return Err("pcscd ended before it had seen the card");
        }
        match inserter.recv_timeout(3 * PAUSE) {
            _ if Instant::now() > deadline => return Err("pcscd did not see the card"),
            Err(mpsc::RecvTimeoutError::Disconnected) => return Err("pcscd did not load vpcd"),
            _ => {}
        }
    }
    Ok(None)
}

/// Waits until pcscd shows a change. Of a reset it knows only if it does one itself.
fn confirm(socket: &Path, change: Change) -> Result<(), TransportError> {
    let wait = || -> io::Result<()> {
        let (mut probe, deadline) = (Probe::connect(socket, PATIENCE)?, Instant::now() + PATIENCE);
        if change == Change::Reset && !probe.reset_card()? {
            return Err(io::Error::other("a program has the card for itself"));
        }
        while probe.has_card()? == (change == Change::Removed) {
            if Instant::now() > deadline {
                return Err(io::ErrorKind::TimedOut.into());
            }
            thread::sleep(5 * PAUSE);
        }
        Ok(())
    };
    wait().map_err(|error| {
        let message = format!("that is done, but pcscd has not told its programs: {error}");
        TransportError::new(TransportErrorKind::Other, message)
    })
}
