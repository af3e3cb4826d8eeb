//! Making room on a card: the commands, the refusals, and a power cut at each APDU.

mod common;

use common::Shell;
use simfirst::card::file::{Path, Structure};
use simfirst::card::sim::Card;
use simfirst::card::transport::TransportErrorKind;
use simfirst::card::usim::files::{EF_MCS_CONFIG, EF_UST};
use simfirst::card::usim::{self, Backup, Growth, OnError, Plan, ServiceTable};
use simfirst::card::{Error, Key, KeyRef, Protocol, Terminal, Transport, TransportError};
use simfirst::mo::{Object, hex};
use simfirst::{CardRecipe, Documents, Mo};

const PROFILE: &str = "fixtures/fire-service/me/mcptt-user-profile.xml";
const PROSE: &str = "fixtures/fire-service/usim/prose.toml";
const VIDEO: &str = "fixtures/fire-service/me/mcvideo-ue-config.xml";
const WRITE: &str = "simfirst card write --card c --adm 88888888";

/// Verifies ADM1, and deletes DF_MCS and DF_ProSe.
const STRIP: &str = "0020000A083838383838383838 00A4080C027F10 00E40000025F3D \
                     00A4040C07A0000000871002 00E40000025F90";

fn card_from(profile: &str) -> Card {
    let mut recipe = CardRecipe::default();
    recipe.load_profile(format!("fixtures/cards/{profile}.toml")).unwrap();
    recipe.build().unwrap()
}

fn with_key<T: Transport>(card: T) -> Terminal<T> {
    let mut terminal = Terminal::new(card);
    terminal.set_key(KeyRef::ADM1, Key::adm("88888888").unwrap());
    terminal
}

/// The bytes at the end of each step that has some.
fn commands(shell: &Shell, options: &str) -> Vec<String> {
    let steps = shell.ok(&format!("{WRITE} --dry-run {options}"));
    let ends = steps.lines().filter_map(|line| line.rsplit(": ").next());
    ends.filter(|end| hex::decode(end).is_some()).map(String::from).collect()
}

/// These are what pySim's `resize_ef`, `create_df` and `create_ef` send for the same arguments.
/// It cannot create a BER-TLV file, so that command is from TS 102 222 6.3.2.2.2.
#[test]
fn the_commands_are_those_of_pysim() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --profile fixtures/cards/cramped.toml");
    let before = shell.read("c");
    assert_eq!(
        commands(&shell, &format!("--grow {VIDEO}")),
        [
            "80D400000A620883024F0280020500",
            "80D400000A620883024F0180020003",
            "80D400000A620883026F388002000E",
        ]
    );
    assert_eq!(shell.read("c"), before);

    shell.ok(&format!("rm c; simfirst card new c; simfirst card apdu --card c {STRIP}"));
    let sent = commands(&shell, &format!("--grow {VIDEO} {PROSE}"));
    assert_eq!(
        sent[..4],
        [
            "00E000001262108202782183025F3D8A01058B032F0619",
            "00E000001962178202412183024F018A01058B036F060980020003880108",
            "00E000001E621C8202792183024F028A01058B036F060980020500880110A503840101",
            "00E000001262108202782183025F908A01058B032F0619",
        ]
    );
    let plmns = "00E000001C621A8205422100100883024F088A01058B036F060980020080880140";
    assert!(sent.contains(&plmns.into()), "{sent:#?}");
}

