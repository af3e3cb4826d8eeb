//! Selecting files, and reading and writing those of fixed size.

use alloc::vec::Vec;

use simfirst_mo::message;

use super::{Terminal, broken};
use crate::apdu::{Command, Ins, StatusWord};
use crate::catalogue::files;
use crate::file::{Aid, Fcp, Fid, Path, Structure};
use crate::{Error, Transport, tlv};

/// P1 and P2 hold an offset of 15 bits (11.1.3.2).
const MAX_OFFSET: usize = 0x7FFF;

impl<T: Transport> Terminal<T> {
    /// Selects a file and gives its FCP; `None` if the card has no such file or application.
    pub fn select(&mut self, path: &Path) -> Result<Option<Fcp>, Error> {
        self.restarting(|terminal| terminal.select_now(path))
    }

    /// The whole content of an EF: its bytes, its records one after another, or its objects.
    pub fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, Error> {
        self.restarting(|terminal| {
            let fcp = terminal.open(path)?;
            terminal.read_open(path, &fcp)
        })
    }

    /// Replaces the content of a transparent or linear fixed file, writing only what differs.
    pub fn update_file(&mut self, path: &Path, content: &[u8]) -> Result<(), Error> {
        self.restarting(|terminal| {
            let fcp = terminal.open(path)?;
            if fcp.size() != Some(content.len()) {
                return Err(Error::file(
                    path,
                    message!("does not have the size of {} bytes", content.len()),
                ));
            }
            let old = terminal.read_open(path, &fcp)?;
            match fcp.structure() {
                Structure::Transparent => terminal.update_binary(path, &old, content),
                Structure::LinearFixed { len, .. } => {
                    let records =
                        old.chunks(len.into()).zip(content.chunks(len.into())).zip(1..=u8::MAX);
                    records.filter(|((old, new), _)| old != new).try_for_each(
                        |((_, new), number)| {
                            terminal.update(
                                &Command::new(Ins::UPDATE_RECORD, number, 0x04).with_data(new),
                                path,
                            )
                        },
                    )
                }
                other => {
                    Err(Error::file(path, message!("is {other}, and cannot be written whole")))
                }
            }
        })
    }

    /// Makes a file current, unless it is, and checks that it can be used.
    pub(crate) fn open(&mut self, path: &Path) -> Result<Fcp, Error> {
        let fcp = match &self.selected {
            Some((selected, fcp)) if selected == path => fcp.clone(),
            _ => self.select_now(path)?.ok_or_else(|| Error::Missing(path.name()))?,
        };
        if fcp.is_activated() { Ok(fcp) } else { Err(Error::file(path, "is deactivated")) }
    }

    pub(super) fn select_now(&mut self, path: &Path) -> Result<Option<Fcp>, Error> {
        self.selected = None;
        let mut in_application = Vec::from(Fid::CURRENT_ADF.0.to_be_bytes());
        path.fids().iter().for_each(|fid| in_application.extend_from_slice(&fid.0.to_be_bytes()));
        let fids = &in_application[2..];
        let found = match path.aid() {
            None if fids.is_empty() => self.select_by(0x00, &Fid::MF.0.to_be_bytes(), path)?,
            None => self.select_by(0x08, fids, path)?,
            Some(aid) if fids.is_empty() => self.select_application(aid)?,
            Some(aid) => {
                // After a reset that nobody told us of, 7FFF is not found. That must not pass for
                // a missing file, so absence counts only the second time.
                let mut found = None;
                for _ in 0..2 {
                    if self.application != Some(aid) && self.select_application(aid)?.is_none() {
                        break;
                    }
                    found = self.select_by(0x08, &in_application, path)?;
                    if found.is_some() {
                        break;
                    }
                    self.application = None;
                }
                found
            }
        };
        self.selected = found.clone().map(|fcp| (*path, fcp));
        Ok(found)
    }

    /// Most cards take the start of an AID. For the others, EF_DIR has the whole (13.1).
    fn select_application(&mut self, aid: Aid) -> Result<Option<Fcp>, Error> {
        self.application = None;
        let path = Path::application(aid);
        let mut found = self.select_by(0x04, aid.as_bytes(), &path)?;
        if found.is_none()
            && let Some(fcp) = self.select_now(&files::EF_DIR.path)?
            && let Some((len, _)) = fcp.structure().records()
        {
            let records = self.read_open(&files::EF_DIR.path, &fcp)?;
            if let Some(whole) = records.chunks(len).find_map(|record| aid.whole_in(record)) {
                let listed = self.select_by(0x04, whole, &path)?;
                found =
                    Some(listed.ok_or_else(|| {
                        Error::file(&path, "is in EF_DIR but cannot be selected")
                    })?);
            }
        }
        self.application = found.is_some().then_some(aid);
        if let Some(fcp) = &found {
            self.keys.learn(fcp, aid.as_bytes().starts_with(Aid::USIM.as_bytes()));
        }
        Ok(found)
    }

