//! Working out the changes that a card needs, by reading alone.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Mo, Object};

use super::backup::{Backup, Part};
use super::files::{EF_ICCID, EF_MCS_CONFIG, EF_UST};
use super::grow::{Grower, Growth};
use super::preview::Preview;
use super::source::Files;
use super::step::{Action, Step};
use super::{Iccid, ServiceTable, mcs, mcs_write, prose, restore};
use crate::apdu::Ins;
use crate::file::{Fcp, Path, Structure};
use crate::terminal::{Demand, Purpose};
use crate::tlv::{self, Tag};
use crate::{Error, KeyRef, Terminal, Transport};

/// The changes that a card needs, worked out by reading it. Making a plan writes nothing, and
/// fails if the card's files cannot take the change.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) backup: Backup,
    pub(super) steps: Vec<Step>,
    /// Steps that reshape a file, and that wait for their place among the others.
    pub(super) postponed: Vec<(Path, Vec<Step>)>,
    /// The files that are to be deleted, and of which the backup has all that there is.
    pub(super) kept_whole: Vec<Path>,
    pub(super) notes: Vec<Diagnostic>,
    /// What the card demands for each file that changes, in the order of the steps.
    pub(super) demands: Vec<Demand>,
    keys: Vec<KeyRef>,
    /// The reference of the PIN that guards the USIM.
    pub(super) pin: KeyRef,
    /// How often the terminal had let the card go when the plan was begun.
    pub(super) pauses: u32,
}

impl Plan {
    /// Plans to put each object under its MO's tag, in place of what is there, and to switch on
    /// the services that announce it.
    pub fn write<T: Transport>(
        terminal: &mut Terminal<T>,
        objects: Vec<(Mo, Vec<u8>)>,
    ) -> Result<Plan, Error> {
        Plan::write_growing(terminal, objects, None, Growth::Never)
    }

    /// The same, and to put a ProSe object in the files of DF_ProSe in place of what is there. The
    /// card's group counters stay unless the object has some.
    pub fn write_with_prose<T: Transport>(
        terminal: &mut Terminal<T>,
        objects: Vec<(Mo, Vec<u8>)>,
        prose: &Object,
    ) -> Result<Plan, Error> {
        Plan::write_growing(terminal, objects, Some(prose), Growth::Never)
    }

    /// Either of those, after the steps that make room for it, as far as `growth` allows.
    pub fn write_growing<T: Transport>(
        terminal: &mut Terminal<T>,
        objects: Vec<(Mo, Vec<u8>)>,
        prose: Option<&Object>,
        growth: Growth,
    ) -> Result<Plan, Error> {
        let mut plan = Plan::new(terminal)?;
        let mut card = Preview::new(terminal);
        if growth != Growth::Never {
            let mut grower = Grower { card: &mut card, plan: &mut plan, growth };
            grower.make_room_for_objects(&objects)?;
            prose.into_iter().try_for_each(|object| grower.make_room_for_prose(object))?;
        }
        let objects = objects.into_iter().map(|(mo, bytes)| (mo, Some(bytes)));
        plan.change(card, objects.collect(), prose.map(Some))
    }

    /// Plans to delete the objects of these MOs, and to switch off their services.
    pub fn delete<T: Transport>(terminal: &mut Terminal<T>, mos: &[Mo]) -> Result<Plan, Error> {
        let objects = Mo::ALL
            .iter()
            .filter(|&&mo| mos.contains(&mo) && mcs::tag(mo).is_some())
            .map(|&mo| (mo, None));
        Plan::new(terminal)?.change(
            Preview::new(terminal),
            objects.collect(),
            mos.contains(&Mo::ProsePublicSafety).then_some(None),
        )
    }

    /// DF_ProSe stays marked while DF_MCS changes, so that the two change as one.
    fn change<T: Transport>(
        mut self,
        mut card: Preview<'_, T>,
        objects: Vec<(Mo, Option<Vec<u8>>)>,
        prose: Option<Option<&Object>>,
    ) -> Result<Plan, Error> {
        self.keep_file(&mut card, EF_UST.path)?;
        let has_mcs = !objects.is_empty();
        let prose = match prose {
            Some(object) => prose::Change::begin(&mut card, object, has_mcs, &mut self)?,
            None => None,
        };
        if has_mcs {
            mcs_write::plan(&mut card, objects, &mut self)?;
        }
        if let Some(change) = prose {
            change.end(&mut card, &mut self)?;
        }
        self.checked(card)
    }

    /// Plans to put back the configuration that a backup holds, whatever was written since. It must
    /// be of this card. It never lowers a ProSe group counter.
    pub fn restore<T: Transport>(
        terminal: &mut Terminal<T>,
        backup: &Backup,
    ) -> Result<Plan, Error> {
        let mut plan = Plan::for_card_of(terminal, backup)?;
        let mut card = Preview::new(terminal);
        restore::plan(&mut card, backup, &mut plan)?;
        plan.checked(card)
    }

