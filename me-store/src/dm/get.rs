//! Get. A subtree comes without the nodes that the server may not read, and all below them.

use std::collections::VecDeque;
use std::fmt::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use simfirst_mo::xml::Escaped;
use simfirst_mo::{Acl, Right, Tree, Value};

use super::payload::TNDS_TYPE;
use super::reply::Found;
use super::session::Session;
use super::{Refusal, code, refuse};
use crate::change::leaf;
use crate::place::{Address, Place, governing};

/// What TNDS may say of a node besides its name.
const TNDS_PROPERTIES: [&str; 4] = ["ACL", "Format", "Type", "Value"];

impl Session<'_> {
    pub(super) fn get(&self, address: &Address, query: &str) -> Result<Vec<Found>, Refusal> {
        let (node, acl) = self.find(address)?;
        self.need(Right::Get, acl)?;
        let one = |format, media_type: &str, data| {
            Ok(vec![Found {
                uri: format!("{address}?{query}"),
                format,
                media_type: media_type.into(),
                data: Some(data),
            }])
        };
        match (query.split_once('='), leaf(node)) {
            (None, _) if query.is_empty() => Ok(vec![found(address, node, Some(data(node)))]),
            (Some(("prop", "ACL")), _) => one("chr", "", node.properties.acl.to_string()),
            (Some(("prop", "Format")), _) => one("chr", "", format(node).into()),
            (Some(("prop", "Name")), _) => one("chr", "", node.name.clone()),
            (Some(("prop", "Type")), _) => one("chr", "", media_type(node, address.place()).into()),
            (Some(("prop", "Size")), Some(value)) => one(
                "int",
                "",
                value.get::<&[u8]>().map_or_else(|| data(node).len(), <[u8]>::len).to_string(),
            ),
            (Some(("list", form @ ("Struct" | "StructData"))), _) => {
                Ok(self.structure(address, node, acl, form == "StructData"))
            }
            (Some(("list", form)), _) if form.starts_with("TNDS") => {
                let mut xml =
                    String::from(r#"<MgmtTree xmlns="syncml:dmddf1.2"><VerDTD>1.2</VerDTD>"#);
                self.tnds(&mut xml, node, address.place(), acl, &selection(&form[4..])?);
                one("xml", TNDS_TYPE, xml + "</MgmtTree>")
            }
            _ => refuse(code::NOT_SUPPORTED, "the store has no such property or form of list"),
        }
    }

    fn readable<'t>(
        &self,
        node: &'t Tree,
        acl: &'t Acl,
    ) -> impl Iterator<Item = (&'t Tree, &'t Acl)> {
        node.children()
            .iter()
            .map(move |child| (child, governing(child, acl)))
            .filter(|(_, acl)| acl.allows(Right::Get, self.server))
    }

    /// One item for each node, breadth first.
    fn structure(&self, address: &Address, node: &Tree, acl: &Acl, with_data: bool) -> Vec<Found> {
        let (mut waiting, mut all) = (VecDeque::from([(address.clone(), node, acl)]), Vec::new());
        while let Some((address, node, acl)) = waiting.pop_front() {
            all.push(found(
                &address,
                node,
                (with_data && leaf(node).is_some()).then(|| data(node)),
            ));
            waiting.extend(self.readable(node, acl).filter_map(|(child, acl)| {
                Some((address.clone().child(&child.name)?, child, acl))
            }));
        }
        all
    }

    fn tnds(&self, xml: &mut String, node: &Tree, place: Place, acl: &Acl, wanted: &[&str]) {
        let own = node.properties.acl.as_str();
        let kind = if leaf(node).is_some() { "MIME" } else { "DDFName" };
        let properties = [
            (!own.is_empty()).then(|| format!("<ACL>{}</ACL>", Escaped(own))),
            Some(format!("<Format><{}/></Format>", format(node))),
            Some(media_type(node, place))
                .filter(|name| !name.is_empty())
                .map(|name| format!("<Type><{kind}>{name}</{kind}></Type>")),
        ];
        let properties: String = TNDS_PROPERTIES
            .iter()
            .zip(properties)
            .filter(|(name, _)| wanted.contains(name))
            .filter_map(|(_, xml)| xml)
            .collect();
        let _ = write!(xml, "<Node><NodeName>{}</NodeName>", Escaped(&node.name));
        if !properties.is_empty() {
            let _ = write!(xml, "<RTProperties>{properties}</RTProperties>");
        }
        if leaf(node).is_some_and(|value| *value != Value::Present) && wanted.contains(&"Value") {
            let _ = write!(xml, "<Value>{}</Value>", Escaped(&data(node)));
        }
        for (child, acl) in self.readable(node, acl) {
            place
                .child(&child.name)
                .into_iter()
                .for_each(|(place, _)| self.tnds(xml, child, place, acl, wanted));
        }
        xml.push_str("</Node>");
    }
}

/// The properties that `+A+B` selects, or that `-A-B` leaves.
fn selection(text: &str) -> Result<Vec<&'static str>, Refusal> {
    let sign = if text.starts_with('+') { '+' } else { '-' };
    let mut named = text.split(sign);
    let is_known = |name: &str| {
        TNDS_PROPERTIES.contains(&name) || ["Title", "TStamp", "VerNo"].contains(&name)
    };
    if named.next() != Some("") || !named.clone().all(is_known) {
        return refuse(code::NOT_SUPPORTED, "after TNDS come only +Property or only -Property");
    }
    Ok(TNDS_PROPERTIES
        .into_iter()
        .filter(|name| named.clone().any(|other| other == *name) == (sign == '+'))
        .collect())
}

fn found(address: &Address, node: &Tree, data: Option<String>) -> Found {
    Found {
        uri: address.to_string(),
        format: format(node),
        media_type: media_type(node, address.place()).into(),
        data,
    }
}

/// XML cannot carry `bin`, so bytes go as `b64`.
fn format(node: &Tree) -> &'static str {
    match leaf(node) {
        Some(Value::Bytes(_)) => "b64",
        value => value.map_or("node", |value| value.format().name()),
    }
}

fn media_type(node: &Tree, place: Place) -> &'static str {
    match (leaf(node), place) {
        (Some(Value::Bytes(_)), _) => "application/octet-stream",
        (Some(_), _) => "text/plain",
        (None, Place::Instance(mo)) => mo.urn(),
        (None, _) => "",
    }
}

fn data(node: &Tree) -> String {
    match leaf(node) {
        Some(Value::Bytes(bytes)) => STANDARD.encode(bytes),
        Some(Value::Present) => String::new(),
        Some(value) => value.to_string(),
        None => {
            node.children().iter().map(|child| child.name.as_str()).collect::<Vec<_>>().join("/")
        }
    }
}
