//! The simulated card's files and channels, against bytes worked out from ETSI TS 102 221.

mod common;

use common::{bytes, card, card_with, run};
use simfirst_card::Protocol::{T0, T1};
use simfirst_card::file::{Fcp, Sfi, Structure};
use simfirst_card::sim::{Card, NewFile};
use simfirst_card::usim::files::Condition;

/// Adds a file that anyone may read and update, with SFI 10.
fn add(
    card: &mut Card,
    path: &str,
    structure: Structure,
    content: &str,
    change: impl FnOnce(&mut NewFile),
) {
    let mut file = NewFile::new(path.parse().unwrap(), structure, bytes(content).len());
    (file.read, file.update, file.sfi) = (Condition::Always, Condition::Always, Sfi::new(10));
    change(&mut file);
    card.put_file(&file.path, file.fcp().unwrap(), &bytes(content)).unwrap();
}

fn with_records(structure: Structure) -> Card {
    let mut card = card(T1);
    add(&mut card, "3F00/2F10", structure, "010A0B 020B0A 030A0B", |_| {});
    card
}

#[test]
fn the_atr_offers_the_protocol_and_has_a_right_check_byte() {
    for (protocol, start) in [(T0, "3B 9F 96 80 1F C7"), (T1, "3B 9F 96 81 B1 FE 45 1F C7")] {
        let atr = card(protocol).atr().to_vec();
        assert!(atr.starts_with(&bytes(start)));
        assert_eq!(atr.len(), bytes(start).len() + 15 + 1);
        assert_eq!(atr[1..].iter().fold(0, |check, byte| check ^ byte), 0);
    }
}

