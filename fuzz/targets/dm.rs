//! Any SyncML message gets a well-formed reply, and leaves a store that can be read and taken back.

#![no_main]

use simfirst::Mo;
use simfirst::me_store::Store;
use simfirst::me_store::dm::Message;
use simfirst::mo::{Reader, xml};

const START: &str = r#"{
    "mcptt-ue-config": {"Name": "a", "Ext/n": 1, "Common/PrivateCall/MaxCallN10": 2},
    "mcs-group-config": {"Common/MCPTTGroupID": "sip:a@x"}
}"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(message) = Message::parse(bytes) else { return };
    let mut store = Store::in_memory().unwrap();
    store.import(Reader::new().read(START.as_bytes()).unwrap().objects, "").unwrap();
    let before = store.set_acl(".", "Add=*&Delete=*&Get=*&Replace=*".parse().unwrap(), "").unwrap();
    xml::Element::parse(&store.apply(&message, "hq").unwrap().xml).unwrap();
    assert!(store.read(Mo::ALL).unwrap().diagnostics.iter().all(|found| !found.is_error()));
    store.log(None).unwrap();
    store.rollback(before).unwrap();
});
