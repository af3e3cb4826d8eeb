//! `vectors`, and `resolve --expect` with `--junit`.

mod common;

use std::collections::BTreeSet;
use std::fs;

use common::Shell;

#[test]
fn every_case_agrees_with_the_focus_that_its_rule_gives_and_with_its_own_raw_files() {
    let shell = Shell::new();
    shell.ok("simfirst vectors --seed 7 --count 72 v");
    let mut rules = BTreeSet::new();
    for case in fs::read_dir(shell.path("v"))
        .unwrap()
        .map(|entry| entry.unwrap().path().display().to_string())
    {
        rules.insert(shell.json(&format!("cat {case}/case.json"))["rule"].as_u64().unwrap());
        for file in ["focus.json", "expected.json"] {
            shell.ok(&format!(
                "cd {case}; simfirst resolve --card usim.card --me me --expect {file}"
            ));
        }
        let mst = shell.ok(&format!(
            "simfirst card apdu --card {case}/usim.card 00A4080C067F105F3D4F01 00B0000003"
        ));
        assert_eq!(
            mst,
            format!(
                "9000\n{}9000\n",
                simfirst::mo::hex::Hex(&fs::read(format!("{case}/files/EF_MST.bin")).unwrap())
            )
        );
    }
    assert_eq!(rules, (1..=9).collect());
}

#[test]
fn a_seed_gives_the_same_cases_and_an_engine_that_lets_the_me_win_fails_them() {
    let shell = Shell::new();
    shell.ok("simfirst vectors a; simfirst vectors b; diff -r a b; simfirst vectors --seed 2 c; ! diff -r a c");
    shell.fails("simfirst vectors a", 2, "exists");
    let failed = shell.ok("cd a; for case in *; do simfirst resolve --me $case/me --expect $case/focus.json &>/dev/null || echo -n ${case##*-}; done");
    assert_eq!(failed, "134568939349");
}

#[test]
fn differences_are_printed_and_reported_as_junit() {
    let shell = Shell::new();
    let resolve =
        "simfirst resolve --card fixtures/fire-service/usim --me fixtures/fire-service/me";
    let whole = shell.ok(&format!("{resolve} --format json"));
    let listed = |parameter: &str| {
        format!(
            r#"{{"objects": [{{"mo": "mcptt-ue-config", "parameters": [{{"path": "Common/PrivateCall/MaxCallN10", {parameter}}}]}}]}}"#
        )
    };
    let without_name: String =
        whole.lines().filter(|line| !line.contains("Fireground radio")).collect();
    for (expected, difference) in [
        (whole.clone(), ""),
        (
            without_name,
            r#"mcptt-ue-config: Name: expected nothing, found "Fireground radio" from me"#,
        ),
        (
            whole.replace(r#", "me_value": 4}"#, "}"),
            "MaxCallN10: expected 2 from usim, found 2 from usim over 4",
        ),
        (listed(r#""value": 2"#), ""),
        (listed(r#""value": 2, "source": "me""#), "expected 2 from me, found 2 from usim"),
        (listed(r#""value": null"#), "expected nothing, found 2"),
        (listed(r#""value": null"#).replace("/MaxCallN10", ""), "found a node with 1 value"),
        (
            listed(r#""value": 2, "me_value": null"#),
            "expected 2 over nothing, found 2 from usim over 4",
        ),
        (
            listed(r#""value": 2"#).replace("{\"objects", "{\"complete\": true, \"objects"),
            "mcs-ue-init-config: expected no such object",
        ),
        (r#"{"mcptt-ue-config": {"Name": "<other>"}}"#.into(), r#"Name: expected "<other>""#),
        (
            r#"{"mcs-group-config": {"Common/MCPTTGroupID": "sip:no@x"}}"#.into(),
            "expected this object",
        ),
        (r#"{"card_error": true}"#.into(), "expected it to be unreadable"),
    ] {
        let ran = shell
            .write("expected", &expected)
            .run(&format!("{resolve} --expect expected --junit report"));
        assert!(
            ran.status == i32::from(!difference.is_empty()) && ran.out.contains(difference),
            "{expected}\n{ran:#?}"
        );
        let report = String::from_utf8(shell.read("report")).unwrap();
        let report = roxmltree::Document::parse(&report).unwrap();
        let failures: Vec<_> = report
            .descendants()
            .filter(|node| node.has_tag_name("failure"))
            .flat_map(|node| node.text().unwrap().lines())
            .collect();
        assert_eq!(failures.len(), ran.out.lines().count());
    }
    for (expected, message) in [
        (r#"{"objects": []}"#.into(), "nothing could differ"),
        (listed(r#""value": 2, "sorce": "me""#), "sorce"),
        (listed(r#""value": null"#).replace("N10", "N1"), "did you mean"),
    ] {
        shell.write("report", r#"<testsuite failures="0"/>"#);
        shell.write("expected", expected).fails(
            &format!("{resolve} --expect expected --junit report"),
            2,
            message,
        );
        assert!(shell.ok("cat report").contains(r#"failures="1""#));
    }
    shell.write("expected", listed(r#""value": 2"#));
    let strict = "simfirst resolve --card fixtures/fire-service/usim --strict --expect expected --junit report";
    assert!(shell.run(strict).status == 1 && shell.ok("cat report").contains(r#"failures="1""#));
}
