//! A batch over real cards, which somebody puts in a reader one after another.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::thread;
use std::time::Duration;

use simfirst::batch::{Batch, Log, Row, Verdict};
use simfirst::card::transport::TransportErrorKind;
use simfirst::card::usim::files::{EF_ICCID, EF_IMSI};
use simfirst::card::usim::{Iccid, Imsi};
use simfirst::mo::Severity;
use simfirst::{CardSource, Error, card};

use crate::commands::card::change::Change;
use crate::commands::card::room::Room;
use crate::connect::CardTerminal;
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, count};
use crate::signals;

/// The time between two looks at the reader.
const PAUSE: Duration = Duration::from_millis(200);

pub(super) struct Run<'a> {
    pub(super) batch: &'a Batch,
    pub(super) change: Change,
    pub(super) room: Room,
    pub(super) retries_keys: bool,
    pub(super) is_dry: bool,
}

/// How far a run has come. Rows go by their numbers.
struct State<'a> {
    rows: HashMap<String, &'a Row>,
    log: Log,
    waiting: BTreeSet<usize>,
    failed: BTreeSet<usize>,
    /// Rows whose key was refused, and is not to be sent again.
    barred: BTreeSet<usize>,
    /// What was last seen in the reader, which is dealt with once.
    seen: Option<Result<Iccid, String>>,
}

impl Run<'_> {
    pub(super) fn until_done(&self, log: &Path) -> Outcome {
        if !self.batch.has_configuration() {
            return Err(Failure::input("there is no configuration to write")
                .help("give a --template, or a column named MO:PATH"));
        }
        let mut state = self.start(Log::open(log)?);
        self.show_progress(&state);
        while !state.waiting.is_empty() && !signals::is_caught() {
            let is_image = self.look(&mut state)?;
            if is_image {
                break;
            }
            thread::sleep(if state.waiting.is_empty() { Duration::ZERO } else { PAUSE });
        }
        let failed = &state.failed | &state.barred;
        if failed.is_empty() {
            return DONE;
        }
        let failure = Failure::device(format!("{} failed", count(failed.len(), "card")))
            .help(format!("{} has the reasons; the same command goes on", log.display()));
        let retry = "a card that refused a key is tried again only with --retry";
        Err(if state.barred.is_empty() { failure } else { failure.help(retry) })
    }

    fn start(&self, log: Log) -> State<'_> {
        let (mut waiting, mut barred) = (BTreeSet::new(), BTreeSet::new());
        for row in self.batch.rows() {
            match log.verdict(row) {
                Some(Verdict::Written) => {}
                Some(Verdict::WrongKey) if !self.retries_keys => _ = barred.insert(row.number),
                _ => _ = waiting.insert(row.number),
            }
        }
        let rows = self.batch.rows().iter().map(|row| (row.iccid.to_string(), row)).collect();
        State { rows, log, waiting, failed: BTreeSet::new(), barred, seen: None }
    }

    /// Deals with the card in the reader, if there is a new one. Says whether it is an image, which
    /// nobody can swap.
    fn look(&self, state: &mut State<'_>) -> Result<bool, Failure> {
        let card = self.change.card();
        let source = match card.access.wiring.open(&card.card, None) {
            Ok(CardSource::Documents(_)) => self.change.open()?,
            Ok(source) => source,
            Err(Error::Card(card::Error::Transport(error))) => {
                match error.kind {
                    TransportErrorKind::NoCard | TransportErrorKind::Removed => state.seen = None,
                    TransportErrorKind::Mute
                    | TransportErrorKind::Busy
                    | TransportErrorKind::Reset => {
                        state.see(Err(error.to_string()));
                    }
                    _ => return Err(error.into()),
                }
                return Ok(false);
            }
            Err(other) => return Err(other.into()),
        };
        let is_image = matches!(source, CardSource::Image(_));
        card.with(source, |terminal| {
            let bytes = terminal.read_file(&EF_ICCID.path).map_err(|error| error.to_string());
            let iccid = bytes.and_then(|b| Iccid::from_bytes(&b).ok_or("it has no ICCID".into()));
            match state.see(iccid) {
                Some(iccid) => self.deal_with(iccid, terminal, is_image, state),
                None => Ok(()),
            }
        })?;
        Ok(is_image)
    }

    fn deal_with(
        &self,
        iccid: Iccid,
        terminal: &mut CardTerminal,
        is_image: bool,
        state: &mut State<'_>,
    ) -> Result<(), Failure> {
        let row = state.rows.get(&iccid.to_string()).copied();
        let (verdict, detail) = match row {
            None => (Verdict::Unknown, "the sheet has no row for this card".into()),
            Some(row) if state.barred.contains(&row.number) => {
                output::status(format!(
                    "{iccid} has refused the key of its row, and is left alone."
                ));
                return Ok(());
            }
            Some(row)
                if !state.waiting.contains(&row.number) && !state.failed.contains(&row.number) =>
            {
                output::status(format!("{iccid} is done already."));
                return Ok(());
            }
            Some(row) => state.settle(row, self.write(row, terminal, is_image)),
        };
        if !self.is_dry {
            state.log.add(iccid, row, verdict, &detail)?;
        }
        let word =
            if self.is_dry && verdict == Verdict::Written { "checked" } else { verdict.name() };
        output::print(&format!("{iccid} {word}\n"))?;
        self.show_progress(state);
        Ok(())
    }

    fn write(&self, row: &Row, terminal: &mut CardTerminal, is_image: bool) -> Result<(), Failure> {
        output::status(format!("Card {} is row {}.", row.iccid, row.number));
        row.keys.iter().for_each(|&(which, key)| terminal.set_key(which, key));
        let plan = self.room.plan(|growth| self.batch.plan(row, terminal, growth))?;
        if let Some(wanted) = row.imsi
            && Imsi::from_bytes(&terminal.read_file(&EF_IMSI.path)?) != Some(wanted)
        {
            output::say(Severity::Warning, "the card has another IMSI than its row, and keeps it");
        }
        self.change.carry_out(terminal, &plan, is_image)
    }

    fn show_progress(&self, state: &State<'_>) {
        let all = self.batch.rows().len();
        let failed = (&state.failed | &state.barred).len();
        let done = all - state.waiting.len() - failed;
        let next = if state.waiting.is_empty() { "" } else { " Put in the next card." };
        output::status(format!("{done} of {all} done, {failed} failed.{next}"));
    }
}

impl State<'_> {
    /// Gives a card that has not been dealt with, and tells once of one that cannot be read.
    fn see(&mut self, found: Result<Iccid, String>) -> Option<Iccid> {
        if self.seen.replace(found.clone()).as_ref() == Some(&found) {
            return None;
        }
        let warn = |why| output::say(Severity::Warning, format!("cannot read this card: {why}"));
        found.map_err(warn).ok()
    }

    /// Takes note of a row's result, and gives it as the log has it.
    fn settle(&mut self, row: &Row, result: Result<(), Failure>) -> (Verdict, String) {
        self.waiting.remove(&row.number);
        let Err(failure) = result else {
            self.failed.remove(&row.number);
            return (Verdict::Written, String::new());
        };
        self.failed.insert(row.number);
        self.barred.extend(failure.is_about_key.then_some(row.number));
        let verdict = if failure.is_about_key { Verdict::WrongKey } else { Verdict::Failed };
        let detail = [&failure.messages[..], &failure.help].concat().join(". ");
        output::failure(failure);
        (verdict, detail)
    }
}
