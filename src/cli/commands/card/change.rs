//! What the commands that change a card share. All plan first, save a backup, and then apply.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};
use std::{env, fs, io};

use simfirst::CardSource;
use simfirst::card::usim::{ApplyError, Backup, Plan};
use simfirst::card::{self, Transport};
use simfirst::mo::Severity;

use crate::connect::{CardArg, CardTerminal};
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, quoted};
use crate::signals;

#[derive(clap::Args)]
pub(super) struct Change {
    /// Check everything and print the steps, but write nothing
    #[arg(long)]
    dry_run: bool,

    /// Save the backup here [default: in simfirst/backups of $XDG_STATE_HOME or %LOCALAPPDATA%]
    #[arg(long, value_name = "FILE")]
    backup: Option<PathBuf>,

    #[command(flatten)]
    card: CardArg,
}

const HALF_WRITTEN: &str =
    "the card may be half written; when it can be reached again, run this with its keys:";

impl Change {
    /// For a command that has the card and its options in another form.
    pub(super) fn of(card: CardArg, dry_run: bool) -> Change {
        Change { dry_run, backup: None, card }
    }

    pub(super) fn card(&self) -> &CardArg {
        &self.card
    }

    pub(super) fn run(
        &self,
        plan: impl FnOnce(&mut CardTerminal) -> Result<Plan, Failure>,
    ) -> Outcome {
        let source = self.open()?;
        let is_image = matches!(source, CardSource::Image(_));
        self.card.with(source, |terminal| {
            let plan = plan(terminal)?;
            self.carry_out(terminal, &plan, is_image)?;
            DONE
        })
    }

    pub(super) fn open(&self) -> Result<CardSource, Failure> {
        match self.card.open(None)? {
            CardSource::Documents(_) => {
                let problem = format!("{} is a document, not a card", self.card.card.display());
                Err(Failure::input(problem).help("`simfirst card new` makes a card image"))
            }
            source => Ok(source),
        }
    }

    /// Applies a plan, or only shows it.
    pub(super) fn carry_out(
        &self,
        terminal: &mut CardTerminal,
        plan: &Plan,
        is_image: bool,
    ) -> Result<(), Failure> {
        output::diagnostics(plan.notes(), false);
        if plan.steps().is_empty() {
            output::status("The card is already as wanted.");
            return Ok(());
        }
        if !self.dry_run {
            plan.ask_for_keys(terminal).map_err(not_begun)?;
            return self.apply(terminal, plan, is_image);
        }
        output::print(&plan.steps().iter().map(|step| format!("{step}\n")).collect::<String>())?;
        let keys: Vec<_> = plan.keys().iter().map(|key| format!("the {key}")).collect();
        if !keys.is_empty() {
            output::status(format!("This needs {}.", keys.join(" and ")));
        }
        // Whoever gives no key is asking which are needed.
        if self.card.access.keys()?.iter().any(|(which, _)| which.is_administrative()) {
            plan.check_keys(terminal).map_err(not_begun)?;
        }
        output::status("Nothing was written, because of --dry-run.");
        Ok(())
    }

    fn apply(
        &self,
        terminal: &mut CardTerminal,
        plan: &Plan,
        is_image: bool,
    ) -> Result<(), Failure> {
        // Mere additions to an image are not worth a file that stays.
        let keeps_backup = !is_image || plan.replaces_data() || self.backup.is_some();
        let saved = self.save(&plan.backup())?;
        if !is_image {
            // After a power cut there is no later chance to say so.
            output::status(format!("Saved the card's configuration in {}.", quoted(&saved)));
        }
        let line = self.card.access.wiring.line_options();
        let restore = format!(
            "simfirst card restore --card {}{line} {}",
            quoted(&self.card.card),
            quoted(&saved)
        );

        terminal.cancel_when(signals::is_caught);
        let last_words = format!("  help: {HALF_WRITTEN}\n  help: {restore}");
        let (applied, finished) = signals::postponed(Some(last_words), || {
            (plan.apply(terminal), terminal.transport_mut().finish())
        });
        let is_as_it_was = matches!(&applied, Err(ApplyError { undo_error: None, .. }));
        if is_as_it_was || (applied.is_ok() && !keeps_backup) {
            // A backup that is not needed does no harm if it cannot be removed.
            let is_removed = fs::remove_file(&saved).is_ok();
            if is_removed && !is_image {
                output::status("That backup is not needed, and was removed.");
            }
        }
        match applied {
            Ok(()) => finished?,
            Err(ApplyError { cause, undo_error: None, .. }) => {
                return Err(Failure::from(cause).help(if plan.reshapes_files() {
                    "the card's configuration is as it was; any room that was added stays"
                } else {
                    "the card is as it was"
                }));
            }
            Err(ApplyError { cause, undo_error: Some(undo_error), .. }) => {
                let failure = Failure::from(cause).help(format!("it was not undone: {undo_error}"));
                return Err(failure.help(HALF_WRITTEN).help(restore));
            }
        }
        plan.steps().iter().for_each(output::status);
        if keeps_backup {
            output::status(format!("To undo: {restore}"));
        }
        if self.card.card.as_encoded_bytes().starts_with(b"at:") {
            let warning = "the SIM takes writes without the ADM key until the modem restarts it";
            output::say(Severity::Note, warning);
        }
        Ok(())
    }

    /// Saves a backup safely on disk, for its owner only, and never over another file.
    fn save(&self, backup: &Backup) -> Result<PathBuf, Failure> {
        let bytes = backup.to_bytes();
        let write = |folder: &Path, prefix: &str, name: Option<&Path>| -> io::Result<PathBuf> {
            let mut file =
                tempfile::Builder::new().prefix(prefix).suffix(".backup").tempfile_in(folder)?;
            file.write_all(&bytes)?;
            file.as_file().sync_all()?;
            let path = match name {
                Some(name) => file.persist_noclobber(name).map(|_| name.into())?,
                None => file.keep()?.1,
            };
            // Its name must outlive a crash too, where a folder can be synced at all.
            let _ = fs::File::open(folder).and_then(|folder| folder.sync_all());
            Ok(path)
        };
        let seconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        let prefix = format!(
            "{}-{seconds}-",
            backup.iccid().map_or("card".into(), |iccid| iccid.to_string())
        );
        let saved = match &self.backup {
            Some(name) => std::path::absolute(name)
                .and_then(|name| write(name.parent().unwrap_or(&name), ".", Some(&name))),
            None => state_folder()
                .and_then(|folder| write(&folder, &prefix, None))
                .or_else(|_| write(&env::temp_dir(), &prefix, None)),
        };
        saved.map_err(|error| {
            Failure::input(format!("cannot save the backup: {error}"))
                .help("nothing was written; name a new file with --backup")
        })
    }
}

fn not_begun(error: card::Error) -> Failure {
    Failure::from(error).help("nothing was written")
}

fn state_folder() -> io::Result<PathBuf> {
    let state =
        env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state
        .or_else(|| env::var_os("LOCALAPPDATA").filter(|_| cfg!(windows)).map(PathBuf::from))
        .or_else(|| Some(env::home_dir()?.join(".local").join("state")))
        .ok_or(io::ErrorKind::NotFound)?
        .join("simfirst")
        .join("backups");
    fs::create_dir_all(&folder).map(|()| folder)
}
