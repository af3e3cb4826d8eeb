//! Commands and status words (clause 10).

use alloc::vec::Vec;
use core::fmt;

/// The most data in one command (10.1.4).
pub const MAX_DATA: usize = 255;

/// The most data in one response (10.1.6).
pub const MAX_RESPONSE: usize = 256;

/// A command APDU. A UICC has short lengths only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Command<'a> {
    /// The class byte, with the logical channel.
    pub cla: u8,
    /// The instruction.
    pub ins: Ins,
    /// The first parameter.
    pub p1: u8,
    /// The second parameter.
    pub p2: u8,
    /// Up to 255 bytes.
    pub data: &'a [u8],
    /// The Le byte, in which 0 asks for all there is, up to 256 bytes.
    pub le: Option<u8>,
}

impl<'a> Command<'a> {
    /// A command on the basic channel, with no data and no Le.
    pub fn new(ins: Ins, p1: u8, p2: u8) -> Command<'a> {
        Command {
            cla: if ins.is_proprietary() { 0x80 } else { 0x00 },
            ins,
            p1,
            p2,
            data: &[],
            le: None,
        }
    }

    /// The same command with data.
    #[must_use]
    pub fn with_data(self, data: &'a [u8]) -> Command<'a> {
        Command { data, ..self }
    }

    /// The same command with an Le byte.
    #[must_use]
    pub fn with_le(self, le: u8) -> Command<'a> {
        Command { le: Some(le), ..self }
    }

    /// `None` if the lengths fit none of the four cases of ISO/IEC 7816-3 12.1.3.
    pub fn parse(bytes: &'a [u8]) -> Option<Command<'a>> {
        let (&[cla, ins, p1, p2], body) = bytes.split_first_chunk()?;
        let (data, le) = match body {
            [] | [_] => (&[][..], body),
            [0, ..] => return None,
            [lc, rest @ ..] => rest.split_at_checked(usize::from(*lc))?,
        };
        (le.len() <= 1).then(|| Command {
            cla,
            ins: Ins(ins),
            p1,
            p2,
            data,
            le: le.first().copied(),
        })
    }

    /// The bytes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        let lc = [self.data.len() as u8];
        let lc = if self.data.is_empty() { &[][..] } else { &lc };
        [&[self.cla, self.ins.0, self.p1, self.p2], lc, self.data, self.le.as_slice()].concat()
    }

    /// The most bytes that the response may have.
    pub fn expected(&self) -> usize {
        self.le.filter(|&le| le > 0).map_or(MAX_RESPONSE, usize::from)
    }

    /// Whether it has data both ways (ISO/IEC 7816-3 12.1.3).
    pub(crate) fn is_case_4(&self) -> bool {
        !self.data.is_empty() && self.le.is_some()
    }

    /// The same command on another logical channel, from 0 to 19 (10.1.1).
    #[cfg(feature = "std")]
    pub(crate) fn on_channel(self, channel: u8) -> Command<'a> {
        let has_low_channel = self.cla & 0x40 == 0;
        let is_secure = self.cla & if has_low_channel { 0x0C } else { 0x20 } != 0;
        let cla = match channel {
            0..=3 if has_low_channel => self.cla & 0xFC | channel,
            0..=3 => self.cla & 0x80 | u8::from(is_secure) << 3 | channel,
            _ => self.cla & 0x80 | 0x40 | u8::from(is_secure) << 5 | (channel - 4),
        };
        Command { cla, ..self }
    }

    /// The logical channel that the class byte names (10.1.1).
    pub fn channel(&self) -> u8 {
        if self.cla & 0x40 == 0 { self.cla & 0x03 } else { 4 + (self.cla & 0x0F) }
    }
}

/// An instruction byte (10.1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ins(pub u8);

