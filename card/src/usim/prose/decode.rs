//! The files' bytes to an object. An error names the file, the record and the tag.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, NoMemory, Object, Room, Value};

use super::coding::{Coding, count, decode_plmn};
use super::layout::{
    COUNTER, COUNTERS, Field, File, Form, GROUPS, IfMissing, MEMBERS, RELAY_DISCOVERY, RELAY_LISTS,
    RELAY_PLMNS, REMOTE_UE,
};
use super::{MO, counters, is_blank};
use crate::Error;
use crate::tlv::Header;

type Tlvs<'a> = Vec<(u32, &'a [u8])>;

pub(super) struct Decoder {
    object: Object,
    diagnostics: Vec<Diagnostic>,
    /// The file and the record that is being read.
    place: String,
    /// The templates of EF_PROSE_RADIO_MON with the paths of their entries, unless
    /// EF_PROSE_RADIO_ANN has turned out to have the same.
    only_monitoring: Vec<(Vec<u8>, String)>,
    room: Room,
    /// Memory was refused, so nothing more is stated and there will be no object.
    is_full: bool,
}

impl Decoder {
    pub(super) fn new(room: Room) -> Decoder {
        Decoder {
            object: Object::new(MO),
            diagnostics: Vec::new(),
            place: String::new(),
            only_monitoring: Vec::new(),
            room,
            is_full: false,
        }
    }

    pub(super) fn finish(mut self) -> Result<(Object, Vec<Diagnostic>), NoMemory> {
        for (_, entry) in core::mem::take(&mut self.only_monitoring) {
            self.set(&format!("{entry}/OnlyFor"), "Monitoring".into());
        }
        if self.is_full { Err(NoMemory) } else { Ok((self.object, self.diagnostics)) }
    }

    /// A blank file or record says nothing. Read as bits, it would allow everything.
    pub(super) fn file(&mut self, file: &File, bytes: &[u8], len: usize) -> Result<(), Error> {
        if matches!(file.form, Form::Radio { .. }) && is_blank(bytes) {
            self.place = file.spec.name.into();
            let message = "it is announced but blank. We take it to state nothing; a \
                           radio may read its first byte, FF, as allowing both activities";
            self.report(Code::BlankFile, "", message.into());
        }
        let used = if matches!(file.form, Form::Leaves(..)) { 1 } else { usize::MAX };
        for (piece, number) in
            bytes.chunks(len).zip(1..).take(used).filter(|(piece, _)| !is_blank(piece))
        {
            self.place = if file.has_records() {
                format!("{} record {number}", file.spec.name)
            } else {
                file.spec.name.into()
            };
            // No value is longer than this, and none is copied more than four times.
            let used = piece.iter().rposition(|&byte| byte != 0xFF).map_or(0, |last| last + 1);
            self.room = self.room.with_text(used / 2);
            self.room.check(0)?;
            let read = self.piece(&file.form, piece);
            if self.is_full {
                return Err(NoMemory.into());
            }
            read.map_err(|problem| Error::File {
                file: self.place.clone(),
                problem: format!("is malformed: {problem}"),
            })?;
        }
        Ok(())
    }

