//! A pull parser for XML. It builds no tree, fetches nothing and expands no entity of a DTD.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use xmlparser::{ElementEnd, Token, Tokenizer};

use super::text::{declaration, unescape};
use crate::{MAX_DEPTH, ReadError, ReadErrorKind, Room, message};

/// What comes next in a document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// An element starts. This is its name without the prefix.
    Start(&'a str),
    /// The innermost open element ends.
    End,
    /// Text that is not just white space, as written.
    Text(&'a str),
    /// A processing instruction: its target and content.
    Instruction(&'a str, &'a str),
}

/// Reads one XML document, checking that it is well-formed.
pub struct Parser<'a> {
    source: &'a str,
    /// Where `tokens` starts in `source`.
    base: usize,
    tokens: Tokenizer<'a>,
    open: Vec<Open<'a>>,
    /// Prefix and namespace, innermost last.
    namespaces: Vec<(&'a str, &'a str)>,
    attributes: Vec<Attribute<'a>>,
    /// The current element was written `<a/>`, and its end has not been reported.
    is_empty: bool,
    room: Room,
}

struct Open<'a> {
    prefix: &'a str,
    name: &'a str,
    offset: usize,
    namespaces: usize,
}

/// An attribute of the current element.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attribute<'a> {
    /// The prefix, or nothing.
    pub prefix: &'a str,
    /// The name without the prefix.
    pub name: &'a str,
    /// The value, without white space around it.
    pub value: Cow<'a, str>,
}

/// More than any of these formats has, and few enough to search one by one.
const MAX_ATTRIBUTES: usize = 256;

impl<'a> Parser<'a> {
    /// Starts on a document. Blank lines and comments may stand before its declaration.
    pub fn new(source: &'a str) -> Parser<'a> {
        let base = declaration(source.as_bytes()).map_or(0, |range| range.end);
        Parser {
            source,
            base,
            tokens: Tokenizer::from(&source[base..]),
            open: Vec::new(),
            namespaces: Vec::new(),
            attributes: Vec::new(),
            is_empty: false,
            room: Room::UNLIMITED,
        }
    }

    /// Asks before each token whether there is room to work on the longest text so far.
    pub(crate) fn within(self, room: Room) -> Parser<'a> {
        Parser { room, ..self }
    }

    pub(crate) fn room(&self) -> Room {
        self.room
    }

