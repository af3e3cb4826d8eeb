//! What must hold for any configuration, on seeded random ones.

mod common;

use common::objects::{mcs, seeded, sides};
use proptest::prelude::*;
use simfirst::card::sim::{Card, Profile};
use simfirst::card::usim::{self, Plan};
use simfirst::card::{KeyRef, Protocol, Terminal};
use simfirst::merge::{Resolution, Resolved, ambiguities, resolve};
use simfirst::mo::write::{self, TndsStyle, tnds};
use simfirst::mo::{Object, Reader};
use simfirst::{Device, Documents, Mo, Policy, Source};

/// The objects that a result's stated values make.
fn stated(resolution: &Resolution) -> Vec<Object> {
    let object = |resolved: &Resolved| {
        let root = resolved.root().filter_map(&mut |_, leaf| {
            (leaf.source() != Source::Default).then(|| leaf.value().clone())
        });
        Object::from_root(root.unwrap()).unwrap()
    };
    resolution.objects.iter().map(object).collect()
}

fn values(resolution: &Resolution) -> Vec<Object> {
    resolution.objects.iter().map(Resolved::to_object).collect()
}

fn read(text: &str, objects: &[Object]) -> Vec<Object> {
    Reader::new().assume(objects.first().map(Object::mo)).read(text.as_bytes()).unwrap().objects
}

/// The same objects, read from TNDS in which every `<x>` has another name, in another order.
fn renamed(objects: &[Object], salt: u8) -> Vec<Object> {
    let mut is_vendor_at = None;
    let lines = tnds(objects, TndsStyle::Full);
    let rename = |line: &str| {
        let indent = line.len() - line.trim_start().len();
        let name = line
            .trim()
            .strip_prefix("<NodeName>")
            .and_then(|rest| rest.strip_suffix("</NodeName>"));
        is_vendor_at = is_vendor_at
            .filter(|&depth| indent >= depth)
            .or((name == Some("Ext")).then_some(indent));
        match name.and_then(|name| name.parse::<u8>().ok()).filter(|_| is_vendor_at.is_none()) {
            Some(number) => format!(
                "<NodeName>{}{}</NodeName>",
                ["", "x"][usize::from(salt % 2)],
                number ^ salt
            ),
            None => line.into(),
        }
    };
    read(&lines.lines().map(rename).collect::<String>(), objects)
}

