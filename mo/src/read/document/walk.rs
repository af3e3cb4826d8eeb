use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::convert::{Conversion, split};
use super::is_standard;
use super::mapping::{Action, Element, Mapping, Pairing, Take, Target};
use super::rules::Rules;
use super::twins::Twins;
use crate::read::{Builder, Handle, Output, Reader};
use crate::suggest::Suggestion;
use crate::xml::{Event, Parser};
use crate::{Code, Mo, NoMemory, ReadError, ReadErrorKind, Room, Value, message};

const COORDINATE: &str = "threebytes";

/// Reads from the root element, which has just started, to its end.
pub(super) fn read(parser: &mut Parser<'_>, mo: Mo, reader: &Reader) -> Result<Output, ReadError> {
    let mapping = Mapping::of(mo);
    let mut walk = Walk {
        mo,
        reader,
        builder: Builder::object(mo, reader),
        rules: Rules::default(),
        open: Vec::new(),
        scopes: vec![Builder::ROOT],
        unmapped: Vec::new(),
        output: Output::default(),
        spans: Vec::new(),
        is_any_wrapped: false,
    };
    walk.builder.xui = super::xui(parser, mo);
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
            Event::End => walk.end(parser)?,
            Event::Text(_) => {
                let message =
                    message!("<{}> holds elements, so its text was left out", open.element.name());
                walk.builder.seek(parser.offset());
                walk.unknown(message);
            }
            Event::Instruction(..) => {}
        }
    }
    if reader.keep_documents
        && let Some((first, _)) = walk.spans.first()
    {
        // Each group gets what stands around all the groups, and its own element up to the next.
        let (text, last) = (parser.source(), walk.spans.last().map_or(first, |(last, _)| last));
        let after = if first.start == start { "" } else { &text[last.end..] };
        let mut objects = walk.output.objects.iter_mut();
        for (index, (span, is_object)) in walk.spans.iter().enumerate() {
            let next = walk.spans.get(index + 1).filter(|_| !walk.is_any_wrapped);
            let end = next.map_or(span.end, |(next, _)| next.start);
            if let Some(object) = is_object.then(|| objects.next()).flatten() {
                let parts = [&text[start..first.start], &text[span.start..end], after];
                object.source = Some(parts.concat().into());
            }
        }
    }
    Ok(walk.output)
}

struct Walk<'r> {
    mo: Mo,
    reader: &'r Reader,
    builder: Builder,
    rules: Rules,
    open: Vec<Open>,
    /// The object, then the list entries that are open.
    scopes: Vec<Handle>,
    /// The names of what was left out for want of a leaf, for one note at the end.
    unmapped: Vec<String>,
    output: Output,
    /// Where each object is in the text, and whether it is in the output.
    spans: Vec<(Range<usize>, bool)>,
    /// One is inside an `anyExt`, so the text between two may have half an element.
    is_any_wrapped: bool,
}

