//! Two sides written as text, and their result as lines.

// Each test program uses some of these.
#![allow(dead_code)]

use simfirst_merge::{Policy, Resolution, Resolved, Source, resolve};
use simfirst_mo::{Code, Object, Reader};

/// The objects of some files.
pub(crate) fn objects(files: &[&str]) -> Vec<Object> {
    let read = |text: &&str| {
        let parsed = Reader::new().read(text.as_bytes()).unwrap();
        assert!(
            parsed
                .diagnostics
                .iter()
                .all(|found| matches!(found.code, Code::OddValue | Code::MissingKey)),
            "{:?}",
            parsed.diagnostics
        );
        parsed.objects
    };
    files.iter().flat_map(read).collect()
}

/// JSON for one MO, with `'` for `"`.
pub(crate) fn json(mo: &str, body: &str) -> String {
    format!("{{'{mo}': {body}}}").replace('\'', "\"")
}

pub(crate) fn merge(mo: &str, usim: &str, me: &str) -> Resolution {
    merge_by(Policy::Leaf, mo, usim, me)
}

pub(crate) fn merge_by(policy: Policy, mo: &str, usim: &str, me: &str) -> Resolution {
    resolve(&objects(&[&json(mo, usim)]), &objects(&[&json(mo, me)]), policy)
}

/// The stated leaves below `prefix`, as `path=value source`, with `over VALUE` for an override.
pub(crate) fn stated(object: &Resolved, prefix: &str) -> Vec<String> {
    let mut lines = Vec::new();
    object.root().find(prefix).unwrap().for_each_leaf(|path, _, parameter| {
        let over = parameter.overridden().map_or(String::new(), |value| format!(" over {value}"));
        if parameter.source() != Source::Default {
            lines.push(format!("{path}={} {}{over}", parameter.value(), parameter.source().name()));
        }
    });
    lines
}

pub(crate) fn count(resolution: &Resolution, code: Code) -> usize {
    resolution.diagnostics.iter().filter(|diagnostic| diagnostic.code == code).count()
}
