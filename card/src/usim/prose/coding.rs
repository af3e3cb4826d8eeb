//! One field's bytes to and from a value. An error says what was expected.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::net::{IpAddr, Ipv4Addr};

use simfirst_mo::hex::{self, Hex};
use simfirst_mo::{Syntax, Value};

#[derive(Clone, Copy)]
pub(super) enum Coding {
    /// This many bytes, as upper-case hex text.
    Id(usize),
    Bytes(usize),
    /// Big-endian.
    Number(usize),
    Flag,
    /// The number of a word, from 1.
    Word(&'static [&'static str]),
    /// Four or sixteen bytes.
    Address,
    Ipv4,
    /// 00 and an FQDN, or 01 or 02 and an address.
    TypedAddress,
    /// UTF-8.
    Text,
    /// Text, or else an ID of any length.
    Label,
    /// Text. Labels with their lengths, as in TS 23.003 9.1, are read too.
    Apn,
}

impl Coding {
    pub(super) fn len(self) -> Option<usize> {
        match self {
            Coding::Id(len) | Coding::Bytes(len) | Coding::Number(len) => Some(len),
            Coding::Flag | Coding::Word(_) => Some(1),
            Coding::Ipv4 => Some(4),
            _ => None,
        }
    }

    /// A reserved number is passed on, for the catalogue to refuse as one invalid leaf.
    pub(super) fn decode(self, bytes: &[u8]) -> Result<Value, String> {
        let number = || bytes.iter().fold(0, |number, &byte| number << 8 | i64::from(byte));
        let text = |bytes| {
            core::str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control))
        };
        Ok(match (self, bytes) {
            _ if self.len().is_some_and(|len| len != bytes.len()) => {
                return Err(count(self.len().unwrap_or(0)));
            }
            (Coding::Bytes(_), _) => Value::Bytes(bytes.into()),
            (Coding::Number(_) | Coding::Flag, _) => Value::Int(number()),
            (Coding::Word(words), _) => words
                .get((number() as usize).wrapping_sub(1))
                .map_or_else(|| Value::Text(Hex(bytes).to_string()), |&word| word.into()),
            (Coding::Address | Coding::Ipv4, _) => {
                let address = <[u8; 4]>::try_from(bytes)
                    .map(IpAddr::from)
                    .or(<[u8; 16]>::try_from(bytes).map(IpAddr::from));
                Value::Text(address.or(Err("4 or 16 bytes"))?.to_string())
            }
            (Coding::TypedAddress, [0x00, name @ ..]) => Coding::Text.decode(name)?,
            (Coding::TypedAddress, [0x01, address @ ..]) if address.len() == 4 => {
                Coding::Address.decode(address)?
            }
            (Coding::TypedAddress, [0x02, address @ ..]) if address.len() == 16 => {
                Coding::Address.decode(address)?
            }
            (Coding::TypedAddress, _) => {
                return Err("00 and a name, 01 and 4 bytes, or 02 and 16 bytes".into());
            }
            (Coding::Apn, _) => Coding::Text.decode(labels(bytes).as_deref().unwrap_or(bytes))?,
            (Coding::Text, _) => text(bytes).ok_or("text in UTF-8")?.into(),
            (Coding::Label, _) => {
                text(bytes).map_or_else(|| Value::Text(Hex(bytes).to_string()), Value::from)
            }
            (Coding::Id(_), _) => Value::Text(Hex(bytes).to_string()),
        })
    }

    pub(super) fn encode(self, value: &Value) -> Result<Vec<u8>, String> {
        let text = value.to_string();
        let octets = |address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        Ok(match self {
            Coding::Id(len) | Coding::Bytes(len) => hex::decode(&text)
                .filter(|bytes| bytes.len() == len)
                .ok_or_else(|| count(len) + " in hex")?,
            Coding::Number(len) => {
                value.get::<u32>().ok_or("a number")?.to_be_bytes()[4 - len..].into()
            }
            Coding::Flag => vec![u8::from(value.get() == Some(true))],
            Coding::Word(words) => {
                vec![words.iter().position(|word| *word == text).ok_or("another word")? as u8 + 1]
            }
            Coding::Address => octets(text.parse().or(Err("an IP address"))?),
            Coding::Ipv4 => text.parse::<Ipv4Addr>().or(Err("an IPv4 address"))?.octets().into(),
            Coding::TypedAddress => match text.parse::<IpAddr>() {
                Ok(address) => [vec![1 + u8::from(address.is_ipv6())], octets(address)].concat(),
                // The length of this TLV is one byte.
                Err(_) if text.len() > 126 => return Err("a name of at most 126 bytes".into()),
                Err(_) => [vec![0x00], Coding::Text.encode(value)?].concat(),
            },
            _ if text.contains(char::is_control) => {
                return Err("text without control characters".into());
            }
            Coding::Text | Coding::Label | Coding::Apn => text.into_bytes(),
        })
    }
}

pub(super) fn count(len: usize) -> String {
    format!("{len} byte{}", if len == 1 { "" } else { "s" })
}

/// Three bytes are as in TS 24.008 10.5.1.3, and five or six are digits as text.
pub(super) fn decode_plmn(bytes: &[u8]) -> Option<String> {
    let digits = match *bytes {
        [a, b, c] => {
            let nibbles = [a & 0xF, a >> 4, b & 0xF, c & 0xF, c >> 4, b >> 4];
            nibbles[..if b >> 4 == 0xF { 5 } else { 6 }]
                .iter()
                .map(|nibble| b'0' + nibble)
                .collect()
        }
        _ => bytes.to_vec(),
    };
    String::from_utf8(digits).ok().filter(|plmn| Syntax::Plmn.matches(plmn))
}

pub(super) fn encode_plmn(plmn: &str, is_bcd: bool) -> Option<Vec<u8>> {
    let digit = |index: usize| plmn.as_bytes().get(index).map_or(0xF, |digit| digit & 0xF);
    let bcd = || vec![digit(1) << 4 | digit(0), digit(5) << 4 | digit(2), digit(4) << 4 | digit(3)];
    Syntax::Plmn.matches(plmn).then(|| if is_bcd { bcd() } else { plmn.into() })
}

/// A name starts with no control character, so only a first length below 32 is taken for one.
fn labels(mut bytes: &[u8]) -> Option<Vec<u8>> {
    bytes.first().filter(|&&first| first < 0x20)?;
    let mut labels = Vec::new();
    while let Some((&len, rest)) = bytes.split_first() {
        let (label, rest) = rest.split_at_checked(len.into())?;
        labels.push(label);
        bytes = rest;
    }
    Some(labels.join(&b'.'))
}