macro_rules! instructions {
    ($($name:ident = $code:literal, $text:literal;)*) => {
        impl Ins {
            $(#[doc = $text] pub const $name: Ins = Ins($code);)*

            const NAMES: &[(Ins, &str)] = &[$((Ins::$name, $text)),*];
        }
    };
}

instructions! {
    DEACTIVATE_FILE = 0x04, "DEACTIVATE FILE";
    TERMINAL_PROFILE = 0x10, "TERMINAL PROFILE";
    FETCH = 0x12, "FETCH";
    TERMINAL_RESPONSE = 0x14, "TERMINAL RESPONSE";
    VERIFY = 0x20, "VERIFY";
    CHANGE_PIN = 0x24, "CHANGE PIN";
    DISABLE_PIN = 0x26, "DISABLE PIN";
    ENABLE_PIN = 0x28, "ENABLE PIN";
    UNBLOCK_PIN = 0x2C, "UNBLOCK PIN";
    INCREASE = 0x32, "INCREASE";
    ACTIVATE_FILE = 0x44, "ACTIVATE FILE";
    MANAGE_CHANNEL = 0x70, "MANAGE CHANNEL";
    AUTHENTICATE = 0x88, "AUTHENTICATE";
    SEARCH_RECORD = 0xA2, "SEARCH RECORD";
    SELECT = 0xA4, "SELECT";
    TERMINAL_CAPABILITY = 0xAA, "TERMINAL CAPABILITY";
    READ_BINARY = 0xB0, "READ BINARY";
    READ_RECORD = 0xB2, "READ RECORD";
    GET_RESPONSE = 0xC0, "GET RESPONSE";
    RETRIEVE_DATA = 0xCB, "RETRIEVE DATA";
    RESIZE_FILE = 0xD4, "RESIZE FILE";
    UPDATE_BINARY = 0xD6, "UPDATE BINARY";
    SET_DATA = 0xDB, "SET DATA";
    UPDATE_RECORD = 0xDC, "UPDATE RECORD";
    CREATE_FILE = 0xE0, "CREATE FILE";
    DELETE_FILE = 0xE4, "DELETE FILE";
    STATUS = 0xF2, "STATUS";
}

impl Ins {
    /// The instruction with this name, in any letter case and with `-` or `_` for the space.
    pub fn from_name(name: &str) -> Option<Ins> {
        let name = name.replace(['-', '_'], " ");
        Ins::NAMES.iter().find(|(_, known)| known.eq_ignore_ascii_case(&name)).map(|(ins, _)| *ins)
    }

    /// Whether the command's data is a PIN or key.
    pub fn carries_secret(self) -> bool {
        [Ins::VERIFY, Ins::CHANGE_PIN, Ins::DISABLE_PIN, Ins::ENABLE_PIN, Ins::UNBLOCK_PIN]
            .contains(&self)
    }

    /// Whether it changes the content of the current file.
    pub(crate) fn is_update(self) -> bool {
        matches!(self, Ins::UPDATE_BINARY | Ins::UPDATE_RECORD | Ins::SET_DATA)
    }

    /// Whether its class is 8X and not 0X (table 10.5).
    pub(crate) fn is_proprietary(self) -> bool {
        matches!(
            self,
            Ins::STATUS
                | Ins::RETRIEVE_DATA
                | Ins::SET_DATA
                | Ins::TERMINAL_CAPABILITY
                | Ins::INCREASE
                | Ins::RESIZE_FILE
                | Ins::TERMINAL_PROFILE
                | Ins::FETCH
                | Ins::TERMINAL_RESPONSE
        )
    }
}

impl fmt::Display for Ins {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Ins::NAMES.iter().find(|(ins, _)| ins == self) {
            Some((_, name)) => f.write_str(name),
            None => write!(f, "instruction {:02X}", self.0),
        }
    }
}

/// SW1 and SW2 (10.2). It prints as four hex digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct StatusWord(pub u16);

macro_rules! status_words {
    ($($name:ident = $code:literal, $text:literal;)*) => {
        impl StatusWord {
            $(#[doc = concat!("`", stringify!($code), "`: ", $text, ".")]
            pub const $name: StatusWord = StatusWord($code);)*

            const MEANINGS: &[(u16, &str)] = &[$(($code, $text)),*];
        }
    };
}

