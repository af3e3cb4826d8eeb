//! Changing part of a card, and comparing two configurations.

mod common;

use std::collections::BTreeMap;

use common::Shell;
use common::objects::{leaves, mcs, seeded, sides, value};
use proptest::prelude::*;
use serde_json::json;
use simfirst::card::usim::{self, OnError};
use simfirst::mo::{Object, write};
use simfirst::{Device, Documents, Edit, Error, Mo, Value, merge};

const CARD: &str = "--card c --adm 88888888";
const PROFILE: &str = "fixtures/fire-service/me/mcptt-user-profile.xml";

/// Every value, by its object's position and its path.
fn values(objects: &[Object]) -> BTreeMap<(Mo, usize, String), Value> {
    let mut all = BTreeMap::new();
    for &mo in Mo::ALL {
        for (position, object) in objects.iter().filter(|object| object.mo() == mo).enumerate() {
            object.root().for_each_leaf(|path, _, value| {
                all.insert((mo, position, path.into()), value.clone());
            });
        }
    }
    all
}

fn on_card(device: &mut Device) -> Vec<Object> {
    usim::read(device.terminal().unwrap(), Mo::ALL, OnError::Fail).unwrap().objects
}

/// Whether the edit was made. One that is refused must leave the card as it is.
fn set_changes_one_value(documents: &Documents, mo: Mo, pick: usize, n: u32) -> bool {
    let mut device = Device::simulated().unwrap();
    device.write_card(documents).unwrap();
    let mut expected = values(&on_card(&mut device));
    let all = leaves(mo.root());
    let (path, def) = &all[pick % all.len()];
    let new = value(def, n);
    let terminal = device.terminal().unwrap();
    let is_made = match Edit::set(mo, Some("1"), path, new.clone()).plan(terminal) {
        Ok((plan, _)) => plan.apply(terminal).is_ok(),
        Err(Error::UnsafeEdit { .. }) => false,
        Err(error) => panic!("{mo} {path}: {error}"),
    };
    if is_made {
        expected.insert((mo, 0, path.clone()), def.accept(new).unwrap());
    }
    assert_eq!(values(&on_card(&mut device)), expected, "{mo} {path}");
    is_made
}

proptest! {
    #![proptest_config(seeded(14, 150))]

    #[test]
    fn set_changes_exactly_one_value_of_tnds([objects, _] in sides(mcs()), pick: usize, n in 0..5_u32) {
        prop_assume!(!objects.is_empty());
        let documents = Documents::parse(write::json(&objects)).unwrap();
        prop_assert!(set_changes_one_value(&documents, objects[0].mo(), pick, n));
    }

    #[test]
    fn diff_finds_exactly_the_edits_that_were_made([old, _] in sides(Mo::ALL), picks: [(usize, bool); 4]) {
        let (mut new, mut made) = (old.clone(), BTreeMap::new());
        let mut candidates = Vec::new();
        for (index, object) in old.iter().enumerate() {
            let mut keys = Vec::new();
            object.root().for_each(|_, node| keys.extend(node.def().key_leaf()));
            object.root().for_each_leaf(|path, def, was| {
                // Another key makes another entry or object, and not another value.
                let is_key = keys.iter().any(|key| std::ptr::eq(*key, def)) || path.ends_with("ProfileIndex");
                if !is_key && !def.is_open() {
                    candidates.push((index, path.to_owned(), def, was.clone()));
                }
            });
        }
        for (pick, is_removal) in picks {
            prop_assume!(!candidates.is_empty());
            let (index, path, def, was) = candidates.swap_remove(pick % candidates.len());
            let other = (0..5).map(|n| value(def, n)).find(|other| !def.same(other, &was));
            let now = other.filter(|_| !is_removal);
            match &now {
                Some(now) => new[index].set(&path, now.clone()).unwrap(),
                None => assert!(new[index].remove(&path).unwrap()),
            }
            let now = new[index].get(&path).cloned();
            *made.entry((def.name(), Some(was), now)).or_insert(0) += 1;
        }
        if new[0].mo().has_identity() {
            new.reverse();
        }
        let mut found = BTreeMap::new();
        for change in merge::compare(&old, &new) {
            *found.entry((change.def.name(), change.old, change.new)).or_insert(0) += 1;
        }
        prop_assert_eq!(found, made);
    }
}

