//! Reading a card in steps, and REFRESH.

use simfirst::card::apdu::Ins;
use simfirst::card::file::{Aid, Path};
use simfirst::card::sim::{Card, Profile};
use simfirst::card::transport::TransportErrorKind;
use simfirst::card::usim::{
    self, Answer, Need, OnError, Reading, Refresh, StepError, StepReader, files,
};
use simfirst::card::{Error, Key, KeyRef, Protocol, Terminal, Transport, TransportError};
use simfirst::mo::hex;
use simfirst::{Documents, Mo, vectors};

/// What a reading says, or that there is none. Only APDUs can give a failure its words.
fn told(reading: Result<Reading, Error>) -> Option<String> {
    let mut reading = reading.ok()?;
    for found in
        reading.diagnostics.iter_mut().filter(|it| it.code == simfirst::mo::Code::CardError)
    {
        found.message = "".into();
    }
    Some(format!("{reading:?}"))
}

fn vector_cards(seed: u64) -> Vec<Card> {
    let files = vectors::generate(seed, 2 * vectors::KINDS).unwrap();
    let images = files.iter().filter(|(path, _)| path.ends_with("usim.card"));
    images.map(|(_, image)| Card::from_image(image).unwrap()).collect()
}

fn fire_service(protocol: Protocol, pin: Option<&str>) -> Card {
    let mut profile = Profile::default();
    (profile.protocol, profile.is_pin_enabled) = (protocol, pin.is_some());
    profile.pin = Key::pin(pin.unwrap_or("1234")).unwrap();
    let mut terminal = Terminal::new(Card::new(&profile));
    terminal.set_key(KeyRef::ADM1, profile.adm);
    terminal.set_key(KeyRef::PIN, profile.pin);
    let documents = Documents::load(["fixtures/fire-service/usim"]).unwrap();
    documents.plan(&mut terminal).unwrap().apply(&mut terminal).unwrap();
    let mut card = terminal.into_transport();
    card.reset();
    card
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    Silence,
    Status([u8; 2]),
    CutShort,
}

/// A card that notes each command, and spoils its answer to one of them.
struct Spoilt {
    card: Card,
    fault: Option<(usize, Fault)>,
    sent: Vec<Vec<u8>>,
}

fn spoilt(card: &Card, fault: Option<(usize, Fault)>) -> Spoilt {
    Spoilt { card: card.clone(), fault, sent: Vec::new() }
}

impl Transport for Spoilt {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let len = self.card.transmit(command, response)?;
        self.sent.push(command.into());
        match self.fault.filter(|(at, _)| *at == self.sent.len()).map(|(_, fault)| fault) {
            None => Ok(len),
            Some(Fault::Silence) => {
                Err(TransportError::new(TransportErrorKind::Other, "the card did not answer"))
            }
            Some(Fault::Status(word)) => {
                response[..2].copy_from_slice(&word);
                Ok(2)
            }
            Some(Fault::CutShort) => {
                response.copy_within(1..len, 0);
                Ok(len - 1)
            }
        }
    }

    fn protocol(&self) -> Protocol {
        self.card.protocol()
    }
}

/// Answers up to `most` needs for APDUs.
fn supply_apdus(reader: &mut StepReader, card: &mut impl Transport, most: usize) {
    for _ in 0..most {
        let Some(request) = reader.request().unwrap().cloned() else { break };
        let (Need::Apdu(command), mut response) = (request.need, [0; 258]) else { panic!() };
        let answer = card.transmit(&command, &mut response);
        reader
            .answer(
                request.step,
                answer.map_or(Answer::Failed, |len| Answer::Bytes(&response[..len])),
            )
            .unwrap();
    }
}

/// What a modem would make of a need.
fn fetch(terminal: &mut Terminal<Card>, need: &Need) -> Result<Option<Vec<u8>>, Error> {
    let Some(fcp) = terminal.select(&file_of(need))? else { return Ok(None) };
    match (need, fcp.structure().records()) {
        (Need::Presence(_), _) => Ok(Some(Vec::new())),
        (Need::File(path), None) => terminal.read_file(path).map(Some),
        (Need::Record(path, number), Some((len, _))) => {
            Ok(terminal.read_file(path)?.chunks(len).nth(usize::from(number - 1)).map(Vec::from))
        }
        (Need::Object(path, tag), _) => terminal.read_object(path, *tag),
        _ => panic!("{need:?} does not fit the file"),
    }
}