#[test]
fn each_refusal_names_the_option_that_helps_and_the_write_then_reads_back() {
    let (grow, replace) = ("--grow makes the room", "--grow --replace-files deletes");
    let strip = format!("; simfirst card apdu --card c {STRIP}");
    for (card, files, error, advice) in [
        ("--capacity 300", PROFILE, "has room for 300", grow),
        ("--profile fixtures/cards/cramped.toml", "small.json", "too short for service 109", grow),
        (&strip[..], PROFILE, "the card has no EF_MST", grow),
        (&strip[..], PROSE, "the card has no EF_PST", grow),
        ("--profile fixtures/cards/wrong-structure.toml", PROFILE, "is transparent", replace),
        ("--profile fixtures/cards/wrong-structure.toml", PROSE, "has room for 1 byte", replace),
    ] {
        let shell = Shell::new();
        shell.write("small.json", r#"{"mcptt-ue-config": {"Name": "x"}}"#);
        shell.ok(&format!("simfirst card new c {card}"));
        let before = shell.read("c");
        let ran = shell.fails(&format!("{WRITE} {files}"), 3, error);
        assert!(ran.err.contains(advice), "{}", ran.err);
        if advice == replace {
            shell.fails(&format!("{WRITE} --grow {files}"), 3, replace);
        }
        assert_eq!(shell.read("c"), before);
        let options = if advice == replace { "--grow --replace-files" } else { "--grow" };
        shell.ok(&format!("{WRITE} {options} {files}; simfirst diff c {files}"));
    }
}

#[test]
fn free_memory_and_access_rules_are_checked_before_anything_is_sent() {
    let shell = Shell::new();
    let dump = String::from_utf8(shell.read("fixtures/cards/small.script")).unwrap();
    let with_memory = |free: &str| {
        let fcp = format!("62168202782183025f3da5048302{free}8a01058b032f0601");
        dump.replace("62108202782183025f3d8a01058b032f0601", &fcp)
    };
    // The rule of every file in this dump lets ADM1 update it, and says nothing of resizing.
    for (free, reason) in [
        ("1000", "DF_MCS has 4096 bytes of free memory, and 11734 are needed"),
        ("8000", "the card's access rule for EF_MCS_CONFIG never lets it be resized"),
    ] {
        shell.write("dump", with_memory(free)).ok("rm -f c; simfirst card new c --from-pysim dump");
        let ran = shell.fails(&format!("{WRITE} --grow --trace {PROFILE}"), 3, reason);
        assert!(!ran.err.contains("RESIZE") && !ran.err.contains("> 0020000A08"), "{}", ran.err);
        shell.fails(&format!("{WRITE} {PROFILE}"), 3, "--grow cannot make the room");
    }
}

#[test]
fn a_card_that_fails_the_trial_keeps_its_file() {
    for fault in ["status=6A81,command=create-file", "status=6982,command=delete-file"] {
        let shell = Shell::new();
        shell.ok("simfirst card new c --profile fixtures/cards/wrong-structure.toml");
        let before = shell.ok("simfirst card cat --card c --raw EF_MCS_CONFIG");
        let write = format!("{WRITE} --grow --replace-files --fault {fault} {PROFILE}");
        shell.fails(&write, 3, "4FE0 failed with 6");
        assert_eq!(shell.ok("simfirst card cat --card c --raw EF_MCS_CONFIG"), before);
    }
}

#[test]
fn an_earlier_backup_goes_onto_a_card_that_has_grown() {
    let shell = Shell::new();
    let plmns = |count: u32| {
        let entries: Vec<_> = (0..count).map(|n| format!(r#"{{"PLMN": "001{n:02}"}}"#)).collect();
        format!(
            r#"{{"prose-public-safety": {{"DirectCommunicationPolicy": [{}]}}}}"#,
            entries.join(",")
        )
    };
    shell.write("two.json", plmns(2)).write("one.json", plmns(1)).write("many.json", plmns(20));
    shell.ok(&format!(
        "simfirst card new c; {WRITE} two.json; cp c then; {WRITE} --backup b one.json"
    ));
    shell.says(&format!("{WRITE} --grow many.json"), "resize from 128 to 320 bytes");
    shell.ok("simfirst card restore --card c --adm 88888888 b; simfirst diff c then");
}

#[test]
fn a_modem_grows_files_only_on_a_channel_of_its_own() {
    for (quirk, status, message) in
        [("echo", 0, "resize"), ("no-channels", 3, "no logical channel")]
    {
        let shell = Shell::new();
        shell.ok("simfirst card new c --capacity 300");
        let _modem = shell.start(&format!("card serve --card c --at modem --quirk {quirk}"));
        common::eventually(|| shell.path("modem").exists());
        let write = format!("simfirst card write --card at:modem --adm 88888888 --grow {VIDEO}");
        shell.fails(&write, status, message);
    }
}

/// A card whose power goes for good once it has carried out so many commands.
struct Cut {
    card: Card,
    left: usize,
}

impl Transport for Cut {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let gone = || TransportError::new(TransportErrorKind::Removed, "the power is off");
        self.left = self.left.checked_sub(1).ok_or_else(gone)?;
        self.card.transmit(command, response)
    }

    fn protocol(&self) -> Protocol {
        self.card.protocol()
    }
}

fn configuration(card: &Card) -> Result<Vec<Object>, Error> {
    Ok(usim::read(&mut with_key(card.clone()), Mo::ALL, OnError::Fail)?.objects)
}

/// What a restore must bring back besides the configuration.
fn other_state(card: &Card) -> (Vec<u16>, Option<Vec<u8>>, usize) {
    let mut terminal = with_key(card.clone());
    let ust = ServiceTable::new(terminal.read_file(&EF_UST.path).unwrap());
    let is_flat = card.fcp(&EF_MCS_CONFIG.path).is_some_and(|f| f.structure() != Structure::BerTlv);
    let trials =
        ["3F00/7F10/5F3D/4FE0", "USIM/5F90/4FE0"].map(|path| path.parse::<Path>().unwrap());
    (
        (1..200).filter(|&service| ust.has(service)).collect(),
        is_flat.then(|| terminal.read_file(&EF_MCS_CONFIG.path).unwrap()),
        trials.iter().filter(|trial| card.fcp(trial).is_some()).count(),
    )
}

/// Gives the card once the whole plan has been applied.
fn cut_at_each_apdu(card: &Card, plan: &Plan) -> Card {
    let backup = Backup::from_bytes(&plan.backup().to_bytes()).unwrap();
    let mut whole = with_key(card.clone());
    plan.apply(&mut whole).unwrap();
    let (apdus, mut done) = (whole.apdus() as usize, whole.into_transport());
    done.reset();
    let (old, new) = (configuration(card), configuration(&done));
    assert_ne!(old, new);

    let mut last_image = Vec::new();
    for left in 0..=apdus {
        let mut terminal = with_key(Cut { card: card.clone(), left });
        assert_eq!(plan.apply(&mut terminal).is_ok(), left == apdus);
        let mut cut = terminal.into_transport().card;
        cut.reset();
        if std::mem::replace(&mut last_image, cut.to_image()) == last_image {
            continue;
        }
        let found = configuration(&cut);
        assert!(
            found == old || found == new || found == Err(Error::Interrupted),
            "{left}: {found:?}"
        );

        let mut terminal = with_key(&mut cut);
        let restore = Plan::restore(&mut terminal, &backup);
        restore.unwrap_or_else(|error| panic!("{left}: {error}")).apply(&mut terminal).unwrap();
        assert_eq!(
            (configuration(&cut), other_state(&cut)),
            (old.clone(), other_state(card)),
            "{left}"
        );
    }
    done
}

fn grow_with_cuts(card: &Card, files: &[&str]) -> (Card, Backup) {
    let documents = Documents::load(files).unwrap().growth(Growth::Replace);
    let plan = documents.plan(&mut with_key(card.clone())).unwrap();
    assert!(plan.reshapes_files());
    (cut_at_each_apdu(card, &plan), plan.backup())
}

#[test]
fn a_power_cut_while_files_are_resized_leaves_the_card_whole_or_restorable() {
    let (card, _) = grow_with_cuts(&card_from("cramped"), &[PROFILE]);
    grow_with_cuts(&card, &[VIDEO]);
    grow_with_cuts(&card_from("cramped"), &[VIDEO, PROSE]);
}

#[test]
fn a_power_cut_while_files_are_created_leaves_the_card_whole_or_restorable() {
    let mut card = Documents::new().to_card().unwrap();
    for command in STRIP.split_whitespace() {
        assert_eq!(card.process(&hex::decode(command).unwrap()), [0x90, 0x00]);
    }
    card.reset();
    grow_with_cuts(&card, &[PROFILE, PROSE]);
}

#[test]
fn a_power_cut_while_files_are_replaced_or_put_back_leaves_the_card_whole_or_restorable() {
    let (card, backup) = grow_with_cuts(&card_from("wrong-structure"), &[PROFILE, PROSE]);
    cut_at_each_apdu(&card, &Plan::restore(&mut with_key(card.clone()), &backup).unwrap());
}

#[test]
fn a_failure_after_a_file_was_deleted_is_undone() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --profile fixtures/cards/wrong-structure.toml");
    let write =
        format!("{WRITE} --grow --replace-files --fault status=6581,command=set-data {PROFILE}");
    shell.fails(&write, 3, "the card's configuration is as it was");
    assert!(shell.ok("simfirst card cat --card c --raw EF_MCS_CONFIG").starts_with("C0FFEEFF"));
}
