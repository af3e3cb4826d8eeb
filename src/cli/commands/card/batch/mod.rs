//! `card batch`: one card for each row of a sheet.

mod reader;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressFinish, ProgressIterator};
use simfirst::batch::{Batch, Row};
use simfirst::card::transport::ImageFile;
use simfirst::mo::Severity;

use super::change::Change;
use super::room::Room;
use crate::connect::{Access, CardArg};
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, count};

/// Make a card image for each row of a CSV file, or write each row's configuration to its card
///
/// A column is a field of a card profile, such as iccid, imsi, ki, opc, pin1 or adm1, or a leaf as
/// MO:PATH. Every row is checked before any card is touched. A real card gets only configuration:
/// its row is found by its ICCID, and gives the keys to write with.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst card batch radios.csv --template profile.xml --out cards"
)]
#[command(group = clap::ArgGroup::new("target").args(["out", "card"]).required(true))]
pub(crate) struct Args {
    /// The sheet, or a card vendor's key file
    #[arg(value_name = "ROWS")]
    rows: PathBuf,

    /// What every card starts from: configuration, a folder of it, or a card profile. May be
    /// repeated
    #[arg(long, value_name = "FILE")]
    template: Vec<PathBuf>,

    /// Make the images DIR/ICCID.card. None is ever overwritten
    #[arg(long, value_name = "DIR", conflicts_with_all = ["log", "retry", "grow"])]
    out: Option<PathBuf>,

    /// Wait for each card in this reader, as pcsc:INDEX or pcsc:NAME
    #[arg(long)]
    card: Option<OsString>,

    /// Where the results go, and where a stopped run finds its place [default: ROWS.log.csv]
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,

    /// Try again the cards that the log has as refusing a key. Each wrong key costs a card a try
    #[arg(long)]
    retry: bool,

    /// Check everything, but write nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    room: Room,

    #[command(flatten)]
    access: Access,
}

pub(super) fn run(args: Args) -> Outcome {
    args.access.keys()?;
    let batch = Batch::load(&args.rows, &args.template)
        .map_err(|error| Failure::from(error).help("no card was touched"))?;
    output::diagnostics(batch.diagnostics(), false);
    batch.warnings().iter().for_each(|warning| output::say(Severity::Warning, warning));
    let Some(card) = args.card else {
        return make_images(&batch, &args.out.unwrap_or_default(), args.dry_run);
    };
    let log = args.log.unwrap_or_else(|| args.rows.with_extension("log.csv"));
    let run = reader::Run {
        batch: &batch,
        change: Change::of(CardArg { card, access: args.access }, args.dry_run),
        room: args.room,
        retries_keys: args.retry,
        is_dry: args.dry_run,
    };
    run.until_done(&log)
}

/// An image that is there already and is the same counts as made, so a stopped run can be repeated.
fn make_images(batch: &Batch, folder: &Path, is_dry: bool) -> Outcome {
    let path = |row: &Row| folder.join(format!("{}.card", row.iccid));
    let card = |row: &Row| {
        batch.card(row).map_err(|error| Failure::from(error).help(format!("in row {}", row.number)))
    };
    let (made, wanted): (Vec<_>, Vec<_>) =
        batch.rows().iter().partition(|row| path(row).symlink_metadata().is_ok());
    for row in &made {
        if fs::read(path(row)).ok() != Some(card(row)?.to_image()) {
            let problem = format!("{} exists, and is not row {}", path(row).display(), row.number);
            return Err(Failure::input(problem).help("nothing was written; name a new folder"));
        }
    }
    if is_dry {
        wanted.iter().try_for_each(|row| card(row).map(drop))?;
        let images = count(wanted.len(), "image");
        output::status(format!("This makes {images}. Nothing was written, because of --dry-run."));
        return DONE;
    }
    fs::create_dir_all(folder)
        .map_err(|error| Failure::input(format!("cannot make {}: {error}", folder.display())))?;
    let bar = ProgressBar::new(wanted.len() as u64).with_finish(ProgressFinish::AndClear);
    for row in wanted.iter().progress_with(bar) {
        ImageFile::create(path(row), &card(row)?)?;
    }
    let before =
        if made.is_empty() { String::new() } else { format!(", and found {}", made.len()) };
    output::status(format!(
        "Made {} in {}{before}.",
        count(wanted.len(), "image"),
        folder.display()
    ));
    DONE
}
