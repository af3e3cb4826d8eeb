//! A fleet of cards from a sheet.

mod common;

use common::Shell;

const SHEET: &str = "fixtures/fire-service/radios.csv";
const TEMPLATE: &str = "--template fixtures/fire-service/me/mcptt-user-profile.xml";
const CARDS: [&str; 3] = ["8900100000000000119", "8900100000000000127", "8900100000000000135"];

fn sheet(shell: &Shell) -> String {
    String::from_utf8(shell.read(SHEET)).unwrap()
}

fn images(shell: &Shell, folder: &str) -> [Vec<u8>; 3] {
    CARDS.map(|iccid| shell.read(&format!("{folder}/{iccid}.card")))
}

#[test]
fn each_row_becomes_an_image_and_a_cell_stays_text() {
    let shell = Shell::new();
    let markup = "a</uri-entry><allow-private-call>true&amp;";
    shell.write("rows.csv", sheet(&shell).replace("sip:mei.lund@", &format!("sip:{markup}@")));
    shell.write("card.toml", "protocol = 't1'");
    let batch = format!("simfirst card batch rows.csv {TEMPLATE} --template card.toml --out cards");
    shell.says(&batch, "Made 3 images");
    let card = format!("--card cards/{}.card", CARDS[2]);
    let get = |leaf: &str| shell.ok(&format!("simfirst get {card} {leaf}"));
    assert_eq!(get("mcptt-ue-config Name"), "Rescue & Boat <1>\n");
    assert_eq!(
        get("mcptt-user-profile Common/MCPTTUserID"),
        format!("sip:{markup}@northgate.example\n")
    );
    assert_eq!(get("mcptt-user-profile Common/PrivateCall/Authorised"), "true\n");
    let info = shell.json(&format!("simfirst card info {card} --format json"));
    assert_eq!([&info["imsi"], &info["protocol"]], ["001010000000013", "t1"]);

    shell.says(
        &format!("rm cards/{}.card; {batch}", CARDS[0]),
        "Made 1 image in cards, and found 2",
    );
    shell.ok(&format!("simfirst card set {card} --adm 33333333 mcptt-ue-config Name changed"));
    shell.fails(&batch, 2, "exists, and is not row 4");
}

