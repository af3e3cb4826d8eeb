use alloc::string::String;
use core::fmt;
use core::str::FromStr;

use super::NodeDef;
use super::tables::{MO_SOURCES, MOS};
use crate::suggest::Suggestion;

/// A kind of management object. The MCS ones are in the order of their tags on the card.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Mo {
    /// `mcptt-ue-config`, TS 24.483 clause 4.
    McpttUeConfig,
    /// `mcptt-user-profile`, TS 24.483 clause 5.
    McpttUserProfile,
    /// `mcs-group-config`, TS 24.483 clause 6.
    McsGroupConfig,
    /// `mcptt-service-config`, TS 24.483 clause 7.
    McpttServiceConfig,
    /// `mcs-ue-init-config`, TS 24.483 clause 8.
    McsUeInitConfig,
    /// `mcdata-ue-config`, TS 24.483 clause 9.
    McdataUeConfig,
    /// `mcdata-user-profile`, TS 24.483 clause 10.
    McdataUserProfile,
    /// `mcdata-service-config`, TS 24.483 clause 11.
    McdataServiceConfig,
    /// `mcvideo-ue-config`, TS 24.483 clause 12.
    McvideoUeConfig,
    /// `mcvideo-user-profile`, TS 24.483 clause 13.
    McvideoUserProfile,
    /// `mcvideo-service-config`, TS 24.483 clause 14.
    McvideoServiceConfig,
    /// `prose-public-safety`, TS 24.333 clause 5.
    ProsePublicSafety,
}

impl Mo {
    /// Every MO of the families that this build has, which by default is all twelve.
    pub const ALL: &'static [Mo] = super::tables::BUILT_IN;

    pub(crate) const EVERY: &'static [Mo] = &[
        Mo::McpttUeConfig,
        Mo::McpttUserProfile,
        Mo::McsGroupConfig,
        Mo::McpttServiceConfig,
        Mo::McsUeInitConfig,
        Mo::McdataUeConfig,
        Mo::McdataUserProfile,
        Mo::McdataServiceConfig,
        Mo::McvideoUeConfig,
        Mo::McvideoUserProfile,
        Mo::McvideoServiceConfig,
        Mo::ProsePublicSafety,
    ];

    /// Whether this build has the MO's family. If not, the MO has no nodes.
    pub const fn is_built_in(self) -> bool {
        super::tables::BUILT_IN_MASK & 1 << self as u16 != 0
    }

    /// The name used in files and on the command line, such as `mcptt-ue-config`.
    pub fn name(self) -> &'static str {
        self.def().name
    }

    /// The standard's title, such as "MCPTT UE configuration".
    pub fn title(self) -> &'static str {
        MO_SOURCES[self as usize].title
    }

    /// The specification that defines the MO, such as "TS 24.483".
    pub fn specification(self) -> &'static str {
        MO_SOURCES[self as usize].specification
    }

    /// The MO's clause in its [specification](Self::specification).
    pub fn clause(self) -> &'static str {
        MO_SOURCES[self as usize].clause
    }

    /// The OMA MO identifier, which TNDS carries as `DDFName`.
    pub fn urn(self) -> &'static str {
        self.def().urn
    }

    /// The root of one object's tree.
    pub fn root(self) -> &'static NodeDef {
        &self.def().root
    }

    /// Whether objects have an identity, as profiles and groups do. In OMA DM these MOs have a
    /// second `<x>` level, with one node for each object.
    pub fn has_identity(self) -> bool {
        !self.root().key_paths().is_empty()
    }

    /// The MO with this name, in any letter case.
    pub fn from_name(name: &str) -> Option<Mo> {
        Mo::ALL.iter().copied().find(|mo| mo.name().eq_ignore_ascii_case(name))
    }

    /// The MO with this identifier or namespace-specific string. TS 24.483 prints four of the
    /// latter with a space where a hyphen belongs, so both are accepted.
    pub fn from_urn(urn: &str) -> Option<Mo> {
        let fold = |byte: u8| if byte == b' ' { b'-' } else { byte.to_ascii_lowercase() };
        let same =
            |known: &str| !known.is_empty() && known.bytes().map(fold).eq(urn.bytes().map(fold));
        Mo::ALL.iter().copied().find(|mo| same(mo.def().urn) || same(mo.def().other_urn))
    }

    fn def(self) -> &'static MoDef {
        &MOS[self as usize]
    }
}

impl fmt::Display for Mo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Mo {
    type Err = UnknownMo;

    fn from_str(name: &str) -> Result<Mo, UnknownMo> {
        Mo::from_name(name).ok_or_else(|| UnknownMo {
            name: name.into(),
            suggestion: Suggestion::among(name, Mo::ALL.iter().map(|mo| mo.name())),
        })
    }
}

/// A name that is not one of the MOs.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{name}` is not a management object{suggestion}")]
pub struct UnknownMo {
    name: String,
    suggestion: Suggestion,
}

pub(super) struct MoDef {
    pub(super) name: &'static str,
    pub(super) urn: &'static str,
    pub(super) other_urn: &'static str,
    pub(super) root: NodeDef,
}

pub(super) struct MoSource {
    pub(super) title: &'static str,
    pub(super) specification: &'static str,
    pub(super) clause: &'static str,
}
