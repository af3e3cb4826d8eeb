//! DF_MCS: precedence rules 7 and 8, and writing without harm.

mod common;

use common::{PROTOCOLS, bytes, card, card_with, run, terminal};
use simfirst_card::Protocol::T1;
use simfirst_card::file::Structure;
use simfirst_card::sim::{Card, Effect, Fault, NewFile};
use simfirst_card::usim::files::{EF_MCS_CONFIG, EF_MST, EF_UST, FileSpec};
use simfirst_card::usim::{self, Backup, OnError, Plan};
use simfirst_card::{Error, Key, KeyRef, Terminal};
use simfirst_mo::Mo;

const PTT: Mo = Mo::McpttUeConfig;
const DATA: Mo = Mo::McdataUeConfig;
const VIDEO: Mo = Mo::McvideoUeConfig;

/// An object of two blocks with nothing but a name.
fn named(mo: Mo, name: &str) -> (Mo, Vec<u8>) {
    (mo, format!("<MgmtTree><Node><NodeName>Name</NodeName><Value>{name}</Value></Node></MgmtTree>{:200}", "").into())
}

fn write(card: &mut Card, objects: Vec<(Mo, Vec<u8>)>) {
    let mut terminal = terminal(card);
    Plan::write(&mut terminal, objects).unwrap().apply(&mut terminal).unwrap();
}

fn put(card: &mut Card, file: FileSpec, content: &str) {
    let fcp = NewFile::new(file.path, Structure::Transparent, bytes(content).len()).fcp().unwrap();
    card.put_file(&file.path, fcp, &bytes(content)).unwrap();
}

/// The names that a reader gets, then the codes of its diagnostics.
fn read_with(terminal: &mut Terminal<&mut Card>, on_error: OnError) -> Result<Vec<String>, Error> {
    let reading = usim::read(terminal, Mo::ALL, on_error)?;
    let names = reading.objects.iter().map(|object| object.get("Name").unwrap().to_string());
    Ok(names.chain(reading.diagnostics.iter().map(|found| found.code.name().into())).collect())
}

fn read(card: &mut Card) -> Result<Vec<String>, Error> {
    read_with(&mut terminal(card), OnError::Fail)
}

fn provisioned() -> Card {
    let mut card = card(T1);
    write(&mut card, vec![named(PTT, "ptt"), named(VIDEO, "video")]);
    card
}

#[test]
fn each_mo_has_the_tag_and_the_bit_of_ts_31_102() {
    let mut card = card(T1);
    write(&mut card, Mo::ALL[..11].iter().map(|&mo| (mo, vec![mo as u8])).collect());
    run(&mut card, "CONFIG\n00B0810000 -> 00FF07 9000");
    let order = "mcptt-ue-config mcptt-user-profile mcs-group-config mcptt-service-config mcs-ue-init-config mcdata-ue-config \
        mcdata-user-profile mcdata-service-config mcvideo-ue-config mcvideo-user-profile mcvideo-service-config";
    for (name, tag) in order.split_whitespace().zip(0x80..) {
        run(
            &mut card,
            &format!(
                "80CB008201 {tag:02X} 00 -> {tag:02X}01{:02X} 9000",
                name.parse::<Mo>().unwrap() as u8
            ),
        );
    }
}

mod rule_7_the_tables_decide {
    use super::*;

    #[test]
    fn data_behind_a_clear_bit_is_ignored_with_a_note() {
        for (file, content, expected) in [
            (EF_MST, "000001", &["video", "service-off"][..]),
            (EF_MST, "0001", &["ptt", "service-off"]),
            (EF_MST, "010101", &["service-off"]),
            (EF_MST, "FFFFFF", &["service-off"]),
            (EF_UST, "FF*13 EF FF", &["service-off"]),
            (EF_UST, "FF*13", &["service-off"]),
            (EF_UST, "00*13 10", &["ptt", "video"]),
        ] {
            let mut card = provisioned();
            put(&mut card, file, content);
            assert_eq!(read(&mut card).unwrap(), expected, "{} {content}", file.name);
        }
    }

