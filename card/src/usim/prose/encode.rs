//! An object to the files' bytes. Nothing is invented: what a file demands and the object lacks is
//! an error, and what the object has and no file can hold is named.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use simfirst_mo::{Code, Diagnostic, Node, Object, Value};

use super::MO;
use super::coding::{Coding, encode_plmn};
use super::layout::{
    COUNTER, COUNTERS, FILES, Field, Form, GROUPS, IfMissing, MEMBERS, RELAY_DISCOVERY,
    RELAY_LISTS, RELAY_PLMNS, REMOTE_UE,
};
use crate::Error;
use crate::tlv::object as tlv;

/// The records of a file, or the pieces of a transparent one.
pub(super) type Pieces = Vec<Vec<u8>>;

pub(super) struct Encoded {
    /// For each of [`FILES`]; `None` where the object has nothing for it.
    pub(super) files: Vec<Option<Pieces>>,
    pub(super) notes: Vec<Diagnostic>,
}

/// What to do with a TLV that says only what its absence would.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Defaults {
    Written,
    LeftOut,
}

pub(super) fn encode(object: &Object, defaults: Defaults) -> Result<Encoded, Error> {
    let mut encoder = Encoder {
        root: object.root(),
        defaults,
        used: BTreeSet::new(),
        problems: Vec::new(),
        notes: Vec::new(),
    };
    let mut files: Vec<_> = FILES.iter().map(|file| encoder.file(&file.form)).collect();
    encoder.fill_announced(&mut files);
    if !encoder.problems.is_empty() {
        encoder.problems.dedup();
        return Err(Error::Incomplete(encoder.problems));
    }
    let mut unused: BTreeMap<String, Vec<String>> = BTreeMap::new();
    object.root().for_each_leaf(|path, _, _| {
        if !encoder.used.contains(path) {
            unused
                .entry(path.rsplit('/').next().unwrap_or(path).into())
                .or_default()
                .push(path.into());
        }
    });
    for (name, paths) in unused {
        let more = if paths.len() > 1 {
            format!(", or for {} more {name}", paths.len() - 1)
        } else {
            String::new()
        };
        encoder.note(
            &paths[0],
            format!("the card has no place for it{more}; the ME's value will hold"),
        );
    }
    Ok(Encoded { files, notes: encoder.notes })
}

struct Encoder<'a> {
    root: &'a Node,
    defaults: Defaults,
    /// The paths of the leaves that have been given a place.
    used: BTreeSet<String>,
    problems: Vec<String>,
    notes: Vec<Diagnostic>,
}

impl<'a> Encoder<'a> {
    fn file(&mut self, form: &Form) -> Option<Pieces> {
        let pieces = match *form {
            Form::Plmns { tag, lists, is_bcd } => {
                let plmns = self.plmns(lists);
                plmns
                    .into_iter()
                    .map(|(plmn, grants)| {
                        let bits = self.bits(lists.map(|list| format!("{list}/[{plmn}]")), grants);
                        let is_implied = bits == 0b01
                            && (grants[1].is_none() || self.defaults == Defaults::LeftOut);
                        self.plmn(&plmn, is_bcd, (!is_implied).then_some((tag, bits)))
                    })
                    .collect()
            }
            Form::Relay => self.relay(),
            Form::Radio { parent, flags, list, only_for } => {
                self.radio(parent, flags, list, only_for)
            }
            Form::Leaves(node, fields) => {
                let is_stated = fields
                    .iter()
                    .any(|field| self.root.find(&join(node, field.parts[0].0)).is_some());
                Vec::from_iter(is_stated.then(|| self.fields(node, fields)))
            }
            Form::Entries(list, fields) => {
                self.check_keys(list);
                self.entries(list)
                    .iter()
                    .map(|entry| tlv(0xA0, &self.fields(entry, fields)))
                    .collect()
            }
            Form::RelayDiscovery => self.relay_discovery(),
            Form::Counters => {
                self.check_keys(COUNTERS);
                return self.root.find(COUNTERS).map(|_| {
                    self.entries(COUNTERS).iter().map(|entry| self.fields(entry, COUNTER)).collect()
                });
            }
        };
        Some(pieces).filter(|pieces: &Pieces| !pieces.is_empty())
    }

