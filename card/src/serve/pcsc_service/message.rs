//! What libpcsclite and its service say to each other, in versions 4.4 to 4.6 of their protocol.
//!
//! A request is its length, its command, and a body of numbers. All have 32 bits, in the byte order
//! of the machine. Most replies are the same body with the results filled in.

use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::vec;
use std::vec::Vec;

pub(super) const MAJOR: u32 = 4;

/// pcsc-lite has 4.4 from 1.8.24 on, 4.5 from 2.3.0 and 4.6 from 2.5.0.
pub(super) const MINORS: RangeInclusive<u32> = 4..=6;

/// The state of so many readers is always sent.
pub(super) const READERS: usize = 16;
pub(super) const STATE_LEN: usize = 184;
const NAME_LEN: usize = 128;
const ATR_LEN: usize = 33;
const ATTRIBUTE_LEN: usize = 264;

/// An APDU with extended lengths.
const MAX_PAYLOAD: usize = 65_548;

pub(super) mod command {
    pub(crate) const ESTABLISH: u32 = 0x01;
    pub(crate) const RELEASE: u32 = 0x02;
    pub(crate) const CONNECT: u32 = 0x04;
    pub(crate) const RECONNECT: u32 = 0x05;
    pub(crate) const DISCONNECT: u32 = 0x06;
    pub(crate) const BEGIN: u32 = 0x07;
    pub(crate) const END: u32 = 0x08;
    pub(crate) const TRANSMIT: u32 = 0x09;
    pub(crate) const CONTROL: u32 = 0x0A;
    pub(crate) const STATUS: u32 = 0x0B;
    pub(crate) const CANCEL: u32 = 0x0D;
    pub(crate) const GET_ATTRIBUTE: u32 = 0x0F;
    pub(crate) const SET_ATTRIBUTE: u32 = 0x10;
    pub(crate) const VERSION: u32 = 0x11;
    pub(crate) const STATES: u32 = 0x12;
    pub(crate) const WAIT: u32 = 0x13;
    pub(crate) const STOP_WAITING: u32 = 0x14;
    pub(crate) const READER_EVENTS: u32 = 0x15;
    pub(crate) const STATES_COUNT: u32 = 0x16;
    pub(crate) const STATES_ARRAY: u32 = 0x17;
}

/// The failures that PC/SC has names for, without their `SCARD_E_` or `SCARD_W_`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub(super) enum Refusal {
    Cancelled = 0x8010_0002,
    InvalidHandle = 0x8010_0003,
    InsufficientBuffer = 0x8010_0008,
    UnknownReader = 0x8010_0009,
    SharingViolation = 0x8010_000B,
    NoSmartcard = 0x8010_000C,
    ProtocolMismatch = 0x8010_000F,
    InvalidValue = 0x8010_0011,
    NotTransacted = 0x8010_0016,
    ServiceStopped = 0x8010_001E,
    UnsupportedFeature = 0x8010_001F,
    ResetCard = 0x8010_0068,
    RemovedCard = 0x8010_0069,
}

pub(super) fn code<T>(result: &Result<T, Refusal>) -> u32 {
    result.as_ref().map_or_else(|&refusal| refusal as u32, |_| 0)
}

#[derive(Debug)]
pub(super) enum Request {
    Version { major: u32, minor: u32 },
    Establish { scope: u32 },
    Release { context: u32 },
    Connect { context: u32, reader: Vec<u8>, sharing: u32, protocols: u32 },
    Reconnect { handle: u32, sharing: u32, protocols: u32, disposition: u32 },
    Disconnect { handle: u32, disposition: u32 },
    Begin { handle: u32 },
    End { handle: u32, disposition: u32 },
    Status { handle: u32 },
    Cancel { context: u32 },
    Transmit { handle: u32, protocol: u32, apdu: Vec<u8>, room: u32 },
    Control { handle: u32 },
    Attribute { handle: u32, attribute: u32, room: u32, is_set: bool },
    States,
    StatesCount,
    Wait,
    StopWaiting,
    ReaderEvents,
}

