//! The kinds of case. Each works out its `focus` from the rule, without the engine.

use crate::card::sim::Card;
use crate::card::usim::files::{EF_AD, EF_MCS_CONFIG, EF_MST, EF_UST, FileSpec};
use crate::card::{Error, Terminal, usim};
use crate::mo::{EditError, Object};
use crate::{Mo, Value};
use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::fail_closed::{equal_uris, invalid_identity, other_user, two_fragments};
use super::random::{Leaf, uri};
use crate::shared::json_values::value_to_json;

type Spoil = Box<dyn Fn(&mut Terminal<Card>) -> Result<(), Error>>;
pub(super) type Made = Result<Case, EditError>;

pub(super) struct Case {
    pub(super) rule: u8,
    pub(super) description: &'static str,
    pub(super) usim: Vec<Object>,
    pub(super) me: Vec<Object>,
    /// What is done to the card after its objects are written.
    pub(super) spoil: Spoil,
    /// The parameters that show the rule, for `resolve --expect`.
    pub(super) focus: Json,
}

/// The first nine have one rule each, in order.
pub(super) const MAKERS: [fn(&mut Rng) -> Made; 18] = [
    leaves,
    defaults,
    objects,
    entries,
    whole_list,
    identities,
    bit_off,
    malformed,
    veto,
    fragment,
    service_off,
    absent,
    prose,
    other_user,
    invalid_identity,
    two_fragments,
    equal_uris,
    prose_without_bits,
];

pub(super) const PROFILE: Mo = Mo::McpttUserProfile;

pub(super) fn object(mo: Mo, leaves: &[(&str, Value)]) -> Result<Object, EditError> {
    let mut object = Object::new(mo);
    leaves.iter().try_for_each(|(path, value)| object.set(path, value.clone())).map(|()| object)
}

/// A source of "" stands for no value at all.
pub(super) fn focus(mo: Mo, id: Option<&str>, parameters: &[(&str, &Value, &str)]) -> Json {
    let parameter = |&(path, value, source): &(&str, &Value, &str)| match source {
        "" => json!({"path": path, "value": null}),
        _ => json!({"path": path, "value": value_to_json(value), "source": source}),
    };
    json!({
        "mo": mo.name(),
        "id": id,
        "parameters": parameters.iter().map(parameter).collect::<Vec<_>>(),
    })
}

pub(super) fn case(
    rule: u8,
    description: &'static str,
    [usim, me]: [Vec<Object>; 2],
    focus: Vec<Json>,
) -> Made {
    Ok(Case {
        rule,
        description,
        usim,
        me,
        spoil: Box::new(|_| Ok(())),
        focus: json!({"objects": focus}),
    })
}

fn clear(file: FileSpec, byte: usize, mask: u8) -> Spoil {
    Box::new(move |terminal| {
        let mut content = terminal.read_file(&file.path)?;
        content[byte] &= !mask;
        terminal.update_file(&file.path, &content)
    })
}

fn leaves(rng: &mut Rng) -> Made {
    let both = Leaf::pick(rng, |_| true);
    let lone = Leaf::pick(rng, |leaf| leaf.mo == both.mo && leaf.path != both.path);
    let ([won, lost], [kept, _]) = (both.values(rng), lone.values(rng));
    let sides = [
        vec![object(both.mo, &[(&both.path, won.clone())])?],
        vec![object(both.mo, &[(&both.path, lost), (&lone.path, kept.clone())])?],
    ];
    case(
        1,
        "A leaf that the USIM states wins, and the ME keeps the one that it does not",
        sides,
        vec![focus(both.mo, None, &[(&both.path, &won, "usim"), (&lone.path, &kept, "me")])],
    )
}

fn defaults(rng: &mut Rng) -> Made {
    let leaf = Leaf::pick(rng, |leaf| {
        leaf.def
            .default()
            .or(leaf.def.implied(true))
            .is_some_and(|value| value.get::<bool>().is_some())
    });
    let other = Leaf::pick(rng, |other| other.mo == leaf.mo && other.path != leaf.path);
    let stated = Value::Bool(leaf.def.implied(true).or(leaf.def.default()) != Some(true.into()));
    let sides = [
        vec![object(leaf.mo, &[(&other.path, other.values(rng)[0].clone())])?],
        vec![object(leaf.mo, &[(&leaf.path, stated.clone())])?],
    ];
    case(
        2,
        "What the USIM leaves to a default does not hide the value that the ME states",
        sides,
        vec![focus(leaf.mo, None, &[(&leaf.path, &stated, "me")])],
    )
}