#[test]
fn set_changes_exactly_one_value_of_a_document_or_is_refused() {
    let mut rng = fastrand::Rng::with_seed(14);
    let mut made = 0;
    for file in Documents::files_at("fixtures/fire-service/me").unwrap() {
        let documents = Documents::load([&file]).unwrap();
        let mo = documents.objects().next().unwrap().mo();
        for _ in (0..20).filter(|_| mo != Mo::ProsePublicSafety) {
            made += u32::from(set_changes_one_value(&documents, mo, rng.usize(..), 1));
        }
    }
    assert!(made > 150, "only {made} of 220 edits were made");
}

#[test]
fn a_document_stays_one_and_keeps_what_the_mo_has_no_place_for() {
    let shell = Shell::new();
    shell.ok(&format!(
        "simfirst card new c; simfirst card write {CARD} fixtures/fire-service/me/*.xml"
    ));
    let set =
        format!("simfirst card set {CARD} mcptt-user-profile Common/PrivateCall/Authorised false");
    let steps = shell.ok(&format!("{set} --dry-run"));
    assert_eq!(steps.lines().filter(|line| line.contains(" tag ")).count(), 1, "{steps}");
    shell.ok(&set);
    shell.says(&set, "already as wanted");
    let stored = shell.ok("simfirst card read --card c --mo mcptt-user-profile --format raw");
    for text in ["<mcptt-user-profile", "<MaxAffiliationsN2>", "<allow-private-call>false<"] {
        assert!(stored.contains(text), "{text}");
    }
    let differences =
        shell.run(&format!("simfirst diff {PROFILE} c --mo mcptt-user-profile --format json"));
    assert_eq!(differences.status, 1);
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&differences.out).unwrap()["differences"],
        json!([{
            "mo": "mcptt-user-profile",
            "id": "sip:ada.reyes@northgate.example#1",
            "path": "Common/PrivateCall/Authorised",
            "a": true,
            "b": false,
        }])
    );
}

#[test]
fn merge_and_unset_keep_other_leaves_entries_and_groups() {
    let shell = Shell::new();
    let group =
        |id: &str, alias: &str| json!({"Common/MCPTTGroupID": id, "Common/MCPTTGroupAlias": alias});
    let relay = |id: &str, code: &str| json!({"MCPTTGroupID": id, "RelayServiceCode": code});
    let file = |name: &str, groups, ue_name: Option<&str>, relays| {
        let mut config = json!({"OnNetwork/RelayedMCPTTGroup": relays});
        ue_name.into_iter().for_each(|text| config["Name"] = text.into());
        shell.write(
            name,
            json!({"mcs-group-config": groups, "mcptt-ue-config": config}).to_string(),
        );
    };
    let (a, b, c) = ("sip:a@x.example", "sip:b@x.example", "sip:c@x.example");
    file(
        "old.json",
        json!([group(a, "A"), group(b, "B")]),
        Some("kept"),
        json!([relay(a, "01"), relay(b, "02")]),
    );
    file(
        "more.json",
        json!([group(c, "C"), group("sip:b@X.example", "Bravo")]),
        None,
        json!([relay(c, "03"), relay(b, "22")]),
    );
    let relays = json!([relay(a, "01"), relay(b, "22"), relay(c, "03")]);
    file(
        "both.json",
        json!([group(a, "A"), group(b, "Bravo"), group(c, "C")]),
        Some("kept"),
        relays.clone(),
    );
    file("less.json", json!([group(b, "Bravo"), group(c, "C")]), None, relays);

    shell.ok(&format!("simfirst card new c; simfirst card write {CARD} old.json"));
    shell.ok(&format!("simfirst card write {CARD} --merge more.json"));
    assert_eq!(
        shell.ok("simfirst card read --card c"),
        shell.ok("simfirst convert both.json --to json")
    );
    shell.fails(
        &format!("simfirst card unset {CARD} mcs-group-config Common/MCPTTGroupAlias"),
        2,
        "--object",
    );
    shell.ok(&format!("simfirst card unset {CARD} mcs-group-config --object {a}"));
    shell
        .ok(&format!("simfirst card unset {CARD} mcptt-ue-config Name; simfirst diff c less.json"));
    shell.fails(&format!("simfirst card unset {CARD} mcptt-ue-config Name"), 2, "has no Name");

    shell.write(
        "position.json",
        r#"{"mcptt-ue-config": {"OnNetwork/RelayedMCPTTGroup/2/RelayServiceCode": "09"}}"#,
    );
    shell.fails(
        &format!("simfirst card write {CARD} --merge position.json"),
        2,
        "name it by its key",
    );
    shell.ok(&format!("simfirst card unset {CARD} mcptt-ue-config --object 1"));
    assert!(!shell.ok("simfirst card info --card c").contains("mcptt-ue-config"));
}

