//! The parts of a proactive command (TS 102 223 6.6).

use super::tlv;

const PROACTIVE_COMMAND: u8 = 0xD0;

/// Tags, without the bit that says whether they must be understood.
pub(crate) const COMMAND_DETAILS: u8 = 0x01;
pub(crate) const FILE_LIST: u8 = 0x12;
pub(crate) const AID: u8 = 0x2F;

pub(crate) const TYPE_REFRESH: u8 = 0x01;

/// The value of one of a command's COMPREHENSION-TLVs (TS 101 220 7.1.1), whose tags are not those
/// of BER. The outer `None` says that the bytes are malformed, or have the tag twice.
pub(crate) fn find(command: &[u8], wanted: u8) -> Option<Option<&[u8]>> {
    let (mut bytes, mut found) = (tlv::find(command, PROACTIVE_COMMAND)?, None);
    while let Some(&tag) = bytes.split_off_first() {
        if tag == 0x7F {
            bytes.split_off(..2)?;
        }
        let len = match *bytes.split_off_first()? {
            0x81 => *bytes.split_off_first()?,
            len @ ..=0x7F => len,
            _ => return None,
        };
        let value = bytes.split_off(..usize::from(len))?;
        if tag & 0x7F == wanted && found.replace(value).is_some() {
            return None;
        }
    }
    Some(found)
}