pub(super) fn profile(
    user: &str,
    index: i64,
    leaf: &Leaf,
    value: &Value,
) -> Result<Object, EditError> {
    object(
        PROFILE,
        &[
            ("Common/MCPTTUserID", user.into()),
            ("Common/MCPTTUserProfileIndex", index.into()),
            (&leaf.path, value.clone()),
        ],
    )
}

fn objects(rng: &mut Rng) -> Made {
    let (user, leaf) =
        (uri(rng, "user"), Leaf::pick(rng, |leaf| leaf.mo == PROFILE && !leaf.def.is_shared()));
    let [won, lost] = leaf.values(rng);
    let sides = [
        vec![profile(&user, 2, &leaf, &won)?],
        vec![profile(&user, 1, &leaf, &lost)?, profile(&user, 2, &leaf, &lost)?],
    ];
    let shown = [(1, &lost, "me"), (2, &won, "usim")].map(|(index, value, source)| {
        focus(PROFILE, Some(&format!("{user}#{index}")), &[(&leaf.path, value, source)])
    });
    case(
        3,
        "Profiles pair by user and index, not by position, and an unpaired one stays",
        sides,
        shown.into(),
    )
}

fn fragment(rng: &mut Rng) -> Made {
    let (users, leaf) = (
        ["one", "two"].map(|name| uri(rng, name)),
        Leaf::pick(rng, |leaf| leaf.mo == PROFILE && !leaf.def.is_shared()),
    );
    let [won, lost] = leaf.values(rng);
    let sides = [
        vec![object(PROFILE, &[(&leaf.path, won.clone())])?],
        vec![profile(&users[0], 1, &leaf, &lost)?, profile(&users[1], 1, &leaf, &lost)?],
    ];
    let shown =
        users.map(|user| focus(PROFILE, Some(&format!("{user}#1")), &[(&leaf.path, &won, "usim")]));
    case(
        3,
        "A fragment without an identity applies to every profile of the other side",
        sides,
        shown.into(),
    )
}

fn entries(rng: &mut Rng) -> Made {
    let (mo, list) = (Mo::McpttUeConfig, "Common/MCPTTGroupCall/PrioritizedMCPTTGroup");
    let (shared, own, priority) = (uri(rng, "shared"), uri(rng, "own"), rng.i64(0..7));
    let at = |entry: &str| format!("{list}/{entry}/MCPTTGroupPriorityHierarchy");
    let me = [own, shared.replace("example", "EXAMPLE")].map(|key| at(&format!("[{key}]")));
    let sides = [
        vec![object(mo, &[(&at(&format!("[{shared}]")), priority.into())])?],
        vec![object(mo, &[(&me[0], 7.into()), (&me[1], 7.into())])?],
    ];
    let shown = focus(
        mo,
        None,
        &[
            (&at("1"), &priority.into(), "usim"),
            (&at("2"), &7.into(), "me"),
            (&at("3"), &Value::Present, ""),
        ],
    );
    case(
        4,
        "Entries pair by key, whose host ignores case; the USIM's come first",
        sides,
        vec![shown],
    )
}

fn whole_list(rng: &mut Rng) -> Made {
    let group = format!("OnNetwork/MCPTTGroupList/[{}]", uri(rng, "group"));
    let at = |corner: u8, leaf: &str| {
        format!(
            "{group}/Entry/RulesForAffiliation/1/ListOfLocationCriteria/1/Entry/\
             EnterSpecificArea/PolygonArea/{corner}/PointCoordinateType/{leaf}"
        )
    };
    let mut side = |corners: u8| {
        let (mut object, start) = (Object::new(PROFILE), rng.i64(0..1 << 22));
        for (corner, (north, east)) in (1..=corners).zip([(0, 0), (900, 0), (900, 900), (0, 900)]) {
            object.set(&at(corner, "Latitude"), start + north)?;
            object.set(&at(corner, "Longitude"), start + east)?;
        }
        Ok::<_, EditError>((object, Value::Int(start)))
    };
    let ((usim, first), (me, _)) = (side(3)?, side(4)?);
    let shown = focus(
        PROFILE,
        None,
        &[(&at(1, "Latitude"), &first, "usim"), (&at(4, "Latitude"), &first, "")],
    );
    case(
        5,
        "The USIM's triangle replaces the ME's square whole",
        [vec![usim], vec![me]],
        vec![shown],
    )
}

