//! A mock modem around a card, for testing whatever talks to a SIM through AT commands.
//!
//! It is no kinder than TS 27.007 lets a modem be. It keeps the USIM active on the basic channel,
//! and selects files there whenever a command needs one. A [`Quirk`] adds a habit of real modems.

mod cme;
mod generic;
mod line;
mod pin;
mod quirk;
mod restricted;
mod settings;
mod toolkit;

use std::format;
use std::io::{self, ErrorKind, Read, Write};
use std::string::{String, ToString};
use std::time::{Duration, Instant};
use std::vec::Vec;

use simfirst_mo::hex::Hex;

pub use quirk::Quirk;

use super::slot::Slot;
use crate::apdu::{Command, Ins};
use crate::catalogue::files::{ADF_USIM, EF_DIR};
use crate::wire::transport::Transport;
use crate::{Terminal, tlv};
use cme::{BAD_PARAMETERS, Cme, NO_SIM, NOT_SUPPORTED, SIM_BUSY, SIM_FAILURE};
use settings::Settings;
use toolkit::Toolkit;

/// Longer than the longest `AT+CSIM`.
const MAX_LINE: usize = 1024;

const BUSY_FOR: Duration = Duration::from_secs(1);

/// Answers the commands that come on `line`, until it closes.
///
/// A read that times out is no error. The modem then looks whether the card has something to say,
/// as an idle modem does.
pub fn serve(line: impl Read + Write, card: impl Transport, quirks: &[Quirk]) -> io::Result<()> {
    run(line, Modem::new(card, quirks))
}

/// The same for a card that is steered. `card` is a clone of the slot, or a trace around one.
///
/// While the slot is empty the modem has no SIM. It starts afresh on a card that has been inserted
/// or reset.
pub fn serve_steered(
    line: impl Read + Write,
    slot: &Slot,
    card: impl Transport,
    quirks: &[Quirk],
) -> io::Result<()> {
    let followed = Some((slot.clone(), slot.session()));
    run(line, Modem { followed, ..Modem::new(card, quirks) })
}

const LONGEST_WITHOUT_POLL: Duration = Duration::from_millis(500);

fn run(mut line: impl Read + Write, mut modem: Modem<'_, impl Transport>) -> io::Result<()> {
    let (mut command, mut buffer) = (Vec::new(), [0; 512]);
    let mut last_poll = Instant::now();
    loop {
        // A host that never stops talking must hear of a REFRESH too.
        if last_poll.elapsed() > LONGEST_WITHOUT_POLL {
            line.write_all(modem.poll_card().as_bytes())?;
            last_poll = Instant::now();
        }
        // Between commands, other programs may use an image.
        let _ = modem.terminal.transport_mut().finish();
        let count = match line.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => count,
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock) => {
                line.write_all(modem.poll_card().as_bytes())?;
                continue;
            }
            Err(error) => return Err(error),
        };
        for &byte in &buffer[..count] {
            match byte {
                b'\r' | b'\n' if command.is_empty() => {}
                b'\r' | b'\n' => {
                    let answer = modem.answer(&String::from_utf8_lossy(&command));
                    line.write_all(answer.as_bytes())?;
                    command.clear();
                }
                _ => command.extend((command.len() < MAX_LINE).then_some(byte)),
            }
        }
    }
}

struct Modem<'a, T> {
    terminal: Terminal<T>,
    /// The slot of a card that is steered, with its session when we last looked.
    followed: Option<(Slot, Option<u64>)>,
    quirks: &'a [Quirk],
    settings: Settings,
    toolkit: Toolkit,
    /// Result codes that are to follow the next answer.
    unsolicited: String,
    /// The value of `AT+CFUN`. At 0 the SIM has no power.
    functionality: u8,
    /// The path that `AT+CRSM` last selected, while that file is still current.
    selected: Option<Vec<u8>>,
    /// The channels that `AT+CCHO` has opened.
    sessions: Vec<u8>,
    /// Whether the PIN has been seen to be verified or disabled.
    is_unlocked: bool,
    busy_until: Option<Instant>,
    /// What has happened before, of the things that some quirks do only once.
    past: Vec<Event>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Event {
    Line,
    SimCommand,
    Csim,
    Update,
}

/// The text before `OK`, if any.
type Outcome = Result<Option<String>, Cme>;

type Handler<'a, T> = fn(&mut Modem<'a, T>, &[&str]) -> Outcome;

