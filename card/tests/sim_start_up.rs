//! A new card has what a device reads when it starts (TS 31.102 5.1.1 and annex E).

mod common;

use common::{card, card_with, run, terminal};
use simfirst_card::Protocol;
use simfirst_card::file::{Path, Sfi, Structure};
use simfirst_card::sim::NewFile;
use simfirst_card::usim::{ServiceTable, files};

#[test]
fn the_mandatory_files_answer_to_their_sfis_with_their_first_contents() {
    let mut card = card_with(Protocol::T1, |profile| {
        (profile.imsi, profile.mnc_length) = ("310260000000001".parse().unwrap(), 3);
    });
    let script = "
        00A4040C07 A0000000871002 -> 9000
        00B2010C00 -> 11F2FF FF*12 00 9000             # ECC
        00B0830000 -> 00000003 9000                    # AD
        00B0860000 -> 0001 9000                        # ACC
        00B0920000 -> FF 9000                          # HPPLMN
        00B0880000 -> 07 FF*32 9000                    # Keys
        00B0890000 -> 07 FF*32 9000                    # KeysPS
        00B08B0000 -> FFFFFFFF 130062 0000 FF 01 9000  # LOCI
        00B08C0000 -> FF*7 130062 0000 FF 01 9000      # PSLOCI
        00B08D0000 -> FF*12 9000                       # FPLMN
        00B08F0000 -> F00000F00000 9000                # START-HFN
        00B0900000 -> FFFFFF 9000                      # THRESHOLD
        00B08A0000 -> FFFFFF0000*8 9000                # PLMNwAcT
        00B09E0000 -> FF*12 130062 0000 01 9000        # EPSLOCI
        00D68B0004 01020304 -> 9000                    # the device keeps its location
        00B201BC03 -> 6C37                             # ARR
        00A4000C02 6FC4 -> 9000                        # NETPAR
        00A4000C02 5FC0 -> 9000
        00B0810000 -> FF*13 130062 000000 01 9000      # 5GS3GPPLOCI
        00B08A0000 -> F0FF0000 9000                    # Routing_Indicator";
    run(&mut card, script);
}

#[test]
fn a_file_is_there_just_when_it_is_mandatory_or_one_of_its_services_is_on() {
    let mut card = card_with(Protocol::T1, |profile| profile.has_isim = true);
    let [ust, ist] = [files::EF_UST, files::EF_IST]
        .map(|table| ServiceTable::new(terminal(&mut card).read_file(&table.path).unwrap()));
    let mut checked = 0;
    for row in include_str!("../catalogue/files.tsv").lines().skip(1) {
        let cells: Vec<&str> = row.split('\t').collect();
        let (path, need): (Path, _) = (cells[0].parse().unwrap(), cells[8]);
        let table = if cells[1] == "ADF_ISIM" { &ist } else { &ust };
        let services: Vec<bool> =
            need.split(',').flat_map(str::parse).map(|n| table.has(n)).collect();
        // Of several services, some files need any and others all.
        match card.fcp(&path) {
            Some(_) => assert!(services.is_empty() || services[0], "{row}"),
            None => assert!(need != "M" && (need.is_empty() || services.contains(&false)), "{row}"),
        }
        checked += 1;
    }
    assert_eq!(checked + 3, files::ALL.len());
    assert_eq!(card.sfi_clashes(), []);
}

#[test]
fn a_file_that_the_maker_adds_keeps_its_sfi_and_its_place() {
    let mut card = card(Protocol::T1);
    for (path, sfi) in [("USIM/6F99", Sfi::new(0x0B)), ("USIM/5FC0", None)] {
        let mut file = NewFile::new(path.parse().unwrap(), Structure::Transparent, 1);
        file.sfi = sfi;
        card.put_file(&file.path, file.fcp().unwrap(), &[0x42]).unwrap();
    }
    let script = "
        00A4040C07 A0000000871002 -> 9000
        00B08B0000 -> 42 9000
        00A4000C02 6F7E -> 9000
        00A4000C02 5FC0 -> 9000
        00B0000000 -> 42 9000";
    run(&mut card, script);
    assert_eq!(card.sfi_clashes(), []);
}
