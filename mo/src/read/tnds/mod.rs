//! OMA DM trees as XML (OMA-TS-DM_TNDS-V1_2): nested or flat with `Path`, typed or not.

mod node;
mod roots;

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::{Builder, Handle, Output, ReadError, ReadErrorKind, Reader, Repeat};
use crate::suggest::Suggestion;
use crate::xml::{Event, Parser};
use crate::{Code, Diagnostic, Mo, message};
use node::Fields;
use roots::Roots;

/// The processing instruction with which we mark an object that was a document.
pub(crate) const DOCUMENT_MARK: (&str, &str) = ("simfirst", "document");

pub(super) fn read(parser: &mut Parser<'_>, reader: &Reader) -> Result<Output, ReadError> {
    let mut walk = Walk {
        reader,
        open: Vec::new(),
        roots: Roots::new(),
        builders: Vec::new(),
        output: Output::default(),
        foreign: None,
        has_values: false,
        has_descriptions: false,
    };
    let start = parser.offset();
    loop {
        let event = parser.event()?;
        parser.room().with_text(walk.path_bytes()).check(0)?;
        match event {
            Event::Start(element) => walk.element(element, parser)?,
            Event::End if walk.open.is_empty() => break,
            Event::End => walk.close().map_err(|error| parser.error(error.kind, error.message))?,
            Event::Instruction(target, content) if (target, content) == DOCUMENT_MARK => {
                walk.open.last_mut().into_iter().for_each(|node| node.is_document = true);
            }
            Event::Text(_) => {
                walk.warn(parser.offset(), "text outside a <Value> was left out".into())
            }
            _ => {}
        }
    }
    walk.finish().map_err(|(kind, message)| parser.error_from(start, kind, message))
}

struct Walk<'a, 'r> {
    reader: &'r Reader,
    open: Vec<OpenNode<'a>>,
    roots: Roots,
    builders: Vec<Builder>,
    output: Output,
    /// The first identifier of some other MO.
    foreign: Option<Cow<'a, str>>,
    has_values: bool,
    has_descriptions: bool,
}

struct OpenNode<'a> {
    fields: Fields<'a>,
    offset: usize,
    /// Known once the node's name and properties have been read.
    place: Option<Place<'a>>,
    has_children: bool,
    is_document: bool,
}

impl OpenNode<'_> {
    fn describe(&self, builder: &mut Builder, node: Handle) {
        builder.set_acl(node, &self.fields.acl);
        if self.is_document {
            builder.mark_document(node);
        }
    }
}

enum Place<'a> {
    /// Above any MO root so far. `given` segments of the path came from a `Path` element.
    Outside { path: Vec<Cow<'a, str>>, given: usize },
    /// In the builder with this index.
    Inside(usize, Handle),
    /// In something that has been reported as left out.
    Skipped,
}

