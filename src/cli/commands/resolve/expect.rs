//! `resolve --expect` and `--junit`.

use std::path::Path;

use simfirst::expect::{Comparison, Expected};
use simfirst::mo::Severity;
use simfirst::{Configuration, Documents};

use crate::failure::{Failure, Outcome, findings};
use crate::output::{self, count};

pub(super) fn run(
    path: &Path,
    junit: Option<&Path>,
    is_strict: bool,
    resolve: impl FnOnce() -> Result<Configuration, Failure>,
) -> Outcome {
    let compared = compare(path, is_strict, resolve);
    if let Some(junit) = junit {
        // A report from an earlier run must not stand for one that failed.
        let comparison = compared.as_ref().cloned().unwrap_or_else(|failure| {
            let mut failed = Comparison::default();
            failed.add("resolve", vec![failure.message()]);
            failed
        });
        write_junit(junit, &comparison.to_junit(&path.display().to_string()))?;
    }
    let lines: Vec<String> = compared?.differences().map(|line| line + "\n").collect();
    output::print(&lines.concat())?;
    match lines.len() {
        0 => output::status("The result is as expected."),
        differences => output::status(format!("{}.", count(differences, "difference"))),
    }
    findings(!lines.is_empty())
}

fn compare(
    path: &Path,
    is_strict: bool,
    resolve: impl FnOnce() -> Result<Configuration, Failure>,
) -> Result<Comparison, Failure> {
    let expected = Expected::load(path)?;
    let config = match resolve() {
        Err(failure) if failure.is_card_error && expected.is_card_error() => {
            let mut passed = Comparison::default();
            passed.add("card", Vec::new());
            return Ok(passed);
        }
        resolved => resolved?,
    };
    let all = config.diagnostics.iter();
    output::diagnostics(all.clone().filter(|found| is_strict || found.is_error()), false);
    let mut comparison = expected.compare(&config, output::secrets());
    let serious = all.filter(|found| found.severity() >= Severity::Warning).count();
    if is_strict && serious > 0 {
        comparison.add("--strict", vec![format!("expected no warning or error, found {serious}")]);
    }
    Ok(comparison)
}

/// An earlier report is overwritten, but not a card or a document that was named by mistake.
fn write_junit(path: &Path, xml: &str) -> Result<(), Failure> {
    let is_report =
        |old: Vec<u8>| old.is_empty() || old.windows(10).any(|start| start == b"<testsuite");
    let name = path.display();
    if path.is_file() && !Documents::read_file(path).is_ok_and(is_report) {
        return Err(Failure::input(format!("{name} exists, and is not a JUnit report")));
    }
    std::fs::write(path, xml)
        .map_err(|error| Failure::input(format!("cannot write {name}: {error}")))
}
