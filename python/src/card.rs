//! A simulated card that Python and a PC/SC service can both use.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use simfirst::card::sim::{self, Profile};
use simfirst::card::transport::{ImageFile, Simulated};
use simfirst::card::usim::{Growth, Plan};
use simfirst::card::{Key, KeyRef, Protocol, Terminal, Transport, TransportError};
use simfirst::mo::{Code, Diagnostic};
use simfirst::{CardRecipe, Documents, Edit, Error};

use crate::error::{input, raised};
use crate::source::{self, Source};

#[pyclass(frozen)]
pub(crate) struct Card {
    pub(crate) shared: Shared,
    /// Those that it was made with, or that were given when it was opened.
    pub(crate) keys: Vec<(KeyRef, Key)>,
}

#[derive(Clone)]
pub(crate) struct Shared {
    card: Arc<Mutex<sim::Card>>,
    atr: Vec<u8>,
    protocol: Protocol,
}

#[pymethods]
impl Card {
    /// `fields` is a card profile as JSON. Gives the warnings too.
    #[staticmethod]
    fn make(
        profile: Option<PathBuf>,
        fields: &str,
        sources: Vec<Source>,
    ) -> PyResult<(Card, Vec<String>)> {
        let mut recipe = CardRecipe::default();
        recipe.documents = source::load(sources).map_err(raised)?;
        profile.into_iter().try_for_each(|path| recipe.load_profile(path)).map_err(raised)?;
        let fields: toml::Table = serde_json::from_str(fields).map_err(input)?;
        recipe.parse_profile("Card()".as_ref(), fields.to_string()).map_err(
            |error| match error {
                // The line is one of a text that the caller has never seen.
                Error::Recipe { problem, .. } => input(problem),
                other => raised(other),
            },
        )?;
        let (card, mut warnings) = recipe.build_with_warnings().map_err(raised)?;
        warnings.extend(source::warnings(recipe.documents.diagnostics()));
        Ok((Card::of(card, recipe.profile.keys().collect()), warnings))
    }

    #[staticmethod]
    fn open(path: PathBuf, pin: Option<&str>, adm: Option<&str>) -> PyResult<Card> {
        let image = Documents::read_file(&path).map_err(raised)?;
        let card = sim::Card::from_image(&image);
        let card = card.map_err(|error| input(format!("{}: {error}", path.display())))?;
        let adm = adm.map_or(Ok(Profile::default().adm), |adm| Key::parse(KeyRef::ADM1, adm));
        let mut keys = vec![(KeyRef::ADM1, adm.map_err(input)?)];
        if let Some(pin) = pin {
            keys.push((KeyRef::APPLICATION_PIN, Key::pin(pin).map_err(input)?));
        }
        Ok(Card::of(card, keys))
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        ImageFile::create(path, &self.shared.lock()).map_err(raised)
    }

    fn atr(&self) -> Vec<u8> {
        self.shared.atr.clone()
    }

    fn transmit(&self, python: Python<'_>, command: Vec<u8>) -> PyResult<Vec<u8>> {
        let mut response = [0; 258];
        let len = python.detach(|| self.shared.lock().transmit(&command, &mut response));
        Ok(response[..len.map_err(raised)?].into())
    }

    fn reset(&self) {
        self.shared.lock().insert();
    }

    fn inject(&self, fault: Option<&str>) -> PyResult<()> {
        match fault {
            Some(fault) => self.shared.lock().inject(fault.parse().map_err(input)?),
            None => self.shared.lock().disarm_faults(),
        }
        Ok(())
    }

    fn write(&self, sources: Vec<Source>, merge: bool, grow: bool) -> PyResult<Vec<String>> {
        let growth = if grow { Growth::Add } else { Growth::Never };
        let documents = source::load(sources).map_err(raised)?.growth(growth);
        let mut warnings = source::warnings(documents.diagnostics());
        warnings.extend(self.change(|terminal| match merge {
            true => Edit::merge(documents).growth(growth).plan(terminal),
            false => Ok((documents.plan(terminal)?, Vec::new())),
        })?);
        Ok(warnings)
    }

    /// `None` for a value removes the node.
    fn edit(
        &self,
        mo: &str,
        id: Option<&str>,
        path: &str,
        value: Option<&str>,
    ) -> PyResult<Vec<String>> {
        let mo = mo.parse().map_err(input)?;
        let edit = match value {
            Some(value) => Edit::set(mo, id, path, value),
            None => Edit::unset(mo, id, path),
        };
        self.change(|terminal| edit.plan(terminal))
    }
}

impl Card {
    pub(crate) fn of(card: sim::Card, keys: Vec<(KeyRef, Key)>) -> Card {
        let (atr, protocol) = (card.atr().into(), card.protocol());
        Card { shared: Shared { card: Arc::new(Mutex::new(card)), atr, protocol }, keys }
    }

    /// Works on a copy without faults, so that a program's session with the card goes on, and is
    /// told of the change by a REFRESH.
    fn change(
        &self,
        plan: impl FnOnce(&mut Terminal<sim::Card>) -> Result<(Plan, Vec<Diagnostic>), Error>,
    ) -> PyResult<Vec<String>> {
        let mut card = self.shared.lock();
        let mut terminal = Terminal::new(card.clone());
        terminal.transport_mut().disarm_faults();
        terminal.transport_mut().insert();
        self.keys.iter().for_each(|&(which, key)| terminal.set_key(which, key));
        let (plan, mut notes) = plan(&mut terminal).map_err(raised)?;
        plan.apply(&mut terminal).map_err(raised)?;
        card.update_from(terminal.into_transport());
        // Whoever replaces an object in a test means to.
        notes.extend(plan.notes().iter().filter(|note| note.code != Code::ValuesDropped).cloned());
        Ok(source::warnings(&notes))
    }
}

impl Shared {
    pub(crate) fn lock(&self) -> MutexGuard<'_, sim::Card> {
        self.card.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transport for Shared {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        self.lock().transmit(command, response)
    }

    fn protocol(&self) -> Protocol {
        self.protocol
    }

    fn atr(&self) -> Option<&[u8]> {
        Some(&self.atr)
    }

    fn reset(&mut self) -> Result<(), TransportError> {
        Transport::reset(&mut *self.lock())
    }
}

impl Simulated for Shared {
    fn with_card(&mut self, work: &mut dyn FnMut(&mut sim::Card)) {
        work(&mut self.lock());
    }
}
