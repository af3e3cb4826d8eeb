use alloc::borrow::Cow;
use alloc::collections::BTreeMap;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::ops::Range;

use super::convert::{Conversion, split};
use super::is_standard;
use super::mapping::{Action, Element, Mapping, Pairing, Take, Target, Twin};
use super::rules::Rules;
use crate::read::{Builder, Handle, Output, Reader};
use crate::suggest::Suggestion;
use crate::xml::{Event, Parser};
use crate::{Code, Mo, ReadError, ReadErrorKind, Value};

/// Reads from the root element, which has just started, to its end.
pub(super) fn read(parser: &mut Parser<'_>, mo: Mo, reader: &Reader) -> Result<Output, ReadError> {
    let mapping = Mapping::of(mo);
    let mut walk = Walk {
        mo,
        reader,
        builder: Builder::object(mo, reader),
        rules: Rules::default(),
        xui: parser.attribute("XUI-URI").map(String::from),
        open: Vec::new(),
        scopes: vec![Builder::ROOT],
        unmapped: Vec::new(),
        output: Output::default(),
        spans: Vec::new(),
        is_any_wrapped: false,
    };
    let start = parser.offset();
    walk.start(&mapping.root, parser)?;
    while let Some(open) = walk.open.last_mut() {
        match parser.event()? {
            Event::Start(name) if name.eq_ignore_ascii_case("anyExt") => open.extensions += 1,
            Event::Start(name) => {
                let parent = open.element;
                walk.builder.seek(parser.offset());
                match parent.child(name).filter(|_| is_standard(parser.namespace())) {
                    Some(element) => walk.start(element, parser)?,
                    None => walk.skip(parent, name, parser)?,
                }
            }
            Event::End if open.extensions > 0 => open.extensions -= 1,
            Event::End => walk.end(parser.position()),
            Event::Text(_) => {
                let message =
                    format!("<{}> holds elements, so its text was left out", open.element.name());
                walk.builder.seek(parser.offset());
                walk.report(Code::UnknownNode, message);
            }
            Event::Instruction(..) => {}
        }
    }
    if reader.keep_documents
        && let Some(first) = walk.spans.first()
    {
        // Each group gets what stands around all the groups, and its own element up to the next.
        let (text, last) = (parser.source(), walk.spans.last().unwrap_or(first));
        let after = if first.start == start { "" } else { &text[last.end..] };
        for (index, (object, span)) in walk.output.objects.iter_mut().zip(&walk.spans).enumerate() {
            let end = walk
                .spans
                .get(index + 1)
                .filter(|_| !walk.is_any_wrapped)
                .map_or(span.end, |next| next.start);
            object.source =
                Some([&text[start..first.start], &text[span.start..end], after].concat().into());
        }
    }
    Ok(walk.output)
}

struct Walk<'r> {
    mo: Mo,
    reader: &'r Reader,
    builder: Builder,
    rules: Rules,
    xui: Option<String>,
    open: Vec<Open>,
    /// The object, then the list entries that are open.
    scopes: Vec<Handle>,
    /// The names of what was left out for want of a leaf, for one note at the end.
    unmapped: Vec<String>,
    output: Output,
    /// Where each object is in the text.
    spans: Vec<Range<usize>>,
    /// One is inside an `anyExt`, so the text between two may have half an element.
    is_any_wrapped: bool,
}

