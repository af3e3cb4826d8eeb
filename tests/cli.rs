//! The command line: results, exit statuses, and that bad input changes nothing.

mod common;

use common::Shell;
use serde_json::json;

const USIM: &str = "fixtures/fire-service/usim";
const ME: &str = "fixtures/fire-service/me";
const WRITE: &str = "simfirst card write --card c --adm 88888888";

fn calls(count: u16) -> String {
    format!(
        "{{\"mcptt-ue-config\": {{\n\"Common/PrivateCall/MaxCallN10\": {count},\n\"Name\": \"Radio\"}}}}"
    )
}

#[test]
fn the_demo_covers_every_mcs_mo_without_a_warning() {
    let shell = Shell::new();
    shell.ok("simfirst demo && simfirst demo kept && simfirst demo kept");
    let result =
        shell.json("simfirst resolve --card kept/usim.card --me kept/me.db --strict --format json");
    assert!(result["objects"].as_array().unwrap().len() >= 11);
    assert_eq!(shell.ok("stat -c %a kept/usim.card kept/me.db"), "600\n600\n");
}

#[test]
fn files_give_the_same_result_as_the_card_and_the_store_made_from_them() {
    let shell = Shell::new();
    let direct = shell.json(&format!("simfirst resolve --card {USIM} --me {ME} --format json"));
    for protocol in ["t0", "t1"] {
        let script = format!(
            "rm -f c; simfirst card new c --protocol {protocol}; {WRITE} {USIM}; simfirst me import --me s {ME}"
        );
        shell.ok(&script);
        assert_eq!(
            shell.json("simfirst resolve --card c --me s --format json")["objects"],
            direct["objects"]
        );
    }
}