impl<'a> Walk<'a, '_> {
    /// About how much memory a copy of the path to the innermost node takes.
    fn path_bytes(&self) -> usize {
        let segment = size_of::<Cow<'_, str>>();
        let mut bytes = 0;
        for node in self.open.iter().rev().take(2) {
            if let Some(Place::Outside { path, .. }) = &node.place {
                bytes += path.iter().map(|name| segment + name.len()).sum::<usize>();
            }
            let given = node.fields.path.as_deref().unwrap_or_default();
            bytes += given.len().min(2 * crate::MAX_DEPTH) * segment / 2;
        }
        bytes
    }

    fn element(&mut self, element: &'a str, parser: &mut Parser<'a>) -> Result<(), ReadError> {
        let is = |name: &str| element.eq_ignore_ascii_case(name);
        let offset = parser.offset();
        if is("Node") {
            self.place_last().map_err(|error| parser.error(error.kind, error.message))?;
            self.open.last_mut().into_iter().for_each(|parent| parent.has_children = true);
            let fields = Fields::default();
            self.open.push(OpenNode {
                fields,
                offset,
                place: None,
                has_children: false,
                is_document: false,
            });
            return Ok(());
        }
        match self.open.last() {
            Some(node) if node.place.is_some() && (is("NodeName") || is("Path")) => {
                return Err(parser.error(
                    ReadErrorKind::Syntax,
                    message!("<{element}> must come before the child nodes"),
                ));
            }
            Some(_) if is("Data") => {
                let message = "this is a vendor's dialect of an OMA DM tree, with <Data> where \
                    TNDS has <Value>, \
                               and not a mission critical configuration";
                return Err(parser.error(ReadErrorKind::Foreign, message));
            }
            _ => {}
        }
        if let Some(node) = self.open.last_mut()
            && node.fields.read(element, parser)?
        {
            return Ok(());
        }
        self.has_descriptions |= is("DFProperties");
        if !["VerDTD", "Man", "Mod", "DFProperties", "Type"].into_iter().any(is) {
            let near = Suggestion::among(
                element,
                ["Node", "NodeName", "Path", "Value", "RTProperties"].into_iter(),
            );
            self.warn(offset, message!("<{element}> is not TNDS and was left out{near}"));
        }
        parser.skip()
    }

    fn close(&mut self) -> Result<(), ReadError> {
        self.place_last()?;
        let Some(node) = self.open.pop() else { return Ok(()) };
        self.has_values |= node.fields.value.is_some();
        match node.place {
            Some(Place::Inside(index, handle)) => {
                let builder = &mut self.builders[index];
                builder.seek(node.offset);
                node.describe(builder, handle);
                let def = builder.def(handle);
                match node.fields.value(def.format()) {
                    Ok(Some(value)) => builder.state(handle, value),
                    Ok(None) if def.is_leaf() && !node.has_children => {
                        builder.report(
                            handle,
                            Code::Empty,
                            "a leaf with no <Value> states nothing".into(),
                        );
                    }
                    Ok(None) => {}
                    Err(expected) => builder.reject(
                        handle,
                        &node.fields.value.unwrap_or_default(),
                        expected.into(),
                    ),
                }
            }
            Some(Place::Outside { ref path, given }) => self.close_outside(path, given, &node),
            _ => {}
        }
        Ok(())
    }

    /// A node that was opened before any root was known may have turned out to be one, or in one.
    fn close_outside(&mut self, path: &[Cow<'a, str>], given: usize, node: &OpenNode<'a>) {
        let mo = self.mo_of(path);
        if node.fields.value.is_some() {
            let near = mo.iter().flat_map(|mo| path.iter().map(|name| mo.root().suggest(name)));
            let near = near.fold(Suggestion::default(), Suggestion::or);
            return self.warn(
                node.offset,
                message!("`{}` is in no known MO and was left out{near}", path.join("/")),
            );
        }
        let has_root = self.roots.has_any_from(path);
        let is_empty_root =
            path.len() == 1 && given == 0 && !has_root && self.output.diagnostics.is_empty();
        if let Some(mo) = mo.filter(|_| is_empty_root) {
            self.add_root(path, mo);
        }
        if let Ok(Some(Place::Inside(index, handle))) = self.enter(path, node.offset, Repeat::Same)
        {
            node.describe(&mut self.builders[index], handle);
        }
    }

    fn place_last(&mut self) -> Result<(), ReadError> {
        let Some(mut node) = self.open.pop_if(|node| node.place.is_none()) else { return Ok(()) };
        let name = node.fields.name.clone();
        let parent = self.open.last().and_then(|parent| parent.place.as_ref());
        // A nested node's place follows from its parent's, whatever `Path` it repeats.
        node.place = Some(match parent {
            Some(&Place::Inside(index, parent)) => {
                self.builders[index].seek(node.offset);
                let child = self.builders[index].child(parent, &name, Repeat::Another)?;
                child.map_or(Place::Skipped, |child| Place::Inside(index, child))
            }
            Some(Place::Skipped) => Place::Skipped,
            Some(Place::Outside { path, given }) => {
                let (path, given) = ([path.as_slice(), &[name]].concat(), *given);
                self.place(path, given, &node)?
            }
            None => {
                let above = node.fields.path.as_deref().unwrap_or_default().split('/');
                let above = above.filter(|name| !matches!(*name, "" | "."));
                let above = above.take(crate::MAX_DEPTH + 1);
                let mut path: Vec<_> = above.map(|name| Cow::Owned(name.into())).collect();
                if path.len() > crate::MAX_DEPTH {
                    return Err(ReadError::too_deep());
                }
                let given = path.len();
                path.extend(Some(name).filter(|name| name != "."));
                self.place(path, given, &node)?
            }
        });
        self.open.push(node);
        Ok(())
    }

    fn place(
        &mut self,
        path: Vec<Cow<'a, str>>,
        given: usize,
        node: &OpenNode<'a>,
    ) -> Result<Place<'a>, ReadError> {
        let repeat = if given > 0 { Repeat::Same } else { Repeat::Another };
        if repeat == Repeat::Another {
            self.roots.close(&path);
        }
        if let Some(place) = self.enter(&path, node.offset, repeat)? {
            return Ok(place);
        }
        let urn = &node.fields.ddf_name;
        match Mo::from_urn(urn) {
            Some(mo) => self.add_root(&path, mo),
            None if urn.is_empty() => self.infer_root(&path, given),
            None => {
                self.warn(node.offset, message!("the MO {urn} was left out"));
                self.foreign.get_or_insert_with(|| urn.clone());
                return Ok(Place::Skipped);
            }
        }
        Ok(self.enter(&path, node.offset, repeat)?.unwrap_or(Place::Outside { path, given }))
    }

    /// Follows `path` down from the root that it is in, if any.
    fn enter(
        &mut self,
        path: &[Cow<'a, str>],
        offset: usize,
        last: Repeat,
    ) -> Result<Option<Place<'a>>, ReadError> {
        let Some((len, index)) = self.roots.around(path) else { return Ok(None) };
        let builder = &mut self.builders[index];
        builder.seek(offset);
        let mut node = Builder::ROOT;
        for (depth, name) in path.iter().enumerate().skip(len) {
            let repeat = if depth + 1 == path.len() { last } else { Repeat::Same };
            let Some(child) = builder.child(node, name, repeat)? else {
                return Ok(Some(Place::Skipped));
            };
            node = child;
        }
        Ok(Some(Place::Inside(index, node)))
    }

    /// Without `DDFName`, a root shows by the first node below it that the MO has at its top.
    fn infer_root(&mut self, path: &[Cow<'a, str>], given: usize) {
        let Some(mo) = self.mo_of(path) else { return };
        let top = path.iter().enumerate().find_map(|(i, name)| Some((i, mo.root().child(name)?)));
        let Some((index, def)) = top else { return };
        let is_in_member = mo.has_identity() && !def.is_shared() && index >= 2;
        let len = index - usize::from(is_in_member);
        let is_named =
            |len: usize| path[..len].iter().rev().take(2).any(|name| Mo::from_name(name).is_some());
        if len <= given + 1 || is_named(len) {
            self.add_root(&path[..len], mo);
        }
    }

    /// The MO that a path names, as the ME store's addresses do, or else the assumed one.
    fn mo_of(&self, path: &[Cow<'a, str>]) -> Option<Mo> {
        path.iter().find_map(|name| Mo::from_name(name)).or(self.reader.mo)
    }

    fn add_root(&mut self, path: &[Cow<'a, str>], mo: Mo) {
        self.roots.add(path, self.builders.len());
        self.builders.push(Builder::instance(mo, path.last().map_or("", |name| name), self.reader));
    }

    fn warn(&mut self, offset: usize, message: alloc::string::String) {
        self.output
            .diagnostics
            .push((offset as u32, Diagnostic::new(Code::UnknownNode, None, message)));
    }

    fn finish(mut self) -> Result<Output, (ReadErrorKind, Cow<'static, str>)> {
        use ReadErrorKind::{Foreign, UnknownMo};
        let is_lost = self.builders.is_empty();
        match (self.foreign, self.reader.mo) {
            _ if self.has_descriptions && (is_lost || !self.has_values) => Err((
                Foreign,
                "this is an OMA DM DDF, which describes a tree, and not a configuration".into(),
            )),
            (Some(urn), _) if is_lost => Err((
                Foreign,
                message!("this is TNDS of another MO, {urn}, and not a mission critical one")
                    .into(),
            )),
            (_, Some(mo)) if is_lost && self.has_values => {
                let first = self.output.diagnostics.first().map_or("", |(_, first)| &first.message);
                Err((Foreign, message!("this TNDS has no node of {mo}: {first}").into()))
            }
            (_, None) if is_lost && self.has_values => {
                Err((UnknownMo, "this TNDS has no DDFName to say which MO it is".into()))
            }
            _ => {
                for builder in self.builders {
                    builder.finish(&mut self.output).map_err(|error| {
                        let ReadError { kind, message, .. } = error.into();
                        (kind, message)
                    })?;
                }
                Ok(self.output)
            }
        }
    }
}