struct Open {
    element: &'static Element,
    offset: usize,
    /// How many `anyExt` are open directly inside it.
    extensions: u8,
    /// The entries made by its children, and how many there were of each twin.
    entries: Vec<Handle>,
    counts: [u32; 2],
    /// Entries that have one twin and may yet get the other. None is removed, since the code for
    /// that would cost firmware more than the gaps do.
    waiting: BTreeMap<(Twin, String), Option<Handle>>,
    fallback: Option<(&'static [u8], String)>,
}

impl Walk<'_> {
    fn start(
        &mut self,
        element: &'static Element,
        parser: &mut Parser<'_>,
    ) -> Result<(), ReadError> {
        let offset = parser.offset();
        self.builder.seek(offset);
        for action in element.actions() {
            match *action {
                Action::List(list) => _ = self.node(list),
                Action::Entry(list, pairing) => self.start_entry(list, pairing, parser),
                Action::Rule => self.rules.start(offset),
                Action::Conditions => return self.rules.read_conditions(parser),
                Action::Object | Action::Leaf(..) | Action::Fallback { .. } => {}
            }
        }
        for attribute in parser.attributes() {
            match (element.attribute(attribute.name), attribute.name) {
                (Some(known), _) if attribute.prefix.is_empty() => {
                    self.value(known, &attribute.value, offset)
                }
                (
                    _,
                    "index"
                    | "lang"
                    | "id"
                    | "schemaLocation"
                    | "noNamespaceSchemaLocation"
                    | "must-understand",
                ) => {}
                (_, "domain" | "XUI-URI" | "Instance-ID-URN" | "entry-info" | "type") => {
                    self.note_unmapped(&format!("@{}", attribute.name));
                }
                (_, name) => {
                    let known = element
                        .children()
                        .iter()
                        .filter_map(|child| child.name().strip_prefix('@'));
                    let near = Suggestion::among(name, known);
                    self.report(
                        Code::UnknownNode,
                        format!("<{}> has no attribute `{name}`{near}", element.name()),
                    );
                }
            }
        }
        if element.holds_value() {
            match parser.text()? {
                Some(text) => self.value(element, &text, offset),
                None => self.report(
                    Code::InvalidValue,
                    format!("<{}> must hold a value, not elements", element.name()),
                ),
            }
            self.end_entry(element);
        } else {
            let (entries, waiting) = Default::default();
            self.open.push(Open {
                element,
                offset,
                extensions: 0,
                entries,
                counts: [0; 2],
                waiting,
                fallback: None,
            });
        }
        Ok(())
    }

    fn end(&mut self, position: usize) {
        let Some(open) = self.open.pop() else { return };
        self.builder.seek(open.offset);
        if let Some((path, text)) = open.fallback {
            for entry in open.entries {
                // It is not for a contact that has only its off-network form.
                let mut key = self.builder.def(entry).key_paths().iter();
                if key.all(|key| self.builder.value_at(entry, key).is_some())
                    && self.builder.value_at(entry, path).is_none()
                {
                    let leaf = self.builder.descend(entry, path);
                    self.builder.state(leaf, text.as_str().into());
                }
            }
        }
        self.end_entry(open.element);
        let is_object = |element: &Element| matches!(element.actions(), [Action::Object, ..]);
        if is_object(open.element)
            || (self.open.is_empty() && !open.element.children().iter().any(is_object))
        {
            self.spans.push(open.offset..position);
            self.is_any_wrapped |= self.open.iter().any(|above| above.extensions > 0);
            self.end_object();
        } else if self.open.is_empty() {
            self.take_builder().finish_remarks(&mut self.output);
        }
    }

    fn end_object(&mut self) {
        if !self.unmapped.is_empty() {
            let names = core::mem::take(&mut self.unmapped).join(", ");
            self.report(Code::NotInMo, format!("the MO has no place for: {names}"));
        }
        let mut builder = self.take_builder();
        core::mem::take(&mut self.rules).apply(&mut builder, self.mo, self.xui.as_deref());
        if builder.is_empty() {
            builder.report(
                Builder::ROOT,
                Code::Empty,
                "the document has no value that the MO has, so the object is empty".into(),
            );
        }
        builder.mark_document(Builder::ROOT);
        builder.finish(&mut self.output);
    }

    fn take_builder(&mut self) -> Builder {
        core::mem::replace(&mut self.builder, Builder::object(self.mo, self.reader))
    }

    fn start_entry(&mut self, list: Target, pairing: Pairing, parser: &Parser<'_>) {
        let list = self.node(list);
        let (Some(parent), Some(def)) = (self.open.last_mut(), self.builder.def(list).entry())
        else {
            return;
        };
        let key = match pairing {
            Pairing::None => None,
            Pairing::Position(twin) => {
                parent.counts[twin as usize] += 1;
                Some((twin, parent.counts[twin as usize].to_string()))
            }
            Pairing::Index(twin) => {
                let index =
                    parser.attribute("index").or_else(|| parser.first_child_attribute("index"));
                index.map(|index| (twin, index.into()))
            }
        };
        let other = |twin| if twin == Twin::First { Twin::Second } else { Twin::First };
        let paired =
            key.clone().and_then(|(twin, key)| parent.waiting.get_mut(&(other(twin), key))?.take());
        let entry = paired.unwrap_or_else(|| {
            let entry = self.builder.add(list, def);
            parent.entries.push(entry);
            if let Some(key) = key {
                parent.waiting.entry(key).or_default().get_or_insert(entry);
            }
            entry
        });
        self.scopes.push(entry);
    }

