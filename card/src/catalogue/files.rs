//! The files that we know. Each is a row of `catalogue/files.tsv`.

use super::stock::Stock;
use crate::KeyRef;
use crate::file::{Aid, Fid, Path, Sfi, Structure};

/// A file as its standard defines it. Sizes are the card's business and are not here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileSpec {
    /// The standard's name.
    pub name: &'static str,
    /// Where it is.
    pub path: Path,
    /// Its short identifier.
    pub sfi: Option<Sfi>,
    /// Who may read it.
    pub read: Condition,
    /// Who may update it.
    pub update: Condition,
}

impl FileSpec {
    /// The known file at `path`.
    pub fn at(path: &Path) -> Option<&'static FileSpec> {
        ALL.iter().find(|file| file.path == *path)
    }

    /// Whether the file holds keys, which are not to be shown unasked.
    #[cfg(feature = "std")]
    pub fn holds_keys(&self) -> bool {
        SECRET.iter().any(|secret| secret.path == self.path)
    }

    /// The file at `path`, if it is one that simfirst itself reads.
    pub(crate) fn own(path: &Path) -> Option<&'static FileSpec> {
        OWN.iter().find(|file| file.path == *path)
    }

    /// As [`at`](Self::at), except that firmware does not pay for the whole table.
    pub(crate) fn in_this_build(path: &Path) -> Option<&'static FileSpec> {
        if cfg!(feature = "std") { FileSpec::at(path) } else { FileSpec::own(path) }
    }
}

/// An access condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// Anyone.
    Always,
    /// The PIN is verified or disabled.
    Pin,
    /// PIN2 is verified or disabled.
    Pin2,
    /// The ADM key is verified.
    Adm,
    /// Nobody.
    Never,
}

impl Condition {
    pub(crate) fn key(self) -> Option<KeyRef> {
        match self {
            Condition::Pin => Some(KeyRef::PIN),
            Condition::Pin2 => Some(KeyRef::PIN2),
            Condition::Adm => Some(KeyRef::ADM1),
            Condition::Always | Condition::Never => None,
        }
    }
}

/// The service of EF_UST that announces DF_MCS (TS 31.102 4.2.8).
pub const UST_MCS: u16 = 109;

/// The service of EF_UST that announces DF_ProSe.
pub const UST_PROSE: u16 = 101;

/// The service of the ISIM's EF_IST that does (TS 31.103 4.2.7).
pub const IST_MCS: u16 = 15;

/// The files that hold keys.
pub(crate) static WITH_KEYS: &[FileSpec] = &[EF_PROSE_POLICY, EF_PROSE_RELAY_DISCOVERY];

/// Those, and the files in which a device keeps the keys that it has derived from CK and IK.
#[cfg(feature = "std")]
pub(crate) static SECRET: &[FileSpec] = &[
    EF_PROSE_POLICY,
    EF_PROSE_RELAY_DISCOVERY,
    EF_KEYS,
    EF_KEYSPS,
    EF_EPSNSC,
    EF_KC,
    EF_KCGPRS,
    EF_5GS3GPPNSC,
    EF_5GSN3GPPNSC,
    EF_5GAUTHKEYS,
];

const fn directory(name: &'static str, path: Path) -> FileSpec {
    FileSpec { name, path, sfi: None, read: Condition::Never, update: Condition::Never }
}

/// The master file.
pub const MF: FileSpec = directory("MF", Path::MF);
/// The USIM application (TS 31.102).
pub const ADF_USIM: FileSpec = directory("ADF_USIM", Path::application(Aid::USIM));
/// The ISIM application (TS 31.103).
pub const ADF_ISIM: FileSpec = directory("ADF_ISIM", Path::application(Aid::ISIM));

include!(concat!(env!("OUT_DIR"), "/files.rs"));
