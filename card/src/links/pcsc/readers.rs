//! The readers and their state, without connecting to any card.

use std::ffi::CString;
use std::string::{String, ToString};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::vec::Vec;

use pcsc::{Context, Scope, State};

use super::{Kind, explain, spawn};
use crate::TransportError;

/// One reader. Its index is its place in the list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReaderInfo {
    /// Its name.
    pub name: String,
    /// What is in it.
    pub state: ReaderState,
    /// The card's answer to reset, if there is one.
    pub atr: Vec<u8>,
}

/// What is in a reader.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReaderState {
    /// Nothing.
    Empty,
    /// A card that we can use.
    Card,
    /// A card that another program has for itself.
    Busy,
    /// A card that does not answer.
    Mute,
    /// It cannot be asked, for this reason.
    Failed(String),
}

pub(super) fn list(deadline: Duration) -> Result<Vec<ReaderInfo>, TransportError> {
    let names =
        later(|| Context::establish(Scope::User)?.list_readers_owned())?.recv_timeout(deadline);
    let names = names
        .map_err(|_| TransportError::new(Kind::NoService, "the PC/SC service does not answer"))?
        .map_err(explain)?;
    // Each reader is asked by itself, so that one that hangs or fails takes no other with it.
    let asked = names
        .iter()
        .cloned()
        .map(|name| later(move || state(name)))
        .collect::<Result<Vec<_>, _>>()?;
    let end = Instant::now() + deadline;
    let info = |(name, answer): (&CString, mpsc::Receiver<_>)| {
        let (state, atr) = match answer.recv_timeout(end.saturating_duration_since(Instant::now()))
        {
            Ok(Ok(found)) => found,
            Ok(Err(error)) => (ReaderState::Failed(explain(error).to_string()), Vec::new()),
            Err(_) => (ReaderState::Failed("it does not answer".into()), Vec::new()),
        };
        ReaderInfo { name: name.to_string_lossy().into(), state, atr }
    };
    Ok(names.iter().zip(asked).map(info).collect())
}

/// `SCardGetStatusChange`.
fn state(name: CString) -> Result<(ReaderState, Vec<u8>), pcsc::Error> {
    let mut reader = [pcsc::ReaderState::new(name, State::UNAWARE)];
    Context::establish(Scope::User)?.get_status_change(Duration::ZERO, &mut reader)?;
    let state = match reader[0].event_state() {
        flags if flags.intersects(State::UNAVAILABLE | State::UNKNOWN) => {
            return Err(pcsc::Error::ReaderUnavailable);
        }
        flags if flags.contains(State::MUTE) => ReaderState::Mute,
        flags if flags.contains(State::EXCLUSIVE) => ReaderState::Busy,
        flags if flags.contains(State::PRESENT) => ReaderState::Card,
        _ => ReaderState::Empty,
    };
    Ok((state, reader[0].atr().to_vec()))
}

fn later<R: Send + 'static>(
    work: impl FnOnce() -> R + Send + 'static,
) -> Result<mpsc::Receiver<R>, TransportError> {
    let (result, receiver) = mpsc::channel();
    spawn(move || drop(result.send(work()))).map(|()| receiver)
}
