use std::collections::HashSet;

use crate::card::sim::{Card, Profile};
use crate::card::usim::{self, Reading};
use crate::card::{self, KeyRef, Terminal, Transport};
use crate::me_store::{Imported, Store};
use crate::merge;
use crate::mo::{Diagnostic, Object};
use crate::{Configuration, Documents, Error, MeSource, Options};

pub(crate) type CardTerminal = Terminal<Box<dyn Transport + Send>>;

/// A radio: a card, a store, or both.
#[derive(Default)]
pub struct Device {
    terminal: Option<CardTerminal>,
    me: Option<MeSource>,
    /// What was found in the files that the card was made from, which have names and lines.
    card_files: Vec<Diagnostic>,
}

/// What the two sides hold, before any precedence.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sides {
    /// The card's objects.
    pub usim: Vec<Object>,
    /// The device's objects.
    pub me: Vec<Object>,
    /// What was found while reading them.
    pub diagnostics: Vec<Diagnostic>,
    /// The revision of the store, if the ME is one.
    pub revision: Option<u64>,
    /// Whether the card forbids pre-configured ProSe.
    pub vetoes_prose: bool,
    /// How many APDUs it took.
    pub apdus: u64,
}

impl Device {
    /// A device with no card and no store.
    pub fn new() -> Device {
        Device::default()
    }

    /// A device with an empty simulated card, whose ADM key it knows, and an empty store. Both
    /// are in memory.
    pub fn simulated() -> Result<Device, Error> {
        let (mut device, profile) = (Device::new(), Profile::default());
        device.insert_card(Card::new(&profile)).set_key(KeyRef::ADM1, profile.adm);
        device.set_me(MeSource::Store(Store::in_memory()?));
        Ok(device)
    }

    /// Puts in a card, in place of any other. Give its keys to the terminal that this returns.
    pub fn insert_card(&mut self, card: impl Transport + Send + 'static) -> &mut CardTerminal {
        self.card_files.clear();
        self.terminal.insert(Terminal::new(Box::new(card)))
    }

    /// Takes the diagnostics of the files that the card was [made from](Documents::to_card), to
    /// report with their names and lines in place of the card's own.
    pub fn set_card_diagnostics(&mut self, diagnostics: Vec<Diagnostic>) {
        self.card_files = diagnostics;
    }

    /// Takes out the card.
    pub fn remove_card(&mut self) -> Option<Box<dyn Transport + Send>> {
        self.card_files.clear();
        self.terminal.take().map(Terminal::into_transport)
    }

    /// Sets the device's own storage.
    pub fn set_me(&mut self, me: MeSource) {
        self.me = Some(me);
    }

    /// The terminal for the card.
    pub fn terminal(&mut self) -> Result<&mut CardTerminal, Error> {
        self.terminal.as_mut().ok_or(Error::Lacks("card"))
    }

    /// The store.
    pub fn store(&mut self) -> Result<&mut Store, Error> {
        match &mut self.me {
            Some(MeSource::Store(store)) => Ok(store),
            _ => Err(Error::Lacks("ME store")),
        }
    }

    /// Writes files to the card, each MO in place of what the card has for it. After a failure the
    /// card is put back if it can be; to keep a backup, use [`Documents::plan`].
    pub fn write_card(&mut self, documents: &Documents) -> Result<(), Error> {
        self.with_card(|terminal| Ok(documents.plan(terminal)?.apply(terminal)?))
    }

    /// Imports files into the store, each object in place of one with the same identity.
    pub fn import(&mut self, documents: &Documents) -> Result<Imported, Error> {
        documents.check_for_writing()?;
        let origin = format!("import {}", summary(documents));
        Ok(self.store()?.import(documents.objects().cloned().collect(), &origin)?)
    }

    /// The configuration that the device must use.
    pub fn resolve(&mut self) -> Result<Configuration, Error> {
        self.resolve_with(&Options::default())
    }

    /// The same, with options.
    pub fn resolve_with(&mut self, options: &Options) -> Result<Configuration, Error> {
        self.read(options).map(|sides| sides.resolve(options))
    }

