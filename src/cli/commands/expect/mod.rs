//! `resolve --expect` and `--junit`.

mod file;

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

use serde_json::Value as Json;
use simfirst::merge::{Parameter, Resolved};
use simfirst::mo::xml::Escaped;
use simfirst::mo::{NodeDef, Severity};
use simfirst::{Configuration, Value};

use crate::failure::{Failure, Outcome, findings};
use crate::json_parts::value_to_json;
use crate::output::{self, MASK, count, safe};
use crate::table;
use file::{Expected, ExpectedObject, ExpectedParameter};

/// One object, and how it differs.
struct Case {
    name: String,
    differences: Vec<String>,
}

pub(super) fn run(
    path: &Path,
    junit: Option<&Path>,
    is_strict: bool,
    resolve: impl FnOnce() -> Result<Configuration, Failure>,
) -> Outcome {
    let cases = Expected::read(path).and_then(|expected| cases(&expected, is_strict, resolve));
    if let Some(junit) = junit {
        // A report from an earlier run must not stand for one that failed.
        let failed = |failure: &Failure| {
            [Case { name: "resolve".into(), differences: vec![failure.message()] }]
        };
        match &cases {
            Ok(cases) => write_junit(junit, path, cases)?,
            Err(failure) => write_junit(junit, path, &failed(failure))?,
        }
    }
    let cases = cases?;
    let lines: Vec<_> = cases
        .iter()
        .flat_map(|case| {
            case.differences.iter().map(|line| format!("{}: {}\n", case.name, safe(line)))
        })
        .collect();
    output::print(&lines.concat())?;
    output::status(if lines.is_empty() {
        "The result is as expected.".into()
    } else {
        format!("{}.", count(lines.len(), "difference"))
    });
    findings(!lines.is_empty())
}

fn cases(
    expected: &Expected,
    is_strict: bool,
    resolve: impl FnOnce() -> Result<Configuration, Failure>,
) -> Result<Vec<Case>, Failure> {
    let config = match resolve() {
        Err(failure)
            if failure.is_card_error && expected.card_error && expected.objects.is_empty() =>
        {
            return Ok(vec![Case { name: "card".into(), differences: Vec::new() }]);
        }
        resolved => resolved?,
    };
    let all = config.diagnostics.iter();
    output::diagnostics(all.clone().filter(|found| is_strict || found.is_error()), false);
    let mut cases = compare(expected, &config);
    let serious = all.filter(|found| found.severity() >= Severity::Warning).count();
    if is_strict && serious > 0 {
        let difference = format!("expected no warning or error, found {serious}");
        cases.push(Case { name: "--strict".into(), differences: vec![difference] });
    }
    Ok(cases)
}

fn compare(expected: &Expected, config: &Configuration) -> Vec<Case> {
    let mut unmatched: Vec<_> = config.objects.iter().collect();
    let mut cases = Vec::new();
    if expected.card_error != config.has_card_error() {
        cases.push(Case {
            name: "card".into(),
            differences: vec![
                if expected.card_error {
                    "expected it to be unreadable"
                } else {
                    "it could not be read"
                }
                .into(),
            ],
        });
    }
    for object in &expected.objects {
        let named = config.object(object.mo, object.id.as_deref()).ok();
        // Without an ID, objects go together in order.
        let fits = |found: &&Resolved| {
            found.mo() == object.mo
                && named.map_or(object.id.is_none() && found.identity().id().is_none(), |named| {
                    std::ptr::eq(named, *found)
                })
        };
        let found = unmatched.iter().position(fits).map(|index| unmatched.remove(index));
        let differences = match found {
            Some(found) => differences(object, found, expected.is_whole()),
            None if !expected.is_whole()
                && object.parameters.iter().all(|parameter| parameter.value.is_null())
                && config.objects_of(object.mo).next().is_none() =>
            {
                Vec::new()
            }
            None => vec!["expected this object, and found none or several".into()],
        };
        cases.push(Case {
            name: safe(
                &[object.mo.name()]
                    .into_iter()
                    .chain(object.id.as_deref())
                    .collect::<Vec<_>>()
                    .join(" "),
            )
            .into(),
            differences,
        });
    }
    let surplus = |object: &Resolved| Case {
        name: table::title(object.mo(), object.identity()),
        differences: vec!["expected no such object".into()],
    };
    cases.extend(unmatched.into_iter().filter(|_| expected.is_whole()).map(surplus));
    cases
}

