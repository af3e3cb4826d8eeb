//! APDUs as `AT+CRSM`. Each command names its file, and the modem selects that for it (8.18).

use std::format;
use std::string::String;
use std::vec::Vec;

use super::commands::{Answer, Carrier};
use super::gsm::Description;
use super::line::Line;
use super::selection::{self, BY_NAME, CURRENT_ADF, Selection, is_for_no_file, is_later_block};
use super::{answer_of, data_of, pin, status_of, unsupported};
use crate::apdu::{Command, Ins, StatusWord};
use crate::file::{Aid, Fcp, Fid, Structure};
use crate::{KeyRef, TransportError, tlv};

const EF_DIR: [u8; 2] = [0x2F, 0x00];
const EF_UST: [u8; 4] = [0x7F, 0xFF, 0x6F, 0x38];

const NO_SECOND_BLOCK: &str = "this modem cannot carry an object of more than one block: it gives \
    no logical channel, and selects the file anew for each AT+CRSM, which ends a transfer";

const INTERRUPTED: &str = "the modem keeps selecting files of its own in the middle of an object, \
    and gives no logical channel to keep them apart";

pub(super) struct ByPath {
    has_csim: bool,
    selection: Selection,
    /// The key that `AT+CPIN` stands for.
    pin: KeyRef,
    /// Found out before the first object.
    later_blocks: Option<LaterBlocks>,
    last: Vec<u8>,
}

/// How the blocks of an object after its first can reach the card. They name no file, and a card
/// takes them only within the transfer that our first block began, so they cannot go astray.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LaterBlocks {
    /// The modem does not select a file that is current.
    ByCrsm,
    /// The modem leaves the file selected after `AT+CRSM`.
    ByCsim,
    Impossible,
}

impl ByPath {
    /// The way, or the end of a sentence on why the modem does not allow it.
    pub(super) fn try_out(
        line: &mut Line,
        has_csim: bool,
    ) -> Result<Result<ByPath, String>, TransportError> {
        Ok(follows_paths(line)?.map(|()| ByPath {
            has_csim,
            selection: Selection::application(),
            pin: KeyRef::PIN,
            later_blocks: None,
            last: Vec::new(),
        }))
    }

    pub(super) fn check_blocks(&mut self, line: &mut Line) -> Result<(), TransportError> {
        match self.later_blocks(line)? {
            LaterBlocks::Impossible => Err(unsupported(NO_SECOND_BLOCK)),
            _ => Ok(()),
        }
    }

    pub(super) fn transmit(
        &mut self,
        line: &mut Line,
        command: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        let answer = match command.ins {
            Ins::SELECT => self.select(line, command)?,
            Ins::GET_RESPONSE => match selection::again(&self.last) {
                Some(answer) => return Ok(answer),
                None => return self.by_csim(line, command),
            },
            Ins::RETRIEVE_DATA | Ins::SET_DATA if is_later_block(command) => {
                self.later_block(line, command)?
            }
            Ins::RETRIEVE_DATA | Ins::SET_DATA => {
                self.later_blocks(line)?;
                self.by_crsm(line, command)?
            }
            Ins::READ_BINARY | Ins::READ_RECORD | Ins::UPDATE_BINARY | Ins::UPDATE_RECORD => {
                self.by_crsm(line, command)?
            }
            Ins::VERIFY if !self.has_csim && (command.p1, command.p2) == (0, self.pin.0) => {
                pin::enter(line, command.data)?
            }
            _ if is_for_no_file(command) => self.by_csim(line, command)?,
            other => return Err(cannot_carry(other)),
        };
        self.last.clone_from(&answer);
        Ok(answer)
    }

    fn by_crsm(
        &mut self,
        line: &mut Line,
        command: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        let answer = line.crsm(&self.selection.0, command)?;
        self.selection.follow_sfi(command);
        answer.map_err(|refusal| line.explain_long("AT+CRSM", command.data.len() + 16, &refusal))
    }

    fn by_csim(&self, line: &mut Line, command: &Command<'_>) -> Result<Vec<u8>, TransportError> {
        match command.ins {
            _ if self.has_csim => line.csim_or_fail(&command.to_bytes()),
            Ins::VERIFY => Err(cannot_carry(format!("the {}", KeyRef(command.p2)))),
            other => Err(cannot_carry(other)),
        }
    }

