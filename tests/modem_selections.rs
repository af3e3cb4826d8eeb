//! A modem may select a file of its own before any of our lines (TS 27.007 8.17). Here it does so
//! before each line in turn, and before every line, of a read, a write and a restore.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use simfirst::card::file::{Path, Structure};
use simfirst::card::sim::{Card, NewFile, Profile};
use simfirst::card::transport::AtModem;
use simfirst::card::transport::modem::{self, Quirk};
use simfirst::card::usim::files::{self, EF_MCS_CONFIG, EF_MST};
use simfirst::card::usim::{self, Backup, OnError, Plan};
use simfirst::card::{Error, KeyRef, Protocol, Terminal, Transport, TransportError};
use simfirst::mo::{Mo, hex};

/// What the modem selects. DF_V2X has files with the identifiers, the SFIs, the structures and
/// the sizes of ours, and the last three are in our own directories.
const OWN_FILES: [&str; 7] = [
    "7FFF6F07",
    "2FE2",
    "7F105F3E4F01",
    "7F105F3E4F02",
    "7FFF6F38",
    "7F105F3D4F01",
    "7F105F3D4F02",
];

const V2X: [&str; 2] = ["3F00/7F10/5F3E/4F01", "3F00/7F10/5F3E/4F02"];

#[derive(Clone)]
struct SharedCard(Arc<Mutex<Card>>);

impl Transport for SharedCard {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        self.0.lock().unwrap().transmit(command, response)
    }

    fn protocol(&self) -> Protocol {
        self.0.lock().unwrap().protocol()
    }
}

#[derive(Clone, Copy, Debug)]
enum When {
    Never,
    Before(usize),
    Always,
}

/// The modem's end of the line, which selects behind the mock's back.
struct Meddler {
    line: File,
    card: SharedCard,
    when: When,
    random: fastrand::Rng,
    lines: usize,
}

impl Read for Meddler {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.line.read(buffer)?;
        if buffer[..count].contains(&b'\r') {
            if matches!(self.when, When::Always)
                || matches!(self.when, When::Before(n) if n == self.lines)
            {
                let path = hex::decode(self.random.choice(OWN_FILES).unwrap()).unwrap();
                let select = [&[0x00, 0xA4, 0x08, 0x0C, path.len() as u8], &path[..]].concat();
                assert_eq!(self.card.0.lock().unwrap().process(&select), [0x90, 0x00]);
            }
            self.lines += 1;
        }
        Ok(count)
    }
}

