//! The terminal against scripted cards, so that it cannot share a mistake with ours.

mod common;

use std::collections::VecDeque;

use common::{PROTOCOLS, bytes, card, exchanges, terminal};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use simfirst_card::Protocol::{T0, T1};
use simfirst_card::tlv::Tag;
use simfirst_card::transport::TransportErrorKind;
use simfirst_card::usim::files::{EF_MCS_CONFIG, EF_MST, EF_UST};
use simfirst_card::usim::{self, Info, OnError, Plan};
use simfirst_card::{Error, KeyRef, Protocol, Terminal, Transport, TransportError};
use simfirst_mo::Mo;
use simfirst_mo::hex::Hex;

/// A card that is a function from command to response.
struct Fake<F>(Protocol, F);

impl<F: FnMut(&[u8]) -> Result<Vec<u8>, TransportError>> Transport for Fake<F> {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let answer = self.1(command)?;
        response[..answer.len()].copy_from_slice(&answer);
        Ok(answer.len())
    }

    fn protocol(&self) -> Protocol {
        self.0
    }
}

/// Runs `work` against a card that expects exactly the commands of `script`. A `reset` line
/// answers the next command with the news that another program has reset the card.
fn scripted<R>(
    protocol: Protocol,
    script: &str,
    work: impl FnOnce(&mut Terminal<&mut dyn Transport>) -> R,
) -> R {
    let mut left: VecDeque<_> = exchanges(script).collect();
    let mut card = Fake(protocol, |command: &[u8]| {
        let (line, exchange) =
            left.pop_front().unwrap_or_else(|| panic!("unexpected command {}", Hex(command)));
        let (expected, response) =
            exchange.ok_or(TransportError::new(TransportErrorKind::Reset, "reset"))?;
        assert_eq!(Hex(command).to_string(), Hex(&expected).to_string(), "{line}");
        Ok(response)
    });
    let result = work(&mut terminal(&mut card as &mut dyn Transport));
    assert_eq!(left.pop_front(), None);
    result
}

const CONFIG_FCP: &str = "6211 82027921 83024F02 A504 83020400 8A0105";
const MST_FCP: &str = "620F 82024121 83024F01 8A0105 80020002";

fn tag() -> Tag {
    Tag::new(0x80).unwrap()
}

fn select_mst() -> String {
    format!("00A4080406 7F105F3D4F01 00 -> {MST_FCP} 9000")
}

#[test]
fn under_t0_the_warning_of_the_first_block_outlives_get_response() {
    let script = format!(
        "
        00A4080406 7F105F3D4F02 -> 6113
        00C0000013 -> {CONFIG_FCP} 9000
        80CB008001 80 -> 62F1
        00C0000000 -> 80 82023C 11*252 9000
        80CB000000 -> 22*256 62F1
        80CB000000 -> 6C40
        80CB000040 -> 33*64 9000
    "
    );
    let value = scripted(T0, &script, |terminal| terminal.read_object(&EF_MCS_CONFIG.path, tag()));
    assert_eq!(value, Ok(Some(bytes("11*252 22*256 33*64"))));
}

#[test]
fn set_data_is_case_3_so_no_get_response_follows_63f1() {
    let script = format!(
        "
        00A4080406 7F105F3D4F02 -> 6113
        00C0000013 -> {CONFIG_FCP} 9000
        80DB0080FF 80 820100 07*251 -> 6982
        0020000A00 -> 63C3
        0020000A08 38*8 -> 9000
        80DB0080FF 80 820100 07*251 -> 63F1
        80DB000005 07*5 -> 9000
    "
    );
    assert_eq!(
        scripted(T0, &script, |terminal| terminal.write_object(
            &EF_MCS_CONFIG.path,
            tag(),
            Some(&[7; 256])
        )),
        Ok(())
    );
}

#[test]
fn a_card_that_wants_the_whole_aid_gets_it_from_ef_dir() {
    let script = "
        00A4040407 A0000000871002 00 -> 6A82
        00A4080402 2F00 00 -> 620B 82054221000C01 83022F00 9000
        00B201040C -> 610A 4F08 A0000000871002FF 9000
        00A4040408 A0000000871002FF 00 -> 6204 82027821 9000
        00A4080404 7FFF6F38 00 -> 620C 82024121 83026F38 80020001 9000
        00B0000001 -> 55 9112
    ";
    assert_eq!(scripted(T1, script, |terminal| terminal.read_file(&EF_UST.path)), Ok(vec![0x55]));
}