    fn later_block(
        &mut self,
        line: &mut Line,
        command: &Command<'_>,
    ) -> Result<Vec<u8>, TransportError> {
        // Trying does no harm, and a modem may treat later blocks better than it did our trial.
        let (answer, why) = match self.later_blocks {
            Some(LaterBlocks::ByCsim) => (self.by_csim(line, command)?, INTERRUPTED),
            Some(LaterBlocks::ByCrsm) => (self.by_crsm(line, command)?, INTERRUPTED),
            _ => (self.by_crsm(line, command)?, NO_SECOND_BLOCK),
        };
        selection::check_unbroken(&self.last, &answer, why)?;
        Ok(answer)
    }

    /// Tries it on EF_DIR, whose record pointer is lost just when a transfer would be.
    fn later_blocks(&mut self, line: &mut Line) -> Result<LaterBlocks, TransportError> {
        if let Some(known) = self.later_blocks {
            return Ok(known);
        }
        let mut found = LaterBlocks::Impossible;
        let len = records_of_ef_dir(line)?.map_or(0, |(len, _)| len);
        let next = Command::new(Ins::READ_RECORD, 0, 0x02).with_le(len);
        let current = Command::new(Ins::READ_RECORD, 0, 0x04).with_le(len);
        // The modem may come between by chance, so each way gets a second try.
        for way in [LaterBlocks::ByCrsm, LaterBlocks::ByCsim].repeat(2) {
            let first = line.crsm(&EF_DIR, &next)?.unwrap_or_default();
            let second = match way {
                LaterBlocks::ByCrsm => line.crsm(&EF_DIR, &current)?,
                _ if self.has_csim => line.apdu(Carrier::Csim, &current.to_bytes())?,
                _ => continue,
            };
            if first.len() > 2 && second == Ok(first) {
                found = way;
                break;
            }
            // Selects EF_DIR afresh, so that there is a next record.
            records_of_ef_dir(line)?;
        }
        Ok(*self.later_blocks.insert(found))
    }

    fn select(&mut self, line: &mut Line, select: &Command<'_>) -> Result<Vec<u8>, TransportError> {
        if let Some(answer) = selection::other_application(select) {
            return answer;
        }
        let wanted = self.selection.after(select).ok_or_else(|| cannot_carry("this SELECT"))?;
        let mut answer = match select.p1 {
            BY_NAME => describe_usim(line, select.data)?,
            _ => describe(line, &wanted)?.map_err(|refusal| line.explain("AT+CRSM", &refusal))?,
        };
        // An FCP that we made from another description says nothing of keys.
        if self.has_csim
            && Fcp::parse(data_of(&answer)).is_ok_and(|fcp| fcp.security(false).is_none())
        {
            answer = fcp_by_csim(line, &wanted)?.unwrap_or(answer);
        }
        if let Ok(fcp) = Fcp::parse(data_of(&answer)) {
            if select.p1 == BY_NAME {
                self.pin = fcp.guarding_pin();
            }
            self.selection = wanted;
        }
        Ok(selection::as_asked(select, answer))
    }
}

/// Before release 6 `AT+CRSM` had no path, and some modems still ignore it (8.18 note 3). They
/// would take EF_MST for a file of the phone book, and they find EF_ICCID where it is not.
pub(super) fn follows_paths(line: &mut Line) -> Result<Result<(), String>, TransportError> {
    let get = Command::new(Ins::GET_RESPONSE, 0, 0);
    if let Err(refusal) = line.crsm(&[0x2F, 0xE2], &get)? {
        return Ok(Err(format!("answers AT+CRSM with {refusal}")));
    }
    let misplaced = line.insisting(|line| line.crsm(&[0x7F, 0x10, 0x2F, 0xE2], &get))?;
    Ok(match misplaced.as_deref().map(status_of) {
        Ok(StatusWord::FILE_NOT_FOUND) | Err(_) => Ok(()),
        Ok(_) => Err("ignores the path in AT+CRSM".into()),
    })
}

/// Has the modem select EF_UST on the basic channel, and says whether it did.
pub(super) fn select_in_usim(line: &mut Line) -> Result<bool, TransportError> {
    let answer = line.crsm(&EF_UST, &Command::new(Ins::GET_RESPONSE, 0, 0))?;
    Ok(answer.is_ok_and(|answer| answer.len() > 2))
}

/// Has the modem select EF_DIR, in place of whatever is current on the basic channel.
pub(super) fn leave_current_file(line: &mut Line) -> Result<(), TransportError> {
    line.crsm(&EF_DIR, &Command::new(Ins::GET_RESPONSE, 0, 0)).map(drop)
}