    /// Some services announce two files. The one that the object has nothing for is read by a radio
    /// too, and left blank its first byte would allow everything.
    fn fill_announced(&mut self, files: &mut [Option<Pieces>]) {
        let filled = FILES.iter().zip(&*files).filter(|(_, pieces)| pieces.is_some());
        let services: Vec<u16> = filled.map(|(file, _)| file.service).collect();
        for (file, pieces) in FILES.iter().zip(files) {
            if pieces.is_some() || !services.contains(&file.service) {
                continue;
            }
            match file.form {
                Form::Radio { parent, flags, .. } => {
                    let denial = self.bits(flags.map(|flag| join(parent, flag)), [None; 2]);
                    *pieces = Some(vec![vec![denial]]);
                }
                Form::RelayDiscovery => self.note(
                    &join(RELAY_DISCOVERY, "UserInfoID"),
                    "not stated, but the card has a place for it, where a radio will find FF"
                        .into(),
                ),
                _ => {}
            }
        }
    }

    /// Each PLMN of two lists, and whether each list grants or denies it.
    fn plmns(&mut self, lists: [&str; 2]) -> Vec<(String, [Option<bool>; 2])> {
        let mut all: Vec<(String, [Option<bool>; 2])> = Vec::new();
        for (side, list) in lists.into_iter().enumerate() {
            self.check_keys(list);
            for entry in self.entries(list) {
                let Some(plmn) = self.need(&join(&entry, "PLMN")).map(Value::to_string) else {
                    continue;
                };
                let index = all.iter().position(|(known, _)| *known == plmn).unwrap_or(all.len());
                all.extend((index == all.len()).then_some((plmn, [None; 2])));
                all[index].1[side] = Some(self.take(&join(&entry, "Denied")).is_none());
            }
        }
        all
    }

    /// The record of a PLMN, with the tag and the bits of its permissions.
    fn plmn(&mut self, plmn: &str, is_bcd: bool, permissions: Option<(u8, u8)>) -> Vec<u8> {
        let coded = encode_plmn(plmn, is_bcd);
        self.problems
            .extend(coded.is_none().then(|| format!("the PLMN `{plmn}` needs 5 or 6 digits")));
        let mut content = tlv(0x80, &coded.unwrap_or_default());
        if let Some((tag, bits)) = permissions {
            content.extend(tlv(tag, &[bits]));
        }
        tlv(0xA0, &content)
    }

    fn relay(&mut self) -> Pieces {
        let plmns = self.plmns(RELAY_PLMNS);
        let has_list = plmns.iter().any(|(_, [_, remote])| *remote == Some(true));
        let everywhere =
            if plmns.is_empty() { None } else { self.take(REMOTE_UE).and_then(Value::get) };
        if has_list && everywhere == Some(false) {
            self.problems.push(format!("{} has entries, but {REMOTE_UE} is false", RELAY_PLMNS[1]));
        }
        if !plmns.is_empty() && !has_list && everywhere.is_none() {
            self.note(REMOTE_UE, FORCED.into());
        }
        if !has_list && everywhere == Some(true) {
            self.note(
                REMOTE_UE,
                format!(
                    "on the card it holds only in the PLMNs of the relay; {} names others",
                    RELAY_PLMNS[1]
                ),
            );
        }
        let record = |(plmn, [relay, remote]): (String, [Option<bool>; 2])| {
            let remote = remote.unwrap_or(!has_list && everywhere == Some(true));
            let paths = RELAY_PLMNS.map(|list| format!("{list}/[{plmn}]"));
            let bits = self.bits(paths, [relay, Some(remote)]);
            self.plmn(&plmn, true, Some((0x81, bits)))
        };
        plmns.into_iter().map(record).collect()
    }

