//! The files of a new card, as the table has them.

use alloc::vec::Vec;

use super::files::FileSpec;
use crate::file::Structure;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stock {
    pub(crate) spec: FileSpec,
    pub(crate) structure: Structure,
    /// The size of a transparent file.
    pub(crate) size: usize,
    /// The service that announces it, in the table of its application.
    pub(crate) service: Option<u16>,
    /// The start of the file, or of each record.
    pub(super) pattern: &'static [u8],
    /// Whether the pattern fills the file. Otherwise FF does.
    pub(super) repeats: bool,
    /// Where in the pattern the home network stands.
    pub(super) plmn_at: Option<usize>,
}

impl Stock {
    /// The same file, with no less room than one of this structure and size.
    pub(crate) fn at_least(mut self, structure: Structure, size: usize) -> Stock {
        match (&mut self.structure, structure) {
            (
                Structure::LinearFixed { len, count },
                Structure::LinearFixed { len: l, count: c },
            ) => {
                (*len, *count) = (l.max(*len), c.max(*count));
                self.size = usize::from(*len) * usize::from(*count);
            }
            _ => self.size = self.size.max(size),
        }
        self
    }

    /// What the file holds at first (TS 31.102 annex E).
    pub(crate) fn content(&self, home_plmn: [u8; 3]) -> Vec<u8> {
        let (len, count) = self.structure.records().unwrap_or((self.size, 1));
        let mut piece = self.pattern.to_vec();
        if let Some(at) = self.plmn_at {
            piece[at..at + 3].copy_from_slice(&home_plmn);
        }
        if self.repeats {
            piece = piece.repeat(len / piece.len());
        }
        piece.resize(len, 0xFF);
        piece.repeat(count)
    }
}
