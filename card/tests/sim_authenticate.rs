//! AUTHENTICATE against test set 1 of TS 35.208, and the order of work in TS 31.102 7.1.1.

mod common;

use common::{bytes, card_with, run};
use simfirst_card::Protocol;
use simfirst_card::sim::{Algorithm, Card, Credentials, Profile};

const USIM: &str = "00A4040C07 A0000000871002 -> 9000";
const RAND: &str = "10 23553CBE9637A89D218AE64DAE47BF35";
const AUTN: &str = "10 55F328B43577 B9B9 4A9FFAC354DFAFB3";
const KEYS: &str = "DB 08 A54211D5E3BA50BF 10 B40BA9A3C58B2A05BBF0D987B21BF8CB \
                    10 F769BCD751044604127672711C6D3441";
const KC: &str = "08 EAE4BE823AF9A08B";
const AUTS: &str = "DC 0E BA853F3C123C CF44E93596E355C6";
/// The SQN in that AUTN.
const SQN: u64 = 0xFF9B_B4D0_B607;

fn card(protocol: Protocol, change: impl FnOnce(&mut Profile)) -> Card {
    card_with(protocol, |profile| {
        profile.credentials.set_sqn(SQN - 1).unwrap();
        change(profile)
    })
}

fn authenticate() -> String {
    format!("0088008122 {RAND} {AUTN} 00")
}

#[test]
fn a_challenge_is_accepted_once_also_after_a_reset_and_from_the_image() {
    let (mut card, command) = (card(Protocol::T1, |_| {}), authenticate());
    run(&mut card, &format!("{USIM}\n{command} -> {KEYS} {KC} 9000\n{command} -> {AUTS} 9000"));
    run(&mut card, &format!("reset\n{USIM}\n{command} -> {AUTS} 9000"));
    let mut reopened = Card::from_image(&card.to_image()).unwrap();
    run(&mut reopened, &format!("{USIM}\n{command} -> {AUTS} 9000"));
}

#[test]
fn under_t0_the_answer_comes_by_get_response() {
    let script =
        format!("{USIM}\n0088008122 {RAND} {AUTN} -> 6135\n00C0000035 -> {KEYS} {KC} 9000");
    run(&mut card(Protocol::T0, |_| {}), &script);
}

#[test]
fn op_gives_the_opc_of_the_test_set() {
    let op = Credentials::parse_key("CDC202D5123E20F62B6D676AC72CB318").unwrap();
    let mut card = card(Protocol::T1, |profile| profile.credentials.set_op(op));
    run(&mut card, &format!("{USIM}\n{} -> {KEYS} {KC} 9000", authenticate()));
}

#[test]
fn what_is_refused_uses_no_sequence_number_up() {
    let (mut card, command) =
        (card(Protocol::T1, |card| card.is_pin_enabled = true), authenticate());
    let script = format!(
        "{command} -> 6985                          # no application
        {USIM}
        {command} -> 6982                           # no PIN
        0020000108 31323334FFFFFFFF -> 9000
        00A4000C02 3F00 -> 9000
        {command} -> 6985                           # outside its ADF
        00A4080C04 7FFF 5FC0 -> 9000
        0088008122 {RAND} 10 55F328B43577 B9B9 4A9FFAC354DFAFB2 00 -> 9862
        0088008422 {RAND} {AUTN} 00 -> 9864         # GBA
        0088018122 {RAND} {AUTN} 00 -> 6A86
        0088008111 {RAND} 00 -> 6700
        0088008122 {RAND} {AUTN} 10 -> 6C35
        {command} -> {KEYS} {KC} 9000"
    );
    run(&mut card, &script);
}

#[test]
fn kc_and_the_gsm_context_follow_their_services() {
    let script = format!(
        "{USIM}
        0088008011 {RAND} 00 -> 04 46F8416A {KC} 9000
        ADM
        00D6840302 0000 -> 9000                     # services 25 to 40 off
        0088008011 {RAND} 00 -> 9864
        {} -> {KEYS} 9000",
        authenticate()
    );
    run(&mut card(Protocol::T1, |_| {}), &script);
}

#[test]
fn the_isim_gives_no_kc_and_shares_its_sequence_numbers_with_the_usim() {
    let command = authenticate();
    let script = format!(
        "00A4040C07 A0000000871004 -> 9000
        0088008011 {RAND} 00 -> 9864
        {command} -> {KEYS} 9000
        {USIM}
        {command} -> {AUTS} 9000"
    );
    run(&mut card(Protocol::T1, |profile| profile.has_isim = true), &script);
}

#[test]
fn a_number_too_far_ahead_is_refused() {
    let answer = |sqn| {
        let mut card = card(Protocol::T1, |profile| profile.credentials.set_sqn(sqn).unwrap());
        run(&mut card, USIM);
        card.process(&bytes(&authenticate()))[0]
    };
    let delta = 1 << (28 + 5);
    assert_eq!([0, SQN - delta - 32, SQN - delta, SQN].map(answer), [0xDC, 0xDC, 0xDB, 0xDC]);
}

/// With X = K xor RAND: RES is X, CK and IK are X turned left, AK is X from byte 3 on.
#[test]
fn the_test_algorithm_keeps_no_numbers_and_resynchronises_when_asked() {
    let mut card = card(Protocol::T1, |profile| {
        profile.credentials.algorithm = Algorithm::Xor;
        profile.credentials.k = std::array::from_fn(|index| index as u8);
    });
    let accepted = format!(
        "0088008122 {RAND} 10 BD9232AE9A09 8000 23543EBD92122E9A 00 -> \
         DB 10 23543EBD9232AE9A2983EC46A24AB13A 10 543EBD9232AE9A2983EC46A24AB13A23 \
         10 3EBD9232AE9A2983EC46A24AB13A2354 08 0529CB4867BFAADD 9000"
    );
    let asked = format!(
        "0088008122 {RAND} 10 BD9232AE9A09 FFFF 23543EBD92125165 00 -> \
         DC 0E BD9232AE9A09 23543EBD9212AE9A 9000"
    );
    run(&mut card, &[USIM, &accepted, &accepted, &asked].join("\n"));
}

#[test]
fn faults_count_only_authenticate_and_leave_the_challenge_fresh() {
    let (mut card, command) = (card(Protocol::T1, |_| {}), authenticate());
    card.inject("mac-failure,at=1".parse().unwrap());
    card.inject("resync,at=2".parse().unwrap());
    run(&mut card, &format!("{USIM}\n{command} -> 9862"));
    assert_eq!(card.process(&bytes(&command))[..2], [0xDC, 0x0E]);
    run(&mut card, &format!("{command} -> {KEYS} {KC} 9000"));
}

#[test]
fn the_keys_are_in_no_file_and_no_debug_output() {
    let (card, k) = (card(Protocol::T1, |_| {}), bytes("465B5CE8B199B49FAA5F0A2EE238A6BC"));
    let image = card.to_image();
    assert_eq!(image.windows(16).filter(|window| **window == k).count(), 1);
    assert!(!format!("{card:?}{:?}", Profile::default()).contains("70, 91, 92, 232"));
}
