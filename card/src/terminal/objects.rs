//! The objects of a BER-TLV file, in as many blocks as they need (11.3).

use alloc::format;
use alloc::vec::Vec;

use super::{MIN_BLOCK, Progress, Response, Terminal, broken};
use crate::apdu::{Command, Ins, MAX_DATA, StatusWord};
use crate::file::{Path, Structure};
use crate::tlv::{self, Header, Tag};
use crate::{Error, Transport};

const FIRST: u8 = 0x80;
const NEXT: u8 = 0x00;

/// More than a real file has, and few enough to read one by one.
const MAX_TAGS: usize = 1024;

impl<T: Transport> Terminal<T> {
    /// The tags of the objects in a BER-TLV file.
    pub fn tags(&mut self, path: &Path) -> Result<Vec<Tag>, Error> {
        let malformed = || Error::file(path, "has a malformed list of tags");
        let list = self.read_object(path, Tag::LIST)?.unwrap_or_default();
        let (mut tags, mut rest) = (Vec::new(), &list[..]);
        while !rest.is_empty() {
            let (tag, after) =
                Tag::read(rest).ok().filter(|_| tags.len() < MAX_TAGS).ok_or_else(malformed)?;
            tags.push(tag);
            rest = after;
        }
        Ok(tags)
    }

    /// The value of an object; `None` if the file has no such tag.
    pub fn read_object(&mut self, path: &Path, tag: Tag) -> Result<Option<Vec<u8>>, Error> {
        self.restarting(|terminal| {
            let Some((header, mut response)) = terminal.first_block(path, tag)? else {
                return Ok(None);
            };
            let next = Command::new(Ins::RETRIEVE_DATA, 0, NEXT).with_le(terminal.block_le());
            let mut value = Vec::new();
            value
                .try_reserve_exact(header.length)
                .map_err(|_| Error::file(path, "has an object too large for our memory"))?;
            response.data.drain(..header.size);
            for _ in 0..=header.total() / MIN_BLOCK + 1 {
                let has_more = matches!(response.status.0, 0x62F1 | 0x62F2);
                if !has_more && !response.status.is_ok() {
                    return Err(response.refusal(&next, path));
                }
                let done = value.len() + response.data.len();
                if done > header.length || (has_more && done == header.length) {
                    return Err(broken(&next, "the object is longer than its length says"));
                }
                value.extend(response.data);
                terminal.report(Progress { tag, is_writing: false, done, total: header.length })?;
                if !has_more {
                    return if done == header.length {
                        Ok(Some(value))
                    } else {
                        Err(broken(&next, "the object ends early"))
                    };
                }
                response = terminal.exchange(&next)?;
                if response.data.is_empty() && response.status.is_warning() {
                    break;
                }
            }
            Err(broken(&next, "it keeps announcing data and sends next to none"))
        })
    }

    /// The length of an object's value, from its first block alone.
    pub fn object_len(&mut self, path: &Path, tag: Tag) -> Result<Option<usize>, Error> {
        self.restarting(|terminal| {
            Ok(terminal.first_block(path, tag)?.map(|(header, _)| header.length))
        })
    }

    /// Writes an object, or deletes it.
    ///
    /// The old object is gone from the first block on, even if the transfer then fails. A
    /// [`Plan`](crate::usim::Plan) guards against that.
    pub fn write_object(
        &mut self,
        path: &Path,
        tag: Tag,
        value: Option<&[u8]>,
    ) -> Result<(), Error> {
        if value.is_some_and(|value| value.len() > tlv::MAX_LENGTH) {
            return Err(Error::file(path, "cannot hold an object of more than 16,777,215 bytes"));
        }
        let bytes = value.map_or_else(|| tag.to_bytes(), |value| tlv::encode(tag, value));
        self.restarting(|terminal| {
            terminal.open_ber_tlv(path)?;
            let mut done = 0;
            for block in bytes.chunks(terminal.block_size()) {
                let command = Command::new(Ins::SET_DATA, 0, if done == 0 { FIRST } else { NEXT })
                    .with_data(block);
                let response = if done == 0 {
                    terminal.exchange_with_key(&command, path)
                } else {
                    terminal.exchange(&command)
                }?;
                done += block.len();
                let has_more = done < bytes.len();
                let wants_more = match response.status {
                    StatusWord(0x63F1 | 0x63F2) => true,
                    status if status.is_ok() => false,
                    status if status.is_done_after_retries() => has_more,
                    _ => return Err(response.refusal(&command, path)),
                };
                if wants_more != has_more {
                    return Err(broken(&command, "it disagrees on where the object ends"));
                }
                terminal.report(Progress { tag, is_writing: true, done, total: bytes.len() })?;
            }
            Ok(())
        })
    }

    fn first_block(&mut self, path: &Path, tag: Tag) -> Result<Option<(Header, Response)>, Error> {
        self.open_ber_tlv(path)?;
        let name = tag.to_bytes();
        let command =
            Command::new(Ins::RETRIEVE_DATA, 0, FIRST).with_data(&name).with_le(self.block_le());
        let response = self.exchange_with_key(&command, path)?;
        match (response.status, Header::read(&response.data)) {
            (StatusWord::DATA_NOT_FOUND, _) => Ok(None),
            (status, _) if !status.is_ok() && !matches!(status.0, 0x62F1 | 0x62F2) => {
                Err(response.refusal(&command, path))
            }
            (_, Ok(header)) if header.tag == tag => Ok(Some((header, response))),
            _ => Err(broken(&command, "it does not start with the tag and a length")),
        }
    }

    /// 00 asks for as much as there is.
    fn block_le(&self) -> u8 {
        if self.block_size() == MAX_DATA { 0 } else { self.block_size() as u8 }
    }

    fn open_ber_tlv(&mut self, path: &Path) -> Result<(), Error> {
        match self.open(path)?.structure() {
            Structure::BerTlv => Ok(()),
            other => Err(Error::file(
                path,
                format!("is {other} on this card, where the standard has a BER-TLV file"),
            )),
        }
    }
}