struct Open {
    element: &'static Element,
    offset: usize,
    /// How many `anyExt` are open directly inside it.
    extensions: u8,
    /// The entries made by its children.
    entries: Vec<Handle>,
    twins: Twins,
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
            parser.room().check(0)?;
            match element.attribute(attribute.name).filter(|_| attribute.prefix.is_empty()) {
                Some(known) => self.value(known, &attribute.value, offset),
                None => self.other_attribute(element, attribute.name),
            }
        }
        // MCVideo's schema wraps a coordinate in one more element. Its documents often do not.
        let unwrapped = element.child(COORDINATE).filter(|_| !parser.has_children());
        let holder = unwrapped.unwrap_or(element);
        if holder.holds_value() {
            match parser.text()? {
                Some(text) => self.value(holder, &text, offset),
                None => self.reject_elements(holder),
            }
            self.end_entry(element);
        } else {
            let (entries, twins, fallback) = Default::default();
            self.open.push(Open { element, offset, extensions: 0, entries, twins, fallback });
        }
        Ok(())
    }

    fn other_attribute(&mut self, element: &Element, name: &str) {
        const LABELS: [&str; 6] = [
            "index",
            "lang",
            "id",
            "schemaLocation",
            "noNamespaceSchemaLocation",
            "must-understand",
        ];
        const UNMAPPED: [&str; 5] = ["domain", "XUI-URI", "Instance-ID-URN", "entry-info", "type"];
        if UNMAPPED.contains(&name) {
            self.note_unmapped(&message!("@{name}"));
        } else if !LABELS.contains(&name) {
            let known = element
                .children()
                .iter()
                .filter_map(|child| child.name().text().strip_prefix('@').map(String::from));
            let near = Suggestion::among(
                name,
                known.chain(self.open.is_empty().then(|| "XUI-URI".into())),
            );
            let message = message!("<{}> has no attribute `{name}`{near}", element.name());
            self.report(Code::UnknownNode, message);
            let meant = near.name().and_then(|near| element.attribute(near));
            if near.name() == Some("XUI-URI") || meant.is_some_and(|meant| self.leads_to_id(meant))
            {
                self.builder.misspelt_identity(Builder::ROOT);
            }
        }
    }

    /// Whether the object's ID is the value of this element, or of a child of it.
    fn leads_to_id(&self, element: &Element) -> bool {
        let id = self.mo.root().key_paths().first();
        let is_id = |action: &Action| match action {
            Action::Leaf(Target { scope: 0, path }, ..) => Some(&path.indices()) == id,
            _ => false,
        };
        [element].into_iter().chain(element.children()).flat_map(Element::actions).any(is_id)
    }

    fn reject_elements(&mut self, element: &Element) {
        let message = message!("<{}> must hold a value, not elements", element.name());
        let leaf = element.actions().iter().find_map(|action| match action {
            Action::Leaf(_, _, Take::Split) => None,
            Action::Leaf(leaf, ..) => Some(*leaf),
            _ => None,
        });
        match leaf.map(|leaf| self.node(leaf)) {
            Some(leaf) => self.builder.spoil(leaf, "", message),
            None => self.report(Code::InvalidValue, message),
        }
    }

    fn end(&mut self, parser: &Parser<'_>) -> Result<(), NoMemory> {
        let Some(open) = self.open.pop() else { return Ok(()) };
        self.builder.seek(open.offset);
        if let Some((path, text)) = open.fallback {
            for entry in open.entries {
                parser.room().check(0)?;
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
            let before = self.output.objects.len();
            self.is_any_wrapped |= self.open.iter().any(|above| above.extensions > 0);
            self.end_object(parser.room())?;
            self.spans.push((open.offset..parser.position(), self.output.objects.len() > before));
        } else if self.open.is_empty() {
            self.take_builder().finish_remarks(&mut self.output)?;
        }
        Ok(())
    }

    fn end_object(&mut self, room: Room) -> Result<(), NoMemory> {
        if !self.unmapped.is_empty() {
            room.check(4 * self.unmapped.iter().map(String::len).sum::<usize>())?;
            let names = core::mem::take(&mut self.unmapped).join(", ");
            self.report(Code::NotInMo, message!("the MO has no place for: {names}"));
        }
        let mut builder = self.take_builder();
        core::mem::take(&mut self.rules).apply(&mut builder, self.mo, room)?;
        if builder.is_empty() {
            builder.report(
                Builder::ROOT,
                Code::Empty,
                "the document has no value that the MO has, so the object is empty".into(),
            );
        }
        builder.mark_document(Builder::ROOT);
        builder.finish(&mut self.output)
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
        let key = parent.twins.key(pairing, parser);
        let entry = match key.clone().and_then(|key| parent.twins.take(key)) {
            Some((entry, is_first_of_several)) => {
                if is_first_of_several {
                    let message = "several contacts have this index; their on-network and \
                                   off-network forms pair in order";
                    self.builder.report(entry, Code::RepeatedKey, message.into());
                }
                entry
            }
            None => {
                let entry = self.builder.add(list, def);
                parent.entries.push(entry);
                if let Some(key) = key {
                    parent.twins.wait(key, entry);
                }
                entry
            }
        };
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
                            self.note_unmapped(&message!("any further {}", element.name()))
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
            if !self.builder.has_room(0) {
                return;
            }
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
            let unit = def.unit().map_or(String::new(), |unit| message!(" {unit}"));
            if def.accept(number.into()).is_err() {
                return self.builder.reject(
                    leaf,
                    text,
                    message!("{}{unit}, and this is {number}", def.values()).into(),
                );
            }
            if !converted.is_exact && self.builder.value(leaf).is_none() {
                self.builder.report(
                    leaf,
                    Code::Rounded,
                    message!("`{text}` was rounded down to {number}{unit}"),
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
            let message = message!(
                "<{name}> is unknown and marked must-understand, so TS 24.481 forbids using the \
                 document"
            );
            return Err(parser.error(ReadErrorKind::Foreign, message));
        } else if is_standard(namespace) {
            let near =
                Suggestion::among(name, parent.children().iter().map(|child| child.name().text()));
            self.unknown(message!(
                "<{name}> is not known in <{}> and was left out{near}",
                parent.name()
            ));
            let meant = near.name().and_then(|near| parent.child(near));
            if meant.is_some_and(|meant| self.leads_to_id(meant)) {
                self.builder.misspelt_identity(Builder::ROOT);
            }
            if matches!(parent.actions(), [Action::Rule]) {
                self.rules.note_unknown(name);
            }
        } else {
            self.report(
                Code::UnknownNode,
                message!("<{name}> of {namespace} is not known and was left out"),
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

    /// Reports what the standard does not have here, and a vendor has not added either.
    fn unknown(&mut self, message: String) {
        self.builder.unknown(self.scopes[self.scopes.len() - 1], message);
    }

    fn report(&mut self, code: Code, message: String) {
        self.builder.report(self.scopes[self.scopes.len() - 1], code, message);
    }
}