    /// Reads the card and the store.
    pub fn read(&mut self, options: &Options) -> Result<Sides, Error> {
        let mut sides = self.read_card(options)?;
        self.read_me(options, &mut sides).map(|()| sides)
    }

    /// Reads the card alone.
    pub fn read_card(&mut self, options: &Options) -> Result<Sides, Error> {
        let mut sides = Sides::default();
        if let Some(before) = self.terminal.as_ref().map(Terminal::apdus) {
            let reading = self.with_card(|terminal| {
                usim::read(terminal, &options.mos, options.on_card_error).map_err(Error::Card)
            })?;
            sides.apdus = self.terminal()?.apdus() - before;
            sides.add_reading(reading, &self.card_files);
        }
        Ok(sides)
    }

    /// Reads the store, to go with what a card gave.
    pub fn read_me(&mut self, options: &Options, sides: &mut Sides) -> Result<(), Error> {
        match &mut self.me {
            Some(MeSource::Store(store)) => {
                let contents = store.read(&options.mos)?;
                (sides.me, sides.revision) = (contents.objects, Some(contents.revision));
                sides.diagnostics.extend(contents.diagnostics);
            }
            Some(MeSource::Documents(documents)) => {
                sides.me.extend(
                    documents
                        .objects()
                        .filter(|object| options.mos.contains(&object.mo()))
                        .cloned(),
                );
                sides.diagnostics.extend_from_slice(documents.diagnostics());
            }
            None => {}
        }
        sides.diagnostics.retain(|found| found.mo.is_none_or(|mo| options.mos.contains(&mo)));
        Ok(())
    }

    /// Runs `work` on the card, and then lets the card go whatever has happened: a wrong key has
    /// changed a counter that must be saved.
    pub fn with_card<R, E: From<Error>>(
        &mut self,
        work: impl FnOnce(&mut CardTerminal) -> Result<R, E>,
    ) -> Result<R, E> {
        let terminal = self.terminal()?;
        let result = work(terminal);
        let finished = terminal.transport_mut().finish();
        let result = result?;
        finished.map_err(Error::from)?;
        Ok(result)
    }
}

impl Sides {
    /// What a card gives that could not be reached at all: its error, unless the options say to go
    /// on with the ME's values.
    pub fn without_card(error: card::Error, options: &Options) -> Result<Sides, Error> {
        Ok(Sides {
            diagnostics: Reading::failed(error, options.on_card_error)?.diagnostics,
            ..Sides::default()
        })
    }

    /// Applies the precedence rules.
    pub fn resolve(self, options: &Options) -> Configuration {
        let mut card = Reading::default();
        (card.objects, card.vetoes_prose) = (self.usim, self.vetoes_prose);
        card.diagnostics = self.diagnostics;
        let resolution = simfirst_engine::resolve(card, self.me, options);
        Configuration { resolution, apdus: self.apdus }
    }

    /// Applies rule 9 alone, which takes objects out before any are merged.
    pub fn apply_veto(&mut self, options: &Options) {
        if options.is_prose_vetoed(self.vetoes_prose) {
            self.diagnostics.extend(merge::prose::veto(&mut self.usim, &mut self.me));
        }
    }

    pub(crate) fn add_reading(&mut self, reading: Reading, from_files: &[Diagnostic]) {
        let what =
            |found: &Diagnostic| (found.code, found.mo, found.object.clone(), found.path.clone());
        let known: HashSet<_> = from_files.iter().map(what).collect();
        (self.usim, self.vetoes_prose) = (reading.objects, reading.vetoes_prose);
        self.diagnostics.extend_from_slice(from_files);
        self.diagnostics
            .extend(reading.diagnostics.into_iter().filter(|found| !known.contains(&what(found))));
    }
}

/// The first few names, for the store's history.
fn summary(documents: &Documents) -> String {
    let shown: Vec<_> = documents.names().take(3).collect();
    match documents.names().count() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