    /// Moves to the root element and gives its name.
    pub fn root(&mut self) -> Result<&'a str, ReadError> {
        loop {
            if let Event::Start(name) = self.event()? {
                return Ok(name);
            }
        }
    }

    /// The next event. When the root ends, the rest of the document is checked too.
    pub fn event(&mut self) -> Result<Event<'a>, ReadError> {
        if core::mem::take(&mut self.is_empty) {
            return self.close();
        }
        loop {
            match self.token()? {
                Token::ElementStart { prefix, local, span } => {
                    self.start(prefix.as_str(), local.as_str(), span.start())?;
                    return Ok(Event::Start(local.as_str()));
                }
                Token::ElementEnd { end, span } => return self.end(end, span.start()),
                Token::Text { text } | Token::Cdata { text, .. }
                    if !text.trim_ascii().is_empty() =>
                {
                    return Ok(Event::Text(text.as_str()));
                }
                Token::ProcessingInstruction { target, content, .. } => {
                    let content = content.map_or("", |content| content.as_str());
                    return Ok(Event::Instruction(target.as_str(), content.trim_ascii()));
                }
                _ => {}
            }
        }
    }

    /// Moves to the next child of the current element and gives its name; `None` at its end.
    pub fn child(&mut self) -> Result<Option<&'a str>, ReadError> {
        loop {
            match self.event()? {
                Event::Start(name) => return Ok(Some(name)),
                Event::End => return Ok(None),
                _ => {}
            }
        }
    }

    /// Moves past the end of the current element.
    pub fn skip(&mut self) -> Result<(), ReadError> {
        let depth = self.open.len();
        while self.open.len() >= depth {
            self.event()?;
        }
        Ok(())
    }

    /// Moves past the end of the current element and gives its text; `None` if it holds elements.
    ///
    /// White space around the text is dropped unless it is written as character references.
    pub fn text(&mut self) -> Result<Option<Cow<'a, str>>, ReadError> {
        if core::mem::take(&mut self.is_empty) {
            return self.close().map(|_| Some("".into()));
        }
        let mut text = Cow::Borrowed("");
        let mut padding = String::new();
        loop {
            let (piece, is_cdata) = match self.token()? {
                Token::Text { text } => (text, false),
                Token::Cdata { text, .. } => (text, true),
                Token::ElementEnd { end, span } => {
                    return self.end(end, span.start()).map(|_| Some(text));
                }
                Token::ElementStart { prefix, local, span } => {
                    self.start(prefix.as_str(), local.as_str(), span.start())?;
                    self.skip()?;
                    return self.skip().map(|()| None);
                }
                _ => continue,
            };
            let raw =
                if text.is_empty() { piece.as_str().trim_ascii_start() } else { piece.as_str() };
            let (core, after) = raw.split_at(raw.trim_ascii_end().len());
            if !core.is_empty() {
                let core =
                    unescape(core, is_cdata).map_err(|why| self.error_at(piece.start(), why))?;
                match text.is_empty() {
                    true => text = core,
                    false => text.to_mut().extend([&*core::mem::take(&mut padding), &*core]),
                }
            }
            if !after.is_empty() {
                padding.push_str(&unescape(after, true).unwrap_or_default());
            }
            self.room = self.room.with_text(text.len() + padding.len());
        }
    }

    /// The attributes of the element that just started, without namespace declarations.
    pub fn attributes(&self) -> &[Attribute<'a>] {
        &self.attributes
    }

    /// The value of one of those attributes, by its name in any letter case.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found =
            self.attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name));
        found.map(|attribute| &*attribute.value)
    }

    /// The namespace of the current element; empty if it has none.
    pub fn namespace(&self) -> &'a str {
        self.namespace_of(self.open.last().map_or("", |open| open.prefix))
    }

    pub(super) fn namespace_of(&self, prefix: &str) -> &'a str {
        self.namespaces.iter().rev().find(|(known, _)| *known == prefix).map_or("", |(_, uri)| uri)
    }

    /// Where the current element starts in the source, in bytes.
    pub fn offset(&self) -> usize {
        self.open.last().map_or(self.base, |open| open.offset)
    }

    /// An error at the line of the current element.
    pub fn error(&self, kind: ReadErrorKind, message: impl Into<Cow<'static, str>>) -> ReadError {
        self.error_from(self.offset(), kind, message)
    }

    /// An error at the line of an earlier [offset](Self::offset).
    pub fn error_from(
        &self,
        offset: usize,
        kind: ReadErrorKind,
        message: impl Into<Cow<'static, str>>,
    ) -> ReadError {
        ReadError::new(kind, message).at(self.source, offset)
    }

    pub(crate) fn source(&self) -> &'a str {
        self.source
    }

    /// How far the source has been read, in bytes.
    pub(crate) fn position(&self) -> usize {
        self.base + self.tokens.stream().pos()
    }

    /// Looks ahead for whether the element that just started holds elements.
    pub(crate) fn has_children(&self) -> bool {
        let mut ahead = self.tokens.clone().map_while(Result::ok);
        let tag = ahead
            .find(|token| matches!(token, Token::ElementStart { .. } | Token::ElementEnd { .. }));
        !self.is_empty && matches!(tag, Some(Token::ElementStart { .. }))
    }

    /// Looks ahead for an attribute of the first child of the element that just started.
    pub(crate) fn first_child_attribute(&self, name: &str) -> Option<&'a str> {
        let ahead = self.tokens.clone().map_while(Result::ok);
        let mut tag =
            ahead.take_while(|token| !self.is_empty && !matches!(token, Token::ElementEnd { .. }));
        tag.find_map(|token| match token {
            Token::Attribute { local, value, .. } if local == name => {
                // If there is no room for it, the next token fails too.
                self.room.with_text(value.len()).check(0).ok()?;
                Some(value.as_str().trim_ascii())
            }
            _ => None,
        })
    }

    fn token(&mut self) -> Result<Token<'a>, ReadError> {
        let next = self.tokens.next();
        if let (true, Some(Ok(token))) = (self.room.is_limited(), &next) {
            self.room = self.room.with_text(text_len(token));
            self.room.check(0)?;
        }
        match next {
            Some(Ok(token)) => Ok(token),
            Some(Err(error)) => Err(self.syntax_error(&error)),
            None => Err(self.error_at(
                self.source.len() - self.base,
                match self.open.last() {
                    Some(open) => message!("the file ends inside <{}>", open.name),
                    None => "there is no root element".into(),
                },
            )),
        }
    }

    fn start(&mut self, prefix: &'a str, name: &'a str, offset: usize) -> Result<(), ReadError> {
        let namespaces = self.namespaces.len();
        self.open.push(Open { prefix, name, offset: self.base + offset, namespaces });
        if self.open.len() > MAX_DEPTH {
            return Err(ReadError::too_deep().at(self.source, self.offset()));
        }
        self.attributes.clear();
        loop {
            let (prefix, name, value) = match self.token()? {
                Token::Attribute { prefix, local, value, .. } => {
                    (prefix.as_str(), local.as_str(), value)
                }
                Token::ElementEnd { end, .. } => {
                    self.is_empty = end == ElementEnd::Empty;
                    return Ok(());
                }
                _ => continue,
            };
            match (prefix, name) {
                ("", "xmlns") => self.namespaces.push(("", value.as_str().trim_ascii())),
                ("xmlns", _) => self.namespaces.push((name, value.as_str().trim_ascii())),
                _ if self
                    .attributes
                    .iter()
                    .any(|other| (other.prefix, other.name) == (prefix, name)) =>
                {
                    return Err(self.error_at(
                        value.start(),
                        message!("the attribute `{name}` is given twice"),
                    ));
                }
                _ => {
                    let text = unescape(value.as_str().trim_ascii(), false);
                    let value = text.map_err(|why| self.error_at(value.start(), why))?;
                    self.attributes.push(Attribute { prefix, name, value });
                }
            }
            if self.attributes.len().max(self.namespaces.len()) > MAX_ATTRIBUTES {
                let message =
                    message!("past the limit of {MAX_ATTRIBUTES} attributes or namespaces");
                return Err(self.error(ReadErrorKind::Limit, message));
            }
        }
    }

    fn end(&mut self, end: ElementEnd<'a>, offset: usize) -> Result<Event<'a>, ReadError> {
        match (end, self.open.last()) {
            (ElementEnd::Close(prefix, name), Some(open))
                if prefix != open.prefix || name != open.name =>
            {
                Err(self.error_at(
                    offset,
                    message!("</{}> does not close <{}>", name.as_str(), open.name),
                ))
            }
            _ => self.close(),
        }
    }

    fn close(&mut self) -> Result<Event<'a>, ReadError> {
        if let Some(open) = self.open.pop() {
            self.namespaces.truncate(open.namespaces);
        }
        if self.open.is_empty()
            && let Some(error) = self.tokens.find_map(Result::err)
        {
            return Err(self.syntax_error(&error));
        }
        Ok(Event::End)
    }

    fn error_at(&self, offset: usize, why: impl fmt::Display) -> ReadError {
        let message = message!("the XML is not well-formed: {why}");
        ReadError::new(ReadErrorKind::Syntax, message).at(self.source, self.base + offset)
    }

    fn syntax_error(&self, error: &xmlparser::Error) -> ReadError {
        use xmlparser::Error as E;
        let why = match error {
            E::InvalidDeclaration(..) | E::InvalidPI(..) => {
                "bad declaration or processing instruction"
            }
            E::InvalidComment(..) => "bad comment",
            E::InvalidDoctype(..) | E::InvalidEntity(..) => "bad DOCTYPE",
            E::InvalidElement(..) => "bad tag",
            E::InvalidAttribute(..) => "bad attribute, or a tag that is not closed",
            E::InvalidCdata(..) => "bad CDATA section",
            E::InvalidCharData(..) => "a character that XML does not allow",
            E::UnknownToken(_) if self.open.is_empty() => "content outside the root element",
            E::UnknownToken(_) => "unexpected markup",
        };
        let mut at_base = self.error_at(0, why);
        at_base.line = at_base.line.map(|line| line + error.pos().row.saturating_sub(1));
        at_base
    }
}

/// How much of a token may be copied.
fn text_len(token: &Token<'_>) -> usize {
    match token {
        Token::Text { text } | Token::Cdata { text, .. } => text.len(),
        Token::ElementStart { span, .. }
        | Token::ElementEnd { span, .. }
        | Token::Attribute { span, .. } => span.len(),
        _ => 0,
    }
}
