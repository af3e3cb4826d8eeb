//! PINs and administrative keys.

use core::fmt;
use core::str::FromStr;

/// Which PIN or key is meant (9.5.1). It prints as its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyRef(pub u8);

impl KeyRef {
    /// The PIN of the first application.
    pub const PIN: KeyRef = KeyRef(0x01);
    /// Its second PIN.
    pub const PIN2: KeyRef = KeyRef(0x81);
    /// The first administrative key. ADM2 to ADM5 are 0B to 0E.
    pub const ADM1: KeyRef = KeyRef(0x0A);
    /// The PIN that applications can share in place of their own.
    pub const UNIVERSAL_PIN: KeyRef = KeyRef(0x11);
    /// For a [`Terminal`](crate::Terminal): the PIN that guards the USIM, under whichever reference
    /// the card names. No card has the reference 00.
    pub const APPLICATION_PIN: KeyRef = KeyRef(0x00);

    /// Whether this is one of the administrative keys.
    pub fn is_administrative(self) -> bool {
        matches!(self.0 & 0x7F, 0x0A..=0x0E)
    }

    /// Whether it is the first PIN of one of the eight applications.
    pub(crate) fn is_first_pin(self) -> bool {
        matches!(self.0, 0x01..=0x08)
    }

    /// Whether it means the same in every directory.
    pub(crate) fn is_global(self) -> bool {
        self.0 < 0x80
    }

    /// Whether table 9.3 has it.
    pub(crate) fn is_assigned(self) -> bool {
        matches!(self.0 & 0x7F, 0x01..=0x08 | 0x0A..=0x0E) || self == KeyRef::UNIVERSAL_PIN
    }
}

impl fmt::Display for KeyRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            KeyRef::PIN | KeyRef::APPLICATION_PIN => f.write_str("PIN"),
            KeyRef::PIN2 => f.write_str("PIN2"),
            KeyRef::ADM1 => f.write_str("ADM key"),
            KeyRef::UNIVERSAL_PIN => f.write_str("key 11 (universal PIN)"),
            KeyRef(pin @ 0x02..=0x08) => write!(f, "key {pin:02X} (PIN of application {pin})"),
            KeyRef(adm @ 0x0B..=0x0E) => write!(f, "key {adm:02X} (ADM{})", adm - 9),
            KeyRef(other) => write!(f, "key {other:02X}"),
        }
    }
}

/// Two hex digits, such as `0B`.
impl FromStr for KeyRef {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<KeyRef, KeyError> {
        let text = text.trim();
        match simfirst_mo::hex::decode(text.strip_prefix("0x").unwrap_or(text)).as_deref() {
            Some(&[byte]) if KeyRef(byte).is_assigned() => Ok(KeyRef(byte)),
            _ => Err(KeyError::Reference),
        }
    }
}

/// The eight bytes of a PIN or key. Making one checks its form, so that a typing error does not
/// cost a try. `Debug` does not show it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key(pub(crate) [u8; 8]);

impl Key {
    /// Four to eight digits, padded with FF (TS 31.101 9.6).
    pub fn pin(digits: &str) -> Result<Key, KeyError> {
        Key::padded(digits.as_bytes()).filter(Key::is_pin).ok_or(KeyError::Pin)
    }

    /// An unblock code: eight digits.
    pub fn puk(digits: &str) -> Result<Key, KeyError> {
        Key::pin(digits).ok().filter(|_| digits.len() == 8).ok_or(KeyError::Puk)
    }

    /// An administrative key as typed: four to eight ASCII characters, padded with FF.
    pub fn adm(text: &str) -> Result<Key, KeyError> {
        let is_typed = text.len() >= 4 && text.bytes().all(|byte| byte.is_ascii_graphic());
        Key::padded(text.as_bytes()).filter(|_| is_typed).ok_or(KeyError::Adm)
    }

    /// A key as exactly eight bytes in hex.
    pub fn from_hex(hex: &str) -> Result<Key, KeyError> {
        simfirst_mo::hex::decode(hex)
            .and_then(|bytes| bytes.try_into().ok())
            .map(Key)
            .ok_or(KeyError::Hex)
    }

    /// A key in the form that its reference has, as typed or as `hex:` and sixteen hex digits.
    pub fn parse(reference: KeyRef, text: &str) -> Result<Key, KeyError> {
        match text.strip_prefix("hex:") {
            Some(hex) => Key::from_hex(hex),
            None if reference.is_administrative() => Key::adm(text),
            None => Key::pin(text),
        }
    }

    pub(crate) fn is_pin(&self) -> bool {
        let digits = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        digits >= 4 && self.0[digits..].iter().all(|&byte| byte == 0xFF)
    }

    fn padded(bytes: &[u8]) -> Option<Key> {
        let mut key = [0xFF; 8];
        key.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Key(key))
    }
}

impl From<[u8; 8]> for Key {
    fn from(bytes: [u8; 8]) -> Key {
        Key(bytes)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(********)")
    }
}

/// Text that cannot be a key. The message does not quote it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// Not a PIN.
    #[error("a PIN is 4 to 8 digits")]
    Pin,
    /// Not an unblock code.
    #[error("an unblock code is 8 digits")]
    Puk,
    /// Not a typed administrative key.
    #[error("an ADM key as typed is 4 to 8 ASCII characters")]
    Adm,
    /// Not eight bytes in hex.
    #[error("a key in hex is 16 hex digits")]
    Hex,
    /// Not the reference of a key.
    #[error("a key's reference is two hex digits: 01 to 08, 0A to 0E, 11, 81 to 88 or 8A to 8E")]
    Reference,
}
