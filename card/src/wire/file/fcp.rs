use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use super::{Aid, Fid, Sfi};
use crate::KeyRef;
use crate::apdu::MAX_RESPONSE;
use crate::tlv::{self, TlvError};

/// A file's control parameters: what SELECT returns (11.1.1.3).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fcp {
    bytes: Vec<u8>,
    structure: Structure,
    /// The template's value.
    body: usize,
}

impl Fcp {
    /// Reads a template with tag 62. Unknown objects in it are skipped.
    pub fn parse(bytes: &[u8]) -> Result<Fcp, FcpError> {
        let (tag, body) = tlv::objects(bytes).next().ok_or(FcpError::NoTemplate)??;
        if tag.value() != 0x62 || bytes.len() > MAX_RESPONSE {
            return Err(FcpError::NoTemplate);
        }
        tlv::objects(body).try_for_each(|object| object.map(drop))?;
        let structure =
            tlv::find(body, 0x82).and_then(Structure::parse).ok_or(FcpError::NoDescriptor)?;
        let body = range_in(bytes, body);
        Ok(Fcp { bytes: bytes[..body.end].to_vec(), structure, body: body.start })
    }

    /// The whole template.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What kind of file it is.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// Whether several channels may have the file selected at once.
    pub fn is_shareable(&self) -> bool {
        self.find(&[0x82]).is_some_and(|descriptor| descriptor[0] & 0x40 != 0)
    }

    /// The file identifier. An ADF need not have one.
    pub fn fid(&self) -> Option<Fid> {
        Fid::from_slice(self.find(&[0x83])?)
    }

    /// The name of an ADF.
    pub fn aid(&self) -> Option<Aid> {
        Aid::new(self.find(&[0x84])?)
    }

    /// Without tag 88 it is the end of the FID, and with an empty one there is none (11.1.1.4.8).
    pub fn sfi(&self) -> Option<Sfi> {
        match self.find(&[0x88]) {
            _ if self.structure == Structure::Directory => None,
            Some(value) => Sfi::new(value.first()? >> 3),
            None => Sfi::new(self.fid()?.0 as u8 & 0x1F),
        }
    }

    /// The size of the content. For a BER-TLV file that is what its objects use, not its capacity.
    pub fn size(&self) -> Option<usize> {
        match self.structure.records() {
            Some((len, count)) => Some(len * count),
            None => self.find(&[0x80]).map(tlv::number),
        }
    }

    /// The room for more objects in a BER-TLV file, counting their tags and lengths.
    pub fn room(&self) -> Option<usize> {
        let by_maximum =
            || Some(tlv::number(self.find(&[0xA5, 0x86])?).saturating_sub(self.size()?));
        [self.find(&[0xA5, 0x83]).map(tlv::number), by_maximum()].into_iter().flatten().min()
    }

    /// The size of the content, with the room that a BER-TLV file has besides.
    pub(crate) fn capacity(&self) -> Option<usize> {
        match self.structure {
            Structure::BerTlv => Some(self.room()?.saturating_add(self.size().unwrap_or(0))),
            _ => self.size(),
        }
    }

    /// The security attributes, with their tag.
    pub(crate) fn security_object(&self) -> Option<Vec<u8>> {
        let object = |tag| Some(tlv::object(tag, self.find(&[tag])?));
        [0x8B, 0x8C, 0xAB].into_iter().find_map(object)
    }

    /// The memory that a directory reports as free for new files (11.1.1.4.6.4).
    pub fn free_memory(&self) -> Option<usize> {
        self.find(&[0xA5, 0x83]).filter(|_| self.structure == Structure::Directory).map(tlv::number)
    }

    /// Whether the file can be used: not deactivated and not terminated (11.1.1.4.9).
    pub fn is_activated(&self) -> bool {
        !matches!(self.find(&[0x8A]), Some([0x04 | 0x06 | 0x0C..=0x0F]))
    }

    /// Whether a directory lists `key` as enabled; `None` if it does not list it (9.5.2).
    pub fn is_enabled(&self, key: KeyRef) -> Option<bool> {
        let (byte, mask) = self.status_bit(key)?;
        Some(self.bytes[byte] & mask != 0)
    }

