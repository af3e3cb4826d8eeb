//! What is missing, invalid or not understood grants nothing, and reaches no other user.

mod common;

use common::Shell;
use common::pitfalls::SERVICES;

const WRITE: &str = "simfirst card write --card a.card --adm 88888888";

#[test]
fn a_profile_that_only_its_xui_names_is_no_other_users() {
    for service in SERVICES {
        let (shell, permission) = (service.shell("identity"), service.permission());
        let get = format!("simfirst get --object sip:b@example.org {permission}");
        assert_eq!(shell.ok(&format!("{get} --card only-xui-a.xml --me user-b.xml")), "false\n");

        // It stays so in a store, and on a card as TNDS.
        shell.ok("simfirst me import --me me.db only-xui-a.xml");
        shell.says("simfirst me import --me me.db only-xui-b.xml", "Added 1 object and replaced 0");
        let own = format!("simfirst get --me me.db --object sip:a@example.org {permission}");
        assert_eq!(shell.ok(&own), "true\n");
        shell.ok(&format!("simfirst card new a.card; {WRITE} only-xui-a.xml only-xui-b.xml"));
        assert_eq!(shell.ok(&format!("{get} --card a.card --me user-b.xml")), "false\n");
    }
}

#[test]
fn an_object_whose_identity_is_invalid_pairs_with_nothing() {
    for service in SERVICES {
        let (shell, permission) = (service.shell("identity"), service.permission());
        shell.ok(&format!("simfirst card new a.card; {WRITE} --lenient invalid-index.json"));
        for sides in [
            "--card invalid-index.json --me user-b.xml",
            "--card a.card --me user-b.xml",
            "--card user-b.xml --me invalid-index.json",
        ] {
            let answer = shell.says(&format!("simfirst get {sides} {permission}"), "for nobody");
            assert_eq!(answer, "false\n", "{sides}");
        }
    }
}

#[test]
fn the_usims_fragment_wins_wherever_the_mes_applies() {
    for service in SERVICES {
        let sides = "--card fragment-usim.json --me fragment-me.json";
        let shell = service.shell("identity");
        shell.ok("sed -i 's/\"Status\": true/\"Name\": \"A\"/' fragment-usim.json");
        let get = format!("simfirst get {sides} --object sip:a@x {}", service.permission());
        assert_eq!(shell.ok(&get), "false\n");
    }
}

#[test]
fn contacts_pair_by_equal_uris_and_never_by_position() {
    for service in SERVICES {
        let shell = service.shell("identity");
        let merged = shell.ok("simfirst resolve --card uri-usim.json --me uri-me.json");
        assert_eq!(merged.matches(&format!("Entry/{}ID ", service.name)).count(), 3, "{merged}");

        shell.says("simfirst resolve --card position-usim.json --me position-me.json", "[KEY]");
        assert!(shell.ok("simfirst check position-usim.json").contains("[KEY]"));
    }
}

#[test]
fn contacts_with_one_index_pair_in_order() {
    let shell = SERVICES[0].shell("identity");
    // MCVideo wraps each form of a contact. In MCData one element has both.
    let video = SERVICES[2]
        .translate(&String::from_utf8(shell.read("same-index.xml")).unwrap())
        .replace(
            "<PrivateCallURI index=\"0\">",
            "<PrivateCallOnNetwork index=\"0\"><PrivateCallURI>",
        )
        .replace("</PrivateCallURI>", "</PrivateCallURI></PrivateCallOnNetwork>")
        .replace("<PrivateCallProSeUser index", "<PrivateCallOffNetwork index")
        .replace("<DiscoveryGroupID>", "<PrivateCallProSeUser><DiscoveryGroupID>")
        .replace("</PrivateCallProSeUser>", "</PrivateCallProSeUser></PrivateCallOffNetwork>");
    shell.write("video.xml", video);
    for (file, service) in [("same-index.xml", &SERVICES[0]), ("video.xml", &SERVICES[2])] {
        let json = shell.says(&format!("simfirst convert {file} --to json"), "in order");
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        let contacts = json[service.profile()]["Common"]["PrivateCall"]["UserList"].clone();
        assert_eq!(contacts.as_array().unwrap().len(), 2, "{contacts}");
        assert_eq!(contacts[1]["Entry"]["UserInfoID"], 2);
    }
}

#[test]
fn ambiguities_say_where_a_default_comes_from() {
    let shell = SERVICES[0].shell("identity");
    let ambiguities = "simfirst ambiguities --card defaults-usim.xml --me defaults-me.json";
    let found = shell.run(ambiguities).out;
    assert!(found.contains("absent-element") && !found.contains("fills-object"), "{found}");

    let invalid = "<cp:actions><allow-private-call>perhaps<\\/allow-private-call><\\/cp:actions>";
    shell.ok(&format!("sed -i 's/<cp:actions\\/>/{invalid}/' defaults-usim.xml"));
    let found = shell.run(ambiguities).out;
    assert!(found.contains("Authorised") && !found.contains("absent-element"), "{found}");
}

/// The text of the rule with this ID.
fn rule<'a>(document: &'a str, id: &str) -> &'a str {
    let (_, rest) = document.split_once(&format!("rule id=\"{id}\"")).unwrap();
    rest.split("</cp:rule>").next().unwrap()
}

