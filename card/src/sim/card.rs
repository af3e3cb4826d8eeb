use alloc::vec::Vec;
use core::time::Duration;

use super::auth::Authenticator;
use super::command::{self, Channel, MAX_CHANNELS};
use super::fault::Faults;
use super::filesystem::{FileError, FileId, FileSystem};
use super::pin::Pins;
use super::response::Response;
use super::toolkit::Toolkit;
use super::{Credentials, Effect, Fault};
use crate::KeyRef;
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::rules::KeySet;
use crate::file::{Fcp, Path, Sfi};
use crate::wire::transport::{Protocol, Transport, TransportError, TransportErrorKind, deliver};

/// A simulated card. It is also a [`Transport`] to itself.
#[derive(Clone, Debug)]
pub struct Card {
    // What outlives a reset, and is in an image.
    pub(super) atr: Vec<u8>,
    pub(super) protocol: Protocol,
    pub(super) files: FileSystem,
    pub(super) pins: Pins,
    pub(super) authenticator: Authenticator,
    pub(super) faults: Faults,
    /// Counts the changes to the above.
    pub(super) revision: u64,

    // What belongs to one card session.
    pub(super) channels: Vec<Option<Channel>>,
    pub(super) response: Response,
    pub(super) toolkit: Toolkit,
    /// The fault that strikes the AUTHENTICATE being executed.
    pub(super) authentication_fault: Option<Effect>,
    presence: Presence,
    delay: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Presence {
    Powered,
    Unpowered,
    Removed,
}

impl Card {
    pub(super) fn empty(atr: Vec<u8>, protocol: Protocol, pins: Pins) -> Card {
        let mut card = Card {
            atr,
            protocol,
            files: FileSystem::default(),
            pins,
            authenticator: Authenticator::new(&Credentials::default()),
            faults: Faults::default(),
            revision: 0,
            channels: Vec::new(),
            response: Response::new(),
            toolkit: Toolkit::default(),
            authentication_fault: None,
            presence: Presence::Powered,
            delay: Duration::ZERO,
        };
        card.reset();
        card
    }

    /// Executes one command, and gives the response data and status word. No input makes it panic.
    ///
    /// The response is empty only if a [`Fault`] silences the card.
    pub fn process(&mut self, command: &[u8]) -> &[u8] {
        if self.presence != Presence::Powered {
            return &[];
        }
        let command = Command::parse(command).or_else(|| self.with_short_le(command));
        if self.faults.is_empty() {
            return self.answer(command, None);
        }
        let file = command.and_then(|command| command::addressed_file(self, &command));
        let (mut status, mut cut, mut after) = (None, 0, Presence::Powered);
        for effect in self.faults.triggered(command.map(|command| command.ins), file, &self.files) {
            match effect {
                Effect::Status(given) => status = Some(given),
                Effect::Short(bytes) => cut = bytes.into(),
                Effect::Delay(delay) => self.delay += delay,
                Effect::Reset => self.reset(),
                Effect::MacFailure | Effect::Resync => self.authentication_fault = Some(effect),
                Effect::PowerLoss => after = Presence::Unpowered,
                Effect::Remove => {
                    self.silence(Presence::Removed);
                    return &[];
                }
            }
        }
        self.answer(command, status);
        self.authentication_fault = None;
        if after != Presence::Powered {
            self.silence(after);
            return &[];
        }
        self.response.cut(cut)
    }

    /// Resets or powers up the card: PINs must be verified again, channels close, and an object
    /// that was half written is gone.
    pub fn reset(&mut self) {
        (0..self.channels.len()).for_each(|channel| command::close(self, channel));
        self.channels.clear();
        self.channels.reserve(MAX_CHANNELS);
        self.channels.extend([Some(Channel::at(FileId::MF, None)), None, None, None]);
        self.pins.forget_verifications();
        self.response.take_pending();
        self.toolkit = Toolkit::default();
        if self.presence == Presence::Unpowered {
            self.presence = Presence::Powered;
        }
    }

    /// Puts the card back after a [`Fault`] removed it.
    pub fn insert(&mut self) {
        self.presence = Presence::Powered;
        self.reset();
    }

    /// Whether the card is in its reader: no [`Fault`] has removed it.
    pub fn is_inserted(&self) -> bool {
        self.presence != Presence::Removed
    }

    /// The answer to reset.
    pub fn atr(&self) -> &[u8] {
        &self.atr
    }

    /// A number that grows whenever something changes that an [image](Self::to_image) holds.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Adds a file, or replaces the one at `path`, as the maker of a card would. The card is reset.
    ///
    /// `content` is the bytes of a transparent file, the records one after another, or the
    /// objects of a BER-TLV file. It is padded with FF to the size in the FCP.
    ///
    /// If it has the SFI of a file that [`Card::new`] made and simfirst does not read, that file
    /// loses its SFI.
    pub fn put_file(&mut self, path: &Path, fcp: Fcp, content: &[u8]) -> Result<(), FileError> {
        self.reset();
        self.files.make_way(path, &fcp);
        self.files.put(path, fcp, content)?;
        self.follow_pin_status();
        self.revision += 1;
        Ok(())
    }

