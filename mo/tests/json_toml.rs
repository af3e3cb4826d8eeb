//! The formats for writing by hand.

mod common;

use common::{codes, error, leaves, read};
use simfirst_mo::{Mo, Object, Reader};

#[test]
fn paths_and_nesting_and_both_formats_say_the_same() {
    let json = read(
        r#"{"mcptt-ue-config": {"OnNetwork/RelayedMCPTTGroup": [{"MCPTTGroupID": "sip:a@x"}],
        "onnetwork": {"RelayedMCPTTGroup/1/RelayServiceCode": "01", "RelayService": true}}}"#,
    );
    let toml = read(
        "[mcptt-ue-config.OnNetwork]\nRelayService = true\n\
        [[mcptt-ue-config.OnNetwork.RelayedMCPTTGroup]]\nMCPTTGroupID = 'sip:a@x'\nRelayServiceCode = '01'",
    );
    assert_eq!(
        leaves(&json.objects[0]),
        [
            "OnNetwork/RelayService=true",
            "OnNetwork/RelayedMCPTTGroup/1/MCPTTGroupID=sip:a@x",
            "OnNetwork/RelayedMCPTTGroup/1/RelayServiceCode=01",
        ]
    );
    assert_eq!(json.objects, toml.objects);
}

#[test]
fn numbered_entries_are_in_the_order_of_their_numbers() {
    let parsed = read(
        r#"{"mcptt-user-profile": {"Common/UserAliases": {"10": {"UserAlias": "c"}, "2": {"UserAlias": "b"}}}}"#,
    );
    assert_eq!(
        leaves(&parsed.objects[0]),
        ["Common/UserAliases/1/UserAlias=b", "Common/UserAliases/2/UserAlias=c"]
    );
}

#[test]
fn a_value_of_the_wrong_format_is_an_error_on_its_line() {
    for (mo, path, value) in [
        ("mcs-ue-init-config", "OnNetwork/HPLMN/PLMN", "101"),
        ("mcptt-ue-config", "Common/PrivateCall/MaxCallN10", "2.5"),
        ("mcptt-ue-config", "Common/PrivateCall/MaxCallN10", "true"),
        ("mcptt-ue-config", "Common/PrivateCall/MaxCallN10", "-1"),
        ("mcptt-ue-config", "Common/PrivateCall/MaxCallN10", "[1]"),
        ("mcptt-ue-config", "Common/PrivateCall", "1"),
        ("mcptt-ue-config", "OnNetwork/RelayService", "2"),
        ("mcptt-ue-config", "Name", r#""\u001b[2J""#),
        ("mcptt-user-profile", "Common/PreSelectedIndication", "false"),
        ("mcs-group-config", "OffNetwork/MCVideo/ArbitrationApproach", r#""both""#),
    ] {
        for text in [
            format!("{{\"{mo}\":\n{{\"{path}\": {value}}}}}"),
            format!("[{mo}]\n'{path}' = {value}"),
        ] {
            let parsed = read(&text);
            assert_eq!(codes(&parsed), ["invalid-value"], "{text}");
            assert_eq!(
                (parsed.diagnostics[0].line, parsed.diagnostics[0].path.as_deref()),
                (Some(2), Some(path))
            );
            assert!(parsed.objects[0].root().children().is_empty(), "{text}");
        }
    }
}

#[test]
fn an_odd_uri_or_plmn_stays_with_a_warning() {
    let parsed = read(
        r#"{"mcs-ue-init-config": {"OnNetwork/GMSURI": "gms@x", "OnNetwork/HPLMN/PLMN": "string"}}"#,
    );
    assert_eq!(
        leaves(&parsed.objects[0]),
        ["OnNetwork/GMSURI=gms@x", "OnNetwork/HPLMN/PLMN=string"]
    );
    assert_eq!(codes(&parsed), ["odd-value", "odd-value"]);
}

#[test]
fn a_message_never_quotes_a_secret() {
    let parsed = read(
        r#"{"mcs-ue-init-config": {"OnNetwork/DNInfo/1/PapParameters": {"PassWord": "hunter2", "password": "hunter3"}}}"#,
    );
    assert_eq!(codes(&parsed), ["missing-key", "conflict"]);
    assert!(!parsed.diagnostics[1].message.contains("hunter"));
}

#[test]
fn invalid_leaves_are_kept_only_on_request() {
    let text = br#"{"mcptt-ue-config": {"Common/PrivateCall/MaxCallN10": 999}}"#;
    let kept = Reader::new().keep_invalid(true).read(text).unwrap();
    assert_eq!(leaves(&kept.objects[0]), ["Common/PrivateCall/MaxCallN10=999"]);
}

#[test]
fn the_release_14_one_to_one_list_joins_today_s() {
    let parsed = read(
        r#"{"mcdata-user-profile": {"OffNetwork/OnetoOne/UserList/1/Entry/MCDataID": "sip:old@x",
        "Common/OneToOne/UserList/1/Entry/MCDataID": "sip:new@x"}}"#,
    );
    assert_eq!(
        leaves(&parsed.objects[0]),
        [
            "Common/OnetoOne/UserList/1/Entry/MCDataID=sip:new@x",
            "Common/OnetoOne/UserList/2/Entry/MCDataID=sip:old@x",
        ]
    );
}

#[test]
fn broken_files_are_refused_with_their_line() {
    assert!(
        error("{\"mcptt-ue-config\": {\n\"Name\": \"a\",\n}}")
            .starts_with("line 3: the JSON is not well-formed")
    );
    assert!(
        error("[mcptt-ue-config]\nName = \n").starts_with("line 2: the TOML is not well-formed")
    );
    assert!(error("{\n\"mcptt-ue-conf\": {}}").ends_with("did you mean `mcptt-ue-config`?"));
    assert!(error("[1, 2]").contains("not a configuration"));
    assert!(error(" \n").contains("empty"));
}

#[test]
fn setting_adds_entries_at_the_end_only_and_a_failure_changes_nothing() {
    let mut profile = Object::new(Mo::McpttUserProfile);
    assert!(profile.set("Common/UserAliases/2/UserAlias", "gap").is_err());
    assert_eq!(profile, Object::new(Mo::McpttUserProfile));
    profile.set("Common/UserAliases/1/UserAlias", "a").unwrap();
    profile.set("Common/UserAliases/2/UserAlias", "b").unwrap();
    assert_eq!(profile.remove("Common/UserAliases/[a]"), Ok(true));
    assert_eq!(profile.remove("Common/UserAliases/[a]"), Ok(false));
    assert_eq!(leaves(&profile), ["Common/UserAliases/1/UserAlias=b"]);
}
