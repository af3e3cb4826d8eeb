//! A card in a file, which programs take turns at. These tests also run under Wine.

mod common;

use std::{fs, thread};

use common::{bytes, card, terminal};
use simfirst_card::Protocol::T1;
use simfirst_card::Transport;
use simfirst_card::transport::{ImageFile, TransportErrorKind};
use simfirst_card::usim::files::EF_MST;

#[test]
fn an_image_file_changes_when_the_work_is_finished_and_is_never_made_by_opening() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.card");
    assert_eq!(ImageFile::open(&path).unwrap_err().kind, TransportErrorKind::NoReader);
    ImageFile::create(&path, &card(T1)).unwrap();
    assert!(ImageFile::create(&path, &card(T1)).is_err());

    let before = fs::read(&path).unwrap();
    let [mut first, mut second] = [(); 2].map(|()| ImageFile::open(&path).unwrap());
    let mut response = [0; 258];
    first.transmit(&bytes("0020000A08 00*8"), &mut response).unwrap();
    assert_eq!(fs::read(&path).unwrap(), before);
    first.finish().unwrap();
    second.transmit(&bytes("0020000A"), &mut response).unwrap();
    assert_eq!(response[..2], [0x63, 0xC2]);
    second.finish().unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn writers_take_turns_while_others_read_and_no_change_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("Süd 7.card");
    ImageFile::create(&path, &card(T1)).unwrap();
    let count_up = || {
        let mut terminal = terminal(ImageFile::open(&path).unwrap());
        let mut table = terminal.read_file(&EF_MST.path).unwrap();
        table[1] += 1;
        terminal.update_file(&EF_MST.path, &table).unwrap();
        terminal.transport_mut().finish().unwrap();
    };
    thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(|| (0..10).for_each(|_| count_up())))
    });
    assert_eq!(terminal(ImageFile::open(&path).unwrap()).read_file(&EF_MST.path).unwrap()[1], 40);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_read_only_image_can_be_read_and_is_not_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.card");
    ImageFile::create(&path, &card(T1)).unwrap();
    let mut permissions = fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).unwrap();

    let (before, mut terminal) =
        (fs::read(&path).unwrap(), terminal(ImageFile::open(&path).unwrap()));
    terminal.update_file(&EF_MST.path, &bytes("000100")).unwrap();
    assert!(terminal.transport_mut().finish().unwrap_err().message.contains("read-only"));
    assert_eq!(fs::read(&path).unwrap(), before);
}
