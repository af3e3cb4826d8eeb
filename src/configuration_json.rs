//! A [`Configuration`] as JSON, with one parameter on each line.

use std::io::{self, Write};

use serde_json::json;

use crate::Configuration;
use crate::merge::Resolved;
use crate::shared::json_values::{diagnostic_to_json, value_to_json};

impl Configuration {
    /// Writes what `simfirst resolve --format json` prints. Secrets are not masked.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_parameters(out, false)
    }

    /// The same with only the parameters where the USIM overrides the ME, as `--conflicts` has it.
    pub fn write_conflicts_json(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_parameters(out, true)
    }

    fn write_parameters(&self, out: &mut dyn Write, only_conflicts: bool) -> io::Result<()> {
        out.write_all(b"{\"objects\": [")?;
        for (index, object) in self.objects.iter().enumerate() {
            out.write_all(if index == 0 { b"\n" } else { b",\n" })?;
            write_object(out, object, only_conflicts)?;
        }
        out.write_all(b"],\n \"diagnostics\": [")?;
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            write!(
                out,
                "{}\n  {}",
                if index == 0 { "" } else { "," },
                diagnostic_to_json(diagnostic)
            )?;
        }
        let mark = if self.has_card_error() { "\n \"card_error\": true," } else { "" };
        let part = if only_conflicts { "\n \"complete\": false," } else { "" };
        writeln!(out, "],{mark}{part}\n \"apdus\": {}}}", self.apdus)
    }
}

fn write_object(out: &mut dyn Write, object: &Resolved, only_conflicts: bool) -> io::Result<()> {
    write!(
        out,
        "  {{\"mo\": \"{}\", \"id\": {}, \"parameters\": [",
        object.mo(),
        json!(object.identity().id())
    )?;
    let mut lines = Vec::new();
    object.root().for_each_leaf(|path, _, parameter| {
        if only_conflicts && parameter.overridden().is_none() {
            return;
        }
        lines.extend_from_slice(if lines.is_empty() {
            b"\n    {\"path\": "
        } else {
            b",\n    {\"path\": "
        });
        // Writing to a `Vec` cannot fail.
        let _ = serde_json::to_writer(&mut lines, path);
        let _ = write!(
            lines,
            ", \"value\": {}, \"source\": \"{}\"",
            value_to_json(parameter.value()),
            parameter.source().name()
        );
        if let Some(value) = parameter.overridden() {
            let _ = write!(lines, ", \"me_value\": {}", value_to_json(value));
        }
        lines.push(b'}');
    });
    out.write_all(&lines)?;
    for (index, lost) in object.discarded().iter().enumerate() {
        let line = json!({
            "path": lost.path,
            "value": value_to_json(&lost.value),
            "source": lost.source.name(),
            "rule": lost.rule.label(),
        });
        write!(out, "{}\n    {line}", if index == 0 { "], \"discarded\": [" } else { "," })?;
    }
    out.write_all(b"]}")
}
