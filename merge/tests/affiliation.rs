//! When rules fire. Places are along the equator: area A spans 0 to 1 degrees east, and B 2 to 3.

use simfirst_merge::affiliation::{Journey, Situation, profiles};
use simfirst_merge::{Policy, Position, Resolution, Source, resolve};
use simfirst_mo::{Object, Reader};

fn polygon(west: i64) -> String {
    let corner = |(latitude, east): (i64, i64)| {
        format!(
            "{{'PointCoordinateType': {{'Latitude': {latitude}, 'Longitude': {}}}}}",
            ((west + east) << 24) / 360
        )
    };
    format!(
        "'PolygonArea': [{}]",
        [(0x81_0000, 0), (0x01_0000, 0), (0x01_0000, 1), (0x81_0000, 1)].map(corner).join(",")
    )
}

fn read(text: &str) -> Vec<Object> {
    let text = text.replace("$A", &polygon(0)).replace("$B", &polygon(2)).replace('\'', "\"");
    let parsed = Reader::new().read(text.as_bytes()).unwrap();
    assert!(parsed.diagnostics.iter().all(|found| !found.is_error()), "{:?}", parsed.diagnostics);
    parsed.objects
}

fn rule(areas: &[(&str, &str)], aliases: &[&str]) -> String {
    let areas: Vec<_> = areas
        .iter()
        .map(|(kind, area)| format!("{{'Entry/{kind}SpecificArea': {{{area}}}}}"))
        .collect();
    let aliases: Vec<_> = aliases
        .iter()
        .map(|alias| format!("{{'Entry/FunctionalAlias': 'sip:{alias}@x'}}"))
        .collect();
    format!(
        "{{'ListOfLocationCriteria': [{}], 'ListOfActiveFunctionalAliases': [{}]}}",
        areas.join(","),
        aliases.join(",")
    )
}

fn profile(service: &str, entry: &str, more: &str) -> Vec<Object> {
    read(&format!(
        "{{'{}-user-profile': {{{more} 'OnNetwork/{service}GroupList': [{{'Entry': {{'{service}GroupID': 'sip:g@x', {entry}}}}}]}}}}",
        service.to_lowercase()
    ))
}

/// Each stop is `LONGITUDE [ALIAS] [sSPEED] [hHEADING]`. Gives what happens at each after the
/// first: `+` and `-` for a group, `A` and `a` for an alias, and `!` while a rule binds.
fn travel(resolution: &Resolution, stops: &str) -> String {
    let situation = |stop: &str| {
        let mut words = stop.split_whitespace();
        let mut situation =
            Situation::at(Position::new(0.0, words.next().unwrap().parse().unwrap()).unwrap());
        words.for_each(|word| match word.split_at(1) {
            ("s", speed) => situation.speed = speed.parse().ok(),
            ("h", heading) => situation.heading = heading.parse().ok(),
            _ => situation.aliases.push(format!("sip:{word}@X")),
        });
        situation
    };
    let mut stops = stops.split(',').map(situation);
    let mut journey = Journey::new(profiles(resolution).next().unwrap(), &stops.next().unwrap());
    let step = |stop| {
        let signs: String = journey
            .advance(&stop)
            .iter()
            .map(|event| ['+', '-', 'A', 'a'][event.action as usize])
            .collect();
        signs + &"!".repeat(journey.binding().len())
    };
    stops.map(step).collect::<Vec<_>>().join(",")
}

#[test]
fn rules_fire_as_the_manual_says_for_each_service() {
    let (enter_a, exit_a) = (rule(&[("Enter", "$A")], &[]), rule(&[("Exit", "$A")], &[]));
    let fast = "$A, 'Speed': {'MinimumSpeed': 30, 'MaximumSpeed': 60}";
    let north = "$A, 'Heading': {'MinimumHeading': 350, 'MaximumHeading': 10}";
    // 1,000 steps are 5 km, from 80 to 100 degrees.
    let east = "'EllipsoidArcArea': {'Center/PointCoordinateType': {'Latitude': 0, 'Longitude': 0}, 'Radius': 1000, 'OffsetAngle': 40, 'IncludedAngle': 9}";
    let cases = [
        (enter_a.clone(), exit_a.clone(), "-1, 0.5, 0.6, 1.5, 1.6, 0.5", "+!,!,-,,+!"),
        (enter_a.clone(), exit_a.clone(), "0.5, 0.6, 1.5", "!,-"),
        (enter_a.clone(), exit_a.clone(), "-1, 1.5", ""),
        // Any area, any rule; and from one area into the next the UE ends up affiliated.
        (
            rule(&[("Enter", "$A"), ("Enter", "$B")], &[]),
            rule(&[("Exit", "$A"), ("Exit", "$B")], &[]),
            "-1, 0.5, 2.5, 4",
            "+!,-+!,-",
        ),
        (
            format!("{enter_a}, {}", rule(&[("Enter", "$B")], &[])),
            String::new(),
            "4, 2.5, 0.5",
            "+!,!",
        ),
        // An area and an alias are both needed, in either order.
        (
            rule(&[("Enter", "$A")], &["medic", "chief"]),
            exit_a.clone(),
            "-1 driver, 0.5 driver, 0.5 chief, 1.5 chief, 0.5 chief",
            ",+!,-,+!",
        ),
        (
            rule(&[("Enter", "$A")], &["chief"]),
            String::new(),
            "-1, -1 chief, -1 Chief, 0.5 Chief",
            ",,",
        ),
        (rule(&[], &["chief"]), rule(&[], &["driver"]), "5, 5 chief, 6 chief, 6 driver", "+!,!,-"),
        // Speed and heading are judged at the border, and what they are later changes nothing.
        (
            rule(&[("Enter", fast)], &[]),
            rule(&[("Exit", fast)], &[]),
            "-1, 0.5, 0.5 s30, -1 s29, 0.5 s30, 0.5 s0, -1 s61, 0.5 s60, -1 s60",
            ",,,+!,!,,!,-",
        ),
        (
            rule(&[("Enter", north)], &[]),
            rule(&[("Exit", north)], &[]),
            "-1, 0.5 h180, 0.5 h0, -1 h11, 0.5 h359.5, 0.5 h180, -1 h10",
            ",,,+!,!,-",
        ),
        (
            rule(&[("Enter", east)], &[]),
            rule(&[("Exit", east)], &[]),
            "1, -0.01, 0.0449, 0.0450",
            ",+!,-",
        ),
        // An area that cannot be used is never met, and does not make the rule one without areas.
        (
            rule(&[("Enter", &east.replace("9}", "180}"))], &["chief"]),
            String::new(),
            "1, 0.01 chief",
            "",
        ),
    ];
    for service in ["MCPTT", "MCData", "MCVideo"] {
        for (affiliation, deaffiliation, stops, expected) in &cases {
            let entry = format!(
                "'RulesForAffiliation': [{affiliation}], 'RulesForDeaffiliation': [{deaffiliation}], 'ManualDeaffiliationNotAllowedIfAffiliationRulesAreMet': true"
            );
            assert_eq!(
                travel(&resolve(&profile(service, &entry, ""), &[], Policy::Leaf), stops),
                *expected,
                "{service}: {stops}"
            );
        }
    }
}

