//! The five PIN commands, against clauses 11.1.9 to 11.1.13.

mod common;

use common::{card, card_with, run};
use simfirst_card::Protocol::T1;
use simfirst_card::sim::Card;

/// Runs a script with names for the codes, on a card whose PIN is enabled.
fn run_locked(script: &str) -> Card {
    let codes =
        [("$PIN", "31323334FFFFFFFF"), ("$NEW", "393939393939FFFF"), ("$PUK", "3132333435363738")];
    let script = codes.iter().fold(
        script.replace("$READ", "00A4080C06 7F105F3D4F01 -> 9000\n00B0000001"),
        |script, (name, hex)| script.replace(name, hex),
    );
    let mut card = card_with(T1, |profile| profile.is_pin_enabled = true);
    run(&mut card, &script);
    card
}

#[test]
fn reading_needs_the_pin_and_updating_the_adm_key_on_every_channel_until_a_reset() {
    run_locked(
        "
        $READ -> 6982
        0070000001 -> 01 9000
        0120000108 $PIN -> 9000
        $READ -> 00 9000
        00D6000001 00 -> 6982
        ADM
        00D6000001 00 -> 9000
        00D6820001 00 -> 6981
        00A4000C -> 9000
        00D6820001 00 -> 6982   # nobody updates EF_ICCID
        reset
        $READ -> 6982
    ",
    );
}

#[test]
fn the_third_wrong_try_gets_63c0_and_the_count_outlives_a_reset() {
    let card = run_locked(
        "
        0020000108 $NEW -> 63C2
        0020000108 $PIN -> 9000
        00200001 -> 63C3
        0020000108 $NEW -> 63C2
        $READ -> 6982
        reset
        0020000108 $NEW -> 63C1
        0020000108 $NEW -> 63C0
        0020000108 $PIN -> 6983
    ",
    );
    run(&mut Card::from_image(&card.to_image()).unwrap(), "00200001 -> 63C0");
}

#[test]
fn a_malformed_command_costs_no_try() {
    run_locked(
        "
        0020000104 31323334 -> 6700
        0020010108 $NEW -> 6A86
        0020000208 $NEW -> 6A88
        0024000110 $NEW 3132FFFFFFFFFFFF -> 6A80
        00200001 -> 63C3
    ",
    );
}

#[test]
fn unblocking_sets_a_new_pin_and_leaves_it_verified() {
    run_locked(
        "
        0020000108 $NEW -> 63C2
        002C0001 -> 63CA
        002C000110 $NEW $NEW -> 63C9
        00200001 -> 63C2   # a failure does not touch the PIN
        002C000110 $PUK $NEW -> 9000
        $READ -> 00 9000
        002C0001 -> 63CA
        0020000108 $PIN -> 63C2
        0020000108 $NEW -> 9000
        002C000A -> 6A88
    ",
    );
}

#[test]
fn ten_wrong_unblock_codes_end_it() {
    let tries: String =
        (0..10).rev().map(|left| format!("002C000110 $NEW $NEW -> 63C{left}\n")).collect();
    run_locked(&(tries + "002C000110 $PUK $NEW -> 6983"));
}

#[test]
fn a_pin_can_be_changed_disabled_and_enabled() {
    run_locked(
        "
        0024000110 $NEW $NEW -> 63C2
        0024000110 $PIN $NEW -> 9000
        0028000108 $NEW -> 6985
        0026000108 $PIN -> 63C2
        0026000108 $NEW -> 9000
        reset
        $READ -> 00 9000
        00200001 -> 63C3
        0020000108 $NEW -> 6984
        0028000108 $NEW -> 9000
        reset
        $READ -> 6982
        0026000A08 38*8 -> 6985
    ",
    );
}

#[test]
fn a_directory_s_fcp_shows_whether_the_pin_is_enabled() {
    let status = |bits| {
        format!(
            "80F2000000 -> 6223 82027821 83023F00 A503800171 8A0105 8B032F0619 C60C 9001{bits} 830101 830181 83010A 9000"
        )
    };
    run(
        &mut card(T1),
        &format!("{}\n0028000108 31323334FFFFFFFF -> 9000\n{}", status("60"), status("E0")),
    );
}

#[test]
fn the_universal_pin_guards_in_place_of_a_pin_that_was_disabled_in_its_favour() {
    let mut card = common::card_with(simfirst_card::Protocol::T1, |profile| {
        profile.is_pin_enabled = true;
        profile.set_key(
            simfirst_card::KeyRef::UNIVERSAL_PIN,
            simfirst_card::Key::pin("9999").unwrap(),
        );
    });
    run(&mut card, "0026910108 31323334FFFFFFFF -> 9000");
    let mut card = simfirst_card::sim::Card::from_image(&card.to_image()).unwrap();
    run(
        &mut card,
        "
        00A4080C06 7F105F3D4F01 -> 9000
        00B0000001 -> 6982
        0020001108 39393939FFFFFFFF -> 9000
        00B0000001 -> 00 9000
        0028000108 31323334FFFFFFFF -> 9000
        0026000108 31323334FFFFFFFF -> 9000  # disabled, and not replaced
        reset
        00A4080C06 7F105F3D4F01 -> 9000
        00B0000001 -> 00 9000
        ",
    );
}