#[test]
fn an_edit_of_prose_changes_one_value_and_keeps_the_keys() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new c; simfirst card write {CARD} fixtures/fire-service/usim/prose.toml; cp c before"));
    shell.ok(&format!("simfirst card set {CARD} prose-public-safety GroupParameters/1/IPMulticastAddress 239.7.0.9"));
    let differences = shell.run("simfirst diff before c").out;
    assert_eq!(differences.lines().count(), 2, "{differences}");
    assert!(differences.contains("239.7.0.1  ->  239.7.0.9"));
}

#[test]
fn an_edit_that_would_lose_or_wake_something_is_refused() {
    let shell = Shell::new();
    let leaf = |name: &str, value: &str| {
        format!("<Node><NodeName>{name}</NodeName><Value>{value}</Value></Node>")
    };
    let tnds = format!(
        "<MgmtTree><Node><NodeName>x</NodeName>{}{}</Node></MgmtTree>",
        leaf("Name", "a"),
        leaf("Later", "b")
    );
    shell.write("later.xml", tnds);
    shell.ok(&format!(
        "simfirst card new c; simfirst card write {CARD} --mo mcptt-ue-config later.xml"
    ));
    let set = format!("simfirst card set {CARD} mcptt-ue-config Name new");
    let before = shell.read("c");
    shell.fails(&set, 3, "`Later` is not a node here");
    assert_eq!(shell.read("c"), before);
    shell.says(&format!("{set} --lenient"), "`Later` is not a node here");

    // Service 1 goes off in EF_MST.
    shell.ok("simfirst card apdu --card c 0020000A083838383838383838 00A4080C067F105F3D4F01 00D600010100");
    shell.fails(&format!("{set}er"), 3, "service 1 is off in EF_MST");

    shell.ok(&format!("simfirst card write {CARD} {PROFILE}"));
    let other = "--object sip:ben@northgate.example#1 Common/PrivateCall/Authorised true";
    shell.fails(
        &format!("simfirst card set {CARD} mcptt-user-profile {other}"),
        3,
        "only one object",
    );
}

#[test]
fn order_format_and_place_make_no_difference() {
    let shell = Shell::new();
    shell.ok(&format!(
        "simfirst card new c; simfirst me import --me store fixtures/fire-service/me
         simfirst convert fixtures/fire-service/me --to toml > all.toml
         simfirst convert fixtures/fire-service/me --to tnds --out folder
         for other in store all.toml folder; do simfirst diff fixtures/fire-service/me $other; done
         simfirst card write {CARD} {PROFILE}; simfirst diff store c --mo mcptt-user-profile"
    ));
    let mut json = shell.json(&format!("simfirst convert {PROFILE} --to json"));
    json["mcptt-user-profile"]["OnNetwork"]["MCPTTGroupList"].as_array_mut().unwrap().reverse();
    shell.write("reversed.json", json.to_string()).ok("simfirst diff c reversed.json");

    shell.write(
        "invalid.json",
        r#"{"mcptt-ue-config": {"Name": "a", "Common/PrivateCall/MaxCallN10": "x"}}"#,
    );
    shell.write("valid.json", r#"{"mcptt-ue-config": {"Name": "a"}}"#);
    shell.fails("simfirst diff valid.json invalid.json", 2, "cannot be compared");
    shell.fails("simfirst diff valid.json missing", 2, "missing does not exist");
}