fn file_of(need: &Need) -> Path {
    match need {
        Need::Presence(path) | Need::File(path) | Need::Record(path, _) | Need::Object(path, _) => {
            *path
        }
        _ => panic!("{need:?}"),
    }
}

/// Answers every need for files, but fails the one with the number `failing`. Gives the needs.
fn supply_files(reader: &mut StepReader, card: &Card, failing: usize) -> Vec<Need> {
    let (mut terminal, mut needs) = (Terminal::new(card.clone()), Vec::new());
    while let Some(request) = reader.request().unwrap().cloned() {
        let fetched = fetch(&mut terminal, &request.need);
        needs.push(request.need);
        let answer = match &fetched {
            Ok(found) if needs.len() != failing => {
                found.as_deref().map_or(Answer::Absent, Answer::Bytes)
            }
            _ => Answer::Failed,
        };
        reader.answer(request.step, answer).unwrap();
    }
    needs
}

fn blocking(card: impl Transport, on_error: OnError) -> Result<Reading, Error> {
    usim::read(&mut Terminal::new(card), Mo::ALL, on_error)
}

#[test]
fn the_three_reads_agree_on_every_vector_and_steps_send_the_same_apdus() {
    for card in (1..=3).flat_map(vector_cards) {
        let (mut waited, mut stepped) = (spoilt(&card, None), spoilt(&card, None));
        let (mut by_apdus, mut by_files) =
            (StepReader::by_apdus(Mo::ALL, card.protocol()), StepReader::by_files(Mo::ALL));
        blocking(&mut waited, OnError::UseMe).unwrap();
        supply_apdus(&mut by_apdus, &mut stepped, usize::MAX);
        supply_files(&mut by_files, &card, 0);
        assert_eq!(stepped.sent, waited.sent);
        for on_error in [OnError::Fail, OnError::UseMe] {
            let wanted = told(blocking(card.clone(), on_error));
            assert_eq!(
                [told(by_apdus.reading(on_error)), told(by_files.reading(on_error))],
                [wanted.clone(), wanted]
            );
        }
    }
}

#[test]
fn under_a_fault_at_each_apdu_steps_give_what_a_blocking_read_gives() {
    let locked = [Protocol::T0, Protocol::T1].map(|protocol| fire_service(protocol, Some("4711")));
    let pin = Key::pin("4711").unwrap();
    for card in vector_cards(4).iter().take(vectors::KINDS).chain(&locked) {
        let read = |fault, on_error| {
            let mut terminal = Terminal::new(spoilt(card, fault));
            terminal.set_key(KeyRef::APPLICATION_PIN, pin);
            (usim::read(&mut terminal, Mo::ALL, on_error), terminal.into_transport().sent)
        };
        let faults = [
            Fault::Silence,
            Fault::Status([0x6F, 0]),
            Fault::Status([0x6A, 0x82]),
            Fault::Status([0x69, 0x82]),
            Fault::CutShort,
        ];
        for fault in
            (1..=read(None, OnError::UseMe).1.len()).flat_map(|at| faults.map(|it| Some((at, it))))
        {
            let (mut reader, mut stepped) =
                (StepReader::by_apdus(Mo::ALL, card.protocol()), spoilt(card, fault));
            reader.set_pin(pin);
            supply_apdus(&mut reader, &mut stepped, usize::MAX);
            assert_eq!(stepped.sent, read(fault, OnError::UseMe).1, "{fault:?}");
            for on_error in [OnError::Fail, OnError::UseMe] {
                assert_eq!(
                    format!("{:?}", reader.reading(on_error)),
                    format!("{:?}", read(fault, on_error).0),
                    "{fault:?}"
                );
            }
        }
    }
}

/// A card that refuses the APDUs that stand for one need.
struct Refusing<'a> {
    card: Card,
    need: &'a Need,
    is_in_file: bool,
}