#[test]
fn a_sheet_gives_the_same_cards_however_it_was_saved() {
    let shell = Shell::new();
    let plain = sheet(&shell).replace("Ladder", "Échelle");
    let utf16: Vec<u8> = format!("\u{FEFF}{}", plain.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let variants: [Vec<u8>; 8] = [
        plain.clone().into(),
        format!("\u{FEFF}sep=;\r\n{}", plain.replace(',', ";").replace('\n', "\r\n")).into(),
        format!("ICCID list, spring order\n\n{}", plain.replace('\n', "\n,,,,\n\n")).into(),
        utf16,
        plain.chars().map(|character| character as u8).collect(),
        plain.replace(",00101", ",'00101").replace("ICCID,IMSI,ADM1", "iccid , Imsi,Adm_1").into(),
        plain
            .replace("001010000000012", "=\"001010000000012\"")
            .replace("11111111", "3131313131313131")
            .into(),
        plain.replace('\n', ",x\r").into(),
    ];
    for (number, variant) in variants.iter().enumerate() {
        shell
            .write("rows", variant)
            .ok(&format!("simfirst card batch rows {TEMPLATE} --out {number}"));
        assert!(images(&shell, &number.to_string()) == images(&shell, "0"), "variant {number}");
    }
}

#[test]
fn a_stray_byte_does_not_turn_utf8_into_a_code_page() {
    let shell = Shell::new();
    let text = sheet(&shell).replace("Ladder", "Échelle");
    shell.write("rows", [text.trim_end().as_bytes(), b"\xE9\n"].concat());
    shell.fails("simfirst card batch rows --out cards", 2, "byte E9 is not UTF-8");
}

#[test]
fn a_vendors_key_file_is_read_as_it_comes() {
    let shell = Shell::new();
    let (k, opc) = ("000102030405060708090A0B0C0D0E0F", "F0E0D0C0B0A090807060504030201000");
    let row = format!("001010000000011 {}F 0004 0471 12345678 {k} {opc} 01234567", CARDS[0]);
    let names = "IMSI/ICCID/ACC/PIN1/PUK1/Ki/OPC/ADM1";
    shell.write(
        "keys.out",
        format!("* HEADER\nQuantity: 1\nVar_In_List:\nICCID: 1\n*****\nVar_Out: {names}\n{row}\n"),
    );
    shell.write("keys.csv", format!("{}\n{}\n", names.replace('/', ","), row.replace(' ', ",")));
    shell.ok(&format!(
        "simfirst card new expected --iccid {} --imsi 001010000000011 --pin 0471 --k {k} --opc {opc} --adm 01234567",
        CARDS[0]
    ));
    for file in ["keys.out", "keys.csv"] {
        shell.says(
            &format!("simfirst card batch {file} --out {file}.d"),
            "these columns are ignored: `ACC`",
        );
        assert!(
            shell.read(&format!("{file}.d/{}.card", CARDS[0])) == shell.read("expected"),
            "{file}"
        );
    }
}

#[test]
fn a_spoilt_cell_is_refused_by_row_and_column_before_any_card_is_made() {
    let shell = Shell::new();
    let rounded = |iccid: &str| format!("89001000000{}000000", &iccid[16..18]);
    let all_rounded =
        CARDS.iter().fold(sheet(&shell), |text, iccid| text.replace(iccid, &rounded(iccid)));
    let with = |old: &str, new: &str| sheet(&shell).replacen(old, new, 1);
    for (text, message) in [
        (with(CARDS[1], "8.9E+18"), "row 3, column 1 (`ICCID`): a spreadsheet has rounded it"),
        (
            with(CARDS[1], "8,9001E+18").replace(',', ";").replace("8;9", "8,9"),
            "row 3, column 1 (`ICCID`)",
        ),
        (all_rounded, "row 2, column 1 (`ICCID`): all but 15 of its digits are zeros"),
        (with(CARDS[2], CARDS[0]), "row 4, column 1 (`ICCID`): row 2 has the same ICCID"),
        (with("001010000000013", "1010000000013"), "row 4, column 2 (`IMSI`): it has 13 digits"),
        (
            format!("Title\n\n{}", with("22222222", "2222222")),
            "row 5, column 3 (`ADM1`): it has 7 digits",
        ),
        (with("22222222", ""), "row 3, column 3 (`ADM1`): it is empty"),
        (with("sip:ben.okafor@northgate.example", ""), "says whose the object is"),
        (
            with("Ladder 2", "#N/A"),
            "row 3, column 5 (`mcptt-ue-config:Name`): it has the spreadsheet error",
        ),
        (with("Ladder 2", "Ladder, 2"), "row 3: it has 6 cells, and the header has 5"),
        (with("Engine 7", "\"Engine 7"), "row 2: a quote is not closed"),
        (with(":Name", ":Common/PrivateCall/MaxCallN10"), "row 2, column 5"),
        (with("ue-config", "ue-confg"), "row 1, column 5"),
        (with("IMSI", "ADM"), "an earlier column stands for the same"),
        (with("ICCID", "Card"), "no row names a column `iccid`"),
    ] {
        let ran = shell.write("rows", text).fails(
            &format!("simfirst card batch rows {TEMPLATE} --out cards"),
            2,
            message,
        );
        assert!(!shell.path("cards").exists() && !ran.err.contains("2222222"), "{ran:?}");
    }
}

#[test]
fn a_key_that_was_refused_is_not_sent_again_and_the_log_has_no_key() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new c --iccid {} --adm 99999999", CARDS[0]));
    let batch = format!("simfirst card batch {SHEET} {TEMPLATE} --card c --log log.csv");
    let tries =
        || shell.json("simfirst card info --card c --format json")["adm"]["tries_left"].clone();
    shell.fails(&batch, 3, "the ADM key is wrong");
    shell.fails(&batch, 3, "is left alone");
    assert_eq!(tries(), 2);

    shell.write("right.csv", sheet(&shell).replace("11111111", "99999999"));
    let batch = batch.replace(SHEET, "right.csv");
    assert_eq!(shell.ok(&format!("{batch} --retry")), format!("{} written\n", CARDS[0]));
    shell.says(&batch, "is done already");
    shell.write(
        "right.csv",
        sheet(&shell).replace("11111111", "99999999").replace("Engine 7", "=1+1"),
    );
    shell.says(&batch, "replace mcptt-ue-config");

    let log = String::from_utf8(shell.read("log.csv")).unwrap();
    let results: Vec<_> = log.lines().map(|line| line.split(',').nth(3).unwrap()).collect();
    assert_eq!(results, ["result", "wrong-key", "written", "written"]);
    assert!(
        !log.contains("11111111") && !log.contains("99999999") && !log.contains("=1+1"),
        "{log}"
    );
    shell.fails(&batch.replace("log.csv", "right.csv"), 2, "not the log of a batch");
}

#[test]
fn no_cell_of_the_log_is_a_formula() {
    use simfirst::batch::{Log, Verdict};
    let shell = Shell::new();
    let mut log = Log::open(shell.path("log")).unwrap();
    log.add(CARDS[0].parse().unwrap(), None, Verdict::Failed, "=cmd|\",@a;=b\n+c").unwrap();
    let text = String::from_utf8(shell.read("log")).unwrap();
    assert!(text.ends_with(",failed,,\"'=cmd|',@a,=b\\n+c\"\n"), "{text}");
}
