use alloc::string::String;
use core::fmt;

use simfirst_mo::hex::Hex;

use crate::tlv;

/// A file identifier. It prints as four hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fid(pub u16);

impl Fid {
    /// The master file.
    pub const MF: Fid = Fid(0x3F00);
    /// Stands for the ADF of the active application.
    pub const CURRENT_ADF: Fid = Fid(0x7FFF);

    pub(crate) fn from_slice(bytes: &[u8]) -> Option<Fid> {
        bytes.try_into().ok().map(|bytes| Fid(u16::from_be_bytes(bytes)))
    }
}

impl fmt::Display for Fid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)
    }
}

/// A short file identifier, from 1 to 30 (8.4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sfi(u8);

impl Sfi {
    /// `None` outside 1 to 30.
    pub const fn new(value: u8) -> Option<Sfi> {
        if matches!(value, 1..=30) { Some(Sfi(value)) } else { None }
    }

    /// The number.
    pub fn value(self) -> u8 {
        self.0
    }
}

/// An application identifier, or the start of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Aid {
    bytes: [u8; 16],
    len: u8,
}

impl Aid {
    /// How every USIM's AID starts (TS 101 220 annex E).
    pub const USIM: Aid = Aid::new(&[0xA0, 0x00, 0x00, 0x00, 0x87, 0x10, 0x02]).unwrap();
    /// How every ISIM's AID starts.
    pub const ISIM: Aid = Aid::new(&[0xA0, 0x00, 0x00, 0x00, 0x87, 0x10, 0x04]).unwrap();

    /// `None` unless there are 5 to 16 bytes.
    pub const fn new(bytes: &[u8]) -> Option<Aid> {
        if !matches!(bytes.len(), 5..=16) {
            return None;
        }
        let mut aid = Aid { bytes: [0; 16], len: bytes.len() as u8 };
        aid.bytes.split_at_mut(bytes.len()).0.copy_from_slice(bytes);
        Some(aid)
    }

    /// The AID in a record of EF_DIR, if it starts with this one (13.1).
    pub(crate) fn whole_in<'a>(&self, record: &'a [u8]) -> Option<&'a [u8]> {
        let listed = tlv::find(tlv::find(record, 0x61)?, 0x4F)?;
        listed.starts_with(self.as_bytes()).then_some(listed)
    }

    /// The bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

/// Where a file is: below the MF, or in an application.
///
/// As text it is `3F00/7F10/5F3D/4F01`, `USIM/6F38` or `A0000000871004/6F07`. The name of one of
/// the known [`files`](crate::usim::files), such as `EF_MST`, is read too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    application: Option<Aid>,
    fids: [Fid; Path::MAX_DEPTH],
    len: u8,
}

impl Path {
    /// The master file.
    pub const MF: Path = Path { application: None, fids: [Fid(0); Path::MAX_DEPTH], len: 0 };

    const MAX_DEPTH: usize = 6;

    /// The ADF of an application.
    pub const fn application(aid: Aid) -> Path {
        Path { application: Some(aid), ..Path::MF }
    }

    /// A file in this directory; `None` more than six levels down.
    pub const fn child(mut self, fid: Fid) -> Option<Path> {
        if self.len as usize == Path::MAX_DEPTH {
            return None;
        }
        self.fids[self.len as usize] = fid;
        self.len += 1;
        Some(self)
    }

    /// The directory that holds this file; `None` for the MF.
    pub fn parent(mut self) -> Option<Path> {
        let Some(len) = self.len.checked_sub(1) else { return self.application.map(|_| Path::MF) };
        (self.fids[usize::from(len)], self.len) = (Fid(0), len);
        Some(self)
    }

    /// The application that the file is in, if any.
    pub fn aid(&self) -> Option<Aid> {
        self.application
    }

    /// The identifiers from below the MF or ADF down to the file.
    pub fn fids(&self) -> &[Fid] {
        &self.fids[..self.len.into()]
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.application {
            None => Fid::MF.fmt(f)?,
            Some(Aid::USIM) => f.write_str("USIM")?,
            Some(Aid::ISIM) => f.write_str("ISIM")?,
            Some(aid) => Hex(aid.as_bytes()).fmt(f)?,
        }
        self.fids().iter().try_for_each(|fid| write!(f, "/{fid}"))
    }
}

/// Text that is not a [`Path`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a file; write 3F00/7F10/5F3D/4F01, USIM/6F38 or a name such as EF_MST")]
pub struct PathError(pub(crate) String);