impl<'a, T: Transport> Modem<'a, T> {
    fn new(card: T, quirks: &'a [Quirk]) -> Modem<'a, T> {
        let mut modem = Modem {
            terminal: Terminal::new(card),
            followed: None,
            quirks,
            settings: Settings::default(),
            toolkit: Toolkit::default(),
            unsolicited: String::new(),
            functionality: u8::from(!quirks.contains(&Quirk::SimOff)),
            selected: None,
            sessions: Vec::new(),
            is_unlocked: false,
            busy_until: None,
            past: Vec::new(),
        };
        modem.start_usim();
        modem
    }

    fn answer(&mut self, line: &str) -> String {
        if self.is_first(Event::Line) && self.has(Quirk::Asleep) {
            return String::new();
        }
        let mut answer = String::new();
        if self.settings.echoes || self.has(Quirk::Echo) {
            answer = format!("{line}\r");
        }
        self.follow_slot();
        let outcome = self.execute(&line.trim().to_ascii_uppercase());
        let flushed = self.terminal.transport_mut().flush();
        let (text, result) = match flushed.map_err(Cme::from).and(outcome) {
            Ok(text) => (text, "OK".into()),
            Err(error) => (None, self.error(error)),
        };
        let noise = |text: &str| self.has(Quirk::Unsolicited).then(|| text.into());
        let before = [noise("+CREG: 1,\"00C3\",\"A13F\""), noise("RING")];
        for line in before.into_iter().chain([text, noise("^RSSI: 17"), Some(result)]).flatten() {
            answer += &format!("\r\n{line}\r\n");
        }
        answer + &core::mem::take(&mut self.unsolicited)
    }

    fn error(&self, error: Cme) -> String {
        let Cme(number, text) = error;
        match self.settings.error_style {
            _ if error == NOT_SUPPORTED && self.has(Quirk::CommandNotSupport) => {
                "COMMAND NOT SUPPORT".into()
            }
            0 => "ERROR".into(),
            1 if !self.has(Quirk::VerboseErrors) => format!("+CME ERROR: {number}"),
            _ => format!("+CME ERROR: {text}"),
        }
    }

    fn execute(&mut self, line: &str) -> Outcome {
        if self.has(Quirk::ShortLines) && line.len() > 127 {
            return Err(BAD_PARAMETERS);
        }
        if self.has(Quirk::OwnSelects) {
            self.select_own_file();
        }
        let mut texts = Vec::new();
        for command in line::commands(line).ok_or(NOT_SUPPORTED)? {
            texts.extend(self.execute_one(&command)?);
        }
        Ok((!texts.is_empty()).then(|| texts.join("\r\n\r\n")))
    }

    fn execute_one(&mut self, command: &str) -> Outcome {
        let (name, parameters) = command.split_once('=').unwrap_or((command, ""));
        let fields: Vec<_> =
            parameters.split(',').map(|field| field.trim().trim_matches('"')).collect();
        if self.lacks(name.trim_end_matches('?')) {
            return Err(NOT_SUPPORTED);
        }
        match (Self::for_the_sim(name), &fields[..]) {
            (_, ["?"]) => settings::test(name, Self::for_the_sim(name).is_some()),
            (Some(handler), fields) => {
                self.check_sim()?;
                handler(self, fields)
            }
            (None, fields) => self.setting(name, fields),
        }
    }

    /// The commands that need the SIM.
    fn for_the_sim(name: &str) -> Option<Handler<'a, T>> {
        Some(match name {
            "AT+CPIN?" => Self::pin_state,
            "AT+CPIN" => Self::enter_pin,
            "AT+CPINR" => Self::pin_counter,
            "AT+CPWD" => Self::change_pin,
            "AT+CLCK" => Self::facility_lock,
            "AT+CUAD" => Self::applications,
            "AT+CRLA" => Self::crla,
            "AT+CUSATA" => Self::activate_toolkit,
            "AT+CUSATT" => Self::terminal_response,
            "AT+CIMI" => Self::cimi,
            "AT+CSIM" => Self::csim,
            "AT+CCHO" => Self::ccho,
            "AT+CGLA" => Self::cgla,
            "AT+CCHC" => Self::cchc,
            "AT+CRSM" => Self::crsm,
            _ => return None,
        })
    }