impl Request {
    /// After an error there is no telling where the next request starts.
    pub(super) fn read(input: &mut impl Read) -> io::Result<Request> {
        let [len, command] = read_numbers(input)?;
        let mut body = Body { input, len: len as usize };
        Ok(match command {
            command::VERSION => {
                body.numbers().map(|[major, minor, _]| Request::Version { major, minor })?
            }
            command::ESTABLISH => {
                body.numbers().map(|[scope, _, _]| Request::Establish { scope })?
            }
            command::RELEASE => body.numbers().map(|[context, _]| Request::Release { context })?,
            command::CANCEL => body.numbers().map(|[context, _]| Request::Cancel { context })?,
            command::BEGIN => body.numbers().map(|[handle, _]| Request::Begin { handle })?,
            command::STATUS => body.numbers().map(|[handle, _]| Request::Status { handle })?,
            command::CONNECT => {
                let ([context], name, [sharing, protocols, _, _, _]) = body.around(NAME_LEN)?;
                let reader = name.into_iter().take_while(|&byte| byte != 0).collect();
                Request::Connect { context, reader, sharing, protocols }
            }
            command::RECONNECT => {
                let [handle, sharing, protocols, disposition, _, _] = body.numbers()?;
                Request::Reconnect { handle, sharing, protocols, disposition }
            }
            command::DISCONNECT => {
                let [handle, disposition, _] = body.numbers()?;
                Request::Disconnect { handle, disposition }
            }
            command::END => {
                let [handle, disposition, _] = body.numbers()?;
                Request::End { handle, disposition }
            }
            command::TRANSMIT => {
                let [handle, protocol, _, len, _, _, room, _] = body.numbers()?;
                Request::Transmit { handle, protocol, apdu: body.payload(len)?, room }
            }
            command::CONTROL => {
                let [handle, _, len, _, _, _] = body.numbers()?;
                body.payload(len).map(|_| Request::Control { handle })?
            }
            command::GET_ATTRIBUTE | command::SET_ATTRIBUTE => {
                let ([handle, attribute], _, [room, _]) = body.around(ATTRIBUTE_LEN)?;
                let is_set = command == command::SET_ATTRIBUTE;
                Request::Attribute { handle, attribute, room, is_set }
            }
            command::STATES | command::STATES_ARRAY => body.numbers().map(|[]| Request::States)?,
            command::STATES_COUNT => body.numbers().map(|[]| Request::StatesCount)?,
            command::WAIT => body.numbers().map(|[]| Request::Wait)?,
            command::STOP_WAITING => body.numbers().map(|[]| Request::StopWaiting)?,
            command::READER_EVENTS => body.numbers().map(|[]| Request::ReaderEvents)?,
            _ => return Err(io::ErrorKind::InvalidData.into()),
        })
    }
}

struct Body<'a, R> {
    input: &'a mut R,
    /// As the header has it, which must be what the command has.
    len: usize,
}

impl<R: Read> Body<'_, R> {
    fn numbers<const N: usize>(&mut self) -> io::Result<[u32; N]> {
        self.around(0).map(|(numbers, _, [])| numbers)
    }

    /// Numbers, a field of so many bytes, and more numbers.
    fn around<const A: usize, const B: usize>(
        &mut self,
        field_len: usize,
    ) -> io::Result<([u32; A], Vec<u8>, [u32; B])> {
        if self.len != 4 * (A + B) + field_len {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let before = read_numbers(self.input)?;
        Ok((before, self.payload(field_len as u32)?, read_numbers(self.input)?))
    }

    fn payload(&mut self, len: u32) -> io::Result<Vec<u8>> {
        if len as usize > MAX_PAYLOAD {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let mut bytes = vec![0; len as usize];
        self.input.read_exact(&mut bytes).map(|()| bytes)
    }
}

pub(super) fn read_numbers<const N: usize>(input: &mut impl Read) -> io::Result<[u32; N]> {
    let mut words = [[0; 4]; N];
    input.read_exact(words.as_flattened_mut())?;
    Ok(words.map(u32::from_ne_bytes))
}

pub(super) fn numbers(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_ne_bytes()).collect()
}

/// The body of a connection's request, and of its reply.
pub(super) fn connection(context: u32, reader: &[u8], rest: [u32; 5]) -> Vec<u8> {
    [numbers(&[context]), padded(reader, NAME_LEN), numbers(&rest)].concat()
}

pub(super) fn attribute(start: [u32; 2], value: &[u8], code: u32) -> Vec<u8> {
    [numbers(&start), padded(value, ATTRIBUTE_LEN), numbers(&[value.len() as u32, code])].concat()
}

/// What a service publishes about a reader.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct ReaderState {
    pub(super) name: Vec<u8>,
    /// How often a card has come or gone.
    pub(super) events: u32,
    pub(super) flags: u32,
    /// How many connections there are, or -1 for an exclusive one.
    pub(super) sharing: i32,
    pub(super) atr: Vec<u8>,
    pub(super) protocol: u32,
}

impl ReaderState {
    pub(super) const ABSENT: u32 = 0x02;
    pub(super) const PRESENT: u32 = 0x04;
    /// Powered, and ready to agree on a protocol.
    pub(super) const READY: u32 = 0x10 | 0x20;

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [
            padded(&self.name, NAME_LEN),
            numbers(&[self.events, self.flags, self.sharing as u32]),
            padded(&self.atr, ATR_LEN.next_multiple_of(4)),
            numbers(&[self.atr.len().min(ATR_LEN) as u32, self.protocol]),
        ]
        .concat()
    }

    /// The name and the flags in such bytes.
    pub(super) fn name_and_flags(bytes: &[u8; STATE_LEN]) -> io::Result<(&[u8], u32)> {
        let (name, mut rest) = bytes.split_at(NAME_LEN);
        let [_, flags] = read_numbers(&mut rest)?;
        Ok((name.split(|&byte| byte == 0).next().unwrap_or_default(), flags))
    }
}

fn padded(bytes: &[u8], len: usize) -> Vec<u8> {
    let mut field = bytes.to_vec();
    field.resize(len, 0);
    field
}
