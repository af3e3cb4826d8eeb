//! Importing, setting and deleting as the device's owner.

mod common;

use common::{answers, dump, leaves, message, objects, store_with};
use simfirst_me_store::{Error, Store};
use simfirst_mo::Mo;

fn group(id: &str, name: &str) -> String {
    format!("{{'Name': '{name}', 'Common/MCPTTGroupID': '{id}'}}")
}

fn groups(all: &[String]) -> String {
    format!("{{'mcs-group-config': [{}]}}", all.join(","))
}

#[test]
fn an_import_replaces_the_object_of_the_same_identity_whole_and_in_its_place() {
    let mut store = store_with(&groups(&[
        group("sip:a@x", "a").replace('}', ", 'Common/UserLevel': 1}"),
        group("sip:b@x", "b"),
    ]));
    let imported = store
        .import(objects(&groups(&[group("sip:c@x", "c"), group("sip:a@X", "new")])), "test")
        .unwrap();
    assert_eq!((imported.added, imported.replaced, imported.revision), (1, 1, 2));
    assert_eq!(
        leaves(&mut store),
        [
            "Name=new",
            "Common/MCPTTGroupID=sip:a@X",
            "Name=b",
            "Common/MCPTTGroupID=sip:b@x",
            "Name=c",
            "Common/MCPTTGroupID=sip:c@x",
        ]
    );
}

#[test]
fn objects_without_identity_replace_by_position() {
    let mut store = store_with("{'mcptt-ue-config': [{'Name': 'one'}, {'Name': 'two'}]}");
    store.import(objects("{'mcptt-ue-config': {'Name': 'new'}}"), "test").unwrap();
    assert_eq!(leaves(&mut store), ["Name=new", "Name=two"]);
}

#[test]
fn replacing_one_of_two_profiles_under_one_root_leaves_the_other_its_status() {
    let profile = |name, index| {
        format!(
            "<Node><NodeName>{name}</NodeName><Node><NodeName>Common</NodeName><Node><NodeName>MCPTTUserID</NodeName><Value>tel:1</Value></Node>\
         <Node><NodeName>MCPTTUserProfileIndex</NodeName><Value>{index}</Value></Node></Node></Node>"
        )
    };
    let mut store = store_with(&format!(
        "<MgmtTree><Node><NodeName>mcptt-user-profile</NodeName><Node><NodeName>Status</NodeName><Value>true</Value></Node>{}{}</Node></MgmtTree>",
        profile("day", 1),
        profile("night", 2)
    ));
    store.set(Mo::McpttUserProfile, Some("tel:1#1"), "Status", false.into(), "test").unwrap();
    let statuses = leaves(&mut store).into_iter().filter(|leaf| leaf.starts_with("Status"));
    assert_eq!(statuses.collect::<Vec<_>>(), ["Status=false", "Status=true"]);
}

/// The group ID at each of these addresses.
fn ids_at(store: &mut Store, addresses: &[&str]) -> String {
    let get = |address: &&str| format!("Get ./mcs-group-config/{address}/Common/MCPTTGroupID");
    let script = addresses.iter().map(get).collect::<Vec<_>>().join("; ");
    answers(&store.apply(&message(&script), "hq").unwrap()).replace("200 ", "")
}

fn groups_as_tnds(instance: &str, members: &[&str]) -> String {
    let node =
        |name: &str, inside: &str| format!("<Node><NodeName>{name}</NodeName>{inside}</Node>");
    let member = |name: &&str| {
        node(name, &node("Common", &node("MCPTTGroupID", &format!("<Value>tel:{name}</Value>"))))
    };
    let inside =
        node("Name", "<Value>shared</Value>") + &members.iter().map(member).collect::<String>();
    format!("<MgmtTree>{}</MgmtTree>", node("mcs-group-config", &node(instance, &inside)))
}

#[test]
fn no_change_to_one_object_moves_another() {
    for (changed, expected) in
        [("a", "404 [tel:b] [tel:c] [tel:a]"), ("b", "[tel:a] 404 [tel:c] [tel:b]")]
    {
        let mut store = store_with(&groups_as_tnds("G", &["a", "b", "c"]));
        store
            .set(Mo::McsGroupConfig, Some(&format!("tel:{changed}")), "Name", "own".into(), "test")
            .unwrap();
        assert_eq!(ids_at(&mut store, &["G/a", "G/b", "G/c", &format!("1/{changed}")]), expected);
    }
    let mut store = store_with(&groups(&[group("tel:a", "a"), group("tel:b", "b")]));
    store.import(objects(&groups_as_tnds("2", &["a", "c"])), "test").unwrap();
    assert_eq!(ids_at(&mut store, &["1/1", "2/1", "3/c"]), "[tel:a] [tel:b] [tel:c]");
}

#[test]
fn every_format_and_the_mark_of_a_document_come_back() {
    let mut all = objects("{'mcptt-ue-config': {'Ext': {'b': true, 'i': -9223372036854775808, 't': '007', 'n': null, 'e': {}, 'q': 'a\\u0027; --'}},
        'prose-public-safety': {'PublicSafetyDiscoveryPolicyNotInEUTRAN/DiscoveryRadioParameters/1/RadioParametersContents': '00FF'}}");
    all.insert(1, objects("<group><list-service uri='tel:1'/></group>").remove(0));
    let mut store = Store::in_memory().unwrap();
    store.import(all.clone(), "test").unwrap();
    let read = store.read(Mo::ALL).unwrap().objects;
    assert_eq!(read, all);
    assert_eq!(
        read.iter().map(|object| object.is_document()).collect::<Vec<_>>(),
        [false, true, false]
    );
}

#[test]
fn setting_makes_the_object_that_a_whole_id_names_and_never_guesses() {
    let mut store = Store::in_memory().unwrap();
    let mut set = |id| store.set(Mo::McpttUserProfile, id, "Status", true.into(), "test");
    assert!(set(Some("tel:1")).is_err());
    assert!(set(Some("tel:1#1")).is_ok() && set(Some("tel:1#2")).is_ok() && set(Some("2")).is_ok());
    for id in [None, Some("tel:1"), Some("3")] {
        assert!(matches!(set(id), Err(Error::Object { .. })), "{id:?}");
    }
    assert_eq!(store.read(Mo::ALL).unwrap().objects.len(), 2);
}

#[test]
fn a_refused_change_leaves_no_trace() {
    let mut store = store_with("{'mcptt-ue-config': {'Name': 'n'}}");
    let before = dump(&mut store);
    assert!(
        store
            .set(Mo::McdataUeConfig, None, "Common/MCDataGroupTxns/MaxSDSNc4", 256.into(), "test")
            .unwrap_err()
            .is_bad_request()
    );
    assert!(
        store.delete(Mo::McpttUeConfig, None, "OnNetwork", "test").unwrap_err().is_bad_request()
    );
    assert_eq!((dump(&mut store), store.revision().unwrap()), (before, 1));
}

#[test]
fn deleting_takes_a_node_an_object_or_all_of_an_mo() {
    let mut store =
        store_with(&groups(&[group("tel:a", "a"), group("tel:b", "b"), group("tel:c", "c")]));
    store.delete(Mo::McsGroupConfig, Some("tel:a"), "Name", "test").unwrap();
    store.delete(Mo::McsGroupConfig, Some("tel:b"), "", "test").unwrap();
    assert_eq!(
        leaves(&mut store),
        ["Common/MCPTTGroupID=tel:a", "Name=c", "Common/MCPTTGroupID=tel:c"]
    );
    store.clear(Mo::McsGroupConfig, "test").unwrap();
    assert_eq!(leaves(&mut store), [""; 0]);
}
