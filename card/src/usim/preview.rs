//! The card as it will be once files have been created, resized and replaced.
//!
//! Those steps are planned first. The steps that write content are then planned against this
//! preview, so that all of a write is known to be possible before any of it is done.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::iter::successors;

use simfirst_mo::{Code, Diagnostic, Mo};

use super::backup::Part;
use super::files::EF_MCS_CONFIG;
use super::source::{Content, Files, Source, read_by_fcp};
use super::step::Step;
use super::{Plan, mcs};
use crate::file::{Fcp, Fid, Path, Structure};
use crate::terminal::{Operation, Template};
use crate::tlv::Tag;
use crate::{Error, Terminal, Transport};

pub(super) struct Preview<'a, T> {
    pub(super) terminal: &'a mut Terminal<T>,
    changed: Vec<ChangedFile>,
    /// The FCPs that the card gave, for the backup.
    pub(super) found: Vec<(Path, Fcp)>,
    /// The memory that the steps so far take.
    memory: usize,
}

struct ChangedFile {
    path: Path,
    fcp: Fcp,
    /// `None` for a BER-TLV file that keeps its objects.
    content: Option<Vec<u8>>,
}

impl<T: Transport> Source for Preview<'_, T> {
    fn has(&mut self, path: &Path) -> Result<bool, Error> {
        Ok(self.select(path)?.is_some())
    }

    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, Error> {
        match self.changed(path).and_then(|file| file.content.clone()) {
            Some(content) => Ok(content),
            None => self.terminal.read_file(path),
        }
    }

    fn read_as(&mut self, path: &Path, has_records: bool) -> Result<Option<Content>, Error> {
        read_by_fcp(self, path, has_records)
    }
}

impl<T: Transport> Files for Preview<'_, T> {
    fn select(&mut self, path: &Path) -> Result<Option<Fcp>, Error> {
        if let Some(fcp) = self.changed_fcp(path) {
            return Ok(Some(fcp));
        }
        let found = self.terminal.select(path)?;
        self.found.extend(found.clone().map(|fcp| (*path, fcp)));
        Ok(found)
    }

    fn read_object(&mut self, path: &Path, tag: Tag) -> Result<Option<Vec<u8>>, Error> {
        match self.changed(path) {
            Some(ChangedFile { content: Some(_), .. }) => Ok(None),
            _ => self.terminal.read_object(path, tag),
        }
    }
}

