//! Rules 1 to 6 and the policies. Each expectation is worked out from the rule's wording.

mod common;

use common::{count, json, merge, merge_by, objects, stated};
use simfirst_merge::{LookupError, Policy, Rule, Source, resolve};
use simfirst_mo::{Code, Mo, Value};

const UE: &str = "mcptt-ue-config";
const PROFILE: &str = "mcptt-user-profile";

mod rule_1_leaf_by_leaf {
    use super::*;

    #[test]
    fn false_zero_and_empty_on_the_usim_override_the_me() {
        let result = merge(
            UE,
            "{'Name': '', 'Common/PrivateCall/MaxCallN10': 0, 'OnNetwork/RelayService': false}",
            "{'Name': 'Radio', 'Common/PrivateCall/MaxCallN10': 4, 'OnNetwork': {'RelayService': true, 'IPv6Preferred': true}}",
        );
        assert_eq!(
            stated(&result.objects[0], ""),
            [
                "Name= usim over Radio",
                "Common/PrivateCall/MaxCallN10=0 usim over 4",
                "OnNetwork/RelayService=false usim over true",
                "OnNetwork/IPv6Preferred=true me",
            ]
        );
    }

    #[test]
    fn an_equal_value_comes_from_the_usim_and_overrides_nothing() {
        let result = merge(UE, "{'Name': 'a'}", "{'Name': 'a'}");
        assert_eq!(stated(&result.objects[0], ""), ["Name=a usim"]);
        assert_eq!(
            result.objects[0].parameter("Name").unwrap().stated_by(Source::Me),
            Some(&"a".into())
        );
    }

    #[test]
    fn vendor_nodes_merge_by_name_and_the_usim_decides_their_kind() {
        let result = merge(
            UE,
            "{'Ext': {'a': 1, 'b': {'x': 1}, 'c': 1}}",
            "{'Ext': {'d': 2, 'c': {'z': 2}, 'b': {'y': 2}, 'a': 2}}",
        );
        assert_eq!(
            stated(&result.objects[0], "Ext"),
            ["a=1 usim over 2", "b/x=1 usim", "b/y=2 me", "c=1 usim", "d=2 me"]
        );
        assert_eq!(result.objects[0].discarded()[0].path, "Ext/c/z");
    }
}

mod rule_2_defaults_come_last {
    use super::*;

    /// TS 24.483 8.2.44E and 8.2.44B give the defaults.
    #[test]
    fn a_default_fills_a_gap_but_only_below_a_parent_that_exists() {
        let result = merge(
            "mcs-ue-init-config",
            "{'OnNetwork/Timers/T100': 1}",
            "{'OnNetwork/ConfidentialityProtection': false}",
        );
        let parameter = |path| {
            result.objects[0].parameter(path).map(|found| (found.value().clone(), found.source()))
        };
        assert_eq!(parameter("OnNetwork/IntegrityProtection"), Ok((true.into(), Source::Default)));
        assert_eq!(
            parameter("OnNetwork/ConfidentialityProtection"),
            Ok((false.into(), Source::Me))
        );
        assert!(matches!(
            parameter("OnNetwork/AppServerInfo/TLSTunnelAuthMethod/Mutual"),
            Err(LookupError::NoValue(_))
        ));
    }

    /// TS 24.484 8.3.2.7: without these two actions, private calls are not allowed.
    #[test]
    fn what_a_document_implies_is_a_default_and_hides_nothing() {
        let document = "<mcptt-user-profile><Status>true</Status></mcptt-user-profile>";
        let fragment = json(PROFILE, "{'Common/PrivateCall/Authorised': true}");
        for (usim, me, source) in
            [(document, &*fragment, Source::Me), (&fragment, document, Source::Usim)]
        {
            let result = resolve(&objects(&[usim]), &objects(&[me]), Policy::Leaf);
            let call =
                |leaf| result.objects[0].parameter(&format!("Common/PrivateCall/{leaf}")).unwrap();
            assert_eq!(
                (call("Authorised").value(), call("Authorised").source()),
                (&true.into(), source)
            );
            assert_eq!(
                (call("AuthorisedAny").value(), call("AuthorisedAny").source()),
                (&false.into(), Source::Default)
            );
        }
    }