    /// The changes, in the order that they will be made. There are none if the card is as wanted.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The keys that the card's access rules demand for the steps. Where a rule leaves a choice,
    /// these are the ones that the terminal had.
    pub fn keys(&self) -> &[KeyRef] {
        &self.keys
    }

    /// What the card cannot hold, or must hold otherwise than it was given, and how many values it
    /// loses.
    pub fn notes(&self) -> &[Diagnostic] {
        &self.notes
    }

    /// Whether any configuration would be overwritten or deleted, and not just added.
    pub fn replaces_data(&self) -> bool {
        self.steps.iter().any(|step| step.replaces_data)
    }

    /// Whether any file would be created, resized or deleted. Undoing the plan puts back a file
    /// that was deleted, and leaves the room that was added.
    pub fn reshapes_files(&self) -> bool {
        self.steps.iter().any(|step| step.part().is_none())
    }

    /// All that the card holds now of each family that the plan is about: the mission critical
    /// objects, ProSe, or both. Save it before applying the plan.
    pub fn backup(&self) -> Backup {
        self.backup.clone()
    }

    /// Reads the access rule of each file that changes. Fails if one forbids the change, or if the
    /// way to the card cannot carry it safely, there and back.
    fn checked<T: Transport>(mut self, mut card: Preview<'_, T>) -> Result<Plan, Error> {
        let mut files: Vec<Path> = Vec::new();
        for step in &self.steps {
            match &step.action {
                Action::Administer(_, demand) => self.demands.push(demand.clone()),
                Action::Put(part) if files.contains(part.path()) => {}
                Action::Put(part) => {
                    files.push(*part.path());
                    self.demands.push(demand_for_update(&mut card, part.path())?);
                }
            }
        }
        for (path, fcp) in card.found {
            let is_kept = self.backup.parts.iter().any(|part| *part.path() == path);
            if is_kept && self.backup.fcp(&path).is_none() {
                self.backup.fcps.push((path, fcp));
            }
        }

        let terminal = card.terminal;
        for demand in &self.demands {
            for &key in demand.keys(terminal)? {
                if !self.keys.contains(&key) {
                    self.keys.push(key);
                }
            }
        }
        if self.reshapes_files() {
            terminal.transport_mut().check_administration()?;
        }
        if !self.steps.is_empty() {
            self.pin = terminal.reference(KeyRef::APPLICATION_PIN)?;
            let has_several_blocks = self.longest_object() > terminal.block_size();
            terminal.transport_mut().check_write(has_several_blocks)?;
        }
        Ok(self)
    }

    /// Notes how many values are lost when `new` takes the place of `old`.
    pub(super) fn note_dropped(&mut self, mo: Mo, old: &[Object], new: &[Object]) {
        let message = match Object::values_dropped(old, new) {
            0 => return,
            1 => "this drops 1 value that the card has".into(),
            count => format!("this drops {count} values that the card has"),
        };
        self.notes.push(Diagnostic::new(Code::ValuesDropped, Some(mo), message));
    }

    /// The size of the longest object that the steps write, or that undoing them would.
    fn longest_object(&self) -> usize {
        let sizes =
            self.steps.iter().filter_map(Step::part).chain(self.replaced()).map(
                |part| match part {
                    Part::Object(_, tag, Some(value)) => tlv::encoded_len(*tag, value.len()),
                    _ => 0,
                },
            );
        sizes.max().unwrap_or(0)
    }

    /// What the places that the steps change held before.
    pub(super) fn replaced(&self) -> impl Iterator<Item = &Part> {
        let written = self.steps.iter().filter_map(Step::part);
        let changes = move |part: &&Part| written.clone().any(|new| new.is_same_place(part));
        self.backup.parts.iter().filter(changes)
    }

    fn new<T: Transport>(terminal: &mut Terminal<T>) -> Result<Plan, Error> {
        terminal.forget_selection();
        let pauses = terminal.pauses;
        let iccid = mcs::optional(terminal.read_file(&EF_ICCID.path))?;
        let iccid = iccid.as_deref().and_then(Iccid::from_bytes);
        Ok(Plan {
            backup: Backup::empty(iccid),
            steps: Vec::new(),
            postponed: Vec::new(),
            kept_whole: Vec::new(),
            notes: Vec::new(),
            demands: Vec::new(),
            keys: Vec::new(),
            pin: KeyRef::PIN,
            pauses,
        })
    }

    pub(super) fn for_card_of<T: Transport>(
        terminal: &mut Terminal<T>,
        backup: &Backup,
    ) -> Result<Plan, Error> {
        let plan = Plan::new(terminal)?;
        check_card(backup.iccid, plan.backup.iccid).map(|()| plan)
    }

    /// Puts what a place holds in the backup, unless an earlier state of it is there.
    pub(super) fn keep(&mut self, part: Part) {
        let is_kept = self.backup.parts.iter().any(|kept| kept.is_same_place(&part));
        if !is_kept && !self.kept_whole.contains(part.path()) {
            self.backup.parts.push(part);
        }
    }

