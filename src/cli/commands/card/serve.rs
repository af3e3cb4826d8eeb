#[cfg(unix)]
use std::io;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser};
use simfirst::CardSource;
use simfirst::card::transport::Slot;
use simfirst::card::transport::modem::Quirk;
use simfirst::card::transport::vpcd::{self, Event};
use simfirst::mo::Severity;

use crate::connect::{Line, Wiring};
use crate::failure::{DONE, Failure, Outcome};
use crate::output;

/// Insert a simulated card into vpcd on this machine, or put it in a mock modem
///
/// Every change is in the image before the card answers, so the command may be ended at any moment.
/// vpcd listens on every address; `card run` keeps it in a network of its own.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst card serve --card usim.card --at /tmp/modem --quirk echo"
)]
pub(crate) struct Args {
    /// vpcd's port on 127.0.0.1
    #[arg(long, value_name = "N", default_value_t = vpcd::PORT, conflicts_with = "at")]
    port: u16,

    /// Be a modem on a pseudo-terminal, and print its name. LINK becomes a symbolic link to it
    #[arg(long, value_name = "LINK", num_args = 0..=1)]
    at: Option<Option<PathBuf>>,

    /// Behave as some real modems do
    #[arg(long, requires = "at", value_delimiter = ',')]
    #[arg(value_parser = quirks())]
    quirk: Vec<String>,

    #[command(flatten)]
    card: Simulated,
}

/// A habit of the line, which the modem behind it knows nothing of.
const SLOW_LINE: &str = "9600-baud";

fn quirks() -> PossibleValuesParser {
    let of_the_modem = Quirk::ALL.iter().map(|(name, quirk)| (*name, quirk.habit()));
    let all =
        of_the_modem.chain([(SLOW_LINE, "hears nothing unless the line is set to 9600 baud")]);
    PossibleValuesParser::new(all.map(|(name, habit)| PossibleValue::new(name).help(habit)))
}

/// A card for other programs to use.
#[derive(clap::Args)]
pub(super) struct Simulated {
    /// A card image. A document or a folder makes a card in memory, whose changes are not kept
    #[arg(long)]
    card: PathBuf,

    /// Take `card ctl` on this socket, which only you can reach
    #[arg(long, value_name = "PATH")]
    pub(super) control: Option<PathBuf>,

    #[command(flatten)]
    wiring: Wiring,
}

impl Simulated {
    /// The card in its slot, and the line to that with any traces.
    pub(super) fn open(&self, is_shared: bool) -> Result<(Slot, Line), Failure> {
        let slot = match self.wiring.open(self.card.as_os_str(), None)? {
            CardSource::Image(mut image) => {
                self.wiring.arm(image.card_mut());
                Slot::new(if is_shared { image.shared() } else { *image })
            }
            CardSource::Documents(documents) => {
                let (mut card, found) = documents.to_card_with_diagnostics()?;
                output::diagnostics(found.iter().filter(|found| found.is_error()), false);
                self.wiring.arm(&mut card);
                Slot::new(card)
            }
            _ => {
                return Err(Failure::input("only a simulated card can be served")
                    .help("`simfirst card clone` makes one from a real card"));
            }
        };
        let line = self.wiring.traced(Box::new(slot.clone()))?;
        Ok((slot, line))
    }
}

pub(super) fn run(args: Args) -> Outcome {
    let (slot, mut line) = args.card.open(args.at.is_none())?;
    let control = args.card.control.as_deref().map(|path| listen(&slot, path)).transpose()?;
    if let Some(link) = args.at {
        return modem(&slot, line, link, &args.quirk);
    }
    let mut is_first = true;
    let announce = |event: Event| match event {
        Event::Failed(error) => output::say(Severity::Error, error),
        Event::Polled if std::mem::take(&mut is_first) => {
            output::status(format!("The card is in vpcd on 127.0.0.1:{}.", args.port));
        }
        _ => {}
    };
    // A card that nobody can put back is served only until a fault removes it.
    let served = match control {
        Some(_) => vpcd::keep_steered(&slot, &mut line, args.port, vpcd::wait_for_poll, announce),
        None => vpcd::keep_inserted(&mut line, args.port, announce).map(drop),
    };
    served.map_err(|error| {
        Failure::device(format!("no vpcd on 127.0.0.1:{}: {error}", args.port))
            .help("`simfirst card run` starts one for you")
    })?;
    let is_removed = !slot.has_card();
    output::status(if is_removed { "A fault removed the card." } else { "The reader has gone." });
    DONE
}