    fn select_by(&mut self, p1: u8, name: &[u8], path: &Path) -> Result<Option<Fcp>, Error> {
        self.selected = None;
        let command = Command::new(Ins::SELECT, p1, 0x04).with_data(name).with_le(0);
        let response = self.exchange(&command)?;
        match response.status {
            StatusWord::FILE_NOT_FOUND => Ok(None),
            StatusWord::UNKNOWN_CLASS => Err(Error::NotUicc),
            status
                if status.is_ok()
                    || (status == StatusWord::DEACTIVATED && !response.data.is_empty()) =>
            {
                let fcp = Fcp::parse(&response.data)
                    .map_err(|error| Error::file(path, message!("has a malformed FCP: {error}")))?;
                let is_other = path
                    .fids()
                    .last()
                    .zip(fcp.fid())
                    .is_some_and(|(wanted, found)| *wanted != found);
                if is_other {
                    Err(broken(&command, "it describes another file"))
                } else {
                    Ok(Some(fcp))
                }
            }
            _ => Err(response.refusal(&command, path)),
        }
    }

    /// Sizes come from the FCP, never from the standard's tables (TS 31.102 clause 4).
    fn read_open(&mut self, path: &Path, fcp: &Fcp) -> Result<Vec<u8>, Error> {
        let mut content = Vec::new();
        match (fcp.structure(), fcp.structure().records(), fcp.size()) {
            (_, Some((len, count)), _) => {
                self.room.check(len * count)?;
                content.reserve_exact(len * count);
                for number in 1..=count as u8 {
                    content.extend(self.read_exactly(
                        &Command::new(Ins::READ_RECORD, number, 0x04).with_le(len as u8),
                        path,
                    )?);
                }
            }
            (Structure::Transparent, _, Some(size @ ..=MAX_OFFSET)) => {
                self.room.check(size)?;
                content.reserve_exact(size);
                for offset in (0..size).step_by(self.block_size()) {
                    let [p1, p2] = (offset as u16).to_be_bytes();
                    let le = self.block_size().min(size - offset) as u8;
                    content.extend(
                        self.read_exactly(
                            &Command::new(Ins::READ_BINARY, p1, p2).with_le(le),
                            path,
                        )?,
                    );
                }
            }
            (Structure::BerTlv, ..) => {
                for tag in self.tags(path)? {
                    if let Some(value) = self.read_object(path, tag)? {
                        self.room.check(3 * (content.len() + value.len()))?;
                        content.extend(tlv::encode(tag, &value));
                    }
                }
            }
            _ => return Err(Error::file(path, "has no size that can be read")),
        }
        Ok(content)
    }

    fn read_exactly(&mut self, command: &Command<'_>, path: &Path) -> Result<Vec<u8>, Error> {
        let data = self.exchange_with_key(command, path)?.ok(command, path)?;
        if data.len() == command.expected() {
            Ok(data)
        } else {
            Err(broken(command, "it has less data than was asked for"))
        }
    }

    fn update_binary(&mut self, path: &Path, old: &[u8], new: &[u8]) -> Result<(), Error> {
        let differs = |index: &usize| old[*index] != new[*index];
        let (Some(first), Some(last)) =
            ((0..new.len()).find(differs), (0..new.len()).rfind(differs))
        else {
            return Ok(());
        };
        let mut offset = first;
        for block in new[first..=last].chunks(self.block_size()) {
            let [p1, p2] = (offset as u16).to_be_bytes();
            self.update(&Command::new(Ins::UPDATE_BINARY, p1, p2).with_data(block), path)?;
            offset += block.len();
        }
        Ok(())
    }

    fn update(&mut self, command: &Command<'_>, path: &Path) -> Result<(), Error> {
        let response = self.exchange_with_key(command, path)?;
        if response.status.is_done_after_retries() {
            return Ok(());
        }
        response.ok(command, path).map(drop)
    }
}
