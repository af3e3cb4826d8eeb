//! RETRIEVE DATA and SET DATA, against clause 11.3 and annex L.

mod common;

use common::{card, card_with, run};
use simfirst_card::Protocol::{T0, T1};
use simfirst_card::sim::Card;

/// Tag 80 with 572 bytes: 576 in all, so two full blocks and one of 64.
const WRITE_LONG: &str = "
    CONFIG
    ADM
    80DB0080FF 80 82023C 11*251 -> 63F1
    80DB0000FF 11 22*254 -> 63F1
    80DB000042 22*2 33*64 -> 9000
";

#[test]
fn under_t0_a_long_object_is_read_as_in_annex_l_2() {
    run(
        &mut card(T0),
        &format!(
            "{WRITE_LONG}
        80CB008001 80 -> 62F1
        00C0000000 -> 80 82023C 11*252 9000
        80CB000000 -> 22*256 62F1
        80CB004000 -> 22*256 62F1
        80CB000000 -> 6C40
        80CB000040 -> 33*64 9000
        80CB000000 -> 6A86
        80DB008004 8102AABB -> 9000
        80CB008001 81 -> 6104
        00C0000004 -> 8102AABB 9000
    "
        ),
    );
}

#[test]
fn under_t0_a_block_that_is_fetched_in_parts_keeps_its_warning() {
    let mut card = card(T0);
    let (path, tag) = (
        simfirst_card::usim::files::EF_MCS_CONFIG.path,
        simfirst_card::usim::tag(simfirst_mo::Mo::McpttUeConfig),
    );
    common::terminal(&mut card).write_object(&path, tag.unwrap(), Some(&[0xAA; 600])).unwrap();
    run(
        &mut card,
        "80CB008001 80 -> 62F1
         00C0000000 -> 80820258 AA*252 9000
         80CB000000 -> AA*256 62F1
         80CB004010 -> AA*16 61F0
         00C00000F0 -> AA*240 62F1",
    );
}

#[test]
fn under_t1_data_and_warning_come_together() {
    run(
        &mut card(T1),
        &format!(
            "{WRITE_LONG}
        00A4080C04 7F105F3D -> 9000
        80CB008201 80 00 -> 80 82023C 11*252 62F1   # by SFI
        80CB000000 -> 22*256 62F1
        80CB000000 -> 33*64 9000
        80CB004000 -> 33*64 9000
    "
        ),
    );
}

#[test]
fn the_tag_list_and_the_fcp_follow_what_is_stored() {
    let fcp = |room, used| {
        format!(
            "00A4000402 4F02 00 -> 6228 82027921 83024F02 A50F 8302{room} 840101 85020014 86020014 8A0105 8B032F0609 8002{used} 880110 9000"
        )
    };
    run(
        &mut card_with(T1, |profile| profile.capacity = 20),
        &format!(
            "
        CONFIG
        80CB008001 5C 00 -> 5C00 9000
        80DB008002 8000 -> 6982
        ADM
        80DB008002 8000 -> 9000             # an empty object
        80DB008006 BF8101 02 0102 -> 9000
        80CB008001 5C 00 -> 5C04 80 BF8101 9000
        80CB008001 80 00 -> 8000 9000
        {}
        80DB008002 810B -> 6A84
        80DB008004 BF8101 0F -> 6A84
        80CB008003 BF8101 00 -> BF8101 02 0102 9000   # a refused replacement keeps the old one
        80DB008012 BF8101 0E 07*14 -> 9000            # whose room counts as free
        80DB008001 80 -> 9000
        80DB008001 80 -> 9000
        80CB008001 80 00 -> 6A88
        {}
    ",
            fcp("000C", "0008"),
            fcp("0002", "0012")
        ),
    );
}

#[test]
fn wrong_parameters_and_tags_are_refused() {
    run(
        &mut card(T1),
        "
        80CB008001 80 00 -> 6986
        CONFIG
        ADM
        80CB000000 -> 6A86
        80CB004000 -> 6A86
        80DB000001 00 -> 6A86
        80CB018001 80 00 -> 6A86
        80CB000201 80 00 -> 6A86
        80CB008501 80 00 -> 6A82
        80CB008000 -> 6700
        80CB008001 C0 00 -> 6A80
        80DB008002 5C00 -> 6A80
        80DB008004 80810107 -> 6A80   # not DER
        80DB008004 80010707 -> 6700
        00B0000001 -> 6981
    ",
    );
}

const HALF_WRITTEN: &str = "
    CONFIG
    ADM
    80DB008003 800101 -> 9000
    80DB008003 8005AA -> 63F1
    80DB000002 BBBB -> 63F1
";

#[test]
fn errors_and_other_commands_leave_a_transfer_alone() {
    run(
        &mut card(T1),
        &format!(
            "{HALF_WRITTEN}
        80DB004002 CCCC -> 63F1
        80DB004001 DD -> 6985
        80DB000003 DDDDDD -> 6700
        80DB004002 DDDD -> 6A86   # no retransmission after a failure
        00A4000C02 9999 -> 6A82
        80CB008001 85 00 -> 6A88
        80F2000C -> 9000
        80DB000002 EEEE -> 9000
        80DB004002 EEFF -> 9000
        80DB000001 00 -> 6A86
        80CB008001 80 00 -> 8005 AA CCCC EEFF 9000
    "
        ),
    );
}

#[test]
fn an_aborted_write_loses_the_old_object_too() {
    for abort in [
        "CONFIG",
        "00B0810001 -> 00 9000",
        "80CB008001 5C 00 -> 5C00 9000",
        "80DB008001 81 -> 9000",
        "reset",
    ] {
        run(
            &mut card(T1),
            &format!(
                "{HALF_WRITTEN}\n{abort}\nCONFIG\nADM\n80DB000002 EEEE -> 6A86\n80CB008001 80 00 -> 6A88"
            ),
        );
    }
}

#[test]
fn an_image_made_in_mid_transfer_has_neither_object_and_all_the_room() {
    let mut card = card_with(T1, |profile| profile.capacity = 7);
    run(&mut card, HALF_WRITTEN);
    run(
        &mut Card::from_image(&card.to_image()).unwrap(),
        "CONFIG\nADM\n80CB008001 80 00 -> 6A88\n80DB008002 8106 -> 6A84\n80DB008002 8105 -> 63F1",
    );
}

#[test]
fn a_pointer_locks_its_object_against_other_channels() {
    run(
        &mut card(T1),
        &format!(
            "{HALF_WRITTEN}
        0070000001 -> 01 9000
        01A4080C06 7F105F3D4F02 -> 9000
        81CB008001 5C 00 -> 5C0180 9000
        81CB008001 80 00 -> 6985
        80DB000002 EEEE -> 9000
        81DB008001 80 -> 6985   # even when the transfer is over
        CONFIG
        81CB008001 80 00 -> 8005AABBBBEEEE 9000
        80CB008001 80 00 -> 8005AABBBBEEEE 9000
        80DB008001 80 -> 6985
        81DB008002 8101 -> 63F1
        00708001 -> 9000        # closing a channel aborts its transfer
        80CB008001 5C 00 -> 5C0180 9000
    "
        ),
    );
}
