//! Changing part of a card's configuration, and keeping the rest.

mod rewrite;

use std::collections::BTreeSet;

use crate::card::usim::files::EF_MST;
use crate::card::usim::{self, Growth, McsServiceTable, OnError, Plan};
use crate::card::{Terminal, Transport};
use crate::card_content::{CardContent, Stored};
use crate::mo::{Code, Diagnostic, Identity, Object};
use crate::{Documents, Error, Mo, Value};
pub(crate) use rewrite::Rewriter;

const PROSE: Mo = Mo::ProsePublicSafety;

/// A change to some of the values on a card. All else stays, and so does the form of a document.
///
/// ```
/// use simfirst::{Device, Edit, Mo};
///
/// let mut device = Device::simulated()?;
/// let edit = Edit::set(Mo::McpttUeConfig, None, "Common/PrivateCall/MaxCallN10", 2);
/// let terminal = device.terminal()?;
/// let (plan, _warnings) = edit.plan(terminal)?;
/// plan.apply(terminal)?;
/// assert_eq!(device.resolve()?.get::<u8>(Mo::McpttUeConfig, "Common/PrivateCall/MaxCallN10")?, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Edit {
    what: What,
    is_lenient: bool,
    growth: Growth,
}

#[derive(Clone, Debug)]
enum What {
    /// `None` for a value removes the node.
    Node {
        mo: Mo,
        id: Option<String>,
        path: String,
        value: Option<Value>,
    },
    Merge(Box<Documents>),
}

impl Edit {
    /// Sets one leaf of the only object of `mo`, or of the one that `id` names. If the card has no
    /// such object and `id` is not given, or is a whole ID, one is made.
    pub fn set(mo: Mo, id: Option<&str>, path: &str, value: impl Into<Value>) -> Edit {
        let (id, path) = (id.map(String::from), path.into());
        Edit::new(What::Node { mo, id, path, value: Some(value.into()) })
    }

    /// Removes a node with all below it. With an empty path it removes the object.
    pub fn unset(mo: Mo, id: Option<&str>, path: &str) -> Edit {
        Edit::new(What::Node { mo, id: id.map(String::from), path: path.into(), value: None })
    }

    /// [Lays](Object::overlay) each object of the files over those of the card that it is for, or
    /// adds it if there are none.
    pub fn merge(documents: Documents) -> Edit {
        Edit::new(What::Merge(Box::new(documents)))
    }

    fn new(what: What) -> Edit {
        Edit { what, is_lenient: false, growth: Growth::Never }
    }

    /// Goes on, with warnings, where the edit would lose something that the card has.
    #[must_use]
    pub fn lenient(self, is_lenient: bool) -> Edit {
        Edit { is_lenient, ..self }
    }

    /// Lets the plan make room on the card.
    #[must_use]
    pub fn growth(self, growth: Growth) -> Edit {
        Edit { growth, ..self }
    }

    /// Reads the card, and plans to write the objects that change. The diagnostics are those that
    /// the new values bring.
    pub fn plan<T: Transport>(
        &self,
        terminal: &mut Terminal<T>,
    ) -> Result<(Plan, Vec<Diagnostic>), Error> {
        let mut rewriter = Rewriter::new(self.is_lenient);
        let (mut content, mut had_prose) = (CardContent::default(), false);
        for (mo, as_given) in self.mos()? {
            let mut is_emptied = false;
            let mut change = |objects: &mut Vec<Object>| {
                self.change(mo, objects).map(|()| is_emptied = objects.is_empty())
            };
            if mo == PROSE {
                let old = self.read_prose(terminal, &mut rewriter)?;
                let mut new = old.clone();
                change(&mut new)?;
                had_prose = !old.is_empty();
                content.prose = new.pop().filter(|new| old.first() != Some(new));
                rewriter.note_areas(&old, content.prose.as_slice());
            } else {
                let stored = match (self.read_stored(terminal, mo)?, as_given) {
                    (None, Some(as_given)) => Some(as_given),
                    (old, _) => rewriter.rewrite(mo, old.map(Stored::Xml), change)?,
                };
                content.tagged.extend(stored.map(|stored| (mo, stored)));
            }
            if is_emptied {
                return Ok((Plan::delete(terminal, &[mo])?, Vec::new()));
            }
        }
        let plan = content.plan(terminal, self.growth)?;
        self.check_plan(&plan, had_prose)?;
        Ok((plan, rewriter.notes))
    }

    /// The MOs that the edit names, each with what to store if the card has nothing for it.
    fn mos(&self) -> Result<Vec<(Mo, Option<Stored>)>, Error> {
        let documents = match &self.what {
            What::Node { mo, .. } => return Ok(vec![(*mo, None)]),
            What::Merge(documents) => documents,
        };
        documents.check_for_writing()?;
        let mut keyless = documents.diagnostics().to_vec();
        keyless.retain(|found| found.code == Code::MissingKey);
        if !keyless.is_empty() && !self.is_lenient {
            return Err(Error::Invalid(keyless));
        }
        let content = documents.card_content()?;
        let tagged = content.tagged.into_iter().map(|(mo, stored)| (mo, Some(stored)));
        Ok(tagged.chain(content.prose.map(|_| (PROSE, None))).collect())
    }

