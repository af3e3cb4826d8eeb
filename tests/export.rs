//! Objects written as TS 24.484 and TS 24.481 documents.

mod common;

use std::fs;

use common::Shell;
use common::objects::{leaves, mcs, seeded, sides, value};
use common::pitfalls::SERVICES;
use proptest::prelude::*;
use simfirst::Mo;
use simfirst::mo::{Code, Object, Reader, write};

fn read(text: &str) -> Object {
    Reader::new().keep_documents(true).read(text.as_bytes()).unwrap().objects.remove(0)
}

fn text(object: &Object) -> String {
    write::document(std::slice::from_ref(object)).unwrap().text
}

/// Every value with the names above it, as another XML parser finds them.
fn values(text: &str) -> Vec<String> {
    let (xml, mut all) = (roxmltree::Document::parse(text).unwrap(), Vec::new());
    for node in xml.descendants().filter(|node| node.is_element()) {
        let path: Vec<_> =
            node.ancestors().map(|above| format!("{:?}", above.tag_name())).collect();
        all.extend(
            node.attributes()
                .map(|attribute| format!("{path:?}@{}={}", attribute.name(), attribute.value())),
        );
        all.extend(
            node.first_element_child()
                .is_none()
                .then(|| format!("{path:?}={}", node.text().unwrap_or_default().trim())),
        );
    }
    all.sort();
    all
}

#[test]
fn every_leaf_reads_back_from_a_new_document_unless_the_standard_has_no_element_for_it() {
    let mut unwritten = 0;
    for (&mo, (path, def)) in
        mcs().iter().flat_map(|mo| leaves(mo.root()).into_iter().map(move |leaf| (mo, leaf)))
    {
        let mut object = Object::new(mo);
        if mo == Mo::McsGroupConfig {
            object.set("Common/MCPTTGroupMemberList/1/MCPTTID", "sip:a@x").unwrap();
        }
        let value = if def.unit() == Some("ms") && path.contains("T20") {
            2000.into()
        } else {
            value(def, 1)
        };
        object.set(&path, value.clone()).unwrap();
        let document = write::document(&[object]).unwrap();
        let is_reported = document
            .diagnostics
            .iter()
            .any(|found| found.code == Code::NotWritten && found.path.as_ref() == Some(&path));
        assert_ne!(read(&document.text).get(&path) == Some(&value), is_reported, "{mo} {path}");
        unwritten += usize::from(is_reported);
    }
    // Four names, three keys, TFP9, five application layer IDs, and three leaves of MCVideo.
    assert_eq!(unwritten, 16);
}

#[test]
fn import_then_export_loses_no_value_of_a_document() {
    let shell = Shell::new();
    for file in fs::read_dir("fixtures/fire-service/me")
        .unwrap()
        .map(|file| file.unwrap().path())
        .filter(|file| file.extension().unwrap() == "xml")
    {
        let exported = shell.ok(&format!(
            "rm -f me; simfirst me import --me me {}; simfirst me export --me me --format document",
            file.display()
        ));
        let (before, after) = (values(&fs::read_to_string(&file).unwrap()), values(&exported));
        assert_eq!(
            before.iter().filter(|value| !after.contains(value)).collect::<Vec<_>>(),
            Vec::<&String>::new(),
            "{file:?}"
        );
    }
}

const PROFILE: &str = "<mcptt-user-profile xmlns='urn:3gpp:mcptt:user-profile:1.0' xmlns:cp='urn:ietf:params:xml:ns:common-policy' xmlns:v='urn:vendor'
    XUI-URI='sip:ada@x' user-profile-index='1'>
  <Common><MCPTTUserID><uri-entry>sip:ada@x</uri-entry></MCPTTUserID></Common>
  <OnNetwork><MCPTTGroupInfo>
    <entry><uri-entry>sip:a@x</uri-entry><v:colour>red</v:colour></entry>
    <entry><v:colour>blue</v:colour><display-name xml:lang='en'>B</display-name><uri-entry>sip:b@x</uri-entry></entry>
  </MCPTTGroupInfo><MaxAffiliationsN2>9</MaxAffiliationsN2></OnNetwork>
  <cp:ruleset>
    <cp:rule id='bob'><cp:conditions><cp:identity><cp:one id='sip:bob@x'/></cp:identity></cp:conditions><cp:actions><allow-private-call>true</allow-private-call></cp:actions></cp:rule>
    <cp:rule id='all'><cp:actions><allow-private-call>true</allow-private-call></cp:actions></cp:rule>
  </cp:ruleset></mcptt-user-profile>";