    #[test]
    fn the_isim_can_announce_the_directory_too() {
        let mut card = card_with(T1, |profile| profile.has_isim = true);
        put(&mut card, EF_UST, "00");
        write(&mut card, vec![named(PTT, "ptt")]);
        assert_eq!(read(&mut card).unwrap(), ["ptt"]);
    }
}

mod rule_8_absent_is_not_unreadable {
    use super::*;

    #[test]
    fn a_missing_usim_or_object_is_no_error() {
        assert_eq!(read(&mut Card::without_files(&Default::default())).unwrap(), ["service-off"]);
        let mut card = provisioned();
        put(&mut card, EF_MST, "000301");
        assert_eq!(read(&mut card).unwrap(), ["ptt", "video", "card-inconsistent"]);
    }

    #[test]
    fn a_locked_card_is_an_error_unless_the_me_is_used_knowingly() {
        let mut card = card_with(T1, |profile| profile.is_pin_enabled = true);
        write(&mut card, vec![named(PTT, "ptt")]);
        card.reset();
        assert_eq!(
            read_with(&mut Terminal::new(&mut card), OnError::Fail),
            Err(Error::KeyNeeded(KeyRef::PIN))
        );
        assert_eq!(
            read_with(&mut Terminal::new(&mut card), OnError::UseMe).unwrap(),
            ["card-error"]
        );
        assert_eq!(read(&mut card).unwrap(), ["ptt"]);
    }

    #[test]
    fn a_malformed_or_misplaced_object_is_an_error_that_spares_the_others() {
        for bad in ["<MgmtTree><Node>", "{}", "<mcdata-UE-configuration/>"] {
            let mut card = provisioned();
            write(&mut card, vec![(PTT, bad.into())]);
            assert!(read(&mut card).is_err(), "{bad}");
            assert_eq!(
                read_with(&mut terminal(&mut card), OnError::UseMe).unwrap(),
                ["video", "card-error"]
            );
        }
    }

    #[test]
    fn a_single_invalid_leaf_takes_no_part() {
        let mut card = card(T1);
        let xml = "<mcptt-UE-configuration><name>n</name><on-network><Relay-Service>maybe</Relay-Service></on-network></mcptt-UE-configuration>";
        write(&mut card, vec![(PTT, xml.into())]);
        assert_eq!(read(&mut card).unwrap(), ["n", "invalid-value"]);
    }

    #[test]
    fn no_failed_command_passes_for_absence() {
        for protocol in PROTOCOLS {
            let mut good = card(protocol);
            write(&mut good, vec![named(PTT, "ptt"), named(VIDEO, "video")]);
            for (effect, at) in ["status=6F00", "reset", "short=1", "remove", "power-loss"]
                .into_iter()
                .flat_map(|effect| (1..25).map(move |at| (effect, at)))
            {
                let mut card = good.clone();
                card.inject(format!("{effect},at={at}").parse().unwrap());
                assert!(
                    read(&mut card).map_or(true, |names| names == ["ptt", "video"]),
                    "{protocol} {effect} at {at}"
                );
            }
        }
    }
}

#[test]
fn a_blank_table_is_initialised_and_other_bits_are_left_alone() {
    let mut card = card(T1);
    put(&mut card, EF_MST, "FFFFFFFF");
    put(&mut card, EF_UST, "A5*13 EF 5A");
    let mut terminal = terminal(&mut card);
    let plan = Plan::write(&mut terminal, vec![(VIDEO, vec![1, 2, 3])]).unwrap();
    assert_eq!(
        plan.steps().iter().map(ToString::to_string).collect::<Vec<_>>(),
        [
            "EF_MCS_CONFIG tag 88: write mcvideo-ue-config, 3 bytes",
            "EF_MST: initialise the blank file, and switch on service 9",
            "EF_UST: switch on service 109",
        ]
    );
    plan.apply(&mut terminal).unwrap();
    assert_eq!(terminal.read_file(&EF_MST.path), Ok(bytes("00 00 01 00")));
    assert_eq!(terminal.read_file(&EF_UST.path), Ok(bytes("A5*13 FF 5A")));
}

