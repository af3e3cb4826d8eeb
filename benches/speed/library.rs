//! What happens inside one process.

use std::collections::HashMap;
use std::hint::black_box;

use aes::Aes128;
use aes::cipher::{BlockCipherEncrypt, KeyInit};
use simfirst::card::Protocol;
use simfirst::card::sim::{Card, Profile};
use simfirst::mo::Reader;
use simfirst::{Configuration, Documents, Mo, Options, Sides};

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

/// Each challenge is fresh, so the card works out every key and records the number.
pub(crate) fn authenticate() {
    const ROUNDS: usize = 21;
    const EACH: usize = 10_000;
    let mut profile = Profile::default();
    (profile.protocol, profile.credentials.k) = (Protocol::T1, [0x4B; 16]);
    profile.credentials.set_opc([0; 16]);
    let mut card = Card::new(&profile);
    card.process(b"\x00\xA4\x04\x0C\x07\xA0\x00\x00\x00\x87\x10\x02");
    let cipher = Aes128::new(&profile.credentials.k.into());
    let encrypt = |input: u128| {
        let mut block = input.to_be_bytes().into();
        cipher.encrypt_block(&mut block);
        u128::from_be_bytes(block.into())
    };
    // Milenage with a RAND, an OPc and an AMF of zero.
    let challenge = |seq: usize| {
        let (temp, sqn_and_amf) = (encrypt(0), (seq as u128) << (5 + 16));
        let (ak, mac) =
            (encrypt(temp ^ 1) >> 80, encrypt(temp ^ (sqn_and_amf << 64 | sqn_and_amf)));
        let autn = (sqn_and_amf ^ ak << 16) << 64 | mac >> 64;
        [&b"\x00\x88\x00\x81\x22\x10"[..], &[0; 16], &[0x10], &autn.to_be_bytes(), &[0]].concat()
    };
    let challenges: Vec<_> = (1..=ROUNDS * EACH).map(challenge).collect();
    let mut rounds = challenges.chunks(EACH);
    let times = medians(
        ROUNDS,
        [
            &mut || {
                for challenge in rounds.next().unwrap() {
                    assert_eq!(card.process(black_box(challenge))[0], 0xDB);
                }
            },
            &mut || {
                (0..5 * EACH as u128).for_each(|input| _ = black_box(encrypt(black_box(input))))
            },
        ],
    );
    report(
        "AUTHENTICATE with Milenage",
        "its five AES calls",
        times.map(|time| time / EACH as f64),
        NS,
    );
}

fn resolve(sides: &[[String; 2]; 2]) -> Configuration {
    let [usim, me] = sides.each_ref().map(|side| {
        side.iter()
            .flat_map(|text| Reader::new().read(text.as_bytes()).unwrap().objects)
            .collect::<Vec<_>>()
    });
    let mut both = Sides::default();
    (both.usim, both.me) = (usim, me);
    both.resolve(&Options::default())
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
