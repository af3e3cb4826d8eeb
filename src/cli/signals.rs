//! Ctrl-C, SIGTERM and SIGHUP while a card is in use.
//!
//! A signal ends the program as it always would, but only once the card has been let go: a modem's
//! channel closed, and a reader's ADM key dropped. Work that must not stop half way can put the
//! end off. A second Ctrl-C ends the program at once.

use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak};
use std::time::Duration;

use simfirst::card::{Protocol, Transport, TransportError};

use crate::connect::Line;
use crate::output;

/// Ctrl-C, on every system.
const SIGINT: i32 = 2;

/// How long a second Ctrl-C waits for the card to be let go. A full line takes over half a second
/// at 9600 baud.
const LAST_CHANCE: Duration = Duration::from_millis(1500);

/// The first signal, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

static STATE: Mutex<State> = Mutex::new(State {
    line: Weak::new(),
    is_postponed: false,
    is_ending: false,
    last_words: None,
});

struct State {
    line: Weak<Mutex<Line>>,
    is_postponed: bool,
    /// Whether another thread is letting the card go, and will then end the program.
    is_ending: bool,
    /// What the user must know if the work is cut off.
    last_words: Option<String>,
}

pub(crate) fn is_caught() -> bool {
    CAUGHT.load(Ordering::SeqCst) != 0
}

/// Runs `work` to its end, unless a Ctrl-C follows a signal. It can ask whether one [`is_caught`],
/// and the program must later call [`end_if_caught`].
pub(crate) fn postponed<R>(last_words: Option<String>, work: impl FnOnce() -> R) -> R {
    listen();
    let mut state = lock(&STATE);
    (state.is_postponed, state.last_words) = (true, last_words);
    drop(state);
    let result = work();
    let mut state = lock(&STATE);
    (state.is_postponed, state.last_words) = (false, None);
    result
}

/// Ends the program by the signal that it caught, if any, so that its parent sees that.
pub(crate) fn end_if_caught() {
    if is_caught() {
        wait_if_ending();
        end_by(CAUGHT.load(Ordering::SeqCst));
    }
}

fn wait_if_ending() {
    while is_caught() && lock(&STATE).is_ending {
        std::thread::park();
    }
}

/// The same line, which a signal now finishes before it ends the program.
pub(crate) fn let_go_at_exit(line: Line) -> Line {
    listen();
    let atr = line.atr().map(<[u8]>::to_vec);
    let line = Arc::new(Mutex::new(line));
    lock(&STATE).line = Arc::downgrade(&line);
    Box::new(Guarded { line, atr })
}

fn on_signal(signal: i32) {
    let is_first = CAUGHT.compare_exchange(0, signal, Ordering::SeqCst, Ordering::SeqCst).is_ok();
    let mut state = lock(&STATE);
    if is_first && state.is_postponed {
        if state.last_words.is_some() {
            output::status("Putting the card back. Another Ctrl-C stops at once.");
        }
    } else if is_first {
        let_go_and_end(&mut state, signal);
    } else if signal == SIGINT {
        // Only Ctrl-C counts twice: a closing terminal, and `timeout`, repeat their signals.
        state.last_words.iter().flat_map(|words| words.lines()).for_each(output::status);
        let_go_and_end(&mut state, signal);
        std::thread::sleep(LAST_CHANCE);
        end_by(signal);
    }
}

/// On a thread of its own, since the card may be slow to answer and another signal may come.
fn let_go_and_end(state: &mut State, signal: i32) {
    state.is_ending = true;
    let line = state.line.upgrade();
    std::thread::spawn(move || {
        // The lock is never given back, so that no command follows.
        let mut line = line.as_deref().map(lock);
        let _ = line.as_mut().map(|line| line.finish());
        end_by(signal);
    });
}

#[cfg(unix)]
fn listen() {
    use signal_hook::consts::{SIGHUP, SIGTERM};

    static LISTENING: Once = Once::new();
    LISTENING.call_once(|| {
        let wanted = [SIGINT, SIGTERM].into_iter().chain((!is_under_nohup()).then_some(SIGHUP));
        // Without a handler, a signal still ends the program, and the backup is still there.
        if let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) {
            std::thread::spawn(move || signals.forever().for_each(on_signal));
        }
    });
}

/// Whether SIGHUP is ignored, as far as the system tells without `unsafe` code.
#[cfg(unix)]
fn is_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    ignored
        .and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .is_some_and(|mask| mask & 1 == 1)
}

#[cfg(not(unix))]
fn listen() {
    static LISTENING: Once = Once::new();
    LISTENING.call_once(|| _ = ctrlc::set_handler(|| on_signal(SIGINT)));
}

fn end_by(signal: i32) -> ! {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Guarded {
    line: Arc<Mutex<Line>>,
    atr: Option<Vec<u8>>,
}

impl Guarded {
    fn line(&self) -> MutexGuard<'_, Line> {
        wait_if_ending();
        lock(&self.line)
    }
}

impl Transport for Guarded {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        self.line().transmit(command, response)
    }

    fn protocol(&self) -> Protocol {
        self.line().protocol()
    }

    fn card_protocol(&self) -> Option<Protocol> {
        self.line().card_protocol()
    }

    fn block_size(&self) -> usize {
        self.line().block_size()
    }

    fn check_write(&mut self, has_several_blocks: bool) -> Result<(), TransportError> {
        self.line().check_write(has_several_blocks)
    }

    fn check_administration(&mut self) -> Result<(), TransportError> {
        self.line().check_administration()
    }

    fn atr(&self) -> Option<&[u8]> {
        self.atr.as_deref()
    }

    fn reset(&mut self) -> Result<(), TransportError> {
        self.line().reset()
    }

    fn flush(&mut self) -> Result<(), TransportError> {
        self.line().flush()
    }

    fn finish(&mut self) -> Result<(), TransportError> {
        self.line().finish()
    }
}
