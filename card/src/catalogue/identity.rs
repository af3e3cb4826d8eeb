//! The numbers of the card and its subscriber, as swapped BCD.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use simfirst_mo::hex::Hex;

/// The content of EF_ICCID (TS 102 221 13.2). It prints as its digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Iccid([u8; 10]);

impl Iccid {
    /// 8900100000000000010, whose last digit is its check digit.
    pub(crate) const TEST: Iccid =
        Iccid([0x98, 0x00, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x10, 0xF0]);

    /// `None` unless the file has ten bytes.
    pub fn from_bytes(bytes: &[u8]) -> Option<Iccid> {
        bytes.try_into().ok().map(Iccid)
    }

    /// The file's content.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl FromStr for Iccid {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Iccid, IdentityError> {
        // Some issuers put letters among the digits.
        pack(&[], text, 16)
            .filter(|_| text.len() >= 18)
            .map(Iccid)
            .ok_or(IdentityError("an ICCID is 18 to 20 digits, of which some may be A to F"))
    }
}

impl fmt::Display for Iccid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&unpack(&self.0))
    }
}

/// The content of EF_IMSI (TS 31.102 4.2.2). It prints as its digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Imsi([u8; 9]);

impl Imsi {
    /// 001010000000001.
    pub(crate) const TEST: Imsi = Imsi([0x08, 0x09, 0x10, 0x10, 0x00, 0x00, 0x00, 0x00, 0x10]);

    /// `None` if the file is blank or does not have nine bytes.
    pub fn from_bytes(bytes: &[u8]) -> Option<Imsi> {
        bytes.try_into().ok().map(Imsi).filter(|imsi| (4..=8).contains(&imsi.0[0]))
    }

    /// The file's content.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The home network, coded as in TS 24.008 10.5.1.3.
    pub(crate) fn plmn(&self, mnc_length: u8) -> [u8; 3] {
        let (mcc, mnc) = self.network(mnc_length);
        let digit = |text: &str, index: usize| text.as_bytes().get(index).map_or(0xF, |d| d & 0xF);
        [
            digit(&mcc, 1) << 4 | digit(&mcc, 0),
            digit(&mnc, 2) << 4 | digit(&mcc, 2),
            digit(&mnc, 1) << 4 | digit(&mnc, 0),
        ]
    }

    /// The MCC and the MNC.
    pub(crate) fn network(&self, mnc_length: u8) -> (String, String) {
        let digits = self.to_string();
        (digits.chars().take(3).collect(), digits.chars().skip(3).take(mnc_length.into()).collect())
    }
}

impl FromStr for Imsi {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Imsi, IdentityError> {
        // The length in bytes, then a nibble that says "IMSI" and whether the digits are odd.
        let start = [(text.len() / 2 + 1) as u8, 0, if text.len() % 2 == 1 { 9 } else { 1 }];
        pack(&start, text, 10)
            .filter(|_| text.len() >= 6)
            .map(Imsi)
            .ok_or(IdentityError("an IMSI is 6 to 15 digits"))
    }
}

impl fmt::Display for Imsi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let length = usize::from(self.0[0]);
        f.write_str(unpack(&self.0[1..=length]).get(1..).unwrap_or_default())
    }
}

/// Text that is not an ICCID or IMSI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct IdentityError(&'static str);

/// Some nibbles and then digits, the low nibble of each byte first, padded with F.
fn pack<const N: usize>(start: &[u8], digits: &str, radix: u32) -> Option<[u8; N]> {
    let mut bytes = [0xFF; N];
    let digits = digits.chars().map(|digit| digit.to_digit(radix).map(|digit| digit as u8));
    for (index, nibble) in start.iter().copied().map(Some).chain(digits).enumerate() {
        let byte = bytes.get_mut(index / 2)?;
        *byte = if index % 2 == 0 { 0xF0 | nibble? & 0x0F } else { *byte & 0x0F | nibble? << 4 };
    }
    Some(bytes)
}

/// Only the F at the end are padding.
fn unpack(bytes: &[u8]) -> String {
    let swapped: Vec<u8> = bytes.iter().map(|byte| byte.rotate_left(4)).collect();
    Hex(&swapped).to_string().trim_end_matches('F').into()
}
