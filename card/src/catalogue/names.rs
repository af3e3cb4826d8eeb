//! Files by the names that their standards give them.

use alloc::string::String;
use core::str::FromStr;

use simfirst_mo::hex;

use super::files;
use crate::Error;
use crate::file::{Aid, Fid, Path, PathError};

impl Path {
    /// The standard's name for the file if it is a known one, and otherwise the path.
    pub fn name(&self) -> String {
        match files::FileSpec::in_this_build(self) {
            Some(file) => file.name.into(),
            None => alloc::format!("{self}"),
        }
    }
}

impl FromStr for Path {
    type Err = PathError;

    fn from_str(text: &str) -> Result<Path, PathError> {
        let name = text.trim().to_ascii_uppercase();
        let as_in_table = name.replace(['.', '-'], "_");
        let known = files::ALL.iter().find(|file| file.name.eq_ignore_ascii_case(&as_in_table));
        let step = |path: Path, (index, segment): (usize, &str)| match (segment, path == Path::MF) {
            ("MF" | "3F00", true) if index == 0 => Some(path),
            ("USIM" | "7FFF", true) => Some(Path::application(Aid::USIM)),
            ("ISIM", true) => Some(Path::application(Aid::ISIM)),
            (_, is_top) => match hex::decode(segment)? {
                fid if fid.len() == 2 && index > 0 => path.child(Fid::from_slice(&fid)?),
                aid => Aid::new(&aid).filter(|_| is_top).map(Path::application),
            },
        };
        let path = known
            .map(|file| file.path)
            .or_else(|| name.split('/').enumerate().try_fold(Path::MF, step));
        path.ok_or_else(|| PathError(text.into()))
    }
}

impl Error {
    pub(crate) fn file(path: &Path, problem: impl Into<String>) -> Error {
        Error::File { file: path.name(), problem: problem.into() }
    }
}