    fn radio(
        &mut self,
        parent: &str,
        flags: [&str; 2],
        list: &str,
        only_for: Option<&str>,
    ) -> Pieces {
        let (flags, mut entries) =
            (flags.map(|flag| join(parent, flag)), self.entries(&join(parent, list)));
        let grants = flags.each_ref().map(|flag| self.take(flag).and_then(Value::get));
        let mut is_wanted = grants != [None; 2];
        entries.retain(|entry| {
            let own = self.take(&join(entry, "OnlyFor")).and_then(Value::get::<&str>);
            is_wanted |= own.is_some() && own == only_for;
            own.is_none() || own == only_for
        });
        // Parameters alone need a file too, unless the other discovery file has its bits and takes
        // them.
        let has_flags = self
            .root
            .find(parent)
            .is_some_and(|node| node.children().iter().any(|child| child.leaf().is_some()));
        if !is_wanted && (has_flags || entries.is_empty()) {
            if let Some((entry, purpose)) = entries.first().zip(only_for) {
                let message = format!(
                    "on the card it will not be for {purpose}, whose file needs {} or {}",
                    flags[0], flags[1]
                );
                self.note(entry, message);
            }
            return Vec::new();
        }
        let mut pieces = vec![vec![self.bits(flags, grants)]];
        for entry in entries {
            let polygons = self.entries(&join(&entry, "GeographicalArea/Polygon"));
            self.problems.extend(
                polygons.is_empty().then(|| format!("{entry}/GeographicalArea/Polygon is missing")),
            );
            let mut content = Vec::new();
            for polygon in polygons {
                let corners = self.entries(&join(&polygon, "Coordinates"));
                self.problems.extend(
                    (corners.len() < 3).then(|| format!("{polygon} needs three or more points")),
                );
                let halves = corners
                    .iter()
                    .flat_map(|corner| ["Latitude", "Longitude"].map(|leaf| join(corner, leaf)));
                content.extend(tlv(
                    0x80,
                    &halves.flat_map(|path| self.part(&path, Coding::Bytes(3))).collect::<Vec<_>>(),
                ));
            }
            content.extend(tlv(
                0x81,
                self.need(&join(&entry, "RadioParametersContents"))
                    .and_then(Value::get)
                    .unwrap_or_default(),
            ));
            pieces.push(tlv(0xA0, &content));
        }
        pieces
    }

    fn relay_discovery(&mut self) -> Pieces {
        let (id, mut pieces) = (join(RELAY_DISCOVERY, "UserInfoID"), Vec::new());
        for (tag, list, fields) in RELAY_LISTS {
            pieces.extend(
                self.entries(&join(RELAY_DISCOVERY, list))
                    .iter()
                    .map(|entry| tlv(tag, &self.fields(entry, fields))),
            );
        }
        if !pieces.is_empty() || self.root.find(&id).is_some() {
            pieces.insert(0, self.part(&id, Coding::Id(6)));
            self.problems.extend(
                super::is_blank(&pieces[0])
                    .then(|| format!("{id} is needed, and cannot be all FF")),
            );
        }
        pieces
    }