    #[test]
    fn only_a_document_implies_anything_and_only_for_its_own_entries() {
        let document = "<group><list-service uri='tel:1'><list><entry uri='tel:a'/></list></list-service></group>";
        let fragment =
            json("mcs-group-config", "{'Common/MCPTTGroupMemberList/1/MCPTTID': 'tel:b'}");
        let result = resolve(&objects(&[document]), &objects(&[&fragment]), Policy::Leaf);
        let priority = |id| {
            result.objects[0]
                .get::<i64>(&format!("Common/MCPTTGroupMemberList/[{id}]/UserPriority"))
                .ok()
        };
        assert_eq!([priority("tel:a"), priority("tel:b")], [Some(0), None]);
    }

    /// TS 24.484 8.4.2.6: the default is true where `adhoc-group-call` is present.
    #[test]
    fn ad_hoc_calls_are_implied_by_their_enclosing_element() {
        let document = "<service-configuration-info xmlns='urn:3gpp:ns:mcpttServiceConfig:1.0'><service-configuration-params>\
            <on-network><anyExt><adhoc-group-call><max-no-participants>9</max-no-participants></adhoc-group-call></anyExt>\
            </on-network></service-configuration-params></service-configuration-info>";
        let result = resolve(&[], &objects(&[document]), Policy::Leaf);
        assert_eq!(
            result.get(
                Mo::McpttServiceConfig,
                "OnNetwork/MCPTTAdhocGroup/GroupCall/AllowAdhocGroupCall"
            ),
            Ok(true)
        );
    }
}

mod rule_3_objects_pair_by_identity {
    use super::*;

    fn profile(user: &str, index: u8, name: &str) -> String {
        format!(
            "{{'Common/MCPTTUserID': '{user}', 'Common/MCPTTUserProfileIndex': {index}, 'Name': '{name}'}}"
        )
    }

    fn names(usim: &[String], me: &[String]) -> Vec<String> {
        let result =
            merge(PROFILE, &format!("[{}]", usim.join(",")), &format!("[{}]", me.join(",")));
        result
            .objects
            .iter()
            .map(|object| format!("{}{}", object.identity(), stated(object, "Name")[0]))
            .collect()
    }

    #[test]
    fn profiles_pair_by_user_and_index_and_unpaired_ones_stay() {
        let usim = [profile("sip:a@X", 2, "u1"), profile("sip:b@x", 1, "u2")];
        let me =
            [profile("sip:a@x", 1, "m1"), profile("sip:a@x", 2, "m2"), profile("sip:B@x", 1, "m3")];
        assert_eq!(
            names(&usim, &me),
            [
                "sip:a@X#2=u1 usim over m2",
                "sip:b@x#1=u2 usim",
                "sip:a@x#1=m1 me",
                "sip:B@x#1=m3 me"
            ]
        );
    }

    #[test]
    fn a_fragment_applies_to_every_object_that_it_does_not_contradict() {
        let me =
            [profile("sip:a@x", 1, "m1"), profile("sip:b@x", 1, "m2"), profile("sip:a@x", 2, "m3")];
        let for_a = ["{'Common/MCPTTUserID': 'sip:a@x', 'Name': 'u'}".into()];
        assert_eq!(
            names(&for_a, &me),
            ["sip:a@x#1=u usim over m1", "sip:a@x#2=u usim over m3", "sip:b@x#1=m2 me"]
        );
        assert_eq!(
            names(&["{'Name': 'u'}".into()], &me[..2]),
            ["sip:a@x#1=u usim over m1", "sip:b@x#1=u usim over m2"]
        );
        assert_eq!(names(&for_a, &me[1..2]), ["sip:a@x#*=u usim", "sip:b@x#1=m2 me"]);
    }

