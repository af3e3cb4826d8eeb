//! A backup gives back a whole configuration, whatever has happened to the card since.

mod common;

use common::{bytes, card, card_with, run, terminal};
use simfirst_card::sim::{Card, Effect, Fault};
use simfirst_card::usim::files::{
    EF_AD, EF_MCS_CONFIG, EF_PROSE_GC, EF_PROSE_POLICY, EF_PST, EF_UST, FileSpec,
};
use simfirst_card::usim::{self, Backup, GroupCounter, GroupCounters, OnError, Plan};
use simfirst_card::{Error, Protocol};
use simfirst_mo::write::{TndsStyle, tnds};
use simfirst_mo::{Mo, Object};

const PTT: Mo = Mo::McpttUeConfig;
const DATA: Mo = Mo::McdataUeConfig;
const PROSE: Mo = Mo::ProsePublicSafety;

fn object(mo: Mo, leaves: &[(&str, &str)]) -> Object {
    let mut object = Object::new(mo);
    leaves.iter().for_each(|&(path, value)| object.set(path, value).unwrap());
    object
}

/// Plans to write objects that hold just a name.
fn plan(card: &mut Card, named: &[(Mo, &str)]) -> Plan {
    let as_tnds = |&(mo, name): &(Mo, &str)| {
        (mo, tnds(&[object(mo, &[("Name", name)])], TndsStyle::Compact).into_bytes())
    };
    let tagged = named.iter().filter(|(mo, _)| *mo != PROSE).map(as_tnds).collect();
    let terminal = &mut terminal(card);
    match named.iter().find(|(mo, _)| *mo == PROSE) {
        Some((_, name)) => Plan::write_with_prose(
            terminal,
            tagged,
            &object(PROSE, &[("ProSeFunctionAddress", name)]),
        ),
        None => Plan::write(terminal, tagged),
    }
    .unwrap()
}

fn write(card: &mut Card, named: &[(Mo, &str)]) -> Backup {
    let plan = plan(card, named);
    plan.apply(&mut terminal(card)).unwrap();
    Backup::from_bytes(&plan.backup().to_bytes()).unwrap()
}

fn restore(card: &mut Card, backup: &Backup) -> Plan {
    let plan = Plan::restore(&mut terminal(&mut *card), backup).unwrap();
    plan.apply(&mut terminal(card)).unwrap();
    plan
}

/// The names that a reader gets, and `veto` if ProSe is not allowed.
fn names(card: &mut Card) -> Result<String, Error> {
    let reading = usim::read(&mut terminal(card), Mo::ALL, OnError::Fail)?;
    let name = |object: &Object| {
        object.get("Name").or(object.get("ProSeFunctionAddress")).unwrap().to_string()
    };
    let names = reading.objects.iter().map(name).chain(reading.vetoes_prose.then(|| "veto".into()));
    Ok(names.collect::<Vec<_>>().join(" "))
}

#[test]
fn later_writes_are_undone_too_and_the_restore_can_be_undone() {
    let mut card = card(Protocol::T1);
    write(&mut card, &[(PTT, "p1")]);
    let backup = write(&mut card, &[(DATA, "d1")]);
    write(&mut card, &[(PTT, "p2"), (Mo::McvideoUeConfig, "v1")]);
    let restored = restore(&mut card, &backup);
    assert_eq!(names(&mut card).unwrap(), "p1 veto");
    assert_eq!(usim::read_bytes(&mut terminal(&mut card), Mo::McvideoUeConfig), Ok(None));
    restore(&mut card, &restored.backup());
    assert_eq!(names(&mut card).unwrap(), "p2 d1 v1 veto");
}

