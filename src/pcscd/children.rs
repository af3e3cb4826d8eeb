//! The processes that a run starts, none of which may outlive it.

use std::convert::Infallible;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use nix::sys::prctl;
use nix::sys::signal::{Signal, kill};
use nix::sys::stat::Mode;
use nix::sys::wait::waitpid;
use nix::unistd::{Pid, getppid, mkfifo};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithOrigin;

use crate::shared::text::safe;

/// The name under which we start our own program to have it launch a child.
const LAUNCHER: &str = "simfirst-launcher";

/// The name under which we start it to try out namespaces.
const TRIAL: &str = "simfirst-trial";

/// How long a command has to end by itself after it was told to.
const GRACE: Duration = Duration::from_secs(5);

pub(super) struct Children {
    signals: SignalsInfo<WithOrigin>,
    program: PathBuf,
}

/// A command that has its process, and waits for the word to start.
pub(super) struct Held {
    child: Child,
    gate: File,
}

impl Children {
    pub(super) fn new() -> io::Result<Children> {
        // What the command leaves running then becomes ours to end.
        prctl::set_child_subreaper(true)?;
        Ok(Children {
            signals: SignalsInfo::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGCHLD])?,
            program: env::current_exe()?,
        })
    }

    /// A command that the kernel kills if we are killed. It goes through [`launch_if_asked`].
    pub(super) fn command(&self, words: &[OsString], gate: Option<&Path>) -> Command {
        let mut command = Command::new(&self.program);
        command.arg0(LAUNCHER).arg(std::process::id().to_string());
        command.arg(gate.unwrap_or(Path::new(""))).args(words);
        command
    }

    pub(super) fn start_held(
        &mut self,
        words: &[OsString],
        variables: &[(&str, &Path)],
        gate: &Path,
    ) -> io::Result<Held> {
        mkfifo(gate, Mode::S_IRUSR | Mode::S_IWUSR)?;
        let opened = File::options().read(true).write(true).open(gate)?;
        Ok(Held {
            child: self.command(words, Some(gate)).envs(variables.iter().copied()).spawn()?,
            gate: opened,
        })
    }

    /// Tries in another process, since there is no way back from half way into the namespaces.
    pub(super) fn try_namespaces(&self) -> io::Result<()> {
        let trial = Command::new(&self.program).arg0(TRIAL).stdin(Stdio::null()).output()?;
        let reason = String::from_utf8_lossy(&trial.stderr);
        if trial.status.success() { Ok(()) } else { Err(io::Error::other(reason.trim())) }
    }

    /// A signal to stop, if one has come.
    pub(super) fn stop_signal(&mut self) -> Option<u8> {
        self.signals
            .pending()
            .map(|origin| origin.signal)
            .find(|&signal| signal != SIGCHLD)
            .map(|signal| signal as u8)
    }

    /// Lets the command start, and gives its exit status as a shell would.
    pub(super) fn release_and_wait(
        &mut self,
        Held { mut child, mut gate }: Held,
    ) -> io::Result<u8> {
        gate.write_all(b"\n")?;
        let mut deadline = None;
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(
                    status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8,
                );
            }
            let origins = match deadline {
                None => self.signals.wait(),
                Some(deadline) => {
                    if Instant::now() > deadline {
                        child.kill()?;
                    }
                    thread::sleep(Duration::from_millis(10));
                    self.signals.pending()
                }
            };
            for origin in origins.filter(|origin| origin.signal != SIGCHLD) {
                // A Ctrl-C at the terminal has reached the command already, which may just go on.
                if origin.process.is_some() {
                    kill(Pid::from_raw(child.id() as i32), Signal::try_from(origin.signal)?)?;
                    deadline.get_or_insert(Instant::now() + GRACE);
                }
            }
        }
    }
}

/// A child's id cannot pass to another process before we have waited for it, so this ends ours
/// only.
impl Drop for Children {
    fn drop(&mut self) {
        while let Some(child) = any_child() {
            if kill(child, Signal::SIGKILL).and_then(|()| waitpid(child, None)).is_err() {
                break;
            }
        }
    }
}

fn any_child() -> Option<Pid> {
    let us = std::process::id().to_string();
    let is_ours = |id: &i32| {
        let status = fs::read_to_string(format!("/proc/{id}/stat")).unwrap_or_default();
        // After the name in brackets come the state and the parent.
        status.rsplit(')').next().and_then(|rest| rest.split_whitespace().nth(1)) == Some(&us)
    };
    let mut ids = fs::read_dir("/proc")
        .ok()?
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    ids.find(is_ours).map(Pid::from_raw)
}

/// If a run has started this process to launch a child, becomes that child and never returns.
///
/// [`Run::with_card`](super::Run::with_card) calls this. A program that reads its own arguments, or
/// does anything that must not be done twice, calls it first thing in `main`.
pub fn launch_if_asked() {
    let words: Vec<OsString> = env::args_os().collect();
    if words == [TRIAL] {
        let entered = super::namespaces::enter(&env::temp_dir());
        entered.as_ref().err().into_iter().for_each(|error| _ = writeln!(io::stderr(), "{error}"));
        std::process::exit(entered.is_err().into());
    }
    let [name, parent, gate, program, arguments @ ..] = &words[..] else { return };
    if name != LAUNCHER {
        return;
    }
    // Tying a child to our life between `fork` and `exec` would take unsafe code.
    let launch = || -> io::Result<Infallible> {
        prctl::set_pdeathsig(Signal::SIGKILL)?;
        if *parent != *getppid().to_string() {
            return Err(io::Error::other("the run has ended"));
        }
        if !gate.is_empty() {
            File::open(gate)?.read_exact(&mut [0])?;
        }
        Err(Command::new(program).args(arguments).exec())
    };
    let Err(error) = launch();
    let program = program.to_string_lossy();
    let _ = writeln!(io::stderr(), "error: cannot run {}: {error}", safe(&program));
    std::process::exit(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 });
}