    #[test]
    fn a_fragment_in_the_me_fills_every_profile_of_the_usim() {
        let result = merge(
            PROFILE,
            &format!("[{}, {}]", profile("sip:a@x", 1, ""), profile("sip:b@x", 1, "")),
            "{'Status': true}",
        );
        assert_eq!(
            result.objects.iter().map(|object| object.get("Status")).collect::<Vec<_>>(),
            [Ok(true), Ok(true)]
        );
    }

    #[test]
    fn a_whole_profile_outranks_a_fragment_of_its_own_side_with_a_warning() {
        let result = merge(
            PROFILE,
            &format!("[{{'Name': 'any', 'Status': false}}, {}]", profile("sip:a@x", 1, "own")),
            &profile("sip:a@x", 1, "m"),
        );
        assert_eq!(
            (result.get(Mo::McpttUserProfile, "Name"), result.get(Mo::McpttUserProfile, "Status")),
            (Ok("own"), Ok(false))
        );
        assert_eq!(count(&result, Code::Conflict), 1);
    }

    #[test]
    fn other_objects_pair_by_position() {
        let result = merge(UE, "{'Name': 'u'}", "[{'Name': 'm1'}, {'Name': 'm2'}]");
        assert_eq!(
            result.objects.iter().flat_map(|object| stated(object, "")).collect::<Vec<_>>(),
            ["Name=u usim over m1", "Name=m2 me"]
        );
        assert!(matches!(
            result.object(Mo::McpttUeConfig, None),
            Err(LookupError::SeveralObjects { .. })
        ));
        assert_eq!(result.object(Mo::McpttUeConfig, Some("2")).unwrap().get("Name"), Ok("m2"));
    }
}

const RELAYED: &str = "OnNetwork/RelayedMCPTTGroup";

/// A UE configuration with relayed groups, each written `ID=CODE` with either part optional.
fn relayed(entries: &[&str]) -> String {
    let entry = |entry: &&str| {
        let (id, code) = entry.split_once('=').unwrap();
        let leaves = [("MCPTTGroupID", id), ("RelayServiceCode", code)]
            .into_iter()
            .filter(|(_, value)| !value.is_empty());
        format!(
            "{{{}}}",
            leaves
                .map(|(name, value)| format!("'{name}': '{value}'"))
                .collect::<Vec<_>>()
                .join(",")
        )
    };
    format!("{{'{RELAYED}': [{}]}}", entries.iter().map(entry).collect::<Vec<_>>().join(","))
}

mod rule_4_entries_pair_by_key {
    use super::*;

    #[test]
    fn the_usim_s_entries_come_first_and_paired_ones_merge() {
        let result = merge(
            UE,
            &relayed(&["sip:b@x=", "sip:c@x=3"]),
            &relayed(&["sip:a@x=1", "SIP:b@X=2", "sip:C@x=4"]),
        );
        assert_eq!(
            stated(&result.objects[0], RELAYED),
            [
                "1/MCPTTGroupID=sip:b@x usim over SIP:b@X",
                "1/RelayServiceCode=2 me",
                "2/MCPTTGroupID=sip:c@x usim",
                "2/RelayServiceCode=3 usim",
                "3/MCPTTGroupID=sip:a@x me",
                "3/RelayServiceCode=1 me",
                "4/MCPTTGroupID=sip:C@x me",
                "4/RelayServiceCode=4 me",
            ]
        );
    }

