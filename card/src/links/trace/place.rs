//! Which file each command is about, as far as the commands and the standard's files tell.

use crate::apdu::{Command, Ins};
use crate::catalogue::files::{self, FileSpec};
use crate::file::{Aid, Fid, Path};

/// What is current on one channel. `None` is what we have lost track of.
#[derive(Clone, Copy)]
pub(super) struct Place {
    application: Option<Path>,
    file: Option<Path>,
}

impl Default for Place {
    fn default() -> Place {
        Place { application: None, file: Some(Path::MF) }
    }
}

impl Place {
    /// What is current if a command succeeds, and the file that it is about if there is one.
    pub(super) fn after(mut self, command: &Command<'_>) -> (Place, Option<Path>) {
        let sfi = match command.ins {
            Ins::SELECT => {
                self.file = self.selected(command);
                if command.p1 == 0x04 {
                    self.application = self.file;
                }
                0
            }
            Ins::READ_BINARY | Ins::UPDATE_BINARY if command.p1 >= 0x80 => command.p1 & 0x1F,
            Ins::READ_BINARY | Ins::UPDATE_BINARY | Ins::INCREASE => 0,
            Ins::READ_RECORD | Ins::UPDATE_RECORD | Ins::SEARCH_RECORD => command.p2 >> 3,
            Ins::RETRIEVE_DATA | Ins::SET_DATA => command.p2 & 0x1F,
            Ins::CREATE_FILE | Ins::RESIZE_FILE | Ins::DELETE_FILE => {
                return (Place { file: None, ..self }, None);
            }
            _ => return (self, None),
        };
        if sfi != 0 {
            let is_it = |file: &&FileSpec| {
                file.sfi.is_some_and(|own| own.value() == sfi)
                    && file.path.parent() == self.directory()
            };
            self.file = files::ALL.iter().find(is_it).map(|file| file.path);
        }
        (self, self.file)
    }

    /// TS 102 221 11.1.1.2.
    fn selected(&self, select: &Command<'_>) -> Option<Path> {
        let fids = select.data.chunks(2).map(Fid::from_slice);
        let below = |start: Path| {
            fids.clone().try_fold(start, |path, fid| match fid? {
                Fid::CURRENT_ADF => self.application,
                Fid::MF => Some(Path::MF),
                fid => path.child(fid),
            })
        };
        match select.p1 {
            0x00 if select.data.is_empty() => Some(Path::MF),
            0x00 => {
                // A file of the directory, or one beside that directory, or the one above (8.4.1).
                let above = core::iter::successors(self.directory(), |path| path.parent());
                let mut known =
                    above.take(3).filter_map(below).filter(|p| FileSpec::at(p).is_some());
                known.next().or_else(|| below(self.directory()?))
            }
            0x01 | 0x09 => below(self.directory()?),
            0x03 => self.directory()?.parent(),
            0x04 => {
                let known = [Aid::USIM, Aid::ISIM];
                let aid = known.into_iter().find(|aid| select.data.starts_with(aid.as_bytes()));
                aid.or(Aid::new(select.data)).map(Path::application)
            }
            0x08 => below(Path::MF),
            _ => None,
        }
    }

    /// By convention the identifier of a directory starts with 5F or 7F (8.6).
    fn directory(&self) -> Option<Path> {
        let file = self.file?;
        match file.fids().last().map(|fid| fid.0 >> 8) {
            None | Some(0x5F | 0x7F) => Some(file),
            Some(_) => file.parent(),
        }
    }
}
