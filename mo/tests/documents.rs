//! TS 24.484 and TS 24.481 documents, with the quirks of real ones.

mod common;

use common::{codes, error, leaves, read};
use simfirst_mo::{Mo, Parsed, Reader, Value};

fn profile(body: &str) -> Parsed {
    read(&format!(
        "<mcptt-user-profile xmlns='urn:3gpp:mcptt:user-profile:1.0'>{body}</mcptt-user-profile>"
    ))
}

fn group(body: &str) -> Parsed {
    read(&format!("<group><list-service uri='sip:g@example.org'>{body}</list-service></group>"))
}

fn uri(element: &str, attributes: &str, uri: &str) -> String {
    format!("<{element} {attributes}><uri-entry>{uri}</uri-entry></{element}>")
}

fn contacts(list: &str) -> Parsed {
    profile(&format!(
        "<Common><PrivateCall><PrivateCallList>{list}</PrivateCallList></PrivateCall></Common>"
    ))
}

#[test]
fn on_and_off_network_contacts_pair_by_index_and_not_by_position() {
    let parsed = contacts(&[
        uri("PrivateCallURI", "index='0'", "sip:a@x"),
        uri("PrivateCallURI", "index='1'", "sip:b@x"),
        "<PrivateCallProSeUser index='1'><User-Info-ID>0000000000ff</User-Info-ID></PrivateCallProSeUser>".into(),
        "<PrivateCallProSeUser><User-Info-ID>ffffffffffff</User-Info-ID></PrivateCallProSeUser>".into(),
    ].concat());
    assert_eq!(
        leaves(&parsed.objects[0]),
        [
            "Common/PrivateCall/UserList/1/Entry/MCPTTID=sip:a@x",
            "Common/PrivateCall/UserList/2/Entry/MCPTTID=sip:b@x",
            "Common/PrivateCall/UserList/2/Entry/UserInfoID=255",
            "Common/PrivateCall/UserList/3/Entry/UserInfoID=281474976710655",
        ]
    );
}

#[test]
fn mcvideo_contacts_pair_by_the_index_one_level_down() {
    let parsed = read(&format!(
        "<mcvideo-user-profile><Common><PrivateCall><PrivateCallList>\
         <PrivateCallOnNetwork>{}</PrivateCallOnNetwork><PrivateCallOnNetwork>{}</PrivateCallOnNetwork>\
         <PrivateCallOffNetwork>\n<PrivateCallProSeUser index='b'><User-Info-ID>10</User-Info-ID>\
         </PrivateCallProSeUser></PrivateCallOffNetwork></PrivateCallList></PrivateCall></Common></mcvideo-user-profile>",
        uri("PrivateCallURI", "index='a'", "sip:a@x"),
        uri("PrivateCallURI", "index='b'", "sip:b@x"),
    ));
    assert_eq!(
        parsed.objects[0].get("Common/PrivateCall/UserList/[sip:b@x]/Entry/UserInfoID"),
        Some(&Value::Int(16))
    );
}

#[test]
fn the_kms_of_a_list_goes_to_the_entries_without_their_own() {
    let kms = |host| {
        format!(
            "<anyExt><PrivateCallKMSURI>{}</PrivateCallKMSURI></anyExt>",
            uri("PrivateCallKMSURI", "", host)
        )
    };
    let own = format!(
        "<PrivateCallURI><uri-entry>sip:b@x</uri-entry>{}</PrivateCallURI>",
        kms("https://own")
    );
    let parsed =
        contacts(&[kms("https://list"), uri("PrivateCallURI", "", "sip:a@x"), own].concat());
    let kms_of = |n| {
        parsed.objects[0].get(&format!("Common/PrivateCall/UserList/{n}/Entry/PrivateCallKMSURI"))
    };
    assert_eq!([kms_of(1), kms_of(2)], [Some(&"https://list".into()), Some(&"https://own".into())]);
}

#[test]
fn an_empty_list_element_states_an_empty_list() {
    let parsed = contacts("");
    assert!(
        parsed.objects[0].root().find("Common/PrivateCall/UserList").unwrap().entries().is_empty()
    );
}

#[test]
fn an_entry_with_only_empty_children_is_no_entry() {
    let parsed = read(
        "<mcvideo-UE-configuration><on-network><Relayed-MCVideo-Group><MCVIDEO-Group-ID/>\
         <Relay-Service-Code></Relay-Service-Code></Relayed-MCVideo-Group></on-network></mcvideo-UE-configuration>",
    );
    assert_eq!(leaves(&parsed.objects[0]), [""; 0]);
    assert_eq!(codes(&parsed), ["empty"]);
}