    fn piece(&mut self, form: &Form, bytes: &[u8]) -> Result<(), String> {
        match *form {
            Form::Plmns { tag, lists, .. } => {
                let (plmn, bits) = self.plmn(bytes, tag)?;
                let bits = bits.unwrap_or(0b01);
                self.grant(lists[0], &plmn, bits & 1 != 0);
                self.grant(lists[1], &plmn, bits & 2 != 0);
            }
            Form::Relay => {
                let (plmn, bits) = self.plmn(bytes, 0x81)?;
                let bits = bits.ok_or("tag 81 is missing")?;
                self.grant(RELAY_PLMNS[0], &plmn, bits & 1 != 0);
                self.grant(RELAY_PLMNS[1], &plmn, bits & 2 != 0);
                let is_allowed_elsewhere = self.object.get(REMOTE_UE) == Some(&true.into());
                self.set(REMOTE_UE, (is_allowed_elsewhere || bits & 2 != 0).into());
            }
            Form::Radio { parent, flags, list, only_for } => {
                flags.iter().zip([1, 2]).for_each(|(flag, bit)| {
                    self.set(&format!("{parent}/{flag}"), (bytes[0] & bit != 0).into())
                });
                let templates = self.only(0xA0, &bytes[1..])?;
                self.radio(&format!("{parent}/{list}"), &templates, only_for)?;
            }
            Form::Leaves(node, fields) => {
                let found = self.tlvs(bytes)?;
                self.fields(node, &found, fields)?;
            }
            Form::Entries(list, fields) => {
                let entry = self.next(list);
                let found = self.template(bytes)?;
                self.fields(&entry, &found, fields)?;
                if list == GROUPS {
                    self.check_address_type(&entry)?;
                }
            }
            Form::RelayDiscovery => {
                let (id, rest) =
                    bytes.split_at_checked(6).ok_or("it is shorter than its user info ID")?;
                if !is_blank(id) {
                    self.set(&format!("{RELAY_DISCOVERY}/UserInfoID"), Coding::Id(6).decode(id)?);
                }
                for (tag, content) in self.tlvs(rest)? {
                    let (_, list, fields) = RELAY_LISTS
                        .iter()
                        .find(|(own, ..)| u32::from(*own) == tag)
                        .ok_or_else(|| format!("tag {tag:02X} stands where A0 or A1 must"))?;
                    let entry = self.next(&format!("{RELAY_DISCOVERY}/{list}"));
                    self.tlvs(content)
                        .and_then(|inner| self.fields(&entry, &inner, fields))
                        .map_err(|problem| format!("in tag {tag:02X}, {problem}"))?;
                }
            }
            Form::Counters => counters::entries(bytes)?.into_iter().try_for_each(|value| {
                self.fields(&self.next(COUNTERS), &[(0x80, value)], COUNTER)
            })?,
        }
        Ok(())
    }

    fn plmn(&mut self, record: &[u8], tag: u8) -> Result<(String, Option<u8>), String> {
        let inner = self.template(record)?;
        // 81 in EF_PROSE_ANN is a range, which is obsolete and must be ignored.
        self.note_others(&inner, |other| [0x80, 0x81, tag.into()].contains(&other));
        let plmn = decode_plmn(one(&inner, 0x80)?.ok_or("tag 80 is missing")?)
            .ok_or("tag 80 is not a PLMN")?;
        match one(&inner, tag)? {
            None => Ok((plmn, None)),
            Some(&[bits]) => Ok((plmn, Some(bits))),
            Some(other) => {
                Err(format!("tag {tag:02X} has {}; expected 1 byte", count(other.len())))
            }
        }
    }

    fn grant(&mut self, list: &str, plmn: &str, is_granted: bool) {
        let entry = self.next(list);
        self.set(&format!("{entry}/PLMN"), plmn.into());
        if !is_granted {
            self.set(&format!("{entry}/Denied"), Value::Present);
        }
    }

