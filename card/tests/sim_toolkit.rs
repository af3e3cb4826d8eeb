//! REFRESH (TS 102 223 6.6.13), with the bytes of its conformance tests where there are some.

mod common;

use common::{card, card_with, run};
use simfirst_card::Protocol;
use simfirst_card::file::Path;
use simfirst_card::sim::{Card, RefreshError, RefreshMode};
use simfirst_card::usim::files::{self, EF_ICCID, EF_IMPI, EF_MCS_CONFIG, EF_MST, EF_UST};

const PROFILE: &str = "8010000003 010180 -> 9000";

fn in_use(protocol: Protocol) -> Card {
    let mut card = card_with(protocol, |profile| profile.has_isim = true);
    run(&mut card, PROFILE);
    card
}

/// The card after another program has run a script on its image.
fn changed(card: &Card, script: &str) -> Card {
    let mut copy = Card::from_image(&card.to_image()).unwrap();
    run(&mut copy, &format!("ADM\n{script}"));
    copy
}

#[test]
fn a_refresh_is_announced_until_it_is_fetched_and_ends_with_its_response() {
    for protocol in common::PROTOCOLS {
        let mut card = in_use(protocol);
        card.refresh(RefreshMode::Files, &[EF_MST.path, EF_MCS_CONFIG.path]).unwrap();
        let script = "
            80F2000C00 -> 911E
            00A4000C02 6F99 -> 6A82
            00A4000C02 2FE2 -> 911E
            00B0000001 -> 98 911E
            8012000005 -> 6C1E
            801200001E -> D01C 8103010101 82028182 9211 02 3F007F105F3D4F01 3F007F105F3D4F02 9000
            80F2000C00 -> 9000
            801400000C 8103020101 82028281 830100 -> 6A80  # another command's number
            801400000C 0103010101 02028281 030100 -> 9000
            801400000C 8103010101 82028281 830100 -> 6985
            801200001E -> 6985";
        run(&mut card, script);
    }
}

#[test]
fn each_mode_has_its_code_and_only_three_have_a_list() {
    for (&mode, code) in RefreshMode::ALL.iter().zip(0..) {
        let mut card = in_use(Protocol::T1);
        card.refresh(mode, &[EF_ICCID.path]).unwrap();
        let expected = match code {
            1 | 2 | 6 => format!("D010 81030101{code:02X} 82028182 9205013F002FE2"),
            _ => format!("D009 81030101{code:02X} 82028182"),
        };
        run(&mut card, &format!("8012000000 -> {expected} 9000"));
    }
}

#[test]
fn a_terminal_is_sent_only_what_it_has_offered_to_take() {
    let mut card = card(Protocol::T1);
    for script in ["", "8010000003 FFFF7F -> 9000", &format!("{PROFILE}\nreset")] {
        run(&mut card, script);
        assert_eq!(card.refresh(RefreshMode::ResetCard, &[]), Err(RefreshError::NotOffered));
    }
    run(&mut card, "0070000001 -> 01 9000\n8110000003 010180 -> 6881");
}

#[test]
fn a_busy_terminal_is_told_again_later() {
    let mut card = in_use(Protocol::T1);
    card.refresh(RefreshMode::Initialise, &[]).unwrap();
    let script = "
        8012000000 -> D009 8103010103 82028182 9000
        801400000D 8103010103 82028281 83022001 -> 9000
        80F2000C00 -> 910B
        8012000000 -> D009 8103020103 82028182 9000";
    run(&mut card, script);
}

#[test]
fn what_one_list_cannot_name_gets_a_mode_that_covers_it() {
    let all: Vec<Path> = files::ALL.iter().map(|file| file.path).take(80).collect();
    for files in [&all[3..], &[EF_UST.path, EF_IMPI.path]] {
        let mut card = in_use(Protocol::T1);
        card.refresh(RefreshMode::Files, files).unwrap();
        run(&mut card, "8012000000 -> D009 8103010100 82028182 9000");
    }
    let mut card = in_use(Protocol::T1);
    card.refresh(RefreshMode::Files, &[EF_IMPI.path]).unwrap();
    let isim = "2F10 A0000000871004FFFFFFFF8900000100";
    run(
        &mut card,
        &format!("8012000000 -> D024 8103010101 82028182 9207013F007FFF6F02 {isim} 9000"),
    );
}

#[test]
fn a_change_from_outside_names_its_files_and_the_session_goes_on() {
    let mut card = in_use(Protocol::T1);
    run(&mut card, "ADM\n00A4040C07 A0000000871002 -> 9000\n00A4000C02 6F78 -> 9000");
    card.update_from(changed(&card, ""));
    run(&mut card, "80F2000C00 -> 9000");

    // A file before ours goes, and ours changes.
    let first = "00E4000002 2F05 -> 9000";
    card.update_from(changed(&card, first));
    card.update_from(changed(&card, "00A4040C07 A0000000871002 -> 9000\n00D6860002 0200 -> 9000"));
    let script = "
        00B0000002 -> 0200 9118
        00D6000001 04 -> 9118  # the ADM key is still verified
        8012000018 -> D016 8103010101 82028182 920B 02 3F002F05 3F007FFF6F78 9000";
    run(&mut card, script);
}

/// TS 31.111 6.4.7.1.
#[test]
fn a_new_imsi_needs_a_reset() {
    let mut card = in_use(Protocol::T1);
    card.update_from(changed(&card, "00A4040C07 A0000000871002 -> 9000\n00D6870801 20 -> 9000"));
    run(&mut card, "8012000000 -> D009 8103010104 82028182 9000");
}
