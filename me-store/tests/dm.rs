//! Each status code and each ACL rule of OMA DM 1.2, as tables.

mod common;

use common::{answers, dump, leaves, message, objects, store_with};
use simfirst_me_store::dm::{Message, ddf, prose_alert};
use simfirst_mo::Mo;

const ALL: &str = "Add=*&Delete=*&Get=*&Replace=*";

fn uris(script: &str) -> String {
    let short = [
        ("$N", "$P/MaxCallN10"),
        ("$P", "$U/Common/PrivateCall"),
        ("$L", "$U/Common/MCPTTGroupCall/PrioritizedMCPTTGroup"),
        ("$U", "./mcptt-ue-config/1"),
    ];
    short.into_iter().fold(script.into(), |script, (short, long)| script.replace(short, long))
}

/// Sets the ACLs as the owner, and runs the script as the server `hq`. Where every command that
/// could change something fails, the store must be as it was.
#[track_caller]
fn check(acls: &[(&str, &str)], script: &str, expected: &str) {
    let mut store = store_with(
        "{'mcptt-ue-config': {'Name': 'Engine', 'Ext': {'n': 1}, 'Common/PrivateCall/MaxCallN10': 2,
            'Common/MCPTTGroupCall/PrioritizedMCPTTGroup': [{'MCPTTGroupID': 'sip:a@x'}, {'MCPTTGroupID': 'sip:b@x'}]},
          'mcptt-user-profile': {'Status': true, 'Common/MCPTTUserID': 'sip:ada@x'}}",
    );
    for (uri, acl) in acls {
        store.set_acl(&uris(uri), acl.parse().unwrap(), "test").unwrap();
    }
    let before = store.revision().unwrap();
    let reply = store.apply(&message(&uris(script)), "hq").unwrap();
    assert_eq!(answers(&reply), uris(expected), "{script}\n{:#?}", reply.statuses);
    let has_changed = reply.statuses.iter().any(|status| {
        status.code == 200 && ["Add", "Replace", "Delete"].contains(&status.command.as_str())
    });
    assert!(has_changed || reply.revision == before, "{script}");
    // Whatever a server made must be valid, and outlast a change by the owner.
    let made = dump(&mut store);
    assert!(store.read(Mo::ALL).unwrap().diagnostics.iter().all(|found| !found.is_error()));
    store.import(objects("{'mcdata-ue-config': {}}"), "test").unwrap();
    store.clear(Mo::McdataUeConfig, "test").unwrap();
    assert_eq!(dump(&mut store), made);
}

