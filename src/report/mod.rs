//! A resolved configuration as one HTML page that needs nothing else.

mod areas;
mod tree;

use std::fmt::Write;

use crate::merge::{self, Finding};
use crate::mo::xml::Escaped;
use crate::mo::{Diagnostic, NodeDef, Severity};
use crate::{Configuration, Options, Policy, Secrets, Sides, Value};

use crate::shared::text::{count, safe, shown, title};

/// Resolves the two sides, and gives the page with the configuration that it shows.
///
/// `sources` are a line about the card and one about the store, for the top of the page.
pub fn html(
    mut sides: Sides,
    options: &Options,
    sources: [String; 2],
    secrets: Secrets,
) -> (String, Configuration) {
    sides.apply_veto(options);
    let (findings, maps) = (merge::ambiguities(&sides.usim, &sides.me), areas::render(&sides));
    let config = sides.resolve(options);
    let mut objects = String::new();
    let conflicts: usize =
        config.objects.iter().map(|object| tree::render(&mut objects, object, secrets)).sum();
    let worst = config.diagnostics.iter().map(Diagnostic::severity).max();
    let banner = if config.has_card_error() {
        "<p class=\"alarm\">Card error: values of the ME may stand where the card's should.</p>"
    } else {
        ""
    };
    let page = format!(
        include_str!("page.html"),
        banner = banner,
        maps = maps,
        objects = objects,
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        version = env!("CARGO_PKG_VERSION"),
        card = text(&sources[0]),
        me = text(&sources[1]),
        objects_count = count(config.objects.len(), "object"),
        conflicts = count(conflicts, "conflict"),
        policy = options.policy.name(),
        ambiguities_count = findings.len(),
        ambiguities = ambiguities(&findings, secrets),
        diagnostics_count = config.diagnostics.len(),
        diagnostics_summary = count(config.diagnostics.len(), "diagnostic"),
        is_open = if worst > Some(Severity::Note) { " open" } else { "" },
        diagnostics = diagnostics(&config),
    );
    (page, config)
}

/// All text goes into the page through this.
fn text(text: &str) -> String {
    Escaped(&safe(text)).to_string()
}

fn value_text(def: &NodeDef, value: &Value, secrets: Secrets) -> String {
    text(&shown(def, value, secrets == Secrets::Shown))
}

/// The most serious first.
fn diagnostics(config: &Configuration) -> String {
    let mut all: Vec<_> = config.diagnostics.iter().collect();
    all.sort_by_key(|found| std::cmp::Reverse(found.severity()));
    all.iter().fold(String::new(), |mut html, found| {
        let _ = writeln!(
            html,
            "<li><b class=\"{0}\">{0}</b> {1}",
            found.severity().name(),
            text(&found.to_string())
        );
        html
    })
}

fn ambiguities(findings: &[Finding], secrets: Secrets) -> String {
    let mut html = String::from(if findings.is_empty() {
        "<p>None: all three policies give the same result.</p>"
    } else {
        ""
    });
    for finding in findings {
        let place = format!(
            "{} {}",
            title(finding.mo, &finding.identity),
            finding.list.as_deref().unwrap_or_default()
        );
        let _ = write!(
            html,
            "<details><summary>{}: {} ({})</summary><table><tr><th>Parameter",
            text(place.trim_end()),
            finding.kind.reason(),
            count(finding.parameters.len(), "parameter")
        );
        Policy::ALL.iter().for_each(|policy| _ = write!(html, "<th>{}", policy.name()));
        for parameter in &finding.parameters {
            let _ = write!(html, "\n<tr><td>{}", text(&parameter.path));
            for &policy in Policy::ALL {
                let cell = match parameter.value(policy) {
                    Some(value) => value_text(parameter.def, value, secrets),
                    None => "-".into(),
                };
                let _ = write!(html, "<td>{cell}");
            }
        }
        html.push_str("</table></details>\n");
    }
    html
}
