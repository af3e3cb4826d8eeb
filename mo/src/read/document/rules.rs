//! The rule set of a document (RFC 4745). Each rule has its own conditions, while the MO has one
//! value for each permission: it holds if any rule for the user grants it.

use alloc::string::String;
use alloc::vec::Vec;

use super::Conditions;
use crate::read::Builder;
use crate::xml::{Event, Parser};
use crate::{Code, Mo, NoMemory, ReadError, Room, Value, message};

#[derive(Default)]
pub(super) struct Rules(Vec<Rule>);

#[derive(Default)]
struct Rule {
    offset: usize,
    conditions: Conditions,
    /// Path of the leaf, whether it is granted, and where.
    grants: Vec<(&'static [u8], bool, usize)>,
}

/// What the rules say about one permission.
struct Permission {
    path: &'static [u8],
    offset: usize,
    is_denied: bool,
    is_granted: bool,
    /// The conditions of the first rule that grants it, unless another does so without any.
    rests_on: Vec<String>,
}

impl Rules {
    pub(super) fn start(&mut self, offset: usize) {
        self.0.push(Rule { offset, ..Rule::default() });
    }

    pub(super) fn grant(&mut self, leaf: &'static [u8], is_granted: bool, offset: usize) {
        if let Some(rule) = self.0.last_mut() {
            rule.grants.push((leaf, is_granted, offset));
        }
    }

    /// An unknown child of a rule may be its conditions, misspelt.
    pub(super) fn note_unknown(&mut self, name: &str) {
        if let Some(rule) = self.0.last_mut() {
            rule.conditions.note(name, true, [None, None]);
        }
    }

    /// Reads the `conditions` element that just started.
    pub(super) fn read_conditions(&mut self, parser: &mut Parser<'_>) -> Result<(), ReadError> {
        let mut depth = 1;
        while depth > 0 {
            match (parser.event()?, self.0.last_mut()) {
                (Event::Start(name), rule) => {
                    let attributes = ["id", "domain"].map(|name| parser.attribute(name));
                    rule.into_iter()
                        .for_each(|rule| rule.conditions.note(name, depth == 1, attributes));
                    depth += 1;
                }
                (Event::End, _) => depth -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    /// States the permissions.
    pub(super) fn apply(
        self,
        builder: &mut Builder,
        mo: Mo,
        mut room: Room,
    ) -> Result<(), NoMemory> {
        let is_of_group = mo == Mo::McsGroupConfig;
        let id =
            mo.root().key_paths().first().and_then(|path| builder.value_at(Builder::ROOT, path));
        let id = id.filter(|id| !id.is_empty_text()).map(|id| id.text().into_owned());
        let xui = builder.xui.clone();
        let user: Vec<&str> = [id.as_deref(), xui.as_deref()].into_iter().flatten().collect();

        let mut permissions = Vec::new();
        for mut rule in self.0 {
            room = room.with_text(rule.conditions.text_len());
            room.check(0)?;
            builder.seek(rule.offset);
            match user.first() {
                _ if is_of_group || !rule.conditions.name_users() => {}
                Some(_) if rule.conditions.include(&user) => {}
                Some(user) => {
                    let message = message!("this rule is not for {user} and was left out");
                    builder.report(Builder::ROOT, Code::RuleIgnored, message);
                    continue;
                }
                None => {
                    let message = "this rule is for certain users, and the profile does not say \
                                   whose it is, so its grants were left out";
                    builder.report(Builder::ROOT, Code::RuleIgnored, message.into());
                    rule.grants.retain(|(_, is_granted, _)| !is_granted);
                }
            }
            rule.add_to(&mut permissions, is_of_group, room)?;
        }
        for permission in permissions {
            room.check(0)?;
            permission.state(builder);
        }
        Ok(())
    }
}

impl Rule {
    fn add_to(
        self,
        permissions: &mut Vec<Permission>,
        is_of_group: bool,
        room: Room,
    ) -> Result<(), NoMemory> {
        let unjudged = self.conditions.unjudged(is_of_group);
        for (path, is_granted, offset) in self.grants {
            room.check(0)?;
            let known = permissions.iter().position(|permission| permission.path == path);
            let index = known.unwrap_or_else(|| {
                let rests_on = Vec::new();
                permissions.push(Permission {
                    path,
                    offset,
                    is_denied: false,
                    is_granted: false,
                    rests_on,
                });
                permissions.len() - 1
            });
            let permission = &mut permissions[index];
            if is_granted && (!permission.is_granted || unjudged.is_empty()) {
                permission.rests_on.clone_from(&unjudged);
            }
            permission.is_granted |= is_granted;
            permission.is_denied |= !is_granted;
        }
        Ok(())
    }
}

impl Permission {
    fn state(self, builder: &mut Builder) {
        builder.seek(self.offset);
        let leaf = builder.descend(Builder::ROOT, self.path);
        builder.state(leaf, Value::Bool(self.is_granted));
        if self.is_granted && self.is_denied {
            let message = "the rules disagree; one grants it, so it is true";
            builder.report(leaf, Code::Conflict, message.into());
        }
        if !self.rests_on.is_empty() {
            let conditions = self.rests_on.join(" and ");
            let message = message!(
                "it is granted only under the condition {conditions}, which cannot be judged here \
                 and is taken as met"
            );
            builder.report(leaf, Code::Conditional, message);
        }
    }
}
