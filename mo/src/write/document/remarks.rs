//! What a written document does not say as its object does. Each remark is a path and a message.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::xml::Element;
use crate::{Object, Reader};

/// The leaves that do not read back as they are, and those that come only with the reading.
pub(super) fn differences(object: &Object, root: &Element) -> Vec<(String, String)> {
    let mut written = BTreeMap::new();
    for read in read(&root.to_string()) {
        read.root().for_each_leaf(|path, def, value| {
            _ = written.insert(String::from(path), (def, value.clone()))
        });
    }
    let mut found = Vec::new();
    object.root().for_each_leaf(|path, def, value| match written.remove(path) {
        Some((_, read)) if read == *value => {}
        Some((_, read)) => {
            let [read, value] = [&read, value].map(|value| def.show(&value.text()));
            found.push((path.into(), format!("the document gives {read} for {value}")))
        }
        None => found.push((path.into(), "the document has no place for it".into())),
    });
    found.extend(written.into_iter().map(|(path, (def, read))| {
        (
            path,
            format!(
                "the document gives {}, which the object does not state",
                def.show(&read.text())
            ),
        )
    }));
    found
}

/// Where a list of the kept document has lost one key and gained another, an entry may have been
/// renamed or replaced. Nothing tells which, so nothing is carried over.
pub(super) fn exchanged_entries(object: &Object) -> Vec<(String, String)> {
    let Some(old) = object.source.as_deref().and_then(|source| read(source).pop()) else {
        return Vec::new();
    };
    let (before, after) = (keys(&old), keys(object));
    let remark = |(list, now): (&String, &BTreeSet<String>)| {
        let then = before.get(list)?;
        let (gone, new) = (then.difference(now).next()?, now.difference(then).next()?);
        Some((
            list.clone(),
            format!(
                "{new} is new, and has nothing of what the document held beyond the MO for {gone}"
            ),
        ))
    };
    after.iter().filter_map(remark).collect()
}

/// The keys of each list.
fn keys(object: &Object) -> BTreeMap<String, BTreeSet<String>> {
    let mut lists = BTreeMap::new();
    object.root().for_each_by_key(|path, node| {
        if let Some(def) = node.def().entry().and_then(|entry| entry.key_leaf()) {
            let keys =
                node.entries().iter().filter_map(|entry| Some(def.canonical(entry.key()?).into()));
            lists.insert(path.into(), keys.collect());
        }
    });
    lists
}

fn read(text: &str) -> Vec<Object> {
    Reader::new().read_xml(text.as_bytes()).map_or(Vec::new(), |parsed| parsed.objects)
}