fn identities(rng: &mut Rng) -> Made {
    let nodes = [
        "Common/MCPTTGroupCall/EmergencyAlert",
        "OnNetwork/PrivateCall/EmergencyAlert",
        "Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient",
    ];
    let node = nodes[usize::from(rng.u8(..3))];
    let ([id, name], [chief, control]) = (
        ["ID", "DisplayName"].map(|leaf| format!("{node}/Entry/{leaf}")),
        ["chief", "control"].map(|name| Value::Text(uri(rng, name))),
    );
    let sides = [
        vec![object(PROFILE, &[(&id, chief.clone())])?],
        vec![object(PROFILE, &[(&id, control), (&name, "Control".into())])?],
    ];
    case(
        6,
        "The USIM's emergency contact does not get the name of the ME's",
        sides,
        vec![focus(PROFILE, None, &[(&id, &chief, "usim"), (&name, &chief, "")])],
    )
}

/// Both sides state a leaf, and `spoil` takes the card's out of play.
fn me_holds(
    rng: &mut Rng,
    rule: u8,
    description: &'static str,
    spoil: impl FnOnce(Mo) -> Spoil,
) -> Made {
    let leaf = Leaf::pick(rng, |_| true);
    let [ignored, held] = leaf.values(rng);
    let sides = [
        vec![object(leaf.mo, &[(&leaf.path, ignored)])?],
        vec![object(leaf.mo, &[(&leaf.path, held.clone())])?],
    ];
    Ok(Case {
        spoil: spoil(leaf.mo),
        ..case(rule, description, sides, vec![focus(leaf.mo, None, &[(&leaf.path, &held, "me")])])?
    })
}

fn bit_off(rng: &mut Rng) -> Made {
    me_holds(rng, 7, "An object whose bit in EF_MST is clear is ignored", |mo| {
        clear(EF_MST, 1 + mo as usize / 8, 1 << (mo as usize % 8))
    })
}

fn service_off(rng: &mut Rng) -> Made {
    me_holds(rng, 7, "With service 109 off in EF_UST, all of DF_MCS is ignored", |_| {
        clear(EF_UST, 13, 0x10)
    })
}

pub(super) fn put(mo: Mo, bytes: Option<Vec<u8>>) -> Spoil {
    Box::new(move |terminal| {
        usim::tag(mo)
            .map_or(Ok(()), |tag| terminal.write_object(&EF_MCS_CONFIG.path, tag, bytes.as_deref()))
    })
}

fn absent(rng: &mut Rng) -> Made {
    me_holds(
        rng,
        8,
        "An object that is announced and missing is absent, so the ME's value holds",
        |mo| put(mo, None),
    )
}

fn malformed(rng: &mut Rng) -> Made {
    let case = me_holds(
        rng,
        8,
        "A malformed object is an error, and the ME's value must not be used",
        |mo| put(mo, Some(b"<MgmtTree><Node>".into())),
    )?;
    Ok(Case { focus: json!({"card_error": true}), ..case })
}

fn prose(rng: &mut Rng) -> Made {
    let (mo, plmn, minutes) = (
        Mo::ProsePublicSafety,
        Value::Text(format!("001{:02}", rng.u8(..100))),
        Value::Int(rng.i64(1..=525_600)),
    );
    let [id, timer] =
        ["DirectCommunicationPolicy/1/PLMN", "DirectCommunicationPolicy/1/ValidityTimerT4005"];
    let sides = [
        vec![object(mo, &[(id, plmn.clone())])?],
        vec![object(mo, &[(id, plmn.clone()), (timer, minutes.clone())])?],
    ];
    case(
        9,
        "EF_AD allows ProSe, so the card's PLMN is used, with the timer that only the ME can hold",
        sides,
        vec![focus(mo, None, &[(id, &plmn, "usim"), (timer, &minutes, "me")])],
    )
}

fn prose_without_bits(rng: &mut Rng) -> Made {
    let (mo, plmn) = (Mo::ProsePublicSafety, Value::Text(format!("001{:02}", rng.u8(..100))));
    let [many, one] =
        ["DirectCommunicationPolicy/1/PLMN", "OneToOneDirectCommunicationPolicy/1/PLMN"];
    let sides =
        [vec![object(mo, &[(many, plmn.clone())])?], vec![object(mo, &[(one, plmn.clone())])?]];
    case(
        9,
        "A PLMN's record without its permission bits forbids one-to-one, whatever the ME has",
        sides,
        vec![focus(mo, None, &[(many, &plmn, "usim"), (one, &plmn, "")])],
    )
}

fn veto(rng: &mut Rng) -> Made {
    // Either the bit itself is clear, or the mode is one in which it has no meaning.
    let spoil = if rng.bool() { clear(EF_AD, 2, 0x04) } else { clear(EF_AD, 0, 0x01) };
    Ok(Case {
        description: "EF_AD does not allow ProSe, so neither side's is used",
        spoil,
        focus: json!({"objects": [], "complete": true}),
        ..prose(rng)?
    })
}
