//! Findings, worked out from what each policy keeps.

mod common;

use common::{json, objects};
use simfirst_merge::{Finding, Policy, ambiguities};

fn find(usim: &str, me: &str) -> Vec<Finding> {
    ambiguities(&objects(&[usim]), &objects(&[me]))
}

fn summary(finding: &Finding) -> String {
    let list = finding.list.as_deref().unwrap_or("-");
    format!("{} {list} {:?} {}", finding.kind.name(), finding.entries, finding.parameters.len())
}

#[test]
fn a_usim_that_states_all_that_the_me_does_is_not_ambiguous() {
    let side =
        |calls| json("mcptt-ue-config", &format!("{{'Common/PrivateCall/MaxCallN10': {calls}}}"));
    assert!(find(&side(1), &side(2)).is_empty());
    assert!(find(&side(1), &json("mcdata-ue-config", "{'Name': 'unpaired'}")).is_empty());
}

#[test]
fn a_wider_list_of_permitted_users_comes_first() {
    let usim = json(
        "mcptt-user-profile",
        "{'Common/UserAliases': [], 'Common/PrivateCall/UserList/[tel:a]': {}}",
    );
    let me = json(
        "mcptt-user-profile",
        "{'Name': 'n', 'Common/UserAliases/[Ada]': {}, 'Common/PrivateCall/UserList': {
        '[tel:a]/Entry/DisplayName': 'A', '[tel:b]/Entry/DisplayName': 'B', '[tel:c]': {}}}",
    );
    let findings = find(&usim, &me);
    assert_eq!(
        findings.iter().map(summary).collect::<Vec<_>>(),
        [
            r#"widens-permission Common/PrivateCall/UserList ["tel:b", "tel:c"] 3"#,
            r#"adds-entries Common/UserAliases ["Ada"] 1"#,
            r#"fills-entries Common/PrivateCall/UserList ["tel:a"] 1"#,
            "fills-object - [] 1",
        ]
    );
    let under = |finding: &Finding| {
        Policy::ALL
            .iter()
            .map(|&policy| finding.parameters[0].value(policy).is_some())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        [under(&findings[0]), under(&findings[3])],
        [[true, false, false], [true, true, false]]
    );
}

/// TS 24.481 7.2.8: without `protect-media`, media must be protected.
#[test]
fn an_me_value_that_outlives_a_meaningful_absence_is_found() {
    let group = |body| format!("<group><list-service uri='tel:1'>{body}</list-service></group>");
    let findings = find(&group(""), &group("<protect-media>false</protect-media>"));
    assert_eq!(findings.iter().map(summary).collect::<Vec<_>>(), ["absent-element - [] 1"]);
    let parameter = &findings[0].parameters[0];
    assert_eq!(
        (&*parameter.path, &parameter.implied),
        ("Common/MediaProtectionRequired", &Some(true.into()))
    );
    assert!(find(&group(""), &group("<protect-media>true</protect-media>")).is_empty());
}