impl<'a, T: Transport> Preview<'a, T> {
    pub(super) fn new(terminal: &'a mut Terminal<T>) -> Preview<'a, T> {
        Preview { terminal, changed: Vec::new(), found: Vec::new(), memory: 0 }
    }

    /// The FCP that a file will have, if that is not the one that it has.
    pub(super) fn changed_fcp(&self, path: &Path) -> Option<Fcp> {
        self.changed(path).map(|file| file.fcp.clone())
    }

    /// Adds the step that creates a file, which is then blank.
    pub(super) fn create(
        &mut self,
        path: Path,
        template: Template,
        plan: &mut Plan,
    ) -> Result<(), Error> {
        if !matches!(template.structure, Structure::Directory | Structure::BerTlv) {
            plan.keep(Part::File(path, Vec::new()));
        }
        self.take_memory(&path, template.size, plan)?;
        plan.steps.push(self.creation(path, &template, "create")?);
        self.foresee(path, &template)
    }

    /// The step that makes a file larger. `content` is what it is then taken to hold.
    pub(super) fn resize(
        &mut self,
        path: Path,
        old: &Fcp,
        size: usize,
        content: Option<Vec<u8>>,
        plan: &mut Plan,
    ) -> Result<Step, Error> {
        let old_size = old.capacity().unwrap_or(0);
        self.take_memory(&path, size - old_size, plan)?;
        let summary = format!("resize from {old_size} to {size} bytes");
        let step = self.step(Operation::Resize(path, size), old, summary)?;

        let mut template = Template::like(&path, old)?;
        template.size = size;
        if let Structure::LinearFixed { len, count } = &mut template.structure {
            *count = (size / usize::from(*len)) as u8;
        }
        let used = if content.is_none() { old.size().unwrap_or(0) } else { 0 };
        self.changed.push(ChangedFile { path, fcp: template.fcp(&path, used)?, content });
        Ok(step)
    }

    /// Plans to delete a file and to create another in its place, once the planner of the content
    /// [says when](Plan::reshape_now). A trial first shows that the card can do both.
    pub(super) fn replace(
        &mut self,
        path: Path,
        old: &Fcp,
        template: Template,
        plan: &mut Plan,
    ) -> Result<(), Error> {
        self.keep_whole(path, old, plan)?;
        self.take_memory(&path, template.size, plan)?;

        let trial = self.free_path_beside(&path)?;
        let without_sfi = Template { sfi: None, ..template.clone() };
        plan.steps.push(self.creation(trial, &without_sfi, "create as a trial")?);
        plan.steps.push(self.deletion(trial, &without_sfi.fcp(&trial, 0)?, "delete the trial")?);
        plan.backup.trials.push(trial);

        let was = describe(old.structure(), old.capacity().unwrap_or(0));
        let deletion = self.deletion(path, old, &format!("delete, {was}"))?;
        let creation = self.creation(path, &template, "create")?;
        plan.postponed.push((path, vec![deletion, creation]));
        self.foresee(path, &template)
    }

    pub(super) fn deletion(&mut self, path: Path, fcp: &Fcp, summary: &str) -> Result<Step, Error> {
        self.step(Operation::Delete(path), fcp, summary.into())
    }

    fn creation(&mut self, path: Path, template: &Template, verb: &str) -> Result<Step, Error> {
        let summary = format!("{verb}, {}", describe(template.structure, template.size));
        self.step(Operation::Create(path, template.clone()), &template.fcp(&path, 0)?, summary)
    }

    fn step(&mut self, operation: Operation, fcp: &Fcp, summary: String) -> Result<Step, Error> {
        let parent = operation.path().parent().unwrap_or(Path::MF);
        let directory = self.select(&parent)?.ok_or_else(|| Error::Missing(parent.name()))?;
        let demand = self.terminal.demand_for(&operation, fcp, &directory)?;
        Ok(Step::administer(operation, demand, summary))
    }

    fn foresee(&mut self, path: Path, template: &Template) -> Result<(), Error> {
        let blank = if template.structure == Structure::BerTlv { 0 } else { template.size };
        let (fcp, content) = (template.fcp(&path, 0)?, Some(vec![0xFF; blank]));
        self.changed.push(ChangedFile { path, fcp, content });
        Ok(())
    }

    fn changed(&self, path: &Path) -> Option<&ChangedFile> {
        self.changed.iter().rfind(|file| file.path == *path)
    }

    /// Puts all that a file holds in the backup. Only what can be put back may be deleted.
    fn keep_whole(&mut self, path: Path, fcp: &Fcp, plan: &mut Plan) -> Result<(), Error> {
        Template::like(&path, fcp)?;
        match fcp.structure() {
            Structure::Transparent | Structure::LinearFixed { .. } => {
                plan.keep(Part::File(path, self.terminal.read_file(&path)?));
            }
            Structure::BerTlv if path == EF_MCS_CONFIG.path => {
                let ours = Mo::ALL.iter().copied().filter_map(mcs::tag);
                for tag in ours.chain(self.terminal.tags(&path)?) {
                    plan.keep(Part::Object(path, tag, self.terminal.read_object(&path, tag)?));
                }
            }
            other => {
                let problem = format!("is {other} on this card, and could not be put back");
                return Err(Error::file(&path, problem));
            }
        }
        plan.kept_whole.push(path);
        Ok(())
    }

    /// The memory may be the whole card's, so all that the plan takes counts in each directory.
    fn take_memory(&mut self, path: &Path, bytes: usize, plan: &mut Plan) -> Result<(), Error> {
        self.memory += bytes;
        for directory in successors(path.parent(), |path| path.parent()) {
            match self.select(&directory)?.and_then(|fcp| fcp.free_memory()) {
                Some(free) if free < self.memory => {
                    let problem =
                        format!("has {free} bytes of free memory, and {} are needed", self.memory);
                    return Err(Error::file(&directory, problem));
                }
                Some(_) => return Ok(()),
                None => {}
            }
        }
        let message = "the card does not say how much free memory it has";
        let note = Diagnostic::new(Code::MemoryUnknown, None, message);
        plan.notes.extend((!plan.notes.contains(&note)).then_some(note));
        Ok(())
    }

    /// No standard gives a meaning to these identifiers in our two directories.
    fn free_path_beside(&mut self, path: &Path) -> Result<Path, Error> {
        let directory = path.parent().unwrap_or(Path::MF);
        for trial in (0x4FE0..=0x4FEF).filter_map(|fid| directory.child(Fid(fid))) {
            if self.terminal.select(&trial)?.is_none() {
                return Ok(trial);
            }
        }
        Err(Error::file(&directory, "has no free identifier for a trial"))
    }
}

impl Template {
    /// What makes a file like the one with this FCP. A maker's own objects in it are left out.
    pub(super) fn like(path: &Path, fcp: &Fcp) -> Result<Template, Error> {
        let security = fcp.security_object();
        Ok(Template {
            structure: fcp.structure(),
            size: fcp.capacity().or(fcp.size()).unwrap_or(0),
            sfi: fcp.sfi(),
            security: security.ok_or_else(|| Error::file(path, "has no access rule in its FCP"))?,
        })
    }

    /// The FCP that the file will have, as far as planning needs it.
    fn fcp(&self, path: &Path, used: usize) -> Result<Fcp, Error> {
        let mut fcp = Fcp::parse(&self.to_bytes(path));
        if self.structure == Structure::BerTlv {
            let room = (self.size - used) as u32;
            fcp = fcp.and_then(|fcp| fcp.with(&[0xA5, 0x83], &room.to_be_bytes()));
        }
        fcp.map_err(|error| Error::file(path, format!("cannot be described: {error}")))
    }
}

fn describe(structure: Structure, size: usize) -> String {
    match (structure, structure.records()) {
        (Structure::Directory, _) => format!("{structure}"),
        (_, Some((len, count))) => format!("{structure}, {count} records of {len} bytes"),
        _ => format!("{structure}, {size} bytes"),
    }
}
