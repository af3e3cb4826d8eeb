//! The objects of a BER-TLV file, in as many blocks as they need (11.3).

use alloc::vec::Vec;

use simfirst_mo::{Room, message};

use super::{MIN_BLOCK, Progress, Response, Terminal, broken};
use crate::apdu::{Command, Ins, MAX_DATA, StatusWord};
use crate::file::{Path, Structure};
use crate::tlv::{self, Header, Tag};
use crate::{Error, Transport};

const FIRST: u8 = 0x80;
const NEXT: u8 = 0x00;

/// More than a real file has, and few enough to read one by one.
const MAX_TAGS: usize = 1024;

/// An object that is on its way from the card.
pub(crate) struct Transfer {
    header: Header,
    /// What has come of its value.
    pub(crate) value: Vec<u8>,
    pub(crate) is_whole: bool,
    blocks_left: usize,
}

impl<T: Transport> Terminal<T> {
    /// The tags of the objects in a BER-TLV file.
    pub fn tags(&mut self, path: &Path) -> Result<Vec<Tag>, Error> {
        let list = self.read_object(path, Tag::LIST)?.unwrap_or_default();
        tags_in(path, &list, self.room)
    }

    /// The value of an object; `None` if the file has no such tag.
    pub fn read_object(&mut self, path: &Path, tag: Tag) -> Result<Option<Vec<u8>>, Error> {
        self.restarting(|terminal| {
            let Some(mut transfer) = terminal.start_transfer(path, tag)? else { return Ok(None) };
            while !transfer.is_whole {
                terminal.continue_transfer(path, &mut transfer)?;
            }
            Ok(Some(transfer.value))
        })
    }

    /// Reads the first block of an object.
    pub(crate) fn start_transfer(
        &mut self,
        path: &Path,
        tag: Tag,
    ) -> Result<Option<Transfer>, Error> {
        let Some((header, mut response)) = self.first_block(path, tag)? else { return Ok(None) };
        self.room.check(header.length)?;
        let mut value = Vec::new();
        value
            .try_reserve_exact(header.length)
            .map_err(|_| Error::file(path, "has an object too large for our memory"))?;
        response.data.drain(..header.size);
        let blocks_left = header.total() / MIN_BLOCK + 1;
        let mut transfer = Transfer { header, value, is_whole: false, blocks_left };
        self.take_block(path, &mut transfer, response)?;
        Ok(Some(transfer))
    }

    /// Reads the next block. If the card does not answer, `transfer` is as it was.
    pub(crate) fn continue_transfer(
        &mut self,
        path: &Path,
        transfer: &mut Transfer,
    ) -> Result<(), Error> {
        let next = self.next_block();
        let response = self.exchange(&next)?;
        if transfer.blocks_left == 0 || (response.data.is_empty() && response.status.is_warning()) {
            return Err(broken(&next, "it keeps announcing data and sends next to none"));
        }
        transfer.blocks_left -= 1;
        self.take_block(path, transfer, response)
    }

    fn take_block(
        &mut self,
        path: &Path,
        transfer: &mut Transfer,
        block: Response,
    ) -> Result<(), Error> {
        let (next, Header { tag, length: total, .. }) = (self.next_block(), transfer.header);
        let has_more = matches!(block.status.0, 0x62F1 | 0x62F2);
        if !has_more && !block.status.is_ok() {
            return Err(block.refusal(&next, path));
        }
        let done = transfer.value.len() + block.data.len();
        if done > total || (has_more && done == total) {
            return Err(broken(&next, "the object is longer than its length says"));
        }
        transfer.value.extend(block.data);
        self.report(Progress { tag, is_writing: false, done, total })?;
        if !has_more && done < total {
            return Err(broken(&next, "the object ends early"));
        }
        transfer.is_whole = !has_more;
        Ok(())
    }

    fn next_block(&self) -> Command<'static> {
        Command::new(Ins::RETRIEVE_DATA, 0, NEXT).with_le(self.block_le())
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
                message!("is {other} on this card, where the standard has a BER-TLV file"),
            )),
        }
    }
}

/// The tags in the value of the object that lists a file's others.
pub(crate) fn tags_in(path: &Path, mut list: &[u8], room: Room) -> Result<Vec<Tag>, Error> {
    let malformed = || Error::file(path, "has a malformed list of tags");
    room.check_list::<Tag>(list.len().min(MAX_TAGS))?;
    let mut tags = Vec::with_capacity(list.len().min(MAX_TAGS));
    while !list.is_empty() {
        let (tag, after) =
            Tag::read(list).ok().filter(|_| tags.len() < MAX_TAGS).ok_or_else(malformed)?;
        tags.push(tag);
        list = after;
    }
    Ok(tags)
}
