//! TNDS as others write it, and ours as another XML parser sees it.

mod common;

use common::{codes, error, leaves, read};
use simfirst_mo::write::{TndsStyle, tnds};
use simfirst_mo::{Mo, Parsed, Reader, Value};

fn node(name: &str, inner: &str) -> String {
    format!("<Node><NodeName>{name}</NodeName>{inner}</Node>")
}

fn leaf(name: &str, value: &str) -> String {
    node(name, &format!("<Value>{value}</Value>"))
}

/// Nested nodes down `path`, with `inner` in the last.
fn nest(path: &str, inner: &str) -> String {
    path.rsplit('/').fold(inner.into(), |inner: String, name| node(name, &inner))
}

fn flat(path: &str, name: &str, value: &str) -> String {
    node(name, &format!("<Path>{path}</Path><Value>{value}</Value>"))
}

fn ddf_name(urn: &str) -> String {
    format!("<RTProperties><Type><DDFName>{urn}</DDFName></Type></RTProperties>")
}

fn read_as(mo: Mo, nodes: &str) -> Parsed {
    Reader::new().assume(Some(mo)).read(format!("<MgmtTree>{nodes}</MgmtTree>").as_bytes()).unwrap()
}

#[test]
fn the_root_is_found_by_its_ddf_name_wherever_it_is() {
    let root = ddf_name("urn:oma:mo:oma-dm-mcptt-ue-configuration:1.0")
        + &nest("OnNetwork", &leaf("RelayService", "TRUE"));
    let parsed = read(&format!("<MgmtTree>{}</MgmtTree>", nest("./Vendor/MC/ue", &root)));
    assert_eq!(parsed.objects[0].mo(), Mo::McpttUeConfig);
    assert_eq!(leaves(&parsed.objects[0]), ["OnNetwork/RelayService=true"]);
}

#[test]
fn a_flat_list_with_paths_gives_one_tree() {
    let list = "./MO/a/OnNetwork/RelayedMCPTTGroup";
    let parsed = read_as(
        Mo::McpttUeConfig,
        &[
            flat(&format!("{list}/z"), "MCPTTGroupID", "sip:z@x"),
            flat(&format!("{list}/b"), "MCPTTGroupID", "sip:b@x"),
            flat(&format!("{list}/z"), "RelayServiceCode", "01"),
            flat("./MO/a", "Name", "Radio"),
        ]
        .concat(),
    );
    assert_eq!(parsed.objects.len(), 1);
    assert_eq!(
        leaves(&parsed.objects[0]),
        [
            "Name=Radio",
            "OnNetwork/RelayedMCPTTGroup/1/MCPTTGroupID=sip:z@x",
            "OnNetwork/RelayedMCPTTGroup/1/RelayServiceCode=01",
            "OnNetwork/RelayedMCPTTGroup/2/MCPTTGroupID=sip:b@x",
        ]
    );
}

#[test]
fn each_profile_carries_the_name_and_status_of_its_root() {
    let member = |name, index| node(name, &node("Common", &leaf("MCPTTUserProfileIndex", index)));
    let root =
        [member("day", "1"), leaf("Status", "true"), member("night", "2"), leaf("Name", "Ada")]
            .concat();
    let parsed = read_as(Mo::McpttUserProfile, &node("radio", &root));
    assert_eq!(
        leaves(&parsed.objects[0]),
        ["Name=Ada", "Common/MCPTTUserProfileIndex=1", "Status=true"]
    );
    assert_eq!(
        leaves(&parsed.objects[1]),
        ["Name=Ada", "Common/MCPTTUserProfileIndex=2", "Status=true"]
    );

    let written = tnds(&parsed.objects, TndsStyle::Full);
    let written = roxmltree::Document::parse(&written).unwrap();
    let names =
        written.descendants().filter(|node| node.has_tag_name(("syncml:dmddf1.2", "NodeName")));
    let index = "MCPTTUserProfileIndex";
    assert_eq!(
        names.map(|name| name.text().unwrap()).collect::<Vec<_>>(),
        ["radio", "Name", "Status", "day", "Common", index, "night", "Common", index]
    );
}

#[test]
fn release_13_names_and_levels_are_read_as_today_s() {
    let aliases = leaf("UserAlias", "Ada") + &leaf("UserAlias", "Chief");
    assert_eq!(
        leaves(&read_as(Mo::McpttUserProfile, &nest("1/1/Common", &aliases)).objects[0]),
        ["Common/UserAliases/1/UserAlias=Ada", "Common/UserAliases/2/UserAlias=Chief"]
    );
    let visited = leaf("PLMN", "00102") + &nest("Service/MCPTTToConRef/1", &leaf("ConRef", "apn"));
    assert_eq!(
        leaves(
            &read_as(Mo::McsUeInitConfig, &nest("1/OnNetwork/HPLMN/VPLMN", &visited)).objects[0]
        ),
        [
            "OnNetwork/HPLMN/VPLMN/1/PLMN=00102",
            "OnNetwork/HPLMN/VPLMN/1/Service/MCPTTToConRef/1/ConRef=apn"
        ]
    );
}

