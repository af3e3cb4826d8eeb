//! `resolve --expect` and `--junit`.

use std::path::Path;

use simfirst::Configuration;
use simfirst::expect::{Comparison, Expected};
use simfirst::mo::Severity;

use crate::failure::{Failure, Outcome, findings};
use crate::junit;
use crate::output::{self, count};

pub(super) fn run(
    path: &Path,
    junit: Option<&Path>,
    is_strict: bool,
    resolve: impl FnOnce() -> Result<Configuration, Failure>,
) -> Outcome {
    let compared = compare(path, is_strict, resolve);
    if let Some(junit) = junit {
        junit::report(junit, path, "resolve", &compared)?;
    }
    let compared = compared?;
    let lines: Vec<String> = compared.differences().map(|line| line + "\n").collect();
    output::print(&lines.concat())?;
    let verdict = match lines.len() {
        0 => "The result is as expected".into(),
        differences => count(differences, "difference"),
    };
    output::status(format!("{verdict}. Compared {}.", count(compared.values(), "value")));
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
