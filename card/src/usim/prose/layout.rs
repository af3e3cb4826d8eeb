//! Which bytes of which file stand for which leaf. Tags, lengths and bits are those of TS 31.102;
//! but for EF_PROSE_UIRC the pairing with the MO's leaves is our reading.

use simfirst_mo::Value;

use super::coding::Coding::{
    self, Address, Apn, Bytes, Flag, Id, Ipv4, Label, Number, Text, TypedAddress, Word,
};
use crate::usim::files::{self, FileSpec};

pub(super) struct File {
    pub(super) spec: FileSpec,
    /// The service of EF_PST that announces it.
    pub(super) service: u16,
    pub(super) form: Form,
}

impl File {
    /// Whether it is linear fixed, and not transparent.
    pub(super) fn has_records(&self) -> bool {
        matches!(self.form, Form::Plmns { .. } | Form::Relay | Form::Entries(..))
            || self.spec.path == files::EF_PROSEFUNC.path
    }

    /// The other service that it needs (4.4.8.11).
    pub(super) fn needs(&self) -> Option<u16> {
        (self.service == 10).then_some(1)
    }
}

pub(super) enum Form {
    /// In each record a PLMN, and under `tag` a bit for each of two lists. Without that tag the
    /// first list grants the PLMN and the second denies it (4.4.8.2, 4.4.8.3 and 4.4.8.9).
    Plmns { tag: u8, lists: [&'static str; 2], is_bcd: bool },
    /// The same, except that the tag is mandatory and the MO has one leaf for all the second bits.
    Relay,
    /// A byte with a bit for each of two leaves of `parent`, then radio parameters with their
    /// areas.
    Radio {
        parent: &'static str,
        flags: [&'static str; 2],
        list: &'static str,
        only_for: Option<&'static str>,
    },
    /// The leaves of one node, in no template.
    Leaves(&'static str, &'static [Field]),
    /// In each record an entry of a list.
    Entries(&'static str, &'static [Field]),
    /// A user info ID with no tag, then the entries of [`RELAY_LISTS`].
    RelayDiscovery,
    /// One TLV for each entry of [`COUNTERS`].
    Counters,
}

/// One TLV. Most have one leaf; one with several may have reserved bytes after them.
pub(super) struct Field {
    pub(super) tag: u8,
    pub(super) if_missing: IfMissing,
    pub(super) parts: &'static [(&'static str, Coding)],
}

/// What it means that a file lacks a TLV.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfMissing {
    /// The file is malformed.
    Malformed,
    /// The standard does not say, so the card states nothing.
    Unstated,
    /// This number applies.
    Default(u8),
    /// There is no such value, and the radio does what these words say. The leaf is empty text.
    None(&'static str),
}

impl IfMissing {
    /// The value that the card states by leaving the TLV out.
    pub(super) fn value(self) -> Option<Value> {
        match self {
            IfMissing::Malformed | IfMissing::Unstated => None,
            IfMissing::Default(number) => Some(Value::Int(number.into())),
            IfMissing::None(_) => Some("".into()),
        }
    }
}

type Parts = &'static [(&'static str, Coding)];

const fn required(tag: u8, parts: Parts) -> Field {
    Field { tag, if_missing: IfMissing::Malformed, parts }
}

const fn optional(tag: u8, parts: Parts) -> Field {
    Field { tag, if_missing: IfMissing::Unstated, parts }
}

const fn by_default(number: u8, tag: u8, parts: Parts) -> Field {
    Field { tag, if_missing: IfMissing::Default(number), parts }
}

const fn or_else(effect: &'static str, tag: u8, parts: Parts) -> Field {
    Field { tag, if_missing: IfMissing::None(effect), parts }
}

pub(super) const RELAY_PLMNS: [&str; 2] = [
    "UEToNetworkRelayPolicy/AuthorisationForRelay/AuthorisedPLMNs",
    "UEToNetworkRelayPolicy/RemoteUEPLMNs",
];
pub(super) const REMOTE_UE: &str = "UEToNetworkRelayPolicy/AuthorisationForRemoteUE";
pub(super) const GROUPS: &str = "GroupParameters";
pub(super) const MEMBERS: &str = "PublicSafetyDiscoveryParameters/GroupMemberDiscoveryParameters";
pub(super) const RELAY_DISCOVERY: &str = "PublicSafetyDiscoveryParameters/RelayDiscoveryParameters";
pub(super) const REPORT_SERVER: &str = "UsageInformationReportingConfiguration/ServerAddress";
pub(super) const COUNTERS: &str = "GroupCounters";
const DISCOVERY: &str = "PublicSafetyDiscoveryPolicyNotInEUTRAN";

const IP_VERSIONS: &[&str] = &["IPv4", "IPv6", "IPv4v6"];
const IP_VERSION: &[&str] = &["IPv4", "IPv6"];

const GROUP: &[Field] = &[
    required(0x80, &[("Layer2GroupID", Id(3))]),
    required(0x81, &[("ProSeUEID", Id(3))]),
    required(0x82, &[("IPMulticastAddress", Address)]),
    required(0x83, &[("AddressType", Word(IP_VERSION))]),
    optional(0x84, &[("SourceIPv4address", Ipv4)]),
    required(0x85, &[("PGK", Bytes(32)), ("PGKID", Number(1)), ("AlgorithmInfo", Number(1))]),
    optional(0x86, &[("ApplicationLayerGroupID", Label)]),
];

