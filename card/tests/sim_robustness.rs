//! Faults on demand, images, and input that makes no sense.

mod common;

use std::time::Duration;

use common::{PROTOCOLS, bytes, card, card_with, run};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use simfirst_card::Protocol::T1;
use simfirst_card::sim::{Card, Fault};
use simfirst_card::{FormatError, Transport};

fn faulty(fault: &str) -> Card {
    let mut card = card(T1);
    card.inject(fault.parse().unwrap());
    card
}

#[test]
fn a_status_fault_strikes_only_its_file_command_and_turn() {
    run(
        &mut faulty("status=6F00,file=EF_MST,command=read-binary,at=2"),
        "
        00B0820001 -> 98 9000
        00A4080C06 7F105F3D4F01 -> 9000
        00B0000001 -> 00 9000
        CONFIG
        00B0810001 -> 6F00
        00B0000001 -> 6981   # the command was not executed
        00B0810001 -> 00 9000
    ",
    );
}

#[test]
fn removal_comes_before_the_command_and_power_loss_after_it() {
    for (fault, value) in [("remove,at=3", "00"), ("power-loss,at=3", "07")] {
        let mut card = faulty(fault);
        run(&mut card, "ADM\n00A4080C06 7F105F3D4F01 -> 9000\n00D6000001 07 ->\n80F2000C ->");
        assert_eq!(Transport::reset(&mut card).is_ok(), value == "07");
        card.insert();
        run(&mut card, &format!("00A4080C06 7F105F3D4F01 -> 9000\n00B0000001 -> {value} 9000"));
    }
}

#[test]
fn a_card_can_reset_silently_answer_short_or_answer_late() {
    run(&mut faulty("reset,at=4"), "CONFIG\nADM\n80DB008002 8001 -> 63F1\n80DB000001 00 -> 6986");
    run(&mut faulty("short=2"), "00B0820003 -> 98 9000\n00B0820001 -> 90");
    let mut card = faulty("delay=250");
    run(&mut card, "80F2000C -> 9000\n80F2000C -> 9000");
    assert_eq!(
        [card.take_delay(), card.take_delay()],
        [Duration::from_millis(500), Duration::ZERO]
    );
}

#[test]
fn only_built_in_faults_are_in_the_image() {
    let mut card = faulty("remove");
    card.build_in("status=6581,file=USIM/6F38,command=A4,at=1".parse().unwrap());
    run(
        &mut Card::from_image(&card.to_image()).unwrap(),
        "
        00A4040C07 A0000000871002 -> 9000
        00A4000C02 6F38 -> 6581
        00A4000C02 6F38 -> 9000
    ",
    );
    assert!("status=90".parse::<Fault>().is_err() && "reset,at=0".parse::<Fault>().is_err());
}

#[test]
fn any_changed_or_missing_byte_of_an_image_is_noticed() {
    let image = card(T1).to_image();
    assert_eq!(Card::from_image(&image).unwrap().to_image(), image);
    for index in 0..image.len() {
        let mut changed = image.clone();
        changed[index] ^= 1;
        assert!(
            Card::from_image(&changed).is_err() && Card::from_image(&image[..index]).is_err(),
            "{index}"
        );
    }
    let mut newer = b"simfirst card\n\x00\x63".to_vec();
    newer.extend(crc32fast::hash(&newer).to_be_bytes());
    assert_eq!(Card::from_image(&newer).unwrap_err(), FormatError::Version(99));
}

/// Mostly near enough to a real command to get past the first checks.
fn command() -> impl Strategy<Value = Vec<u8>> {
    let pick =
        |choices: &str| prop_oneof![9 => prop::sample::select(bytes(choices)), 1 => any::<u8>()];
    let data = prop::collection::vec(pick("7F 10 5F 3D 4F 01 02 2F 00 06 80 81 5C FF"), 0..9);
    let head = [
        pick("00 80 01 81"),
        pick("A4 B0 B2 D6 DC A2 CB DB 20 2C 70 04 44 C0 F2 AA"),
        pick("00 01 08 80 81"),
        pick("00 01 02 03 04 0C 40 80 82 F4 F6"),
    ];
    let shaped = (head, data, prop::option::of(pick("00 01"))).prop_map(|(head, data, le)| {
        let lc = (!data.is_empty()).then_some(data.len() as u8);
        [&head[..], lc.as_slice(), &data, le.as_slice()].concat()
    });
    let useful = [
        "0020000A08 38*8",
        "00A4080C06 7F105F3D4F02",
        "01A4080C06 7F105F3D4F02",
        "00A4080C02 2F00",
        "0070000001",
        "80DB008003 800900",
    ];
    prop_oneof![6 => shaped, 3 => prop::sample::select(useful.map(bytes).to_vec()), 1 => prop::collection::vec(any::<u8>(), 0..300)]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::with_cases(400) })]

    #[test]
    fn any_bytes_get_a_status_word_and_every_change_is_counted(commands in prop::collection::vec(command(), 0..80), protocol in 0..2usize) {
        let mut card = card_with(PROTOCOLS[protocol], |profile| profile.capacity = 40);
        let stored = |card: &Card| Card::from_image(&card.to_image()).unwrap().to_image();
        let (mut image, mut revision) = (stored(&card), card.revision());
        for (index, command) in commands.iter().enumerate() {
            let response = card.process(command);
            prop_assert!((2..=258).contains(&response.len()));
            prop_assert!(matches!(response[response.len() - 2], 0x61..=0x6F | 0x90));
            if card.revision() != revision {
                (image, revision) = (stored(&card), card.revision());
            } else if index % 8 == 7 {
                prop_assert_eq!(&stored(&card), &image);
            }
        }
    }
}
