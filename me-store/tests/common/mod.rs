//! Stores filled from short texts.

// Each test program uses some of these.
#![allow(dead_code)]

use simfirst_me_store::Store;
use simfirst_mo::write::{TndsStyle, tnds};
use simfirst_mo::{Mo, Object, Reader};

/// The objects of XML, or of JSON written with `'` for `"`.
pub(crate) fn objects(text: &str) -> Vec<Object> {
    Reader::new().read(text.replace('\'', "\"").as_bytes()).unwrap().objects
}

pub(crate) fn store_with(text: &str) -> Store {
    let mut store = Store::in_memory().unwrap();
    store.import(objects(text), "test").unwrap();
    store
}

/// Each leaf of each object as `path=value`.
pub(crate) fn leaves(store: &mut Store) -> Vec<String> {
    let mut leaves = Vec::new();
    for object in store.read(Mo::ALL).unwrap().objects {
        object.root().for_each_leaf(|path, _, value| leaves.push(format!("{path}={value}")));
    }
    leaves
}

/// Everything in the store, with names and ACLs.
pub(crate) fn dump(store: &mut Store) -> String {
    tnds(&store.read(Mo::ALL).unwrap().objects, TndsStyle::Full)
}