    /// The keys that a directory lists, and whether each is enabled.
    pub(crate) fn keys(&self) -> impl Iterator<Item = (KeyRef, bool)> {
        let listed = self.pin_status().filter_map(|(tag, value)| match (tag, value) {
            (0x83, &[key]) => Some(KeyRef(key)),
            _ => None,
        });
        listed.filter_map(|key| Some((key, self.is_enabled(key)?)))
    }

    /// The PIN of an application: the first that its directory lists.
    pub(crate) fn own_pin(&self) -> KeyRef {
        let listed = || self.keys().map(|(key, _)| key);
        let universal = listed().find(|&key| key == KeyRef::UNIVERSAL_PIN);
        listed().find(|key| key.is_first_pin()).or(universal).unwrap_or(KeyRef::PIN)
    }

    /// The same, or the universal PIN if that is used in place of a disabled one (9.4.1).
    pub(crate) fn guarding_pin(&self) -> KeyRef {
        let own = self.own_pin();
        let is_used = self.universal_usage().is_some_and(|usage| self.bytes[usage] == 0x08);
        if is_used && self.is_enabled(own) == Some(false) { KeyRef::UNIVERSAL_PIN } else { own }
    }

    /// Security environment 00 holds while the universal PIN replaces the application's, and
    /// otherwise 01 does (9.3.1).
    pub(crate) fn security(&self, is_pin_replaced: bool) -> Option<Security<'_>> {
        let referenced = || {
            let (fid, rest) = self.find(&[0x8B])?.split_first_chunk()?;
            let wanted = u8::from(!is_pin_replaced);
            let pair = rest.as_chunks().0.iter().find(|[environment, _]| *environment == wanted);
            let record = pair.map_or(rest.last(), |[_, record]| Some(record))?;
            Some(Security::Referenced(Fid(u16::from_be_bytes(*fid)), *record))
        };
        referenced()
            .or(self.find(&[0x8C]).map(Security::Compact))
            .or(self.find(&[0xAB]).map(Security::Expanded))
    }

    /// Overwrites the number at a path of tags, keeping its width. One too large stops at the top.
    pub(crate) fn set_number(&mut self, tags: &[u8], number: usize) {
        let Some(range) = self.find(tags).map(|value| range_in(&self.bytes, value)) else { return };
        let field = &mut self.bytes[range];
        let rest = field.iter_mut().rev().fold(number, |rest, byte| {
            *byte = rest as u8;
            rest >> 8
        });
        if rest > 0 {
            field.fill(0xFF);
        }
    }

    /// The same with another value at a path of tags, or with that object added at the end.
    pub(crate) fn with(&self, tags: &[u8], value: &[u8]) -> Result<Fcp, FcpError> {
        Fcp::parse(&tlv::object(0x62, &replaced(&self.bytes[self.body..], tags, value)))
    }

    pub(crate) fn set_enabled(&mut self, key: KeyRef, is_enabled: bool) {
        if let Some((byte, mask)) = self.status_bit(key) {
            self.bytes[byte] = self.bytes[byte] & !mask | if is_enabled { mask } else { 0 };
        }
    }

    /// Says whether the universal PIN is to be used, where the directory lists it.
    pub(crate) fn set_universal_usage(&mut self, is_used: bool) {
        if let Some(usage) = self.universal_usage() {
            self.bytes[usage] = if is_used { 0x08 } else { 0x00 };
        }
    }

    /// Where the usage qualifier is that stands before the universal PIN's reference (9.5.2).
    fn universal_usage(&self) -> Option<usize> {
        let mut pairs = self.pin_status().zip(self.pin_status().skip(1));
        pairs.find_map(|pair| match pair {
            ((0x95, usage @ [_]), (0x83, [0x11])) => Some(range_in(&self.bytes, usage).start),
            _ => None,
        })
    }

    /// The tags and values in the PIN status template.
    fn pin_status(&self) -> impl Iterator<Item = (u32, &[u8])> {
        tlv::well_formed(self.find(&[0xC6]).unwrap_or_default())
    }

    /// The PS_DO has one bit for each key reference that follows it, from the top.
    fn status_bit(&self, key: KeyRef) -> Option<(usize, u8)> {
        let mut references = self.pin_status().filter(|(tag, _)| *tag == 0x83);
        let index = references.position(|(_, value)| value == [key.0])?;
        let byte = range_in(&self.bytes, self.find(&[0xC6, 0x90])?).nth(index / 8)?;
        Some((byte, 0x80 >> (index % 8)))
    }

    pub(crate) fn find(&self, tags: &[u8]) -> Option<&[u8]> {
        tags.iter().try_fold(&self.bytes[self.body..], |bytes, &tag| tlv::find(bytes, tag))
    }
}

