//! A logical channel of our own (TS 102 221 8.7), on which no one else selects anything.

use std::format;
use std::vec::Vec;

use super::by_path;
use super::commands::{Answer, Carrier, has_key};
use super::line::Line;
use super::selection::{BY_NAME, CURRENT_ADF, Selection, has_sfi, is_for_no_file, is_later_block};
use super::{Kind, answer_of, data_of, status_of};
use crate::TransportError;
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::{Aid, Fcp, Fid};

const RESPONSE_LOST: &str = "the modem keeps coming between a SELECT and its GET RESPONSE, which \
    makes a T=0 card forget the response, and has no usable AT+CRSM to get it by";

pub(super) struct Channel {
    pub(super) carrier: Carrier,
    /// For the class byte.
    pub(super) number: u8,
    application: Vec<u8>,
    selection: Option<Selection>,
    /// Whether the card may have restarted, and given our channel's number to someone else.
    is_in_doubt: bool,
    /// The last command other than GET RESPONSE, if it may be repeated for its response.
    last: Vec<u8>,
}

impl Channel {
    /// A channel that is open. `application` is the AID that is selected on it, or empty.
    pub(super) fn new(carrier: Carrier, number: u8, application: &[u8]) -> Channel {
        let selection =
            if application.is_empty() { Selection::default() } else { Selection::application() };
        Channel {
            carrier,
            number,
            application: application.into(),
            selection: Some(selection),
            is_in_doubt: false,
            last: Vec::new(),
        }
    }

    /// A channel by `AT+CCHO`, with this application selected.
    pub(super) fn session(line: &mut Line, aid: &[u8]) -> Result<Option<Channel>, TransportError> {
        let Some(session) = line.ccho(aid)? else { return Ok(None) };
        // The modem is to put the channel in the class byte (8.45), but some leave that to us, and
        // then the session is the channel. It must never be the basic one.
        let number = u8::try_from(session).ok().filter(|number| (1..=19).contains(number));
        Ok(Some(Channel::new(Carrier::Cgla(session), number.unwrap_or(1), aid)))
    }

    /// If this fails twice, the card has gone or has restarted, and the channel with it.
    pub(super) fn close(&self, line: &mut Line) {
        let close = Command::new(Ins::MANAGE_CHANNEL, 0x80, self.number).to_bytes();
        let mut is_refused = || match self.carrier {
            Carrier::Csim => matches!(line.apdu(Carrier::Csim, &close), Ok(Err(_))),
            Carrier::Cgla(session) => {
                matches!(line.command(&format!("AT+CCHC={session}")), Ok(Err(_)))
            }
        };
        let _ = is_refused() && is_refused();
    }

    pub(super) fn transmit(
        &mut self,
        line: &mut Line,
        command: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        if command.ins == Ins::GET_RESPONSE {
            return self.get_response(line, command);
        }
        let is_by_name = (command.ins, command.p1) == (Ins::SELECT, BY_NAME);
        if is_by_name && self.carrier != Carrier::Csim {
            return self.change_session(line, command);
        }
        let mut answer = self.send(line, command)?;
        let is_first_block =
            matches!(command.ins, Ins::RETRIEVE_DATA | Ins::SET_DATA) && !is_later_block(command);
        if answer.as_deref().map(status_of) == Ok(StatusWord::CONDITIONS_NOT_MET) {
            if is_first_block {
                self.free_object(line)?;
                answer = self.send(line, command)?;
            } else if command.ins == Ins::SELECT {
                // A file that is not shareable can be current on one channel only (8.8).
                by_path::leave_current_file(line)?;
                answer = self.send(line, command)?;
            }
        }
        let answer = match answer {
            Ok(answer) => answer,
            // Modems have their own words for an application that is not there. EF_DIR will tell.
            Err(_) if is_by_name => return Ok(answer_of(&[], StatusWord::FILE_NOT_FOUND)),
            Err(_) if !answers_status(line, self.carrier, self.number)? => {
                return Err(lost(line));
            }
            Err(refusal) => {
                return Err(line.explain_apdu(self.carrier, command.data.len(), &refusal));
            }
        };
        self.follow(command, status_of(&answer));
        Ok(answer)
    }

    fn send(&mut self, line: &mut Line, command: &Command<'_>) -> Result<Answer, TransportError> {
        let apdu = command.on_channel(self.number).to_bytes();
        let needs_its_file = !is_for_no_file(command)
            && !is_later_block(command)
            && command.ins != Ins::GET_RESPONSE;
        let answer = if has_key(&apdu) {
            // The card may want the key because it has restarted. A file that was selected by its
            // SFI cannot be selected again, and is left alone.
            self.is_in_doubt |= self.selection.is_some();
            line.apdu_once(self.carrier, &apdu)?
        } else {
            line.patiently(|line, was_busy| {
                self.is_in_doubt |= was_busy;
                if self.is_in_doubt && needs_its_file {
                    self.select_again(line)?;
                }
                line.apdu_once(self.carrier, &apdu)
            })?
        };
        if answer.as_deref().is_ok_and(|answer| status_of(answer) == StatusWord::NO_SUCH_CHANNEL) {
            return Err(lost(line));
        }
        Ok(answer)
    }

    fn follow(&mut self, command: &Command<'_>, status: StatusWord) {
        let has_failed = !has_selected(status) && status.to_bytes()[0] != 0x6C;
        self.last = command.to_bytes();
        if has_failed || has_key(&self.last) {
            self.last.clear();
        }
        if command.ins == Ins::SELECT && has_selected(status) {
            if command.p1 == BY_NAME {
                self.application = command.data.into();
            }
            self.selection = self.selection.take().unwrap_or_default().after(command);
        } else if has_sfi(command) {
            self.selection = None;
        }
    }

