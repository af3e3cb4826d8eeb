//! The rule set of a document (RFC 4745). Each rule has its own conditions, while the MO has one
//! value for each permission: it holds if any rule for the user grants it.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::read::Builder;
use crate::xml::{Event, Parser};
use crate::{Code, Mo, NodeDef, ReadError, Value};

#[derive(Default)]
pub(super) struct Rules(Vec<Rule>);

#[derive(Default)]
struct Rule {
    offset: usize,
    audience: Audience,
    /// Path of the leaf, whether it is granted, and where.
    grants: Vec<(&'static [u8], bool, usize)>,
}

/// Whom a rule is for. Of its conditions only identities are heeded.
#[derive(Default)]
pub(crate) struct Audience {
    only: Vec<String>,
    except: Vec<String>,
    has_many: bool,
}

impl Audience {
    /// Takes note of an element inside `conditions`, and its `id`.
    pub(crate) fn note(&mut self, element: &str, id: Option<&str>) {
        match element.to_ascii_lowercase().as_str() {
            "one" => self.only.extend(id.map(String::from)),
            "except" => self.except.extend(id.map(String::from)),
            other => self.has_many |= other == "many",
        }
    }

    /// Whether the rule is for a profile's user, who may have a second identity `xui`.
    pub(crate) fn includes(&self, def: &NodeDef, user: &str, xui: Option<&str>) -> bool {
        let is_user =
            |id: &String| [Some(user), xui].iter().flatten().any(|user| def.same_text(user, id));
        !self.except.iter().any(is_user)
            && (self.has_many || self.only.is_empty() || self.only.iter().any(is_user))
    }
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

    /// Reads the `conditions` element that just started.
    pub(super) fn read_conditions(&mut self, parser: &mut Parser<'_>) -> Result<(), ReadError> {
        let (mut audience, mut depth) = (Audience::default(), 1);
        while depth > 0 {
            match parser.event()? {
                Event::Start(name) => {
                    depth += 1;
                    audience.note(name, parser.attribute("id"));
                }
                Event::End => depth -= 1,
                _ => {}
            }
        }
        if let Some(rule) = self.0.last_mut() {
            rule.audience = audience;
        }
        Ok(())
    }

    /// States the permissions. A profile names its user, perhaps under a second identity `xui`.
    /// A group document does not say who the UE's user is, so there every rule counts.
    pub(super) fn apply(self, builder: &mut Builder, mo: Mo, xui: Option<&str>) {
        let id = mo
            .root()
            .key_leaf()
            .zip(mo.root().key_paths().first())
            .filter(|_| mo != Mo::McsGroupConfig);
        let user = id.and_then(|(def, path)| {
            Some((def, builder.value_at(Builder::ROOT, path)?.text().into_owned()))
        });
        let mut granted: Vec<(&[u8], bool, bool, usize)> = Vec::new();
        for rule in self.0 {
            if let Some((def, user)) = &user
                && !rule.audience.includes(def, user, xui)
            {
                builder.seek(rule.offset);
                builder.report(
                    Builder::ROOT,
                    Code::RuleIgnored,
                    format!("this rule is not for {user} and was left out"),
                );
                continue;
            }
            for (leaf, is_granted, offset) in rule.grants {
                match granted.iter_mut().find(|(known, ..)| *known == leaf) {
                    Some((_, any, all, _)) => {
                        (*any, *all) = (*any || is_granted, *all && is_granted)
                    }
                    None => granted.push((leaf, is_granted, is_granted, offset)),
                }
            }
        }
        for (path, any, all, offset) in granted {
            builder.seek(offset);
            let leaf = builder.descend(Builder::ROOT, path);
            builder.state(leaf, Value::Bool(any));
            if any != all {
                builder.report(
                    leaf,
                    Code::Conflict,
                    "the rules disagree; one grants it, so it is true".into(),
                );
            }
        }
    }
}