#[test]
fn the_json_has_the_documented_fields_and_the_same_bytes_each_time() {
    let shell = Shell::new();
    shell
        .write("u", r#"{"mcptt-ue-config": {"Common/PrivateCall/MaxCallN10": 2}}"#)
        .write("m", calls(4));
    let command = "simfirst resolve --card u --me m --format json";
    let result = shell.json(command);
    assert_eq!(
        result["objects"],
        json!([{"mo": "mcptt-ue-config", "id": null, "parameters": [
            {"path": "Name", "value": "Radio", "source": "me"},
            {"path": "Common/PrivateCall/MaxCallN10", "value": 2, "source": "usim", "me_value": 4},
        ]}])
    );
    assert_eq!(
        result["diagnostics"][0],
        json!({"severity": "warning", "code": "missing-required", "mo": "mcptt-ue-config",
        "path": "Common/MCPTTGroupCall/MaxCallN4", "message": "required, but neither side states it"})
    );
    assert!(result["apdus"].as_u64().unwrap() > 0);
    assert_eq!(shell.ok(command), shell.ok(command));
    assert_eq!(shell.run(&format!("{command} --strict")).status, 1);
}

#[test]
fn overrides_fit_the_300_bytes_of_a_real_test_card_and_a_profile_does_not() {
    let shell = Shell::new();
    shell.write("one", r#"{"mcptt-user-profile": {"Common/PrivateCall/Authorised": false}}"#);
    shell.write("two", r#"{"mcptt-user-profile": {"Common/PrivateCall": {"Authorised": false, "AutoCommence": false}}}"#);
    shell.ok("simfirst card new c --capacity 298");
    for file in ["one", "two"] {
        let get = format!("simfirst get --card c --me {ME} mcptt-user-profile");
        assert_eq!(
            shell.ok(&format!("{WRITE} {file}; {get} Common/PrivateCall/Authorised; {get} Status")),
            "false\ntrue\n"
        );
    }
    let before = shell.read("c");
    shell.fails(&format!("{WRITE} {ME}/mcptt-user-profile.xml"), 3, "has room for 298");
    assert_eq!(shell.read("c"), before);
}

#[test]
fn a_lone_xml_file_is_stored_as_given_and_in_utf8() {
    let shell = Shell::new();
    let xml = "<?xml version='1.0' encoding='UTF-16'?>\r\n<!-- \u{e9} --><mcptt-UE-configuration/>";
    shell.write(
        "u",
        format!("\u{feff}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    let stored = shell.ok(&format!("simfirst card new c; {WRITE} u; simfirst card read --card c --mo mcptt-ue-config --format raw"));
    assert_eq!(stored, xml.replace("UTF-16", "UTF-8"));
}

#[test]
fn several_documents_under_one_tag_keep_what_their_absent_elements_imply() {
    let shell = Shell::new();
    for id in ["a", "b"] {
        shell.write(id, format!("<group><list-service uri='tel:{id}'/></group>"));
    }
    shell.ok(&format!("simfirst card new c; {WRITE} a b"));
    let get = "simfirst get --card c mcs-group-config Common/AllowedEmergencyCall";
    assert_eq!(shell.ok(&format!("{get} --object tel:b")), "false\n");
    shell.fails(get, 2, "the objects are tel:a, tel:b");
}

#[test]
fn an_invalid_value_is_refused_with_its_place_and_changes_nothing() {
    let shell = Shell::new();
    shell.write("good", calls(4)).write("bad", calls(256)).ok("simfirst card new c");
    let before = shell.read("c");
    let message = "bad:2: mcptt-ue-config Common/PrivateCall/MaxCallN10: `256` is not allowed; expected an integer, 0-255";
    for command in [WRITE, "simfirst me import --me s", "simfirst convert --to toml"] {
        assert_eq!(shell.fails(&format!("{command} good bad"), 2, message).out, "");
    }
    assert!(shell.read("c") == before && !shell.path("s").exists());
    let checked = shell.run("simfirst check good bad");
    assert!(checked.status == 1 && checked.out.contains(message), "{checked:?}");
}

#[test]
fn when_lenient_the_store_skips_an_invalid_leaf_and_the_card_takes_it() {
    let shell = Shell::new();
    shell.write("good", calls(4)).write("bad", calls(256));
    assert_eq!(
        shell.json("simfirst me import --me s --lenient bad; simfirst me export --me s"),
        json!({"mcptt-ue-config": {"Name": "Radio"}})
    );
    shell.ok(&format!("simfirst card new c; {WRITE} --lenient bad"));
    let result = shell.json("simfirst resolve --card c --me good --format json");
    assert_eq!(
        result["objects"][0]["parameters"][1],
        json!({"path": "Common/PrivateCall/MaxCallN10", "value": 4, "source": "me"})
    );
    assert_eq!(
        (&result["diagnostics"][0]["severity"], &result["diagnostics"][0]["origin"]),
        (&json!("error"), &json!("card tag 80"))
    );
}

#[test]
fn a_locked_or_malformed_card_stops_the_result_unless_the_me_is_used_knowingly() {
    let shell = Shell::new();
    shell.write("u", calls(2)).write("m", calls(4)).write("junk", "<cut off");
    shell.ok(&format!("simfirst card new c --pin 4711; SIMFIRST_PIN=4711 {WRITE} u"));
    let get = "simfirst get --card c --me m mcptt-ue-config Common/PrivateCall/MaxCallN10";
    assert_eq!(shell.fails(get, 3, "--pin").out, "");
    assert_eq!(shell.ok(&format!("{get} --pin 4711; {get} --on-card-error me")), "2\n4\n");
    assert_eq!(
        shell.json("simfirst resolve --card c --me m --on-card-error me --format json")["card_error"],
        true
    );

    shell.ok(&format!("{WRITE} --pin 4711 --lenient --mo mcptt-ue-config junk"));
    shell.fails(&format!("{get} --pin 4711"), 3, "mcptt-ue-config is malformed");
}

#[test]
fn wrong_keys_are_counted_in_the_image_and_the_last_try_is_kept() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let resolve = "simfirst resolve --card c --pin";
    assert!(!shell.fails(&format!("{resolve} 47x1"), 2, "4 to 8 digits").err.contains("47x1"));
    shell.fails(&format!("{resolve} 0000"), 3, "2 tries are left");
    shell.fails(&format!("{resolve} 0000"), 3, "1 try is left");
    shell.fails(&format!("{resolve} 4711"), 3, "--force");
    assert_eq!(
        shell.json("simfirst card info --card c --format json")["pin"],
        json!({"enabled": true, "tries_left": 1})
    );
    shell.ok(&format!("{resolve} 4711 --force"));
}

#[test]
fn a_missing_or_damaged_image_or_store_is_never_replaced() {
    let shell = Shell::new();
    shell.write("u", calls(2));
    for command in [
        &format!("{WRITE} u"),
        "simfirst resolve --card c",
        "simfirst resolve --me s",
        "simfirst me set --me s mcptt-ue-config Name n",
    ] {
        assert_eq!(shell.run(command).status, 3, "{command}");
    }
    assert!(!shell.path("c").exists() && !shell.path("s").exists());

    shell.ok("simfirst card new c; simfirst me import --me s u");
    shell.fails("simfirst card new c", 2, "exists already");
    shell.fails("simfirst resolve --card s", 3, "as an ME store is");
    let (card, store) = (shell.read("c"), shell.read("s"));
    for keep in [0, 10, 40, 1000] {
        shell.write("c", &card[..keep]).write("s", &store[..keep]);
        for command in [
            &format!("{WRITE} u"),
            "simfirst resolve --card c",
            "simfirst me import --me s u",
            "simfirst resolve --me s",
        ] {
            assert!([2, 3].contains(&shell.run(command).status), "{keep}: {command}");
        }
        assert!(shell.read("c") == card[..keep] && shell.read("s") == store[..keep]);
    }
}

#[test]
fn what_a_write_replaced_can_be_restored_and_a_dry_run_writes_nothing() {
    let shell = Shell::new();
    shell
        .write("old", calls(1))
        .write("new", calls(2))
        .ok(&format!("simfirst card new c; {WRITE} old"));
    let before = shell.read("c");
    assert!(
        shell.ok("simfirst card write --card c --dry-run new").contains("replace mcptt-ue-config")
    );
    assert_eq!(shell.read("c"), before);
    for change in
        [format!("{WRITE} new"), "simfirst card delete --card c --adm 88888888 --all".into()]
    {
        let said = shell.run(&change).err;
        assert_ne!(shell.read("c"), before);
        shell.ok(&format!("SIMFIRST_ADM=88888888 {}", said.split("To undo: ").nth(1).unwrap()));
        assert_eq!(shell.read("c"), before);
    }
}

#[test]
fn raw_apdus_share_one_session_and_their_changes_last() {
    let shell = Shell::new();
    shell.write("script", "# the ADM key\n00 20 00 0A 08 3838383838383838\n\n00A4080C067F105F3D4F01\n00:D6:00:01:01:04\nreset\n00B0000003\n");
    assert_eq!(
        shell.ok("simfirst card new c; simfirst card apdu --card c < script"),
        "9000\n9000\n9000\n6986\n"
    );
    assert_eq!(
        shell.ok("simfirst card apdu --card c 00A4080C067F105F3D4F01 00B0000000 00B0000003"),
        "9000\n6C03\n0004009000\n"
    );
    assert_eq!(shell.fails("simfirst card apdu --card c 80F2000C 00A", 2, "command 2").out, "");
}

#[test]
fn the_store_can_be_edited_leaf_by_leaf() {
    let shell = Shell::new();
    let list = "Common/MCPTTGroupCall/PrioritizedMCPTTGroup";
    shell.write("m", calls(4)).ok(&format!(
        "
        simfirst me import --me s m
        simfirst me set --me s mcptt-ue-config '{list}/[sip:a/b@x]/MCPTTGroupPriorityHierarchy' 3
        simfirst me delete --me s mcptt-ue-config Common/PrivateCall
    "
    ));
    shell.fails("simfirst me set --me s mcptt-ue-config Nam x", 2, "did you mean `Name`");
    shell.fails(
        "simfirst get --me s mcptt-ue-config Common/PrivateCall/MaxCallN10",
        1,
        "has no value",
    );
    assert_eq!(
        shell.ok(&format!("simfirst get --me s mcptt-ue-config {list}/1/MCPTTGroupID")),
        "sip:a/b@x\n"
    );
}

#[test]
fn secrets_are_masked_for_people_unless_asked_for() {
    let shell = Shell::new();
    let both = format!("--card {USIM} --me {ME}");
    for command in
        [format!("resolve {both}"), format!("explain {both} mcs-ue-init-config OnNetwork/DNInfo")]
    {
        let ran = shell.run(&format!("simfirst {command}"));
        assert!(
            ran.out.contains("********")
                && !format!("{ran:?}").contains("brigade-2026")
                && !ran.out.contains("depot-2025")
        );
        assert!(shell.ok(&format!("simfirst {command} --show-secrets")).contains("brigade-2026"));
    }
}

#[test]
fn colour_and_control_codes_never_reach_a_pipe_and_a_closed_pipe_is_no_error() {
    let shell = Shell::new();
    shell.write("m", r#"{"mcptt-ue-config": {"Name": "a\u009b31m\nb", "\u001b[2J": 1}}"#);
    let ran = shell.run("simfirst resolve --me m");
    assert!(
        ran.out.contains(r"a\u{9b}31m\nb")
            && !format!("{}{}", ran.out, ran.err).contains(['\u{1b}', '\u{9b}']),
        "{ran:?}"
    );
    let ran = shell.run("simfirst schema mcptt-user-profile --format json | true");
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
}

#[test]
fn ambiguities_are_findings() {
    let shell = Shell::new();
    let ran = shell.run(&format!("simfirst ambiguities --card {USIM} --me {ME} --format json"));
    let found: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
    assert_eq!(
        (ran.status, &found["findings"][0]["entries"]),
        (1, &json!(["sip:ben.okafor@northgate.example"]))
    );
    shell.ok(&format!("simfirst ambiguities --card {ME}/mcptt-ue-config.xml --me {ME}"));
}

#[test]
fn every_help_has_an_example_and_every_command_a_man_page_and_completions() {
    let (shell, mut waiting, mut count) = (Shell::new(), vec![String::from("simfirst")], 0);
    let completions =
        shell.ok("simfirst man --out man; simfirst completions bash | tee script; bash -n script");
    while let Some(command) = waiting.pop() {
        let help = shell.ok(&format!("{command} --help"));
        assert!(help.contains(&format!("Example:\n  {command}")), "{command}");
        assert!(
            shell.path(&format!("man/{}.1", command.replace(' ', "-"))).exists()
                && completions.contains(command.rsplit(' ').next().unwrap()),
            "{command}"
        );
        let listed = help
            .split("Commands:\n")
            .skip(1)
            .flat_map(|rest| rest.split("\n\n").next().unwrap().lines())
            .filter(|line| !line.starts_with("   "));
        waiting.extend(
            listed
                .filter_map(|line| line.split_whitespace().next())
                .filter(|&name| name != "help")
                .map(|name| format!("{command} {name}")),
        );
        count += 1;
    }
    assert!(count > 35);
}

#[test]
fn text_stays_text_in_sql_xml_and_on_the_terminal() {
    let shell = Shell::new();
    let text = "'); DROP TABLE node; -- ]]></Value>&amp; \u{202e}\u{9b}31m";
    shell.write(
        "a.json",
        serde_json::json!({"mcptt-ue-config": {"Name": text, "Ext": {"'; --": text}}}).to_string(),
    );
    shell.ok("simfirst me import --me me a.json; simfirst me export --me me --format tnds > b; simfirst me export --me me --format document > c");
    for side in ["me", "b", "c"] {
        assert_eq!(
            shell.json(&format!("simfirst resolve --me {side} --format json"))["objects"][0]["parameters"]
                [0]["value"],
            text
        );
    }
    let shown = shell.ok("simfirst me set --me me mcptt-ue-config Name other; simfirst resolve --me me; simfirst me log --me me; simfirst explain --me me mcptt-ue-config Ext");
    assert!(shown.contains("DROP TABLE") && !shown.contains(['\u{202e}', '\u{9b}']));
}

#[test]
fn explain_finds_an_unused_value_by_the_key_of_its_entry() {
    let shell = Shell::new();
    let entry = "OnNetwork/MCPTTGroupList/[sip:a@x]/Entry";
    shell.write(
        "usim",
        format!(r#"{{"mcptt-user-profile": {{"{entry}/RelativePresentationPriority": 1}}}}"#),
    );
    shell.write("me", format!(r#"{{"mcptt-user-profile": {{"{entry}/DisplayName": "Alpha"}}}}"#));
    let said = shell.ok(&format!("simfirst explain --card usim --me me --policy list mcptt-user-profile '{entry}/DisplayName'"));
    assert!(said.contains("Alpha, not used"), "{said}");
}
