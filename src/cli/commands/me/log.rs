use std::fmt::Write;

use serde_json::{Value as Json, json};
use simfirst::Value;
use simfirst::me_store::{Change, ChangeKind, Revision, Store};

use super::StoreArg;
use crate::commands::TextOrJson;
use crate::failure::{DONE, Outcome};
use crate::output::{self, MASK, count, safe};
use crate::shared::json_values::value_to_json;

/// Show the revisions and what each changed, newest first
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst me log --me me.db -n 5")]
pub(crate) struct Args {
    #[command(flatten)]
    store: StoreArg,
    /// Only the newest N
    #[arg(long, short = 'n', value_name = "N")]
    limit: Option<usize>,
    #[arg(long, default_value = "table")]
    format: TextOrJson,
}

pub(super) fn run(args: Args) -> Outcome {
    let revisions = Store::open(args.store.me)?.log(args.limit)?;
    if args.format == TextOrJson::Json {
        output::print_json(
            &json!({"revisions": revisions.iter().map(to_json).collect::<Vec<_>>()}),
        )?;
        return DONE;
    }
    let mut text = String::new();
    for revision in &revisions {
        let _ = writeln!(
            text,
            "{}  {}  {}",
            revision.number,
            safe(&revision.time),
            safe(&revision.origin)
        );
        revision.changes.iter().for_each(|change| _ = writeln!(text, "  {}", safe(&line(change))));
    }
    output::print_table(&text)?;
    DONE
}

fn masked(change: &Change, value: &Value) -> Value {
    if change.is_secret() && !output::shows_secrets() { MASK.into() } else { value.clone() }
}

fn line(change: &Change) -> String {
    let values = [&change.old, &change.new]
        .into_iter()
        .flatten()
        .map(|value| masked(change, value).to_string());
    let values = (change.old != change.new).then(|| values.collect::<Vec<_>>().join(" -> "));
    let acls = change.acl.as_ref().map(|[old, new]| format!("ACL \"{old}\" -> \"{new}\""));
    let detail = match (values.into_iter().chain(acls).collect::<Vec<_>>().join("; "), change.kind)
    {
        (detail, _) if !detail.is_empty() => detail,
        (_, ChangeKind::Replace) => "its document".into(),
        (_, ChangeKind::Reorder) => "its children".into(),
        _ => count(change.leaves as usize, "value"),
    };
    format!("{:7}  {}  {detail}", change.kind.name(), change.uri)
}

fn to_json(revision: &Revision) -> Json {
    let change = |change: &Change| {
        let [old, new] = [&change.old, &change.new]
            .map(|value| value.as_ref().map(|value| value_to_json(&masked(change, value))));
        let acl =
            change.acl.as_ref().map(|[old, new]| json!({"old": old.as_str(), "new": new.as_str()}));
        json!({
            "kind": change.kind.name(),
            "uri": change.uri,
            "old": old,
            "new": new,
            "acl": acl,
            "leaves": change.leaves,
        })
    };
    json!({
        "revision": revision.number,
        "time": revision.time,
        "origin": revision.origin,
        "changes": revision.changes.iter().map(change).collect::<Vec<_>>(),
    })
}
