//! The files that we know, each declared once.

use crate::KeyRef;
use crate::file::{Aid, Fid, Path, Sfi};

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

const fn directory(name: &'static str, path: Path) -> FileSpec {
    FileSpec { name, path, sfi: None, read: Condition::Never, update: Condition::Never }
}

/// The master file.
pub const MF: FileSpec = directory("MF", Path::MF);
/// The USIM application (TS 31.102).
pub const ADF_USIM: FileSpec = directory("ADF_USIM", Path::application(Aid::USIM));
/// The ISIM application (TS 31.103).
pub const ADF_ISIM: FileSpec = directory("ADF_ISIM", Path::application(Aid::ISIM));

macro_rules! files {
    ($(
        $name:ident: $parent:ident / $fid:literal,
        $sfi:literal, $read:ident, $update:ident, $clause:literal;
    )*) => {
        $(#[doc = concat!($clause, ".")]
        pub const $name: FileSpec = FileSpec {
            name: stringify!($name),
            path: $parent.path.child(Fid($fid)).unwrap(),
            sfi: Sfi::new($sfi),
            read: Condition::$read,
            update: Condition::$update,
        };)*

        /// All of them, parents first.
        pub static ALL: &[FileSpec] = &[MF, ADF_USIM, ADF_ISIM, $($name),*];
    };
}

files! {
    //                              FID     SFI   READ    UPDATE
    EF_DIR:        MF             / 0x2F00, 0x1E, Always, Adm,   "TS 102 221 13.1";
    EF_ICCID:      MF             / 0x2FE2, 0x02, Always, Never, "TS 102 221 13.2";
    EF_ARR:        MF             / 0x2F06, 0x06, Always, Adm,   "TS 102 221 13.4";
    DF_GSM:        MF             / 0x7F20, 0x00, Never,  Never, "TS 51.011 10.3";
    DF_TELECOM:    MF             / 0x7F10, 0x00, Never,  Never, "TS 31.102 4.5";
    EF_TELECOM_ARR: DF_TELECOM    / 0x6F06, 0x00, Always, Adm,   "TS 31.102 4.5.5";
    DF_MCS:        DF_TELECOM     / 0x5F3D, 0x00, Never,  Never, "TS 31.102 4.6.4";
    EF_MST:        DF_MCS         / 0x4F01, 0x01, Pin,    Adm,   "TS 31.102 4.6.4.1";
    EF_MCS_CONFIG: DF_MCS         / 0x4F02, 0x02, Pin,    Adm,   "TS 31.102 4.6.4.2";

    EF_IMSI:       ADF_USIM       / 0x6F07, 0x07, Pin,    Adm,   "TS 31.102 4.2.2";
    EF_UST:        ADF_USIM       / 0x6F38, 0x04, Pin,    Adm,   "TS 31.102 4.2.8";
    EF_AD:         ADF_USIM       / 0x6FAD, 0x03, Always, Adm,   "TS 31.102 4.2.18";
    EF_USIM_ARR:   ADF_USIM       / 0x6F06, 0x17, Always, Adm,   "TS 31.102 4.2.55";

    DF_PROSE:                 ADF_USIM / 0x5F90, 0x00, Never, Never, "TS 31.102 4.4.8";
    EF_PROSE_MON:             DF_PROSE / 0x4F01, 0x01, Pin,   Adm,   "TS 31.102 4.4.8.2";
    EF_PROSE_ANN:             DF_PROSE / 0x4F02, 0x02, Pin,   Adm,   "TS 31.102 4.4.8.3";
    EF_PROSEFUNC:             DF_PROSE / 0x4F03, 0x03, Pin,   Adm,   "TS 31.102 4.4.8.4";
    EF_PROSE_RADIO_COM:       DF_PROSE / 0x4F04, 0x04, Pin,   Adm,   "TS 31.102 4.4.8.5";
    EF_PROSE_RADIO_MON:       DF_PROSE / 0x4F05, 0x05, Pin,   Adm,   "TS 31.102 4.4.8.6";
    EF_PROSE_RADIO_ANN:       DF_PROSE / 0x4F06, 0x06, Pin,   Adm,   "TS 31.102 4.4.8.7";
    EF_PROSE_POLICY:          DF_PROSE / 0x4F07, 0x07, Pin,   Adm,   "TS 31.102 4.4.8.8";
    EF_PROSE_PLMN:            DF_PROSE / 0x4F08, 0x08, Pin,   Adm,   "TS 31.102 4.4.8.9";
    EF_PROSE_GC:              DF_PROSE / 0x4F09, 0x09, Pin,   Pin,   "TS 31.102 4.4.8.10";
    EF_PST:                   DF_PROSE / 0x4F10, 0x10, Pin,   Adm,   "TS 31.102 4.4.8.11";
    EF_PROSE_UIRC:            DF_PROSE / 0x4F11, 0x11, Pin,   Adm,   "TS 31.102 4.4.8.12";
    EF_PROSE_GM_DISCOVERY:    DF_PROSE / 0x4F12, 0x12, Pin,   Adm,   "TS 31.102 4.4.8.12";
    EF_PROSE_RELAY:           DF_PROSE / 0x4F13, 0x13, Pin,   Adm,   "TS 31.102 4.4.8.13";
    EF_PROSE_RELAY_DISCOVERY: DF_PROSE / 0x4F14, 0x14, Pin,   Adm,   "TS 31.102 4.4.8.14";

    EF_IMPI:       ADF_ISIM       / 0x6F02, 0x02, Pin,    Adm,   "TS 31.103 4.2.2";
    EF_DOMAIN:     ADF_ISIM       / 0x6F03, 0x05, Pin,    Adm,   "TS 31.103 4.2.3";
    EF_IMPU:       ADF_ISIM       / 0x6F04, 0x04, Pin,    Adm,   "TS 31.103 4.2.4";
    EF_ISIM_AD:    ADF_ISIM       / 0x6FAD, 0x03, Always, Adm,   "TS 31.103 4.2.5";
    EF_ISIM_ARR:   ADF_ISIM       / 0x6F06, 0x06, Always, Adm,   "TS 31.103 4.2.6";
    EF_IST:        ADF_ISIM       / 0x6F07, 0x07, Pin,    Adm,   "TS 31.103 4.2.7";
}
