//! Files that must be refused, and left exactly as they are.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{leaves, objects};
use rusqlite::Connection;
use simfirst_me_store::{Error, Store};
use simfirst_mo::Mo;
use tempfile::TempDir;

fn stored() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(if cfg!(windows) { "me é#%.db" } else { "me ?#%.db" });
    Store::open_or_create(&path)
        .unwrap()
        .import(objects("{'mcptt-ue-config': {'Name': 'Engine 7'}}"), "test")
        .unwrap();
    (folder, path)
}

fn folder_of(path: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let paths = fs::read_dir(path.parent().unwrap()).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect();
    files.sort();
    files
}

/// The error of an import, which must not have changed anything in the folder.
fn refusal(path: &Path) -> Error {
    let before = folder_of(path);
    let new = objects("{'mcptt-ue-config': {'Name': 'other'}}");
    let error =
        Store::open_or_create(path).and_then(|mut store| store.import(new, "test")).unwrap_err();
    assert!(folder_of(path) == before, "{error}");
    error
}

#[test]
fn opening_a_missing_store_does_not_make_one() {
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(Store::open(folder.path().join("me.db")), Err(Error::Missing(_))));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_new_store_is_one_file_that_only_its_owner_can_read() {
    let (_folder, path) = stored();
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&fs::metadata(&path).unwrap()) & 0o777, 0o600);
    assert_eq!(folder_of(&path).len(), 1);
}

#[test]
fn an_empty_or_foreign_file_is_not_taken_over() {
    let (_folder, path) = stored();
    for content in ["", "{\"mcptt-ue-config\": {}}"] {
        fs::write(&path, content).unwrap();
        assert!(matches!(refusal(&path), Error::Foreign { .. }));
    }
    for mode in ["DELETE", "WAL"] {
        fs::remove_file(&path).unwrap();
        Connection::open(&path)
            .unwrap()
            .execute_batch(&format!("PRAGMA journal_mode = {mode}; CREATE TABLE node (id)"))
            .unwrap();
        assert!(refusal(&path).to_string().contains("another program's SQLite file"));
    }
}

#[test]
fn a_newer_schema_is_refused() {
    let (_folder, path) = stored();
    Connection::open(&path).unwrap().pragma_update(None, "user_version", 99).unwrap();
    assert!(matches!(refusal(&path), Error::Newer { version: 99, .. }));
}

#[test]
fn a_damaged_store_is_refused_even_if_only_a_value_changed() {
    let (_folder, path) = stored();
    let good = fs::read(&path).unwrap();
    let name = good.windows(8).position(|bytes| bytes == b"Engine 7").unwrap();
    let changed =
        |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    let pages = (1..good.len() / 4096).map(|page| changed(page * 4096, &[0x55; 4096]));
    for bad in pages.chain([changed(name, b"Engine 8"), good[..good.len() / 2].to_vec()]) {
        fs::write(&path, bad).unwrap();
        assert!(matches!(refusal(&path), Error::Damaged { .. }), "{}", refusal(&path));
        assert!(Store::open(&path).and_then(|mut store| store.read(Mo::ALL)).is_err());
    }
}

#[test]
fn a_read_only_store_can_be_read_and_not_written() {
    let (_folder, path) = stored();
    let mut permissions = fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).unwrap();
    assert!(matches!(refusal(&path), Error::ReadOnly(_)));
    assert_eq!(leaves(&mut Store::open(&path).unwrap()), ["Name=Engine 7"]);
}
