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

/// Prints what `{"card_error": true}` asks for where simfirst itself ends with status 3.
const OURS: &str = r#"simfirst resolve --card $1/usim.card --me $1/me --format json --show-secrets 2>/dev/null ||
    echo '{"card_error": true}'"#;

#[test]
fn run_passes_a_right_implementation_and_fails_each_kind_of_wrong_one() {
    let shell = Shell::new();
    shell.write("ours", OURS).ok("simfirst vectors --count 24 v");
    let ran = shell.fails(
        "simfirst vectors run v --junit r.xml -- sh ours",
        0,
        "24 of 24 cases passed. Compared ",
    );
    assert_eq!(ran.out, "");
    assert!(shell.ok("cat r.xml").contains(r#"tests="24" failures="0""#));

    for (program, problem) in [
        ("cat $1/focus.json", "found nothing"),
        (r#"sed 's/"objects"/"complete": false, &/' $1/focus.json"#, "found nothing"),
        (r#"echo '{"objects": []}'"#, "expected this object, with "),
        (r#"echo '{"card_error": true}'"#, "it could not read the card"),
        (r#"sh ours $1 | sed 's/"source": "usim"/"source": "me"/'"#, "from usim"),
        (
            r#"sh ours $1 | sed 's/"parameters": \[/&{"path": "Ext\/x", "value": 1},/'"#,
            "Ext/x: expected nothing, found 1",
        ),
        ("simfirst resolve --me $1/me --format json", "expected"),
        ("sh ours $1; exit 4", "it failed, with exit status: 4"),
        ("true", "its output is not a result in JSON"),
    ] {
        shell.write("theirs", program);
        let ran = shell.fails(
            "simfirst vectors run v/0001-rule-1 --junit r.xml -- sh theirs",
            1,
            "0 of 1 case passed",
        );
        assert!(ran.out.contains(problem), "{program}: {}", ran.out);
        assert!(shell.ok("cat r.xml").contains(r#"tests="1" failures="1""#));
    }
    let slow = shell.fails(
        "simfirst vectors run v/0001-rule-1 --timeout 0 -- sh -c 'exec sleep 60'",
        1,
        "0 of 1",
    );
    assert!(slow.out.contains("had not ended"));
}

#[test]
fn run_refuses_what_would_test_nothing_and_alone_it_still_names_a_folder() {
    let shell = Shell::new();
    shell.says("simfirst vectors run --count 2", "Wrote 2 cases to run.");
    shell.fails("mkdir empty; simfirst vectors run empty --junit r.xml -- true", 2, "has no case");
    assert!(shell.ok("cat r.xml").contains(r#"failures="1""#));
    shell.fails("simfirst vectors run run -- ./missing", 2, "cannot run ./missing");
    shell.fails("simfirst vectors run run", 2, "-- COMMAND");
    shell.fails("rm run/0002*/expected.json; simfirst vectors run run -- true", 2, "expected.json");
}