proptest! {
    #![proptest_config(seeded(7, 300))]

    #[test]
    fn no_usim_leaf_is_lost_or_changed_on_its_way_through_a_device([usim, me] in sides(mcs())) {
        let mut device = Device::simulated().unwrap();
        device.write_card(&Documents::parse(write::json(&usim)).unwrap()).unwrap();
        device.import(&Documents::parse(write::json(&me)).unwrap()).unwrap();
        let read = device.read(&Default::default()).unwrap();
        prop_assert_eq!((&read.usim, &read.me), (&usim, &me));
        for &policy in Policy::ALL {
            // The USIM's objects and entries come first, so its paths stay as they are.
            let resolution = resolve(&usim, &me, policy);
            for (object, resolved) in usim.iter().zip(&resolution.objects) {
                object.root().for_each_leaf(|path, _, value| {
                    let found = resolved.parameter(path).unwrap();
                    assert_eq!((found.value(), found.source()), (value, Source::Usim), "{path}");
                });
            }
        }
    }

    #[test]
    fn every_me_leaf_is_used_overridden_or_listed_as_discarded([usim, me] in sides(Mo::ALL)) {
        let mut expected = Vec::new();
        me.iter().for_each(|object| object.root().for_each_leaf(|_, _, value| expected.push(value.clone())));
        expected.sort();
        for &policy in Policy::ALL {
            let mut found = Vec::new();
            for object in resolve(&usim, &me, policy).objects {
                object.root().for_each_leaf(|_, _, leaf| found.extend(leaf.stated_by(Source::Me).cloned()));
                found.extend(object.discarded().iter().map(|lost| lost.value.clone()));
            }
            found.sort();
            prop_assert_eq!(&found, &expected);
        }
    }

    #[test]
    fn an_empty_side_changes_nothing([objects, _] in sides(Mo::ALL)) {
        for &policy in Policy::ALL {
            prop_assert_eq!(&stated(&resolve(&objects, &[], policy)), &objects);
            prop_assert_eq!(&stated(&resolve(&[], &objects, policy)), &objects);
        }
    }

    #[test]
    fn merging_is_idempotent([usim, me] in sides(Mo::ALL)) {
        // An entry without its key pairs with nothing, not even with itself.
        let mut lacks_key = false;
        for object in usim.iter().chain(&me) {
            object.root().for_each(|_, node| lacks_key |= node.def().is_keyed_list() && node.entries().iter().any(|entry| entry.key().is_none()));
        }
        for &policy in Policy::ALL.iter().filter(|&&policy| !lacks_key || policy != Policy::Leaf) {
            let once = stated(&resolve(&usim, &me, policy));
            prop_assert_eq!(&stated(&resolve(&usim, &usim, policy)), &usim);
            prop_assert_eq!(&stated(&resolve(&usim, &once, policy)), &once);
            prop_assert_eq!(&stated(&resolve(&once, &me, policy)), &once);
        }
    }

    #[test]
    fn renaming_x_nodes_changes_nothing([usim, me] in sides(Mo::ALL), salts in any::<[u8; 2]>()) {
        let roots = |resolution: Resolution| resolution.objects.iter().map(|object| object.root().clone()).collect::<Vec<_>>();
        let with_other_names = resolve(&renamed(&usim, salts[0]), &renamed(&me, salts[1]), Policy::Leaf);
        prop_assert_eq!(roots(with_other_names), roots(resolve(&usim, &me, Policy::Leaf)));
    }

    #[test]
    fn no_ambiguity_means_that_the_policies_agree([usim, me] in sides(Mo::ALL)) {
        let leaves = |policy| {
            let mut all = Vec::new();
            values(&resolve(&usim, &me, policy)).iter().for_each(|object| object.root().for_each_leaf(|path, _, value| all.push((path.to_owned(), value.clone()))));
            all
        };
        let agree = leaves(Policy::Leaf) == leaves(Policy::List) && leaves(Policy::Leaf) == leaves(Policy::Object);
        prop_assert_eq!(ambiguities(&usim, &me).is_empty(), agree);
    }

    #[test]
    fn every_format_round_trips([objects, _] in sides(Mo::ALL)) {
        let styles = [TndsStyle::Full, TndsStyle::Compact, TndsStyle::Folded];
        for text in styles.map(|style| tnds(&objects, style)).into_iter().chain([write::json(&objects), write::toml(&objects)]) {
            if !objects.is_empty() {
                prop_assert_eq!(&read(&text, &objects), &objects, "{}", text);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(8, 120))]

    #[test]
    fn objects_around_the_length_boundaries_survive_both_protocols(
        (boundary, offset, protocol) in (prop::sample::select(&[127, 255, 256, 65_535][..]), 0..12usize, prop::sample::select(&[Protocol::T0, Protocol::T1][..])),
        pattern in prop::collection::vec(any::<u8>(), 1..9),
    ) {
        let bytes: Vec<u8> = pattern.into_iter().cycle().take(boundary + offset - 7).collect();
        let mut profile = Profile::default();
        profile.protocol = protocol;
        let mut terminal = Terminal::new(Card::new(&profile));
        terminal.set_key(KeyRef::ADM1, profile.adm);
        Plan::write(&mut terminal, vec![(Mo::McsGroupConfig, bytes.clone())]).unwrap().apply(&mut terminal).unwrap();
        let mut reopened = Terminal::new(Card::from_image(&terminal.transport().to_image()).unwrap());
        prop_assert_eq!(usim::read_bytes(&mut reopened, Mo::McsGroupConfig).unwrap(), Some(bytes));
    }
}