#[test]
fn fcps_have_their_objects_in_the_order_of_11_1_1_3() {
    run(&mut card_with(T1, |profile| profile.capacity = 300), "
        00A4000402 3F00 00 -> 6223 82027821 83023F00 A503800171 8A0105 8B032F0619 C60C 900160 830101 830181 83010A 9000
        00A4000402 2F00 00 -> 621A 82054221001A02 83022F00 8A0105 8B032F0604 80020034 8801F0 9000
        00A4080406 7F105F3D4F01 00 -> 6217 82024121 83024F01 8A0105 8B032F0609 80020003 880108 9000
        00A4000402 4F02 00 -> 6228 82027921 83024F02 A50F 8302012C 840101 8502012C 8602012C 8A0105 8B032F0609 80020000 880110 9000
        80F2000000 -> 621E 82027821 83025F3D 8A0105 8B032F0619 C60C 900160 830101 830181 83010A 9000  # never the EF
    ");
}

#[test]
fn the_identity_files_are_coded_as_in_ts_31_102() {
    let mut card = card_with(T1, |profile| {
        profile.iccid = "8944500102198304826".parse().unwrap();
        profile.imsi = "23415123456789".parse().unwrap();
    });
    run(
        &mut card,
        "
        00B0820000 -> 984405102091384028F6 9000
        00B201F400 -> 6118 4F10 A0000000871002FFFFFFFF8900000100 5004 5553494D 9000
        00A4040C07 A0000000871002 -> 9000
        00B0870000 -> 08 21 43 51 21 43 65 87 F9 9000
        00B0840D01 -> 10 9000   # service 109
        00B0830000 -> 00000002 9000
        80F2000100 -> 8410 A0000000871002FFFFFFFF8900000100 9000
    ",
    );
}

#[test]
fn select_reaches_what_8_4_1_says_and_nothing_else() {
    run(
        &mut card(T1),
        "
        00A4000C02 5F3D -> 6A82   # a grandchild
        00A4000C02 7FFF -> 6A82   # no application yet
        00A4030C -> 6A82          # the MF has no parent
        00A4010C02 2F00 -> 6A82   # not a DF
        00A4010C02 7F10 -> 9000
        00A4000C02 2F00 -> 6A82   # an EF beside the current DF
        00A4000C02 7F20 -> 9000   # a DF beside it
        00A4000C02 7F20 -> 9000   # itself
        00A4080C04 7F105F3D -> 9000
        00B0000001 -> 6986        # selecting a DF leaves no EF
        00A4000C02 4F01 -> 9000
        00A4000C02 4F01 -> 9000
        00A4000C02 9999 -> 6A82
        00B0000001 -> 00 9000     # a failure leaves the selection
        00A4000C02 7F10 -> 9000   # the parent
        00A4090C04 5F3D4F02 -> 9000
        00A4030C -> 9000
        00A4090C02 5F3D -> 9000
        00A4080C04 3F007F10 -> 6A82
        00A4080C03 7F105F -> 6A87
        00A4080C -> 6A87
        00A40004 -> 6A86
        00A4000C -> 9000
        00A4020C02 2F00 -> 6A86
        00A4000002 2F00 -> 6A86
        00A4040005 A000000003 -> 6A82
        00A4040C05 A000000087 -> 9000
        00A4000C02 3F00 -> 9000
        00A4080C04 7FFF6FAD -> 9000   # the application stays active
        00A4044C07 A0000000871002 -> 9000
        00A4000C02 7FFF -> 6A82       # until its session is ended
    ",
    );
}

#[test]
fn a_short_aid_selects_the_first_last_next_or_previous_application() {
    let (usim, isim) = (
        "8410 A0000000871002FFFFFFFF8900000100 9000",
        "8410 A0000000871004FFFFFFFF8900000100 9000",
    );
    run(
        &mut card_with(T1, |profile| profile.has_isim = true),
        &format!(
            "
        00A4040C05 A000000087 -> 9000
        80F2000100 -> {usim}
        00A4040E05 A000000087 -> 9000
        80F2000100 -> {isim}
        00B0870000 -> 014000 9000   # services 1 and 15
        00A4040E05 A000000087 -> 6A82
        00A4040F05 A000000087 -> 9000
        80F2000100 -> {usim}
        00A4040D05 A000000087 -> 9000
        80F2000100 -> {isim}
    "
        ),
    );
}

#[test]
fn binary_commands_keep_inside_the_file() {
    let mut card = card(T1);
    add(&mut card, "3F00/2F10", Structure::Transparent, "01*256 02*44", |_| {});
    run(
        &mut card,
        "
        00B08A0000 -> 01*256 9000
        00B0012A02 -> 0202 9000
        00B0012A03 -> 0202 6282
        00B0012C01 -> 6B00
        00D6012B02 AABB -> 6700
        00D6012A02 AABB -> 9000
        00B0012900 -> 02AABB 9000
        00D68AFF01 CC -> 9000
        00B000FF01 -> CC 9000
        00B08B0001 -> 6A82
        00B09F0001 -> 6A86
        00B0AA0001 -> 6A86
        00B00000 -> 6700
        00B2010400 -> 6981
        80CB008001 80 00 -> 6981
    ",
    );
}

#[test]
fn the_record_pointer_moves_as_11_1_5_says() {
    run(
        &mut with_records(Structure::LinearFixed { len: 3, count: 3 }),
        "
        00A4000C02 2F10 -> 9000
        00B2000400 -> 6A83          # no current record yet
        00B2000300 -> 030A0B 9000   # previous is then the last
        00B2000200 -> 6A83          # and there is no wrapping
        00B2010400 -> 010A0B 9000
        00B2000400 -> 030A0B 9000   # neither of those moved it
        00DC000303 222222 -> 9000
        00B2000400 -> 222222 9000
        00B2005200 -> 010A0B 9000   # an SFI resets it
        00B2000300 -> 6A83
        00B2040400 -> 6A83
        00DC010402 1111 -> 6700
        00B2010500 -> 6A86
        00B2010402 -> 6C03
        00B0000001 -> 6981
    ",
    );
}

#[test]
fn a_cyclic_file_wraps_and_is_written_over_its_oldest_record() {
    run(
        &mut with_records(Structure::Cyclic { len: 3, count: 3 }),
        "
        00DC015403 999999 -> 6981
        00DC005303 999999 -> 9000
        00B2000400 -> 999999 9000
        00B2000300 -> 020B0A 9000
        00B2000200 -> 999999 9000
        00B2000200 -> 010A0B 9000
    ",
    );
}

#[test]
fn search_gives_record_numbers_and_points_at_the_first() {
    run(
        &mut with_records(Structure::LinearFixed { len: 3, count: 3 }),
        "
        00A2015402 0A0B 00 -> 0103 9000
        00A2030502 0A0B 00 -> 0301 9000
        00B2000400 -> 030A0B 9000
        00A2000603 0702 0A 00 -> 02 9000   # back from the previous record, from offset 2
        00A2010603 0C0B 0A 00 -> 02 9000   # after the first 0B
        00A2010401 77 00 -> 6282
        00B2000400 -> 020B0A 9000
        00A2010701 0A 00 -> 6A86
        00A2010603 0000 0A 00 -> 6A80
    ",
    );
}

#[test]
fn t0_answers_with_61xx_and_6cxx_and_loses_unfetched_data() {
    let mut card = card(T0);
    add(
        &mut card,
        "3F00/2F10",
        Structure::LinearFixed { len: 3, count: 2 },
        "010203 040506",
        |_| {},
    );
    run(
        &mut card,
        "
        00A4000402 2F10 -> 611C
        00C0000000 -> 6C1C
        00C0000002 -> 621A 611A
        80C000001A -> 82054221000302 83022F10 8A0105 8B032F0601 80020006 880150 9000
        00C0000001 -> 6F00
        00A4000402 2F10 00 -> 611C   # a reader may pass Le on
        00B2000200 -> 6C03           # which does not move the pointer
        00C000001C -> 6F00
        00B2000203 -> 010203 9000
        00B2000202 -> 0405 6101
        00C0000001 -> 06 9000
        00B0820000 -> 6C0A
        0020000100 -> 63C3           # case 1 has P3 = 00
    ",
    );
}

#[test]
fn a_deactivated_file_can_be_selected_but_not_used() {
    run(
        &mut card(T1),
        "
        0004080006 7F105F3D4F01 -> 6982
        ADM
        0004080006 7F105F3D4F01 -> 9000
        00B0000001 -> 6984
        reset
        00A4080406 7F105F3D4F01 00 -> 6217 82024121 83024F01 8A0104 8B032F0609 80020003 880108 6283
        ADM
        00D6000001 00 -> 6984
        00440000 -> 9000
        00B0000001 -> 00 9000
    ",
    );
}

#[test]
fn each_channel_has_its_own_selection() {
    run(
        &mut card(T1),
        "
        01B0000001 -> 6881
        00A4040C07 A0000000871002 -> 9000
        0070000001 -> 01 9000
        01A4000C02 7FFF -> 6A82        # opened from channel 0: no application
        01A4040C07 A0000000871002 -> 9000
        01A4080C06 7F105F3D4F01 -> 9000
        0170000001 -> 02 9000
        02B0000001 -> 6986             # opened from another: its DF but no EF
        02B0810001 -> 00 9000
        02A4000C02 7FFF -> 9000
        00B0000001 -> 6986
        0070000001 -> 03 9000
        0070000001 -> 6A81
        80AA000004 A9028100 -> 9000
        0070000001 -> 04 9000
        40B0820001 -> 98 9000
        C0F2000C -> 9000
        00708002 -> 9000
        00708002 -> 6881
        00708000 -> 6A86
        0070000001 -> 02 9000
        reset
        01B0000001 -> 6881
    ",
    );
}

#[test]
fn a_file_that_is_not_shareable_is_current_on_one_channel_only() {
    let mut card = card(T1);
    add(&mut card, "3F00/2F10", Structure::Transparent, "01", |file| file.is_shareable = false);
    run(
        &mut card,
        "
        0070000001 -> 01 9000
        00A4000C02 2F10 -> 9000
        01A4000C02 2F10 -> 6985
        01B08A0001 -> 6985
        00A4000C02 3F00 -> 9000
        01B08A0001 -> 01 9000
    ",
    );
}

#[test]
fn what_is_not_supported_gets_its_own_status_word() {
    run(
        &mut card(T1),
        "
        00 -> 6700
        00A4000C02 3F -> 6700
        00B0000000 0100 -> 6700   # extended lengths
        A0A4000002 3F00 -> 6E00   # the GSM class
        80A4000C02 3F00 -> 6E00
        00F2000C -> 6E00
        00CB008001 80 00 -> 6E00
        0CA4000C02 3F00 -> 6882
        0084000008 -> 6D00        # GET CHALLENGE
        80C2000001 FF -> 6D00     # ENVELOPE
    ",
    );
}

#[test]
fn access_rules_are_read_from_ef_arr_and_follow_its_changes() {
    let mut card = card(T1);
    add(&mut card, "3F00/7F10/6F06", Structure::LinearFixed { len: 40, count: 1 }, "", |_| {});
    let fcp = Fcp::parse(&bytes("6214 82024121 83024F10 8A0105 8B036F0601 80020001")).unwrap();
    card.put_file(&"3F00/7F10/5F3D/4F10".parse().unwrap(), fcp, &[7]).unwrap();
    let (pin2, adm) = ("A406830181950108", "A40683010A950108");
    let with_rule = |rule: &str| {
        format!(
            "reset\n00A4080C04 7F106F06 -> 9000\n00DC010428 {rule} FF*{} -> 9000\n00A4080C06 7F105F3D4F10 -> 9000",
            40 - bytes(rule).len()
        )
    };
    run(
        &mut card,
        &format!(
            "
        00A4080C06 7F105F3D4F10 -> 9000
        00B0000001 -> 6982   # an empty record allows nothing
        {}
        00B0000001 -> 6982
        ADM
        00B0000001 -> 07 9000
        00D6000001 07 -> 6982
        {}
        ADM
        00B0000001 -> 6982
        0020008108 35363738FFFFFFFF -> 9000
        00B0000001 -> 07 9000
        {}
        00D6000001 08 -> 9000
        00B0000001 -> 6982
        ",
            with_rule(&format!("800101 A010 {pin2} {adm}")),
            with_rule(&format!("800101 {pin2} {adm}")),
            with_rule("8401D6 9000 800101 9700"),
        ),
    );
}

#[test]
fn a_directory_that_is_not_shareable_cannot_be_entered_by_way_of_its_files() {
    let mut card = card(T1);
    add(&mut card, "3F00/7F30", Structure::Directory, "", |file| file.is_shareable = false);
    add(&mut card, "3F00/7F30/6F01", Structure::Transparent, "01", |_| {});
    run(
        &mut card,
        "0070000001 -> 01 9000
         00A4080C02 7F30 -> 9000
         01A4080C04 7F30 6F01 -> 6985
         00A4000C02 6F01 -> 9000",
    );
}
