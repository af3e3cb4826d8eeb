//! A resolved configuration as a table.

use std::fmt::Write;

use simfirst::merge::{Parameter, Resolved};
use simfirst::mo::NodeDef;
use simfirst::{Configuration, Source, Value};

use crate::fit;
use crate::output::{self, Palette, count, safe};
pub(crate) use crate::shared::text::title;

/// Paths longer than this push their own value to the right, and nobody else's.
const PATH_WIDTH: usize = 60;

/// What a terminal must have besides: for the source, and for a value of the usual length.
const BESIDE_PATH: usize = 32;

/// Rows are padded from this, since there can be a hundred thousand and `format!` is slow at it.
const SPACES: &str = "                                                                ";

/// `only_conflicts` leaves out the rows where the USIM overrode nothing.
pub(crate) fn render(config: &Configuration, only_conflicts: bool) -> String {
    let Palette { conflict, faint, .. } = Palette::for_stdout();
    let mut out = String::new();
    if config.has_card_error() {
        let _ = writeln!(
            out,
            "{conflict}CARD ERROR: values of the ME may stand where the card's \
             should.{conflict:#}\n"
        );
    }
    config.objects.iter().for_each(|object| render_object(&mut out, object, only_conflicts));
    let _ = match config.objects.len() {
        0 => writeln!(out, "Neither side holds any configuration."),
        _ => writeln!(
            out,
            "{faint}* the USIM overrides a different value    - a stated value that is not \
             used{faint:#}"
        ),
    };
    out
}

fn render_object(out: &mut String, object: &Resolved, only_conflicts: bool) {
    let Palette { heading, usim, conflict, faint } = Palette::for_stdout();
    let is_shown = |parameter: &Parameter| !only_conflicts || parameter.overridden().is_some();
    let (mut counts, mut width) = ([0; 3], 0);
    let room = fit::terminal_width().map(|columns| columns.saturating_sub(BESIDE_PATH));
    let widest = room.unwrap_or(PATH_WIDTH).min(PATH_WIDTH);
    let mut widen =
        |path: &str| width = width.max(if path.len() > widest { 0 } else { path.len() });
    object.root().for_each_leaf(|path, _, parameter| {
        counts[parameter.source() as usize] += 1;
        if is_shown(parameter) {
            widen(path);
        }
    });
    object.discarded().iter().for_each(|lost| widen(&lost.path));

    let [from_usim, from_me, defaults] = counts;
    let title = title(object.mo(), object.identity());
    let _ = writeln!(
        out,
        "{heading}{title}{heading:#}  {faint}({from_usim} from the USIM, {from_me} from the ME, \
         {}){faint:#}",
        count(defaults, "default")
    );
    let start = out.len();
    object.root().for_each_leaf(|path, def, parameter| {
        if !is_shown(parameter) {
            return;
        }
        let (mark, style) = match (parameter.source(), parameter.overridden()) {
            (_, Some(_)) => ("* ", conflict),
            (Source::Usim, _) => ("  ", usim),
            (Source::Me, _) => ("  ", anstyle::Style::new()),
            (Source::Default, _) => ("  ", faint),
        };
        let (source, path) = (parameter.source().name(), safe(path));
        let gap = width.saturating_sub(path.chars().count()) + 2;
        if !style.is_plain() {
            let _ = write!(out, "{style}");
        }
        out.extend([
            mark,
            source,
            &SPACES[..9 - source.len()],
            &path,
            &SPACES[..gap],
            &shown(def, parameter.value()),
        ]);
        if !style.is_plain() {
            let _ = write!(out, "{style:#}");
        }
        let _ = match parameter.overridden() {
            Some(value) => writeln!(out, "  (ME: {})", shown(def, value)),
            None => writeln!(out),
        };
    });
    for lost in object.discarded() {
        let (source, value) = (lost.source.name(), shown(lost.def, &lost.value));
        let _ = writeln!(
            out,
            "{faint}- {source:7}  {:width$}  {value}  (not used: {}){faint:#}",
            safe(&lost.path),
            lost.rule.label()
        );
    }
    out.extend((out.len() > start || !only_conflicts).then_some('\n'));
}

/// A value in a table, which is never broken over lines.
pub(crate) fn shown(def: &NodeDef, value: &Value) -> String {
    fit::whole(output::shown(def, value))
}
