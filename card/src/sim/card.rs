use alloc::vec::Vec;
use core::time::Duration;

use super::command::{self, Channel, MAX_CHANNELS};
use super::fault::Faults;
use super::filesystem::{FileError, FileId, FileSystem};
use super::pin::Pins;
use super::response::Response;
use super::{Effect, Fault};
use crate::KeyRef;
use crate::apdu::{Command, StatusWord};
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
    pub(super) faults: Faults,
    /// Counts the changes to the above.
    pub(super) revision: u64,

    // What belongs to one card session.
    pub(super) channels: Vec<Option<Channel>>,
    pub(super) response: Response,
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
            faults: Faults::default(),
            revision: 0,
            channels: Vec::new(),
            response: Response::new(),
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
        let command = Command::parse(command);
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
                Effect::PowerLoss => after = Presence::Unpowered,
                Effect::Remove => {
                    self.silence(Presence::Removed);
                    return &[];
                }
            }
        }
        self.answer(command, status);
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
    pub fn put_file(&mut self, path: &Path, fcp: Fcp, content: &[u8]) -> Result<(), FileError> {
        self.reset();
        self.files.put(path, fcp, content)?;
        self.follow_pin_status();
        self.revision += 1;
        Ok(())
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
        self.response.bytes()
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