#[test]
fn a_grant_under_a_condition_is_announced_and_an_edit_goes_into_a_rule_without_one() {
    for service in SERVICES {
        let (shell, permission) = (service.shell("rules"), service.permission());
        shell.ok("simfirst me import --me me.db expired.xml");
        for side in ["--card expired.xml", "--me expired.xml", "--me me.db"] {
            shell.says(&format!("simfirst get {side} {permission}"), "validity");
        }
        let (path, element) = match service.name {
            "MCData" => ("Common/AuthorisedAlias", "allow-create-delete-user-alias"),
            _ => ("Common/PrivateCall/AuthorisedAny", "allow-private-call-to-any-user"),
        };
        shell.ok(&format!("simfirst me set --me me.db {} {path} true", service.profile()));
        let exported = shell.ok("simfirst me export --me me.db --format document");
        assert!(rule(&exported, "always").contains(element), "{exported}");
        assert!(!rule(&exported, "exercise").contains(element), "{exported}");
    }

    let shell = SERVICES[0].shell("rules");
    let get = "simfirst get --me one-member.xml mcs-group-config Common/AllowedEmergencyCall";
    shell.says(get, "sip:chief@example.org");
    let exported = shell.ok("simfirst me import --me me.db one-member.xml
        simfirst me set --me me.db mcs-group-config Common/AllowedEmergencyAlert true
        simfirst me export --me me.db --format document");
    assert!(exported.contains("emergency-alert"), "{exported}");
    assert!(!rule(&exported, "chief").contains("emergency-alert"), "{exported}");
}

#[test]
fn an_object_of_which_nothing_is_understood_replaces_nothing() {
    for service in SERVICES {
        let (shell, permission) = (service.shell("input"), service.permission());
        shell.write(
            "good.json",
            format!(r#"{{"{}": {{"{}": true}}}}"#, service.profile(), service.permission.0),
        );
        shell.ok(&format!("simfirst card new a.card; {WRITE} good.json"));
        shell.ok("simfirst me import --me me.db good.json");
        for (write, side) in
            [(WRITE, "--card a.card"), ("simfirst me import --me me.db", "--me me.db")]
        {
            shell.fails(&format!("{write} typo.json"), 2, "nothing in this object was understood");
            assert_eq!(shell.ok(&format!("simfirst get {side} {permission}")), "true\n");
            shell.says(&format!("{write} --lenient typo.json"), "drops 1 value");
        }
        shell.ok("simfirst convert typo.json --to toml");
    }
}

#[test]
fn strict_refuses_any_warning_about_the_input_and_no_other() {
    let shell = Shell::new();
    shell.write("clean.json", r#"{"mcptt-ue-config": {"Name": "a"}}"#);
    shell
        .write("odd.json", r#"{"mcptt-ue-config": {"OnNetwork/RelayService": true, "Nmae": "b"}}"#);
    shell.write(
        "prose.json",
        r#"{"prose-public-safety": {"DirectCommunicationPolicy/1/PLMN": "00101"}}"#,
    );
    shell.ok("simfirst card new a.card");
    for write in [WRITE, "simfirst me import --me me.db"] {
        shell.fails(&format!("{write} --strict odd.json"), 2, "because of --strict");
        shell.ok(&format!("{write} odd.json"));
        shell.says(&format!("{write} --strict clean.json"), "drops 1 value");
    }
    let before = shell.read("a.card");
    shell.fails(&format!("{WRITE} --strict prose.json"), 2, "override the ME");
    assert_eq!(shell.read("a.card"), before);
}

#[test]
fn masked_keys_are_named_when_read_and_when_written_back() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new a.card; {WRITE} fixtures/fire-service/usim/prose.toml"));
    shell.says("simfirst card read --card a.card > masked.json", "PGK");
    shell.fails(&format!("{WRITE} masked.json"), 2, "--show-secrets");
    shell.ok("simfirst card read --card a.card --show-secrets > whole.json");
    shell.says(&format!("{WRITE} whole.json"), "already as wanted");
    shell.write("less.json", r#"{"prose-public-safety": {"ProSeFunctionAddress": "a"}}"#);
    shell.says(&format!("{WRITE} less.json"), "values that the card has");
}

#[test]
fn json_as_other_programs_write_it_is_read_or_the_cause_is_named() {
    let shell = SERVICES[0].shell("input");
    let get = "simfirst get --me";
    let number =
        shell.ok(&format!("{get} whole-float.json mcptt-ue-config Common/PrivateCall/MaxCallN10"));
    let path = "Common/MCPTTGroupMemberList/1/ParticipantType";
    let kind = shell.ok(&format!("{get} older-spelling.json mcs-group-config {path}"));
    assert_eq!([number, kind], ["4\n", "crew\n"]);
    shell.fails("simfirst check comment.json", 2, "comment");
}

#[test]
fn options_and_files_are_honoured_or_named() {
    let shell = Shell::new();
    let resolve =
        "simfirst resolve --card fixtures/fire-service/usim --me fixtures/fire-service/me";
    let json = shell.json(&format!("{resolve} --conflicts --format json | tee conflicts.json"));
    let objects = json["objects"].as_array().unwrap();
    let all: Vec<_> = objects.iter().flat_map(|o| o["parameters"].as_array().unwrap()).collect();
    assert!(!all.is_empty() && all.iter().all(|found| found.get("me_value").is_some()));
    shell.ok(&format!("{resolve} --expect conflicts.json"));

    shell.ok("simfirst card new a.card");
    shell.fails("simfirst resolve --me a.card", 3, "is a card image");
    shell.fails("simfirst check a.card", 2, "is a card image");
    shell.fails("simfirst me import --me me.db a.card", 2, "is a card image");

    shell.write("bad.json", r#"{"mcptt-ue-config": {"Common/PrivateCall/MaxCallN10": "many"}}"#);
    let refused = shell.fails(&format!("{resolve} --expect bad.json"), 2, "MaxCallN10");
    assert!(!refused.err.contains("--lenient"));
}
