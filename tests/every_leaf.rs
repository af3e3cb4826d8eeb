//! Every leaf of the eleven MCS MOs, through the card, the store and the merge.

mod common;

use common::objects::{leaves, mcs, value};
use simfirst::mo::{NodeDef, Object, write};
use simfirst::{Device, Documents, Mo, Source, Value};

fn documents(mo: Mo, path: &str, value: &Value) -> Documents {
    let mut object = Object::new(mo);
    object.set(path, value.clone()).unwrap();
    Documents::parse(write::json(&[object])).unwrap()
}

/// The key leaves of the lists on the way to a leaf, so that its entries pair.
fn keys_above(mo: Mo, path: &str) -> Vec<(String, &'static NodeDef)> {
    let entries = path.match_indices("/1/").map(|(end, _)| &path[..end + 2]);
    let key_of = |entry: &str| {
        let def = mo.root().at(entry).unwrap();
        let (below, key) = leaves(def)
            .into_iter()
            .find(|(_, leaf)| def.key_leaf().is_some_and(|key| std::ptr::eq(key, *leaf)))?;
        Some((format!("{entry}/{below}"), key))
    };
    entries.filter_map(key_of).collect()
}

#[test]
fn a_leaf_on_one_side_comes_from_that_side() {
    let mut count = 0;
    for &mo in mcs() {
        for source in [Source::Usim, Source::Me] {
            let mut device = Device::simulated().unwrap();
            for (path, def) in leaves(mo.root()) {
                let files = documents(mo, &path, &value(def, 1));
                match source {
                    Source::Usim => device.write_card(&files).unwrap(),
                    _ => {
                        _ = device
                            .store()
                            .unwrap()
                            .clear(mo, "test")
                            .map(|_| device.import(&files).unwrap())
                    }
                }
                let config = device.resolve().unwrap();
                let found = config
                    .parameter(mo, &path)
                    .unwrap_or_else(|error| panic!("{mo} {path}: {error}"));
                assert_eq!(
                    (found.value(), found.source(), found.overridden()),
                    (&value(def, 1), source, None),
                    "{mo} {path}"
                );
                count += 1;
            }
        }
    }
    assert_eq!(count, 2 * 886);
}

#[test]
fn a_leaf_on_both_sides_comes_from_the_usim() {
    for &mo in mcs() {
        let mut device = Device::simulated().unwrap();
        for (path, def) in leaves(mo.root()) {
            let keys = keys_above(mo, &path);
            // Another key or identity would make another entry or object, and not a conflict.
            let mut alone = Object::new(mo);
            alone.set(&path, value(def, 1)).unwrap();
            let identifies =
                !alone.identity().is_empty() || keys.iter().any(|(key, _)| *key == path);
            let (on_card, in_me) = (value(def, u32::from(identifies)), value(def, 1));

            let [usim, me] = [&on_card, &in_me].map(|own| {
                let mut object = Object::new(mo);
                keys.iter().for_each(|(key, def)| object.set(key, value(def, 1)).unwrap());
                object.set(&path, own.clone()).unwrap();
                Documents::parse(write::json(&[object])).unwrap()
            });
            device.write_card(&usim).unwrap();
            device.store().unwrap().clear(mo, "test").unwrap();
            device.import(&me).unwrap();

            let config = device.resolve().unwrap();
            let found =
                config.parameter(mo, &path).unwrap_or_else(|error| panic!("{mo} {path}: {error}"));
            assert_eq!((found.value(), found.source()), (&on_card, Source::Usim), "{mo} {path}");
            assert_eq!(found.stated_by(Source::Me), Some(&in_me), "{mo} {path}");
            assert_eq!(found.overridden().is_some(), on_card != in_me, "{mo} {path}");
        }
    }
}