    #[test]
    fn repeated_keys_pair_in_order_with_a_warning() {
        let result = merge(
            UE,
            &relayed(&["tel:a=1", "tel:a=2"]),
            &relayed(&["tel:a=3", "tel:a=4", "tel:a=5"]),
        );
        let codes =
            stated(&result.objects[0], RELAYED).into_iter().filter(|line| line.contains("Code"));
        assert_eq!(
            codes.collect::<Vec<_>>(),
            [
                "1/RelayServiceCode=1 usim over 3",
                "2/RelayServiceCode=2 usim over 4",
                "3/RelayServiceCode=5 me"
            ]
        );
        assert_eq!(count(&result, Code::RepeatedKey), 2);
    }

    #[test]
    fn entries_without_their_key_stay_unpaired() {
        let result = merge(UE, &relayed(&["=1"]), &relayed(&["=2"]));
        assert_eq!(
            stated(&result.objects[0], RELAYED),
            ["1/RelayServiceCode=1 usim", "2/RelayServiceCode=2 me"]
        );
    }
}

mod rule_5_lists_without_a_key {
    use super::*;

    const LIST: &str = "Common/OnetoOne/UserList/1/Entry/IPInformation";

    fn addresses(list: &str) -> String {
        format!("{{'Common/OnetoOne/UserList/1/Entry/MCDataID': 'tel:a' {list}}}")
            .replace("LIST", LIST)
    }

    #[test]
    fn the_usim_s_list_replaces_the_me_s_whole() {
        let me = addresses(", 'LIST': [{'Entry/FQDN': 'a.example'}, {'Entry/FQDN': 'b.example'}]");
        let result = merge(
            "mcdata-user-profile",
            &addresses(", 'LIST': [{'Entry/IPv4Information': '192.0.2.1'}]"),
            &me,
        );
        assert_eq!(stated(&result.objects[0], LIST), ["1/Entry/IPv4Information=192.0.2.1 usim"]);
        let discarded =
            result.objects[0].discarded().iter().map(|lost| (lost.value.clone(), lost.rule));
        assert_eq!(
            discarded.collect::<Vec<_>>(),
            [("a.example".into(), Rule::WholeList), ("b.example".into(), Rule::WholeList)]
        );

        assert_eq!(
            stated(&merge("mcdata-user-profile", &addresses(", 'LIST': []"), &me).objects[0], LIST),
            [""; 0]
        );
        assert_eq!(
            stated(&merge("mcdata-user-profile", &addresses(""), &me).objects[0], LIST).len(),
            2
        );
    }
}

mod rule_6_never_mix_identities {
    use super::*;

    #[test]
    fn an_emergency_contact_never_gets_the_card_s_id_with_the_me_s_name() {
        let entry = "Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/Entry";
        let me = format!("{{'{entry}': {{'ID': 'sip:control@x', 'DisplayName': 'Control'}}}}");
        let with = |usim: &str| {
            stated(&merge(PROFILE, &format!("{{'{entry}': {usim}}}"), &me).objects[0], entry)
        };
        assert_eq!(with("{'ID': 'sip:chief@x'}"), ["ID=sip:chief@x usim over sip:control@x"]);
        assert_eq!(
            with("{'ID': 'sip:control@X'}"),
            ["ID=sip:control@X usim over sip:control@x", "DisplayName=Control me"]
        );
        assert_eq!(
            with("{'Usage': 'LocallyDetermined'}"),
            ["ID=sip:control@x me", "DisplayName=Control me", "Usage=LocallyDetermined usim"]
        );
    }

    #[test]
    fn another_home_network_or_default_user_takes_nothing_from_the_me() {
        let result = merge(
            "mcs-ue-init-config",
            "{'OnNetwork/HPLMN/PLMN': '00101', 'DefaultUserProfile/UserID': 'tel:a'}",
            "{'OnNetwork/HPLMN': {'PLMN': '00102', 'Service/MCPTTToConRef/1/ConRef': 'apn'}, 'DefaultUserProfile': {'UserID': 'tel:b', 'UserProfileIndex': 3}}",
        );
        assert_eq!(
            stated(&result.objects[0], ""),
            [
                "DefaultUserProfile/UserID=tel:a usim over tel:b",
                "OnNetwork/HPLMN/PLMN=00101 usim over 00102"
            ]
        );
    }

