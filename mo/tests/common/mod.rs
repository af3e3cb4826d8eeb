//! Short ways to read a text and look at the result.

// Each test program uses some of these.
#![allow(dead_code)]

use simfirst_mo::{Object, Parsed, Reader};

pub(crate) fn read(text: &str) -> Parsed {
    Reader::new().read(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub(crate) fn error(text: impl AsRef<[u8]>) -> String {
    Reader::new().read(text.as_ref()).expect_err("the file should be refused").to_string()
}

/// Each leaf as `path=value`.
pub(crate) fn leaves(object: &Object) -> Vec<String> {
    let mut leaves = Vec::new();
    object.root().for_each_leaf(|path, _, value| leaves.push(format!("{path}={value}")));
    leaves
}

pub(crate) fn codes(parsed: &Parsed) -> Vec<&'static str> {
    parsed.diagnostics.iter().map(|diagnostic| diagnostic.code.name()).collect()
}

/// The rows of a table in `catalogue/`, without its header.
pub(crate) fn table(name: &str) -> Vec<Vec<String>> {
    let path = format!("{}/catalogue/{name}.tsv", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}