    pub(crate) fn change(&self, mo: Mo, objects: &mut Vec<Object>) -> Result<(), Error> {
        match &self.what {
            What::Node { id, path, value: Some(value), .. } => {
                let index = Object::pick_or_add(objects, mo, id.as_deref());
                let object = &mut objects[index.map_err(|missed| not_picked(mo, &missed))?];
                object.set(path, value.clone()).map_err(bad_edit)
            }
            What::Node { id, path, value: None, .. } => {
                let identities: Vec<_> = objects.iter().map(Object::identity).collect();
                let index = Identity::pick(identities.iter(), id.as_deref());
                let index = index.map_err(|missed| not_picked(mo, &missed))?;
                if path.is_empty() {
                    objects.remove(index);
                } else if !objects[index].remove(path).map_err(bad_edit)? {
                    return Err(bad_edit(format!("that {mo} has no {path}")));
                }
                Ok(())
            }
            What::Merge(documents) => {
                let given = documents.objects().filter(|object| object.mo() == mo);
                given.enumerate().for_each(|(position, upper)| lay_over(objects, upper, position));
                Ok(())
            }
        }
    }

    /// The bytes under an MO's tag. Writing switches on what the card's tables have switched off,
    /// so an edit refuses to touch that.
    fn read_stored<T: Transport>(
        &self,
        terminal: &mut Terminal<T>,
        mo: Mo,
    ) -> Result<Option<Vec<u8>>, Error> {
        let bytes = match usim::read_bytes(terminal, mo) {
            // The plan says so, or makes the file.
            Err(error) if error.is_about_files() => return Ok(None),
            bytes => bytes?.filter(|bytes| bytes.iter().any(|&byte| byte != 0xFF)),
        };
        let mut reasons = usim::read(terminal, &[mo], OnError::Fail)?.diagnostics;
        reasons.retain(|found| found.code == Code::ServiceOff);
        let Some(reason) = reasons.first() else { return Ok(bytes) };
        let table = terminal.read_file(&EF_MST.path).unwrap_or_default();
        let announces_any = McsServiceTable::parse(&table)
            .is_ok_and(|table| table.services.as_bytes().iter().any(|&bits| bits != 0));
        if bytes.is_some() || (reason.mo.is_none() && announces_any) {
            return Err(switched_off(&reason.message));
        }
        Ok(None)
    }

    fn read_prose<T: Transport>(
        &self,
        terminal: &mut Terminal<T>,
        rewriter: &mut Rewriter,
    ) -> Result<Vec<Object>, Error> {
        let mut reading = usim::read(terminal, &[PROSE], OnError::Fail)?;
        if reading.vetoes_prose && !reading.objects.is_empty() {
            return Err(switched_off("EF_AD does not allow pre-configured ProSe"));
        }
        reading.diagnostics.retain(|found| rewrite::LOSSES.contains(&found.code));
        rewriter
            .tolerate("the edit would lose these parts of the card's ProSe", reading.diagnostics)?;
        Ok(reading.objects)
    }

    fn check_plan(&self, plan: &Plan, had_prose: bool) -> Result<(), Error> {
        let of_prose = plan.notes().iter().filter(|note| note.mo == Some(PROSE));
        let codes: BTreeSet<Code> = of_prose.clone().map(|note| note.code).collect();
        if !had_prose && codes.contains(&Code::ValuesDropped) {
            return Err(switched_off("EF_UST does not announce DF_ProSe"));
        }
        match &self.what {
            What::Merge(documents) => documents.check_notes(plan.notes()),
            What::Node { .. } if codes.contains(&Code::NotWritten) && !self.is_lenient => {
                let problem = "the card's files cannot hold the edit".into();
                Err(Error::UnsafeEdit { problem, causes: of_prose.cloned().collect() })
            }
            What::Node { .. } => Ok(()),
        }
    }
}

/// A profile or group goes over each one that it may be for. Other objects go by their position.
fn lay_over(objects: &mut Vec<Object>, upper: &Object, position: usize) {
    let (given, mut is_used) = (upper.identity(), false);
    for (index, object) in objects.iter_mut().enumerate() {
        let own = object.identity();
        let given =
            if given.has_subject_of(&own) { given.with_subject_of(&own) } else { given.clone() };
        let is_for_it = match upper.mo().has_identity() {
            true => own.union(&given) == Some(own),
            false => index == position,
        };
        if is_for_it {
            object.overlay(upper);
            is_used = true;
        }
    }
    if !is_used {
        objects.push(upper.clone());
    }
}

fn switched_off(reason: &str) -> Error {
    let problem = format!("the edit would switch on what the card has switched off: {reason}");
    Error::UnsafeEdit { problem, causes: Vec::new() }
}

fn not_picked(mo: Mo, missed: &crate::mo::NotPicked) -> Error {
    let how_many = if missed.is_ambiguous { "more than one" } else { "no" };
    bad_edit(format!("{how_many} {mo} fits{missed}"))
}

fn bad_edit(problem: impl ToString) -> Error {
    Error::BadEdit(problem.to_string())
}