    fn radio(
        &mut self,
        list: &str,
        templates: &[&[u8]],
        only_for: Option<&str>,
    ) -> Result<(), String> {
        // If both discovery files have the same entries, those are for both.
        let monitoring = self.only_monitoring.iter().map(|(template, _)| template);
        if only_for == Some("Announcing") && monitoring.eq(templates) {
            self.only_monitoring.clear();
            return Ok(());
        }
        for template in templates {
            if !self.has_room() {
                break;
            }
            let (entry, inner) = (self.next(list), self.tlvs(template)?);
            self.note_others(&inner, |tag| matches!(tag, 0x80 | 0x81));
            self.set(
                &format!("{entry}/RadioParametersContents"),
                Value::Bytes(one(&inner, 0x81)?.ok_or("tag 81 is missing")?.into()),
            );
            inner.iter().find(|(tag, _)| *tag == 0x80).ok_or("tag 80 is missing")?;
            for ((_, points), polygon) in inner.iter().filter(|(tag, _)| *tag == 0x80).zip(1..) {
                if points.len() < 18 || points.len() % 6 != 0 {
                    return Err(format!(
                        "tag 80 has {}; expected three or more points of 6 bytes",
                        count(points.len())
                    ));
                }
                for (index, (half, leaf)) in
                    points.chunks(3).zip(["Latitude", "Longitude"].iter().cycle()).enumerate()
                {
                    self.set(
                        &format!(
                            "{entry}/GeographicalArea/Polygon/{polygon}/Coordinates/{}/{leaf}",
                            index / 2 + 1
                        ),
                        Value::Bytes(half.into()),
                    );
                }
            }
            match only_for {
                Some("Monitoring") => self.only_monitoring.push((template.to_vec(), entry)),
                Some(purpose) => self.set(&format!("{entry}/OnlyFor"), purpose.into()),
                None => {}
            }
        }
        Ok(())
    }

    fn fields(
        &mut self,
        node: &str,
        found: &[(u32, &[u8])],
        fields: &[Field],
    ) -> Result<(), String> {
        self.note_others(found, |tag| fields.iter().any(|field| tag == u32::from(field.tag)));
        for field in fields {
            let mut rest = match one(found, field.tag)? {
                None if field.if_missing == IfMissing::Malformed => {
                    return Err(format!("tag {:02X} is missing", field.tag));
                }
                None => {
                    if let Some(value) = field.if_missing.value() {
                        self.set(&format!("{node}/{}", field.parts[0].0), value);
                    }
                    continue;
                }
                Some(bytes) => bytes,
            };
            let (len, least) =
                (rest.len(), field.parts.iter().filter_map(|(_, coding)| coding.len()).sum());
            let wrong = |expected: String| {
                format!("tag {:02X} has {}; expected {expected}", field.tag, count(len))
            };
            for (leaf, coding) in field.parts {
                let part = coding.len().filter(|_| field.parts.len() > 1).unwrap_or(len);
                let bytes =
                    rest.split_off(..part).ok_or_else(|| wrong(count(least) + " or more"))?;
                let (path, value) =
                    (format!("{node}/{leaf}"), coding.decode(bytes).map_err(wrong)?);
                if matches!(coding, Coding::Label) && value.get().map(str::len) != Some(bytes.len())
                {
                    self.report(
                        Code::OddValue,
                        &path,
                        "binary, shown as hex; a write stores text".into(),
                    );
                }
                if let Some(path) = self.place_for(node, leaf, &value) {
                    self.set(&path, value);
                }
            }
        }
        Ok(())
    }

    /// The path for a field's value, if it says anything beyond the fields before it.
    fn place_for(&self, node: &str, leaf: &str, value: &Value) -> Option<String> {
        match leaf {
            "SourceIPv4address" if self.has_ipv6_address(node) => return None,
            // The MO has one user info ID, and the card one in each record.
            "UserInfoID" if node.starts_with(MEMBERS) => {
                let shared = format!("{MEMBERS}/{leaf}");
                match self.object.get(&shared) {
                    None => return Some(shared),
                    Some(first) if first == value => return None,
                    Some(_) => {}
                }
            }
            _ => {}
        }
        Some(format!("{node}/{leaf}"))
    }

    fn has_ipv6_address(&self, group: &str) -> bool {
        self.text(group, "IPMulticastAddress").is_some_and(|address| address.contains(':'))
    }

    fn check_address_type(&self, group: &str) -> Result<(), String> {
        match self.text(group, "AddressType") {
            Some(kind) if (kind == "IPv6") != self.has_ipv6_address(group) => {
                Err("tag 82 is not an address of the type in tag 83".into())
            }
            _ => Ok(()),
        }
    }

