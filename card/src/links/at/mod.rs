//! A SIM inside a modem, through the AT commands of 3GPP TS 27.007.
//!
//! The modem uses the card's basic channel too, and may select a file of its own between any two
//! of our commands (8.17 promises no lock). So nothing here relies on a selection on that channel.
//! The first of these ways that the modem allows is used:
//!
//! | Way | Reads | Writes |
//! |---|---|---|
//! | [`channel`]: a logical channel of our own | yes | yes |
//! | [`by_path`]: `AT+CRSM`, with a path in each command | yes | yes |
//! | [`shared`]: `AT+CSIM` on the basic channel | with a proof of the file | no |

mod by_path;
mod channel;
mod commands;
mod gsm;
mod line;
mod opener;
mod pin;
mod port;
mod refusal;
mod selection;
mod shared;
mod toolkit;

use std::format;
use std::time::Duration;
use std::vec::Vec;

use simfirst_mo::hex::Hex;

use crate::apdu::{Command, Ins, MAX_DATA, StatusWord};
use crate::wire::transport::{
    Protocol, Transport, TransportError, TransportErrorKind as Kind, deliver,
};
use by_path::ByPath;
use channel::Channel;
use line::Line;
use opener::Opener;
use shared::Shared;

/// How to talk to a modem. Start from `ModemOptions::default()`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ModemOptions {
    /// The speed of the line; 115200 by default.
    pub baud: u32,
    /// The most data in one command, from 16 to 255 bytes; 255 by default.
    pub block_size: u8,
}

impl Default for ModemOptions {
    fn default() -> ModemOptions {
        ModemOptions { baud: 115_200, block_size: MAX_DATA as u8 }
    }
}

/// The SIM of a modem.
///
/// To its user it looks like a card whose basic channel nobody else uses, with the USIM active.
/// Those commands go on a logical channel if the modem gives one, which is closed again by
/// [`finish`](Transport::finish) and on dropping. Otherwise each names its file by its path, in
/// `AT+CRSM`. An update that could reach another file is refused.
pub struct AtModem {
    line: Line,
    block_size: u8,
    opener: Opener,
    /// Chosen at the first command that needs one.
    way: Option<Way>,
    last: Last,
    has_shown_t0: bool,
}

enum Way {
    Channel(Channel),
    ByPath(ByPath),
    Shared(Shared),
}

/// What a GET RESPONSE would belong to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    OnOurWay,
    PassedOn,
}

impl AtModem {
    /// Opens a serial device at 115200 baud. `deadline` is the longest to wait for any one answer,
    /// or for a SIM that is busy.
    pub fn open(device: &str, deadline: Duration) -> Result<AtModem, TransportError> {
        AtModem::open_with(device, deadline, ModemOptions::default())
    }

    /// The same, with options.
    pub fn open_with(
        device: &str,
        deadline: Duration,
        options: ModemOptions,
    ) -> Result<AtModem, TransportError> {
        Ok(AtModem {
            line: Line::open(device, options.baud, deadline)?,
            block_size: options.block_size,
            opener: Opener::default(),
            way: None,
            last: Last::OnOurWay,
            has_shown_t0: false,
        })
    }

    /// Asks the modem to pass on the card's proactive commands (`AT+CUSATA=1`), and says whether it
    /// will. Then call [`proactive_commands`](Self::proactive_commands) often, as the card waits.
    pub fn listen(&mut self) -> Result<bool, TransportError> {
        Ok(self.line.exchange("AT+CUSATA=1")?.is_ok())
    }

    /// The proactive commands that the modem has reported since the last call. One that was garbled
    /// or lost is empty. Each is answered: a REFRESH as done, and any other as beyond us.
    pub fn proactive_commands(&mut self) -> Result<Vec<Vec<u8>>, TransportError> {
        // All that the modem has said so far comes before this answer.
        let _ = self.line.exchange("AT")?;
        let mut commands = Vec::new();
        for text in core::mem::take(&mut self.line.proactive) {
            let command = toolkit::bytes(&text);
            if let Some(response) = toolkit::response(&command) {
                // A modem that has answered the card itself refuses this, which does no harm.
                let _ = self.line.exchange(&format!("AT+CUSATT=\"{}\"", Hex(&response)))?;
            }
            commands.push(command);
        }
        Ok(commands)
    }

    fn exchange(&mut self, bytes: &[u8]) -> Result<Vec<u8>, TransportError> {
        let Some(command) = Command::parse(bytes) else { return self.pass_on(bytes) };
        if self.line.wants_pin && pin::is_for_a_first_pin(&command) {
            return pin::enter(&mut self.line, command.data);
        }
        if !self.is_for_our_way(&command) {
            self.last = Last::PassedOn;
            return self.pass_on(bytes);
        }
        self.last = Last::OnOurWay;
        let (way, line) = self.way()?;
        let answer = match way {
            Way::Channel(channel) => channel.transmit(line, &command),
            Way::ByPath(by_path) => by_path.transmit(line, &command),
            Way::Shared(shared) => shared.transmit(line, &command),
        };
        if answer.as_ref().is_err_and(|error| error.kind == Kind::Reset) {
            self.close();
        }
        answer
    }