#[cfg(unix)]
fn listen(slot: &Slot, path: &Path) -> Result<simfirst::card::transport::Listener, Failure> {
    simfirst::control::listen(slot, Some(path)).map_err(|error| {
        Failure::input(format!("cannot make the socket {}: {error}", path.display()))
    })
}

#[cfg(not(unix))]
fn listen(_: &Slot, _: &Path) -> Result<(), Failure> {
    Err(Failure::input("--control needs a Unix socket, which this system does not have"))
}

#[cfg(unix)]
fn modem(slot: &Slot, card: Line, link: Option<PathBuf>, names: &[String]) -> Outcome {
    use nix::sys::termios;
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let failed = |error: io::Error| Failure::device(format!("the pseudo-terminal failed: {error}"));
    let open = || -> io::Result<_> {
        // We keep the other end open too, so that programs can come and go.
        let pair = nix::pty::openpty(None, None)?;
        let mut settings = termios::tcgetattr(&pair.slave)?;
        termios::cfmakeraw(&mut settings);
        termios::tcsetattr(&pair.slave, termios::SetArg::TCSANOW, &settings)?;
        Ok((nix::unistd::ttyname(&pair.slave)?, pair))
    };
    let (name, pair) = open().map_err(failed)?;
    if let Some(link) = link {
        let mut signals =
            signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP]).map_err(failed)?;
        std::os::unix::fs::symlink(&name, &link).map_err(|error| {
            Failure::input(format!("cannot make the link {}: {error}", link.display()))
        })?;
        std::thread::spawn(move || {
            let signal = signals.forever().next().unwrap_or(SIGTERM);
            let _ = std::fs::remove_file(link);
            std::process::exit(128 + signal);
        });
    }
    output::print(&format!("{}\n", name.display()))?;
    let has = |name: &str| names.iter().any(|given| given == name);
    let quirks: Vec<_> =
        Quirk::ALL.iter().filter(|(name, _)| has(name)).map(|(_, quirk)| *quirk).collect();
    let line = Pty { ours: pair.master.into(), theirs: pair.slave, is_slow: has(SLOW_LINE) };
    simfirst::card::transport::modem::serve_steered(line, slot, card, &quirks).map_err(failed)?;
    DONE
}

/// The two ends of a pseudo-terminal.
#[cfg(unix)]
struct Pty {
    ours: std::fs::File,
    theirs: std::os::fd::OwnedFd,
    is_slow: bool,
}

#[cfg(unix)]
impl io::Read for Pty {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};

        /// How often an idle modem looks at its card.
        const IDLE: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
        loop {
            let ready = rustix::io::retry_on_intr(|| {
                poll(&mut [PollFd::new(&self.ours, PollFlags::IN)], Some(&IDLE))
            });
            if ready? == 0 {
                return Err(io::ErrorKind::TimedOut.into());
            }
            let count = self.ours.read(buffer)?;
            if !self.is_slow || rustix::termios::tcgetattr(&self.theirs)?.output_speed() == 9600 {
                return Ok(count);
            }
        }
    }
}

#[cfg(unix)]
impl io::Write for Pty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.ours.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.ours.flush()
    }
}

#[cfg(not(unix))]
fn modem(_: &Slot, _: Line, _: Option<PathBuf>, _: &[String]) -> Outcome {
    Err(Failure::input("the mock modem needs a pseudo-terminal, which only Unix has"))
}
