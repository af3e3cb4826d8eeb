//! What an Add or Replace wants the tree to hold: one value, or a subtree in TNDS.

use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use simfirst_mo::xml::Element;
use simfirst_mo::{Acl, Content, Format, Value, hex};

use super::message::Item;
use super::session::{MAX_NAME, MAX_SEGMENTS};
use super::{Refusal, code, refuse};
use crate::place::{Address, Place};

pub(super) const TNDS_TYPE: &str = "application/vnd.syncml.dmtnds+xml";

/// The largest value of a leaf, and the largest ACL, in bytes.
const MAX_VALUE: usize = 1 << 20;
const MAX_ACL: usize = 4096;

#[derive(Clone)]
pub(super) struct Wanted {
    pub(super) name: String,
    pub(super) place: Place,
    /// The item names the node. Otherwise it is only on the way to one.
    pub(super) is_named: bool,
    pub(super) acl: Option<String>,
    pub(super) children: Vec<Wanted>,
    positions: HashMap<String, usize>,
    format: Option<String>,
    text: Option<String>,
}

impl Item {
    pub(super) fn is_tnds(&self) -> bool {
        let has_tree = self.data.as_ref().is_some_and(|data| data.find("MgmtTree").is_some());
        has_tree || self.media_type.as_deref().is_some_and(|name| name.contains("dmtnds"))
    }

    pub(super) fn text(&self) -> Result<Option<&str>, Refusal> {
        match &self.data {
            _ if self.has_more => {
                refuse(code::NOT_SUPPORTED, "join the chunks of a large object first")
            }
            Some(data) if !data.children().is_empty() => {
                refuse(code::UNSUPPORTED_FORMAT, "the data is XML, and not TNDS")
            }
            Some(data)
                if self.format.as_deref() != Some("b64")
                    && self
                        .size
                        .as_ref()
                        .is_some_and(|size| size.parse() != Ok(data.text().len())) =>
            {
                refuse(code::SIZE_MISMATCH, "the data is not of the size that was announced")
            }
            data => Ok(data.as_ref().map(Element::text)),
        }
    }
}

impl Wanted {
    /// What `item` wants at `target`.
    ///
    /// In TNDS, a lone top node that has the target's name or none is the target. Any others are
    /// below it, at their `Path`.
    pub(super) fn read(item: &Item, target: &Address) -> Result<Wanted, Refusal> {
        let mut wanted = Wanted::new(target.place(), target.name());
        if !item.is_tnds() {
            return Ok(Wanted {
                is_named: true,
                format: item.format.clone(),
                text: item.text()?.map(String::from),
                ..wanted
            });
        }
        if item.media_type.as_deref().is_some_and(|name| name.ends_with("wbxml")) {
            return refuse(code::UNSUPPORTED_FORMAT, "TNDS is read in XML only");
        }
        let parsed;
        let tree = match item.data.as_ref().and_then(|data| data.find("MgmtTree")) {
            Some(tree) => tree,
            None => {
                parsed = Element::parse(item.text()?.unwrap_or_default())
                    .or_else(|error| refuse(code::BAD_REQUEST, error))?;
                &parsed
            }
        };
        let tops: Vec<_> = nodes(tree).collect();
        if !tree.is("MgmtTree") || tops.is_empty() {
            return refuse(code::BAD_REQUEST, "the data is not TNDS with a node");
        }
        for top in &tops {
            let [name, path] =
                ["NodeName", "Path"].map(|field| top.find(field).map_or("", Element::text));
            let mut names: Vec<_> =
                path.split('/').chain([name]).filter(|name| !matches!(*name, "" | ".")).collect();
            let is_absolute = names.len() >= target.0.len()
                && names
                    .iter()
                    .zip(&target.0)
                    .all(|(name, (_, own))| name.eq_ignore_ascii_case(own));
            let is_target = |name: &&str| {
                tops.len() == 1 && path.is_empty() && name.eq_ignore_ascii_case(target.name())
            };
            if is_absolute || names.first().is_some_and(is_target) {
                names.drain(..if is_absolute { target.0.len() } else { 1 });
            }
            let depth = target.0.len() + names.len();
            names
                .into_iter()
                .take(MAX_SEGMENTS)
                .try_fold(&mut wanted, Wanted::child)?
                .fill(top, depth)?;
        }
        Ok(wanted)
    }

    /// This node inside the nodes on the way to it from the root.
    pub(super) fn inside(self, parent: Option<Address>) -> Wanted {
        match parent {
            Some(parent) => {
                Wanted { children: vec![self], ..Wanted::new(parent.place(), parent.name()) }
                    .inside(parent.parent())
            }
            None => self,
        }
    }

