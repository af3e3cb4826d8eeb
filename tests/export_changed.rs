//! A kept document that is written again: all that it held beyond the MO stays where it belongs.

mod common;

use common::Shell;
use simfirst::mo::{Code, Object, Reader, write};

fn read(text: &str) -> Vec<Object> {
    Reader::new().keep_documents(true).read(text.as_bytes()).unwrap().objects
}

/// The document on one line, and what was said about its values.
fn written(objects: &[Object]) -> (String, String) {
    let document = write::document(objects).unwrap();
    let said = document.diagnostics.iter().filter(|found| found.code == Code::NotWritten);
    (
        document.text.lines().map(str::trim).collect(),
        said.map(|found| format!("{found}\n")).collect(),
    )
}

fn changed(text: &str, change: impl FnOnce(&mut Object)) -> (String, String) {
    let mut objects = read(text);
    change(&mut objects[0]);
    written(&objects)
}

fn profile(common: &str, more: &str) -> String {
    format!(
        "<mcptt-user-profile xmlns:v='urn:v' XUI-URI='sip:a@x' user-profile-index='1'>
         <Common><MCPTTUserID><uri-entry>sip:a@x</uri-entry></MCPTTUserID>{common}</Common>{more}</mcptt-user-profile>"
    )
}

const GROUP: &str = "<group><list-service uri='sip:g@x'><list>
    <entry uri='sip:chief@x'><mcdata-max-data-in-single-request>90000000</mcdata-max-data-in-single-request></entry>
    <entry uri='sip:a@x'><on-network-recvonly/><mcdata-max-data-in-single-request>1000000</mcdata-max-data-in-single-request></entry></list>
  <preferred-voice-encodings><encoding name='AMR-WB'/><encoding name='EVS'><field name='f'/></encoding></preferred-voice-encodings>
  <ruleset>
    <rule id='guests'><conditions><identity><many domain='guest.example'/></identity></conditions>
      <actions><allow-imminent-peril-call>false</allow-imminent-peril-call></actions></rule>
    <rule id='members'><conditions><is-list-member/></conditions><actions/></rule>
  </ruleset></list-service></group>";
const MEMBERS: &str = "Common/MCPTTGroupMemberList";

#[test]
fn members_keep_their_own_limits_and_a_new_one_gets_the_groups() {
    let (text, said) = changed(GROUP, |group| _ = group.remove(&format!("{MEMBERS}/1")).unwrap());
    assert!(!text.contains("90000000") && said.contains("gives `1` for `90`"), "{text}\n{said}");

    let (text, said) =
        changed(GROUP, |group| group.set(&format!("{MEMBERS}/3/MCPTTID"), "sip:b@x").unwrap());
    assert_eq!(
        (text.matches(">90000000<").count(), text.matches(">1000000<").count(), &*said),
        (2, 1, "")
    );

    // The MO has whole megabytes, which would make this 0.
    let (text, _) = changed(&GROUP.replace("90000000", "500000"), |group| {
        group.set(&format!("{MEMBERS}/3/MCPTTID"), "sip:b@x").unwrap()
    });
    assert_eq!(text.matches(">500000<").count(), 2, "{text}");
}

#[test]
fn an_entry_whose_key_changed_starts_afresh_with_a_warning() {
    let (text, said) =
        changed(GROUP, |group| group.set(&format!("{MEMBERS}/2/MCPTTID"), "sip:b@x").unwrap());
    assert!(!text.contains("recvonly") && said.contains("of sip:a@x is gone"), "{said}");
    let plain = "<group><list-service uri='tel:1'><list><entry uri='sip:a@x'/></list></list-service></group>";
    let (_, said) =
        changed(plain, |group| group.set(&format!("{MEMBERS}/1/MCPTTID"), "sip:b@x").unwrap());
    assert_eq!(said, "");
}

#[test]
fn a_groups_permission_goes_to_its_members_and_a_codec_moves_with_its_fields() {
    let (text, _) = changed(GROUP, |group| {
        group.set("Common/AllowedImminentPerilCall", true).unwrap();
        group.set("Common/AllowedEmergencyCall", true).unwrap();
        group.set("Common/PreferredVoiceCodec", "EVS").unwrap();
    });
    let (guests, members) = text.split_once("members").unwrap();
    assert_eq!([guests, members].map(|rule| rule.matches(">true<").count()), [0, 2], "{text}");
    assert!(
        text.contains(
            r#"<encoding name="EVS"><field name="f"/></encoding><encoding name="AMR-WB"/>"#
        ),
        "{text}"
    );
}

#[test]
fn beside_a_rule_for_guests_a_new_rule_is_for_members_only() {
    let only_guests = GROUP.replace("<is-list-member/>", "<is-list-member/><media/>");
    let (text, _) =
        changed(&only_guests, |group| group.set("Common/AllowedImminentPerilCall", true).unwrap());
    let new_rule = text.split_once("simfirst-1").unwrap().1;
    assert!(
        new_rule.contains("<cp:conditions><is-list-member/></cp:conditions>")
            && new_rule.contains(">true<"),
        "{text}"
    );
}

#[test]
fn a_value_is_written_even_if_a_surplus_element_has_it_already() {
    let entries = "<entry><uri-entry>sip:one@x</uri-entry></entry><entry><uri-entry>sip:two@x</uri-entry></entry>";
    let text = profile(
        &format!(
            "<MCPTT-group-call><EmergencyCall><MCPTTGroupInitiation>{entries}</MCPTTGroupInitiation></EmergencyCall></MCPTT-group-call>"
        ),
        "",
    );
    let path = "Common/MCPTTGroupCall/EmergencyCall/MCPTTGroupInitiation/Entry/GroupID";
    assert_eq!(read(&text)[0].get(path), Some(&"sip:one@x".into()));
    let (text, _) = changed(&text, |profile| profile.set(path, "sip:two@x").unwrap());
    assert_eq!(read(&text)[0].get(path), Some(&"sip:two@x".into()));
}

