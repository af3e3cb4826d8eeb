//! The log, going back, and what history costs.

mod common;

use std::fs;

use common::{leaves, store_with};
use simfirst_me_store::{ChangeKind, Store};
use simfirst_mo::{Mo, Object, Reader, Value, write};

fn set_name(store: &mut Store, name: &str) -> u64 {
    store.set(Mo::McpttUeConfig, None, "Name", name.into(), name).unwrap()
}

#[test]
fn the_log_has_each_change_with_its_time_and_origin_and_no_empty_revision() {
    let mut store = store_with("{'mcptt-ue-config': {'Name': 'old'}}");
    assert_eq!([set_name(&mut store, "new"), set_name(&mut store, "new")], [2, 2]);
    let log = store.log(None).unwrap();
    assert_eq!(
        log.iter().map(|revision| (revision.number, revision.origin.as_str())).collect::<Vec<_>>(),
        [(2, "new"), (1, "test"), (0, "create")]
    );
    assert!(log[0].time.len() == 20 && log[0].time.ends_with('Z'));
    let [change] = &log[0].changes[..] else { panic!("{log:?}") };
    assert_eq!(
        (change.kind, change.uri.as_str()),
        (ChangeKind::Replace, "./mcptt-ue-config/1/Name")
    );
    assert_eq!([&change.old, &change.new], [&Some("old".into()), &Some(Value::from("new"))]);
}

#[test]
fn a_rollback_is_a_new_revision_and_pruning_keeps_the_newest_within_reach() {
    let mut store = store_with("{'mcptt-ue-config': {'Name': '1'}}");
    ["2", "3"].into_iter().for_each(|name| _ = set_name(&mut store, name));
    assert_eq!((store.rollback(1).unwrap(), leaves(&mut store)), (4, vec!["Name=1".into()]));
    assert_eq!(store.prune(2).unwrap(), 2);
    assert!(
        [1, 5, u64::MAX].into_iter().all(|gone| store.rollback(gone).unwrap_err().is_bad_request())
    );
    assert_eq!((store.rollback(2).unwrap(), leaves(&mut store)), (5, vec!["Name=2".into()]));
}

/// A group of 2,000 members whose first and last have a name, which the MO has no place for.
fn group(name: &str) -> Vec<Object> {
    let member = |n: u32| {
        format!(
            "<entry uri='sip:{n}@x'><display-name>{}</display-name></entry>",
            if n.is_multiple_of(1999) { name } else { "" }
        )
    };
    let text = format!(
        "<group><list-service uri='sip:g@x'><display-name>{name}</display-name><list>{}</list></list-service></group>",
        (0..2000).map(member).collect::<String>()
    );
    Reader::new().keep_documents(true).read(text.as_bytes()).unwrap().objects
}

#[test]
fn history_costs_what_changed_and_pruning_gives_it_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("me");
    let (mut store, size) =
        (Store::open_or_create(&path).unwrap(), || fs::metadata(&path).unwrap().len());
    store.import(group("first"), "test").unwrap();
    let one_copy = size();
    (0..20).for_each(|n| _ = store.import(group(&format!("no {n:02}")), "test").unwrap());
    assert!(size() - one_copy < 20 * 1024, "{one_copy} bytes became {}", size());

    store.clear(Mo::McsGroupConfig, "test").unwrap();
    store.rollback(1).unwrap();
    let document = write::document(&store.read(Mo::ALL).unwrap().objects).unwrap();
    assert_eq!(document.text.matches(">first<").count(), 3);

    store.clear(Mo::McsGroupConfig, "test").unwrap();
    store.prune(0).unwrap();
    assert!(size() < one_copy / 10);
}

#[test]
fn a_rollback_over_a_deletion_gives_each_group_its_last_count() {
    let (mo, mut store) = (Mo::ProsePublicSafety, Store::in_memory().unwrap());
    let count = |store: &mut Store, group: &str, count: i64| {
        store
            .set(mo, None, &format!("GroupCounters/[{group}]/Counter"), count.into(), "test")
            .unwrap()
    };
    let early = count(&mut store, "00000A", 5);
    count(&mut store, "00000A", 500);
    count(&mut store, "00000C", 1);
    store.delete(mo, None, "GroupCounters/[00000C]", "test").unwrap();
    store.clear(mo, "test").unwrap();
    count(&mut store, "00000B", 7);
    store.rollback(early).unwrap();
    let values = common::leaves(&mut store)
        .into_iter()
        .map(|leaf| leaf.split('=').nth(1).unwrap().to_owned());
    assert_eq!(values.collect::<Vec<_>>(), ["00000B", "7", "00000A", "500"]);
}
