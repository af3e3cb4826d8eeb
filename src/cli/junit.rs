//! `--junit`.

use std::path::Path;

use simfirst::Documents;
use simfirst::expect::Comparison;

use crate::failure::Failure;

/// Writes the report of a comparison, or of the failure to make one: a report from an earlier run
/// must not stand for this one. `suite` names what was expected, and `step` what may have failed.
pub(crate) fn report(
    path: &Path,
    suite: &Path,
    step: &str,
    compared: &Result<Comparison, Failure>,
) -> Result<(), Failure> {
    let comparison = compared.as_ref().cloned().unwrap_or_else(|failure| {
        let mut failed = Comparison::default();
        failed.add(step, vec![failure.message()]);
        failed
    });
    write(path, &comparison.to_junit(&suite.display().to_string()))
}

/// An earlier report is overwritten, but not a card or a document that was named by mistake.
fn write(path: &Path, xml: &str) -> Result<(), Failure> {
    let is_report =
        |old: Vec<u8>| old.is_empty() || old.windows(10).any(|start| start == b"<testsuite");
    let name = path.display();
    if path.is_file() && !Documents::read_file(path).is_ok_and(is_report) {
        return Err(Failure::input(format!("{name} exists, and is not a JUnit report")));
    }
    std::fs::write(path, xml)
        .map_err(|error| Failure::input(format!("cannot write {name}: {error}")))
}
