//! The response buffer, and how T=0 and T=1 hand it over (7.3).

use crate::apdu::{Command, MAX_RESPONSE, StatusWord};
use crate::wire::transport::Protocol;

#[derive(Clone, Debug)]
pub(super) struct Response {
    /// The data of the command being executed.
    data: [u8; MAX_RESPONSE],
    len: usize,
    /// What T=0 is holding for GET RESPONSE: the channel, and where in `data` the rest starts.
    pending: Option<Pending>,
    out: [u8; MAX_RESPONSE + 2],
    out_len: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pending {
    channel: u8,
    start: usize,
    /// The status that goes with the last of the data.
    status: StatusWord,
}

impl Response {
    pub(super) fn new() -> Response {
        Response {
            data: [0; MAX_RESPONSE],
            len: 0,
            pending: None,
            out: [0; MAX_RESPONSE + 2],
            out_len: 0,
        }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.out[..self.out_len]
    }

    /// Forgets the data of the last command, which only a GET RESPONSE may still have.
    pub(super) fn take_pending(&mut self) -> Option<Pending> {
        self.pending.take()
    }

    pub(super) fn begin(&mut self) {
        (self.len, self.pending) = (0, None);
    }

    /// Adds to the response data, as far as a response can hold it.
    pub(super) fn push(&mut self, bytes: &[u8]) {
        let count = bytes.len().min(MAX_RESPONSE - self.len);
        self.data[self.len..self.len + count].copy_from_slice(&bytes[..count]);
        self.len += count;
    }

    pub(super) fn fail(&mut self, status: StatusWord) {
        self.begin();
        self.send(0..0, status);
    }

    /// Answers a command that was executed with `status`.
    pub(super) fn finish(&mut self, command: &Command<'_>, protocol: Protocol, status: StatusWord) {
        match protocol {
            _ if self.len == 0 => self.send(0..0, status),
            Protocol::T1 => self.send(0..self.len, status),
            Protocol::T0 if command.data.is_empty() => self.send_from(0, command, status),
            // Case 4: data cannot flow both ways in one exchange (7.3.1.1.4).
            Protocol::T0 => {
                self.pending =
                    Some(Pending { channel: command.channel(), start: 0, status: StatusWord::OK });
                self.send(
                    0..0,
                    if status == StatusWord::OK {
                        StatusWord::with_count(0x61, self.len)
                    } else {
                        status
                    },
                );
            }
        }
    }

    /// GET RESPONSE (12.1.1). It must follow its command directly, on the same channel.
    pub(super) fn get(&mut self, command: &Command<'_>) {
        let Some(pending) =
            self.take_pending().filter(|pending| pending.channel == command.channel())
        else {
            return self.fail(StatusWord::TECHNICAL_PROBLEM);
        };
        let left = self.len - pending.start;
        if (command.p1, command.p2) != (0, 0) {
            self.fail(StatusWord::WRONG_PARAMETERS);
        } else if !command.data.is_empty() {
            self.fail(StatusWord::WRONG_LENGTH);
        } else if command.expected() > left {
            self.pending = Some(pending);
            self.send(0..0, StatusWord::with_count(0x6C, left));
        } else {
            self.send_from(pending.start, command, pending.status);
        }
    }

    pub(super) fn status(&self) -> StatusWord {
        StatusWord::split(self.bytes()).map_or(StatusWord::TECHNICAL_PROBLEM, |(_, status)| status)
    }

    pub(super) fn replace_status(&mut self, status: StatusWord) {
        self.out[self.out_len - 2..self.out_len].copy_from_slice(&status.to_bytes());
    }

    /// Drops the last `count` bytes of data from the answer. With less data than that, the status
    /// word loses its second byte too.
    pub(super) fn cut(&mut self, count: usize) -> &[u8] {
        let data = self.out_len - 2;
        self.out.copy_within(data..data + 2, data.saturating_sub(count));
        self.out_len = data.checked_sub(count).map_or(1, |left| left + 2);
        self.bytes()
    }

    /// Sends as much as was asked for, and announces any rest with 61xx.
    fn send_from(&mut self, start: usize, command: &Command<'_>, status: StatusWord) {
        let end = self.len.min(start + command.expected());
        self.pending =
            (end < self.len).then_some(Pending { channel: command.channel(), start: end, status });
        self.send(
            start..end,
            if end < self.len { StatusWord::with_count(0x61, self.len - end) } else { status },
        );
    }

    fn send(&mut self, data: core::ops::Range<usize>, status: StatusWord) {
        let len = data.len();
        self.out[..len].copy_from_slice(&self.data[data]);
        self.out[len..len + 2].copy_from_slice(&status.to_bytes());
        self.out_len = len + 2;
    }
}

/// Whether a response of `len` bytes may be sent. Handlers ask before they move any pointer, so
/// that the command can be repeated with the Le that 6Cxx names.
pub(super) fn check_le(
    command: &Command<'_>,
    protocol: Protocol,
    len: usize,
) -> Result<(), StatusWord> {
    let is_wrong = match protocol {
        Protocol::T0 => command.data.is_empty() && command.expected() > len,
        Protocol::T1 => command.expected() < len,
    };
    if is_wrong && len > 0 { Err(StatusWord::with_count(0x6C, len)) } else { Ok(()) }
}