#[test]
fn what_the_mo_lacks_follows_its_entry_through_changes_and_other_users_keep_their_rules() {
    let mut profile = read(PROFILE);
    profile.remove("OnNetwork/MCPTTGroupList/1").unwrap();
    profile.set("OnNetwork/MCPTTGroupList/1/Entry/DisplayName", "Bravo").unwrap();
    profile.set("Common/PrivateCall/Authorised", false).unwrap();
    let document = write::document(&[profile.clone()]).unwrap();
    assert_eq!(read(&document.text), profile);
    let flat: String = document.text.lines().map(str::trim).collect();
    assert!(flat.contains(r#"<MCPTTGroupInfo><entry><uri-entry>sip:b@x</uri-entry><display-name xml:lang="en">Bravo</display-name><ns2:colour>blue</ns2:colour></entry></MCPTTGroupInfo>"#), "{flat}");
    assert_eq!([flat.matches(">true<").count(), flat.matches(">false<").count()], [1, 1]);
    let said: Vec<_> = document.diagnostics.iter().map(|found| &found.message).collect();
    assert_eq!(
        said,
        [
            "the document fails its schema: OnNetwork/MaxSimultaneousTransmissionsN7 is required, and nothing gives its value"
        ]
    );
}

#[test]
fn a_change_goes_to_the_rule_that_had_it_or_to_one_for_all_and_the_xui_follows_the_user() {
    let mut group = read(
        "<group><list-service uri='sip:g@x'><ruleset><rule id='boss'><conditions><identity><one id='sip:boss@x'/></identity></conditions><actions/></rule>
         <rule id='all'><actions><allow-imminent-peril-call>false</allow-imminent-peril-call></actions></rule></ruleset></list-service></group>",
    );
    ["Common/AllowedImminentPerilCall", "Common/AllowedEmergencyCall"]
        .into_iter()
        .for_each(|path| group.set(path, true).unwrap());
    let written = text(&group);
    assert_eq!(
        written.split("id=\"all\"").map(|part| part.matches(">true<").count()).collect::<Vec<_>>(),
        [0, 2],
        "{written}"
    );

    let mut profile = read(PROFILE);
    profile.set("Common/MCPTTUserID", "sip:eve@x").unwrap();
    assert!(text(&profile).contains(r#"XUI-URI="sip:eve@x""#));
}

#[test]
fn a_new_document_has_the_order_and_the_notations_of_its_schema_and_nothing_invented() {
    let flat = |json: &str| {
        text(&read(&json.replace('\'', "\""))).lines().skip(1).map(str::trim).collect::<String>()
    };
    assert_eq!(
        flat(
            "{'mcptt-service-config': {'OffNetwork/PrivateCall': {'MaxDuration': 3690, 'HangTime': 0, 'CancelTimeout': 60}}}"
        ),
        "<service-configuration-info xmlns=\"urn:3gpp:ns:mcpttServiceConfig:1.0\"><service-configuration-params><off-network>\
         <emergency-call><private-cancel-timeout>PT1M</private-cancel-timeout></emergency-call><private-call><hang-time>PT0S</hang-time>\
         <max-duration-with-floor-control>PT1H1M30S</max-duration-with-floor-control></private-call></off-network></service-configuration-params></service-configuration-info>"
    );
    let contact = flat(
        "{'mcptt-user-profile': {'Common/PrivateCall/UserList': [{'Entry': {'MCPTTID': 'sip:a@x', 'UserInfoID': 255, 'DiscoveryGroupID': 1}}]}}",
    );
    assert!(contact.contains(r#"<PrivateCallURI index="0"><uri-entry>sip:a@x</uri-entry></PrivateCallURI><PrivateCallProSeUser index="0"><DiscoveryGroupID>000001</DiscoveryGroupID><User-Info-ID>0000000000FF<"#), "{contact}");
}

#[test]
fn several_objects_need_a_choice_or_a_folder_except_groups() {
    let shell = Shell::new();
    shell.fails("simfirst convert fixtures/fire-service/me --to document", 2, "--out DIR");
    shell.ok("simfirst convert fixtures/fire-service/me/*.xml --to document --out out");
    let json = |files: &str| shell.ok(&format!("simfirst convert {files} --to json"));
    assert_eq!(json("out"), json("fixtures/fire-service/me/*.xml"));
    shell.fails("simfirst convert fixtures/fire-service/me --to document --out out", 2, "exists");
    shell.write("two.xml", "<group><list-service uri='sip:a@x'><owner>A</owner></list-service><list-service uri='sip:b@x'/></group>");
    shell.ok("simfirst convert two.xml --to document > both.xml; simfirst convert two.xml --to document --object sip:b@x > b.xml");
    assert_eq!(json("both.xml"), json("two.xml"));
    assert!(!String::from_utf8(shell.read("b.xml")).unwrap().contains("owner"));
}

proptest! {
    #![proptest_config(seeded(11, 400))]

    /// Nothing of the old document may show through where the MO has a leaf.
    #[test]
    fn a_kept_document_reads_back_as_a_new_one_whatever_was_changed([old, new] in sides(mcs())) {
        for (old, new) in old.iter().zip(&new) {
            let mut changed = read(&text(old));
            for child in changed.clone().root().children() {
                changed.remove(&child.name()).unwrap();
            }
            let expected = read(&text(new));
            expected.root().for_each_leaf(|path, _, value| _ = changed.set(path, value.clone()));
            let stated = |object: &Object| {
                let mut all = Vec::new();
                object.root().for_each_leaf(|path, _, value| all.push(format!("{path}={value}")));
                all
            };
            prop_assert_eq!(stated(&read(&text(&changed))), stated(&changed), "{}", text(&changed));
        }
    }
}

#[test]
fn an_unedited_document_keeps_each_value_in_its_place() {
    for service in SERVICES {
        let shell = service.shell("export");
        for file in ["mcdata-rules.xml", "two-on-network.xml", "two-groups.xml", "last-codec.xml"] {
            let original = String::from_utf8(shell.read(file)).unwrap();
            let exported = shell.ok(&format!("simfirst convert {file} --to document"));
            assert_eq!(places(&exported), places(&original), "{} {file}", service.name);
        }
    }
}

/// Every value with the names and the positions of the elements above it.
fn places(text: &str) -> Vec<String> {
    let xml = roxmltree::Document::parse(text).unwrap();
    let step = |node: roxmltree::Node<'_, '_>| {
        let twins = node.prev_siblings().filter(|other| other.tag_name() == node.tag_name());
        format!("{}[{}]", node.tag_name().name(), twins.count())
    };
    let mut all = Vec::new();
    for node in xml.descendants().filter(|node| node.is_element()) {
        let path: Vec<_> = node.ancestors().map(step).collect();
        all.extend(node.attributes().map(|found| format!("{path:?}@{found:?}")));
        if node.first_element_child().is_none() {
            all.push(format!("{path:?}={}", node.text().unwrap_or_default().trim()));
        }
    }
    all.sort();
    all
}

/// The document that the store exports after `me COMMAND`, and the warnings that are new.
fn edited(shell: &Shell, file: &str, command: &str) -> (String, Vec<String>) {
    shell.ok(&format!("rm -f me.db*; simfirst me import --me me.db {file}"));
    let export = "simfirst me export --me me.db --format document";
    let before = shell.run(export).err;
    shell.ok(&format!("simfirst me {command} --me me.db"));
    let after = shell.run(export);
    let warnings = after.err.lines().filter(|line| !before.contains(line));
    (after.out, warnings.map(String::from).collect())
}

#[test]
fn an_edit_leaves_a_valid_document_and_no_false_warning() {
    let shell = SERVICES[0].shell("export");
    let add =
        "set mcptt-user-profile Common/PrivateCall/UserList/2/Entry/MCPTTID sip:c2@example.org";
    let (text, _) = edited(&shell, "list-kms.xml", add);
    assert!(text.contains("https://kms.example.org") && text.contains("sip:c2@"), "{text}");

    let codec = "delete mcs-group-config Common/MCVideo/AllowedVideoCodecs/1";
    let (text, warnings) = edited(&shell, "last-codec.xml", codec);
    assert!(!text.contains("encodings") && warnings.is_empty(), "{text}{warnings:?}");

    let groups = "mcptt-user-profile OnNetwork/MCPTTGroupList";
    let add = format!("set {groups}/3/Entry/MCPTTGroupID sip:g3@example.org");
    let (text, warnings) = edited(&shell, "two-groups.xml", &add);
    assert!(text.contains(r#"<entry index="2">"#) && warnings.is_empty(), "{text}{warnings:?}");
    for service in SERVICES {
        let delete = format!("delete {} OnNetwork/{}GroupList/1", service.profile(), service.name);
        let (text, warnings) = edited(&service.shell("export"), "two-groups.xml", &delete);
        assert!(!text.contains("sip:g1@") && warnings.is_empty(), "{text}{warnings:?}");
    }
}

proptest! {
    #![proptest_config(seeded(23, 300))]

    #[test]
    fn any_document_exported_without_an_edit_keeps_its_places([objects, _] in sides(mcs())) {
        for original in objects.iter().map(text) {
            prop_assert_eq!(places(&text(&read(&original))), places(&original));
        }
    }
}
