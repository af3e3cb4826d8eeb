//! XML as a tree. Comments, prefixes and the white space between elements are not kept.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};

use super::text::unescape;
use super::{Escaped, Event, Parser};
use crate::ReadError;

const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// The prefixes that the standards use. Other namespaces get numbered ones.
const PREFIXES: [(&str, &str); 6] = [
    ("xml", XML),
    ("xsi", "http://www.w3.org/2001/XMLSchema-instance"),
    ("cp", "urn:ietf:params:xml:ns:common-policy"),
    ("gi", "urn:3gpp:ns:mcpttGroupInfo:1.0"),
    ("rl", "urn:ietf:params:xml:ns:resource-lists"),
    ("oxe", "urn:oma:xml:xdm:extensions"),
];

/// An element with all that is in it. It prints as an indented document.
#[derive(Clone, Debug, Default)]
pub struct Element {
    pub(crate) namespace: String,
    pub(crate) name: String,
    /// Namespace, name and value.
    pub(crate) attributes: Vec<(String, String, String)>,
    pub(crate) text: String,
    pub(crate) children: Vec<Element>,
    pub(crate) marks: Marks,
}

/// What the writer of documents notes on an element while it works.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Marks {
    /// Something was taken out of it, so it is not wanted if nothing is left.
    pub(crate) is_depleted: bool,
    /// It held a list that is now empty, which its schema may not allow.
    pub(crate) is_emptied: bool,
    /// It is a list entry that the kept document did not have.
    pub(crate) is_new: bool,
    /// It is a rule for other users, which no path leads to.
    pub(crate) is_hidden: bool,
    /// It is a rule with a condition that we cannot judge.
    pub(crate) is_conditional: bool,
    /// Where a list entry stood. An element with this and no name keeps that place for it.
    pub(crate) slot: Option<usize>,
}

impl Element {
    /// The root of a document.
    pub fn parse(text: &str) -> Result<Element, ReadError> {
        let mut parser = Parser::new(text);
        let name = parser.root()?;
        Element::read(name, &mut parser)
    }

    /// The name, without its prefix.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it has this name, in any letter case.
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Its text, without white space around it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its child elements.
    pub fn children(&self) -> &[Element] {
        &self.children
    }

    /// The first element at a path of names joined by `/`.
    pub fn find(&self, path: &str) -> Option<&Element> {
        path.split('/')
            .try_fold(self, |parent, name| parent.children.iter().find(|child| child.is(name)))
    }

    pub(crate) fn new(namespace: &str, name: &str) -> Element {
        Element { namespace: namespace.into(), name: name.into(), ..Element::default() }
    }

    /// The namespace that the standards give a prefix.
    pub(crate) fn namespace_of(prefix: &str) -> Option<&'static str> {
        PREFIXES.iter().find(|(known, _)| *known == prefix).map(|(_, namespace)| *namespace)
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attribute_index(name).map(|index| self.attributes[index].2.as_str())
    }

    pub(crate) fn set_attribute(&mut self, name: &str, value: Option<String>) {
        match (self.attribute_index(name), value) {
            (Some(index), Some(value)) => self.attributes[index].2 = value,
            (Some(index), None) => _ = self.attributes.remove(index),
            (None, value) => {
                self.attributes.extend(value.map(|value| (String::new(), name.into(), value)))
            }
        }
    }

    /// Calls `visit` with this element and all below it, parents first.
    pub(crate) fn for_each(&mut self, visit: &mut dyn FnMut(&mut Element)) {
        visit(self);
        self.children.iter_mut().for_each(|child| child.for_each(visit));
    }

    fn attribute_index(&self, name: &str) -> Option<usize> {
        self.attributes
            .iter()
            .position(|(namespace, own, _)| namespace.is_empty() && own.eq_ignore_ascii_case(name))
    }

    fn read(name: &str, parser: &mut Parser<'_>) -> Result<Element, ReadError> {
        let mut element = Element::new(parser.namespace(), name);
        for attribute in parser.attributes() {
            let namespace = match attribute.prefix {
                "" => "",
                "xml" => XML,
                prefix => parser.namespace_of(prefix),
            };
            // With an undeclared prefix it may now repeat another.
            if !namespace.is_empty() || element.attribute(attribute.name).is_none() {
                element.attributes.push((
                    namespace.into(),
                    attribute.name.into(),
                    attribute.value.clone().into(),
                ));
            }
        }
        if !parser.has_children() {
            element.text = parser.text()?.unwrap_or_default().into();
            return Ok(element);
        }
        loop {
            match parser.event()? {
                Event::Start(name) => element.children.push(Element::read(name, parser)?),
                Event::Text(text) => {
                    element.text += unescape(text, false).unwrap_or(text.into()).trim()
                }
                Event::End => return Ok(element),
                Event::Instruction(..) => {}
            }
        }
    }

    fn collect_namespaces<'a>(&'a self, default: &str, all: &mut Vec<&'a str>) {
        let own = Some(&self.namespace).filter(|own| *own != default);
        for namespace in self.attributes.iter().map(|(namespace, ..)| namespace).chain(own) {
            if !namespace.is_empty() && !all.contains(&namespace.as_str()) {
                all.push(namespace);
            }
        }
        self.children.iter().for_each(|child| child.collect_namespaces(default, all));
    }

    /// `root` is the root's namespace, and `default` the one that an element without a prefix has
    /// here.
    fn write(
        &self,
        out: &mut dyn Write,
        depth: usize,
        [root, default]: [&str; 2],
        all: &[&str],
    ) -> fmt::Result {
        let prefix = |namespace: &str| {
            let numbered =
                || format!("ns{}", all.iter().take_while(|other| **other != namespace).count() + 1);
            PREFIXES
                .iter()
                .find(|(_, known)| *known == namespace)
                .map_or_else(numbered, |(prefix, _)| (*prefix).into())
        };
        let is_bare = self.namespace == root || self.namespace.is_empty();
        let name = if is_bare {
            self.name.clone()
        } else {
            format!("{}:{}", prefix(&self.namespace), self.name)
        };
        write!(out, "{:1$}<{name}", "", depth * 2)?;
        if is_bare && self.namespace != default {
            write!(out, " xmlns=\"{}\"", Escaped(&self.namespace))?;
        }
        for namespace in all.iter().filter(|&&namespace| depth == 0 && namespace != XML) {
            write!(out, " xmlns:{}=\"{}\"", prefix(namespace), Escaped(namespace))?;
        }
        for (namespace, name, value) in &self.attributes {
            match namespace.as_str() {
                "" => write!(out, " {name}=\"{}\"", Escaped(value))?,
                _ => write!(out, " {}:{name}=\"{}\"", prefix(namespace), Escaped(value))?,
            }
        }
        match (self.text.as_str(), &self.children[..]) {
            ("", []) => writeln!(out, "/>"),
            (text, []) => writeln!(out, ">{}</{name}>", Escaped(text)),
            (text, children) => {
                writeln!(out, ">{}", Escaped(text))?;
                let default = if is_bare { &self.namespace } else { default };
                children
                    .iter()
                    .try_for_each(|child| child.write(out, depth + 1, [root, default], all))?;
                writeln!(out, "{:1$}</{name}>", "", depth * 2)
            }
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut namespaces = Vec::new();
        self.collect_namespaces(&self.namespace, &mut namespaces);
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        self.write(f, 0, [&self.namespace, ""], &namespaces)
    }
}