    fn text(&self, node: &str, leaf: &str) -> Option<&str> {
        self.object.get(&format!("{node}/{leaf}"))?.get()
    }

    /// The path of the next entry of a list.
    fn next(&self, list: &str) -> String {
        format!(
            "{list}/{}",
            self.object.root().find(list).map_or(0, |list| list.entries().len()) + 1
        )
    }

    fn set(&mut self, path: &str, value: Value) {
        if self.has_room()
            && let Err(error) = self.object.set(path, value)
        {
            self.report(Code::InvalidValue, path.trim_start_matches('/'), error.to_string());
        }
    }

    /// The TLVs before the padding, which is FF or 00.
    fn tlvs<'a>(&mut self, mut bytes: &'a [u8]) -> Result<Tlvs<'a>, String> {
        let mut all = Vec::new();
        while let Some(&first) = bytes.first().filter(|&&first| !matches!(first, 0x00 | 0xFF)) {
            if !self.has_room() {
                break;
            }
            all.push(take_tlv(first, &mut bytes)?);
        }
        match bytes.iter().find(|&&byte| !matches!(byte, 0x00 | 0xFF)) {
            Some(tag) => Err(format!("tag {tag:02X} comes after the padding")),
            None => Ok(all),
        }
    }

    /// The values of TLVs that must all have one tag.
    fn only<'a>(&mut self, wanted: u8, bytes: &'a [u8]) -> Result<Vec<&'a [u8]>, String> {
        let value = |(tag, value)| {
            if tag == u32::from(wanted) {
                Ok(value)
            } else {
                Err(format!("tag {tag:02X} stands where {wanted:02X} must"))
            }
        };
        self.tlvs(bytes)?.into_iter().map(value).collect()
    }

    /// What is in the one template of a record.
    fn template<'a>(&mut self, record: &'a [u8]) -> Result<Tlvs<'a>, String> {
        match self.only(0xA0, record)?[..] {
            [content] => self.tlvs(content),
            [] => Err("tag A0 is missing".into()),
            _ => Err("tag A0 comes twice".into()),
        }
    }

    fn has_room(&mut self) -> bool {
        self.is_full |= self.room.check(0).is_err();
        !self.is_full
    }

    fn note_others(&mut self, found: &[(u32, &[u8])], is_known: impl Fn(u32) -> bool) {
        for (tag, _) in found.iter().filter(|(tag, _)| !is_known(*tag)) {
            self.report(
                Code::UnknownNode,
                "",
                format!("tag {tag:02X} is not known and was left out"),
            );
        }
    }

    fn report(&mut self, code: Code, path: &str, message: String) {
        if !self.has_room() {
            return;
        }
        let mut diagnostic = Diagnostic::new(code, Some(MO), message).at(path);
        diagnostic.origin = Some(format!("card {}", self.place));
        self.diagnostics.push(diagnostic);
    }
}

/// Takes the tag and the value of the TLV that starts with the byte `first`.
pub(super) fn take_tlv<'a>(first: u8, bytes: &mut &'a [u8]) -> Result<(u32, &'a [u8]), String> {
    let header = Header::read(bytes).map_err(|_| format!("tag {first:02X} has no valid length"))?;
    let whole = bytes
        .split_off(..header.total())
        .ok_or_else(|| format!("tag {} runs past the end", header.tag))?;
    Ok((header.tag.value(), &whole[header.size..]))
}

fn one<'a>(found: &[(u32, &'a [u8])], wanted: u8) -> Result<Option<&'a [u8]>, String> {
    let mut values =
        found.iter().filter(|(tag, _)| *tag == u32::from(wanted)).map(|(_, value)| *value);
    match (values.next(), values.next()) {
        (_, Some(_)) => Err(format!("tag {wanted:02X} comes twice")),
        (value, None) => Ok(value),
    }
}