    fn fields(&mut self, node: &str, fields: &[Field]) -> Vec<u8> {
        let text = |leaf: &str| {
            self.root.find(&join(node, leaf)).and_then(Node::leaf).and_then(Value::get::<&str>)
        };
        let is_ipv6 = text("IPMulticastAddress").is_some_and(|address| address.contains(':'));
        if node.starts_with(GROUPS)
            && text("IPMulticastAddress")
                .and(text("AddressType"))
                .is_some_and(|kind| (kind == "IPv6") != is_ipv6)
        {
            self.problems.push(format!("{node}/IPMulticastAddress is not of its AddressType"));
        }
        let mut bytes = Vec::new();
        for field in fields {
            let path = |leaf: &str| match join(node, leaf) {
                own if leaf == "UserInfoID" && self.root.find(&own).is_none() => {
                    join(MEMBERS, leaf)
                }
                own => own,
            };
            let paths: Vec<_> =
                field.parts.iter().map(|(leaf, coding)| (path(leaf), *coding)).collect();
            let is_ignored = is_ipv6 && field.parts[0].0 == "SourceIPv4address";
            if !is_ignored && self.is_written(field, &paths[0].0) {
                bytes.extend(tlv(
                    field.tag,
                    &paths
                        .iter()
                        .flat_map(|(path, coding)| self.part(path, *coding))
                        .collect::<Vec<_>>(),
                ));
            }
        }
        bytes
    }

    /// Whether a field gets its TLV. Where leaving it out says more than the input did, that is
    /// noted.
    fn is_written(&mut self, field: &Field, path: &str) -> bool {
        let value = self.take(path);
        match (field.if_missing, value) {
            (IfMissing::Malformed, _) => true,
            (IfMissing::Unstated, _) => value.is_some(),
            (IfMissing::None(_), Some(value)) => value.get() != Some(""),
            (IfMissing::Default(number), Some(value)) => {
                let is_default = field.parts[0].1.encode(value) == Ok(vec![number]);
                !is_default || self.defaults == Defaults::Written
            }
            (IfMissing::None(effect), None) => {
                self.note(
                    path,
                    format!("not stated, so a radio will {effect}, whatever the ME has"),
                );
                false
            }
            (IfMissing::Default(number), None) => {
                let message = format!(
                    "not stated, so the card's default, {number}, will hold and override the ME"
                );
                self.note(path, message);
                false
            }
        }
    }

    fn part(&mut self, path: &str, coding: Coding) -> Vec<u8> {
        let coded = self.need(path).map_or(Ok(Vec::new()), |value| coding.encode(value));
        coded
            .map_err(|expected| self.problems.push(format!("{path} must be {expected}")))
            .unwrap_or_default()
    }

    fn bits(&mut self, paths: [String; 2], grants: [Option<bool>; 2]) -> u8 {
        paths
            .iter()
            .zip(grants)
            .filter(|(_, grant)| grant.is_none())
            .for_each(|(path, _)| self.note(path, FORCED.into()));
        u8::from(grants[0] == Some(true)) | u8::from(grants[1] == Some(true)) << 1
    }

    /// The records of a file must name different PLMNs or groups.
    fn check_keys(&mut self, list: &str) {
        let mut seen = BTreeSet::new();
        let keys = self.root.find(list).into_iter().flat_map(Node::entries).filter_map(Node::key);
        self.problems.extend(
            keys.filter(|key| !seen.insert(key.to_string().to_ascii_uppercase()))
                .map(|key| format!("{list} has {key} twice")),
        );
    }

    fn entries(&self, list: &str) -> Vec<String> {
        (1..=self.root.find(list).map_or(0, |list| list.entries().len()))
            .map(|position| format!("{list}/{position}"))
            .collect()
    }

    fn take(&mut self, path: &str) -> Option<&'a Value> {
        self.used.insert(path.into());
        self.root.find(path)?.leaf()
    }

    fn need(&mut self, path: &str) -> Option<&'a Value> {
        let value = self.take(path);
        self.problems.extend(value.is_none().then(|| format!("{path} is missing")));
        value
    }

    fn note(&mut self, path: &str, message: String) {
        self.notes.push(Diagnostic::new(Code::NotWritten, Some(MO), message).at(path));
    }
}

const FORCED: &str =
    "not stated, but the card has a bit for it, which will say no and override the ME";

fn join(parent: &str, child: &str) -> String {
    if parent.is_empty() { child.into() } else { format!("{parent}/{child}") }
}
