//! Where each MO is in DF_MCS (TS 31.102 4.6.4).

use simfirst_mo::Mo;

use crate::tlv::Tag;

/// The tag of an MO in EF_MCS_CONFIG; `None` for ProSe, which has files of its own.
pub fn tag(mo: Mo) -> Option<Tag> {
    service(mo).map(|service| Tag::short(0x7F + service as u8))
}

pub(crate) fn mo(wanted: Tag) -> Option<Mo> {
    Mo::ALL.iter().copied().find(|&mo| tag(mo) == Some(wanted))
}

/// The service of EF_MST that announces an MO.
pub(crate) fn service(mo: Mo) -> Option<u16> {
    (mo <= Mo::McvideoServiceConfig).then_some(mo as u16 + 1)
}
