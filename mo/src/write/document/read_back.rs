//! What a written document does not say as its object does.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::xml::Element;
use crate::{Object, Reader};

/// A path and a message for each leaf that does not read back as it is, or comes only with the
/// reading.
pub(super) fn differences(object: &Object, root: &Element) -> Vec<(String, String)> {
    let mut written = BTreeMap::new();
    let parsed = Reader::new().read_xml(root.to_string().as_bytes());
    for read in parsed.map_or(Vec::new(), |parsed| parsed.objects) {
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
