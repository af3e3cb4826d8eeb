//! Resolving again whenever the store or the card changes.

mod fingerprint;
mod keys;
mod modem;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::card::transport::{AtModem, ModemOptions, TransportErrorKind};
use crate::card::{self, Key, KeyRef};
use crate::merge::{self, Difference};
use crate::{CardSource, Configuration, Device, Error, MeSource, Options, Sides};
use fingerprint::fingerprint;
use keys::Keys;
use modem::Listener;

/// Follows a card and a store. Call [`poll`](Self::poll) as often as changes should be noticed.
///
/// ```
/// use simfirst::{Options, Watch};
///
/// let mut watch = Watch::new(Options::default())
///     .card("fixtures/fire-service/usim")
///     .me("fixtures/fire-service/me");
/// let first = watch.poll().expect("the first poll always gives an update");
/// assert!(first.error.is_none() && watch.configuration().is_some());
/// assert!(watch.poll().is_none());
/// ```
pub struct Watch {
    options: Options,
    card_name: Option<OsString>,
    me_path: Option<PathBuf>,
    deadline: Duration,
    modem: ModemOptions,
    keys: Keys,
    /// The modem, if it reports REFRESH. Its port then stays open.
    listener: Option<Listener>,
    /// Whether the modem has been asked for that since the card last changed.
    has_asked_modem: bool,

    card: Option<(CardState, Result<Sides, Error>)>,
    me: Option<u64>,
    configuration: Option<Configuration>,
}

#[derive(Clone, PartialEq, Eq)]
enum CardState {
    Absent,
    /// Its ICCID, and a number that changes with its content where that can be known.
    Present(Vec<u8>, u64),
    Failing(card::Error),
}

/// What happened since the last poll.
#[derive(Debug)]
#[non_exhaustive]
pub struct Update {
    /// Why the configuration was resolved again.
    pub causes: Vec<Cause>,
    /// What differs from the configuration before. After an error, everything is gone.
    pub differences: Vec<Difference>,
    /// Why there is no configuration now, in words.
    pub error: Option<String>,
}

/// A reason for an [`Update`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// This is the first poll.
    Started,
    /// The store changed.
    StoreChanged,
    /// There is a card where there was none.
    CardInserted,
    /// The card is gone.
    CardRemoved,
    /// There is a card with another ICCID.
    CardSwapped,
    /// The same card holds something else or has said that it may, or began or ceased to fail.
    CardChanged,
}

impl Cause {
    /// The name in JSON output, such as `card-removed`.
    pub fn name(self) -> &'static str {
        match self {
            Cause::Started => "started",
            Cause::StoreChanged => "store-changed",
            Cause::CardInserted => "card-inserted",
            Cause::CardRemoved => "card-removed",
            Cause::CardSwapped => "card-swapped",
            Cause::CardChanged => "card-changed",
        }
    }
}

impl Watch {
    /// A watch with no card and no store.
    pub fn new(options: Options) -> Watch {
        let deadline = Duration::from_secs(10);
        Watch {
            options,
            card_name: None,
            me_path: None,
            deadline,
            modem: ModemOptions::default(),
            keys: Keys::default(),
            listener: None,
            has_asked_modem: false,
            card: None,
            me: None,
            configuration: None,
        }
    }

    /// Follows what [`CardSource::open`] takes. A missing file or an empty reader is no card.
    #[must_use]
    pub fn card(self, name: impl Into<OsString>) -> Watch {
        Watch { card_name: Some(name.into()), ..self }
    }

    /// Follows what [`MeSource::open`] takes.
    #[must_use]
    pub fn me(self, path: impl Into<PathBuf>) -> Watch {
        Watch { me_path: Some(path.into()), ..self }
    }

    /// The PIN of the first card that is seen. A card with another ICCID is not sent it.
    #[must_use]
    pub fn pin(self, key: Key) -> Watch {
        self.key(KeyRef::APPLICATION_PIN, key)
    }

    /// Any other key of that card.
    #[must_use]
    pub fn key(mut self, which: KeyRef, key: Key) -> Watch {
        self.keys.set(which, key);
        self
    }

    /// How to talk to a modem.
    #[must_use]
    pub fn modem(self, modem: ModemOptions) -> Watch {
        Watch { modem, ..self }
    }

    /// The longest to wait for any one answer from a reader or modem; 10 seconds by default.
    #[must_use]
    pub fn deadline(self, deadline: Duration) -> Watch {
        Watch { deadline, ..self }
    }

    /// The configuration at the last poll, unless that had an error.
    pub fn configuration(&self) -> Option<&Configuration> {
        self.configuration.as_ref()
    }

