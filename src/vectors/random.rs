//! Random leaves and values from the catalogue.

use crate::mo::{Format, NodeDef, Syntax, Values};
use crate::{Mo, Value};
use fastrand::Rng;

/// A leaf that is in no list and names nobody, so that rules 1 and 2 alone decide it.
pub(super) struct Leaf {
    pub(super) mo: Mo,
    pub(super) path: String,
    pub(super) def: &'static NodeDef,
}

impl Leaf {
    /// One of an MCS MO, of those for which `is_wanted` holds.
    pub(super) fn pick(rng: &mut Rng, is_wanted: impl Fn(&Leaf) -> bool) -> Leaf {
        let mut all = Vec::new();
        Mo::ALL
            .iter()
            .filter(|&&mo| mo != Mo::ProsePublicSafety)
            .for_each(|&mo| collect(mo, "", mo.root(), &mut all));
        all.retain(is_wanted);
        all.swap_remove(rng.u32(..all.len() as u32) as usize)
    }

    /// Two different values.
    pub(super) fn values(&self, rng: &mut Rng) -> [Value; 2] {
        let mut pair = match (self.def.format(), self.def.values()) {
            (Format::Bool, _) => [true, false].map(Value::Bool),
            (_, Values::Ranges(&[(low, high), ..])) if low < high => {
                [low, rng.i64(low + 1..=high.min(low + 999))].map(Value::Int)
            }
            (_, Values::Ranges(ranges)) => {
                [ranges[0].0, ranges[ranges.len() - 1].1].map(Value::Int)
            }
            (Format::Int, _) => [0, rng.i64(1..100)].map(Value::Int),
            _ => ["north", "south"].map(|name| Value::Text(uri(rng, name))),
        };
        pair.rotate_left(rng.u8(..2).into());
        pair
    }
}

pub(super) fn uri(rng: &mut Rng, name: &str) -> String {
    format!("sip:{name}-{}@example.org", rng.u16(..1000))
}

fn collect(mo: Mo, path: &str, parent: &'static NodeDef, all: &mut Vec<Leaf>) {
    let is_plain = |def: &&NodeDef| {
        !def.is_entry()
            && !def.is_removed()
            && !def.is_secret()
            && !def.name().ends_with("ID")
            && !def.name().ends_with("ProfileIndex")
    };
    for def in parent
        .children()
        .iter()
        .filter(is_plain)
        .filter(|_| parent.naming_leaves().next().is_none())
    {
        let path =
            if path.is_empty() { def.name().into() } else { format!("{path}/{}", def.name()) };
        match (def.format(), def.values()) {
            (Format::Node, _) => collect(mo, &path, def, all),
            (Format::Bool | Format::Int, _) | (Format::Chr, Values::Syntax(Syntax::Uri)) => {
                all.push(Leaf { mo, path, def })
            }
            _ => {}
        }
    }
}