    /// The toolkit works on the basic channel only (TS 102 221 10.1.1), and a caller who manages
    /// channels or uses another class has its own plans.
    fn is_for_our_way(&self, command: &Command<'_>) -> bool {
        const ENVELOPE: Ins = Ins(0xC2);
        const TOOLKIT: [Ins; 4] =
            [Ins::TERMINAL_PROFILE, Ins::FETCH, Ins::TERMINAL_RESPONSE, ENVELOPE];
        let is_basic = matches!(command.cla & 0x7F, 0x00 | 0x04 | 0x08 | 0x0C);
        match command.ins {
            Ins::GET_RESPONSE => is_basic && self.last == Last::OnOurWay,
            Ins::MANAGE_CHANNEL | Ins::TERMINAL_CAPABILITY => false,
            ins => is_basic && !TOOLKIT.contains(&ins),
        }
    }

    fn pass_on(&mut self, bytes: &[u8]) -> Result<Vec<u8>, TransportError> {
        if let &[cla, ins, ..] = bytes
            && Ins(ins).is_update()
            && cla & 0x43 == 0
        {
            return Err(unsupported("an update on the basic channel could reach another file"));
        }
        self.line.csim_or_fail(bytes)
    }

    fn way(&mut self) -> Result<(&mut Way, &mut Line), TransportError> {
        let way = match self.way.take() {
            Some(way) => way,
            None => self.choose_way()?,
        };
        Ok((self.way.insert(way), &mut self.line))
    }

    fn choose_way(&mut self) -> Result<Way, TransportError> {
        let line = &mut self.line;
        let csim = line.try_csim()?;
        if csim == Ok(StatusWord::UNKNOWN_CLASS) {
            // A 2G SIM has no channels, and will say so itself.
            return Ok(Way::Shared(Shared::default()));
        }
        let has_csim = csim.is_ok();
        if let Some(channel) = self.opener.open(line, has_csim)? {
            return Ok(Way::Channel(channel));
        }
        match (ByPath::try_out(line, has_csim)?, csim) {
            (Ok(by_path), _) => Ok(Way::ByPath(by_path)),
            (Err(_), Ok(_)) => Ok(Way::Shared(Shared::default())),
            (Err(crsm), Err(csim)) => Err(line.trouble_with_sim(&csim).unwrap_or_else(|| {
                let device = line.device();
                TransportError::new(Kind::Other, format!(
                    "the modem {device} gives no way to its SIM: it answers AT+CSIM with {csim}, \
                     opens no channel with AT+CCHO, and {crsm}"
                ))
            })),
        }
    }

    fn close(&mut self) {
        if let Some(Way::Channel(channel)) = self.way.take() {
            channel.close(&mut self.line);
        }
    }
}

impl Transport for AtModem {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let answer = self.exchange(command)?;
        self.has_shown_t0 |= matches!(answer[..], [0x61, _]);
        deliver(&answer, response)
    }

    /// Some modems give no data unless a case 4 command has its Le, as under T=1.
    fn protocol(&self) -> Protocol {
        Protocol::T1
    }

    /// A modem that does GET RESPONSE itself makes every card look like T=1.
    fn card_protocol(&self) -> Option<Protocol> {
        self.has_shown_t0.then_some(Protocol::T0)
    }

    fn block_size(&self) -> usize {
        self.block_size.into()
    }

    fn check_write(&mut self, has_several_blocks: bool) -> Result<(), TransportError> {
        match self.way()? {
            (Way::Channel(_), _) => Ok(()),
            (Way::ByPath(by_path), line) if has_several_blocks => by_path.check_blocks(line),
            (Way::ByPath(_), _) => Ok(()),
            (Way::Shared(_), _) => Err(shared::no_writes()),
        }
    }

    fn check_administration(&mut self) -> Result<(), TransportError> {
        match self.way()? {
            (Way::Channel(_), _) => Ok(()),
            _ => Err(unsupported(
                "this modem gives no logical channel, and without one a command that creates, \
                 resizes or deletes a file could reach another directory",
            )),
        }
    }

    fn finish(&mut self) -> Result<(), TransportError> {
        self.close();
        Ok(())
    }
}

impl Drop for AtModem {
    fn drop(&mut self) {
        self.close();
    }
}

fn unsupported(message: impl Into<std::borrow::Cow<'static, str>>) -> TransportError {
    TransportError::new(Kind::Unsupported, message)
}

/// The status word of an answer. The functions that parse answers see to it that there is one.
fn status_of(answer: &[u8]) -> StatusWord {
    StatusWord::split(answer).map_or(StatusWord::TECHNICAL_PROBLEM, |(_, status)| status)
}

/// An answer without its status word.
fn data_of(answer: &[u8]) -> &[u8] {
    StatusWord::split(answer).map_or(&[], |(data, _)| data)
}

fn answer_of(data: &[u8], status: StatusWord) -> Vec<u8> {
    [data, &status.to_bytes()].concat()
}