impl Transport for Refusing<'_> {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let fid = file_of(self.need).fids().last().map(|fid| fid.0.to_be_bytes());
        if Ins(command[1]) == Ins::SELECT {
            self.is_in_file =
                fid.is_some_and(|fid| command[5..5 + usize::from(command[4])].ends_with(&fid));
        }
        let is_its_isim = file_of(self.need).aid() == Some(Aid::ISIM)
            && command.get(5..12) == Some(Aid::ISIM.as_bytes());
        let is_refused = is_its_isim
            || match self.need {
                Need::Object(_, tag) => {
                    Ins(command[1]) == Ins::RETRIEVE_DATA
                        && command.get(5..6) == Some(&tag.to_bytes())
                }
                _ => self.is_in_file,
            };
        if !is_refused {
            return self.card.transmit(command, response);
        }
        response[..2].copy_from_slice(&[0x6F, 0x00]);
        Ok(2)
    }

    fn protocol(&self) -> Protocol {
        self.card.protocol()
    }
}

#[test]
fn under_a_failure_of_each_need_file_steps_give_what_a_blocking_read_gives_and_can_go_on() {
    let mut failures = 0;
    for card in vector_cards(5).iter().take(vectors::KINDS) {
        let needs = supply_files(&mut StepReader::by_files(Mo::ALL), card, 0);
        for (need, failing) in needs.iter().zip(1..) {
            let mut reader = StepReader::by_files(Mo::ALL);
            supply_files(&mut reader, card, failing);
            for on_error in [OnError::Fail, OnError::UseMe] {
                let wanted = told(blocking(
                    Refusing { card: card.clone(), need, is_in_file: false },
                    on_error,
                ));
                failures += usize::from(wanted.is_none());
                assert_eq!(told(reader.reading(on_error)), wanted, "{need:?}");
            }
            reader.cancel();
            supply_files(&mut reader, card, 0);
            assert_eq!(
                told(reader.reading(OnError::UseMe)),
                told(blocking(card.clone(), OnError::UseMe))
            );
        }
    }
    assert!(failures > 100, "{failures}");
}

#[test]
fn a_read_that_is_cancelled_at_any_step_goes_on_to_the_same_result_and_refuses_the_late_answer() {
    let card = fire_service(Protocol::T0, None);
    let (wanted, mut steps) = (told(blocking(card.clone(), OnError::Fail)), 0);
    loop {
        let (mut reader, mut card) = (StepReader::by_apdus(Mo::ALL, Protocol::T0), card.clone());
        supply_apdus(&mut reader, &mut card, steps);
        let Some(late) = reader.request().unwrap().map(|request| request.step) else { break };
        assert_eq!(reader.reading(OnError::UseMe).unwrap_err(), Error::Cancelled);
        reader.cancel();
        reader.request().unwrap();
        assert_eq!(reader.answer(late, Answer::Bytes(&[0x6A, 0x82])), Err(StepError::NotWaiting));
        supply_apdus(&mut reader, &mut card, usize::MAX);
        assert_eq!(told(reader.reading(OnError::Fail)), wanted);
        steps += 1;
    }
    assert!(steps > 30);
}

#[test]
fn a_wrong_pin_is_sent_once_wherever_the_read_is_cancelled() {
    for (steps, is_answer_lost) in (0..30).flat_map(|steps| [(steps, false), (steps, true)]) {
        let mut card = spoilt(&fire_service(Protocol::T1, Some("4711")), None);
        let mut reader = StepReader::by_apdus(Mo::ALL, Protocol::T1);
        reader.set_pin(Key::pin("0000").unwrap());
        for _ in 0..3 {
            supply_apdus(&mut reader, &mut card, steps);
            if let (true, Some(Need::Apdu(command))) =
                (is_answer_lost, reader.request().unwrap().map(|it| &it.need))
            {
                card.transmit(command, &mut [0; 258]).unwrap();
            }
            reader.cancel();
        }
        supply_apdus(&mut reader, &mut card, usize::MAX);
        let with_key =
            card.sent.iter().filter(|command| Ins(command[1]) == Ins::VERIFY && command.len() > 5);
        // One that was asked for and then cancelled may have been sent, and so is not sent again.
        let count = with_key.count();
        assert!(count == 1 || (count == 0 && !is_answer_lost), "{steps}");
        assert!(reader.reading(OnError::Fail).is_err());
    }
}

