//! Steering a served card from another program, through a socket that only its owner can reach.
//!
//! A request is a word and perhaps a space and an argument, up to the end of the stream. The answer
//! is `ok`, or what went wrong.

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::card::sim::{Fault, RefreshMode};
use crate::card::transport::{Listener, Slot, TransportErrorKind};
use crate::card::{TransportError, file};
use crate::{CardSource, Error};

/// The variable in which `card run` names its socket.
pub const VARIABLE: &str = "SIMFIRST_CONTROL";

/// Longer than any path.
const LONGEST: u64 = 8192;

/// How long a client may take to say what it wants.
const PATIENCE: Duration = Duration::from_secs(5);

/// Something to do to a served card.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Request {
    /// Pull it out.
    Remove,
    /// Put it back in, or put in the card image or the documents at this path.
    Insert(Option<PathBuf>),
    /// Reset it.
    Reset,
    /// Arm a fault, or disarm them all.
    Fault(Option<Fault>),
    /// Raise a REFRESH, with the files that its mode names.
    Refresh(RefreshMode, Vec<file::Path>),
}

/// Takes requests for a slot, on a socket at `path` or else in a new private folder, until the
/// result is dropped.
pub fn listen(slot: &Slot, path: Option<&Path>) -> io::Result<Listener> {
    let slot = slot.clone();
    Listener::start(path, move |stream| drop(answer(&slot, stream)))
}

fn answer(slot: &Slot, mut stream: UnixStream) -> io::Result<()> {
    let mut bytes = Vec::new();
    stream.set_read_timeout(Some(PATIENCE))?;
    Read::by_ref(&mut stream).take(LONGEST).read_to_end(&mut bytes)?;
    match Request::parse(&bytes).map(|request| request.carry_out(slot)) {
        Some(Ok(())) => write!(stream, "ok"),
        Some(Err(error)) => write!(stream, "{error}"),
        None => write!(stream, "the request is not understood"),
    }
}

impl Request {
    /// Has the server behind a socket do this, and returns once its clients can see the change.
    pub fn send(&self, socket: &Path) -> Result<(), Error> {
        let exchange = || -> io::Result<String> {
            let (mut stream, mut answer) = (UnixStream::connect(socket)?, String::new());
            stream.write_all(&self.to_bytes()?)?;
            stream.shutdown(Shutdown::Write)?;
            stream.take(LONGEST).read_to_string(&mut answer)?;
            if answer.is_empty() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(answer) }
        };
        let problem = match exchange() {
            Ok(answer) if answer == "ok" => return Ok(()),
            Ok(answer) => answer,
            Err(error) => format!("no served card answers at {}: {error}", socket.display()),
        };
        Err(TransportError::new(TransportErrorKind::Other, problem).into())
    }

    fn carry_out(self, slot: &Slot) -> Result<(), Error> {
        match self {
            Request::Remove => slot.remove()?,
            Request::Insert(None) => slot.insert()?,
            // The path is absolute, so it cannot name a reader.
            Request::Insert(Some(path)) => match CardSource::open(path, None, PATIENCE)? {
                CardSource::Image(image) => slot.swap(image.shared())?,
                CardSource::Documents(documents) => slot.swap(documents.to_card()?)?,
                CardSource::Hardware(_) => return Err(Error::Lacks("simulated card")),
            },
            Request::Reset => slot.reset_card()?,
            Request::Fault(fault) => slot.inject(fault),
            Request::Refresh(mode, files) => slot.refresh(mode, &files)?,
        }
        Ok(())
    }

    fn to_bytes(&self) -> io::Result<Vec<u8>> {
        Ok(match self {
            Request::Remove => "remove".into(),
            Request::Insert(None) => "insert".into(),
            Request::Insert(Some(path)) => {
                [b"insert ", std::path::absolute(path)?.as_os_str().as_bytes()].concat()
            }
            Request::Reset => "reset".into(),
            Request::Fault(None) => "fault".into(),
            Request::Fault(Some(fault)) => format!("fault {fault}").into(),
            Request::Refresh(mode, files) => {
                let files: String = files.iter().map(|file| format!(" {file}")).collect();
                format!("refresh {}{files}", *mode as u8).into()
            }
        })
    }

    fn parse(bytes: &[u8]) -> Option<Request> {
        if let Some(path) = bytes.strip_prefix(b"insert ").filter(|path| path.starts_with(b"/")) {
            return Some(Request::Insert(Some(OsStr::from_bytes(path).into())));
        }
        let words: Vec<&str> = str::from_utf8(bytes).ok()?.split_whitespace().collect();
        Some(match words[..] {
            ["remove"] => Request::Remove,
            ["insert"] => Request::Insert(None),
            ["reset"] => Request::Reset,
            ["fault"] => Request::Fault(None),
            ["fault", fault] => Request::Fault(Some(fault.parse().ok()?)),
            ["refresh", mode, ref files @ ..] => {
                let files = files.iter().map(|file| file.parse().ok()).collect::<Option<_>>()?;
                Request::Refresh(*RefreshMode::ALL.get(mode.parse::<usize>().ok()?)?, files)
            }
            _ => return None,
        })
    }
}
