//! Presenting PINs and keys without ever costing the card a try that was not meant.

use alloc::boxed::Box;
use alloc::vec::Vec;

use simfirst_mo::message;

use super::Terminal;
use crate::apdu::{Command, Ins, StatusWord};
use crate::catalogue::files::{ADF_USIM, EF_ICCID};
use crate::file::Fcp;
use crate::wire::transport::TransportErrorKind;
use crate::{Error, Key, KeyRef, Transport};

type Ask = Box<dyn FnMut(KeyRef, Option<u8>) -> Option<Key> + Send>;

#[derive(Default)]
pub(super) struct Keys {
    known: Vec<(KeyRef, State)>,
    ask: Option<Ask>,
    may_spend_last_try: bool,
    /// What the FCP of each application said of its keys, the latest last: whether it is enabled.
    enabled: Vec<(KeyRef, bool)>,
    /// The USIM's own PIN, and the one that guards it, which may be the universal PIN instead.
    usim_pins: Option<[KeyRef; 2]>,
}

#[derive(Clone, Copy)]
enum State {
    /// Not sent yet.
    Given(Key),
    Accepted(Key),
    /// The card was reset instead of answering. It then had this many tries left.
    InDoubt(Key, Option<u8>),
    /// Sent and not accepted, and so never sent again.
    Spent,
    /// The user was asked, and gave none.
    Declined,
}

impl Keys {
    /// The same keys, with nobody to ask for others.
    pub(super) fn twin(&self) -> Keys {
        Keys { known: self.known.clone(), enabled: self.enabled.clone(), ask: None, ..*self }
    }

    /// Takes note of what an application's FCP says about keys.
    pub(super) fn learn(&mut self, application: &Fcp, is_usim: bool) {
        for (key, is_enabled) in application.keys() {
            self.enabled.retain(|(known, _)| *known != key);
            self.enabled.push((key, is_enabled));
        }
        if is_usim {
            self.usim_pins = Some([application.own_pin(), application.guarding_pin()]);
        }
    }

    /// The key that meets a condition on `key`; `None` if the condition is met without one.
    pub(super) fn in_force(&self, key: KeyRef) -> Option<KeyRef> {
        let key = match self.usim_pins {
            Some([own, guarding]) if key == own => guarding,
            _ => key,
        };
        let is_disabled = !key.is_administrative() && self.enabled.contains(&(key, false));
        (!is_disabled).then_some(key)
    }

    pub(super) fn guarding_pin(&self) -> KeyRef {
        self.usim_pins.map_or(KeyRef::PIN, |[_, guarding]| guarding)
    }

    pub(super) fn is_accepted(&self, which: KeyRef) -> bool {
        matches!(self.get(which), Some(State::Accepted(_)))
    }

    /// The name under which the key for a reference is kept.
    fn slot(&self, which: KeyRef) -> KeyRef {
        let has = |name| self.known.iter().any(|(known, _)| *known == name);
        if which == self.guarding_pin() && !has(which) { KeyRef::APPLICATION_PIN } else { which }
    }

    fn get(&self, which: KeyRef) -> Option<State> {
        let slot = self.slot(which);
        self.known.iter().find(|(known, _)| *known == slot).map(|(_, state)| *state)
    }

    fn update(&mut self, which: KeyRef, state: State) {
        self.set(self.slot(which), state);
    }

    fn set(&mut self, slot: KeyRef, state: State) {
        self.known.retain(|(known, _)| *known != slot);
        self.known.push((slot, state));
    }
}

impl<T: Transport> Terminal<T> {
    /// Gives the terminal a key to present when the card needs it. It goes to that reference and
    /// no other. [`KeyRef::APPLICATION_PIN`] is whichever reference the USIM names.
    pub fn set_key(&mut self, which: KeyRef, key: Key) {
        self.keys.set(which, State::Given(key));
    }

    /// Whether the terminal has this key, and the card has not refused it.
    pub fn has_key(&self, which: KeyRef) -> bool {
        !matches!(self.keys.get(which), None | Some(State::Spent | State::Declined))
    }

