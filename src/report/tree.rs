//! A resolved object as a folding tree.

use std::fmt::Write;

use crate::merge::{Parameter, Resolved};
use crate::mo::Node;
use crate::{Secrets, Source};

use super::{text, value_text};
use crate::shared::text::{count, title};

/// Gives the number of conflicts: values that were overridden or left out.
pub(super) fn render(html: &mut String, object: &Resolved, secrets: Secrets) -> usize {
    let conflicts = conflicts(object.root()) + object.discarded().len();
    open(html, "object", &text(&title(object.mo(), object.identity())), conflicts);
    children(html, object.root(), secrets);
    for lost in object.discarded() {
        let _ = writeln!(
            html,
            "<p class=\"leaf conflict\">{}<i>{}</i><span><s>{}</s> <small>not used: \
             {}</small></span>",
            badge(lost.source),
            text(&lost.path),
            value_text(lost.def, &lost.value, secrets),
            lost.rule.reason()
        );
    }
    html.push_str("</details>\n");
    conflicts
}

fn conflicts(node: &Node<Parameter>) -> usize {
    usize::from(node.leaf().and_then(Parameter::overridden).is_some())
        + node.children().iter().map(conflicts).sum::<usize>()
}

/// What has a conflict in it starts unfolded.
fn open(html: &mut String, class: &str, label: &str, conflicts: usize) {
    let (state, mark) = if conflicts > 0 {
        (" open", format!(" <mark>{}</mark>", count(conflicts, "conflict")))
    } else {
        Default::default()
    };
    let _ =
        writeln!(html, "<details class=\"{class}\"{state}><summary><i>{label}</i>{mark}</summary>");
}

/// The side shows in its word and its shape, as well as its colour.
fn badge(source: Source) -> &'static str {
    match source {
        Source::Usim => "<b class=\"usim\">USIM</b>",
        Source::Me => "<b class=\"me\">ME</b>",
        Source::Default => "<b class=\"default\">default</b>",
    }
}

fn children(html: &mut String, parent: &Node<Parameter>, secrets: Secrets) {
    let named = parent.children().len() - parent.entries().len();
    for (index, mut node) in parent.children().iter().enumerate() {
        let mut label = match (index.checked_sub(named), node.key()) {
            (None, _) => node.name().into(),
            (Some(position), None) => format!("{}", position + 1),
            (Some(position), Some(key)) => format!("{} [{key}]", position + 1),
        };
        // A node with one child is not worth a fold of its own.
        while let ([only], []) = (node.children(), node.entries()) {
            (label, node) = (format!("{label}/{}", only.name()), only);
        }
        let Some(parameter) = node.leaf() else {
            open(html, "node", &text(&label), conflicts(node));
            children(html, node, secrets);
            html.push_str("</details>\n");
            continue;
        };
        let value = |value| value_text(node.def(), value, secrets);
        let (class, overridden) = parameter.overridden().map_or_else(Default::default, |lost| {
            (" conflict", format!(" <small>overrides the ME's</small> <q>{}</q>", value(lost)))
        });
        let _ = writeln!(
            html,
            "<p class=\"leaf{class}\" title=\"{}\">{}<i>{}</i><span>{}{overridden}</span>",
            parameter.rule().label(),
            badge(parameter.source()),
            text(&label),
            value(parameter.value())
        );
    }
}
