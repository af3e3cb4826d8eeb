//! The choices that make one simulated card differ from another.

use alloc::vec;
use alloc::vec::Vec;

use super::Credentials;
use super::pin::{Code, Pin, Pins};
use crate::catalogue::identity::{Iccid, Imsi};
use crate::catalogue::stock::Stock;
use crate::file::Fcp;
use crate::{Key, KeyRef, Protocol};

/// What may differ between simulated cards. Start from `Profile::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// T=0 by default.
    pub protocol: Protocol,
    /// The answer to reset; by default one that offers just `protocol`.
    pub atr: Option<Vec<u8>>,
    /// The card's number.
    pub iccid: Iccid,
    /// The subscriber; by default one of the test network 001/01.
    pub imsi: Imsi,
    /// How many digits of the IMSI are the MNC; 2 by default.
    pub mnc_length: u8,
    /// 1234 by default.
    pub pin: Key,
    /// Whether the PIN must be verified; not by default.
    pub is_pin_enabled: bool,
    /// 12345678 by default.
    pub puk: Key,
    /// 5678 by default.
    pub pin2: Key,
    /// Whether PIN2 must be verified; by default it must.
    pub is_pin2_enabled: bool,
    /// 87654321 by default.
    pub puk2: Key,
    /// 88888888 by default.
    pub adm: Key,
    /// The room in EF_MCS_CONFIG; 1 MiB by default.
    pub capacity: u32,
    /// Whether there is an ISIM beside the USIM; not by default.
    pub has_isim: bool,
    /// What the card authenticates with.
    pub credentials: Credentials,
    /// Files that are to be larger than the table has them.
    pub(crate) enlarged: Vec<Stock>,
    more_keys: Vec<MoreKey>,
}

/// A key beyond the PIN, PIN2 and ADM1.
#[derive(Clone, Copy, Debug)]
struct MoreKey {
    reference: KeyRef,
    /// `None` for the default.
    value: Option<Key>,
    is_enabled: bool,
}

impl Default for Profile {
    fn default() -> Profile {
        Profile {
            protocol: Protocol::T0,
            atr: None,
            iccid: Iccid::TEST,
            imsi: Imsi::TEST,
            mnc_length: 2,
            pin: Key(*b"1234\xFF\xFF\xFF\xFF"),
            is_pin_enabled: false,
            puk: Key(*b"12345678"),
            pin2: Key(*b"5678\xFF\xFF\xFF\xFF"),
            is_pin2_enabled: true,
            puk2: Key(*b"87654321"),
            adm: Key(*b"88888888"),
            capacity: 1 << 20,
            has_isim: false,
            credentials: Credentials::default(),
            enlarged: Vec::new(),
            more_keys: Vec::new(),
        }
    }
}

impl Profile {
    /// Sets the protocol, and forgets an ATR that offers another.
    pub fn set_protocol(&mut self, protocol: Protocol) {
        self.protocol = protocol;
        self.atr.take_if(|atr| Protocol::from_atr(atr) != Some(protocol));
    }

    /// Gives the card a key, or another value for one that it has.
    ///
    /// The universal PIN, 11, is used in place of the PIN while that is disabled.
    pub fn set_key(&mut self, reference: KeyRef, value: Key) {
        match reference {
            KeyRef::PIN | KeyRef::APPLICATION_PIN => self.pin = value,
            KeyRef::PIN2 => self.pin2 = value,
            KeyRef::ADM1 => self.adm = value,
            _ => self.more_key(reference).value = Some(value),
        }
    }

    /// Gives the card a key with its default value, unless it has that key. ADM2 to ADM5 are
    /// 22222222 to 55555555. Any other has the value of the PIN, PIN2 or ADM1, whichever it is
    /// like.
    pub fn add_key(&mut self, reference: KeyRef) {
        if self.keys().all(|(known, _)| known != reference) {
            self.more_key(reference);
        }
    }

    /// Every key of the card, with its value.
    pub fn keys(&self) -> impl Iterator<Item = (KeyRef, Key)> + use<> {
        self.pins().all.into_iter().map(|pin| (pin.reference, pin.code.key))
    }

    /// Takes over the keys that a real card's directory lists, and which PINs it shows as enabled.
    pub fn follow_pin_status(&mut self, directory: &Fcp) {
        for (reference, is_enabled) in directory.keys() {
            match reference {
                KeyRef::PIN => self.is_pin_enabled = is_enabled,
                KeyRef::PIN2 => self.is_pin2_enabled = is_enabled,
                _ if reference.is_administrative() => self.add_key(reference),
                _ if reference.is_assigned() => self.more_key(reference).is_enabled = is_enabled,
                _ => {}
            }
        }
    }

    pub(super) fn pins(&self) -> Pins {
        let pin = |reference, key, puk: Option<Key>, is_enabled| Pin {
            reference,
            code: Code::new(key, 3),
            unblock: puk.map(|puk| Code::new(puk, 10)),
            is_enabled,
            is_verified: false,
        };
        let mut pins = vec![
            pin(KeyRef::PIN, self.pin, Some(self.puk), self.is_pin_enabled),
            pin(KeyRef::PIN2, self.pin2, Some(self.puk2), self.is_pin2_enabled),
            pin(KeyRef::ADM1, self.adm, None, true),
        ];
        for key in &self.more_keys {
            let (default, puk) = match key.reference {
                KeyRef(adm @ 0x0B..=0x0E) => (Key([b'2' + adm - 0x0B; 8]), None),
                other if other.is_administrative() => (self.adm, None),
                other if other.is_global() => (self.pin, Some(self.puk)),
                _ => (self.pin2, Some(self.puk2)),
            };
            pins.push(pin(key.reference, key.value.unwrap_or(default), puk, key.is_enabled));
        }
        Pins::new(pins)
    }

    fn more_key(&mut self, reference: KeyRef) -> &mut MoreKey {
        let known = self.more_keys.iter().position(|key| key.reference == reference);
        let index = known.unwrap_or_else(|| {
            self.more_keys.push(MoreKey { reference, value: None, is_enabled: true });
            self.more_keys.len() - 1
        });
        &mut self.more_keys[index]
    }
}