#[test]
fn a_user_who_leaves_a_rules_domain_keeps_the_permissions_and_changes_nobody_elses() {
    let rule = "<rule id='x'><conditions><identity><many domain='x'/></identity></conditions>
        <actions><allow-force-auto-answer>true</allow-force-auto-answer></actions></rule>";
    let mut objects = read(&profile("", &format!("<ruleset>{rule}</ruleset>")));
    objects[0].set("Common/MCPTTUserID", "sip:a@y").unwrap();
    objects[0].set("Common/PrivateCall/Authorised", true).unwrap();
    let (text, said) = written(&objects);
    assert_eq!((read(&text), &*said), (objects, ""));
    let (_, from_rule) = text.split_once(r#"id="x""#).unwrap();
    assert!(
        !from_rule.split("</cp:rule>").next().unwrap().contains("allow-private-call"),
        "{text}"
    );
}

#[test]
fn an_entry_without_a_key_is_known_by_its_values() {
    let contact = |index: u8, name: &str| {
        format!(
            "<PrivateCallProSeUser index='{index}'><DiscoveryGroupID>00000{index}</DiscoveryGroupID><v:n>{name}</v:n></PrivateCallProSeUser>"
        )
    };
    let all = contact(9, "nine") + &contact(2, "two") + &contact(5, "five");
    let text = profile(
        &format!("<PrivateCall><PrivateCallList>{all}</PrivateCallList></PrivateCall>"),
        "",
    );
    let (text, _) =
        changed(&text, |profile| _ = profile.remove("Common/PrivateCall/UserList/2").unwrap());
    for words in ["000009</DiscoveryGroupID><ns1:n>nine", "000005</DiscoveryGroupID><ns1:n>five"] {
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn a_lists_kms_stays_and_is_not_for_an_off_network_contact() {
    let kms = "<anyExt><PrivateCallKMSURI><PrivateCallKMSURI><uri-entry>https://kms.x</uri-entry></PrivateCallKMSURI></PrivateCallKMSURI></anyExt>";
    for contact in [
        "",
        "<PrivateCallProSeUser index='1'><DiscoveryGroupID>000001</DiscoveryGroupID></PrivateCallProSeUser>",
    ] {
        let objects = read(&profile(
            &format!(
                "<PrivateCall><PrivateCallList>{contact}{kms}</PrivateCallList></PrivateCall>"
            ),
            "",
        ));
        assert_eq!(objects[0].get("Common/PrivateCall/UserList/1/Entry/PrivateCallKMSURI"), None);
        let (text, _) = written(&objects);
        assert!(text.contains(kms) && !text.contains("<PrivateCallURI"), "{text}");
    }
}

#[test]
fn a_users_rule_follows_the_id_and_another_users_is_left_alone() {
    let rule = |user: &str, action: &str| {
        format!(
            "<rule id='r'><conditions><identity><one id='{user}'/></identity></conditions><actions><{action}>true</{action}></actions></rule>"
        )
    };
    let rules = rule("sip:a@x", "allow-request-affiliated-groups")
        + &rule("sip:b@x", "allow-force-auto-answer");
    let original = profile("", &format!("<ruleset>{rules}</ruleset>"));
    let (text, said) =
        changed(&original, |profile| profile.set("Common/MCPTTUserID", "sip:c@x").unwrap());
    assert!(
        !text.contains("sip:a@x") && text.contains(r#"one id="sip:c@x""#) && said.is_empty(),
        "{text}"
    );
    let (text, said) =
        changed(&original, |profile| _ = profile.remove("Common/MCPTTUserID").unwrap());
    // The XUI still says whose profile it is.
    assert!(text.contains(r#"XUI-URI="sip:a@x""#) && said.is_empty(), "{text}");
    assert!(text.contains(r#"one id="sip:a@x""#) && text.contains(r#"one id="sip:b@x""#), "{text}");
}

#[test]
fn what_stands_around_and_between_groups_comes_back_once() {
    let groups = read(
        "<group xmlns:v='urn:v'><v:a/><list-service uri='tel:1'/><v:b/><list-service uri='tel:2'/><v:c/></group>",
    );
    let (text, _) = written(&groups);
    assert_eq!(
        [":a/>", ":b/>", ":c/>", "<list-service"].map(|name| text.matches(name).count()),
        [1, 1, 1, 2],
        "{text}"
    );

    let group = |n: u8| format!("<list-service uri='tel:{n}'><v:own/></list-service>");
    let wrapped = format!(
        "<group xmlns:v='urn:v'>{}<anyExt>{}</anyExt>{}</group>",
        group(1),
        group(2),
        group(3)
    );
    assert_eq!(written(&read(&wrapped)).0.matches(":own/>").count(), 3);
}

#[test]
fn what_a_new_document_implies_beyond_its_object_is_noted() {
    let shell = Shell::new();
    shell.write("group", r#"{"mcs-group-config": {"Common/MCPTTGroupID": "tel:1"}}"#);
    assert!(shell.run("simfirst convert group --to document > xml").err.contains("added: "));
    assert!(!shell.run("simfirst convert xml --to document").err.contains("added: "));
}