#[test]
fn each_command_gets_the_status_of_the_standard() {
    let long = format!(
        "Get $U/Ext/{0}; Add $U/Ext{1}; Replace $U/Ext/n?prop=Name {0}",
        "n".repeat(256),
        "/n".repeat(48)
    );
    let large = format!("Add $U/Ext/big {}", "x".repeat((1 << 20) + 1));
    let long_acl = format!("Replace $U?prop=ACL Get={}", "s".repeat(5000));
    for (script, expected) in [
        ("Get $N; Get mcptt-ue-config/1/common/privatecall/maxcalln10", "200 [2] 200 [2]"),
        ("Get $L; Get ./mcvideo-ue-config; Get $U", "200 [1/2] 200 [] 200 [Name/Ext/Common]"),
        (
            "Get ./mcptt-user-profile/1; Get ./mcptt-user-profile/1/1/Common/MCPTTUserID",
            "200 [Status/1] 200 [sip:ada@x]",
        ),
        (
            "Get $N?prop=Format; Get $N?prop=Name; Get $N?prop=Type; Get $U/Name?prop=Size",
            "200 [int] 200 [MaxCallN10] 200 [text/plain] 200 [6]",
        ),
        (
            "Get $U?prop=Type; Get $P?prop=Format",
            "200 [urn:oma:mo:ext-3gpp-MCPTT-UE-configuration:1.0] 200 [node]",
        ),
        ("Get $L?list=StructData; Get $L?list=Struct", "200 [sip:a@x] [sip:b@x] 200"),
        ("Replace $N int:3; Replace $N 4; Get $N", "200 200 200 [4]"),
        ("Add $L/new/MCPTTGroupID chr:sip:c@x; Get $L", "200 200 [1/2/new]"),
        (
            "Add $U/Ext/b b64:AP8=; Add $U/Ext/d; Get $U/Ext/b; Get $U/Ext/d?prop=Format",
            "200 200 200 [AP8=] 200 [node]",
        ),
        ("Replace $U/Ext/n 5; Get $U/Ext/n?prop=Format", "200 200 [int]"),
        ("Delete $L/1; Delete $U/Name; Get $L; Delete $U; Get $U", "200 200 200 [2] 200 404"),
        ("Replace $L/1?prop=Name first; Get $L", "200 200 [first/2]"),
        (
            "Replace $N int:256; Replace $N many; Replace $N; Get; Replace $U?prop=ACL Get=",
            "400 400 400 400 400",
        ),
        (
            "Get $U/Nothing; Replace $U/OnNetwork/RelayService true; Delete $L/3; Add ./vendor/x 1; Add $U/Nothing 1",
            "404 404 404 404 404",
        ),
        (
            "Get $U/; Get $U/../1; Get $U/./Name; Get ./; Add ./mcptt-user-profile/1/Common",
            "404 404 404 404 404",
        ),
        (
            "Replace $U/Name other; Add $N/child 1; Add $U/Ext/n/child 1; Replace $P; Exec $N",
            "405 405 405 405 405",
        ),
        (
            "Delete .; Delete ./mcptt-ue-config; Delete $N; Delete $N?prop=ACL; Add $N?prop=ACL Get=*",
            "405 405 405 405 405",
        ),
        (
            "Replace $N?prop=Name x; Replace $N?prop=Format chr; Replace ./mcptt-ue-config?prop=Name x",
            "405 405 405",
        ),
        (
            "Get $N?prop=Title; Get $P?prop=Size; Get $P?list=Other; Get $P?list=TNDS+ACL-Value; Copy $N",
            "406 406 406 406 406",
        ),
        ("Replace $N raw:<Data>3</Data><MoreData/>", "406"),
        ("Replace $L/1/MCPTTGroupID; Replace $L/1 tnds:(1 (MCPTTGroupID))", "400 400"),
        ("Add $U/Ext tnds:(a=1</Value><Value>2)", "400"),
        (&large, "413"),
        (&long, "414 414 414"),
        (
            "Replace $N chr:3; Add $U/OnNetwork int:1; Add $U/Ext/f float:1.5; Replace $L/1/MCPTTGroupID int:1",
            "415 415 415 415",
        ),
        ("Add $N 3; Add $P; Add ./mcptt-ue-config; Replace $L/1?prop=Name 2", "418 418 418 418"),
        (&long_acl, "420"),
        ("Replace $N raw:<Meta><Size>2</Size></Meta><Data>3</Data>", "424"),
        ("Atomic{; Replace $N 3; Delete $L/1; }; Get $N", "200 200 200 200 [3]"),
        ("Atomic{; Replace $N 3; Delete $L/9; Delete $L/1; }; Get $N", "507 216 404 215 200 [2]"),
        (
            "Atomic{; Replace $N 3; Get $N; }; Atomic{; Atomic{; Replace $N 3; }; }",
            "507 216 500 507 500 215",
        ),
        (
            "Atomic{; Sequence{; Replace $N 3; Add $N 3; }; Sequence{; Delete $L/1; }; }",
            "507 216 216 418 215 215",
        ),
        (
            "Sequence{; Delete $L/9; Replace $N 3; Atomic{; Add $N 1; }; Get $N; }",
            "200 404 200 507 418 200 [3]",
        ),
        // TNDS names the target itself, by its name or by none, or else what is below it.
        (
            "Add $L/3 tnds:(3 (MCPTTGroupID=c)); Add $L/4 tnds:( (MCPTTGroupID=d)); Add $L tnds:(5) (6/MCPTTGroupID=f); Get $L",
            "200 200 200 200 [1/2/3/4/5/6]",
        ),
        (
            "Add $L tnds:(3) (1); Add $L tnds:(3) (4 (Nothing)); Add $L tnds:(3 (MCPTTGroupPriorityHierarchy=8)); Get $L",
            "418 404 400 200 [1/2]",
        ),
        (
            "Replace $L tnds:(PrioritizedMCPTTGroup (2 (MCPTTGroupID=z)) (3)); Get $L; Get $L/2/MCPTTGroupID",
            "200 200 [2/3] 200 [z]",
        ),
        (
            "Replace $U tnds:(1 (Name=other)); Replace $U tnds:(1 (Name=Engine)); Get $U",
            "405 200 200 [Name]",
        ),
    ] {
        check(&[(".", ALL)], script, expected);
    }
}

