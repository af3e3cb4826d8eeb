//! One command and its whole response: the procedure bytes of T=0 (7.3.1.1).

use alloc::vec::Vec;

use super::{Response, Terminal, broken};
use crate::apdu::{Command, Ins, MAX_RESPONSE, StatusWord};
use crate::{Error, Protocol, Transport};

impl<T: Transport> Terminal<T> {
    /// Sends `command`, and follows 61xx and 6Cxx under either protocol, since some modems pass
    /// them on and some do not.
    pub(crate) fn exchange(&mut self, command: &Command<'_>) -> Result<Response, Error> {
        let mut data = Vec::new();
        let mut status = self.send_with_right_le(command, &mut data)?;

        // This first status is the one that counts, and not that of GET RESPONSE.
        let is_held_back = command.is_case_4() && status.holds_data_back() && data.is_empty();
        let warning = is_held_back.then_some(status);
        if warning.is_some() {
            status = StatusWord(0x6100);
        }
        while let [0x61, ready] = status.to_bytes() {
            let before = data.len();
            // It has the channel of its command, and is never proprietary (12.1.1).
            let get = Command { cla: command.cla & 0x4F, ..Command::new(Ins::GET_RESPONSE, 0, 0) };
            status = self.send_with_right_le(&get.with_le(ready), &mut data)?;
            if data.len() == before && status.to_bytes()[0] == 0x61 {
                return Err(broken(command, "it keeps announcing data and sends none"));
            }
        }
        let most = match (command.ins, command.le) {
            (_, None) => 0,
            // T=0 cannot pass on the Le of a first block, and an object says its own length.
            (Ins::RETRIEVE_DATA, _) => MAX_RESPONSE,
            _ => command.expected(),
        };
        if data.len() > most {
            return Err(broken(command, "it has more data than was asked for"));
        }
        Ok(Response { data, status: warning.unwrap_or(status) })
    }

    /// Repeats a command without data once, if the card names another Le. A command with data is
    /// never repeated here: it may be a VERIFY.
    fn send_with_right_le(
        &mut self,
        command: &Command<'_>,
        data: &mut Vec<u8>,
    ) -> Result<StatusWord, Error> {
        let before = data.len();
        let status = self.send(command, data)?;
        match status.to_bytes() {
            [0x6C, le]
                if command.data.is_empty() && command.le.is_some() && data.len() == before =>
            {
                self.send(&command.with_le(le), data)
            }
            _ => Ok(status),
        }
    }

    fn send(&mut self, command: &Command<'_>, data: &mut Vec<u8>) -> Result<StatusWord, Error> {
        // Under T=0 there is always one length byte, and never two.
        let le = match self.is_t0() {
            true => command.data.is_empty().then_some(command.le.unwrap_or(0)),
            false => command.le,
        };
        let mut buffer = [0; MAX_RESPONSE + 2];
        self.apdus += 1;
        self.updates += u64::from(command.ins.is_update());
        let len = self.transport.transmit(&Command { le, ..*command }.to_bytes(), &mut buffer)?;
        let (new, status) = buffer
            .get(..len)
            .and_then(StatusWord::split)
            .ok_or_else(|| broken(command, "it has no status word"))?;
        if data.len() + new.len() > MAX_RESPONSE {
            return Err(broken(command, "it has more data than a response can have"));
        }
        if command.ins.is_update() && status == StatusWord::ACCESS_DENIED {
            self.updates -= 1;
        }
        data.extend_from_slice(new);
        Ok(status)
    }

    fn is_t0(&self) -> bool {
        self.transport.protocol() == Protocol::T0
    }
}