    /// Some schemas demand an entry, so files carry one with empty children. That is no entry.
    fn end_entry(&mut self, element: &Element) {
        for action in element.actions() {
            if let Action::Entry(_, pairing) = action
                && let Some(entry) = self.scopes.pop()
                && matches!(pairing, Pairing::None)
                && self.builder.def(entry).key_leaf().is_some()
            {
                self.builder.drop_if_blank(entry);
            }
        }
    }

    fn value(&mut self, element: &Element, text: &str, offset: usize) {
        for action in element.actions() {
            match *action {
                Action::Leaf(leaf, _, Take::Grant) if crate::value::boolean(text).is_some() => {
                    self.rules.grant(
                        leaf.path.indices(),
                        crate::value::boolean(text) == Some(true),
                        offset,
                    );
                }
                Action::Leaf(leaf, conversion, Take::Split) => self.split(leaf, conversion, text),
                Action::Leaf(leaf, conversion, take) => {
                    let leaf = self.node(leaf);
                    match (take, self.builder.value(leaf)) {
                        (Take::First, Some(_)) => {
                            self.note_unmapped(&format!("any further {}", element.name()))
                        }
                        _ => self.state(leaf, conversion, text),
                    }
                }
                Action::Fallback { up, leaf } => {
                    let list = self
                        .open
                        .len()
                        .checked_sub(up.into())
                        .and_then(|index| self.open.get_mut(index));
                    list.into_iter()
                        .for_each(|list| list.fallback = Some((leaf.indices(), text.into())));
                }
                _ => {}
            }
        }
    }

    fn split(&mut self, target: Target, conversion: Conversion, text: &str) {
        let [list @ .., _, leaf] = target.path.indices() else { return };
        let list = self.builder.descend(self.scopes[usize::from(target.scope)], list);
        let Some(def) = self.builder.def(list).entry() else { return };
        for item in split(text) {
            let entry = self.builder.add(list, def);
            let leaf = self.builder.descend(entry, &[*leaf]);
            self.state(leaf, conversion, item);
        }
    }

    fn state(&mut self, leaf: Handle, conversion: Conversion, text: &str) {
        let converted = match conversion.apply(text) {
            Ok(converted) => converted,
            Err(expected) => return self.builder.reject(leaf, text, Cow::Borrowed(expected)),
        };
        let def = self.builder.def(leaf);
        if let Value::Int(number) = converted.value {
            let unit = def.unit().map_or(String::new(), |unit| format!(" {unit}"));
            if def.accept(number.into()).is_err() {
                return self.builder.reject(
                    leaf,
                    text,
                    format!("{}{unit}, and this is {number}", def.values()).into(),
                );
            }
            if !converted.is_exact && self.builder.value(leaf).is_none() {
                self.builder.report(
                    leaf,
                    Code::Rounded,
                    format!("`{text}` was rounded down to {number}{unit}"),
                );
            }
        }
        self.builder.state(leaf, converted.value);
    }

    fn skip(
        &mut self,
        parent: &Element,
        name: &str,
        parser: &mut Parser<'_>,
    ) -> Result<(), ReadError> {
        let namespace = parser.namespace();
        if is_standard(namespace) && Mapping::of(self.mo).is_unmapped(name) {
            self.note_unmapped(name);
        } else if parser.attribute("must-understand").and_then(crate::value::boolean) == Some(true)
        {
            let message = format!(
                "<{name}> is unknown and marked must-understand, so TS 24.481 forbids using the document"
            );
            return Err(parser.error(ReadErrorKind::Foreign, message));
        } else if is_standard(namespace) {
            let near = Suggestion::among(name, parent.children().iter().map(|child| child.name()));
            self.report(
                Code::UnknownNode,
                format!("<{name}> is not known in <{}> and was left out{near}", parent.name()),
            );
        } else {
            self.report(
                Code::UnknownNode,
                format!("<{name}> of {namespace} is not known and was left out"),
            );
        }
        parser.skip()
    }

    fn node(&mut self, target: Target) -> Handle {
        self.builder.descend(self.scopes[usize::from(target.scope)], target.path.indices())
    }

    fn note_unmapped(&mut self, name: &str) {
        if !self.unmapped.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            self.unmapped.push(name.into());
        }
    }

    fn report(&mut self, code: Code, message: String) {
        self.builder.report(self.scopes[self.scopes.len() - 1], code, message);
    }
}