    pub(super) fn will_reshape(&self, path: &Path) -> bool {
        self.postponed.iter().any(|(reshaped, _)| reshaped == path)
    }

    /// Adds the steps for a file that were postponed, if there are any.
    pub(super) fn reshape_now(&mut self, path: &Path) {
        let due = self.postponed.extract_if(.., |(reshaped, _)| reshaped == path);
        self.steps.extend(due.flat_map(|(_, steps)| steps));
    }

    /// The same for a file that the card may lack.
    pub(super) fn keep_file(&mut self, card: &mut impl Files, path: Path) -> Result<(), Error> {
        let content = mcs::optional(card.read_file(&path))?;
        content.into_iter().for_each(|content| self.keep(Part::File(path, content)));
        Ok(())
    }

    pub(super) fn change_object(&mut self, tag: Tag, old: Option<Vec<u8>>, new: Option<Vec<u8>>) {
        let mo = mcs::mo(tag).map_or("the object", Mo::name);
        let summary = match (old.as_ref().map(Vec::len), new.as_ref().map(Vec::len)) {
            (None, new) => format!("write {mo}, {} bytes", new.unwrap_or(0)),
            (Some(old), Some(new)) => format!("replace {mo}, {old} bytes, with {new}"),
            (Some(old), None) => format!("delete {mo}, {old} bytes"),
        };
        let (part, replaces_data) =
            (|content| Part::Object(EF_MCS_CONFIG.path, tag, content), old.is_some());
        self.push(part(old), part(new), summary, replaces_data);
    }

    pub(super) fn change_file(&mut self, path: Path, old: Vec<u8>, new: Vec<u8>, summary: String) {
        self.push(Part::File(path, old), Part::File(path, new), summary, false);
    }

    pub(super) fn change_content(
        &mut self,
        path: Path,
        old: Vec<u8>,
        new: Vec<u8>,
        summary: String,
    ) {
        let replaces_data = old.iter().any(|&byte| byte != 0xFF);
        self.push(Part::File(path, old), Part::File(path, new), summary, replaces_data);
    }

    /// What a file will hold after the steps so far. The card is asked only if the plan does not
    /// know.
    pub(super) fn file(&self, card: &mut impl Files, path: Path) -> Result<Vec<u8>, Error> {
        let written = self.steps.iter().rev().filter_map(Step::part);
        let unchanged = self.backup.parts.iter().filter(|_| !self.will_reshape(&path));
        let content = written.chain(unchanged).find_map(|part| match part {
            Part::File(place, content) if *place == path => Some(content.clone()),
            _ => None,
        });
        content.map_or_else(|| card.read_file(&path), Ok)
    }

    /// Sets one bit of a service table and leaves the others alone.
    pub(super) fn switch(
        &mut self,
        card: &mut impl Files,
        path: Path,
        service: u16,
        is_on: bool,
    ) -> Result<(), Error> {
        let old = self.file(card, path)?;
        let mut table = ServiceTable::new(old.clone());
        if !table.set(service, is_on) {
            return Err(Error::file(&path, format!("is too short for service {service}")));
        }
        self.change_file(
            path,
            old,
            table.as_bytes().to_vec(),
            format!("switch {} service {service}", if is_on { "on" } else { "off" }),
        );
        Ok(())
    }

    fn push(&mut self, before: Part, after: Part, summary: String, replaces_data: bool) {
        if before != after {
            self.reshape_now(after.path());
            self.steps.push(Step::put(after, summary, replaces_data));
        }
        self.keep(before);
    }
}

fn check_card(expected: Option<Iccid>, found: Option<Iccid>) -> Result<(), Error> {
    let name = |iccid: Option<Iccid>| {
        iccid.map_or_else(|| "without an ICCID".into(), |iccid| iccid.to_string())
    };
    if expected == found {
        Ok(())
    } else {
        Err(Error::OtherCard { expected: name(expected), found: name(found) })
    }
}

fn demand_for_update<T: Transport>(
    card: &mut Preview<'_, T>,
    path: &Path,
) -> Result<Demand, Error> {
    let changed = card.changed_fcp(path);
    card.terminal.restarting(|terminal| {
        let fcp = changed.clone().map_or_else(|| terminal.open(path), Ok)?;
        let ins = update_command(path, &fcp, terminal.block_size())?;
        terminal.demand(path, &fcp, Purpose::of(path, ins))
    })
}

/// The command that updates a file. A record cannot be split, so it must fit in one.
fn update_command(path: &Path, fcp: &Fcp, block_size: usize) -> Result<Ins, Error> {
    let structure = fcp.structure();
    match structure.records() {
        Some((len, _)) if len > block_size => {
            let problem =
                format!("has records of {len} bytes, past the block size of {block_size}");
            Err(Error::file(path, problem))
        }
        Some(_) => Ok(Ins::UPDATE_RECORD),
        None if structure == Structure::BerTlv => Ok(Ins::SET_DATA),
        None => Ok(Ins::UPDATE_BINARY),
    }
}
