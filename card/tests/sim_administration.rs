//! CREATE, RESIZE and DELETE FILE (TS 102 222), INCREASE, and STATUS with a long Le.

mod common;

use common::{bytes, card, run};
use simfirst_card::Protocol;
use simfirst_card::file::{Fcp, Path};
use simfirst_card::sim::Card;

/// Record 9 of the EF_ARR in the MF: read with the PIN, and all else with the ADM key.
const RULE: &str = "8A0105 8B032F0609";

fn create(descriptor: &str, fid: &str, rest: &str) -> String {
    let body = bytes(&format!("{descriptor} 8302{fid} {RULE} {rest}"));
    format!("00E00000{:02X} 62{:02X} {}", body.len() + 2, body.len(), simfirst_mo::hex::Hex(&body))
}

fn resize(fid: &str, size: u16) -> String {
    format!("80D400000A 6208 8302{fid} 8002{size:04X}")
}

#[test]
fn a_transparent_file_is_made_grown_cut_and_deleted_with_the_adm_key_only() {
    let (mut card, create) = (card(Protocol::T1), create("82024121", "2F50", "80020003 880148"));
    let [grow, cut] = [resize("2F50", 5), resize("2F50", 1)];
    let script = format!(
        "{create} -> 6982
        ADM
        {create} -> 9000
        00D6000002 1122 -> 9000            # it is the current file
        {create} -> 6A89
        reset
        {grow} -> 6982
        00E4000002 2F50 -> 6982
        ADM
        {grow} -> 9000
        00B0890000 -> 1122FFFFFF 9000      # by its SFI, 9
        {cut} -> 9000
        00A4000402 2F50 00 -> 6217 82024121 83022F50 {RULE} 80020001 880148 9000"
    );
    run(&mut card, &script);
    let mut card = Card::from_image(&card.to_image()).unwrap();
    run(&mut card, "ADM\n00E4000002 2F50 -> 9000\n00B0000001 -> 6986\n00E4000002 2F50 -> 6A82");
}

#[test]
fn records_are_counted_from_the_size_and_filled_with_the_pattern() {
    let script = format!(
        "ADM
        {} -> 6A80                         # no whole number of records
        {} -> 9000
        00B2020403 -> 00FFFF 9000
        00B2030403 -> 6A83
        {} -> 6A80
        80D4000010 620E 83022F50 80020009 A504 C202ABCD -> 9000
        00B2030403 -> ABCDAB 9000
        {} -> 9000
        {} -> 6981",
        create("820442210003", "2F50", "80020007"),
        create("820442210003", "2F50", "80020006 A504C10200FF"),
        resize("2F50", 10),
        create("820446210003", "2F51", "80020006"),
        resize("2F51", 9),
    );
    run(&mut card(Protocol::T1), &script);
}

#[test]
fn a_ber_tlv_file_keeps_its_objects_and_gets_the_room() {
    let script = format!(
        "ADM
        {} -> 9000
        80DB008006 8004 01020304 -> 9000
        80DB008005 8103 010203 -> 6A84
        {} -> 6985                         # less than is used
        {} -> 9000
        80DB008005 8103 010203 -> 9000
        80CB008001 80 00 -> 8004 01020304 9000",
        create("82027921", "2F50", "80020008 A503840101"),
        resize("2F50", 5),
        resize("2F50", 11),
    );
    run(&mut card(Protocol::T1), &script);
}

#[test]
fn a_directory_goes_with_its_files_and_other_channels_stay_on_theirs() {
    let script = "
        ADM
        0070000001 -> 01 9000
        01A4080C06 7F10 5F3D 4F01 -> 9000
        00E4000002 7F10 -> 6985            # the other channel is in it
        01A4040C07 A0000000871002 -> 9000
        01A4000C02 6FAD -> 9000
        00E4000002 7F10 -> 9000
        00A4080C06 7F10 5F3D 4F01 -> 6A82
        01B0000004 -> 00000002 9000
        00E4000002 3F00 -> 6985
        01E4000002 7FFF -> 6985";
    run(&mut card(Protocol::T1), script);
}

#[test]
fn the_free_memory_that_a_directory_reports_is_a_limit_and_follows_each_change() {
    let mut card = card(Protocol::T1);
    let directory = Fcp::parse(&bytes("6216 82027821 83027F50 A50483020064 8A0105 8B032F0619"));
    let path: Path = "3F00/7F50".parse().unwrap();
    card.put_file(&path, directory.unwrap(), &[]).unwrap();
    let mut free_after = |script: String| {
        run(&mut card, &script);
        card.fcp(&path).unwrap().free_memory().unwrap()
    };
    let file = |size: u16| create("82024121", "6F01", &format!("8002{size:04X}"));
    assert_eq!(free_after(format!("ADM\n00A4000C02 7F50 -> 9000\n{} -> 6A84", file(101))), 100);
    assert_eq!(free_after(format!("{} -> 9000", file(60))), 40);
    assert_eq!(free_after(format!("{} -> 6A84", resize("6F01", 101))), 40);
    assert_eq!(free_after(format!("{} -> 9000", resize("6F01", 100))), 0);
    assert_eq!(free_after("00E4000002 6F01 -> 9000".into()), 100);
}

/// TS 102 221 11.1.8, on EF_ACM.
#[test]
fn increase_adds_to_the_newest_record_until_it_would_overflow() {
    let script = "
        00A4040C07 A0000000871002 -> 9000
        00A4000C02 6F39 -> 9000
        8032000003 0000FF 00 -> 0000FF 0000FF 9000
        80329C0001 02 00 -> 000101 02 9000
        8032000003 FFFF00 00 -> 9850
        00B2010403 -> 000101 9000
        00B2020403 -> 0000FF 9000
        00DC000303 000000 -> 6982          # resetting it takes PIN2
        00A4000C02 6F3C -> 9000
        8032000001 01 00 -> 6981";
    run(&mut card(Protocol::T1), script);
}

#[test]
fn status_takes_an_le_of_two_bytes() {
    for protocol in common::PROTOCOLS {
        let mut card = card(protocol);
        let expected = [card.fcp(&Path::MF).unwrap().as_bytes(), &[0x90, 0x00]].concat();
        assert_eq!(card.process(&bytes("80F20000 000168")), expected);
        run(&mut card, "80F2000C 000000 -> 9000\n00B00000 000100 -> 6700");
    }
}