/// Where a file's access rules are (11.1.1.4.7).
pub(crate) enum Security<'a> {
    /// In this record of this EF_ARR.
    Referenced(Fid, u8),
    Compact(&'a [u8]),
    Expanded(&'a [u8]),
}

fn replaced(objects: &[u8], tags: &[u8], value: &[u8]) -> Vec<u8> {
    let Some((&wanted, below)) = tags.split_first() else { return value.into() };
    let mut all = Vec::new();
    for (tag, old) in tlv::objects(objects).flatten() {
        if tag.value() == u32::from(wanted) {
            all.extend(tlv::encode(tag, &replaced(old, below, value)));
        } else {
            all.extend(tlv::encode(tag, old));
        }
    }
    if tlv::find(objects, wanted).is_none() {
        all.extend(tlv::object(wanted, &replaced(&[], below, value)));
    }
    all
}

fn range_in(whole: &[u8], part: &[u8]) -> Range<usize> {
    let start = part.as_ptr().addr() - whole.as_ptr().addr();
    start..start + part.len()
}

/// The kinds of file (8.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// The MF, a DF or an ADF.
    Directory,
    /// A run of bytes.
    Transparent,
    /// Records of one length.
    LinearFixed {
        /// The length of each record.
        len: u8,
        /// How many there are.
        count: u8,
    },
    /// A ring of records, with the newest first.
    Cyclic {
        /// The length of each record.
        len: u8,
        /// How many there are.
        count: u8,
    },
    /// Objects that are found by their tags.
    BerTlv,
}

impl Structure {
    /// The length and number of the records, if the file has any.
    pub fn records(self) -> Option<(usize, usize)> {
        match self {
            Structure::LinearFixed { len, count } | Structure::Cyclic { len, count } => {
                Some((len.into(), count.into()))
            }
            _ => None,
        }
    }

    /// 11.1.1.4.3. A BER-TLV file has the type bits of a DF, so all six bits count.
    pub(crate) fn parse(descriptor: &[u8]) -> Option<Structure> {
        Some(match (descriptor.first()? & 0xBF, descriptor) {
            (0x38, _) => Structure::Directory,
            (0x39, _) => Structure::BerTlv,
            (0x01 | 0x09, _) => Structure::Transparent,
            (0x02 | 0x0A, &[_, _, 0, len @ 1..=255, count @ 0..=254]) => {
                Structure::LinearFixed { len, count }
            }
            (0x06 | 0x0E, &[_, _, 0, len @ 1..=255, count @ 0..=254]) => {
                Structure::Cyclic { len, count }
            }
            _ => return None,
        })
    }

    pub(crate) fn descriptor(self, is_shareable: bool) -> Vec<u8> {
        let kind = match self {
            Structure::Directory => 0x38,
            Structure::BerTlv => 0x39,
            Structure::Transparent => 0x01,
            Structure::LinearFixed { .. } => 0x02,
            Structure::Cyclic { .. } => 0x06,
        };
        let records = self.records().map(|(len, count)| [0, len as u8, count as u8]);
        [kind | u8::from(is_shareable) << 6, 0x21]
            .into_iter()
            .chain(records.into_iter().flatten())
            .collect()
    }
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Structure::Directory => "a directory",
            Structure::Transparent => "transparent",
            Structure::LinearFixed { .. } => "linear fixed",
            Structure::Cyclic { .. } => "cyclic",
            Structure::BerTlv => "BER-TLV",
        })
    }
}

/// Bytes that are not an FCP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FcpError {
    /// They do not start with tag 62.
    #[error("it is not a template with tag 62")]
    NoTemplate,
    /// There is no file descriptor, or one that a UICC cannot have.
    #[error("it has no valid file descriptor")]
    NoDescriptor,
    /// The objects in it are broken.
    #[error(transparent)]
    Tlv(#[from] TlvError),
}