/// The commands are worked out from TS 102 223 6.6.13 and 8.18.
#[test]
fn after_a_refresh_only_the_files_that_it_concerns_are_needed() {
    let card = fire_service(Protocol::T1, None);
    let all = supply_files(&mut StepReader::by_files(Mo::ALL), &card, 0);
    let names = |needs: &[Need]| {
        let mut names: Vec<_> = needs.iter().map(|need| file_of(need).name()).collect();
        names.dedup();
        names.join(" ")
    };
    let (everything, files) = (names(&all), "8103010101 82028182");
    let in_usim: Vec<_> =
        all.iter().filter(|need| file_of(need).aid().is_some()).cloned().collect();
    for (body, wanted) in [
        (format!("{files} 9205 01 3F002FE2"), ""),
        (format!("{files} 9209 01 3F007F105F3D4F02"), "EF_MCS_CONFIG"),
        (format!("{files} 9211 02 3F007F105F3D4F01 3F007F105F3D4F02"), "EF_MST EF_MCS_CONFIG"),
        (format!("{files} 1207 01 3F007F105F3D"), "EF_MST EF_MCS_CONFIG"),
        (format!("{files} 9207 01 3F007FFF6F38"), "EF_UST"),
        (format!("{files} 9207 01 3F007FF06FAD"), "EF_AD"),
        (format!("{files} 9207 01 3F007F106F38"), ""),
        (format!("{files} 9207 01 3F007FFF6F38 2F07A0000000871004"), ""),
        (format!("{files} 9207 01 3F007FFF6F38 AF09A0000000871002FF86"), "EF_UST"),
        (format!("{files} 9209 01 3F007FFF5F904F10"), "EF_PST"),
        (format!("{files} 9205 01 3F007FFF"), &names(&in_usim)),
        (format!("{files} 9F0100 7F00010100 9205 01 3F002FE2"), ""),
        ("8103010107 82028182".into(), ""),
        ("8103012101 82028102 8D020441".into(), ""),
        // What is not understood, and every other mode.
        (files.into(), &everything),
        (format!("{files} 9205 02 3F002FE2"), &everything),
        (format!("{files} 9203 01 2FE2"), &everything),
        (format!("{files} 9206 01 3F002FE2"), &everything),
        (format!("{files} 9205 01 3F002FE2 9205 01 3F002F00"), &everything),
        ("82028182".into(), &everything),
    ]
    .into_iter()
    .chain(
        [0, 2, 3, 4, 5, 6, 9, 10, 0x77]
            .map(|mode| (format!("81030101{mode:02X} 82028182 9205013F002FE2"), &*everything)),
    ) {
        let mut reader = StepReader::by_files(Mo::ALL);
        supply_files(&mut reader, &card, 0);
        let body = hex::decode(&body.replace(' ', "")).unwrap();
        let may_differ =
            reader.refresh(Refresh::of(&[&[0xD0, body.len() as u8], &body[..]].concat()));
        assert_eq!(
            (names(&supply_files(&mut reader, &card, 0)).as_str(), may_differ),
            (wanted, !wanted.is_empty()),
            "{body:02X?}"
        );
    }
}

#[test]
fn a_reader_that_is_told_of_each_changed_file_gives_the_new_card_and_those_files_are_to_be_watched()
{
    let cards = vector_cards(6);
    let content = |card: &Card, path: &Path| Terminal::new(card.clone()).read_file(path).ok();
    let mut reader = StepReader::by_files(Mo::ALL);
    supply_files(&mut reader, &cards[0], 0);
    for pair in cards.windows(2) {
        for file in usim::files_to_watch(Mo::ALL) {
            if content(&pair[0], &file.path) != content(&pair[1], &file.path) {
                reader.file_changed(&file.path);
            }
        }
        supply_files(&mut reader, &pair[1], 0);
        assert_eq!(
            told(reader.reading(OnError::UseMe)),
            told(blocking(pair[1].clone(), OnError::UseMe))
        );
    }
    let of_mcptt: Vec<_> = usim::files_to_watch(&[Mo::McpttUeConfig]).copied().collect();
    assert_eq!(of_mcptt, [files::EF_UST, files::EF_IST, files::EF_MST, files::EF_MCS_CONFIG]);
}