#[test]
fn the_backup_of_one_write_never_unmarks_the_wreck_of_another() {
    let mut start = card(Protocol::T1);
    write(&mut start, &[(PTT, "p1"), (DATA, "d1")]);
    let backup = write(&mut start, &[(DATA, "d2")]);
    let other = plan(&mut start, &[(PTT, &"long".repeat(200))]);
    start.inject("remove,command=set-data,at=2".parse().unwrap());
    other.apply(&mut terminal(&mut start)).unwrap_err();
    let mut card = Card::from_image(&start.to_image()).unwrap();
    assert_eq!(names(&mut card), Err(Error::Interrupted));
    restore(&mut card, &backup);
    assert_eq!(names(&mut card).unwrap(), "p1 d1 veto");
}

#[test]
fn the_other_family_and_other_services_are_left_alone() {
    let mut card = card(Protocol::T1);
    let off = vec![0; card.fcp(&EF_UST.path).unwrap().size().unwrap()];
    terminal(&mut card).update_file(&EF_UST.path, &off).unwrap();
    let backup = write(&mut card, &[(PTT, "p1")]);
    write(&mut card, &[(PROSE, "f1")]);
    let mut ust = terminal(&mut card).read_file(&EF_UST.path).unwrap();
    ust[0] = 0x5A;
    terminal(&mut card).update_file(&EF_UST.path, &ust).unwrap();
    restore(&mut card, &backup);
    assert_eq!(names(&mut card).unwrap(), "f1");
    // Service 109 is b5 of byte 14.
    ust[13] &= !0x10;
    assert_eq!(terminal(&mut card).read_file(&EF_UST.path), Ok(ust));
}

#[test]
fn a_restore_that_is_cut_off_leaves_one_whole_configuration_or_an_error() {
    let mut start = card(Protocol::T1);
    let off = vec![0; start.fcp(&EF_UST.path).unwrap().size().unwrap()];
    terminal(&mut start).update_file(&EF_UST.path, &off).unwrap();
    let empty = write(&mut start, &[(PTT, "p1"), (PROSE, "f1")]);
    let first = write(&mut start, &[(PTT, "p2"), (DATA, "d2"), (PROSE, "f2")]);
    let mut emptied = start.clone();
    restore(&mut emptied, &empty);
    for (mut from, backup, after) in
        [(start.clone(), &empty, "veto"), (start, &first, "p1 f1"), (emptied, &first, "p1 f1")]
    {
        let before = names(&mut from);
        let plan = Plan::restore(&mut terminal(&mut from), backup).unwrap();
        for at in 1.. {
            let mut card = from.clone();
            card.inject(Fault::new(Effect::Remove).at(at));
            let is_done = plan.apply(&mut terminal(&mut card)).is_ok();
            let mut card = Card::from_image(&card.to_image()).unwrap();
            let (found, after) = (names(&mut card), Ok(after.into()));
            if is_done {
                assert_eq!((found, at > 20), (after, true));
                break;
            }
            assert!(
                [&before, &after, &Err(Error::Interrupted)].contains(&&found),
                "APDU {at}: {found:?}"
            );
            restore(&mut card, backup);
            assert_eq!(names(&mut card), after, "APDU {at}");
        }
    }
}

#[test]
fn no_group_counts_backwards() {
    let mut card = card(Protocol::T1);
    let put = |card: &mut Card, counts: &[(u8, u16, u16)]| {
        let mut prose = Object::new(PROSE);
        for (group, ptk_id, counter) in counts {
            prose
                .set(&format!("GroupCounters/[0000{group:02X}]/PTKID"), i64::from(*ptk_id))
                .unwrap();
            prose
                .set(&format!("GroupCounters/[0000{group:02X}]/Counter"), i64::from(*counter))
                .unwrap();
        }
        let plan = Plan::write_with_prose(&mut terminal(&mut *card), Vec::new(), &prose).unwrap();
        plan.apply(&mut terminal(card)).map(|()| plan.backup()).unwrap()
    };
    put(&mut card, &[(1, 1, 10), (2, 1, 900), (3, 1, 900), (4, 1, 7)]);
    let backup = put(&mut card, &[(1, 1, 500), (2, 1, 3), (3, 2, 1), (5, 1, 8)]);
    assert_eq!(restore(&mut card, &backup).notes().len(), 1);
    let parts = |found: GroupCounter| (found.group[2], found.ptk_id, found.counter);
    let mut counts: Vec<_> =
        GroupCounters::read(&mut terminal(&mut card)).unwrap().iter().map(parts).collect();
    counts.sort();
    assert_eq!(counts, [(1, 1, 500), (2, 1, 900), (3, 2, 1), (4, 1, 7), (5, 1, 8)]);
}