/// The FCP as the card itself gives it through `AT+CSIM`, with its keys and its access rule. Under
/// T=0 the modem may come between, so it counts only if it names this file.
fn fcp_by_csim(line: &mut Line, file: &Selection) -> Result<Option<Vec<u8>>, TransportError> {
    for _ in 0..3 {
        let answer = line.whole(Carrier::Csim, &file.select())?.unwrap_or_default();
        let is_it = |fcp: Fcp| match file.0.last_chunk() {
            Some(&CURRENT_ADF) => {
                fcp.aid().is_some_and(|aid| aid.as_bytes().starts_with(Aid::USIM.as_bytes()))
            }
            Some(fid) => fcp.fid() == Fid::from_slice(fid),
            None => fcp.fid() == Some(Fid::MF),
        };
        if Fcp::parse(data_of(&answer)).is_ok_and(is_it) {
            return Ok(Some(answer));
        }
    }
    Ok(None)
}

/// The answer to a SELECT of this file. In `AT+CRSM`, GET RESPONSE stands for "describe it".
pub(super) fn describe(line: &mut Line, file: &Selection) -> Result<Answer, TransportError> {
    let answer = line.crsm(&file.0, &Command::new(Ins::GET_RESPONSE, 0, 0))?;
    let data = data_of(answer.as_deref().unwrap_or_default());
    if matches!(data, [] | [0x62, ..]) {
        return Ok(answer);
    }
    let unreadable = |problem| {
        unsupported(format!(
            "this modem describes files as TS 51.011 does, without FCPs, and {problem}"
        ))
    };
    let description = Description::parse(data).ok_or_else(|| unreadable("not as that says"))?;
    let structure = match description.structure {
        Some(Structure::Transparent) | None if is_ber_tlv(line, file)? => Structure::BerTlv,
        Some(structure) => structure,
        None => return Err(unreadable("so cannot say what structure a BER-TLV file has")),
    };
    Ok(Ok(answer_of(&description.to_fcp(structure), StatusWord::OK)))
}

/// TS 51.011 has no word for a BER-TLV file, so the file is asked for its list of tags.
fn is_ber_tlv(line: &mut Line, file: &Selection) -> Result<bool, TransportError> {
    let list = Command::new(Ins::RETRIEVE_DATA, 0, 0x80).with_data(&[0x5C]);
    Ok(line.crsm(&file.0, &list)?.is_ok_and(|answer| matches!(data_of(&answer), [0x5C, ..])))
}

/// The modem's USIM is 7FFF. Not every modem describes a directory, and for those that do not, the
/// FCP has just its type and its name.
fn describe_usim(line: &mut Line, aid: &[u8]) -> Result<Vec<u8>, TransportError> {
    let get = Command::new(Ins::GET_RESPONSE, 0, 0);
    let adf = line.crsm(&Selection::application().0, &get)?.unwrap_or_default();
    if matches!(data_of(&adf), [0x62, ..]) {
        return Ok(adf);
    }
    let is_missing = |answer: Answer| {
        answer.is_ok_and(|answer| status_of(&answer) == StatusWord::FILE_NOT_FOUND)
    };
    // Every USIM has EF_UST, and every UICC has EF_DIR.
    if is_missing(line.crsm(&EF_UST, &get)?) && is_missing(line.crsm(&EF_DIR, &get)?) {
        return Ok(answer_of(&[], StatusWord::UNKNOWN_CLASS));
    }
    let fcp = [tlv::object(0x82, &[0x78, 0x21]), tlv::object(0x84, aid)].concat();
    Ok(answer_of(&tlv::object(0x62, &fcp), StatusWord::OK))
}

/// The AID in EF_DIR that starts like this (TS 102 221 13.1).
pub(super) fn whole_aid(line: &mut Line, start: Aid) -> Result<Option<Vec<u8>>, TransportError> {
    let (len, count) = records_of_ef_dir(line)?.unwrap_or_default();
    for number in 1..=count {
        let read = Command::new(Ins::READ_RECORD, number, 0x04).with_le(len);
        let answer = line.crsm(&EF_DIR, &read)?.unwrap_or_default();
        if let Some(aid) = start.whole_in(data_of(&answer)) {
            return Ok(Some(aid.into()));
        }
    }
    Ok(None)
}

/// The length and the number of its records.
fn records_of_ef_dir(line: &mut Line) -> Result<Option<(u8, u8)>, TransportError> {
    let answer = describe(line, &Selection(EF_DIR.into()))?.unwrap_or_default();
    let records = Fcp::parse(data_of(&answer)).ok().and_then(|fcp| fcp.structure().records());
    Ok(records.map(|(len, count)| (len as u8, count as u8)))
}

fn cannot_carry(what: impl core::fmt::Display) -> TransportError {
    unsupported(format!("this modem gives no logical channel, and AT+CRSM cannot carry {what}"))
}