    /// A program that was killed has left its channel open, and the card keeps the object that it
    /// was on for that channel (TS 102 221 11.3.0). Selecting the same file there lets the object
    /// go, and takes no more than that from a channel that is still in use.
    fn free_object(&self, line: &mut Line) -> Result<(), TransportError> {
        let Some(selection) = &self.selection else { return Ok(()) };
        let ours = selection.directory().last_chunk().map(|&fid| Fid(u16::from_be_bytes(fid)));
        for other in 1..=3 {
            let status = line
                .whole(Carrier::Csim, &status_with_fcp().on_channel(other))?
                .unwrap_or_default();
            if Fcp::parse(data_of(&status)).is_ok_and(|directory| directory.fid() == ours) {
                let _ = line.whole(Carrier::Csim, &selection.select().on_channel(other))?;
            }
        }
        Ok(())
    }

    /// Makes sure of our application and our file, whoever has had the channel.
    fn select_again(&mut self, line: &mut Line) -> Result<(), TransportError> {
        let by_name = Command::new(Ins::SELECT, BY_NAME, 0x0C).with_data(&self.application);
        let has_application = self.carrier == Carrier::Csim && !self.application.is_empty();
        let by_path = self.selection.as_ref().map(Selection::select);
        for select in has_application.then_some(by_name).into_iter().chain(by_path) {
            let select = Command { p2: 0x0C, le: None, ..select }.on_channel(self.number);
            let answer = line.apdu_once(self.carrier, &select.to_bytes())?;
            if !answer.is_ok_and(|answer| has_selected(status_of(&answer))) {
                return Err(lost(line));
            }
        }
        self.is_in_doubt = false;
        Ok(())
    }

    /// A session belongs to one application, and many modems will not let it select another.
    fn change_session(
        &mut self,
        line: &mut Line,
        select: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        if !self.application.starts_with(select.data) {
            // The card may have only one channel to spare.
            self.close(line);
            let Some(other) = Channel::session(line, select.data)? else {
                *self = Channel::session(line, &self.application)?.ok_or_else(|| lost(line))?;
                return Ok(answer_of(&[], StatusWord::FILE_NOT_FOUND));
            };
            *self = other;
        }
        let adf = Selection::application();
        self.transmit(line, &Command { p2: select.p2 & 0x0C, le: select.le, ..adf.select() })
    }

    /// Under T=0 the card forgets a response at any other command, on any channel (12.1.1). So if
    /// the modem came between, the response has to be had in another way.
    fn get_response(
        &mut self,
        line: &mut Line,
        get: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        let answer = self.send(line, get)?;
        let answer = answer.map_err(|refusal| line.explain_apdu(self.carrier, 0, &refusal))?;
        if !data_of(&answer).is_empty() || matches!(answer[..], [0x61 | 0x6C, _]) {
            return Ok(answer);
        }
        let is_select = Command::parse(&self.last).is_some_and(|last| last.ins == Ins::SELECT);
        match self.fetch_again(line)? {
            Some(data) => Ok(answer_of(&data, StatusWord::OK)),
            None if is_select => Err(TransportError::new(Kind::Disturbed, RESPONSE_LOST)),
            None => Ok(answer),
        }
    }

    /// The data of the last command, if that is one which does no harm when it is repeated.
    fn fetch_again(&self, line: &mut Line) -> Result<Option<Vec<u8>>, TransportError> {
        let (Some(last), Some(selection)) = (Command::parse(&self.last), &self.selection) else {
            return Ok(None);
        };
        let is_directory = selection.directory() == selection.0;
        // The attempts after the first need no GET RESPONSE.
        let attempts = match last.ins {
            Ins::SELECT if is_directory => [selection.select(), status_with_fcp()],
            Ins::SELECT => [selection.select(); 2],
            Ins::RETRIEVE_DATA if !is_later_block(&last) => [last, retransmit()],
            _ => return Ok(None),
        };
        for attempt in attempts {
            let answer =
                line.whole(self.carrier, &attempt.on_channel(self.number))?.unwrap_or_default();
            if !data_of(&answer).is_empty() {
                return Ok(Some(data_of(&answer).into()));
            }
        }
        let is_the_modems = !selection.0.starts_with(&CURRENT_ADF)
            || self.application.starts_with(Aid::USIM.as_bytes());
        if last.ins != Ins::SELECT || !is_the_modems || by_path::follows_paths(line)?.is_err() {
            return Ok(None);
        }
        let described = by_path::describe(line, selection)?.unwrap_or_default();
        Ok(Some(data_of(&described).to_vec()).filter(|fcp| !fcp.is_empty()))
    }
}

pub(super) fn answers_status(
    line: &mut Line,
    carrier: Carrier,
    number: u8,
) -> Result<bool, TransportError> {
    let status = Command::new(Ins::STATUS, 0, 0x0C).on_channel(number);
    Ok(line.apdu(carrier, &status.to_bytes())?.is_ok_and(|answer| status_of(&answer).is_ok()))
}

pub(super) fn status_with_fcp() -> Command<'static> {
    Command::new(Ins::STATUS, 0x00, 0x00).with_le(0)
}

/// Asks for the last block of an object again (TS 102 221 11.3.1.2).
fn retransmit() -> Command<'static> {
    Command::new(Ins::RETRIEVE_DATA, 0x00, 0x40).with_le(0)
}

pub(super) fn has_selected(status: StatusWord) -> bool {
    status.is_ok() || status.is_warning() || status.to_bytes()[0] == 0x61
}

fn lost(line: &Line) -> TransportError {
    let message = format!("the modem {} keeps closing our logical channel", line.device());
    TransportError::new(Kind::Reset, message)
}
