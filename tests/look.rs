//! Looking inside a card, finding a node, and tables on a narrow terminal.

mod common;

use common::Shell;
use serde_json::json;

#[test]
fn ls_shows_sizes_room_and_access_and_sends_no_key() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --from-pysim fixtures/cards/small.script");
    let listing = shell.json("simfirst card ls --card c --format json");
    let files = listing["files"].as_array().unwrap();
    let names: Vec<_> = files.iter().map(|file| file["name"].as_str().unwrap()).collect();
    assert_eq!(
        names.join(" "),
        "MF EF_ICCID EF_ARR ADF_USIM EF_UST DF_TELECOM DF_MCS EF_MST EF_MCS_CONFIG"
    );
    assert_eq!(
        files[8],
        json!({
            "name": "EF_MCS_CONFIG", "path": "3F00/7F10/5F3D/4F02", "structure": "ber-tlv", "sfi": 2, "size": 0,
            "records": null, "record_length": null, "free": 298, "activated": true, "read": "always", "update": "ADM1",
        })
    );
    shell.ok("simfirst card new locked --pin 1234");
    let ran = shell.run("simfirst card ls --card locked --pin 1234 --trace");
    assert!(ran.out.contains("EF_IMSI") && !ran.err.contains("VERIFY"), "{ran:?}");
}

/// The bytes are worked out from TS 31.102, TS 31.103 and TS 102 221.
#[test]
fn cat_decodes_the_files_that_testers_check() {
    for (file, content, expected) in [
        ("EF_ICCID", "content = '981032547698103254F6'", "ICCID  8901234567890123456"),
        ("EF_IMSI", "content = '082943511032547698'", "IMSI  234150123456789"),
        (
            "EF_UST",
            "content = '0000000000000000000000001010'",
            "service 101  ProSe|service 109  Mission Critical Services",
        ),
        (
            "EF_MST",
            "content = '000204'",
            "coding      XML|service 2   mcptt-user-profile|service 11  mcvideo-service-config",
        ),
        ("EF_FPLMN", "content = '32F451FFFFFF130014'", "PLMN 1  234-15|PLMN 3  310-410"),
        ("EF_PLMNWACT", "content = '00F1106884'", "PLMN 1  001-01 on E-UTRAN WB-S1, NG-RAN, GSM"),
        (
            "EF_AD",
            "content = '00000403'",
            "mode                  normal|pre-configured ProSe  not allowed|MNC length            3",
        ),
        (
            "EF_DIR",
            "records = ['610C4F07A0000000871002500155']",
            "record 1 AID    A0000000871002|record 1 label  U",
        ),
        (
            "EF_IMPU",
            "records = ['FFFF', '80077369703A614062']\nsize = 16",
            "record 2 IMPU  sip:a@b",
        ),
        ("EF_P_CSCF", "records = ['800501C0000201']", "record 1 address  192.0.2.1"),
        (
            "EF_ISIM_ARR",
            "records = ['8001019000800102A010A40683010A950108A40683010B950108']",
            "record 1 rule  read=always update=ADM1|ADM2 increase=never deactivate=never activate=never delete=never resize=never",
        ),
        ("EF_LOCI", "content = '0102'", "0102"),
    ] {
        let shell = Shell::new();
        shell.write("p.toml", format!("isim = true\n[[file]]\npath = '{file}'\n{content}"));
        let printed = shell.ok(&format!(
            "simfirst card new c --profile p.toml; simfirst card cat --card c {file}"
        ));
        assert_eq!(printed.trim_end().replace('\n', "|"), expected);
    }
}

#[test]
fn cat_shows_configuration_and_masks_its_keys() {
    let shell = Shell::new();
    shell.ok("simfirst card new c; simfirst card write --card c --adm 88888888 fixtures/fire-service/usim");
    let cat = |arguments: &str| shell.ok(&format!("simfirst card cat --card c {arguments}"));
    assert!(cat("EF_MCS_CONFIG").contains("  Common/PrivateCall/MaxCallN10  2"));
    assert!(cat("EF_PROSE_POLICY").contains("PGK  ********"));
    assert_eq!(cat("EF_PROSE_POLICY --raw"), "********\n");
    assert!(cat("EF_PROSE_POLICY --raw --show-secrets").starts_with("A0"));
    assert_eq!(cat("USIM/6F07 --raw"), "080910100000000010\n");
    shell.fails("simfirst card cat --card c 3F00/2F99", 3, "the card has no 3F00/2F99");
    shell.write("p.toml", "[[file]]\npath = 'EF_IMSI'\ncontent = '01'");
    assert_eq!(
        shell.says(
            "simfirst card new d --profile p.toml; simfirst card cat --card d EF_IMSI",
            "these are its bytes"
        ),
        "01\n"
    );
}

#[test]
fn the_end_of_a_path_or_an_element_leads_to_the_whole_path() {
    let shell = Shell::new();
    for command in ["get", "explain"] {
        for end in ["Authorised", "privatecall/authorised", "allow-private-call"] {
            let ask = format!(
                "simfirst {command} --me fixtures/fire-service/me mcptt-user-profile {end}"
            );
            shell.fails(&ask, 2, "did you mean Common/PrivateCall/Authorised?");
        }
    }
    let found = shell.json("simfirst schema mcptt-ue-config --search max-call --format json");
    let paths: Vec<_> =
        found["nodes"].as_array().unwrap().iter().map(|node| &node["path"]).collect();
    assert_eq!(paths, ["Common/PrivateCall/MaxCallN10", "Common/MCPTTGroupCall/MaxCallN4"]);
    shell.fails("simfirst schema --search nothing-like-it", 1, "No node");
}

#[test]
fn tables_fit_80_columns_without_breaking_a_value_and_stay_whole_in_a_pipe() {
    let shell = Shell::new();
    shell.ok("simfirst demo d");
    let sides = "--card d/usim.card --me d/me.db";
    let without_space = |text: &str| text.split_whitespace().collect::<String>();
    let mut narrow_resolve = String::new();
    for command in [
        format!("resolve {sides}"),
        format!("ambiguities {sides}"),
        format!("explain {sides} mcptt-user-profile OnNetwork/MCPTTGroupList"),
        "diff d/usim.card d/me.db".into(),
        "schema mcptt-user-profile".into(),
        "card ls --card d/usim.card".into(),
        "card cat --card d/usim.card EF_ARR".into(),
    ] {
        let piped = shell.run(&format!("simfirst {command}")).out;
        let on_terminal = format!(
            "script -qc 'stty cols 80 rows 24; NO_COLOR=1 simfirst {command} 2>/dev/null' /dev/null"
        );
        let narrow = shell.run(&on_terminal).out.replace('\r', "");
        assert_eq!(narrow.lines().find(|line| line.chars().count() > 80), None, "{command}");
        assert_eq!(without_space(&narrow), without_space(&piped), "{command}");
        if narrow_resolve.is_empty() {
            assert!(piped.lines().any(|line| line.len() > 120));
            narrow_resolve = narrow;
        }
    }
    for object in shell.json(&format!("simfirst resolve {sides} --format json"))["objects"]
        .as_array()
        .unwrap()
    {
        let texts = object["parameters"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|leaf| leaf["value"].as_str());
        for text in texts.filter(|text| text.contains([' ', '/'])) {
            assert!(narrow_resolve.contains(text), "{text}");
        }
    }
}