    /// Looks at both sides, and resolves again if either has changed.
    pub fn poll(&mut self) -> Option<Update> {
        let mut device = Device::new();
        let (state, me) =
            (self.look_at_card(&mut device), self.me_path.as_deref().map_or(0, fingerprint));
        let mut card_cause = match (self.card.as_ref().map(|(before, _)| before), &state) {
            (None, _) => Some(Cause::Started),
            (Some(before), now) if before == now => None,
            (Some(CardState::Absent), _) => Some(Cause::CardInserted),
            (_, CardState::Absent) => Some(Cause::CardRemoved),
            (Some(CardState::Present(before, _)), CardState::Present(now, _)) if before != now => {
                Some(Cause::CardSwapped)
            }
            _ => Some(Cause::CardChanged),
        };
        let me_cause =
            self.me.replace(me).is_some_and(|before| before != me).then_some(Cause::StoreChanged);
        if card_cause.is_some() {
            self.card = Some((state.clone(), self.read_card(&mut device, &state)));
        }
        // A reader may fail once. A file is not opened again, so there the device has no card.
        if card_cause.is_none()
            && matches!(self.card, Some((CardState::Present(..), Err(_))))
            && (self.listener.is_some() || device.terminal().is_ok())
            && let Ok(sides) = self.read_card(&mut device, &state)
        {
            (self.card, card_cause) = (Some((state, Ok(sides))), Some(Cause::CardChanged));
        }
        drop(device);
        self.has_asked_modem &= card_cause.is_none();
        let causes: Vec<_> = card_cause.into_iter().chain(me_cause).collect();
        if causes.is_empty() {
            return None;
        }
        let (new, error) =
            self.resolve().map_or_else(|error| (None, Some(error)), |new| (Some(new), None));
        let differences = merge::differences(self.configuration.as_deref(), new.as_deref());
        self.configuration = new;
        Some(Update { causes, differences, error })
    }

    /// A reader's card is asked for its ICCID each time. A file is opened only when it has changed.
    fn look_at_card(&mut self, device: &mut Device) -> CardState {
        let Some(name) = self.card_name.clone() else { return CardState::Absent };
        let is_hardware = CardSource::is_hardware(&name);
        let print = if is_hardware { 0 } else { fingerprint(name.as_ref()) };
        match &self.card {
            _ if !is_hardware && !Path::new(&name).exists() => return CardState::Absent,
            Some((state @ CardState::Present(_, before), _))
                if !is_hardware && *before == print =>
            {
                return state.clone();
            }
            _ => {}
        }
        let seen = self.listen(&name).and_then(|()| match &mut self.listener {
            Some(listener) => listener.look(&mut self.keys),
            None => Ok((self.insert(device, &name)?, print)),
        });
        if seen.is_err() {
            // A modem that starts afresh no longer reports, and must be asked again.
            self.listener = None;
        }
        match seen {
            Ok((iccid, print)) => CardState::Present(iccid, print),
            Err(Error::Card(card::Error::Transport(error)))
                if matches!(
                    error.kind,
                    TransportErrorKind::NoCard | TransportErrorKind::Removed
                ) =>
            {
                CardState::Absent
            }
            Err(Error::Card(error)) => CardState::Failing(error),
            Err(error) => CardState::Failing(
                card::TransportError::new(TransportErrorKind::Other, error.to_string()).into(),
            ),
        }
    }

    fn read_card(&mut self, device: &mut Device, state: &CardState) -> Result<Sides, Error> {
        let iccid = match state {
            CardState::Present(iccid, _) => iccid,
            CardState::Absent => return Ok(Sides::default()),
            CardState::Failing(error) => return Sides::without_card(error.clone(), &self.options),
        };
        let (keys, options) = (&mut self.keys, &self.options);
        if let Some(listener) = &mut self.listener {
            return listener.read(keys, iccid, options);
        }
        keys.lend(device.terminal()?, Some(iccid));
        let sides = device.read_card(options);
        keys.take_back(device.terminal()?, Some(iccid));
        sides
    }

    fn listen(&mut self, name: &OsStr) -> Result<(), Error> {
        let port = name.to_str().and_then(|name| name.strip_prefix("at:"));
        if let Some(port) = port.filter(|_| self.listener.is_none() && !self.has_asked_modem) {
            let modem = AtModem::open_with(port, self.deadline, self.modem)?;
            self.listener = Listener::start(modem, &self.options)?;
            self.has_asked_modem = self.listener.is_none();
        }
        Ok(())
    }

    /// Connects to a card, and gives its ICCID.
    fn insert(&mut self, device: &mut Device, name: &OsStr) -> Result<Vec<u8>, Error> {
        match CardSource::open_with(name, None, self.deadline, self.modem)? {
            CardSource::Image(image) => _ = device.insert_card(image),
            CardSource::Hardware(line) => _ = device.insert_card(line),
            CardSource::Documents(documents) => {
                let (card, diagnostics) = documents.to_card_with_diagnostics()?;
                device.insert_card(card);
                device.set_card_diagnostics(diagnostics);
            }
        }
        Ok(self.keys.read_iccid(device.terminal()?)?)
    }

    fn resolve(&mut self) -> Result<Configuration, String> {
        let mut sides = match &self.card {
            Some((_, read)) => read.as_ref().map_err(Error::to_string)?.clone(),
            None => Sides::default(),
        };
        if let Some(path) = &self.me_path {
            let mut device = Device::new();
            device.set_me(MeSource::open(path, None).map_err(|error| error.to_string())?);
            device.read_me(&self.options, &mut sides).map_err(|error| error.to_string())?;
        }
        Ok(sides.resolve(&self.options))
    }
}
