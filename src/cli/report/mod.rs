//! `resolve --format html`: one page that needs nothing else. All text goes in through [`text`].

mod areas;
mod tree;

use std::fmt::Write;

use simfirst::merge::{self, Finding};
use simfirst::mo::xml::Escaped;
use simfirst::mo::{Diagnostic, Severity};
use simfirst::{Configuration, Options, Policy, Sides};

use crate::output::{count, safe, shown};
use crate::table::title;

/// `sources` says what the card and the store were.
pub(crate) fn render(
    mut sides: Sides,
    options: &Options,
    sources: [String; 2],
) -> (String, Configuration) {
    sides.apply_veto(options);
    let (findings, maps) = (merge::ambiguities(&sides.usim, &sides.me), areas::render(&sides));
    let config = sides.resolve(options);
    let mut objects = String::new();
    let conflicts: usize =
        config.objects.iter().map(|object| tree::render(&mut objects, object)).sum();
    let worst = config.diagnostics.iter().map(Diagnostic::severity).max();
    let banner = if config.has_card_error() {
        "<p class=\"alarm\">Card error: values of the ME may stand where the card's should.</p>"
    } else {
        ""
    };
    let page = format!(
        r##"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width">
<title>simfirst: resolved configuration</title>
<style>{style}</style>
<header>
<h1>Resolved configuration</h1>
<dl><dt>USIM<dd>{card}<dt>ME<dd>{me}<dt>Result<dd>{objects_count}, {conflicts}, under the policy <code>{policy}</code></dl>
{banner}
</header>
<nav>
<input id="search" type="search" placeholder="Search paths and values" aria-label="Search paths and values">
<label><input id="conflicts" type="checkbox"> Only conflicts</label>
<output id="shown"></output>
<a href="#areas">Areas</a> <a href="#ambiguities">Ambiguities ({ambiguities_count})</a> <a href="#diagnostics">Diagnostics ({diagnostics_count})</a>
</nav>
<main>
<section id="objects">{objects}</section>
<aside>
<h2 id="areas">Areas</h2>{maps}
<h2 id="ambiguities">Ambiguities</h2>{ambiguities}
<h2 id="diagnostics">Diagnostics</h2><details{is_open}><summary>{diagnostics_summary}</summary><ul>{diagnostics}</ul></details>
</aside>
</main>
<footer>simfirst {version}</footer>
<script>{script}</script>
</html>
"##,
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        version = env!("CARGO_PKG_VERSION"),
        card = text(&sources[0]),
        me = text(&sources[1]),
        objects_count = count(config.objects.len(), "object"),
        conflicts = count(conflicts, "conflict"),
        policy = options.policy.name(),
        ambiguities_count = findings.len(),
        ambiguities = ambiguities(&findings),
        diagnostics_count = config.diagnostics.len(),
        diagnostics_summary = count(config.diagnostics.len(), "diagnostic"),
        is_open = if worst > Some(Severity::Note) { " open" } else { "" },
        diagnostics = diagnostics(&config),
    );
    (page, config)
}

fn text(text: &str) -> String {
    Escaped(&safe(text)).to_string()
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

fn ambiguities(findings: &[Finding]) -> String {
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
            Policy::ALL.iter().for_each(|&policy| {
                _ = write!(
                    html,
                    "<td>{}",
                    parameter
                        .value(policy)
                        .map_or("-".into(), |value| text(&shown(parameter.def, value)))
                )
            });
        }
        html.push_str("</table></details>\n");
    }
    html
}