/// Changes the start of a file, as another tool or the device would.
fn patch(card: &mut Card, file: FileSpec, hex: &str) {
    let mut content = terminal(&mut *card).read_file(&file.path).unwrap();
    content[..bytes(hex).len()].copy_from_slice(&bytes(hex));
    terminal(card).update_file(&file.path, &content).unwrap();
}

fn counts(card: &mut Card) -> Vec<u16> {
    GroupCounters::read(&mut terminal(card)).unwrap().iter().map(|found| found.counter).collect()
}

#[test]
fn counts_come_back_with_their_keys_and_stay_announced() {
    let mut card = card(Protocol::T1);
    write(&mut card, &[(PROSE, "f1")]);
    let before_any = write(&mut card, &[(PROSE, "f2")]);
    patch(&mut card, EF_PST, "42");
    patch(&mut card, EF_PROSE_GC, "8007 00A007 0001 01F4");
    let at_500 = write(&mut card, &[(PROSE, "f3")]);
    patch(&mut card, EF_PROSE_GC, "FF*9");
    for backup in [at_500, before_any] {
        restore(&mut card, &backup);
        assert_eq!(counts(&mut card), [500]);
    }
}

#[test]
fn a_later_key_is_erased_and_a_later_length_of_the_mnc_stays() {
    let mut card = card(Protocol::T1);
    let backup = write(&mut card, &[(PROSE, "f1")]);
    patch(&mut card, EF_PROSE_POLICY, "A024 8522 5A*34");
    patch(&mut card, EF_AD, "01000403");
    restore(&mut card, &backup);
    assert!(!terminal(&mut card).read_file(&EF_PROSE_POLICY.path).unwrap().contains(&0x5A));
    assert_eq!(terminal(&mut card).read_file(&EF_AD.path), Ok(bytes("00000003")));

    // Bit 1 of byte 3 is the ciphering indicator.
    patch(&mut card, EF_AD, "01000503");
    restore(&mut card, &backup);
    assert_eq!(terminal(&mut card).read_file(&EF_AD.path), Ok(bytes("01000103")));
}

#[test]
fn a_file_for_keys_that_is_not_in_use_and_cannot_be_read_stops_no_deletion() {
    let mut card = card(Protocol::T1);
    write(&mut card, &[(PTT, "p1"), (PROSE, "f1")]);
    card.inject("status=6982,command=read-record,file=EF_PROSE_POLICY".parse().unwrap());
    let plan = Plan::delete(&mut terminal(&mut card), Mo::ALL).unwrap();
    plan.apply(&mut terminal(&mut card)).unwrap();
    assert!(matches!(plan.notes(), [note] if note.message.contains("any keys in it stay")));
    assert_eq!(names(&mut card).unwrap(), "");
}

#[test]
fn a_restore_without_room_is_refused_before_it_starts() {
    let mut card = card_with(Protocol::T1, |profile| profile.capacity = 300);
    write(&mut card, &[(PTT, "p1")]);
    let plan = Plan::delete(&mut terminal(&mut card), &[PTT]).unwrap();
    plan.apply(&mut terminal(&mut card)).unwrap();
    run(&mut card, "CONFIG\n80DB0080CB 9E81C8 00*200 -> 9000");
    assert_eq!(card.fcp(&EF_MCS_CONFIG.path).unwrap().room(), Some(97));
    let refused = Plan::restore(&mut terminal(&mut card), &plan.backup());
    assert!(matches!(refused, Err(Error::NoRoom { room: 97, .. })), "{refused:?}");
}