    /// Has `ask` called for a key that is needed and not known, with the tries that are left.
    ///
    /// A person may take long to answer, so the card is [let go](Transport::finish) meanwhile.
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
        let which = self.reference(which)?;
        self.counter(which)
    }

    /// Presents a key, after asking for its counter.
    ///
    /// A key is sent again only if the card accepted it the last time.
    pub fn verify(&mut self, which: KeyRef) -> Result<(), Error> {
        let is_named_exactly = self.keys.slot(which) == which;
        let which = self.reference(which)?;
        if !is_named_exactly {
            // The application's PIN may go here only if the USIM says so.
            self.learn_usim_pins()?;
        }
        self.present(which)
    }

    /// The reference that a name stands for on this card.
    pub(crate) fn reference(&mut self, which: KeyRef) -> Result<KeyRef, Error> {
        if which != KeyRef::APPLICATION_PIN {
            return Ok(which);
        }
        self.learn_usim_pins()?;
        Ok(self.keys.guarding_pin())
    }

    /// Gives the USIM's own PIN.
    pub(super) fn learn_usim_pins(&mut self) -> Result<KeyRef, Error> {
        if self.keys.usim_pins.is_none() {
            self.select_now(&ADF_USIM.path)?;
        }
        Ok(self.keys.usim_pins.map_or(KeyRef::PIN, |[own, _]| own))
    }

    pub(crate) fn has_administrative_key(&self) -> bool {
        self.keys.known.iter().any(|&(which, _)| which.is_administrative() && self.has_key(which))
    }

    /// Presents a key, unless the card has accepted it already.
    pub(crate) fn present_once(&mut self, which: KeyRef) -> Result<(), Error> {
        if self.keys.is_accepted(which) { Ok(()) } else { self.present(which) }
    }

    /// Gives the PIN to a modem that lets nothing through without it. That names no reference, so a
    /// key for one goes this way only if the USIM is known to be guarded by it.
    pub(super) fn unlock(&mut self) -> Result<(), Error> {
        let guarding = self.keys.guarding_pin();
        if self.keys.usim_pins.is_some() {
            return self.present(guarding);
        }
        let exact = self.keys.known.iter().position(|(which, _)| *which == guarding);
        let held_back = exact.map(|index| self.keys.known.remove(index));
        let presented = self.present(guarding);
        self.keys.known.extend(held_back);
        presented
    }

    pub(super) fn present(&mut self, which: KeyRef) -> Result<(), Error> {
        if matches!(self.keys.get(which), Some(State::Spent)) {
            return Err(Error::KeySpent(which));
        }
        self.ask_for(which)?;
        if which.is_administrative() && !self.has_key(which) {
            return Err(Error::KeyNeeded(which));
        }
        let tries = self.counter(which)?;
        let key = match self.keys.get(which) {
            _ if tries == Some(0) => return Err(Error::Blocked(which)),
            None | Some(State::Declined) => return Err(Error::KeyNeeded(which)),
            Some(State::Given(key) | State::Accepted(key)) => key,
            // A counter that has not moved shows that the key was right, or never arrived.
            Some(State::InDoubt(key, before)) if tries.is_some() && tries >= before => key,
            Some(State::InDoubt(..) | State::Spent) => return Err(Error::KeySpent(which)),
        };
        self.check_tries(which, tries)?;

        self.keys.update(which, State::Spent);
        let answer = self.exchange(&Command::new(Ins::VERIFY, 0, which.0).with_data(&key.0));
        let status = match answer {
            Ok(response) => response.status,
            Err(error) => {
                if error.is_transport(TransportErrorKind::Reset) {
                    self.keys.update(which, State::InDoubt(key, tries));
                }
                return Err(error);
            }
        };
        if !status.is_ok() {
            return Err(refusal(which, status));
        }
        self.keys.update(which, State::Accepted(key));
        Ok(())
    }

    /// Asks the user for a key, if there is a user and the key is not known.
    ///
    /// Windows resets a card whose transaction is idle for five seconds, so none may be open.
    pub(crate) fn ask_for(&mut self, which: KeyRef) -> Result<(), Error> {
        if self.keys.get(which).is_some() || self.keys.ask.is_none() {
            return Ok(());
        }
        let tries = self.counter(which)?;
        self.check_tries(which, tries)?;
        let card = self.card_number()?;
        self.transport_mut().finish()?;
        self.pauses += 1;
        let Some(key) = self.keys.ask.as_mut().and_then(|ask| ask(which, tries)) else {
            self.keys.update(which, State::Declined);
            return Ok(());
        };
        if self.card_number()? != card {
            return Err(Error::ChangedMeanwhile);
        }
        if !which.is_global() {
            // PIN2 belongs to an application, which the card forgot when it was let go.
            self.select_now(&ADF_USIM.path)?;
        }
        self.keys.update(which, State::Given(key));
        Ok(())
    }

    fn counter(&mut self, which: KeyRef) -> Result<Option<u8>, Error> {
        let status = self.exchange(&Command::new(Ins::VERIFY, 0, which.0))?.status;
        Ok(if status == StatusWord::BLOCKED { Some(0) } else { status.tries_left() })
    }

    fn check_tries(&self, which: KeyRef, tries: Option<u8>) -> Result<(), Error> {
        match tries {
            Some(0) => Err(Error::Blocked(which)),
            Some(1) | None if !self.keys.may_spend_last_try => Err(Error::LastTry(which)),
            _ => Ok(()),
        }
    }

    /// The content of EF_ICCID, or nothing if it cannot be had without a key.
    fn card_number(&mut self) -> Result<Vec<u8>, Error> {
        let read = Command::new(Ins::READ_BINARY, 0, 0).with_le(10);
        match self.open(&EF_ICCID.path).and_then(|_| self.exchange(&read)) {
            Ok(response) => Ok(response.data),
            Err(error) if error.is_transport(TransportErrorKind::Locked) => Ok(Vec::new()),
            Err(error @ Error::Transport(_)) => Err(error),
            Err(_) => Ok(Vec::new()),
        }
    }
}

fn refusal(key: KeyRef, status: StatusWord) -> Error {
    match (status, status.tries_left()) {
        (_, Some(tries_left)) => Error::WrongKey { key, tries_left },
        (StatusWord::NOT_VERIFIED, _) => Error::WrongKeyUncounted(key),
        (StatusWord::BLOCKED, _) => Error::Blocked(key),
        _ => Error::Status { command: Ins::VERIFY, file: message!("the {key}"), status },
    }
}