fn differences(expected: &ExpectedObject, object: &Resolved, is_whole: bool) -> Vec<String> {
    let (mut lines, mut seen) = (Vec::new(), HashSet::new());
    for wanted in &expected.parameters {
        let (Ok(def), found) =
            (object.mo().root().at(&wanted.path), object.parameter(&wanted.path).ok())
        else {
            continue;
        };
        seen.extend(found.map(std::ptr::from_ref));
        let mut below = 0;
        let node = object.root().find(&wanted.path).filter(|_| found.is_none());
        node.into_iter().for_each(|node| node.for_each_leaf(|_, _, _| below += 1));
        if below > 0 {
            let (wanted_value, values) = (shown(def, &wanted.value), count(below, "value"));
            lines.push(format!(
                "{}: expected {wanted_value}, found a node with {values}",
                wanted.path
            ));
        } else if !fits(wanted, def, found, is_whole) {
            let source =
                wanted.source.as_ref().map_or(String::new(), |source| format!(" from {source}"));
            let over = wanted
                .me_value
                .as_ref()
                .map_or(String::new(), |value| format!(" over {}", shown(def, value)));
            lines.push(format!(
                "{}: expected {}{source}{over}, found {}",
                wanted.path,
                shown(def, &wanted.value),
                describe(def, found)
            ));
        }
    }
    object.root().for_each_leaf(|path, def, found| {
        lines
            .extend((is_whole && !seen.contains(&std::ptr::from_ref(found))).then(|| {
                format!("{path}: expected nothing, found {}", describe(def, Some(found)))
            }));
    });
    lines
}

fn fits(
    wanted: &ExpectedParameter,
    def: &NodeDef,
    found: Option<&Parameter>,
    is_whole: bool,
) -> bool {
    let is = |json: &Json, value: Option<&Value>| match (json, value) {
        (Json::String(text), Some(value)) => {
            (def.is_secret() && text == MASK)
                || def.parse(text).is_ok_and(|parsed| def.same(&parsed, value))
                || *json == value_to_json(value)
        }
        _ => *json == value.map_or(Json::Null, value_to_json),
    };
    is(&wanted.value, found.map(Parameter::value))
        && wanted
            .source
            .as_deref()
            .is_none_or(|source| Some(source) == found.map(|found| found.source().name()))
        && wanted
            .me_value
            .as_ref()
            .or(is_whole.then_some(&Json::Null))
            .is_none_or(|value| is(value, found.and_then(Parameter::overridden)))
}

fn shown(def: &NodeDef, value: &Json) -> String {
    match value {
        Json::Null => "nothing".into(),
        _ if def.is_secret() && !output::shows_secrets() => MASK.into(),
        _ => value.to_string(),
    }
}

fn describe(def: &NodeDef, found: Option<&Parameter>) -> String {
    let Some(found) = found else { return "nothing".into() };
    let over = found
        .overridden()
        .map_or(String::new(), |value| format!(" over {}", shown(def, &value_to_json(value))));
    format!("{} from {}{over}", shown(def, &value_to_json(found.value())), found.source().name())
}

fn write_junit(path: &Path, expected: &Path, cases: &[Case]) -> Result<(), Failure> {
    let (suite, failures) = (
        expected.display().to_string(),
        cases.iter().filter(|case| !case.differences.is_empty()).count(),
    );
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  <testsuite name=\"{}\" tests=\"{}\" failures=\"{failures}\">\n",
        Escaped(&suite),
        cases.len()
    );
    for Case { name, differences } in cases {
        let failure = differences.first().map(|first| {
            format!(
                "<failure message=\"{}\">{}</failure>",
                Escaped(first),
                Escaped(&differences.join("\n"))
            )
        });
        let _ = writeln!(
            xml,
            "    <testcase classname=\"simfirst\" name=\"{}\">{}</testcase>",
            Escaped(name),
            failure.unwrap_or_default()
        );
    }
    // An earlier report is overwritten, but not a card or a document that was named by mistake.
    if path.is_file()
        && !simfirst::Documents::read_file(path)
            .is_ok_and(|old| old.is_empty() || old.windows(10).any(|start| start == b"<testsuite"))
    {
        return Err(Failure::input(format!(
            "{} exists, and is not a JUnit report",
            path.display()
        )));
    }
    std::fs::write(path, xml + "  </testsuite>\n</testsuites>\n")
        .map_err(|error| Failure::input(format!("cannot write {}: {error}", path.display())))
}