    /// Gives the card other keys to authenticate with, and forgets the sequence numbers it has
    /// seen.
    pub fn set_credentials(&mut self, credentials: &Credentials) {
        self.authenticator = Authenticator::new(credentials);
        self.revision += 1;
    }

    /// The FCP of the file at `path`, if the card has one.
    pub fn fcp(&self, path: &Path) -> Option<&Fcp> {
        self.files.find(path).map(|id| &self.files[id].fcp)
    }

    /// The keys that an access rule names, and that the card does not have.
    pub fn missing_keys(&self) -> Vec<KeyRef> {
        let named = self.files.all().map(|(_, file)| file.rules.keys());
        let named = named.fold(KeySet::default(), KeySet::with);
        named.keys().filter(|&key| key.is_assigned() && self.pins.get(key).is_none()).collect()
    }

    /// Each pair of files in one directory that have the same SFI. The first is the one that
    /// answers.
    pub fn sfi_clashes(&self) -> Vec<(Sfi, [Path; 2])> {
        let mut clashes = Vec::new();
        for (id, file) in self.files.all() {
            let (Some(sfi), Some(directory)) = (file.sfi, file.parent) else { continue };
            if let Some(first) = self.files.child_by_sfi(directory, sfi).filter(|&by| by != id) {
                clashes.push((sfi, [self.files[first].path, file.path]));
            }
        }
        clashes
    }

    /// Adds a fault. It counts commands from now, and is not saved in an image.
    pub fn inject(&mut self, fault: Fault) {
        self.faults.add(fault, false);
    }

    /// Adds a fault that is saved in the image, and counts afresh each time that is opened.
    pub fn build_in(&mut self, fault: Fault) {
        self.faults.add(fault, true);
        self.revision += 1;
    }

    /// Switches off the faults that the card has now. Those built in stay in its image.
    pub fn disarm_faults(&mut self) {
        self.faults.disarm();
    }

    /// How long the responses since the last call should have taken. The card has no clock, so
    /// whoever carries them does the waiting.
    pub fn take_delay(&mut self) -> Duration {
        core::mem::take(&mut self.delay)
    }

    /// Brings the directories' FCPs and the keys into line with each other.
    pub(super) fn follow_pin_status(&mut self) {
        self.files.show_pin_status(&self.pins);
        self.pins.replaced = self.files.replaced_pins();
        self.pins.update_granted();
    }

    fn answer(&mut self, command: Option<Command<'_>>, forced: Option<StatusWord>) -> &[u8] {
        match (command, forced) {
            (Some(command), None) => command::execute(self, &command),
            (_, status) => self.response.fail(status.unwrap_or(StatusWord::WRONG_LENGTH)),
        }
        if self.response.status() == StatusWord::OK
            && let Some(announcement) = self.toolkit.announcement()
        {
            self.response.replace_status(announcement);
        }
        self.response.bytes()
    }

    /// Some modems send STATUS with an Le of two bytes, which a UICC otherwise never sees. They do
    /// not expect a 6Cxx, so this finds out the length that fits.
    fn with_short_le(&mut self, bytes: &[u8]) -> Option<Command<'static>> {
        let &[cla, ins, p1, p2, 0x00, high, low] = bytes else { return None };
        if Ins(ins) != Ins::STATUS {
            return None;
        }
        let status = Command { cla, ..Command::new(Ins::STATUS, p1, p2) };
        if high == 0 && low > 0 {
            return Some(status.with_le(low));
        }
        command::execute(self, &status.with_le(0));
        match self.response.status().to_bytes() {
            [0x6C, len] => Some(status.with_le(len)),
            _ => Some(status.with_le(0)),
        }
    }

    fn silence(&mut self, presence: Presence) {
        self.reset();
        self.presence = presence;
    }
}

impl Transport for Card {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let length = deliver(self.process(command), response)?;
        #[cfg(feature = "std")]
        if !self.delay.is_zero() {
            std::thread::sleep(self.take_delay());
        }
        match self.presence {
            Presence::Powered => Ok(length),
            Presence::Unpowered => {
                Err(TransportError::new(TransportErrorKind::Mute, "the card lost power"))
            }
            Presence::Removed => Err(TransportError::removed()),
        }
    }

    fn protocol(&self) -> Protocol {
        self.protocol
    }

    fn atr(&self) -> Option<&[u8]> {
        Some(&self.atr)
    }

    fn reset(&mut self) -> Result<(), TransportError> {
        Card::reset(self);
        if self.is_inserted() { Ok(()) } else { Err(TransportError::removed()) }
    }
}