const USAGE: &[Field] = &[
    or_else("report to its HPLMN ProSe Function", 0x80, &[("ServerAddress", Text)]),
    required(0x81, &[("CollectionPeriod", Number(3))]),
    required(0x82, &[("ReportingWindow", Number(3))]),
    by_default(0, 0x83, &[("ReportGroupParameters", Flag)]),
    by_default(0, 0x84, &[("ReportTimeStampsFirstTransmissionAndReception", Flag)]),
    by_default(1, 0x85, &[("ReportDataTransmitted", Number(1))]),
    by_default(1, 0x86, &[("ReportDataReceived", Number(1))]),
    by_default(0, 0x87, &[("ReportTimeStampsOutOfCoverage", Flag)]),
    optional(0x88, &[("ReportLocationInCoverage", Flag)]),
    optional(0x89, &[("ReportRadioParameters", Flag)]),
];

const MEMBER: &[Field] = &[
    required(0x80, &[("UserInfoID", Id(6))]),
    required(0x81, &[("DiscoveryGroupID", Id(3))]),
    required(0x82, &[("ApplicationLayerGroupID", Label)]),
];

const SECURITY: &[(&str, Coding)] = &[
    ("PSDK", Bytes(32)),
    ("PSDKID", Number(1)),
    ("KeysInUse", Number(1)),
    ("DUCKMask", Bytes(23)),
];

/// The template, the list below [`RELAY_DISCOVERY`] and the fields of a remote UE and of a relay.
pub(super) const RELAY_LISTS: [(u8, &str, &[Field]); 2] = [
    (
        0xA0,
        "RemoteUEParameters",
        &[
            required(0x80, &[("RelayServiceCode", Id(3))]),
            optional(0x81, &[("UserInfoIDOfRelay", Id(6))]),
            required(0x82, &[("IPVersions", Word(IP_VERSIONS))]),
            required(0x83, SECURITY),
        ],
    ),
    (
        0xA1,
        "RelayParameters",
        &[
            required(0x80, &[("RelayServiceCode", Id(3))]),
            optional(0x81, &[("PDNType", Word(IP_VERSION))]),
            or_else("use its default APN", 0x82, &[("APN", Apn)]),
            required(0x83, &[("ProSeRelayUEID", Id(3))]),
            required(0x84, SECURITY),
        ],
    ),
];

pub(super) const COUNTER: &[Field] =
    &[required(0x80, &[("Layer2GroupID", Id(3)), ("PTKID", Number(2)), ("Counter", Number(2))])];

const fn file(spec: FileSpec, service: u16, form: Form) -> File {
    File { spec, service, form }
}

pub(super) const COUNTER_FILE: File = file(files::EF_PROSE_GC, 7, Form::Counters);

pub(super) static FILES: [File; 13] = [
    file(
        files::EF_PROSE_MON,
        1,
        Form::Plmns {
            tag: 0x82,
            lists: [
                "DiscoveryPolicyForPS/ModelAMonitoringPolicy",
                "DiscoveryPolicyForPS/ModelBDiscovereePolicy",
            ],
            is_bcd: false,
        },
    ),
    file(
        files::EF_PROSE_ANN,
        1,
        Form::Plmns {
            tag: 0x82,
            lists: [
                "DiscoveryPolicyForPS/ModelAAnnouncingPolicy",
                "DiscoveryPolicyForPS/ModelBDiscovererPolicy",
            ],
            is_bcd: false,
        },
    ),
    file(
        files::EF_PROSEFUNC,
        2,
        Form::Leaves("", &[required(0x80, &[("ProSeFunctionAddress", TypedAddress)])]),
    ),
    file(
        files::EF_PROSE_RADIO_COM,
        3,
        Form::Radio {
            parent: "DirectCommunicationPolicyNotInEUTRAN",
            flags: [
                "DirectCommunicationAuthorisationNotInEUTRAN",
                "OneToOneDirectCommunicationAuthorisationNotInEUTRAN",
            ],
            list: "DirectCommunicationRadioParameters",
            only_for: None,
        },
    ),
    file(
        files::EF_PROSE_RADIO_MON,
        4,
        Form::Radio {
            parent: DISCOVERY,
            flags: ["MonitoringAuthorisationNotInEUTRAN", "DiscovereeAuthorisationNotInEUTRAN"],
            list: "DiscoveryRadioParameters",
            only_for: Some("Monitoring"),
        },
    ),
    file(
        files::EF_PROSE_RADIO_ANN,
        5,
        Form::Radio {
            parent: DISCOVERY,
            flags: ["AnnouncingAuthorisationNotInEUTRAN", "DiscovererAuthorisationNotInEUTRAN"],
            list: "DiscoveryRadioParameters",
            only_for: Some("Announcing"),
        },
    ),
    file(files::EF_PROSE_POLICY, 6, Form::Entries(GROUPS, GROUP)),
    file(
        files::EF_PROSE_PLMN,
        3,
        Form::Plmns {
            tag: 0x81,
            lists: ["DirectCommunicationPolicy", "OneToOneDirectCommunicationPolicy"],
            is_bcd: true,
        },
    ),
    COUNTER_FILE,
    file(files::EF_PROSE_UIRC, 8, Form::Leaves("UsageInformationReportingConfiguration", USAGE)),
    file(files::EF_PROSE_GM_DISCOVERY, 10, Form::Entries(MEMBERS, MEMBER)),
    file(files::EF_PROSE_RELAY, 11, Form::Relay),
    file(files::EF_PROSE_RELAY_DISCOVERY, 11, Form::RelayDiscovery),
];