#[test]
fn a_write_that_cannot_work_is_refused_before_it_starts() {
    let with = |file, content| {
        let mut card = card(T1);
        put(&mut card, file, content);
        card
    };
    for (mut card, reason) in [
        (
            card_with(T1, |profile| profile.capacity = 200),
            "needs 283 bytes, but EF_MCS_CONFIG on this card has room for 200",
        ),
        (with(EF_MCS_CONFIG, "FF*256"), "EF_MCS_CONFIG is transparent"),
        (with(EF_MST, "0000"), "EF_MST is too short for service 9"),
        (with(EF_MST, "010000"), "reserved coding 01"),
        (with(EF_UST, "FF*13"), "EF_UST is too short for service 109"),
    ] {
        let before = card.to_image();
        let error = Plan::write(&mut terminal(&mut card), vec![named(VIDEO, "video")])
            .unwrap_err()
            .to_string();
        assert!(error.contains(reason), "{error}");
        assert_eq!(card.to_image(), before);
    }
}

#[test]
fn objects_can_trade_places_in_a_full_file() {
    let mut card = card_with(T1, |profile| profile.capacity = 104);
    write(&mut card, vec![(PTT, vec![0; 10]), (DATA, vec![0; 90])]);
    write(&mut card, vec![(PTT, vec![1; 90]), (DATA, vec![1; 10])]);
    assert_eq!(usim::read_bytes(&mut terminal(&mut card), PTT), Ok(Some(vec![1; 90])));
}

#[test]
fn a_wrong_adm_key_costs_one_try_and_changes_nothing() {
    let mut card = provisioned();
    card.reset();
    let mut terminal = Terminal::new(&mut card);
    terminal.set_key(KeyRef::ADM1, Key::adm("00000000").unwrap());
    let error = Plan::write(&mut terminal, vec![named(PTT, "new")])
        .unwrap()
        .apply(&mut terminal)
        .unwrap_err();
    assert_eq!(
        (error.to_string(), error.undo_error),
        ("the ADM key is wrong; 2 tries are left".into(), None)
    );
    run(&mut card, "0020000A -> 63C2");
    assert_eq!(read(&mut card).unwrap(), ["ptt", "video"]);
}

type Planner = fn(&mut Terminal<&mut Card>) -> Result<Plan, Error>;

