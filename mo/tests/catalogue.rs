//! The static tables against the counts and facts of the standards.

use simfirst_mo::{Mo, NodeDef, Value};

fn all(def: &'static NodeDef) -> Vec<&'static NodeDef> {
    def.children().iter().flat_map(|child| [vec![child], all(child)].concat()).collect()
}

#[test]
fn each_mo_has_as_many_nodes_as_its_standard_has_clauses() {
    let expected = [
        (Mo::McpttUeConfig, "mcptt-ue-config", 19, 0),
        (Mo::McpttUserProfile, "mcptt-user-profile", 350, 34),
        (Mo::McsGroupConfig, "mcs-group-config", 113, 0),
        (Mo::McpttServiceConfig, "mcptt-service-config", 36, 0),
        (Mo::McsUeInitConfig, "mcs-ue-init-config", 161, 0),
        (Mo::McdataUeConfig, "mcdata-ue-config", 33, 0),
        (Mo::McdataUserProfile, "mcdata-user-profile", 342, 20),
        (Mo::McdataServiceConfig, "mcdata-service-config", 23, 0),
        (Mo::McvideoUeConfig, "mcvideo-ue-config", 19, 0),
        (Mo::McvideoUserProfile, "mcvideo-user-profile", 345, 15),
        (Mo::McvideoServiceConfig, "mcvideo-service-config", 28, 0),
        (Mo::ProsePublicSafety, "prose-public-safety", 152, 0),
    ];
    let found = Mo::ALL.iter().map(|&mo| {
        let (removed, current): (Vec<_>, Vec<_>) = all(mo.root())
            .into_iter()
            .filter(|def| !def.is_card_only() && !def.is_document_only())
            .partition(|def| def.is_removed());
        // The profile or group `<x>` is the object's root.
        (mo, mo.name(), current.len() + usize::from(mo.has_identity()), removed.len())
    });
    assert_eq!(found.collect::<Vec<_>>(), expected);
    assert_eq!(expected.iter().map(|row| row.2).sum::<usize>(), 1621);
}

#[test]
fn every_entry_is_found_as_its_list_s_entry_and_every_key_is_a_leaf() {
    for def in Mo::ALL.iter().flat_map(|mo| all(mo.root())) {
        assert_eq!(def.children().iter().any(NodeDef::is_entry), def.entry().is_some(), "{def:?}");
        assert!(
            def.key_leaf().into_iter().chain(def.naming_leaves()).all(NodeDef::is_leaf),
            "{def:?}"
        );
    }
}

#[test]
fn an_mo_is_known_by_either_urn_and_by_the_one_printed_with_a_space() {
    for urn in [
        "urn:oma:mo:ext-3gpp-MCPTT-group-configuration:1.0",
        "urn:oma:mo:oma-dm-mcptt-group configuration:1.0",
        "urn:oma:mo:oma-dm-mcptt-group-configuration:1.0",
    ] {
        assert_eq!(Mo::from_urn(urn), Some(Mo::McsGroupConfig), "{urn}");
    }
    assert_eq!(Mo::from_urn(""), None);
}

#[test]
fn ranges_include_their_ends_and_exclude_their_gaps() {
    let pqi =
        Mo::McpttServiceConfig.root().at("OffNetwork/DefaultPQI/MCPTTPrivateCallMedia").unwrap();
    let allowed: Vec<_> = (0..=255).filter(|&n| pqi.accept(Value::Int(n)).is_ok()).collect();
    assert_eq!(allowed, [21, 22, 23, 24, 25, 26, 55, 56, 57, 58, 59, 60, 61, 90, 91, 92, 93]);
}

#[test]
fn the_group_id_printed_as_int_takes_a_uri_or_a_number() {
    let id =
        Mo::McpttUserProfile.root().at("OffNetwork/MCPTTGroupInfo/1/Entry/MCPTTGroupID").unwrap();
    assert_eq!(id.parse("sip:fire@example.org"), Ok("sip:fire@example.org".into()));
    assert_eq!(id.parse("42"), Ok(Value::Int(42)));
    assert_eq!(id.parse("042"), Ok("042".into()));
}

#[test]
fn uris_are_compared_by_the_rules_of_their_scheme() {
    let uri = Mo::McsGroupConfig.root().at("Common/MCPTTGroupID").unwrap();
    for (a, b, same) in [
        ("sip:ada@example.org", "SIP:ada@EXAMPLE.org", true),
        ("sip:ada@example.org", "sip:Ada@example.org", false),
        ("sip:example.org", "sip:Example.Org", true),
        ("sip:a@example.org;x=a", "sip:a@example.org;x=A", true),
        // The examples of RFC 3261 19.1.4.
        ("sip:%61lice@atlanta.com;transport=TCP", "sip:alice@AtLanTa.CoM;Transport=tcp", true),
        ("sip:carol@chicago.com", "sip:carol@chicago.com;newparam=5", true),
        (
            "sip:b.com;transport=tcp;method=REGISTER",
            "sip:b.com;method=REGISTER;transport=tcp",
            true,
        ),
        ("sip:a@b.com?subject=x&priority=urgent", "sip:a@b.com?priority=urgent&subject=x", true),
        ("sip:bob@biloxi.com", "sip:bob@biloxi.com:5060", false),
        ("sip:bob@biloxi.com", "sip:bob@biloxi.com;transport=udp", false),
        ("sip:carol@chicago.com", "sip:carol@chicago.com?Subject=next%20meeting", false),
        ("sip:carol@chicago.com;security=on", "sip:carol@chicago.com;security=off", false),
        ("sip:bob@biloxi.com", "sips:bob@biloxi.com", false),
        // RFC 3966 4.
        ("tel:+44-151-1", "tel:+441511", true),
        ("tel:+441511", "tel:441511", false),
        ("tel:+441511;ext=1", "tel:+441511", false),
        ("https://kms.example.org/a", "HTTPS://KMS.example.org/a", true),
        ("https://kms.example.org/a@b", "https://kms.example.org/a@B", false),
        ("tel:g101", "TEL:g101", true),
        ("tel:g101", "tel:G101", true),
        ("ada@example.org", "ada@Example.org", true),
        ("sip:\u{e9}@example.org", "sip:\u{e9}@EXAMPLE.ORG", true),
    ] {
        assert_eq!(uri.same(&a.into(), &b.into()), same, "{a} and {b}");
    }
}

#[test]
fn a_wrong_path_says_what_was_meant() {
    let error = |path| Mo::McpttUeConfig.root().at(path).unwrap_err().to_string();
    assert_eq!(
        error("Common/PrivatCall"),
        "Common has no node `PrivatCall`; did you mean `PrivateCall`?"
    );
    assert!(error("Common/PrivateCall/maxcall").ends_with("did you mean `MaxCallN10`?"));
    assert!(!error("Common/PrivateCall/M").contains("did you mean"));
    assert!(error("OnNetwork/RelayedMCPTTGroup/MCPTTGroupID").contains("is a list"));
}
