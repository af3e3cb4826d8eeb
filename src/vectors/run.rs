//! Running another implementation on the cases.

use std::ffi::OsString;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::Error;
use crate::expect::{Comparison, Expected};
use crate::mo::MAX_FILE_SIZE;

const EXPECTED: &str = "expected.json";

/// Runs `command` once for each case in `folder`, with the case's own folder as its last argument,
/// and compares the JSON that it prints with the whole expected result.
///
/// A case fails if the command takes longer than `patience`, or ends with an error where the card
/// can be read.
pub fn run(folder: &Path, command: &[OsString], patience: Duration) -> Result<Comparison, Error> {
    let problem = |text: String| Error::Expectation(vec![text]);
    let (program, arguments) =
        command.split_first().ok_or(problem("no command was given".into()))?;
    let mut cases = Vec::new();
    for case in cases_in(folder)? {
        cases.push((Expected::load(case.join(EXPECTED))?, case));
    }
    if cases.is_empty() {
        return Err(problem(format!(
            "{} has no case; `simfirst vectors` makes them",
            folder.display()
        )));
    }

    let mut comparison = Comparison::default();
    for (expected, case) in cases {
        let ended = output(Command::new(program).args(arguments).arg(&case), patience)
            .map_err(|error| problem(format!("cannot run {}: {error}", program.display())))?;
        let differences = match ended {
            None => vec![format!("it had not ended after {patience:?}")],
            Some((status, _)) if !status.success() && !expected.is_card_error() => {
                vec![format!("it failed, with {status}")]
            }
            Some((_, printed)) => {
                comparison.values += expected.values();
                expected.differences_from_json(&printed)
            }
        };
        comparison.add(case.file_name().unwrap_or(case.as_os_str()).to_string_lossy(), differences);
    }
    Ok(comparison)
}

/// `folder` itself if it is a case. One that has lost its result is an error, and is not passed
/// over.
fn cases_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let is_case = |path: &Path| [EXPECTED, "case.json"].iter().any(|name| path.join(name).exists());
    if is_case(folder) {
        return Ok(vec![folder.into()]);
    }
    let entries: io::Result<Vec<_>> = fs::read_dir(folder).and_then(Iterator::collect);
    let entries = entries.map_err(|source| Error::Io { path: folder.into(), source })?;
    let mut cases: Vec<_> =
        entries.iter().map(|entry| entry.path()).filter(|path| is_case(path)).collect();
    cases.sort();
    Ok(cases)
}

/// How a command ended and what it printed; `None` if it had to be ended.
fn output(command: &mut Command, patience: Duration) -> io::Result<Option<(ExitStatus, Vec<u8>)>> {
    // With a pipe, a process that the command leaves behind would keep us waiting.
    let mut file = tempfile::tempfile()?;
    let mut child = command.stdin(Stdio::null()).stdout(file.try_clone()?).spawn()?;
    let start = Instant::now();
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if start.elapsed() < patience => thread::sleep(Duration::from_millis(2)),
            None => return child.kill().and_then(|()| child.wait()).map(|_| None),
        }
    };
    let mut printed = Vec::new();
    file.rewind()?;
    file.take(MAX_FILE_SIZE as u64).read_to_end(&mut printed)?;
    Ok(Some((status, printed)))
}