#[test]
fn each_acl_rule_holds() {
    type Case<'a> = (&'a [(&'a str, &'a str)], &'a str, &'a str);
    let cases: &[Case<'_>] = &[
        // The root starts with Add and Get for all. An empty ACL reads as empty.
        (
            &[],
            "Get .?prop=ACL; Get $N?prop=ACL; Replace $N 3; Delete $L/1; Replace .?prop=ACL Get=*",
            "200 [Add=*&Get=*] 200 [] 425 425 425",
        ),
        // The nearest ACL counts, and nothing is merged.
        (
            &[(".", ALL), ("$P", "Replace=hq")],
            "Replace $N 3; Get $N; Get $N?prop=ACL; Get $U/Name",
            "200 425 425 200 [Engine]",
        ),
        (
            &[("$U", "Replace=depot+hq2"), ("$L", "Get=depot+*&Replace=depot+hq")],
            "Replace $N 3; Replace $L/1/MCPTTGroupID x; Get $L",
            "425 200 200 [1/2]",
        ),
        // Add is checked on the parent, and a denied server does not learn what exists.
        (
            &[("$L", "Get=*"), ("$L/1", "Add=hq")],
            "Add $L/3; Add $L/2; Add $L/1/MCPTTGroupPriorityHierarchy 1",
            "425 425 200",
        ),
        // An interior node's ACL needs Replace on it or its parent, and a leaf's on its parent.
        (
            &[("$P", "Replace=hq")],
            "Replace $P?prop=ACL Get=hq; Replace $P?prop=ACL Get=*",
            "200 425",
        ),
        (
            &[("$L", "Replace=hq"), ("$L/1", "Get=depot")],
            "Replace $L/1/MCPTTGroupID x; Replace $L/1?prop=ACL; Replace $L/1/MCPTTGroupID x",
            "425 200 200",
        ),
        (
            &[("$N", "Replace=hq")],
            "Replace $N 3; Replace $N?prop=ACL Get=*; Replace $N tnds:(MaxCallN10=3@Get=*)",
            "200 425 425",
        ),
        (
            &[("$P", "Replace=hq"), ("$N", "Get=depot")],
            "Replace $N?prop=ACL Get=hq; Get $N",
            "200 200 [2]",
        ),
        (
            &[("$U", "Replace=hq"), ("$U/Common", "Get=*"), ("$P", "Get=*")],
            "Replace $P?prop=ACL Replace=hq; Replace $L/1?prop=Name x",
            "425 425",
        ),
        (
            &[(".", ALL)],
            "Replace .?prop=ACL; Replace .?prop=ACL Add=hq&Get=*; Replace .?prop=ACL Add=*&Get=hq",
            "405 405 200",
        ),
        // A new node inherits, unless it is interior and its server could not have replaced it.
        (&[(".", ALL)], "Add $L/3; Get $L/3?prop=ACL", "200 200 []"),
        (
            &[],
            "Add $L/3/MCPTTGroupID c; Replace $L/3/MCPTTGroupID d; Get $L/3; Delete $L/3",
            "200 200 425 200",
        ),
        (
            &[],
            "Add $L/1/MCPTTGroupPriorityHierarchy 1; Replace $L/1/MCPTTGroupPriorityHierarchy 2",
            "200 425",
        ),
        (
            &[],
            "Add $L/3 tnds:(3@Get=* (MCPTTGroupID=c)); Get $L/3/MCPTTGroupID; Add $U/Ext/m tnds:(m=1@Replace=hq)",
            "200 200 [c] 425",
        ),
        // A subtree gives no way round a child's own ACL.
        (
            &[(".", ALL), ("$L/1/MCPTTGroupID", "Get=*&Replace=depot")],
            "Delete $L/1; Delete $U; Replace $L tnds:( (2)); Delete $L/2",
            "425 425 425 200",
        ),
        (
            &[(".", ALL), ("$N", "Get=depot")],
            "Replace $P tnds:( (MaxCallN10=2)); Replace $P tnds:( (MaxCallN10=3))",
            "425 425",
        ),
        (
            &[("$L", "Replace=hq")],
            "Replace $L tnds:( (1) (2)); Replace $L/1 tnds:( (MCPTTGroupID=z) (MCPTTGroupPriorityHierarchy=1)); Replace $L/1 tnds:( (MCPTTGroupID=z))",
            "425 425 200",
        ),
        (
            &[("$L/1", "Get=depot"), ("$L/1/MCPTTGroupID", "Get=*")],
            "Get $L?list=StructData; Get $L/1/MCPTTGroupID",
            "200 [sip:b@x] 200 [sip:a@x]",
        ),
        (
            &[("$L/1", "Get=depot")],
            "Get $L?list=TNDS+Value",
            "200 [<MgmtTree xmlns=\"syncml:dmddf1.2\"><VerDTD>1.2</VerDTD><Node><NodeName>PrioritizedMCPTTGroup</NodeName><Node><NodeName>2</NodeName>\
             <Node><NodeName>MCPTTGroupID</NodeName><Value>sip:b@x</Value></Node></Node></Node></MgmtTree>]",
        ),
    ];
    cases.iter().for_each(|(acls, script, expected)| check(acls, script, expected));
}

