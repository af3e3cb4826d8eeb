//! A card as the bytes of one file. The manual's page on the card has the layout.

use alloc::string::ToString;
use alloc::vec::Vec;

use super::Card;
use super::auth::Authenticator;
use super::pin::{Code, Pin, Pins};
use crate::file::{Fcp, Path};
use crate::wire::container::{Container, FormatError, damaged, parse, push_field};
use crate::{Key, KeyRef, Protocol};

const IMAGE: Container = Container { magic: b"simfirst card\n", version: 2, what: "card image" };

const ATR: u8 = 1;
const PROTOCOL: u8 = 2;
const PIN: u8 = 3;
const PATH: u8 = 4;
const FCP: u8 = 5;
const CONTENT: u8 = 6;
const FAULT: u8 = 7;
/// Version 1 lacks this field, and such a card has the default keys.
const AUTHENTICATION: u8 = 8;

impl Card {
    /// Whether `start`, the first bytes of a file, is the start of a card image.
    pub fn is_image(start: &[u8]) -> bool {
        start.starts_with(IMAGE.magic)
    }

    /// All that the card would remember without power. An object that is half written is left out.
    pub fn to_image(&self) -> Vec<u8> {
        let mut fields = Vec::new();
        push_field(&mut fields, ATR, &self.atr);
        push_field(&mut fields, PROTOCOL, &[u8::from(self.protocol == Protocol::T1)]);
        for pin in &self.pins.all {
            let code = |code: &Code| [&[code.tries, code.max_tries][..], &code.key.0].concat();
            let unblock = pin.unblock.as_ref().map(code).unwrap_or_default();
            push_field(
                &mut fields,
                PIN,
                &[&[pin.reference.0, pin.is_enabled.into()][..], &code(&pin.code), &unblock]
                    .concat(),
            );
        }
        for (_, file) in self.files.all() {
            push_field(&mut fields, PATH, file.path.to_string().as_bytes());
            push_field(&mut fields, FCP, file.fcp.as_bytes());
            push_field(&mut fields, CONTENT, &file.content());
        }
        for fault in self.faults.built_in() {
            push_field(&mut fields, FAULT, fault.to_string().as_bytes());
        }
        push_field(&mut fields, AUTHENTICATION, &self.authenticator.to_bytes());
        IMAGE.seal(&fields)
    }

    /// The card in an image, freshly reset.
    pub fn from_image(bytes: &[u8]) -> Result<Card, FormatError> {
        let mut fields = IMAGE.open(bytes)?;
        let atr = fields.require(ATR)?.to_vec();
        let protocol = match fields.require(PROTOCOL)? {
            [0] => Protocol::T0,
            [1] => Protocol::T1,
            _ => return Err(damaged("its protocol is not known")),
        };
        let pins = core::iter::from_fn(|| fields.take(PIN)).map(pin).collect::<Option<_>>();
        let mut card = Card::empty(
            atr,
            protocol,
            Pins::new(pins.ok_or_else(|| damaged("a PIN is malformed"))?),
        );
        while let Some(path) = fields.take(PATH) {
            let fcp = Fcp::parse(fields.require(FCP)?).map_err(damaged)?;
            card.files.put(&parse(path)?, fcp, fields.require(CONTENT)?).map_err(damaged)?;
        }
        while let Some(fault) = fields.take(FAULT) {
            card.faults.add(parse(fault)?, true);
        }
        if let Some(field) = fields.take(AUTHENTICATION) {
            card.authenticator = Authenticator::from_bytes(field)
                .ok_or_else(|| damaged("its authentication keys are malformed"))?;
        }
        fields.finish()?;
        card.pins.replaced = card.files.replaced_pins();
        card.pins.update_granted();
        card.files.find(&Path::MF).map(|_| card).ok_or_else(|| damaged("it has no MF"))
    }
}

fn pin(field: &[u8]) -> Option<Pin> {
    let code = |bytes: &[u8]| {
        let (&[tries, max_tries], key) = bytes.split_first_chunk()?;
        Some(Code { key: Key(key.try_into().ok()?), tries, max_tries })
    };
    let (&[reference, is_enabled], codes) = field.split_first_chunk()?;
    let (own, unblock) = codes.split_at_checked(10)?;
    let unblock = if unblock.is_empty() { None } else { Some(code(unblock)?) };
    Some(Pin {
        reference: KeyRef(reference),
        code: code(own)?,
        unblock,
        is_enabled: is_enabled != 0,
        is_verified: false,
    })
}
