//! Getting a logical channel, and proving that it is ours alone.

use super::by_path;
use super::channel::{Channel, answers_status, has_selected, status_with_fcp};
use super::commands::Carrier;
use super::line::Line;
use super::selection::{BY_NAME, Selection};
use super::{data_of, status_of};
use crate::TransportError;
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::{Aid, Fcp, Fid};

/// What has been found out about a modem's channels, so that it is found out once.
#[derive(Default)]
pub(super) struct Opener {
    /// Whether `AT+CSIM` leaves the channel in the class byte alone.
    keeps_class: Option<bool>,
    /// Whether `AT+CGLA` goes on the channel of its session.
    keeps_sessions_apart: Option<bool>,
}

impl Opener {
    /// A channel with the USIM selected, by MANAGE CHANNEL or else by `AT+CCHO`.
    pub(super) fn open(
        &mut self,
        line: &mut Line,
        has_csim: bool,
    ) -> Result<Option<Channel>, TransportError> {
        if has_csim
            && self.keeps_class(line)?
            && let Some(channel) = by_manage_channel(line)?
        {
            return Ok(Some(channel));
        }
        if self.keeps_sessions_apart == Some(false) {
            return Ok(None);
        }
        let Some(channel) = by_ccho(line)? else { return Ok(None) };
        let is_apart = match self.keeps_sessions_apart {
            Some(known) => Ok(known),
            None => is_apart(line, &channel, has_csim),
        };
        self.keeps_sessions_apart = is_apart.as_ref().ok().copied();
        if is_apart != Ok(true) {
            channel.close(line);
        }
        Ok(is_apart?.then_some(channel))
    }

    /// Some modems open a channel and then send its commands on the basic one. With such a modem,
    /// even a channel that has been closed seems to work.
    fn keeps_class(&mut self, line: &mut Line) -> Result<bool, TransportError> {
        if self.keeps_class.is_none() {
            let Some(number) = manage_channel(line)? else { return Ok(false) };
            Channel::new(Carrier::Csim, number, &[]).close(line);
            let status = Command::new(Ins::STATUS, 0, 0x0C).on_channel(number).to_bytes();
            let answer = line.insisting(|line| line.apdu(Carrier::Csim, &status))?;
            self.keeps_class = Some(!answer.is_ok_and(|answer| status_of(&answer).is_ok()));
        }
        Ok(self.keeps_class == Some(true))
    }
}

fn by_manage_channel(line: &mut Line) -> Result<Option<Channel>, TransportError> {
    let Some(number) = manage_channel(line)? else { return Ok(None) };
    let channel = |application| Channel::new(Carrier::Csim, number, application);
    let usim = Aid::USIM;
    let select = Command::new(Ins::SELECT, BY_NAME, 0x0C).with_data(usim.as_bytes());
    let answer = line.apdu(Carrier::Csim, &select.on_channel(number).to_bytes());
    match answer.as_ref().map(|answer| answer.as_deref().map(status_of)) {
        Ok(Ok(status)) if has_selected(status) => Ok(Some(channel(usim.as_bytes()))),
        // The card wants the whole AID, which is for the terminal to find.
        Ok(Ok(StatusWord::FILE_NOT_FOUND)) => Ok(Some(channel(&[]))),
        _ => {
            channel(&[]).close(line);
            answer.map(|_| None)
        }
    }
}

/// Opens a channel, and gives its number (TS 102 221 11.1.17).
fn manage_channel(line: &mut Line) -> Result<Option<u8>, TransportError> {
    let open = Command::new(Ins::MANAGE_CHANNEL, 0x00, 0x00).with_le(1);
    Ok(match line.whole(Carrier::Csim, &open)?.as_deref() {
        Ok(&[number @ 1..=19, 0x90 | 0x91, _]) => Some(number),
        _ => None,
    })
}

fn by_ccho(line: &mut Line) -> Result<Option<Channel>, TransportError> {
    if let Some(channel) = Channel::session(line, Aid::USIM.as_bytes())? {
        return Ok(Some(channel));
    }
    match by_path::whole_aid(line, Aid::USIM)? {
        Some(aid) => Channel::session(line, &aid),
        None => Ok(None),
    }
}

/// Whether a session keeps its selection while the modem makes another on the basic channel.
///
/// Where the session does not tell its channel, the modem must be the one that sets the class
/// byte. Then the session is the same under any channel that we name.
fn is_apart(line: &mut Line, session: &Channel, has_csim: bool) -> Result<bool, TransportError> {
    let (carrier, number) = (session.carrier, session.number);
    let others: &[u8] = if carrier == Carrier::Cgla(number.into()) { &[] } else { &[2, 3] };
    for &other in others {
        if !answers_status(line, carrier, other)? {
            return Ok(false);
        }
    }
    if !select(line, carrier, number, &Selection::default())? {
        return Ok(false);
    }
    let has_moved = has_csim && select(line, Carrier::Csim, 0, &Selection::application())?;
    if !has_moved && !by_path::select_in_usim(line)? {
        // All that is left is to have the modem read a file for itself.
        let _ = line.command("AT+CIMI")?;
    }
    let mut has_stayed = true;
    for &number in [number].iter().chain(others) {
        let status = line.whole(carrier, &status_with_fcp().on_channel(number))?;
        let directory = Fcp::parse(data_of(&status.unwrap_or_default()));
        has_stayed &= directory.is_ok_and(|directory| directory.fid() == Some(Fid::MF));
    }
    Ok(select(line, carrier, number, &Selection::application())? && has_stayed)
}

fn select(
    line: &mut Line,
    carrier: Carrier,
    number: u8,
    file: &Selection,
) -> Result<bool, TransportError> {
    let select = Command { p2: 0x0C, le: None, ..file.select() }.on_channel(number);
    let answer = line.apdu(carrier, &select.to_bytes())?;
    Ok(answer.is_ok_and(|answer| has_selected(status_of(&answer))))
}
