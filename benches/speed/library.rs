//! What happens inside one process.

use std::collections::HashMap;
use std::hint::black_box;

use simfirst::card::Protocol;
use simfirst::card::sim::{Card, Profile};
use simfirst::merge::{self, Resolution};
use simfirst::mo::Reader;
use simfirst::{Documents, Mo, Policy};

use crate::{MS, NS, deployment, medians, report};

const TURNS: u32 = 100_000;

pub(crate) fn apdus() {
    let mut profile = Profile::default();
    (profile.protocol, profile.is_pin_enabled) = (Protocol::T1, true);
    let mut card = Card::new(&profile);
    card.process(b"\x00\x20\x00\x01\x081234\xFF\xFF\xFF\xFF");
    card.process(b"\x00\xA4\x04\x0C\x07\xA0\x00\x00\x00\x87\x10\x02");
    // EF_IMSI, which needs the PIN.
    let commands: [&[u8]; 2] = [b"\x00\xA4\x00\x0C\x02\x6F\x07", b"\x00\xB0\x00\x00\x09"];
    let canned: HashMap<_, _> =
        commands.map(|command| (command, card.process(command).to_vec())).into();
    assert!(canned[commands[1]].len() == 11 && canned[commands[1]].ends_with(&[0x90, 0x00]));
    let times = medians(
        21,
        [
            &mut || {
                (0..TURNS / 2).for_each(|_| {
                    commands
                        .iter()
                        .for_each(|command| _ = black_box(card.process(black_box(command))))
                })
            },
            &mut || {
                (0..TURNS / 2).for_each(|_| {
                    commands.iter().for_each(|command| _ = black_box(&canned[black_box(command)]))
                })
            },
        ],
    );
    report(
        "an APDU, SELECT and READ BINARY in turn",
        "a hash map of answers",
        times.map(|time| time / f64::from(TURNS)),
        NS,
    );
}

fn resolve(sides: &[[String; 2]; 2]) -> Resolution {
    let [usim, me] = sides.each_ref().map(|side| {
        side.iter()
            .flat_map(|text| Reader::new().read(text.as_bytes()).unwrap().objects)
            .collect::<Vec<_>>()
    });
    merge::resolve(&usim, &me, Policy::Leaf)
}

pub(crate) fn merge() {
    let sides = [true, false].map(|is_card| deployment::documents(1, is_card));
    let times = medians(
        101,
        [&mut || _ = black_box(resolve(&sides)), &mut || {
            sides
                .as_flattened()
                .iter()
                .for_each(|text| _ = black_box(roxmltree::Document::parse(text).unwrap()))
        }],
    );
    report(
        &format!("read, validate and merge {} KB", sides.as_flattened().concat().len() / 1000),
        "roxmltree",
        times,
        MS,
    );
}

pub(crate) fn look_up() {
    let resolution = resolve(&[true, false].map(|is_card| deployment::documents(1, is_card)));
    let mut flat = HashMap::new();
    resolution
        .object(Mo::McpttUserProfile, None)
        .unwrap()
        .root()
        .for_each_by_key(|path, node| _ = flat.insert(path.to_owned(), node));
    for (what, path) in [
        ("a look-up by path", "Common/PrivateCall/Authorised"),
        (
            "a look-up by key among 750 contacts",
            "Common/PrivateCall/UserList/[sip:user-600@northgate.example]/Entry/DisplayName",
        ),
    ] {
        let times = medians(
            21,
            [
                &mut || {
                    (0..TURNS / 10).for_each(|_| {
                        _ = black_box(
                            resolution.parameter(Mo::McpttUserProfile, black_box(path)).unwrap(),
                        )
                    })
                },
                &mut || (0..TURNS / 10).for_each(|_| _ = black_box(flat[black_box(path)])),
            ],
        );
        report(what, "a hash map of paths", times.map(|time| time / f64::from(TURNS / 10)), NS);
    }
}

pub(crate) fn provision() {
    let text = include_str!("../../fixtures/fire-service/me/mcptt-user-profile.xml");
    let times = medians(
        201,
        [&mut || _ = black_box(Documents::parse(text).unwrap().to_card().unwrap()), &mut || {
            _ = black_box(Card::new(&Profile::default()))
        }],
    );
    report("a card with a profile of 12 KB", "an empty card", times, MS);
}