fn with_servers(servers: &[&str]) -> Parsed {
    let entries = |uris: &[&str]| uris.iter().map(|id| uri("entry", "", id)).collect::<String>();
    profile(&format!(
        "<OnNetwork><anyExt><GroupServerInfo><GMS-Serv-Id>{}</GMS-Serv-Id></GroupServerInfo></anyExt>\
         <MCPTTGroupInfo>{}</MCPTTGroupInfo></OnNetwork>",
        entries(servers),
        entries(&["sip:a@x", "sip:b@x"]),
    ))
}

#[test]
fn the_nth_server_of_an_older_list_goes_to_the_nth_group() {
    let parsed = with_servers(&["https://one", "https://two"]);
    assert_eq!(
        leaves(&parsed.objects[0]),
        [
            "OnNetwork/MCPTTGroupList/1/Entry/MCPTTGroupID=sip:a@x",
            "OnNetwork/MCPTTGroupList/1/Entry/GMSServID=https://one",
            "OnNetwork/MCPTTGroupList/2/Entry/MCPTTGroupID=sip:b@x",
            "OnNetwork/MCPTTGroupList/2/Entry/GMSServID=https://two",
        ]
    );
    assert!(parsed.objects[0].root().find("OnNetwork/GroupServerInfo").is_none());
    assert_eq!(codes(&parsed), ["migrated"]);
}

#[test]
fn an_older_list_with_more_servers_than_groups_is_kept() {
    let parsed = with_servers(&["https://one", "https://two", "https://three"]);
    let third = parsed.objects[0].get("OnNetwork/GroupServerInfo/GMSServList/3/Entry/GMSServID");
    assert_eq!(third, Some(&"https://three".into()));
    assert_eq!(codes(&parsed), ["removed-node"]);
}

fn rule(user: &str, is_granted: bool) -> String {
    format!(
        "<rule id='r'><conditions><identity><one id='{user}'/></identity></conditions>\
         <actions><anyExt><allow-private-call>{is_granted}</allow-private-call></anyExt></actions></rule>"
    )
}

#[test]
fn a_permission_holds_if_any_rule_for_the_user_grants_it() {
    for (second_user, expected, code) in
        [("sip:ada@X", true, "conflict"), ("sip:eve@x", false, "rule-ignored")]
    {
        let rules = rule("sip:ada@x", false) + &rule(second_user, true);
        let parsed = profile(&format!(
            "<ruleset>{rules}</ruleset><Common>{}</Common>",
            uri("MCPTTUserID", "", "sip:ada@x")
        ));
        assert_eq!(
            parsed.objects[0].get("Common/PrivateCall/Authorised"),
            Some(&Value::Bool(expected))
        );
        assert_eq!(codes(&parsed), [code]);
    }
}

/// RFC 4745 7.1: `one` and `many` are alternatives, and an `except` narrows only its own `many`.
#[test]
fn a_rule_is_for_those_whom_its_identity_names() {
    for (identity, is_for_ada) in [
        ("<many/>", true),
        ("<many domain='FIRE.example'/>", true),
        ("<many domain='police.example'/>", false),
        ("<many domain='fire.example.org'/>", false),
        ("<many domain='police.example'/><many domain='fire.example'/>", true),
        ("<many><except domain='police.example'/></many>", true),
        ("<many><except domain='police.example'/><except domain='fire.example'/></many>", false),
        ("<many domain='fire.example'><except id='sip:ada@fire.example'/></many>", false),
        ("<one id='sip:ada@fire.example'/><many><except domain='fire.example'/></many>", true),
        ("<one/>", false),
    ] {
        let parsed = profile(&format!(
            "<Common>{}</Common><ruleset><rule><conditions><identity>{identity}</identity></conditions>
             <actions><allow-private-call>true</allow-private-call></actions></rule></ruleset>",
            uri("MCPTTUserID", "", "sip:ada@fire.example")
        ));
        let granted = parsed.objects[0].get("Common/PrivateCall/Authorised");
        assert_eq!(granted, is_for_ada.then_some(&Value::Bool(true)), "{identity}");
    }
}

#[test]
fn durations_become_whole_seconds() {
    for (text, seconds, code) in [
        ("PT0S", Some(0), None),
        ("PT1H1M1S", Some(3661), None),
        ("P0Y0M0DT2M", Some(120), None),
        ("PT2.000S", Some(2), None),
        ("PT2.9S", Some(2), Some("rounded")),
        ("P1D", None, Some("invalid-value")),
        ("P1M", None, Some("invalid-value")),
        ("-PT1S", None, Some("invalid-value")),
        ("PT1S1M", None, Some("invalid-value")),
        ("PT", None, Some("invalid-value")),
        ("30", None, Some("invalid-value")),
        ("PT9223372036854775807H", None, Some("invalid-value")),
    ] {
        let parsed = group(&format!("<off-network-hang-timer>{text}</off-network-hang-timer>"));
        assert_eq!(
            parsed.objects[0].get("OffNetwork/HangTime"),
            seconds.map(Value::Int).as_ref(),
            "{text}"
        );
        assert_eq!(codes(&parsed), Vec::from_iter(code), "{text}");
    }
}

