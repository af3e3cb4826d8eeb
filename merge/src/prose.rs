//! What the resolved ProSe configuration lets a UE do (TS 24.333 clause 5, TS 24.334 5.1).

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Mo, Node, Object};

use crate::area::{entries, get, source};
use crate::resolution::about;
use crate::{Parameter, Position, Resolution, Resolved, Shape, Source};

const MO: Mo = Mo::ProsePublicSafety;

/// Precedence rule 9, for a card whose EF_AD does not allow pre-configured ProSe: takes the ProSe
/// objects out of both sides, and says so if there were any.
pub fn veto(usim: &mut Vec<Object>, me: &mut Vec<Object>) -> Option<Diagnostic> {
    let count = usim.len() + me.len();
    usim.retain(|object| object.mo() != MO);
    me.retain(|object| object.mo() != MO);
    let message = "neither side's is used, because EF_AD on the card does not allow \
        pre-configured ProSe until the ProSe Function has authorised the UE";
    (usim.len() + me.len() < count).then(|| Diagnostic::new(Code::ProseVetoed, Some(MO), message))
}

/// Where a UE is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coverage<'a> {
    /// It is served by the E-UTRAN of this PLMN.
    Plmn(&'a str),
    /// It is served by none, at this position.
    Outside(Position),
}

/// Something that a UE may be allowed to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// Discovery, model A: listening.
    Monitor,
    /// Discovery, model A: announcing itself.
    Announce,
    /// Discovery, model B: asking.
    Discoverer,
    /// Discovery, model B: answering.
    Discoveree,
    /// Direct communication with a group.
    OneToMany,
    /// Direct communication with one UE.
    OneToOne,
    /// Being a UE-to-network relay.
    Relay,
    /// Using such a relay.
    RemoteUe,
}

impl Activity {
    /// The name in output, such as `one-to-many`.
    pub fn name(self) -> &'static str {
        [
            "model-a-monitoring",
            "model-a-announcing",
            "model-b-discoverer",
            "model-b-discoveree",
            "one-to-many",
            "one-to-one",
            "relay",
            "remote-ue",
        ][self as usize]
    }
}

/// Whether one activity is allowed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Permission<'a> {
    /// The activity.
    pub activity: Activity,
    /// The answer.
    pub is_allowed: bool,
    /// The side that decided. What neither side allows is forbidden by default.
    pub source: Source,
    /// Why, in words.
    pub reason: &'static str,
    /// Out of coverage, the radio parameters to use.
    pub radio: Option<Radio<'a>>,
}

/// The radio parameters for an area.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Radio<'a> {
    /// The path of their entry.
    pub path: String,
    /// The SL-Preconfiguration of TS 36.331.
    pub contents: &'a [u8],
    /// The side that they came from.
    pub source: Source,
}

const COMMUNICATION: [&str; 2] =
    ["DirectCommunicationPolicyNotInEUTRAN", "DirectCommunicationRadioParameters"];
const DISCOVERY: [&str; 2] = ["PublicSafetyDiscoveryPolicyNotInEUTRAN", "DiscoveryRadioParameters"];

/// Each direct activity: its list of PLMNs; and out of coverage its node with the list of radio
/// parameters, its leaf there, and the parameters that are not for it.
const DIRECT: [(Activity, &str, [&str; 2], &str, &str); 6] = [
    (
        Activity::Monitor,
        "DiscoveryPolicyForPS/ModelAMonitoringPolicy",
        DISCOVERY,
        "MonitoringAuthorisationNotInEUTRAN",
        "Announcing",
    ),
    (
        Activity::Announce,
        "DiscoveryPolicyForPS/ModelAAnnouncingPolicy",
        DISCOVERY,
        "AnnouncingAuthorisationNotInEUTRAN",
        "Monitoring",
    ),
    (
        Activity::Discoverer,
        "DiscoveryPolicyForPS/ModelBDiscovererPolicy",
        DISCOVERY,
        "DiscovererAuthorisationNotInEUTRAN",
        "Monitoring",
    ),
    (
        Activity::Discoveree,
        "DiscoveryPolicyForPS/ModelBDiscovereePolicy",
        DISCOVERY,
        "DiscovereeAuthorisationNotInEUTRAN",
        "Announcing",
    ),
    (
        Activity::OneToMany,
        "DirectCommunicationPolicy",
        COMMUNICATION,
        "DirectCommunicationAuthorisationNotInEUTRAN",
        "",
    ),
    (
        Activity::OneToOne,
        "OneToOneDirectCommunicationPolicy",
        COMMUNICATION,
        "OneToOneDirectCommunicationAuthorisationNotInEUTRAN",
        "",
    ),
];

