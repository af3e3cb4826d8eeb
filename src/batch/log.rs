//! The record of a run over real cards, from which a later run goes on.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::Row;
use crate::Error;
use crate::card::usim::Iccid;
use crate::shared::text::safe;

const HEADER: &str = "time,iccid,row,result,checksum,detail\n";

/// A CSV file with a line for each card that was tried. It has no key in it, and no cell that a
/// spreadsheet would take for a formula.
#[derive(Debug)]
pub struct Log {
    path: PathBuf,
    file: File,
    /// The last result for each ICCID, with the checksum of what was to be written.
    latest: HashMap<String, (Verdict, String)>,
}

/// What became of a card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It has the configuration of its row.
    Written,
    /// It refused a key of its row, and so has one try less.
    WrongKey,
    /// It could not be written for another reason.
    Failed,
    /// The sheet has no row for it.
    Unknown,
}

impl Verdict {
    const ALL: [Verdict; 4] =
        [Verdict::Written, Verdict::WrongKey, Verdict::Failed, Verdict::Unknown];

    /// The word in the log.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Written => "written",
            Verdict::WrongKey => "wrong-key",
            Verdict::Failed => "failed",
            Verdict::Unknown => "unknown",
        }
    }
}

impl Log {
    /// Opens a log to add to it, or starts one. Any other file is refused, and left as it is.
    pub fn open(path: impl AsRef<Path>) -> Result<Log, Error> {
        let path = path.as_ref();
        Log::read(path).map_err(|source| Error::Io { path: path.into(), source })
    }

    fn read(path: &Path) -> io::Result<Log> {
        let mut file = File::options().read(true).append(true).create(true).open(path)?;
        file.try_lock().map_err(|_| io::Error::other("another run is using this log"))?;
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        if text.is_empty() {
            file.write_all(HEADER.as_bytes())?;
        } else if !text.starts_with(HEADER) {
            return Err(io::Error::other("it is not the log of a batch, as simfirst wrote it"));
        } else if !text.ends_with('\n') {
            // A run was killed in the middle of a line.
            file.write_all(b"\n")?;
        }
        let mut latest = HashMap::new();
        for line in text.lines() {
            // Only the detail can have a comma in it.
            let [_, iccid, _, result, checksum, _] = line.splitn(6, ',').collect::<Vec<_>>()[..]
            else {
                continue;
            };
            let verdict = Verdict::ALL.into_iter().find(|verdict| verdict.name() == result);
            latest.extend(verdict.map(|verdict| (iccid.to_owned(), (verdict, checksum.into()))));
        }
        Ok(Log { path: path.into(), file, latest })
    }

    /// What last became of a row's card. It is not written if the row has changed since.
    pub fn verdict(&self, row: &Row) -> Option<Verdict> {
        let (verdict, checksum) = self.latest.get(&row.iccid.to_string())?;
        (*verdict != Verdict::Written || *checksum == checksum_of(row)).then_some(*verdict)
    }

    /// Adds a line, which is on the disk when this returns.
    pub fn add(
        &mut self,
        iccid: Iccid,
        row: Option<&Row>,
        verdict: Verdict,
        detail: &str,
    ) -> Result<(), Error> {
        let time = jiff::Timestamp::try_from(SystemTime::now()).unwrap_or_default();
        let number = row.map_or(String::new(), |row| row.number.to_string());
        let checksum = row.map_or(String::new(), checksum_of);
        let line = format!(
            "{time:.0},{iccid},{number},{},{checksum},\"{}\"\n",
            verdict.name(),
            as_text(detail)
        );
        let written = self.file.write_all(line.as_bytes()).and_then(|()| self.file.sync_data());
        written.map_err(|error| {
            Error::Sheet(vec![format!("cannot write {}: {error}", self.path.display())])
        })?;
        self.latest.insert(iccid.to_string(), (verdict, checksum));
        Ok(())
    }
}

impl Drop for Log {
    /// Closing does not unlock a file that a child process has inherited.
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

/// The letter keeps a spreadsheet from making a number of it.
fn checksum_of(row: &Row) -> String {
    format!("x{:08X}", row.checksum)
}

/// A spreadsheet that expects semicolons starts a cell after each, whatever the quotes say.
fn as_text(detail: &str) -> String {
    let plain = safe(detail).replace('"', "'").replace(';', ",");
    let is_formula = plain.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{plain}") } else { plain }
}

#[cfg(test)]
mod tests {
    use super::Log;

    #[test]
    fn a_log_is_free_once_dropped_even_if_a_child_process_shares_it() {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let log = Log::open(&path).unwrap();
        let _as_after_fork = log.file.try_clone().unwrap();
        assert!(Log::open(&path).is_err());
        drop(log);
        Log::open(&path).unwrap();
    }
}