    /// Its value, or no children yet. A vendor's leaf of no stated format keeps that of `old`.
    pub(super) fn content(&self, old: Option<&Value>) -> Result<Content, Refusal> {
        let known = self.place.format();
        let has_text = self.text.as_ref().is_some_and(|text| !text.is_empty());
        let unstated = match (known, old) {
            (Format::Any, Some(old)) => old.format(),
            (Format::Any, None) if self.text.is_some() && self.children.is_empty() => Format::Chr,
            (Format::Any, None) => Format::Node,
            _ => known,
        };
        let format = self.format.as_deref().unwrap_or(unstated.name());
        let wrong_format = || {
            refuse(
                code::UNSUPPORTED_FORMAT,
                format!(
                    "the node has the format {}, not {format}",
                    if format == "node" && has_text { "node, with no value" } else { known.name() }
                ),
            )
        };
        let def = match self.place.def().filter(|_| known != Format::Node && format != "node") {
            Some(_) if !self.children.is_empty() => {
                return refuse(code::NOT_ALLOWED, "a leaf can have no child");
            }
            Some(def) => def,
            None if format == "node"
                && matches!(known, Format::Node | Format::Any)
                && !has_text =>
            {
                return Ok(Content::Children(Vec::new()));
            }
            None => return wrong_format(),
        };
        let Some(text) = self.text.as_deref().or((format == "null").then_some("")) else {
            return refuse(code::BAD_REQUEST, format!("{} is given no value", self.name));
        };
        if text.len() > MAX_VALUE {
            return refuse(code::TOO_LARGE, "a value is at most 1 MiB");
        }
        let value = match (format, known) {
            ("b64", Format::Bin | Format::Any | Format::Chr) => {
                let bytes = STANDARD.decode(text.split_ascii_whitespace().collect::<String>()).ok();
                if known == Format::Chr {
                    bytes.and_then(|bytes| String::from_utf8(bytes).ok()).map(Value::Text)
                } else {
                    bytes.map(Value::Bytes)
                }
            }
            _ if format == known.name() && known != Format::Any => Some(text.into()),
            ("int", Format::Chr) if def.accept(0.into()).is_ok() => {
                text.parse().ok().map(Value::Int)
            }
            ("chr", Format::Any) => Some(text.into()),
            ("int", Format::Any) => text.parse().ok().map(Value::Int),
            ("bool", Format::Any) => text.to_ascii_lowercase().parse().ok().map(Value::Bool),
            ("bin", Format::Any) => hex::decode(text).map(Value::Bytes),
            ("null", Format::Any) => text.is_empty().then_some(Value::Present),
            _ => return wrong_format(),
        };
        let Some(value) = value else {
            return refuse(code::BAD_REQUEST, format!("the data is not of the format {format}"));
        };
        def.accept(value)
            .map(Content::Leaf)
            .or_else(|invalid| refuse(code::BAD_REQUEST, format!("{}: {invalid}", self.name)))
    }

    fn new(place: Place, name: &str) -> Wanted {
        Wanted {
            name: name.into(),
            place,
            is_named: false,
            acl: None,
            children: Vec::new(),
            positions: HashMap::new(),
            format: None,
            text: None,
        }
    }

    fn child(&mut self, name: &str) -> Result<&mut Wanted, Refusal> {
        let (place, name) = match self.place.child(name) {
            _ if name.len() > MAX_NAME => {
                return refuse(code::URI_TOO_LONG, "a node's name is too long");
            }
            Some(child) => child,
            None if self.place.def().is_some_and(|def| def.is_leaf()) => {
                return refuse(code::NOT_ALLOWED, "a leaf can have no child");
            }
            None => {
                return refuse(
                    code::NOT_FOUND,
                    format!("{} can have no child `{name}`", self.name),
                );
            }
        };
        let position = *self.positions.entry(name.into()).or_insert(self.children.len());
        if position == self.children.len() {
            self.children.push(Wanted::new(place, name));
        }
        Ok(&mut self.children[position])
    }

    fn fill(&mut self, node: &Element, depth: usize) -> Result<(), Refusal> {
        if depth >= MAX_SEGMENTS {
            return refuse(code::URI_TOO_LONG, "the TNDS is nested too deeply");
        }
        if std::mem::replace(&mut self.is_named, true) {
            return refuse(code::EXISTS, format!("the TNDS has {} twice", self.name));
        }
        let is_repeated =
            |field: &&str| node.children().iter().filter(|own| own.is(field)).count() > 1;
        if let Some(field) = ["NodeName", "Path", "Value"].into_iter().find(is_repeated) {
            return refuse(code::BAD_REQUEST, format!("{} has a second <{field}>", self.name));
        }
        self.text = node.find("Value").map(|value| value.text().into());
        self.acl = node.find("RTProperties/ACL").map(|acl| acl.text().into());
        self.format = node
            .find("RTProperties/Format")
            .and_then(|format| format.children().first())
            .map(|format| format.name().to_ascii_lowercase());
        nodes(node).try_for_each(|inner| {
            self.child(inner.find("NodeName").map_or("", Element::text))?.fill(inner, depth + 1)
        })
    }
}

pub(super) fn parse_acl(text: &str) -> Result<Acl, Refusal> {
    match text.parse() {
        _ if text.len() > MAX_ACL => {
            refuse(code::FULL, format!("an ACL is at most {MAX_ACL} bytes"))
        }
        parsed => parsed.or_else(|error| refuse(code::BAD_REQUEST, error)),
    }
}

fn nodes(parent: &Element) -> impl Iterator<Item = &Element> {
    parent.children().iter().filter(|child| child.is("Node"))
}
