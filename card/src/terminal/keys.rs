//! Presenting PINs and keys without ever costing the card a try that was not meant.

use alloc::boxed::Box;
use alloc::string::ToString;
use alloc::vec::Vec;

use super::{Response, Terminal};
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::Path;
use crate::usim::files::FileSpec;
use crate::{Error, Key, KeyRef, Transport};

type Ask = Box<dyn FnMut(KeyRef, Option<u8>) -> Option<Key> + Send>;

#[derive(Default)]
pub(super) struct Keys {
    /// A key that was sent and not accepted is `None`, and so is never sent again.
    known: Vec<(KeyRef, Option<Key>)>,
    ask: Option<Ask>,
    may_spend_last_try: bool,
    /// As the last application showed it. Then it is not the PIN that the card wants.
    pub(super) is_pin_disabled: bool,
}

impl Keys {
    fn set(&mut self, which: KeyRef, key: Option<Key>) {
        self.known.retain(|(known, _)| *known != which);
        self.known.push((which, key));
    }
}

impl<T: Transport> Terminal<T> {
    /// Gives the terminal a key to present when the card needs it.
    pub fn set_key(&mut self, which: KeyRef, key: Key) {
        self.keys.set(which, Some(key));
    }

    /// Whether the terminal has this key, and the card has not refused it.
    pub fn has_key(&self, which: KeyRef) -> bool {
        self.keys.known.iter().any(|(known, key)| *known == which && key.is_some())
    }

    /// Has `ask` called for a key that is needed and not known, with the tries that are left.
    pub fn on_key_needed(
        &mut self,
        ask: impl FnMut(KeyRef, Option<u8>) -> Option<Key> + Send + 'static,
    ) {
        self.keys.ask = Some(Box::new(ask));
    }

    /// Allows presenting a key when one more wrong try would block it.
    pub fn allow_last_try(&mut self, is_allowed: bool) {
        self.keys.may_spend_last_try = is_allowed;
    }

    /// Asks for a retry counter, which costs no try; `None` if the card does not say (11.1.9.1.2).
    pub fn tries_left(&mut self, which: KeyRef) -> Result<Option<u8>, Error> {
        let status = self.exchange(&Command::new(Ins::VERIFY, 0, which.0))?.status;
        Ok(if status == StatusWord::BLOCKED { Some(0) } else { status.tries_left() })
    }

    /// Presents a key, after asking for its counter.
    ///
    /// A key is sent again only if the card accepted it the last time.
    pub fn verify(&mut self, which: KeyRef) -> Result<(), Error> {
        let known = match self.keys.known.iter().find(|(known, _)| *known == which) {
            Some((_, None)) => return Err(Error::KeySpent(which)),
            known => known.and_then(|(_, key)| *key),
        };
        let tries = self.tries_left(which)?;
        let is_safe = tries.is_some_and(|tries| tries > 1) || self.keys.may_spend_last_try;
        let key = match (known, &mut self.keys.ask) {
            _ if tries == Some(0) => return Err(Error::Blocked(which)),
            (None, None) => return Err(Error::KeyNeeded(which)),
            _ if !is_safe => return Err(Error::LastTry(which)),
            (Some(key), _) => key,
            (None, Some(ask)) => ask(which, tries).ok_or(Error::KeyNeeded(which))?,
        };

        self.keys.set(which, None);
        let status =
            self.exchange(&Command::new(Ins::VERIFY, 0, which.0).with_data(&key.0))?.status;
        match status.tries_left() {
            _ if status.is_ok() => {
                self.keys.set(which, Some(key));
                Ok(())
            }
            Some(tries_left) => Err(Error::WrongKey { key: which, tries_left }),
            None if status == StatusWord::BLOCKED => Err(Error::Blocked(which)),
            None => Err(Error::Status {
                command: Ins::VERIFY,
                file: "the ".to_string() + &which.to_string(),
                status,
            }),
        }
    }

    /// Sends a command for the current file. If access is denied, presents the key that the
    /// standard has for that file and sends it once more; a refused command changes nothing.
    pub(super) fn exchange_with_key(
        &mut self,
        command: &Command<'_>,
        file: &Path,
    ) -> Result<Response, Error> {
        let response = self.exchange(command)?;
        let known = FileSpec::at(file);
        let key = match command.ins {
            Ins::UPDATE_BINARY | Ins::UPDATE_RECORD | Ins::SET_DATA => {
                known.map_or(Some(KeyRef::ADM1), |file| file.update.key())
            }
            _ => known.map_or(Some(KeyRef::PIN), |file| file.read.key()),
        };
        let key = key.filter(|&key| key != KeyRef::PIN || !self.keys.is_pin_disabled);
        let Some(key) = key.filter(|_| response.status == StatusWord::ACCESS_DENIED) else {
            return Ok(response);
        };
        self.verify(key)?;
        self.exchange(command)
    }
}