#[test]
fn an_alias_that_an_area_activates_drives_a_group_in_the_same_move() {
    let alias = "'OnNetwork/FunctionalAliasList': [{'Entry': {'FunctionalAlias': 'sip:chief@x', 'ManualDeactivationNotAllowedIfLocationCriteriaMet': true,
        'LocationCriteriaForActivation': [{'EnterSpecificArea': {$A}}], 'LocationCriteriaForDeactivation': [{'ExitSpecificArea': {$A}}]}}],";
    let me =
        profile("MCPTT", &format!("'RulesForAffiliation': [{}]", rule(&[], &["chief"])), alias);
    assert_eq!(travel(&resolve(&[], &me, Policy::Leaf), "-1, 0.5, 0.6, 1.5"), "A+!,!,a");
}

#[test]
fn the_usims_rules_replace_the_mes_and_are_named_as_the_source() {
    let with = |area| {
        profile("MCPTT", &format!("'RulesForAffiliation': [{}]", rule(&[("Enter", area)], &[])), "")
    };
    let resolution = resolve(&with("$B"), &with("$A"), Policy::Leaf);
    assert_eq!(travel(&resolution, "-1, 0.5, 2.5"), ",+");
    let at = |longitude| Situation::at(Position::new(0.0, longitude).unwrap());
    let event = Journey::new(&resolution.objects[0], &at(4.0)).advance(&at(2.5)).remove(0);
    assert_eq!(
        (&*event.subject, &*event.rule, event.source),
        ("sip:g@x", "OnNetwork/MCPTTGroupList/1/Entry/RulesForAffiliation/1", Source::Usim)
    );
}

#[test]
fn a_criterion_that_names_no_alias_does_not_open_the_rule_to_everybody() {
    for entry in ["{'Entry/FunctionalAlias': ''}", "{'Entry/FunctionalAlais': 'sip:chief@x'}"] {
        let rules = format!(
            "'RulesForAffiliation': [{{'ListOfLocationCriteria': [{{'Entry/EnterSpecificArea': {{$A}}}}],
                'ListOfActiveFunctionalAliases': [{entry}]}}]"
        );
        let resolution = resolve(&profile("MCPTT", &rules, ""), &[], Policy::Leaf);
        assert_eq!(travel(&resolution, "-1, 0.5, 0.5 chief"), ",", "{entry}");
    }
}

/// Release 16 has no `<x>` below `RulesForAffiliation`, and other names for the bounds of a speed.
#[test]
fn the_layout_of_release_16_is_read_too() {
    let old = "'RulesForAffiliation/ListOfLocationCriteria': [{'Entry/EnterSpecificArea': {$A, 'Speed': {'Minimum': 30}}}],
        'RulesForAffiliation/ListOfActiveFunctionalaliases': [{'Entry/FunctionalAlias': 'sip:chief@x'}], 'ManualDeAffiliationNotAllowedIfRulesAreMet': true";
    assert_eq!(
        travel(
            &resolve(&profile("MCPTT", old, ""), &[], Policy::Leaf),
            "-1, 0.5 s20 chief, -1, 0.5 s40, 0.5 s40 chief"
        ),
        ",,,+!"
    );
}

#[test]
fn of_a_users_profiles_the_pre_selected_one_is_used() {
    let all = read(
        "{'mcptt-user-profile': [{'Common': {'MCPTTUserID': 'sip:a@x', 'MCPTTUserProfileIndex': 1}},
            {'Common': {'MCPTTUserID': 'sip:a@x', 'MCPTTUserProfileIndex': 2, 'PreSelectedIndication': true}}, {'Common': {'MCPTTUserID': 'sip:b@x', 'MCPTTUserProfileIndex': 1}}]}",
    );
    assert_eq!(
        profiles(&resolve(&[], &all, Policy::Leaf))
            .map(|profile| profile.identity().to_string())
            .collect::<Vec<_>>(),
        ["sip:a@x#2", "sip:b@x#1"]
    );
}