#[test]
fn one_string_of_frame_rates_becomes_a_list() {
    let parsed =
        group("<mcvideo-preferred-video-frame-rate>30, 15</mcvideo-preferred-video-frame-rate>");
    assert_eq!(
        leaves(&parsed.objects[0])[1..],
        [
            "Common/MCVideo/AllowedVideoFrameRates/1/FrameRate=30",
            "Common/MCVideo/AllowedVideoFrameRates/2/FrameRate=15",
        ]
    );
}

#[test]
fn members_with_different_limits_give_the_first_and_a_warning() {
    let member = |bytes| {
        format!(
            "<entry uri='sip:m{bytes}@x'><mcdata-max-data-in-single-request>{bytes}</mcdata-max-data-in-single-request></entry>"
        )
    };
    let parsed = group(&format!("<list>{}{}</list>", member(2_000_000), member(9_000_000)));
    assert_eq!(parsed.objects[0].get("Common/MCData/MaxDataSingleRequest"), Some(&Value::Int(2)));
    assert_eq!(codes(&parsed), ["conflict"]);
}

#[test]
fn each_list_service_is_a_group() {
    let parsed = read(
        "<resource-lists><list-service uri='tel:1'/><list-service uri='tel:2'/></resource-lists>",
    );
    let ids: Vec<_> = parsed.objects.iter().map(|group| group.identity().id().unwrap()).collect();
    assert_eq!(ids, ["tel:1", "tel:2"]);
}

#[test]
fn a_vendor_s_element_with_a_standard_name_fills_no_leaf() {
    let parsed = group("<v:owner xmlns:v='urn:vendor'>Eve</v:owner>");
    assert_eq!(parsed.objects[0].get("Common/MCPTTGroupOwner"), None);
    assert_eq!(codes(&parsed), ["unknown-node"]);
}

#[test]
fn an_unknown_element_that_must_be_understood_refuses_the_document() {
    assert!(
        error("<group><list-service><new must-understand='true'/></list-service></group>")
            .contains("must-understand")
    );
}

#[test]
fn standard_elements_without_a_leaf_get_one_note_and_misspelt_ones_a_warning() {
    let parsed = read(
        "<mcptt-UE-initial-configuration domain='x'>\n<mcptt-UE-id/>\n<on-network><HPLM/></on-network></mcptt-UE-initial-configuration>",
    );
    let messages: Vec<_> = parsed.diagnostics.iter().map(ToString::to_string).collect();
    assert_eq!(
        messages,
        [
            "line 1: mcs-ue-init-config: the MO has no place for: @domain, mcptt-UE-id",
            "line 1: mcs-ue-init-config: the document has no value that the MO has, so the object is empty",
            "line 3: mcs-ue-init-config: <HPLM> is not known in <on-network> and was left out; did you mean `HPLMN`?",
            "line 3: mcs-ue-init-config: nothing in this object was understood",
        ]
    );
}

#[test]
fn the_namespace_tells_the_service_documents_apart() {
    let mo = |namespace| {
        read(&format!("<service-configuration-info xmlns='{namespace}'/>")).objects[0].mo()
    };
    assert_eq!(mo("urn:3gpp:ns:mcdataServiceConfig:1.0"), Mo::McdataServiceConfig);
    assert_eq!(mo("urn:3gpp:mcptt:service-configuration:1.0"), Mo::McpttServiceConfig);
    assert!(error("<service-configuration-info/>").contains("which service"));
    let assumed =
        Reader::new().assume(Some(Mo::McvideoServiceConfig)).read(b"<service-configuration-info/>");
    assert_eq!(assumed.unwrap().objects[0].mo(), Mo::McvideoServiceConfig);
}

#[test]
fn an_invalid_value_names_its_line_path_value_and_range_and_leaves_no_trace() {
    let parsed = profile(
        "<Common>\n<MCPTT-group-call>\n<Priority>256</Priority></MCPTT-group-call></Common>",
    );
    assert_eq!(
        parsed.diagnostics[0].to_string(),
        "line 3: mcptt-user-profile Common/MCPTTGroupCall/Priority: `256` is not allowed; expected an integer, 0-255"
    );
    assert!(parsed.objects[0].root().children().is_empty());
}
