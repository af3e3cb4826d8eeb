//! The card's end of a proactive session (7.4.2): one command is open at a time.

use alloc::vec::Vec;

use super::refresh::{COMMAND_DETAILS, Refresh, RefreshError};
use crate::apdu::StatusWord;
use crate::tlv;

const RESULT: u8 = 0x83;
/// The first byte of a result that says "not now".
const TERMINAL_IS_BUSY: u8 = 0x20;

#[derive(Clone, Debug, Default)]
pub(super) struct Toolkit {
    can_refresh: bool,
    /// The command that the terminal has yet to fetch, and its bytes.
    waiting: Option<(Refresh, Vec<u8>)>,
    /// The one that it has fetched and not answered.
    open: Option<Refresh>,
    /// The number of the last command that was fetched.
    number: u8,
    /// A busy terminal is not told again in the very answer to its response.
    holds_back: bool,
}

impl Toolkit {
    /// TS 102 223 5.2: REFRESH is b8 of the third byte.
    pub(super) fn take_profile(&mut self, profile: &[u8]) {
        self.can_refresh = profile.get(2).is_some_and(|byte| byte & 0x80 != 0);
        if !self.can_refresh {
            self.waiting = None;
        }
    }

    #[cfg(feature = "std")]
    pub(super) fn can_refresh(&self) -> bool {
        self.can_refresh
    }

    /// Adds to what the terminal has yet to be told.
    pub(super) fn raise(&mut self, refresh: Refresh) -> Result<(), RefreshError> {
        if !self.can_refresh {
            return Err(RefreshError::NotOffered);
        }
        let refresh = match self.waiting.take() {
            Some((earlier, _)) => earlier.and(refresh)?,
            None => refresh,
        };
        let bytes = refresh.to_bytes(self.next_number());
        self.waiting = Some((refresh, bytes));
        Ok(())
    }

    /// The command that a FETCH would get.
    pub(super) fn waiting(&self) -> Option<&[u8]> {
        self.waiting.as_ref().filter(|_| self.open.is_none()).map(|(_, bytes)| &bytes[..])
    }

    /// The 91xx that is to stand for 9000 in this answer.
    pub(super) fn announcement(&mut self) -> Option<StatusWord> {
        let len = self.waiting()?.len();
        (!core::mem::take(&mut self.holds_back)).then(|| StatusWord::with_count(0x91, len))
    }

    pub(super) fn mark_fetched(&mut self) {
        self.open = self.waiting.take().map(|(refresh, _)| refresh);
        self.number = self.next_number();
    }

    /// TS 102 223 6.8. Each tag may come with or without its top bit.
    pub(super) fn take_response(&mut self, response: &[u8]) -> Result<(), StatusWord> {
        let find = |tag: u8| tlv::find(response, tag).or_else(|| tlv::find(response, tag & 0x7F));
        let result = match (&self.open, find(COMMAND_DETAILS), find(RESULT)) {
            (None, ..) => return Err(StatusWord::CONDITIONS_NOT_MET),
            (_, Some(&[number, _, _]), Some(&[result, ..])) if number == self.number => result,
            _ => return Err(StatusWord::WRONG_DATA),
        };
        if let Some(refresh) = self.open.take().filter(|_| result == TERMINAL_IS_BUSY) {
            self.holds_back = self.raise(refresh).is_ok();
        }
        Ok(())
    }

    /// 8.6: from 01 to FE.
    fn next_number(&self) -> u8 {
        self.number % 0xFE + 1
    }
}