status_words! {
    OK = 0x9000, "done";
    END_REACHED = 0x6282, "the end came first, or nothing was found";
    DEACTIVATED = 0x6283, "the file is deactivated";
    MORE_AVAILABLE = 0x62F1, "more data available";
    NOT_VERIFIED = 0x6300, "verification failed";
    MORE_EXPECTED = 0x63F1, "more data expected";
    MEMORY_PROBLEM = 0x6581, "memory problem";
    WRONG_LENGTH = 0x6700, "wrong length";
    NO_SUCH_CHANNEL = 0x6881, "logical channel not supported or not open";
    NO_SECURE_MESSAGING = 0x6882, "secure messaging not supported";
    WRONG_STRUCTURE = 0x6981, "command incompatible with the file's structure";
    ACCESS_DENIED = 0x6982, "security status not satisfied";
    BLOCKED = 0x6983, "the PIN is blocked";
    INVALIDATED = 0x6984, "referenced data invalidated";
    CONDITIONS_NOT_MET = 0x6985, "conditions of use not satisfied";
    NO_EF_SELECTED = 0x6986, "no EF selected";
    WRONG_DATA = 0x6A80, "incorrect parameters in the data field";
    NOT_SUPPORTED = 0x6A81, "function not supported";
    FILE_NOT_FOUND = 0x6A82, "file not found";
    RECORD_NOT_FOUND = 0x6A83, "record not found";
    NO_ROOM = 0x6A84, "not enough memory space";
    WRONG_PARAMETERS = 0x6A86, "incorrect parameters P1 to P2";
    LC_INCONSISTENT = 0x6A87, "Lc inconsistent with P1 to P2";
    DATA_NOT_FOUND = 0x6A88, "referenced data not found";
    FILE_EXISTS = 0x6A89, "the file exists already";
    WRONG_OFFSET = 0x6B00, "wrong parameters P1-P2";
    UNKNOWN_INSTRUCTION = 0x6D00, "instruction not supported";
    UNKNOWN_CLASS = 0x6E00, "class not supported";
    TECHNICAL_PROBLEM = 0x6F00, "technical problem";
    MAXIMUM_REACHED = 0x9850, "the greatest value has been reached";
    WRONG_MAC = 0x9862, "authentication error: the MAC is wrong";
    NO_SUCH_CONTEXT = 0x9864, "authentication error: security context not supported";
}

impl StatusWord {
    /// Splits a response into its data and its status word.
    pub fn split(response: &[u8]) -> Option<(&[u8], StatusWord)> {
        response
            .split_last_chunk()
            .map(|(data, &status)| (data, StatusWord(u16::from_be_bytes(status))))
    }

    /// SW1 and SW2.
    pub fn to_bytes(self) -> [u8; 2] {
        self.0.to_be_bytes()
    }

    /// Whether it is 9000, or 91xx: done, with a proactive command waiting.
    pub fn is_ok(self) -> bool {
        matches!(self.to_bytes(), [0x90, 0x00] | [0x91, _])
    }

    /// What it means, in a few words.
    pub fn meaning(self) -> &'static str {
        let known = StatusWord::MEANINGS.iter().find(|(code, _)| *code == self.0);
        known.map(|(_, meaning)| *meaning).unwrap_or(match self.to_bytes() {
            [0x61, _] => "response ready",
            [0x6C, _] => "wrong Le",
            [0x63, 0xC0..=0xCF] => "tries left",
            [0x91, _] => "done, with a proactive command waiting",
            [0x62 | 0x63, _] => "warning",
            _ => "error",
        })
    }

    /// 61xx and 6Cxx. A count of 256 is written 00.
    pub(crate) fn with_count(sw1: u8, count: usize) -> StatusWord {
        StatusWord(u16::from_be_bytes([sw1, count as u8]))
    }

    pub(crate) fn is_warning(self) -> bool {
        matches!(self.to_bytes(), [0x62 | 0x63, _])
    }

    /// In case 4, T=0 has no room for data beside a warning or a status of the application, such as
    /// 91xx. GET RESPONSE must fetch it (7.3.1.1.4).
    pub(crate) fn holds_data_back(self) -> bool {
        self.is_warning() || matches!(self.0, 0x9001..=0x9FFF)
    }

    /// After an update, 63Cx means that the card had to write x times over (10.2.1.3).
    pub(crate) fn is_done_after_retries(self) -> bool {
        self.0 & 0xFFF0 == 0x63C0
    }

    pub(crate) fn tries_left(self) -> Option<u8> {
        (self.0 & 0xFFF0 == 0x63C0).then_some(self.0 as u8 & 0x0F)
    }
}

impl fmt::Display for StatusWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)
    }
}

impl fmt::Debug for StatusWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
