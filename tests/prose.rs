//! ProSe and affiliation from the command line.

mod common;

use common::Shell;

const BOTH: &str = "--card fixtures/fire-service/usim --me fixtures/fire-service/me";
const KEY: &str = "0A0B0C0D0E0F1011";

/// `y` or `n` and the first letter of the source, for each activity.
fn answers(shell: &Shell, arguments: &str) -> String {
    let all = shell.json(&format!("simfirst prose --format json {arguments}"));
    let answer = |found: &serde_json::Value| {
        format!(
            "{}{}",
            if found["allowed"] == true { 'y' } else { 'n' },
            &found["source"].as_str().unwrap()[..1]
        )
    };
    all["permissions"].as_array().unwrap().iter().map(answer).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_answer_comes_from_the_side_that_decided() {
    let shell = Shell::new();
    for (place, expected) in [
        ("--plmn 00101", "ym nd nd nd yu nu nd ym"),
        ("--plmn 001001", "nd nd nd nd nd nd nd ym"),
        ("--out-of-coverage --at 53.42,-3.01", "nd nd nd nd yu yu nd ym"),
        ("--out-of-coverage --at -53.42,-3.01", "nd nd nd nd nu nu nd ym"),
    ] {
        assert_eq!(answers(&shell, &format!("{BOTH} {place}")), expected, "{place}");
    }
    // Without its bits, the card allows one-to-many alone. Its right to use a relay is for each PLMN.
    shell.write("card.json", r#"{"prose-public-safety": {"DirectCommunicationPolicy/1/PLMN": "00101", "UEToNetworkRelayPolicy/RemoteUEPLMNs/1/PLMN": "00102"}}"#);
    assert_eq!(
        answers(&shell, "--card card.json --me fixtures/fire-service/me --plmn 00101"),
        "ym nd nd nd yu nu nd nu"
    );
    shell.fails(&format!("simfirst prose {BOTH} --plmn 101"), 2, "leading zeros");
}

#[test]
fn a_card_that_does_not_allow_prose_vetoes_both_sides_until_the_function_authorises() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let me = "--me fixtures/fire-service/me/prose.toml";
    assert_eq!(answers(&shell, &format!("--card c {me} --plmn 00101")), ["nu"; 8].join(" "));
    let vetoed = shell.json(&format!("simfirst resolve --card c {me} --format json"));
    assert_eq!(
        (vetoed["objects"].as_array().unwrap().len(), &vetoed["diagnostics"][0]["code"]),
        (0, &"prose-vetoed".into())
    );
    for card in ["--card c --prose-authorised", ""] {
        assert_eq!(
            answers(&shell, &format!("{card} {me} --plmn 00101")),
            "ym nd nd nd ym ym nd ym"
        );
    }
}

#[test]
fn what_the_card_cannot_hold_survives_from_the_me_and_ids_pair_in_any_case() {
    let get =
        |path: &str| Shell::new().ok(&format!("simfirst get {BOTH} prose-public-safety {path}"));
    let paths = [
        "GroupParameters/1/Layer2GroupID",
        "GroupParameters/1/IPMulticastAddress",
        "GroupParameters/1/PKMFAddress",
        "DirectCommunicationPolicy/1/ValidityTimerT4005",
    ];
    assert_eq!(paths.map(get).concat(), "00A007\n239.7.0.1\n192.0.2.10\n10080\n");
}

#[test]
fn no_output_shows_a_key_unless_asked() {
    let shell = Shell::new();
    let write = shell.run("simfirst card new c; simfirst card write --card c --adm 88888888 --trace fixtures/fire-service/usim/prose.toml");
    assert!(
        write.status == 0 && write.err.contains("EF_AD: allow") && !write.err.contains(KEY),
        "{write:?}"
    );
    for command in [
        "resolve",
        "resolve --format json",
        "card read",
        "get prose-public-safety GroupParameters/1/PGK",
        "explain prose-public-safety GroupParameters",
    ] {
        let shown = |option| {
            shell.ok(&format!("simfirst {command} --card c --trace {option} 2>&1")).contains(KEY)
        };
        assert_eq!([shown(""), shown("--show-secrets")], [false, true], "{command}");
    }
    shell.fails(
        "simfirst card write --card c --adm 88888888 fixtures/fire-service/me/prose.toml",
        2,
        "GroupParameters/1/PGK is missing",
    );
    assert_eq!(shell.ok("simfirst card delete --card c --adm 88888888 prose-public-safety; simfirst card read --card c").trim(), "{}");
    assert!(!shell.read("c").windows(8).any(|bytes| bytes == [10, 11, 12, 13, 14, 15, 16, 17]));
}

#[test]
fn counters_go_to_the_card_with_the_pin_and_spill_into_the_store() {
    let shell = Shell::new();
    shell.write("profile", "pin = '4711'\ndocuments = ['fixtures/fire-service/usim/prose.toml']\n[[file]]\npath = 'EF_PROSE_GC'\nstructure = 'transparent'\nsize = 18");
    shell.ok("simfirst card new c --profile profile; simfirst me import --me me fixtures/fire-service/me/prose.toml");
    let counters = |arguments: &str| {
        shell
            .ok(&format!("simfirst counters --me me {arguments}"))
            .split_whitespace()
            .filter(|word| !["PTK", "count"].contains(word))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let card = "--card c --pin 4711";
    assert_eq!(
        counters(&format!(
            "{card} --set 00000a,1,1 --set 00000B,1,2 --set 00000C,1,3 --set 00000A,2,4"
        )),
        "usim 00000A 2 4 usim 00000B 1 2 me 00000C 1 3"
    );
    assert_eq!(counters("--set 00000a,9,9"), "me 00000C 1 3 me 00000A 9 9");
    for script in [
        "import --me me fixtures/fire-service/me/prose.toml",
        "rollback --me me 2",
        "rollback --me me 0",
        "delete --me me prose-public-safety; simfirst me rollback --me me 2",
    ] {
        shell.ok(&format!("simfirst me {script}"));
        assert_eq!(counters(""), "me 00000C 1 3 me 00000A 9 9", "{script}");
    }
    assert_eq!(counters(card), "usim 00000A 2 4 usim 00000B 1 2 me 00000C 1 3");
    assert_eq!(
        shell.ok(&format!(
            "simfirst get {card} --me me prose-public-safety GroupCounters/[00000A]/Counter"
        )),
        "4\n"
    );
    shell.fails(&format!("simfirst counters {card} --set 00000D,1,1"), 3, "no room");
    assert_eq!(
        counters(&format!("{card} --remove 00000A --set 00000C,1,5")),
        "usim 00000B 1 2 usim 00000C 1 5"
    );
    assert_eq!(counters(""), "");
}

#[test]
fn the_usims_area_decides_the_affiliation_and_not_the_mes() {
    let shell = Shell::new();
    let events = |sides: &str| {
        shell.json(&format!(
            "simfirst affiliation {sides} --from 53.46,-3.01 --to 53.43,-3.01 --format json"
        ))["events"]
            .take()
    };
    assert_eq!(events("--me fixtures/fire-service/me"), serde_json::json!([]));
    let event = events(BOTH)[0].take();
    assert_eq!(
        [&event["action"], &event["group"], &event["source"]],
        ["affiliate", "sip:harbour@northgate.example", "usim"]
    );
}

#[test]
fn a_named_user_is_followed_in_every_service() {
    let shell = Shell::new();
    let profile =
        shell.ok("simfirst convert fixtures/fire-service/usim/mcptt-user-profile.xml --to json");
    let mut profile: serde_json::Value = serde_json::from_str(&profile).unwrap();
    let groups = profile["mcptt-user-profile"]["OnNetwork"]["MCPTTGroupList"].take();
    let user = "sip:ada.reyes@northgate.example";
    let data = serde_json::json!({"mcdata-user-profile": {"Common/MCDataUserID": user, "OnNetwork/MCDataGroupList": groups}});
    shell.write("data.json", data.to_string().replace("MCPTT", "MCData"));
    let command = "simfirst affiliation --card data.json --me fixtures/fire-service/me --from 53.46,-3.01 --to 53.43,-3.01 --object";
    assert!(shell.ok(&format!("{command} {user}")).contains("USIM's mcdata-user-profile"));
    shell.fails(&format!("{command} sip:nobody@x"), 2, "there is no");
}

#[test]
fn a_track_reads_the_same_in_every_form_and_a_doubtful_one_is_refused() {
    let gpx = |point: &str| {
        format!(
            "<gpx xmlns='http://www.topografix.com/GPX/1/1'><wpt lat='0' lon='0'/><trk><trkseg><trkpt lat='53.46' lon='-3.01'><time>2026-01-31T08:00:00Z</time></trkpt>{point}</trkseg></trk></gpx>"
        )
    };
    for text in [
        "lat,lon,time\n53.46,-3.01,0\n53.43,-3.01,200\n".to_string(),
        "\u{feff}# a run\r\n\r\nTime;Longitude;Latitude\r\n2026-01-31 08:00:00;-3,01;53,46\r\n2026-01-31 08:03:20;-3,01;53,43\r\n;;\r\n".into(),
        "53.46, -3.01\r53.43, -3.01, 60.1\r".into(),
        "sep=;\n53,46;-3,01\n53,43;-3,01;60,1".into(),
        "\"53,46\",\"-3,01\"\n\"53,43\",\"-3,01\",\"60,1\"".into(),
        gpx("<trkpt lat='53.43' lon='-3.01'><time>2026-01-31T09:03:20+01:00</time></trkpt>"),
        gpx("<trkpt lat='53.43' lon='-3.01'><extensions><v:speed xmlns:v='urn:v'>16.7</v:speed></extensions></trkpt>"),
    ] {
        let points = simfirst::parse_track("t", text.as_bytes()).unwrap();
        let [_, last] = &points[..] else { panic!("{text}") };
        assert_eq!(format!("{} {:.1} {:.0}", last.position, last.speed.unwrap(), last.heading.unwrap()), "53.43000,-3.01000 60.1 180", "{text}");
    }
    for (text, message) in [
        ("53,46,-3,01\n", "t:1: commas seem"),
        ("lat,lon\n1,2\n\n53,46,-3,01", "t:4: commas seem"),
        ("1,2\n91,2", "t:2: `91` is not a latitude"),
        ("1,2\nNaN,2", "t:2: `NaN` is not a latitude"),
        ("1,2\n#N/A,2\n3,4", "t:2: a cell has the spreadsheet error `#N/A`"),
        ("lat,speed\n1,2", "t:1: the header needs"),
        ("1,2", "at least two points"),
        (&gpx("\n<trkpt lat='1'/>"), "t:2: `` is not a longitude"),
        ("<kml/>", "not the root of GPX"),
    ] {
        let error = simfirst::parse_track("t", text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

/// TS 31.102 4.4.8, on cards made from raw bytes.
#[test]
fn what_a_card_leaves_out_is_not_the_mes_to_fill_in() {
    let shell = common::pitfalls::SERVICES[0].shell("prose");
    shell.ok("for name in no-permission-tag table-of-one-byte freed-counter; do
        simfirst card new $name.card --profile $name.toml; done");
    let sides = "--card no-permission-tag.card --me me.toml";
    assert_eq!(answers(&shell, &format!("{sides} --plmn 00101")), "yu yu nu nu yu nu nd nd");
    let get = format!("simfirst get {sides} prose-public-safety");
    let usage = format!("{get} UsageInformationReportingConfiguration");
    let flags = shell.ok(&format!("{usage}/ReportGroupParameters; {usage}/ReportDataTransmitted"));
    assert_eq!(flags, "false\n1\n");
    shell.fails(&format!("{usage}/ServerAddress"), 1, "no value");
    let relay = "PublicSafetyDiscoveryParameters/RelayDiscoveryParameters/RelayParameters/1";
    shell.fails(&format!("{get} {relay}/APN"), 1, "no value");

    let one_byte = answers(&shell, "--card table-of-one-byte.card --me me.toml --plmn 00101");
    assert_eq!(one_byte, "nd nd ym ym yu nu nd nd");
    let counter =
        "simfirst get --card freed-counter.card prose-public-safety GroupCounters/1/Counter";
    assert_eq!(shell.ok(counter), "5\n");
}
