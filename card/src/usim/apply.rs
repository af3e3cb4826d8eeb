//! Carrying out a plan: keys first, then each step with its read-back, and undoing on failure.

use alloc::boxed::Box;

use super::backup::Part;
use super::preview::Preview;
use super::step::Action;
use super::{Plan, restore};
use crate::wire::transport::TransportErrorKind;
use crate::{Error, KeyRef, Terminal, Transport};

impl Plan {
    /// Makes the changes, reading each back. After a failure it tries to undo them all.
    ///
    /// Nothing is written unless the terminal has the [keys](Self::keys), or can ask for them.
    pub fn apply<T: Transport>(&self, terminal: &mut Terminal<T>) -> Result<(), ApplyError> {
        terminal.forget_selection();
        let updates = terminal.updates;
        let Err(cause) = self.prepare(terminal).and_then(|()| self.make_steps(terminal)) else {
            return Ok(());
        };
        let mut undo_error = None;
        if terminal.updates != updates {
            undo_error = terminal.without_cancelling(|terminal| self.undo(terminal, &cause)).err();
        }
        Err(ApplyError { cause, undo_error: undo_error.map(Box::new) })
    }

    /// Has the terminal [ask](Terminal::on_key_needed) for the keys that it lacks, and then
    /// [checks](Self::check_keys) them. [`apply`](Self::apply) does this too.
    pub fn ask_for_keys<T: Transport>(&self, terminal: &mut Terminal<T>) -> Result<(), Error> {
        for demand in &self.demands {
            for key in demand.keys(terminal)?.iter().filter(|&&key| self.is_for_writing(key)) {
                terminal.restarting(|terminal| terminal.ask_for(*key))?;
            }
        }
        self.check_keys(terminal)
    }

    /// Fails, naming the rule, if the terminal lacks a key that a step needs. It sends nothing.
    ///
    /// A terminal that has no administrative key at all may still try a plan that needs just one,
    /// from its first step on. The card may have that key verified already, and if it has not,
    /// its refusal comes before any change.
    pub fn check_keys<T: Transport>(&self, terminal: &Terminal<T>) -> Result<(), Error> {
        let mut left_to_the_card = None;
        for (index, demand) in self.demands.iter().enumerate() {
            for &key in demand.keys(terminal)? {
                if terminal.has_key(key) || !self.is_for_writing(key) {
                    continue;
                }
                if index == 0 && !terminal.has_administrative_key() {
                    left_to_the_card.get_or_insert((key, demand));
                }
                match left_to_the_card {
                    Some((first, _)) if first == key => {}
                    Some((first, its_demand)) => return Err(its_demand.lacking(first)),
                    None => return Err(demand.lacking(key)),
                }
            }
        }
        Ok(())
    }

    fn prepare<T: Transport>(&self, terminal: &mut Terminal<T>) -> Result<(), Error> {
        self.ask_for_keys(terminal)?;
        if terminal.pauses != self.pauses {
            // Other programs could use the card while the user was typing.
            for part in &self.backup.parts {
                if part.reread(terminal)? != *part {
                    return Err(Error::ChangedMeanwhile);
                }
            }
        }
        // A wrong key for a later step must show before the first has changed anything.
        let Some((first, later)) = self.demands.split_first() else { return Ok(()) };
        let first = first.keys(terminal)?;
        for demand in later {
            for &key in demand.keys(terminal)? {
                if self.is_for_writing(key) && terminal.has_key(key) && !first.contains(&key) {
                    terminal.restarting(|terminal| terminal.present_once(key))?;
                }
            }
        }
        Ok(())
    }

    fn make_steps<T: Transport>(&self, terminal: &mut Terminal<T>) -> Result<(), Error> {
        self.steps.iter().try_for_each(|step| match &step.action {
            Action::Put(part) => put(terminal, part),
            Action::Administer(operation, demand) => terminal.administer(operation, demand),
        })
    }

    /// Succeeds only when every place that the plan changes has been read as the backup has it.
    fn undo<T: Transport>(&self, terminal: &mut Terminal<T>, cause: &Error) -> Result<(), Error> {
        if cause.is_transport(TransportErrorKind::Mute) {
            match terminal.transport_mut().reset() {
                // A modem restarts its SIM by itself, if anyone does.
                Err(error) if error.kind == TransportErrorKind::Unsupported => {}
                reset => reset?,
            }
        }
        let mut back = Plan::for_card_of(terminal, &self.backup)?;
        restore::plan(&mut Preview::new(terminal), &self.backup, &mut back)?;
        back.make_steps(terminal)?;
        // A restore leaves alone the bits that are not ours, but a failed update may not have.
        for part in self.replaced() {
            let Part::File(path, content) = part else { continue };
            let Some(file) = restore::compare(terminal, &self.backup, *path, content)? else {
                continue;
            };
            if file.now != file.then {
                put(terminal, &Part::File(file.place, file.then))?;
            }
        }
        Ok(())
    }

    /// Making the plan has read files behind the application's PIN, so the card has that already.
    fn is_for_writing(&self, key: KeyRef) -> bool {
        key != self.pin
    }
}

/// Writes to a place, and reads it back.
fn put<T: Transport>(terminal: &mut Terminal<T>, part: &Part) -> Result<(), Error> {
    match part {
        Part::File(path, content) => terminal.update_file(path, content)?,
        Part::Object(path, tag, value) => terminal.write_object(path, *tag, value.as_deref())?,
    }
    if part.reread(terminal)? == *part {
        return Ok(());
    }
    Err(Error::file(part.path(), "does not read back as it was written"))
}

/// A plan that failed on the way.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
#[non_exhaustive]
pub struct ApplyError {
    /// What went wrong.
    pub cause: Error,
    /// Why the card could not be put back. With `None` it is known to be as it was: no update
    /// reached it, or all that the plan changes has been read back as before. Only
    /// [room that was added](Plan::reshapes_files) stays. Otherwise it may be half changed, and
    /// needs the plan's [backup](Plan::backup).
    pub undo_error: Option<Box<Error>>,
}
