//! Failing closed, on seeded random objects.

mod common;

use std::collections::BTreeMap;

use common::objects::{mcs, random_side, seeded};
use common::pitfalls::SERVICES;
use proptest::prelude::*;
use proptest::test_runner::TestRng;
use serde_json::Value as Json;
use simfirst::merge::affiliation::{Journey, Situation, profiles};
use simfirst::merge::{Position, Resolution, Resolved, resolve};
use simfirst::mo::{Object, Reader, write};
use simfirst::{Mo, Policy, Source, Value};

const PROFILES: &[Mo] = &[Mo::McpttUserProfile, Mo::McdataUserProfile, Mo::McvideoUserProfile];

/// Random objects, of which some lack all or half of their identity.
fn side_with_fragments(rng: &mut TestRng, mo: Mo) -> Vec<Object> {
    let mut side = [random_side(rng, mo), random_side(rng, mo)].concat();
    for object in &mut side {
        let mut keys = Vec::new();
        object.root().for_each_leaf(|path, def, _| {
            let is_key = ["UserID", "ProfileIndex", "GroupID"].map(|end| def.name().ends_with(end));
            keys.extend(
                (is_key.contains(&true) && path.matches('/').count() == 1).then(|| path.to_owned()),
            );
        });
        keys.iter()
            .filter(|_| rng.next_u32().is_multiple_of(4))
            .for_each(|key| _ = object.remove(key));
    }
    side
}

fn sides(mos: &'static [Mo]) -> impl Strategy<Value = [Vec<Object>; 3]> {
    prop::sample::select(mos)
        .prop_perturb(|mo, mut rng| [(); 3].map(|()| side_with_fragments(&mut rng, mo)))
}

fn is_of(user: &str, identity: &impl ToString) -> bool {
    identity.to_string().contains(user)
}

/// The permissions that are true, by object and path.
fn grants(resolution: &Resolution) -> Vec<(String, String)> {
    let mut all = Vec::new();
    for object in &resolution.objects {
        object.root().for_each_by_key(|path, node| {
            if node.leaf().is_some_and(|leaf| *leaf.value() == Value::Bool(true)) {
                all.push((object.identity().to_string(), path.to_owned()));
            }
        });
    }
    all
}

/// Each way to make one leaf of a JSON text invalid: a number or a truth value becomes a word.
fn spoilt(json: &Json) -> Vec<Json> {
    fn pointers(json: &Json, at: String, all: &mut Vec<String>) {
        match json {
            Json::Object(map) => {
                map.iter().filter(|(key, _)| *key != "Ext").for_each(|(key, below)| {
                    pointers(below, format!("{at}/{}", key.replace('/', "~1")), all)
                })
            }
            Json::Array(items) => {
                (0..).zip(items).for_each(|(n, below)| pointers(below, format!("{at}/{n}"), all))
            }
            Json::Number(_) | Json::Bool(_) => all.push(at),
            _ => {}
        }
    }
    let mut all = Vec::new();
    pointers(json, String::new(), &mut all);
    let spoil = |pointer: &String| {
        let mut copy = json.clone();
        *copy.pointer_mut(pointer).unwrap() = "spoilt".into();
        copy
    };
    all.iter().map(spoil).collect()
}

fn read(json: &Json) -> Vec<Object> {
    Reader::new().read(json.to_string().as_bytes()).unwrap().objects
}

proptest! {
    #![proptest_config(seeded(11, 300))]

    #[test]
    fn changing_one_users_objects_changes_no_other_users_result([usim, me, others] in sides(PROFILES)) {
        let others_result = |usim: &[Object], me: &[Object], policy| -> Vec<Object> {
            let objects = resolve(usim, me, policy).objects;
            let theirs = objects.iter().filter(|object| is_of("user0", object.identity()));
            theirs.map(Resolved::to_object).collect()
        };
        let changed = |side: &[Object]| -> Vec<Object> {
            let kept = side.iter().filter(|object| !is_of("user1", &object.identity()));
            let new = others.iter().filter(|object| is_of("user1", &object.identity()));
            kept.chain(new).cloned().collect()
        };
        for &policy in Policy::ALL {
            let before = others_result(&usim, &me, policy);
            prop_assert_eq!(&others_result(&changed(&usim), &me, policy), &before);
            prop_assert_eq!(&others_result(&usim, &changed(&me), policy), &before);
        }
    }

    #[test]
    fn an_invalid_leaf_grants_nothing_that_was_not_granted_with_it_or_without_its_object(
        [usim, me, _] in sides(PROFILES)
    ) {
        let Some((first, rest)) = usim.split_first() else { return Ok(()) };
        let allowed =
            [&usim[..], rest, &[]].map(|usim| grants(&resolve(usim, &me, Policy::Leaf))).concat();
        // A profile may come to light under another identity than before.
        let is_allowed = |(_, path): &(String, String)| allowed.iter().any(|(_, known)| known == path);
        let json = serde_json::from_str(&write::json(std::slice::from_ref(first))).unwrap();
        for json in spoilt(&json) {
            let objects = read(&json);
            prop_assert!(objects.iter().all(|object| object.identity() == first.identity()));
            let found = grants(&resolve(&[&objects, rest].concat(), &me, Policy::Leaf));
            let new: Vec<_> = found.iter().filter(|grant| !is_allowed(grant)).collect();
            prop_assert!(new.is_empty(), "{:?} in {}", new, json);
        }
    }

    #[test]
    fn a_leaf_that_the_usim_states_is_in_the_result_or_in_a_diagnostic([usim, me, _] in sides(mcs())) {
        let resolution = resolve(&usim, &me, Policy::Leaf);
        let mut found: BTreeMap<_, Vec<Value>> = BTreeMap::new();
        for object in &resolution.objects {
            object.root().for_each_leaf(|_, def, leaf| {
                let stated = leaf.stated_by(Source::Usim).cloned();
                found.entry(def.name()).or_default().extend(stated);
            });
        }
        let is_announced = resolution.diagnostics.iter().any(|found| {
            matches!(found.code.name(), "conflict" | "repeated-key")
        });
        for object in &usim {
            object.root().for_each_leaf(|path, def, value| {
                let is_used = found.get(def.name()).is_some_and(|all| all.contains(value));
                assert!(is_used || is_announced, "{path}");
            });
        }
    }
}

#[test]
fn whichever_leaf_of_a_rule_is_invalid_it_never_fires() {
    for service in SERVICES {
        let shell = service.shell("places");
        let json = shell.json("simfirst convert speed-rule.xml --to json");
        let fires = |json: &Json| {
            let resolution = resolve(&read(json), &[], Policy::Leaf);
            let at = |latitude| {
                let mut situation = Situation::at(Position::new(latitude, -3.01).unwrap());
                situation.speed = Some(80.0);
                situation
            };
            let moves = |profile| Journey::new(profile, &at(53.46)).advance(&at(53.43));
            profiles(&resolution).flat_map(moves).count()
        };
        assert_eq!(fires(&json), 1);
        // The limits of the profile are no part of the rule.
        let is_in_rule = |json: &Json| {
            !json.to_string().contains(r#"N2":"spoilt"#)
                && !json.to_string().contains(r#"N7":"spoilt"#)
        };
        let all: Vec<_> = spoilt(&json).into_iter().filter(is_in_rule).collect();
        assert!(all.len() >= 10 && all.iter().all(|json| fires(json) == 0));
    }
}