type Verdict = (bool, Source, &'static str);

/// The answer for every activity.
pub fn permissions<'a>(resolution: &'a Resolution, coverage: Coverage<'_>) -> Vec<Permission<'a>> {
    let object = resolution.objects_of(MO).next().filter(|_| MO.is_built_in());
    let without = match resolution.diagnostics.iter().any(|found| found.code == Code::ProseVetoed) {
        true => (false, Source::Usim, "EF_AD does not allow pre-configured ProSe"),
        false => (false, Source::Default, "neither side has a ProSe configuration"),
    };
    let answer = |activity, (is_allowed, source, reason): Verdict, radio| Permission {
        activity,
        is_allowed,
        source,
        reason,
        radio,
    };
    let direct = DIRECT.iter().map(|&(activity, plmns, [node, list], leaf, not_for)| {
        match (object, coverage) {
            (None, _) => answer(activity, without, None),
            (Some(object), Coverage::Plmn(plmn)) => {
                answer(activity, listed(object, plmns, plmn), None)
            }
            (Some(object), Coverage::Outside(position)) => {
                let list = format!("{node}/{list}");
                match (
                    stated(object, &format!("{node}/{leaf}")),
                    radio(object, &list, position, not_for),
                ) {
                    ((true, ..), None) => answer(
                        activity,
                        (
                            false,
                            object.root.find(&list).and_then(source).unwrap_or(Source::Default),
                            "it is authorised, but no radio parameters are for this position",
                        ),
                        None,
                    ),
                    (verdict, radio) => answer(activity, verdict, radio.filter(|_| verdict.0)),
                }
            }
        }
    });
    let [relay, remote] = object.map_or([without; 2], |object| relaying(object, coverage));
    direct
        .chain([answer(Activity::Relay, relay, None), answer(Activity::RemoteUe, remote, None)])
        .collect()
}

/// The polygons of the ProSe configuration that cannot be used, and why.
pub fn diagnostics(resolution: &Resolution) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for object in resolution.objects_of(MO) {
        object.root.for_each(|path, node| {
            let report = |problem| {
                about(
                    MO,
                    &object.identity,
                    Code::OddValue,
                    format!("no position is in this polygon, because {problem}"),
                )
                .at(path)
            };
            found.extend(Shape::of(node).and_then(Result::err).map(report));
        });
    }
    found
}

fn relaying(object: &Resolved, coverage: Coverage<'_>) -> [Verdict; 2] {
    let remote = stated(object, "UEToNetworkRelayPolicy/AuthorisationForRemoteUE");
    let Coverage::Plmn(plmn) = coverage else {
        return [(false, Source::Default, "a relay needs coverage"), remote];
    };
    // A card gives the right for each PLMN.
    let only = "UEToNetworkRelayPolicy/RemoteUEPLMNs";
    let remote = match (object.root.find(only).and_then(source), listed(object, only, plmn)) {
        (_, denial @ (false, Source::Usim | Source::Me, _)) if remote.0 => denial,
        (Some(source), (false, ..)) if remote.0 => {
            (false, source, "it is authorised only in other PLMNs")
        }
        _ => remote,
    };
    [listed(object, "UEToNetworkRelayPolicy/AuthorisationForRelay/AuthorisedPLMNs", plmn), remote]
}

fn listed(object: &Resolved, list: &str, plmn: &str) -> Verdict {
    let entry = format!("{list}/[{plmn}]");
    match (
        object.root.find(&entry).and_then(source),
        object.denials.iter().find(|(denied, _)| *denied == entry),
    ) {
        (Some(source), _) => (true, source, "the PLMN is listed"),
        (None, Some((_, source))) => (false, *source, "it is denied in this PLMN"),
        (None, None) => (false, Source::Default, "neither side lists the PLMN"),
    }
}

fn stated(object: &Resolved, path: &str) -> Verdict {
    match object
        .root
        .find(path)
        .and_then(Node::leaf)
        .map(|leaf: &Parameter| (leaf.value().get(), leaf.source()))
    {
        Some((Some(true), source)) => (true, source, "it is authorised"),
        Some((_, source)) => (false, source, "it is not authorised"),
        None => (false, Source::Default, "neither side authorises it"),
    }
}

/// Where areas overlap, the first entry is taken.
fn radio<'a>(
    object: &'a Resolved,
    list: &str,
    position: Position,
    not_for: &str,
) -> Option<Radio<'a>> {
    entries(&object.root, list)
        .filter(|(entry, _)| get(entry, "OnlyFor") != Some(not_for))
        .find_map(|(entry, number)| {
            let polygons = entries(entry, "GeographicalArea/Polygon");
            polygons
                .filter_map(|(polygon, _)| Shape::of(polygon.find("Coordinates")?)?.ok())
                .find(|shape| shape.contains(position))?;
            Some(Radio {
                path: format!("{list}/{number}"),
                contents: get(entry, "RadioParametersContents")?,
                source: source(entry)?,
            })
        })
}