#[test]
fn what_get_gives_as_tnds_can_be_imported_with_its_acls() {
    let mut store = store_with(
        "{'mcs-group-config': {'Common/MCPTTGroupID': 'sip:a@x', 'Common/MediaProtectionSecurityMaterial': '00FF', 'Ext/t': ']]>'}}",
    );
    let uri = "./mcs-group-config/1/1/Common";
    store.set_acl(uri, "Get=hq&Replace=hq".parse().unwrap(), "test").unwrap();
    let answer =
        answers(&store.apply(&message("Get ./mcs-group-config/1?list=TNDS"), "hq").unwrap());
    let mut copy = store_with(&answer["200 [".len()..answer.len() - 1]);
    assert_eq!(leaves(&mut copy), leaves(&mut store));
    assert_eq!(copy.acl(uri).unwrap().own.as_str(), "Get=hq&Replace=hq");
}

#[test]
fn the_owner_sets_any_acl_but_an_empty_root_and_can_remove_a_server() {
    let mut store = store_with("{'mcptt-ue-config': {'Name': 'Engine'}}");
    assert!(store.set_acl(".", "".parse().unwrap(), "test").unwrap_err().is_bad_request());
    assert!(store.acl("./mcptt-ue-config/2").unwrap_err().is_bad_request());
    let cases = [
        (".", "Add=hq&Get=hq+depot&Replace=hq", "Add=*&Get=depot"),
        ("$U", "Get=hq2+hq&Delete=hq", "Get=hq2"),
        ("$U/Name", "Get=hq", ""),
    ];
    cases.iter().for_each(|(uri, acl, _)| {
        _ = store.set_acl(&uris(uri), acl.parse().unwrap(), "test").unwrap()
    });
    store.remove_server("hq", "test").unwrap();
    cases
        .iter()
        .for_each(|(uri, _, left)| assert_eq!(store.acl(&uris(uri)).unwrap().own.as_str(), *left));
    assert_eq!(store.acl(&uris("$U/Name")).unwrap().effective.as_str(), "Get=hq2");
    assert!(store.apply(&message("Get ."), "*").unwrap_err().is_bad_request());
}

