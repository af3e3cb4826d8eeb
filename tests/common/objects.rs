//! Values and random objects, made from the catalogue.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRng};
use simfirst::mo::{Format, NodeDef, Object, Syntax, Values};
use simfirst::{Mo, Value};

pub(crate) fn seeded(seed: u64, cases: u32) -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..ProptestConfig::with_cases(cases)
    }
}

/// The eleven MOs that a card holds as XML.
pub(crate) fn mcs() -> &'static [Mo] {
    &Mo::ALL[..11]
}

/// The path to every current leaf, through the first entry of each list.
pub(crate) fn leaves(def: &'static NodeDef) -> Vec<(String, &'static NodeDef)> {
    let below = |child: &'static NodeDef| {
        let name = if child.is_entry() { "1" } else { child.name() };
        let deeper =
            leaves(child).into_iter().map(move |(path, leaf)| (format!("{name}/{path}"), leaf));
        child.is_leaf().then(|| (name.to_owned(), child)).into_iter().chain(deeper)
    };
    def.children().iter().filter(|child| !child.is_removed()).flat_map(below).collect()
}

/// A valid value. Those for `n` of 0 and 1 differ, if the leaf has two.
pub(crate) fn value(def: &NodeDef, n: u32) -> Value {
    let pick = |len: usize| n as usize % len;
    match (def.format(), def.values()) {
        (Format::Bool, _) => Value::Bool(n % 2 == 1),
        (Format::Null, _) => Value::Present,
        (Format::Bin, _) => Value::Bytes(vec![0, 0xFF, n as u8]),
        (_, Values::Ranges(ranges)) => {
            Value::Int([ranges[0].0, ranges[ranges.len() - 1].1, ranges[0].1][pick(3)])
        }
        (Format::Int, _) => Value::Int([0, 0xFFFF_FFFF_FFFF, i64::MIN][pick(3)]),
        (_, Values::Words(words)) => words[pick(words.len())].into(),
        (_, Values::Syntax(Syntax::Plmn)) => Value::Text(format!("0010{n}")),
        (_, Values::Syntax(Syntax::Uri)) => Value::Text(format!("sip:user{n}@example.org")),
        // Empty text would say that there is no value.
        _ if def.is_none_if_empty() => Value::Text(format!("192.0.2.{n}")),
        _ => ["", "plain", " <a> & \"b\" ]]>\t'\r\n", "\u{c18c}\u{bc29} \\ \u{1f692}", "007"]
            [pick(5)]
        .into(),
    }
}

/// A few objects of one MO, small enough to collide in their keys and identities.
pub(crate) fn random_side(rng: &mut TestRng, mo: Mo) -> Vec<Object> {
    let mut side: Vec<Object> = Vec::new();
    for _ in 0..rng.next_u32() % 3 {
        let id = format!("sip:user{}@example.org#{}", rng.next_u32() % 2, rng.next_u32() % 2);
        let mut object = Object::with_id(mo, mo.has_identity().then_some(&*id)).unwrap();
        let identity = object.identity();
        for _ in 0..rng.next_u32() % 40 {
            let mut changed = object.clone();
            let (path, value) = random_leaf(rng, mo.root());
            // A user has one pre-selected profile, which has tests of its own.
            let is_exclusive =
                mo.root().at(&path).unwrap().is_exclusive() && identity.to_string().ends_with('1');
            if changed.set(&path, value).is_ok() && changed.identity() == identity && !is_exclusive
            {
                object = changed;
            }
        }
        if !mo.has_identity() || side.iter().all(|other| other.identity() != identity) {
            side.push(object);
        }
    }
    side
}

/// One MO's objects for the USIM and for the ME.
pub(crate) fn sides(mos: &'static [Mo]) -> impl Strategy<Value = [Vec<Object>; 2]> {
    prop::sample::select(mos)
        .prop_perturb(|mo, mut rng| [(); 2].map(|()| random_side(&mut rng, mo)))
}

fn random_leaf(rng: &mut TestRng, def: &'static NodeDef) -> (String, Value) {
    let n = rng.next_u32() >> 8;
    if def.is_open() {
        let path = ["a", "b/1", "b/2", "c/d e/\u{e9}<", "10"][n as usize % 5];
        return (
            path.into(),
            [Value::Bool(true), Value::Int(-7), "text".into()][rng.next_u32() as usize % 3].clone(),
        );
    }
    // A refusal is no entry of the result, and has tests of its own.
    let current: Vec<_> =
        def.children().iter().filter(|child| !child.is_removed() && !child.denies()).collect();
    let child = current[n as usize % current.len()];
    let name =
        if child.is_entry() { (1 + rng.next_u32() % 3).to_string() } else { child.name().into() };
    if child.is_leaf() {
        return (name, value(child, rng.next_u32() % 5));
    }
    let (rest, value) = random_leaf(rng, child);
    (format!("{name}/{rest}"), value)
}