#[test]
fn a_key_that_failed_or_got_no_answer_is_never_sent_again() {
    for answer in ["63C2", "6F00", "6C08", "90"] {
        let script = format!("00200001 -> 63C3\n0020000108 31323334FFFFFFFF -> {answer}");
        let [first, second] =
            scripted(T1, &script, |terminal| [(); 2].map(|()| terminal.verify(KeyRef::PIN)));
        assert!(first.is_err());
        assert_eq!(second, Err(Error::KeySpent(KeyRef::PIN)));
    }
}

#[test]
fn the_last_try_is_spent_only_on_request_and_a_blocked_key_is_left_alone() {
    for (answer, error) in [
        ("63C1", Error::LastTry(KeyRef::ADM1)),
        ("6700", Error::LastTry(KeyRef::ADM1)),
        ("63C0", Error::Blocked(KeyRef::ADM1)),
        ("6983", Error::Blocked(KeyRef::ADM1)),
    ] {
        assert_eq!(
            scripted(T1, &format!("0020000A -> {answer}"), |terminal| terminal
                .verify(KeyRef::ADM1)),
            Err(error)
        );
    }
    let forced = scripted(T1, "0020000A -> 63C1\nADM", |terminal| {
        terminal.allow_last_try(true);
        terminal.verify(KeyRef::ADM1)
    });
    assert_eq!(forced, Ok(()));
}

#[test]
fn a_reset_by_another_program_starts_the_read_again_but_not_for_ever() {
    let script = format!("{0}\nreset\n{0}\n00B0000002 -> 0001 9000", select_mst());
    assert_eq!(scripted(T1, &script, |terminal| terminal.read_file(&EF_MST.path)), Ok(vec![0, 1]));
    assert!(
        scripted(T1, "reset\nreset\nreset", |terminal| terminal.read_file(&EF_MST.path)).is_err()
    );
}

#[test]
fn too_little_or_too_much_data_is_an_error_and_not_a_value() {
    for answer in ["00 9000", "000102 9000", "00 6282", "90"] {
        let script = format!("{}\n00B0000002 -> {answer}", select_mst());
        assert!(
            scripted(T1, &script, |terminal| terminal.read_file(&EF_MST.path)).is_err(),
            "{answer}"
        );
    }
    for answer in ["8003 0102 9000", "8001 0102 9000", "8101 01 9000", "8001 01 62F1", "9000"] {
        let script = format!(
            "00A4080406 7F105F3D4F02 00 -> {CONFIG_FCP} 9000\n80CB008001 80 00 -> {answer}"
        );
        let result =
            scripted(T1, &script, |terminal| terminal.read_object(&EF_MCS_CONFIG.path, tag()));
        assert!(matches!(result, Err(Error::Protocol { .. })), "{answer}: {result:?}");
    }
}

#[test]
fn a_card_that_never_finishes_is_given_up_on() {
    for endless in
        ["6100", "6110", "07 6101", "07*256 6100", "6C10", "62F1", "07 62F1", "07*256 62F1"]
    {
        for (protocol, after) in
            PROTOCOLS.into_iter().flat_map(|protocol| (0..3).map(move |after| (protocol, after)))
        {
            let mut start = [format!("{CONFIG_FCP} 9000"), "80 821000 07*252 62F1".into()]
                .into_iter()
                .take(after);
            let mut terminal = terminal(Fake(protocol, |_: &[u8]| {
                Ok(bytes(&start.next().unwrap_or(endless.into())))
            }));
            assert!(terminal.read_object(&EF_MCS_CONFIG.path, tag()).is_err());
            assert!(terminal.apdus() < 300, "{endless} after {after}: {}", terminal.apdus());
        }
    }
}

