//! The thread that makes the PC/SC calls for one connection.

use std::format;
use std::string::String;
use std::sync::mpsc::{Receiver, Sender};
use std::vec::Vec;

use pcsc::{Card, Context, Disposition, Protocols, Scope, ShareMode, Transaction};

use super::{Kind, at_reader, explain};
use crate::apdu::{Command, Ins, MAX_RESPONSE};
use crate::{KeyRef, Protocol, TransportError};

pub(super) enum Request {
    Begin,
    Transmit(Vec<u8>),
    Reset,
    End,
    Disconnect,
}

pub(super) enum Reply {
    /// The reader's name, which comes before the first answer.
    Found(String),
    Connected(Protocol, Vec<u8>),
    Data(Vec<u8>),
}

type Replies = Sender<Result<Reply, TransportError>>;

const DONE: Result<Reply, TransportError> = Ok(Reply::Data(Vec::new()));

/// Answers once for the connection, and then once for each request. A reply that nobody waits for
/// any more is dropped.
pub(super) fn run(reader: &str, requests: &Receiver<Request>, replies: &Replies) {
    let mut card = match connect(reader) {
        Ok((card, name)) => {
            let _ = replies.send(Ok(Reply::Found(name)));
            card
        }
        Err(error) => return drop(replies.send(Err(error))),
    };
    let mut reply = describe(&card);
    while let (Ok(()), Ok(Request::Begin)) = (replies.send(reply), requests.recv()) {
        reply = transact(&mut card, requests, replies);
    }
    // Dropping the handle would reset the card for every other program.
    if let Err((card, _)) = card.disconnect(Disposition::LeaveCard) {
        std::mem::forget(card);
    }
    let _ = replies.send(DONE);
}

/// Gives the reader's name too.
fn connect(reader: &str) -> Result<(Card, String), TransportError> {
    let context = Context::establish(Scope::User).map_err(explain)?;
    let readers = context.list_readers_owned().map_err(explain)?;
    let mut names: Vec<_> =
        readers.iter().map(|name| name.to_string_lossy().into_owned()).collect();
    let index = pick(&names, reader)?;
    let name = names.swap_remove(index);
    match context.connect(&readers[index], ShareMode::Shared, Protocols::ANY) {
        Ok(card) => Ok((card, name)),
        Err(error) => Err(at_reader(explain(error), &name)),
    }
}

/// A name that fits two readers is refused: the wrong one may hold the wrong card.
fn pick(names: &[String], wanted: &str) -> Result<usize, TransportError> {
    let fitting: Vec<usize> =
        match (wanted.parse::<usize>(), names.iter().position(|name| name == wanted)) {
            (_, Some(index)) => [index].into(),
            (Ok(index), _) => (0..names.len()).filter(|&other| other == index).collect(),
            _ => (0..names.len())
                .filter(|&index| names[index].to_lowercase().contains(&wanted.to_lowercase()))
                .collect(),
        };
    let listed = names
        .iter()
        .enumerate()
        .map(|(index, name)| format!("{index} ({name})"))
        .collect::<Vec<_>>()
        .join(", ");
    match fitting[..] {
        [only] => Ok(only),
        _ if names.is_empty() => Err(explain(pcsc::Error::NoReadersAvailable)),
        [] => Err(TransportError::new(
            Kind::NoReader,
            format!("there is no reader `{wanted}`; the readers are {listed}"),
        )),
        _ => Err(TransportError::new(
            Kind::NoReader,
            format!("`{wanted}` fits more than one reader; they are {listed}"),
        )),
    }
}

/// `SCardStatus`.
fn describe(card: &Card) -> Result<Reply, TransportError> {
    let status = card.status2_owned().map_err(explain)?;
    let protocol =
        if status.protocol2() == Some(pcsc::Protocol::T1) { Protocol::T1 } else { Protocol::T0 };
    Ok(Reply::Connected(protocol, status.atr().to_vec()))
}

/// `SCardBeginTransaction` to `SCardEndTransaction`. Gives the reply to the last request.
///
/// Windows ends a transaction when the card is reset, so a reset ends ours everywhere.
fn transact(
    card: &mut Card,
    requests: &Receiver<Request>,
    replies: &Replies,
) -> Result<Reply, TransportError> {
    let mut transaction = begin(card)?;
    let mut has_adm = false;
    let mut reply = DONE;
    while let (Ok(()), Ok(request)) = (replies.send(reply), requests.recv()) {
        reply = match request {
            Request::Transmit(command) => {
                has_adm |= verifies_adm(&command);
                match transmit(&mut transaction, &command) {
                    // Dropping the transaction ends it.
                    Err(error) if error.kind == Kind::Reset => return Err(error),
                    reply => reply,
                }
            }
            Request::Reset => {
                let reset = Disposition::ResetCard;
                transaction.reconnect(ShareMode::Shared, Protocols::ANY, reset).map_err(explain)?;
                return describe(&transaction);
            }
            Request::Begin | Request::End | Request::Disconnect => break,
        };
    }
    let disposition = if has_adm { Disposition::ResetCard } else { Disposition::LeaveCard };
    transaction.end(disposition).map_err(|(_, error)| explain(error)).and(DONE)
}

fn verifies_adm(command: &[u8]) -> bool {
    Command::parse(command).is_some_and(|command| {
        command.ins == Ins::VERIFY
            && !command.data.is_empty()
            && KeyRef(command.p2).is_administrative()
    })
}

/// A reset before our work starts does no harm, since the terminal selects everything afresh.
fn begin(mut card: &mut Card) -> Result<Transaction<'_>, TransportError> {
    for _ in 0..3 {
        card = match card.transaction2() {
            Err((card, pcsc::Error::ResetCard)) => card,
            begun => return begun.map_err(|(_, error)| explain(error)),
        };
        card.reconnect(ShareMode::Shared, Protocols::ANY, Disposition::LeaveCard)
            .map_err(explain)?;
    }
    Err(explain(pcsc::Error::ResetCard))
}

/// `SCardTransmit`. After a reset the handle is made usable again, and the command is not repeated.
fn transmit(transaction: &mut Transaction<'_>, command: &[u8]) -> Result<Reply, TransportError> {
    match transaction.transmit(command, &mut [0; MAX_RESPONSE + 2]) {
        // This is how vpcd reports a card that went away in mid-command.
        Ok([]) => Err(explain(pcsc::Error::UnresponsiveCard)),
        Ok(response) => Ok(Reply::Data(response.to_vec())),
        Err(pcsc::Error::ResetCard) => {
            transaction
                .reconnect(ShareMode::Shared, Protocols::ANY, Disposition::LeaveCard)
                .map_err(explain)?;
            Err(explain(pcsc::Error::ResetCard))
        }
        Err(error) => Err(explain(error)),
    }
}
