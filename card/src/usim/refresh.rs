//! What a REFRESH (TS 102 223 6.6.13) means for the configuration.

use simfirst_mo::Mo;

use super::files::{DF_TELECOM, EF_AD, EF_IST, EF_MCS_CONFIG, EF_MST, EF_PST, EF_UST, FileSpec};
use super::{prose, tag};
use crate::file::{Fid, Path};
use crate::wire::proactive::{AID, COMMAND_DETAILS, FILE_LIST, TYPE_REFRESH, find};

/// The files that a proactive command says may have changed.
///
/// ```
/// use simfirst_card::usim::{Refresh, files};
///
/// // These files have changed: 3F00/2FE2.
/// let command = b"\xD0\x10\x81\x03\x01\x01\x01\x82\x02\x81\x82\x92\x05\x01\x3F\x00\x2F\xE2";
/// let refresh = Refresh::of(command);
/// assert!(refresh.concerns(&files::EF_ICCID.path));
/// assert!(!refresh.concerns(&files::EF_MST.path));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Refresh<'a>(Scope<'a>);

#[derive(Clone, Copy, Debug)]
enum Scope<'a> {
    Nothing,
    /// Paths that each start at the MF, and the application that is meant, if that is said.
    Files {
        paths: &'a [[u8; 2]],
        application: Option<&'a [u8]>,
    },
    Everything,
}

impl<'a> Refresh<'a> {
    /// Any file may have changed.
    pub const EVERYTHING: Refresh<'static> = Refresh(Scope::Everything);

    /// Reads a proactive command, from its tag D0 on.
    ///
    /// Another command than REFRESH concerns no file. What cannot be understood concerns them all,
    /// since reading too much is safe and reading too little is not.
    pub fn of(command: &'a [u8]) -> Refresh<'a> {
        Refresh(scope(command).unwrap_or(Scope::Everything))
    }

    /// Whether this file may have changed. A directory that is named stands for all that is in it.
    pub fn concerns(&self, file: &Path) -> bool {
        match self.0 {
            Scope::Nothing => false,
            Scope::Everything => true,
            Scope::Files { paths, application } => {
                let mut each = paths.split(|fid| *fid == Fid::MF.0.to_be_bytes()).skip(1);
                each.any(|path| leads_to(path, application, file))
            }
        }
    }
}

/// The files that the configuration of these MOs can depend on. A modem that reports only the
/// changes that it is asked for must be asked for these.
pub fn files_to_watch(mos: &[Mo]) -> impl Iterator<Item = &'static FileSpec> + use<> {
    let (has_mcs, has_prose) = (mos.iter().any(|&mo| tag(mo).is_some()), prose::is_among(mos));
    let of_mcs = [&EF_IST, &EF_MST, &EF_MCS_CONFIG].into_iter().filter(move |_| has_mcs);
    let of_prose = [&EF_AD, &EF_PST].into_iter().chain(prose::files()).filter(move |_| has_prose);
    [&EF_UST].into_iter().chain(of_mcs).chain(of_prose)
}

fn scope(command: &[u8]) -> Option<Scope<'_>> {
    let &[_, kind, mode] = find(command, COMMAND_DETAILS)?? else { return None };
    match (kind, mode) {
        // Steering of roaming (TS 31.111 6.4.7) changes no file of ours.
        (TYPE_REFRESH, 0x07 | 0x08) => Some(Scope::Nothing),
        (TYPE_REFRESH, 0x01) => {
            let (&count, paths) = find(command, FILE_LIST)??.split_first()?;
            let (paths, []) = paths.as_chunks() else { return None };
            let is_mf = |fid: &&[u8; 2]| **fid == Fid::MF.0.to_be_bytes();
            let is_whole = paths.first().filter(is_mf).is_some()
                && paths.iter().filter(is_mf).count() == usize::from(count);
            is_whole.then_some(Scope::Files { paths, application: find(command, AID)? })
        }
        (TYPE_REFRESH, _) => Some(Scope::Everything),
        _ => Some(Scope::Nothing),
    }
}

/// Whether a path from below the MF is that of `file`, or of a directory above it.
fn leads_to(path: &[[u8; 2]], application: Option<&[u8]>, file: &Path) -> bool {
    let rest = match (file.aid(), path.split_first()) {
        (None, _) | (_, None) => path,
        // An application is 7FFF, or has an identifier of its own that we cannot know.
        (Some(aid), Some((&top, rest))) => {
            let is_directory =
                top[0] == 0x7F && DF_TELECOM.path.fids() != [Fid(u16::from_be_bytes(top))];
            let is_ours = |named: &[u8]| named.iter().zip(aid.as_bytes()).all(|(a, b)| a == b);
            if !is_directory || !application.is_none_or(is_ours) {
                return false;
            }
            rest
        }
    };
    rest.len() <= file.fids().len()
        && rest.iter().zip(file.fids()).all(|(named, fid)| *named == fid.0.to_be_bytes())
}