#[test]
fn release_16_repeats_rules_and_corners_under_one_name() {
    let corner = |n: u8| nest("Corner/PointCoordinateType", &leaf("Latitude", &n.to_string()));
    let area = node("PolygonArea", &[1, 2, 3].map(corner).concat())
        + &node("Speed", &leaf("Minimum", "5"));
    let rules = nest("RulesForAffiliation/ListOfLocationCriteria/1/Entry/EnterSpecificArea", &area)
        + &nest(
            "RulesForAffiliation/ListOfActiveFunctionalaliases/1/Entry",
            &leaf("FunctionalAlias", "sip:f@x"),
        );
    let parsed =
        read_as(Mo::McpttUserProfile, &nest("1/1/OnNetwork/MCPTTGroupList/1/Entry", &rules));
    let rules = "OnNetwork/MCPTTGroupList/1/Entry/RulesForAffiliation";
    let area = format!("{rules}/1/ListOfLocationCriteria/1/Entry/EnterSpecificArea");
    assert_eq!(
        leaves(&parsed.objects[0]),
        [
            format!("{area}/PolygonArea/1/PointCoordinateType/Latitude=1"),
            format!("{area}/PolygonArea/2/PointCoordinateType/Latitude=2"),
            format!("{area}/PolygonArea/3/PointCoordinateType/Latitude=3"),
            format!("{area}/Speed/MinimumSpeed=5"),
            format!("{rules}/2/ListOfActiveFunctionalAliases/1/Entry/FunctionalAlias=sip:f@x"),
        ]
    );
}

#[test]
fn a_leaf_without_a_value_states_nothing_and_an_empty_value_states_empty_text() {
    let parsed = read_as(
        Mo::McsUeInitConfig,
        &nest("1/OnNetwork", &(node("GMSURI", "") + &leaf("GMSXCAPRootURI", ""))),
    );
    assert_eq!(leaves(&parsed.objects[0]), ["OnNetwork/GMSXCAPRootURI="]);
    assert_eq!(codes(&parsed), ["empty"]);
}

#[test]
fn vendor_leaves_take_the_format_that_the_file_gives() {
    let typed = |name, format, value| {
        node(
            name,
            &format!(
                "<RTProperties><Format><{format}/></Format></RTProperties><Value>{value}</Value>"
            ),
        )
    };
    let parsed = read_as(
        Mo::McpttUeConfig,
        &nest(
            "1/Ext",
            &[typed("n", "int", "7"), typed("b", "b64", "AP8="), leaf("t", "7")].concat(),
        ),
    );
    let get = |name| parsed.objects[0].get(&format!("Ext/{name}")).cloned();
    assert_eq!(
        ["n", "b", "t"].map(get),
        [Value::Int(7), Value::Bytes(vec![0, 255]), "7".into()].map(Some)
    );
}

#[test]
fn other_things_with_the_same_root_element_are_refused_as_what_they_are() {
    let tree = |nodes: String| format!("<MgmtTree>{nodes}</MgmtTree>");
    assert!(
        error(tree(node("w", &(ddf_name("urn:x:wifi:1.0") + &leaf("a", "1")))))
            .contains("another MO, urn:x:wifi:1.0")
    );
    assert!(error(tree(node("Ext", "<DFProperties><AccessType/></DFProperties>"))).contains("DDF"));
    assert!(error(tree(node("URI", "<Data>20</Data>"))).contains("dialect"));
    assert!(error(tree(nest("1/Common", &leaf("a", "1")))).contains("no DDFName"));
}

#[test]
fn a_one_leaf_override_is_these_bytes_on_a_card() {
    let parsed = read(r#"{"mcptt-user-profile": {"Common/PrivateCall/Authorised": false}}"#);
    let tree = |nodes: String| {
        format!(r#"<MgmtTree xmlns="syncml:dmddf1.2"><VerDTD>1.2</VerDTD>{nodes}</MgmtTree>"#)
    };
    assert_eq!(
        tnds(&parsed.objects, TndsStyle::Compact),
        tree(nest("1/1/Common/PrivateCall", &leaf("Authorised", "false")))
    );
    assert_eq!(
        tnds(&parsed.objects, TndsStyle::Folded),
        tree(flat("1/1/Common/PrivateCall", "Authorised", "false"))
    );
}

/// Each is what a slip of the hand makes of good nodes.
#[test]
fn no_value_is_dropped_without_a_word() {
    let tree = |inside: &str| {
        format!("<MgmtTree>{}</MgmtTree>", nest("mcptt-ue-config/1", &node("Name", inside)))
    };
    for (inside, element) in [
        ("<Value>a</Value><NodeName>Ext</NodeName>", "<NodeName>"),
        ("<Value>a</Value><Value>b</Value>", "<Value>"),
        ("<Path>a</Path><Path>b</Path>", "<Path>"),
    ] {
        assert!(error(tree(inside)).contains(&format!("a second {element}")), "{inside}");
    }
    let stray = read(&tree("<Value>Engine</Value> 7")).diagnostics;
    assert!(
        matches!(&stray[..], [only] if only.message.contains("outside a <Value>")),
        "{stray:?}"
    );
}
