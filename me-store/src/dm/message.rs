//! A SyncML message from a server.

use simfirst_mo::xml::Element;
use simfirst_mo::{ReadError, decode};

/// A message that has been read, and not yet run.
#[derive(Clone, Debug)]
pub struct Message {
    pub(super) header: Header,
    pub(super) commands: Vec<Command>,
}

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub(super) session: String,
    pub(super) number: String,
    pub(super) device: String,
    pub(super) server: String,
}

#[derive(Clone, Debug)]
pub(super) struct Command {
    /// As the standard spells it, if it is one that we know.
    pub(super) name: String,
    pub(super) id: String,
    pub(super) wants_status: bool,
    pub(super) items: Vec<Item>,
    /// Those inside an Atomic or a Sequence.
    pub(super) commands: Vec<Command>,
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub(super) target: Option<String>,
    pub(super) format: Option<String>,
    pub(super) media_type: Option<String>,
    pub(super) size: Option<String>,
    pub(super) data: Option<Element>,
    pub(super) has_more: bool,
}

/// Why a message cannot be run at all.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MessageError {
    /// It is not XML.
    #[error(transparent)]
    Xml(#[from] ReadError),
    /// It is not SyncML.
    #[error("{0}")]
    SyncMl(String),
}

const COMMANDS: [&str; 9] =
    ["Add", "Alert", "Atomic", "Copy", "Delete", "Exec", "Get", "Replace", "Sequence"];

/// What may stand beside commands, and gets no answer.
const OTHERS: [&str; 6] = ["CmdID", "NoResp", "Meta", "Final", "Status", "Results"];

impl Message {
    /// Reads a message in XML.
    pub fn parse(bytes: &[u8]) -> Result<Message, MessageError> {
        if matches!(bytes, [0x01..=0x03, ..]) {
            return Err(MessageError::SyncMl(
                "this looks like WBXML; decode it to XML first".into(),
            ));
        }
        let root = Element::parse(&decode(bytes)?)?;
        let body = root.find("SyncBody").filter(|_| root.is("SyncML"));
        let body = body.ok_or_else(|| {
            MessageError::SyncMl(format!(
                "expected <SyncML> with a <SyncBody>, and this is <{}>",
                root.name()
            ))
        })?;
        let field = |path: &str| text(&root, &format!("SyncHdr/{path}"));
        let header = Header {
            session: field("SessionID").unwrap_or("1".into()),
            number: field("MsgID").unwrap_or("1".into()),
            device: field("Target/LocURI").unwrap_or_default(),
            server: field("Source/LocURI").unwrap_or_default(),
        };
        Ok(Message { header, commands: commands(body)? })
    }

    pub(super) fn may_change(&self) -> bool {
        self.commands.iter().any(Command::may_change)
    }
}

impl Command {
    pub(super) fn is_group(&self) -> bool {
        matches!(self.name.as_str(), "Atomic" | "Sequence")
    }

    fn may_change(&self) -> bool {
        matches!(self.name.as_str(), "Add" | "Replace" | "Delete")
            || self.commands.iter().any(Command::may_change)
    }

    fn read(element: &Element) -> Result<Command, MessageError> {
        let name = COMMANDS.into_iter().find(|name| element.is(name)).unwrap_or(element.name());
        let item = |item: &Element| {
            let meta = |name| {
                [item, element].into_iter().find_map(|owner| text(owner.find("Meta")?, name))
            };
            Item {
                target: text(item, "Target/LocURI"),
                format: meta("Format").map(|format| format.to_ascii_lowercase()),
                media_type: meta("Type"),
                size: meta("Size"),
                data: item.find("Data").cloned(),
                has_more: item.find("MoreData").is_some(),
            }
        };
        let mut command = Command {
            name: name.into(),
            id: text(element, "CmdID").ok_or_else(|| {
                MessageError::SyncMl(format!("a <{name}> has no <CmdID>, so it cannot be answered"))
            })?,
            wants_status: element.find("NoResp").is_none(),
            items: element.children().iter().filter(|child| child.is("Item")).map(item).collect(),
            commands: Vec::new(),
        };
        if command.is_group() {
            command.commands = commands(element)?;
        }
        Ok(command)
    }
}

fn commands(parent: &Element) -> Result<Vec<Command>, MessageError> {
    parent
        .children()
        .iter()
        .filter(|child| !OTHERS.iter().any(|name| child.is(name)))
        .map(Command::read)
        .collect()
}

fn text(parent: &Element, path: &str) -> Option<String> {
    parent.find(path).map(|element| element.text().into())
}
