//! Noticing that a file or a folder has changed.

use std::collections::BTreeSet;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::me_store::Store;

/// Changes when a file, or any file in a folder, does. Times of change are too coarse for that
/// alone, so a store's revision counts too, and the end of another file, where an image has its
/// checksum.
pub(super) fn fingerprint(path: &Path) -> u64 {
    fn add(path: &Path, depth: u8, hasher: &mut DefaultHasher) -> io::Result<()> {
        let metadata = fs::metadata(path)?;
        if metadata.is_dir() && depth < 16 {
            let names: BTreeSet<_> =
                fs::read_dir(path)?.flatten().map(|entry| entry.path()).collect();
            names.iter().for_each(|name| (name, add(name, depth + 1, hasher).is_ok()).hash(hasher));
        } else if metadata.is_file() {
            let (revision, mut end) =
                (Store::open(path).and_then(|mut store| store.revision()).ok(), Vec::new());
            if revision.is_none() {
                let mut file = fs::File::open(path)?;
                file.seek(SeekFrom::Start(metadata.len().saturating_sub(4)))?;
                file.read_to_end(&mut end)?;
            }
            (fs::metadata(path)?.modified()?, metadata.len(), revision, end).hash(hasher);
        }
        Ok(())
    }
    let mut hasher = DefaultHasher::new();
    add(path, 0, &mut hasher).is_ok().hash(&mut hasher);
    hasher.finish()
}