    fn lacks(&self, name: &str) -> bool {
        match name {
            "AT+CSIM" => self.has(Quirk::NoCsim),
            "AT+CRSM" => self.has(Quirk::NoCrsm),
            "AT+CCHO" | "AT+CGLA" | "AT+CCHC" | "AT+CRLA" => self.has(Quirk::NoCcho),
            "AT+CPINR" => self.has(Quirk::NoCpinr),
            "AT+CUSATA" | "AT+CUSATT" => self.has(Quirk::NoToolkit),
            "AT+CMEE" => self.has(Quirk::PlainErrors),
            _ => false,
        }
    }

    fn check_sim(&mut self) -> Result<(), Cme> {
        if self.is_first(Event::SimCommand) {
            self.become_busy();
        }
        match self.busy_until {
            _ if !self.has_sim() => Err(NO_SIM),
            _ if self.functionality == 0 => Err(SIM_FAILURE),
            Some(end) if Instant::now() < end => Err(SIM_BUSY),
            _ => Ok(()),
        }
    }

    fn follow_slot(&mut self) {
        let Some((slot, seen)) = &mut self.followed else { return };
        let session = slot.session();
        let before = core::mem::replace(seen, session);
        if before == session {
            return;
        }
        if self.settings.is_for_ofono {
            before.into_iter().for_each(|_| self.announce("+USIMSTATE: 0"));
            session.into_iter().for_each(|_| self.announce("+USIMSTATE: 1"));
        }
        if session.is_some() {
            // The host hears of a card in trouble at its next command.
            let _ = self.restart_card();
        }
    }

    fn has_sim(&self) -> bool {
        !self.has(Quirk::NoSim) && !matches!(self.followed, Some((_, None)))
    }

    fn set_functionality(&mut self, level: u8) -> Result<(), Cme> {
        let was_off = core::mem::replace(&mut self.functionality, level) == 0;
        if was_off && level != 0 { self.restart_card() } else { Ok(()) }
    }

    fn restart_card(&mut self) -> Result<(), Cme> {
        self.terminal.transport_mut().reset()?;
        self.sessions.clear();
        self.is_unlocked = false;
        self.start_usim();
        self.send_profile()
    }

    /// A card without a USIM is still a card.
    fn start_usim(&mut self) {
        self.selected = None;
        let _ = self.terminal.select(&ADF_USIM.path);
    }

    fn select_own_file(&mut self) {
        const EF_IMSI: [u8; 4] = [0x7F, 0xFF, 0x6F, 0x07];
        self.selected = None;
        let _ = self.terminal.exchange(&Command::new(Ins::SELECT, 0x08, 0x0C).with_data(&EF_IMSI));
    }

    fn cimi(&mut self, _: &[&str]) -> Outcome {
        Ok(Some(self.imsi()?.to_string()))
    }

    /// `AT+CUAD` (8.48): the applications in EF_DIR, without the padding of its records.
    fn applications(&mut self, _: &[&str]) -> Outcome {
        self.selected = None;
        let fcp = self.terminal.select(&EF_DIR.path)?.ok_or(SIM_FAILURE)?;
        let (len, _) = fcp.structure().records().ok_or(SIM_FAILURE)?;
        let mut all = Vec::new();
        for record in self.terminal.read_file(&EF_DIR.path)?.chunks(len) {
            all.extend(tlv::find(record, 0x61).into_iter().flat_map(|app| tlv::object(0x61, app)));
        }
        Ok(Some(format!("+CUAD: \"{}\"", Hex(&all))))
    }

    fn announce(&mut self, code: &str) {
        self.unsolicited += &format!("\r\n{code}\r\n");
    }

    fn become_busy(&mut self) {
        if self.has(Quirk::Busy) {
            self.busy_until = Some(Instant::now() + BUSY_FOR);
        }
    }

    /// A line with the card's data at its end.
    fn result(&self, name: &str, numbers: &str, data: &[u8]) -> Outcome {
        let prefix = if self.has(Quirk::NoPrefix) { String::new() } else { format!("{name}: ") };
        let quote = if self.has(Quirk::NoQuotes) { "" } else { "\"" };
        Ok(Some(match data {
            [] => format!("{prefix}{numbers}"),
            _ => format!("{prefix}{numbers},{quote}{}{quote}", Hex(data)),
        }))
    }

    fn is_first(&mut self, event: Event) -> bool {
        let is_first = !self.past.contains(&event);
        self.past.extend(is_first.then_some(event));
        is_first
    }

    fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }
}

fn number<N: core::str::FromStr>(field: &str) -> Result<N, Cme> {
    field.parse().or(Err(BAD_PARAMETERS))
}