#[test]
fn whatever_fails_at_any_apdu_a_reader_gets_old_or_new_or_an_error_and_the_backup_restores() {
    let planners: [(Planner, &[&str]); 3] = [
        (
            |terminal| {
                Plan::write(terminal, vec![named(PTT, "p2"), named(DATA, "d2"), named(VIDEO, "v2")])
            },
            &["p2", "d2", "v2"],
        ),
        (
            |terminal| {
                Plan::write(terminal, vec![named(DATA, "d2"), named(Mo::McsUeInitConfig, "i2")])
            },
            &["ptt", "i2", "d2", "video"],
        ),
        (|terminal| Plan::delete(terminal, &[PTT, VIDEO]), &[]),
    ];
    let names = |card: &mut Card| {
        read(card)
            .map(|all| all.into_iter().filter(|name| name != "service-off").collect::<Vec<_>>())
    };
    for (protocol, (planner, new)) in
        PROTOCOLS.into_iter().flat_map(|protocol| planners.map(|planner| (protocol, planner)))
    {
        let mut original = card(protocol);
        write(&mut original, vec![named(PTT, "ptt"), named(VIDEO, "video")]);
        original.reset();
        let plan = planner(&mut terminal(&mut original)).unwrap();
        let backup = Backup::from_bytes(&plan.backup().to_bytes()).unwrap();
        let mut trial = terminal(original.clone());
        plan.apply(&mut trial).unwrap();

        let effects = [
            Effect::Remove,
            Effect::PowerLoss,
            Effect::Reset,
            Effect::Short(1),
            Effect::Status(simfirst_card::apdu::StatusWord::MEMORY_PROBLEM),
        ];
        for (effect, at) in effects
            .into_iter()
            .flat_map(|effect| (1..=trial.apdus() as u32 + 1).map(move |at| (effect, at)))
        {
            let case = format!("{protocol} {new:?} {effect:?} at {at}");
            let mut card = original.clone();
            card.inject(Fault::new(effect).at(at));
            let outcome = plan.apply(&mut terminal(&mut card));
            card.disarm_faults();
            card.insert();
            match (outcome, names(&mut card)) {
                (Ok(()), found) => assert_eq!(found.unwrap(), new, "{case}"),
                (Err(error), found) if error.undo_error.is_none() => {
                    assert_eq!(found.unwrap(), ["ptt", "video"], "{case}")
                }
                (Err(_), found) => {
                    assert_eq!(effect, Effect::Remove, "{case}");
                    assert!(
                        found.as_ref().map_or_else(
                            |error| *error == Error::Interrupted,
                            |found| found == new || *found == ["ptt", "video"]
                        ),
                        "{case}: {found:?}"
                    );
                }
            }
            let mut terminal = terminal(&mut card);
            Plan::restore(&mut terminal, &backup).unwrap().apply(&mut terminal).unwrap();
            assert_eq!(read(&mut card).unwrap(), ["ptt", "video"], "{case}");
        }
    }
}

#[test]
fn after_an_interruption_only_a_write_of_everything_in_doubt_is_accepted() {
    let mut card = provisioned();
    put(&mut card, EF_MST, "FE0101");
    assert_eq!(
        Plan::write(&mut terminal(&mut card), vec![named(PTT, "p2")]).unwrap_err(),
        Error::Interrupted
    );
    write(&mut card, vec![named(PTT, "p2"), named(VIDEO, "video")]);
    assert_eq!(read(&mut card).unwrap(), ["p2", "video"]);
}

#[test]
fn a_card_that_says_done_and_stores_nothing_is_caught_by_reading_back() {
    let mut card = card(T1);
    card.inject("status=9000,command=update-binary".parse().unwrap());
    let mut terminal = terminal(&mut card);
    let error = Plan::write(&mut terminal, vec![named(PTT, "ptt")])
        .unwrap()
        .apply(&mut terminal)
        .unwrap_err();
    assert_eq!(error.to_string(), "EF_MST does not read back as it was written");
    assert_eq!(usim::read_bytes(&mut terminal, PTT), Ok(None));
}

#[test]
fn a_backup_does_not_go_onto_another_card() {
    let backup = Plan::delete(&mut terminal(&mut provisioned()), &[PTT]).unwrap().backup();
    let mut other = card_with(T1, |profile| profile.iccid = "8900100000000000028".parse().unwrap());
    assert!(matches!(
        Plan::restore(&mut terminal(&mut other), &backup),
        Err(Error::OtherCard { .. })
    ));
}

#[test]
fn a_write_that_is_cancelled_at_any_moment_is_undone() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    let plan = Plan::write(&mut terminal(provisioned()), vec![named(PTT, "p2"), named(DATA, "d2")]);
    let plan = plan.unwrap();
    for moment in 0.. {
        let (mut card, asked) = (provisioned(), AtomicUsize::new(0));
        let mut terminal = terminal(&mut card);
        terminal.cancel_when(move || asked.fetch_add(1, Ordering::Relaxed) >= moment);
        let Err(error) = plan.apply(&mut terminal) else { return assert!(moment > 10) };
        assert_eq!((error.cause, error.undo_error), (Error::Cancelled, None));
        assert_eq!(read(&mut card).unwrap(), ["ptt", "video"]);
    }
}
