//! `resolve --watch`.

use std::time::Duration;

use serde_json::{Value as Json, json};
use simfirst::merge::{Difference, Parameter};
use simfirst::mo::Severity;
use simfirst::{Cause, Update, Watch};

use crate::failure::{DONE, Outcome};
use crate::output::{self, safe, shown};
use crate::shared::json_values::value_to_json;
use crate::{signals, table};

const INTERVAL: Duration = Duration::from_millis(200);

pub(super) fn run(mut watch: Watch, is_json: bool, only_conflicts: bool) -> Outcome {
    let mut had_result = false;
    while !output::is_closed() {
        // A poll may have a modem's channel open.
        let update = signals::postponed(None, || watch.poll());
        signals::end_if_caught();
        let Some(mut update) = update else {
            std::thread::sleep(INTERVAL);
            continue;
        };
        if only_conflicts {
            update.differences.retain(is_conflict);
        }
        let errors = watch
            .configuration()
            .into_iter()
            .flat_map(|config| &config.diagnostics)
            .filter(|found| found.is_error());
        output::diagnostics(errors, false);
        update.error.iter().for_each(|error| output::say(Severity::Error, error));
        match watch.configuration() {
            _ if is_json => output::print_data(format!("{}\n", to_json(&update)).as_bytes())?,
            Some(config) if !had_result => {
                output::print_table(&(heading(&update) + &table::render(config, only_conflicts)))?
            }
            Some(_) if update.differences.is_empty() => {
                output::print_table(&(heading(&update) + "  no parameter changed\n"))?
            }
            Some(_) => output::print_table(
                &update
                    .differences
                    .iter()
                    .fold(heading(&update), |text, difference| text + &line(difference)),
            )?,
            None => output::print_table(
                &(heading(&update) + "  there is no configuration until the error is cleared\n"),
            )?,
        }
        had_result = watch.configuration().is_some();
    }
    DONE
}

/// Whether the USIM overrode the ME before the change, or does now.
fn is_conflict(difference: &Difference) -> bool {
    difference.old.iter().chain(&difference.new).any(|side| side.overridden().is_some())
}

fn heading(update: &Update) -> String {
    let names: Vec<_> = update.causes.iter().map(|cause| cause.name().replace('-', " ")).collect();
    if update.causes == [Cause::Started] {
        String::new()
    } else {
        format!("\n{}:\n", names.join(", "))
    }
}

fn line(difference: &Difference) -> String {
    let side = |side: &Option<Parameter>| {
        side.as_ref().map_or("nothing".into(), |side| {
            format!("{} ({})", shown(difference.def, side.value()), side.source().name())
        })
    };
    format!(
        "  {} {}: {} -> {}\n",
        table::title(difference.mo, &difference.identity),
        safe(&difference.path),
        side(&difference.old),
        side(&difference.new)
    )
}

fn to_json(update: &Update) -> Json {
    let change = |found: &Difference| {
        let side = |side: &Parameter| {
            json!({
                "value": value_to_json(&output::for_programs(found.def, side.value())),
                "source": side.source().name(),
            })
        };
        let [old, new] = [&found.old, &found.new].map(|parameter| parameter.as_ref().map(side));
        json!({
            "mo": found.mo.name(),
            "id": found.identity.id(),
            "path": found.path,
            "old": old,
            "new": new,
        })
    };
    json!({
        "causes": update.causes.iter().map(|cause| cause.name()).collect::<Vec<_>>(),
        "changes": update.differences.iter().map(change).collect::<Vec<_>>(),
        "error": update.error,
    })
}
