//! The card's files. Each is its FCP and its content; all else is derived from those.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::pin::Pins;
use crate::KeyRef;
use crate::catalogue::files::FileSpec;
use crate::file::rules::{KeySet, Rules};
use crate::file::{Aid, Fcp, Fid, Path, Security, Sfi, Structure};
use crate::tlv::{self, Header, Tag};

/// The largest transparent file: what an offset of 15 bits and one more response can reach.
pub(super) const MAX_TRANSPARENT: usize = 0xFFFF;

#[derive(Clone, Debug, Default)]
pub(super) struct FileSystem(Vec<File>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FileId(usize);

impl FileId {
    pub(super) const MF: FileId = FileId(0);
}

#[derive(Clone, Debug)]
pub(super) struct File {
    pub(super) path: Path,
    pub(super) fcp: Fcp,
    pub(super) parent: Option<FileId>,
    pub(super) children: Vec<FileId>,
    pub(super) fid: Option<Fid>,
    pub(super) sfi: Option<Sfi>,
    pub(super) aid: Option<Aid>,
    pub(super) is_shareable: bool,
    pub(super) is_activated: bool,
    pub(super) rules: Rules,
    /// The EF_ARR that has its rules, if one does.
    arr: Option<Fid>,
    /// Whether it is as the table has it, and of no use to simfirst itself. Such a file gives way
    /// to those that the card's maker adds.
    is_spare: bool,
    /// The content of a transparent file, or its records one after another.
    pub(super) data: Vec<u8>,
    pub(super) objects: Vec<Object>,
    /// What the objects may take in all.
    pub(super) capacity: usize,
}

/// An object of a BER-TLV file, with its tag and length. While it is being written it is short.
#[derive(Clone, Debug)]
pub(super) struct Object {
    pub(super) header: Header,
    pub(super) bytes: Vec<u8>,
}

impl FileSystem {
    /// Every file, parents first.
    pub(super) fn all(&self) -> impl DoubleEndedIterator<Item = (FileId, &File)> + Clone {
        self.0.iter().enumerate().map(|(index, file)| (FileId(index), file))
    }

    pub(super) fn child(&self, directory: FileId, fid: Fid) -> Option<FileId> {
        self[directory].children.iter().copied().find(|&child| self[child].fid == Some(fid))
    }

    pub(super) fn child_by_sfi(&self, directory: FileId, sfi: Sfi) -> Option<FileId> {
        self[directory].children.iter().copied().find(|&child| self[child].sfi == Some(sfi))
    }

    pub(super) fn find(&self, path: &Path) -> Option<FileId> {
        let is_top = |file: &File| match path.aid() {
            Some(start) => file.aid.is_some_and(|aid| aid.as_bytes().starts_with(start.as_bytes())),
            None => file.parent.is_none(),
        };
        let (top, _) = self.all().find(|(_, file)| is_top(file))?;
        path.fids().iter().try_fold(top, |directory, &fid| self.child(directory, fid))
    }

    pub(super) fn put(&mut self, path: &Path, fcp: Fcp, content: &[u8]) -> Result<(), FileError> {
        let error = |problem: String| FileError { path: *path, problem };
        let parent = match path.parent() {
            Some(parent) => self.find(&parent).filter(|&id| self[id].is_directory()).map(Some),
            None => Some(None),
        };
        let parent = parent.ok_or_else(|| error("its directory is not on the card".into()))?;
        let mut file =
            File::new(path, fcp, parent).and_then(|file| file.filled(content)).map_err(error)?;
        let id = self.find(path).unwrap_or(FileId(self.0.len()));
        match self.0.get_mut(id.0) {
            Some(old) if !old.children.is_empty() && !file.is_directory() => {
                return Err(error("it would replace a directory that has files".into()));
            }
            Some(old) => {
                file.children = core::mem::take(&mut old.children);
                *old = file;
            }
            None => {
                self.0.push(file);
                parent.into_iter().for_each(|parent| self[parent].children.push(id));
            }
        }
        self[id].rules = self.rules_of(id);
        self.reread_rules_in(id);
        Ok(())
    }

    /// Puts a file of a new card.
    pub(super) fn put_stock(
        &mut self,
        path: &Path,
        fcp: Fcp,
        content: &[u8],
    ) -> Result<(), FileError> {
        let count = self.0.len();
        self.put(path, fcp, content)?;
        if let Some(file) = self.0.get_mut(count) {
            file.is_spare = !path.fids().is_empty() && FileSpec::own(path).is_none();
        }
        Ok(())
    }

    /// Clears the way for a file with this FCP: a spare file loses its SFI to it, and a spare
    /// directory its place.
    pub(super) fn make_way(&mut self, path: &Path, fcp: &Fcp) {
        let is_directory = fcp.structure() == Structure::Directory;
        if let Some(old) = self.find(path).filter(|&old| self[old].is_spare && !is_directory) {
            drop(self.remove(old));
        }
        let directory = path.parent().and_then(|parent| self.find(&parent));
        let rival = directory.zip(fcp.sfi()).and_then(|(at, sfi)| self.child_by_sfi(at, sfi));
        if let Some(rival) = rival.filter(|&rival| self[rival].is_spare)
            && let Ok(without) = self[rival].fcp.with(&[0x88], &[])
        {
            (self[rival].fcp, self[rival].sfi) = (without, None);
        }
    }

    /// Removes a file with all below it. The other files get new IDs, which the result gives.
    pub(super) fn remove(&mut self, gone: FileId) -> impl Fn(FileId) -> Option<FileId> + use<> {
        let (mut new_ids, mut count) = (Vec::new(), 0);
        for (id, _) in self.all() {
            let stays = !self.is_within(id, gone);
            new_ids.push(stays.then_some(FileId(count)));
            count += usize::from(stays);
        }
        let mut fates = new_ids.iter();
        self.0.retain(|_| fates.next().is_some_and(Option::is_some));
        for file in &mut self.0 {
            file.parent = file.parent.and_then(|parent| new_ids[parent.0]);
            file.children = file.children.iter().filter_map(|child| new_ids[child.0]).collect();
        }
        move |id| new_ids[id.0]
    }

    /// Whether a file is `top`, or is below it.
    pub(super) fn is_within(&self, id: FileId, top: FileId) -> bool {
        core::iter::successors(Some(id), |&id| self[id].parent).any(|above| above == top)
    }

    /// The memory is the whole card's, so each directory that reports it shows the change.
    pub(super) fn show_memory(&mut self, taken: usize, freed: usize) {
        for file in &mut self.0 {
            if let Some(free) = file.fcp.free_memory() {
                file.fcp
                    .set_number(&[0xA5, 0x83], free.saturating_add(freed).saturating_sub(taken));
            }
        }
    }

    /// Decodes again the rules of the files that refer to `changed` as their EF_ARR.
    pub(super) fn reread_rules_in(&mut self, changed: FileId) {
        let Some(fid) =
            self[changed].fid.filter(|_| self[changed].fcp.structure().records().is_some())
        else {
            return;
        };
        for id in (0..self.0.len()).map(FileId) {
            if self[id].arr == Some(fid) {
                self[id].rules = self.rules_of(id);
            }
        }
    }

    /// Brings the PIN status in each directory's FCP up to date.
    pub(super) fn show_pin_status(&mut self, pins: &Pins) {
        for directory in self.0.iter_mut().filter(|file| file.is_directory()) {
            for pin in &pins.all {
                directory.fcp.set_enabled(pin.reference, pin.is_enabled);
            }
        }
    }

    /// Notes in each directory of `pin` whether the universal PIN is used in its place.
    pub(super) fn show_replacement(&mut self, pin: KeyRef, is_replaced: bool) {
        for directory in self.0.iter_mut().filter(|file| file.fcp.own_pin() == pin) {
            directory.fcp.set_universal_usage(is_replaced);
        }
    }

    /// The PINs that some directory shows as replaced by the universal PIN.
    pub(super) fn replaced_pins(&self) -> KeySet {
        let directories = self.0.iter().filter(|file| file.is_directory()).map(|file| &file.fcp);
        let replaced = directories.filter(|fcp| fcp.guarding_pin() != fcp.own_pin());
        replaced.fold(KeySet::default(), |set, fcp| set.with(KeySet::of(fcp.own_pin())))
    }

    /// EF_ARR is looked for in the file's directory and then in those above it (9.2.7).
    fn rules_of(&self, id: FileId) -> Rules {
        match self[id].fcp.security(false) {
            Some(Security::Compact(bytes)) => Rules::compact(bytes),
            Some(Security::Expanded(bytes)) => Rules::expanded(bytes),
            Some(Security::Referenced(fid, record)) => {
                let mut above = core::iter::successors(Some(id), |&id| self[id].parent);
                match above.find_map(|directory| self.child(directory, fid)) {
                    Some(arr) => Rules::expanded(
                        self[arr].record(record.into()).map_or(&[], |range| &self[arr].data[range]),
                    ),
                    None => Rules::usual(self[id].is_directory()),
                }
            }
            None => Rules::default(),
        }
    }
}

impl File {
    fn new(path: &Path, fcp: Fcp, parent: Option<FileId>) -> Result<File, String> {
        let is_directory = fcp.structure() == Structure::Directory;
        let fits = match (path.fids().last(), path.aid()) {
            (Some(&fid), _) => {
                fcp.fid() == Some(fid) && ![Fid::MF, Fid::CURRENT_ADF].contains(&fid)
            }
            (None, Some(start)) => {
                is_directory
                    && fcp.aid().is_some_and(|aid| aid.as_bytes().starts_with(start.as_bytes()))
            }
            (None, None) => is_directory,
        };
        if !fits {
            return Err("its FCP is that of another file, or its identifier is reserved".into());
        }
        Ok(File {
            path: *path,
            parent,
            children: Vec::new(),
            fid: fcp.fid(),
            sfi: fcp.sfi(),
            aid: fcp.aid().filter(|_| path.fids().is_empty() && parent.is_some()),
            is_shareable: fcp.is_shareable(),
            is_activated: fcp.is_activated(),
            rules: Rules::default(),
            arr: match fcp.security(false) {
                Some(Security::Referenced(arr, _)) => Some(arr),
                _ => None,
            },
            is_spare: false,
            data: Vec::new(),
            objects: Vec::new(),
            capacity: fcp.room().unwrap_or(0).saturating_add(fcp.size().unwrap_or(0)),
            fcp,
        })
    }

    fn filled(mut self, content: &[u8]) -> Result<File, String> {
        let size = match self.fcp.structure() {
            Structure::BerTlv => return self.with_objects(content),
            Structure::Directory => 0,
            _ => self.fcp.size().unwrap_or(0),
        };
        if size > MAX_TRANSPARENT {
            return Err(format!("its size is past the limit of {MAX_TRANSPARENT} bytes"));
        }
        if content.len() > size {
            return Err(format!("its content has {} bytes, but its size is {size}", content.len()));
        }
        self.data = content.to_vec();
        self.data.resize(size, 0xFF);
        Ok(self)
    }

    fn with_objects(mut self, content: &[u8]) -> Result<File, String> {
        for object in tlv::objects(content) {
            let (tag, value) = object.map_err(|error| format!("{error}"))?;
            if !tag.is_storable() || self.object(tag).is_some() {
                return Err(format!(
                    "tag {tag} is repeated, or is not one that a BER-TLV file can hold"
                ));
            }
            let bytes = tlv::encode(tag, value);
            self.objects.push(Object {
                header: Header { tag, length: value.len(), size: bytes.len() - value.len() },
                bytes,
            });
        }
        if self.used() > self.capacity {
            return Err(format!(
                "its objects need {} bytes, but it has room for {}",
                self.used(),
                self.capacity
            ));
        }
        self.show_usage();
        Ok(self)
    }

    pub(super) fn is_directory(&self) -> bool {
        self.fcp.structure() == Structure::Directory
    }

    /// The memory that its content takes.
    pub(super) fn memory(&self) -> usize {
        if self.fcp.structure() == Structure::BerTlv { self.capacity } else { self.data.len() }
    }

    /// What it holds, as an image has it. An object that is half written is left out.
    pub(super) fn content(&self) -> Cow<'_, [u8]> {
        if self.objects.is_empty() {
            return Cow::Borrowed(&self.data);
        }
        let whole = self.objects.iter().filter(|object| object.is_whole());
        whole.map(|object| &object.bytes[..]).collect::<Vec<_>>().concat().into()
    }

    /// Where record `number`, from 1, is in `data`.
    pub(super) fn record(&self, number: usize) -> Option<core::ops::Range<usize>> {
        let (len, count) = self.fcp.structure().records()?;
        (1..=count).contains(&number).then(|| (number - 1) * len..number * len)
    }

    pub(super) fn object(&self, tag: Tag) -> Option<&Object> {
        self.objects.iter().find(|object| object.header.tag == tag)
    }

    /// An object has all its room from its first block on.
    pub(super) fn used(&self) -> usize {
        self.objects.iter().map(|object| object.header.total()).sum()
    }

    pub(super) fn remove(&mut self, tag: Tag) {
        self.objects.retain(|object| object.header.tag != tag);
        self.show_usage();
    }

    /// Brings the used and the available size in the FCP up to date.
    pub(super) fn show_usage(&mut self) {
        let used = self.used();
        self.fcp.set_number(&[0x80], used);
        self.fcp.set_number(&[0xA5, 0x83], self.capacity.saturating_sub(used));
    }
}

impl Object {
    pub(super) fn is_whole(&self) -> bool {
        self.bytes.len() == self.header.total()
    }
}

impl core::ops::Index<FileId> for FileSystem {
    type Output = File;

    fn index(&self, id: FileId) -> &File {
        &self.0[id.0]
    }
}

impl core::ops::IndexMut<FileId> for FileSystem {
    fn index_mut(&mut self, id: FileId) -> &mut File {
        &mut self.0[id.0]
    }
}

/// A file that cannot be put on a card.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {problem}", path.name())]
pub struct FileError {
    pub(super) path: Path,
    pub(super) problem: String,
}