#[test]
fn the_reply_refers_to_the_message_and_to_each_item() {
    let text = "<SyncML xmlns='SYNCML:SYNCML1.2'><SyncHdr><SessionID>A7</SessionID><MsgID>2</MsgID>
          <Target><LocURI>IMEI:1</LocURI></Target><Source><LocURI>https://dm.example/?a&amp;b</LocURI></Source></SyncHdr>
        <SyncBody><Status><CmdID>1</CmdID></Status>
          <Get><CmdID>5</CmdID><Item><Target><LocURI>./mcptt-ue-config/1/Name</LocURI></Target></Item><Item><Target><LocURI>./x</LocURI></Target></Item></Get>
          <Delete><CmdID>6</CmdID><NoResp/><Item><Target><LocURI>.</LocURI></Target></Item></Delete><Final/></SyncBody></SyncML>";
    let reply = store_with("{'mcptt-ue-config': {'Name': 'a<b'}}")
        .apply(&Message::parse(text.as_bytes()).unwrap(), "hq")
        .unwrap();
    let xml = roxmltree::Document::parse(&reply.xml).unwrap();
    let texts = |part: roxmltree::Node<'_, '_>| {
        part.descendants()
            .filter(|node| node.is_text())
            .filter_map(|node| node.text())
            .flat_map(str::split_whitespace)
            .collect::<Vec<_>>()
            .join(" ")
    };
    let parts = xml
        .descendants()
        .filter(|node| ["SyncHdr", "Status", "Results"].contains(&node.tag_name().name()));
    assert_eq!(
        parts.map(texts).collect::<Vec<_>>(),
        [
            "1.2 DM/1.2 A7 3 https://dm.example/?a&b IMEI:1",
            "1 2 0 SyncHdr IMEI:1 https://dm.example/?a&b 200",
            "2 2 5 Get ./mcptt-ue-config/1/Name 200",
            "3 2 5 ./mcptt-ue-config/1/Name chr text/plain a<b",
            "4 2 5 Get ./x 404",
        ]
    );
    for (bad, words) in [
        ("<a/>", "expected <SyncML>"),
        ("<SyncML><SyncBody><Get/></SyncBody></SyncML>", "no <CmdID>"),
        ("\u{2}\0", "WBXML"),
    ] {
        assert!(Message::parse(bad.as_bytes()).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn the_prose_alert_has_the_type_and_the_address_and_no_data_in_its_item() {
    let text = prose_alert("./prose-public-safety/1");
    let xml = roxmltree::Document::parse(&text).unwrap();
    let all = |name: &str| {
        xml.descendants()
            .filter(|node| node.tag_name().name() == name)
            .map(|node| node.text().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(all("Data"), ["1226"]);
    assert_eq!(all("LocURI"), ["./prose-public-safety/1"]);
    assert_eq!(
        all("Type"),
        ["urn:oma:mo:ext-3gpp-prose-public-safety-direct-provisioning:1.0:provision"]
    );
}

#[test]
fn the_ddfs_have_every_current_node_with_its_properties_in_the_order_of_the_dtd() {
    let order =
        ["AccessType", "DefaultValue", "Description", "DFFormat", "Occurrence", "Scope", "DFType"];
    let mut nodes = 0;
    for text in Mo::ALL.iter().map(|&mo| ddf(mo)) {
        let xml = roxmltree::Document::parse(&text).unwrap();
        for properties in
            xml.descendants().filter(|node| node.has_tag_name(("syncml:dmddf1.2", "DFProperties")))
        {
            let ranks = properties.children().filter(|child| child.is_element()).map(|child| {
                order.iter().position(|name| *name == child.tag_name().name()).unwrap()
            });
            assert!(ranks.is_sorted());
            nodes += 1;
        }
    }
    assert_eq!(nodes, 1621 + Mo::ALL.len());
    let flat: String = ddf(Mo::McpttUeConfig).split_whitespace().collect();
    assert!(flat.contains("<NodeName>MaxCallN10</NodeName><DFProperties><AccessType><Add/><Get/><Replace/></AccessType>"));
    assert!(flat.contains(
        "<NodeName>Name</NodeName><DFProperties><AccessType><Add/><Delete/><Get/></AccessType>"
    ));
}

/// Release 17 has a list of priorities beside the groups, whose values are read into the groups.
#[test]
fn the_nodes_of_an_older_release_are_no_way_round_an_acl() {
    let on = "./mcptt-user-profile/1/1/OnNetwork";
    let list = format!("{on}/GroupServerInfo/PresentationPriorityList");
    for add in [
        format!("Add {list}/1/Entry/PresentationPriority 5"),
        format!(
            "Add {on} tnds:(GroupServerInfo (PresentationPriorityList (1 (Entry (PresentationPriority=5)))))"
        ),
    ] {
        for (acl, expected) in [("Get=*&Add=owner", "425"), ("Add=hq", "200")] {
            let mut store = store_with(
                "{'mcptt-user-profile': {'OnNetwork/MCPTTGroupList/1/Entry/MCPTTGroupID': 'sip:a@x'}}",
            );
            store.set_acl(&format!("{on}/MCPTTGroupList"), acl.parse().unwrap(), "test").unwrap();
            assert_eq!(answers(&store.apply(&message(&add), "hq").unwrap()), expected, "{add}");
            let is_set = leaves(&mut store)
                .iter()
                .any(|leaf| leaf.ends_with("RelativePresentationPriority=5"));
            assert_eq!(is_set, expected == "200");
        }
    }
    let mut store = store_with(
        "{'mcptt-user-profile': {'OnNetwork/MCPTTGroupList/1/Entry/MCPTTGroupID': 'sip:a@x'}}",
    );
    let leaf = format!("{list}/1/Entry/PresentationPriority");
    store.set_acl(".", ALL.parse().unwrap(), "test").unwrap();
    let script = format!("Add {leaf} 5; Replace {leaf} 6");
    assert_eq!(answers(&store.apply(&message(&script), "hq").unwrap()), "200 200");
    store
        .set_acl(&format!("{on}/MCPTTGroupList"), "Get=*&Add=hq".parse().unwrap(), "test")
        .unwrap();
    let script = format!("Replace {leaf} 8; Delete {list}/1");
    assert_eq!(answers(&store.apply(&message(&script), "hq").unwrap()), "425 425");
}
