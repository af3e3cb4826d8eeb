//! Runs commands in order, and gives each its status.
//!
//! The standard sets no order among the reasons to refuse. Ours is: no such node (404), not for
//! any server (405), not for this server (425), and then what is wrong with the data.

use simfirst_mo::{Acl, Right, Tree};

use super::message::{Command, Item};
use super::reply::Found;
use super::{Refusal, Status, code, refuse};
use crate::place::Address;

/// The longest segment of a URI, and the most segments.
pub(super) const MAX_NAME: usize = 255;
pub(super) const MAX_SEGMENTS: usize = 48;

pub(super) struct Session<'a> {
    pub(super) root: &'a mut Tree,
    pub(super) server: &'a str,
    pub(super) statuses: Vec<Status>,
    /// The nodes that were added, replaced or deleted.
    pub(super) touched: Vec<Address>,
    is_in_atomic: bool,
}

impl<'a> Session<'a> {
    pub(super) fn new(root: &'a mut Tree, server: &'a str) -> Session<'a> {
        Session { root, server, statuses: Vec::new(), touched: Vec::new(), is_in_atomic: false }
    }

    /// Says whether all of the command succeeded.
    pub(super) fn run(&mut self, command: &Command) -> bool {
        match command.name.as_str() {
            "Atomic" | "Get" if self.is_in_atomic => {
                self.answer_all(
                    command,
                    code::FAILED,
                    "an Atomic cannot hold a Get or another Atomic",
                );
                false
            }
            "Atomic" => self.atomic(command),
            "Sequence" => {
                self.answer(command, None, Ok(Vec::new()));
                self.run_all(&command.commands)
            }
            "Add" | "Replace" | "Delete" | "Get" | "Exec" if command.items.is_empty() => {
                self.answer(command, None, refuse(code::BAD_REQUEST, "the command has no item"))
            }
            "Add" | "Replace" | "Delete" | "Get" | "Exec" => {
                command.items.iter().fold(true, |is_ok, item| {
                    let outcome = if is_ok || !self.is_in_atomic {
                        self.item(&command.name, item)
                    } else {
                        refuse(code::NOT_EXECUTED, SKIPPED)
                    };
                    self.answer(command, Some(item), outcome) && is_ok
                })
            }
            _ => self.answer(
                command,
                None,
                refuse(code::NOT_SUPPORTED, "the store does not support this command"),
            ),
        }
    }

    /// Fails unless `acl` gives the server this right.
    pub(super) fn need(&self, right: Right, acl: &Acl) -> Result<(), Refusal> {
        if acl.allows(right, self.server) {
            Ok(())
        } else {
            refuse(code::DENIED, format!("an ACL denies {right:?} to {}", self.server))
        }
    }

    pub(super) fn find(&self, address: &Address) -> Result<(&Tree, &Acl), Refusal> {
        address.find(self.root).ok_or_else(no_node)
    }

    /// Only inside an Atomic does a failure stop the rest.
    fn run_all(&mut self, commands: &[Command]) -> bool {
        commands.iter().fold(true, |is_ok, command| {
            if is_ok || !self.is_in_atomic {
                return self.run(command) && is_ok;
            }
            self.answer_all(command, code::NOT_EXECUTED, SKIPPED);
            false
        })
    }

    fn atomic(&mut self, command: &Command) -> bool {
        let (before, first, touched) = (self.root.clone(), self.statuses.len(), self.touched.len());
        self.answer(command, None, Ok(Vec::new()));
        self.is_in_atomic = true;
        let is_ok = self.run_all(&command.commands);
        self.is_in_atomic = false;
        if !is_ok {
            *self.root = before;
            self.touched.truncate(touched);
            for status in self.statuses[first..].iter_mut().filter(|status| status.code == code::OK)
            {
                (status.code, status.reason) = (code::ROLLED_BACK, "it was rolled back".into());
            }
            (self.statuses[first].code, self.statuses[first].reason) =
                (code::ATOMIC_FAILED, "one of its commands failed, so nothing was changed".into());
        }
        is_ok
    }

    fn item(&mut self, command: &str, item: &Item) -> Result<Vec<Found>, Refusal> {
        let Some(target) = &item.target else {
            return refuse(code::BAD_REQUEST, "the item has no target");
        };
        let (uri, query) = target.split_once('?').unwrap_or((target, ""));
        if uri.split('/').count() > MAX_SEGMENTS || uri.split('/').any(|name| name.len() > MAX_NAME)
        {
            return refuse(
                code::URI_TOO_LONG,
                format!("the limits are {MAX_SEGMENTS} segments of {MAX_NAME} bytes"),
            );
        }
        let Some(address) = Address::parse(uri) else {
            let parent = uri
                .rsplit_once('/')
                .and_then(|(parent, name)| Address::parse(parent).filter(|_| !name.is_empty()));
            return match parent.and_then(|parent| parent.place().def()) {
                Some(def) if command == "Add" && def.is_leaf() => {
                    refuse(code::NOT_ALLOWED, "a leaf can have no child")
                }
                _ => refuse(code::NOT_FOUND, "the URI is not legal, or no MO has such a node"),
            };
        };
        match (command, query.split_once('=')) {
            ("Get", _) => return self.get(&address, query),
            ("Add", _) if query.is_empty() => self.add(address, item),
            ("Replace", _) if query.is_empty() => self.replace(address, item),
            ("Delete", _) if query.is_empty() => self.delete(address),
            ("Replace", Some(("prop", property))) => {
                self.replace_property(&address, property, item)
            }
            _ => self.find(&address).and_then(|_| {
                refuse(code::NOT_ALLOWED, format!("the target does not allow {command}"))
            }),
        }
        .map(|()| Vec::new())
    }

    fn answer(
        &mut self,
        command: &Command,
        item: Option<&Item>,
        outcome: Result<Vec<Found>, Refusal>,
    ) -> bool {
        let (Refusal(code, reason), found) = match outcome {
            Ok(found) => (Refusal(code::OK, String::new()), found),
            Err(refusal) => (refusal, Vec::new()),
        };
        let (target, is_wanted) = (item.and_then(|item| item.target.clone()), command.wants_status);
        self.statuses.push(Status {
            command: command.name.clone(),
            id: command.id.clone(),
            target,
            code,
            reason,
            found,
            is_wanted,
        });
        code == code::OK
    }

    /// Answers a command without running it or any inside it.
    fn answer_all(&mut self, command: &Command, code: u16, reason: &str) {
        for item in command.items.iter().map(Some).chain(command.items.is_empty().then_some(None)) {
            self.answer(command, item, refuse(code, reason));
        }
        command
            .commands
            .iter()
            .for_each(|inner| self.answer_all(inner, code::NOT_EXECUTED, SKIPPED));
    }
}

const SKIPPED: &str = "it was not run, because its Atomic failed";

pub(super) fn no_node() -> Refusal {
    Refusal(code::NOT_FOUND, "there is no such node".into())
}