    #[test]
    fn an_address_never_gets_the_other_side_s_type() {
        let group = |leaves| format!("{{'OffNetwork/MCPTTGroupParameter/1': {{{leaves}}}}}");
        let result = merge(
            "mcs-group-config",
            &group("'ProSeLayer2GroupID': '00A001', 'IPMulticastAddress': 'ff05::1'"),
            &group(
                "'ProSeLayer2GroupID': '00a001', 'IPMulticastAddress': '239.0.0.1', 'IPVersions': 'IPv4'",
            ),
        );
        assert_eq!(
            stated(&result.objects[0], "OffNetwork/MCPTTGroupParameter"),
            [
                "1/ProSeLayer2GroupID=00A001 usim",
                "1/IPMulticastAddress=ff05::1 usim over 239.0.0.1",
            ]
        );
    }

    #[test]
    fn the_usim_chooses_a_user_s_pre_selected_profile() {
        let marked = |user, index| {
            format!(
                "{{'Common': {{'MCPTTUserID': '{user}', 'MCPTTUserProfileIndex': {index}, 'PreSelectedIndication': true}}}}"
            )
        };
        let result = merge(
            PROFILE,
            &marked("tel:a", 2),
            &format!("[{}, {}]", marked("tel:a", 1), marked("tel:b", 1)),
        );
        let chosen = result
            .objects
            .iter()
            .filter(|profile| profile.get("Common/PreSelectedIndication") == Ok(true));
        assert_eq!(
            chosen.map(|profile| profile.identity().to_string()).collect::<Vec<_>>(),
            ["tel:a#2", "tel:b#1"]
        );
        assert_eq!(count(&result, Code::PreSelection), 1);
    }
}

#[test]
fn each_policy_keeps_less_of_the_me() {
    let me = relayed(&["tel:a=1", "tel:b=2"]).replacen('{', "{'Name': 'Radio', ", 1);
    let with = |policy| stated(&merge_by(policy, UE, &relayed(&["tel:b="]), &me).objects[0], "");
    let usim = format!("{RELAYED}/1/MCPTTGroupID=tel:b usim");
    assert_eq!(with(Policy::Leaf).len(), 5);
    assert_eq!(with(Policy::List), ["Name=Radio me", &usim]);
    assert_eq!(with(Policy::Object), [usim]);
}

#[test]
fn a_required_leaf_is_missing_only_if_both_sides_lack_it() {
    let result =
        merge(UE, "{'OnNetwork/IPv6Preferred': true}", "{'Common/PrivateCall/MaxCallN10': 1}");
    assert_eq!(
        result.diagnostics.iter().map(|found| found.path.as_deref().unwrap()).collect::<Vec<_>>(),
        [
            "Common/MCPTTGroupCall/MaxCallN4",
            "Common/MCPTTGroupCall/MaxTransmissionN5",
            "OnNetwork/RelayService",
        ]
    );
}

#[test]
fn a_look_up_of_the_wrong_type_is_an_error_and_not_a_conversion() {
    let result = merge("mcs-ue-init-config", "{'OffNetwork/Timers/TFG1': 300}", "{}");
    let object = &result.objects[0];
    assert_eq!(object.parameter("OffNetwork/Timers/TFG1").unwrap().value(), &Value::Int(300));
    assert!(matches!(
        object.get::<u8>("OffNetwork/Timers/TFG1"),
        Err(LookupError::WrongType { .. })
    ));
    assert!(matches!(
        object.get::<bool>("OffNetwork/Timers/TFG1"),
        Err(LookupError::WrongType { .. })
    ));
    assert!(matches!(object.get::<u8>("OffNetwork/Timers"), Err(LookupError::NotALeaf(_))));
    assert!(matches!(object.get::<u8>("OffNetwork/Timer"), Err(LookupError::Path(_))));
}
