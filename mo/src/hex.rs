//! Bytes as hex text.

use alloc::vec::Vec;
use core::fmt;

/// Prints bytes as upper-case hex without separators.
#[derive(Clone, Copy, Debug)]
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

/// Reads hex in either case. White space or colons may stand between bytes, but not inside one.
///
/// ```
/// assert_eq!(simfirst_mo::hex::decode("00 a4:04 0C"), Some(vec![0x00, 0xA4, 0x04, 0x0C]));
/// assert_eq!(simfirst_mo::hex::decode("0 0"), None);
/// ```
pub fn decode(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    let groups = text.as_bytes().split(|byte| byte.is_ascii_whitespace() || *byte == b':');
    let pairs = groups.flat_map(|group| group.chunks(2));
    pairs.map(|pair| Some(digit(pair.first()?)? << 4 | digit(pair.get(1)?)?)).collect()
}
