//! A card in a reader, through PC/SC.
//!
//! No PC/SC call has a time limit, and a frozen card makes `SCardTransmit` wait for ever. So the
//! calls run on a thread of their own, which is left behind if the deadline passes.

mod readers;
mod worker;

use std::string::String;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;
use std::vec::Vec;
use std::{format, thread};

pub use readers::{ReaderInfo, ReaderState};

use crate::wire::transport::{
    Protocol, Transport, TransportError, TransportErrorKind as Kind, deliver,
};
use worker::{Reply, Request};

/// A connection to a card in a reader.
///
/// It is in shared mode. From the first command until [`finish`](Transport::finish) it holds a
/// transaction, so that no other program's commands come between ours. The card is left as it is,
/// unless an ADM key was verified: then it is reset, so that no other program inherits the right.
#[derive(Debug)]
pub struct Pcsc {
    requests: Sender<Request>,
    replies: Receiver<Result<Reply, TransportError>>,
    /// The reader's name, for messages.
    name: String,
    deadline: Duration,
    protocol: Protocol,
    atr: Vec<u8>,
    is_in_transaction: bool,
    /// Why the connection is of no further use.
    failure: Option<TransportError>,
}

impl Pcsc {
    /// Connects to a reader: by its index from 0, its name, or a part of its name that no other
    /// has (`SCardConnect`). `deadline` is the longest to wait for any one answer.
    pub fn connect(reader: &str, deadline: Duration) -> Result<Pcsc, TransportError> {
        let ((requests, their_requests), (their_replies, replies)) =
            (mpsc::channel(), mpsc::channel());
        let wanted = String::from(reader);
        spawn(move || worker::run(&wanted, &their_requests, &their_replies))?;
        let mut pcsc = Pcsc {
            requests,
            replies,
            name: reader.into(),
            deadline,
            protocol: Protocol::T0,
            atr: Vec::new(),
            is_in_transaction: false,
            failure: None,
        };
        match pcsc.wait(Kind::Busy) {
            Ok(_) => Ok(pcsc),
            Err(error) if pcsc.failure.is_some() => Err(at_reader(error, &pcsc.name)),
            Err(error) => Err(error),
        }
    }

    /// Lists the readers (`SCardListReaders`). One that fails does not hide the others.
    pub fn readers(deadline: Duration) -> Result<Vec<ReaderInfo>, TransportError> {
        readers::list(deadline)
    }

    fn call(&mut self, request: Request, if_late: Kind) -> Result<Vec<u8>, TransportError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        // If the thread has ended, waiting for it says so.
        let _ = self.requests.send(request);
        self.wait(if_late).map_err(|error| at_reader(error, &self.name))
    }

    fn wait(&mut self, if_late: Kind) -> Result<Vec<u8>, TransportError> {
        match self.replies.recv_timeout(self.deadline) {
            Ok(Ok(Reply::Data(data))) => Ok(data),
            Ok(Ok(Reply::Found(name))) => {
                self.name = name;
                self.wait(if_late)
            }
            Ok(Ok(Reply::Connected(protocol, atr))) => {
                (self.protocol, self.atr) = (protocol, atr);
                Ok(Vec::new())
            }
            Ok(Err(error)) => Err(error),
            // A late answer must never pass for that of the next command.
            Err(_) => Err(self.failure.insert(late(if_late, self.deadline)).clone()),
        }
    }

    fn begin(&mut self) -> Result<(), TransportError> {
        if !self.is_in_transaction {
            self.call(Request::Begin, Kind::Busy)?;
            self.is_in_transaction = true;
        }
        Ok(())
    }
}

impl Transport for Pcsc {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        self.begin()?;
        let answer = self.call(Request::Transmit(command.to_vec()), Kind::Timeout);
        if answer.as_ref().is_err_and(|error| error.kind == Kind::Reset) {
            self.is_in_transaction = false;
        }
        deliver(&answer?, response)
    }

    fn protocol(&self) -> Protocol {
        self.protocol
    }

    fn atr(&self) -> Option<&[u8]> {
        Some(&self.atr)
    }

    fn reset(&mut self) -> Result<(), TransportError> {
        self.begin()?;
        self.is_in_transaction = false;
        self.call(Request::Reset, Kind::Timeout).map(drop)
    }

    fn finish(&mut self) -> Result<(), TransportError> {
        if std::mem::take(&mut self.is_in_transaction) {
            // The work is done whether or not the card is still there to be let go.
            let _ = self.call(Request::End, Kind::Timeout);
        }
        Ok(())
    }
}

/// Waits for the disconnection, because pcscd resets the card of a program that just ends.
impl Drop for Pcsc {
    fn drop(&mut self) {
        let _ = self.finish();
        let _ = self.call(Request::Disconnect, Kind::Timeout);
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), TransportError> {
    let thread = thread::Builder::new().name("pcsc".into()).spawn(work);
    thread.map(drop).map_err(|error| {
        TransportError::new(Kind::Other, format!("cannot start a thread: {error}"))
    })
}

fn late(kind: Kind, deadline: Duration) -> TransportError {
    let what = if kind == Kind::Busy {
        "the reader is busy: another program has kept it for"
    } else {
        "the card has not answered for"
    };
    TransportError::new(kind, format!("{what} {deadline:?}"))
}

/// Adds the name of the reader, since there may be several.
fn at_reader(error: TransportError, name: &str) -> TransportError {
    TransportError::new(error.kind, format!("{error} (`{name}`)"))
}

fn explain(error: pcsc::Error) -> TransportError {
    use pcsc::Error as E;
    let (kind, message) = match error {
        E::NoService | E::ServiceStopped => {
            (Kind::NoService, "the PC/SC service is not running; start pcscd")
        }
        E::SecurityViolation => (
            Kind::NoService,
            "the PC/SC service denies access; pcscd asks polkit, which refuses remote \
             sessions and containers \
             unless it has a rule for them or pcscd runs with --disable-polkit",
        ),
        E::NoReadersAvailable => (Kind::NoReader, "there is no reader"),
        E::UnknownReader | E::ReaderUnavailable => {
            (Kind::NoReader, "the reader is gone or does not work")
        }
        E::NoSmartcard => (Kind::NoCard, "there is no card in the reader"),
        E::RemovedCard => return TransportError::removed(),
        E::SharingViolation => {
            (Kind::Busy, "the reader is busy: another program has it for itself")
        }
        E::ResetCard => (Kind::Reset, "another program keeps resetting the card"),
        E::UnresponsiveCard | E::UnpoweredCard | E::NotTransacted => {
            (Kind::Mute, "the card does not answer")
        }
        E::InsufficientBuffer => (Kind::Other, "the card sent more data than a response can have"),
        other => return TransportError::new(Kind::Other, format!("PC/SC failed: {other}")),
    };
    TransportError::new(kind, message)
}
