//! Changes that come from outside while the card is in use, as an operator's do over the air.

use alloc::vec::Vec;

use super::filesystem::{File, FileSystem};
use super::refresh::Refresh;
use super::{Card, RefreshError, RefreshMode, command};
use crate::catalogue::files::{EF_ICCID, EF_IMSI};
use crate::file::{Path, Structure};

impl Card {
    /// Has the card tell the terminal to read again. From now on it answers 91xx in place of 9000,
    /// until the terminal fetches the command. Only modes 1, 2 and 6 name `files`.
    ///
    /// If one command cannot name all the files, or another is still waiting, the terminal gets one
    /// in a mode that covers it all.
    pub fn refresh(&mut self, mode: RefreshMode, files: &[Path]) -> Result<(), RefreshError> {
        let files = files.iter().map(|path| self.with_whole_aid(path)).collect();
        self.toolkit.raise(Refresh::new(mode, files)?)
    }

    /// Becomes what `newer` is in all that an image holds, and raises a REFRESH for the files that
    /// differ. The session goes on: channels stay open, and a PIN that is the same stays verified.
    ///
    /// A terminal that cannot take a REFRESH is told nothing.
    pub fn update_from(&mut self, mut newer: Card) {
        let mut changed = Vec::new();
        for (id, file) in self.files.clone().all() {
            match newer.files.find(&file.path) {
                // The file may have an object that the terminal is in the middle of writing.
                Some(twin) if is_same(file, &newer.files[twin]) => {
                    newer.files[twin].objects.clone_from(&file.objects);
                }
                _ => {
                    command::forget_pointers(self, id);
                    changed.push(file.path);
                }
            }
        }
        let added = newer.files.all().filter(|(_, file)| self.files.find(&file.path).is_none());
        changed.extend(added.map(|(_, file)| file.path));
        self.take_state(newer);

        // TS 31.111 6.4.7.1: a new IMSI needs a reset.
        let is_identity = |path: &Path| {
            let id = self.files.find(path);
            [EF_IMSI, EF_ICCID].iter().any(|file| id.is_some() && self.files.find(&file.path) == id)
        };
        let needs_reset = changed.iter().any(is_identity);
        let mode = if needs_reset { RefreshMode::ResetCard } else { RefreshMode::Files };
        // With no change, or with such a terminal, there is rightly no REFRESH.
        let _ = self.refresh(mode, &changed);
    }

    /// Whether the terminal has offered to take a REFRESH.
    #[cfg(feature = "std")]
    pub(crate) fn can_refresh(&self) -> bool {
        self.toolkit.can_refresh()
    }

    fn take_state(&mut self, newer: Card) {
        let old_files: FileSystem = core::mem::replace(&mut self.files, newer.files);
        for channel in self.channels.iter_mut().flatten() {
            channel.follow(|id| self.files.find(&old_files[id].path));
        }
        let old_pins = core::mem::replace(&mut self.pins, newer.pins);
        for pin in &mut self.pins.all {
            let old = old_pins.get(pin.reference).filter(|old| old.code.key == pin.code.key);
            pin.is_verified = pin.code.tries > 0 && old.is_some_and(|old| old.is_verified);
        }
        self.pins.update_granted();
        self.faults.take_built_in(newer.faults);
        (self.atr, self.protocol) = (newer.atr, newer.protocol);
        self.authenticator = newer.authenticator;
        self.revision += 1;
    }

    fn with_whole_aid(&self, path: &Path) -> Path {
        let adf = path.aid().and_then(|aid| self.files.find(&Path::application(aid)));
        let Some(aid) = adf.and_then(|adf| self.files[adf].aid) else { return *path };
        let top = Path::application(aid);
        path.fids().iter().try_fold(top, |path, &fid| path.child(fid)).unwrap_or(*path)
    }
}

/// A directory's FCP changes with the PINs and the free memory, which is no change of a file.
fn is_same(old: &File, new: &File) -> bool {
    let structure = old.fcp.structure();
    structure == new.fcp.structure()
        && (structure == Structure::Directory
            || (old.is_activated, old.memory(), old.content())
                == (new.is_activated, new.memory(), new.content()))
}