impl Write for Meddler {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.line.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn with_keys<T: Transport>(transport: T) -> Terminal<T> {
    let mut terminal = Terminal::new(transport);
    Profile::default().keys().for_each(|(which, key)| terminal.set_key(which, key));
    terminal
}

/// An object of three blocks.
fn named(name: &str) -> Vec<(Mo, Vec<u8>)> {
    let xml =
        format!("<mcptt-UE-configuration><name>{name}</name>{:500}</mcptt-UE-configuration>", "");
    vec![(Mo::McpttUeConfig, xml.into())]
}

fn name<T: Transport>(terminal: &mut Terminal<T>) -> Result<String, Error> {
    let reading = usim::read(terminal, Mo::ALL, OnError::Fail)?;
    Ok(reading
        .objects
        .first()
        .map_or("none".into(), |object| object.get("Name").unwrap().to_string()))
}

/// A card that says "old", and a backup of when it said "first".
fn card(protocol: Protocol) -> (Card, Backup) {
    let mut profile = Profile::default();
    (profile.protocol, profile.is_pin_enabled) = (protocol, true);
    let mut card = Card::new(&profile);
    let decoy =
        simfirst::card::tlv::encode(usim::tag(Mo::McpttUeConfig).unwrap(), &named("v2x")[0].1);
    for (path, structure, size, content) in [
        ("3F00/7F10/5F3E", Structure::Directory, 0, &[][..]),
        (V2X[0], Structure::Transparent, 3, &[0, 0, 0]),
        (V2X[1], Structure::BerTlv, 4096, &decoy),
    ] {
        let path: Path = path.parse().unwrap();
        let mut file = NewFile::new(path, structure, size);
        file.sfi = simfirst::card::file::Sfi::new(path.fids().last().unwrap().0 as u8);
        card.put_file(&path, file.fcp().unwrap(), content).unwrap();
    }
    let mut terminal = with_keys(&mut card);
    Plan::write(&mut terminal, named("first")).unwrap().apply(&mut terminal).unwrap();
    let plan = Plan::write(&mut terminal, named("old")).unwrap();
    plan.apply(&mut terminal).unwrap();
    card.reset();
    (card, plan.backup())
}

/// Every file but the two that are written, and the retry counters.
fn all_else(card: &Card) -> Vec<Result<Vec<u8>, Error>> {
    let mut terminal = with_keys(card.clone());
    let keys = [KeyRef::PIN, KeyRef::PIN2, KeyRef::ADM1];
    let counters = keys.map(|key| terminal.tries_left(key).unwrap().unwrap());
    let paths =
        files::ALL.iter().map(|file| file.path).chain(V2X.map(|path| path.parse().unwrap()));
    let others = paths.filter(|path| ![EF_MST.path, EF_MCS_CONFIG.path].contains(path));
    others.map(|path| terminal.read_file(&path)).chain([Ok(counters.into())]).collect()
}

/// Runs `work` through a modem. Gives its result, the card, and how many lines it took.
fn through_modem<R>(
    card: &Card,
    quirks: &[Quirk],
    when: When,
    seed: u64,
    work: impl FnOnce(&mut Terminal<AtModem>) -> R,
) -> (R, Card, usize) {
    let pair = nix::pty::openpty(None, None).unwrap();
    let device = nix::unistd::ttyname(&pair.slave).unwrap();
    let shared = SharedCard(Arc::new(Mutex::new(card.clone())));
    let random = fastrand::Rng::with_seed(seed);
    let mut line =
        Meddler { line: pair.master.into(), card: shared.clone(), when, random, lines: 0 };
    let result = thread::scope(|scope| {
        scope.spawn(|| modem::serve(&mut line, shared.clone(), quirks));
        // However the work ends, this end closes, and the modem ends with it.
        let _open = pair.slave;
        let modem = AtModem::open(device.to_str().unwrap(), Duration::from_secs(30)).unwrap();
        work(&mut with_keys(modem))
    });
    let mut card = shared.0.lock().unwrap().clone();
    assert_eq!(card.process(&[0x81, 0xF2, 0x00, 0x0C]), [0x68, 0x81], "a channel was left open");
    card.reset();
    (result, card, line.lines)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Job {
    Read,
    Write,
    Restore,
}

#[derive(Debug, PartialEq)]
enum Outcome {
    Done,
    /// An error, and the claim that the card is as it was.
    Failed,
    InDoubt,
}

/// Checks what must hold whatever the modem does.
fn run(
    job: Job,
    (card, backup): &(Card, Backup),
    quirks: &[Quirk],
    when: When,
    seed: u64,
) -> (Outcome, usize) {
    let case = format!("{job:?} {} {quirks:?} {when:?} seed {seed}", card.protocol());
    let (outcome, after, lines) = through_modem(card, quirks, when, seed, |terminal| {
        let plan = match job {
            Job::Read => {
                let read = name(terminal).inspect(|name| assert_eq!(name, "old", "{case}"));
                return read.map_or(Outcome::Failed, |_| Outcome::Done);
            }
            Job::Write => Plan::write(terminal, named("new")),
            Job::Restore => Plan::restore(terminal, backup),
        };
        match plan.map(|plan| plan.apply(terminal)) {
            Ok(Ok(())) => Outcome::Done,
            Ok(Err(error)) if error.undo_error.is_some() => Outcome::InDoubt,
            _ => Outcome::Failed,
        }
    });
    assert_eq!(all_else(&after), all_else(card), "{case}");
    let now = name(&mut with_keys(after.clone()));
    let wanted = [(Job::Read, "old"), (Job::Write, "new"), (Job::Restore, "first")];
    let (_, wanted) = wanted.into_iter().find(|(its, _)| *its == job).unwrap();
    match outcome {
        Outcome::Done => assert_eq!(now.unwrap(), wanted, "{case}"),
        Outcome::Failed => assert!(after.to_image() == card.to_image(), "{case}"),
        Outcome::InDoubt => {
            assert!(now.map_or(true, |now| now == "old" || now == wanted), "{case}")
        }
    }
    (outcome, lines)
}

/// `succeeds` are the jobs that must succeed: when left alone, with one selection, and with all.
fn try_everywhere(quirks: &[Quirk], succeeds: [&[Job]; 3]) {
    for protocol in [Protocol::T0, Protocol::T1] {
        let start = card(protocol);
        for job in [Job::Read, Job::Write, Job::Restore] {
            let (alone, lines) = run(job, &start, quirks, When::Never, 0);
            assert_eq!(alone == Outcome::Done, succeeds[0].contains(&job), "{job:?} {protocol}");
            let once = (0..lines).map(|line| (When::Before(line), succeeds[1]));
            let always = [(When::Always, succeeds[2]); 12];
            for ((when, must), seed) in once.chain(always).zip(1..) {
                let (outcome, _) = run(job, &start, quirks, when, seed);
                let is_right = outcome == Outcome::Done || !must.contains(&job);
                assert!(is_right, "{job:?} {protocol} {when:?} seed {seed}: {outcome:?}");
            }
        }
    }
}

const ALL: &[Job] = &[Job::Read, Job::Write, Job::Restore];
const READ: &[Job] = &[Job::Read];

#[test]
fn with_a_channel_by_csim_all_succeed() {
    try_everywhere(&[], [ALL, ALL, ALL]);
}

#[test]
fn with_a_channel_by_ccho_all_succeed() {
    try_everywhere(&[Quirk::NoCsim], [ALL, ALL, ALL]);
}

#[test]
fn a_session_that_is_no_channel_of_its_own_is_not_used() {
    try_everywhere(&[Quirk::IgnoresChannel, Quirk::SessionsOnBasic], [ALL, &[], &[]]);
}

#[test]
fn with_crsm_and_csim_one_selection_does_not_matter() {
    try_everywhere(&[Quirk::NoChannels], [ALL, ALL, &[]]);
}

#[test]
fn with_crsm_alone_an_object_of_several_blocks_is_an_error() {
    try_everywhere(&[Quirk::NoChannels, Quirk::NoCsim], [&[], &[], &[]]);
}

#[test]
fn with_csim_alone_a_read_is_proved_and_nothing_is_written() {
    try_everywhere(&[Quirk::NoChannels, Quirk::NoCrsm], [READ, READ, &[]]);
}