#[test]
fn objects_around_each_length_boundary_survive_both_protocols() {
    for protocol in PROTOCOLS {
        let mut terminal = terminal(card(protocol));
        for len in [0..3, 120..135, 245..262, 500..516, 65_525..65_541].into_iter().flatten() {
            let value: Vec<u8> = (0..len).map(|index: usize| (index * 7 + len) as u8).collect();
            terminal.write_object(&EF_MCS_CONFIG.path, tag(), Some(&value)).unwrap();
            assert_eq!(
                terminal.read_object(&EF_MCS_CONFIG.path, tag()).unwrap(),
                Some(value),
                "{protocol} {len}"
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::with_cases(600) })]

    #[test]
    fn no_answer_makes_the_terminal_panic_or_send_a_wrong_key_twice(
        damage in prop::collection::vec((0..60u32, any::<prop::sample::Index>(), any::<u8>()), 1..6),
        protocol in 0..2usize,
    ) {
        let (mut card, mut count, mut refused) = (card(PROTOCOLS[protocol]), 0, 0);
        let mut terminal = terminal(Fake(PROTOCOLS[protocol], |command: &[u8]| {
            let mut response = card.process(command).to_vec();
            for (_, place, byte) in damage.iter().filter(|(at, ..)| *at == count) {
                let place = place.index(response.len());
                response[place] = *byte;
            }
            count += 1;
            let is_verify = command[1] == 0x20 && command.len() > 5;
            assert!(!is_verify || refused == 0 || command[3] != refused);
            if is_verify && !matches!(response[..], [0x90, 0] | [0x91, _]) {
                refused = command[3];
            }
            Ok(response)
        }));
        if let Ok(plan) = Plan::write(&mut terminal, vec![(Mo::McpttUeConfig, vec![b' '; 600])]) {
            let _ = plan.apply(&mut terminal);
        }
        let _ = (usim::read(&mut terminal, Mo::ALL, OnError::UseMe), Info::read(&mut terminal));
        prop_assert!(terminal.apdus() < 1000);
    }
}

#[test]
fn an_update_that_took_retries_is_done() {
    let script = format!("{}\n00B0000002 -> 0000 9000\n00D6000101 01 -> 63C2", select_mst());
    assert_eq!(
        scripted(T1, &script, |terminal| terminal.update_file(&EF_MST.path, &[0, 1])),
        Ok(())
    );
    let script = format!(
        "00A4080406 7F105F3D4F02 00 -> {CONFIG_FCP} 9000
         80DB0080FF 80 820100 07*251 -> 63C1
         80DB000005 07*5 -> 63C1"
    );
    let value = Some(&[7; 256][..]);
    let written =
        scripted(T1, &script, |terminal| terminal.write_object(&EF_MCS_CONFIG.path, tag(), value));
    assert_eq!(written, Ok(()));
}

#[test]
fn under_t0_data_is_fetched_after_91xx() {
    let script = format!(
        "00A4080406 7F105F3D4F01 -> 9120
         00C0000000 -> 6C11
         00C0000011 -> {MST_FCP} 9120
         00B0000002 -> 0001 9120"
    );
    assert_eq!(scripted(T0, &script, |terminal| terminal.read_file(&EF_MST.path)), Ok(vec![0, 1]));
}

#[test]
fn a_key_that_met_a_reset_is_sent_again_only_if_its_counter_has_not_moved() {
    let twice = |script: &str| {
        scripted(T1, script, |terminal| [(); 2].map(|()| terminal.verify(KeyRef::ADM1))[1].clone())
    };
    assert_eq!(twice("0020000A -> 63C3\nreset\n0020000A -> 63C3\nADM"), Ok(()));
    assert_eq!(
        twice("0020000A -> 63C3\nreset\n0020000A -> 63C2"),
        Err(Error::KeySpent(KeyRef::ADM1))
    );
}

#[test]
fn a_refusal_is_answered_with_the_key_of_the_record_for_the_security_environment() {
    // The PIN is disabled, and the universal PIN is used instead, so environment 00 holds.
    let file = "6214 82024121 83024F01 8B06 6F06 0101 0002 80020002";
    let script = format!(
        "00A4080406 7F105F3D4F01 00 -> {file} 9000
         00B0000002 -> 6982
         00A4040407 A0000000871002 00 -> 6212 82027821 C60C 900140 830101 950108 830111 9000
         00A4080406 7F105F3D6F06 00 -> 6A82
         00A4080404 7F106F06 00 -> 620B 82054221000C02 83026F06 9000
         00B202040C -> 800101 A406 830111 950108 FF 9000
         00200011 -> 63C3
         0020001108 39393939FFFFFFFF -> 9000
         00A4080406 7F105F3D4F01 00 -> {file} 9000
         00B0000002 -> 0001 9000"
    );
    let read = scripted(T1, &script, |terminal| {
        terminal.set_key(KeyRef::APPLICATION_PIN, simfirst_card::Key::pin("9999").unwrap());
        terminal.read_file(&EF_MST.path)
    });
    assert_eq!(read, Ok(vec![0, 1]));
}
