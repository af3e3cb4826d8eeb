use alloc::boxed::Box;
use alloc::string::String;

use simfirst_mo::{Mo, NoMemory, ReadError};

use crate::apdu::{Ins, StatusWord};
use crate::wire::transport::TransportErrorKind;
use crate::{KeyRef, TransportError};

/// Why a card could not be read or written. Files are named as in the standard.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The card could not be reached.
    #[error(transparent)]
    Transport(#[from] TransportError),
    /// The card refused a command.
    #[error("{command} on {file} failed with {status}: {}", status.meaning())]
    #[non_exhaustive]
    Status {
        /// The command.
        command: Ins,
        /// What it was for.
        file: String,
        /// The card's answer.
        status: StatusWord,
    },
    /// The card's answer breaks the protocol.
    #[error("the card's answer to {command} is wrong: {problem}")]
    #[non_exhaustive]
    Protocol {
        /// The command.
        command: Ins,
        /// What is wrong.
        problem: &'static str,
    },
    /// The card wants a key that was not given.
    #[error("the card needs its {0}")]
    KeyNeeded(KeyRef),
    /// The card refused the key.
    #[error(
        "the {key} is wrong; {tries_left} {} left",
        if *tries_left == 1 { "try is" } else { "tries are" }
    )]
    #[non_exhaustive]
    WrongKey {
        /// Which key.
        key: KeyRef,
        /// How many more wrong ones block it.
        tries_left: u8,
    },
    /// The card refused the key, and there is no way to ask for its counter.
    #[error("wrong {0}; there is no telling how many tries are left")]
    WrongKeyUncounted(KeyRef),
    /// A file's access rule names a key that was not given, or lets nobody do this.
    #[error("the card's access rule for {file} {rule}")]
    #[non_exhaustive]
    Denied {
        /// The file.
        file: String,
        /// The rule, as the end of a sentence.
        rule: String,
        /// The key that would help, if any would.
        lacking: Option<KeyRef>,
    },
    /// The key was not sent, because a wrong one might block it.
    #[error("the {0} was not sent: it has one try left, or the card does not say how many")]
    LastTry(KeyRef),
    /// The key was not sent, because the card refused it or did not answer when it last was.
    #[error("the {0} was not sent again after it had failed")]
    KeySpent(KeyRef),
    /// The key has no tries left.
    #[error("the {0} is blocked")]
    Blocked(KeyRef),
    /// The card does not have a file that is needed.
    #[error("the card has no {0}")]
    Missing(String),
    /// A file is not as the standard says, or cannot take what is to be written.
    #[error("{file} {problem}")]
    #[non_exhaustive]
    File {
        /// The file.
        file: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The objects do not fit.
    #[error("{what} {needed} bytes, but EF_MCS_CONFIG on this card has room for {room}")]
    #[non_exhaustive]
    NoRoom {
        /// The objects, with the verb: "the MCPTT user profile needs".
        what: String,
        /// Their size with tags and lengths.
        needed: usize,
        /// The free room, with that of the objects that they would replace.
        room: usize,
    },
    /// An object is longer than a BER-TLV length can say.
    #[error("{0} is past the limit of 16,777,215 bytes for a card object")]
    TooLarge(Mo),
    /// The ProSe object lacks fields that the card's files demand, or has values that they cannot
    /// take.
    #[error("ProSe cannot go on a card as it is: {}", .0.join("; "))]
    Incomplete(alloc::vec::Vec<String>),
    /// An object on the card cannot be read as its MO.
    #[error("the card's {mo} is malformed: {problem}")]
    #[non_exhaustive]
    Malformed {
        /// The MO that the tag stands for.
        mo: Mo,
        /// What is wrong, and where.
        problem: Box<ReadError>,
    },
    /// A write to the card was cut off, so it may hold part old and part new configuration.
    #[error("a write to this card was interrupted, so its configuration cannot be trusted")]
    Interrupted,
    /// The card knows only the commands of TS 51.011.
    #[error("the card refuses the class of a UICC's commands (6E00): it is a 2G SIM, with no USIM")]
    NotUicc,
    /// The card was swapped, or written to, while the user was asked for a key.
    #[error("the card was changed while a key was being asked for")]
    ChangedMeanwhile,
    /// The work was [called off](crate::Terminal::cancel_when).
    #[error("the work on the card was cancelled")]
    Cancelled,
    /// The memory for what the card holds was [refused](crate::Terminal::set_room). The ME's
    /// values never stand in for it.
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
    /// The backup is of another card.
    #[error("this is card {found}, not card {expected}")]
    #[non_exhaustive]
    OtherCard {
        /// The ICCID that was expected.
        expected: String,
        /// The card's ICCID.
        found: String,
    },
}

impl Error {
    /// Whether the card has refused a key, and so has one try less.
    pub fn is_wrong_key(&self) -> bool {
        matches!(self, Error::WrongKey { .. } | Error::WrongKeyUncounted(_))
    }

    /// Whether a file is missing, too small or not as it must be. That is the kind of error which
    /// [growing](crate::usim::Growth) may cure.
    pub fn is_about_files(&self) -> bool {
        matches!(self, Error::NoRoom { .. } | Error::Missing(_) | Error::File { .. })
    }

    pub(crate) fn is_transport(&self, kind: TransportErrorKind) -> bool {
        matches!(self, Error::Transport(cause) if cause.kind == kind)
    }

    /// Whether it concerns the whole card, so that trying its other files is pointless.
    pub(crate) fn ends_session(&self) -> bool {
        match self {
            Error::Transport(cause) => !matches!(
                cause.kind,
                TransportErrorKind::Unsupported | TransportErrorKind::Disturbed
            ),
            Error::Status { .. }
            | Error::Denied { .. }
            | Error::Protocol { .. }
            | Error::File { .. }
            | Error::Malformed { .. } => false,
            _ => true,
        }
    }
}
