//! The rule set of a document (RFC 4745). Each rule has its own conditions, while the MO has one
//! value for each permission: it holds if any rule for the user grants it.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::read::Builder;
use crate::xml::{Event, Parser};
use crate::{Code, Mo, ReadError, Value};

#[derive(Default)]
pub(super) struct Rules(Vec<Rule>);

#[derive(Default)]
struct Rule {
    offset: usize,
    /// The users that the rule is limited to; everybody if there are none.
    only: Vec<String>,
    except: Vec<String>,
    /// Path of the leaf, whether it is granted, and where.
    grants: Vec<(&'static [u8], bool, usize)>,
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

    /// Reads the `conditions` element that just started. Only identities are heeded.
    pub(super) fn read_conditions(&mut self, parser: &mut Parser<'_>) -> Result<(), ReadError> {
        let (mut only, mut except, mut has_many, mut depth) = (Vec::new(), Vec::new(), false, 1);
        while depth > 0 {
            match parser.event()? {
                Event::Start(name) => {
                    depth += 1;
                    let id = parser.attribute("id").map(String::from);
                    match name.to_ascii_lowercase().as_str() {
                        "one" => only.extend(id),
                        "except" => except.extend(id),
                        other => has_many |= other == "many",
                    }
                }
                Event::End => depth -= 1,
                _ => {}
            }
        }
        if let Some(rule) = self.0.last_mut() {
            (rule.only, rule.except) = (if has_many { Vec::new() } else { only }, except);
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
        let mut granted = BTreeMap::new();
        for rule in self.0 {
            if let Some((def, user)) = &user {
                let is_user = |id: &String| {
                    [Some(&**user), xui].iter().flatten().any(|user| def.same_text(user, id))
                };
                if rule.except.iter().any(is_user)
                    || !(rule.only.is_empty() || rule.only.iter().any(is_user))
                {
                    builder.seek(rule.offset);
                    builder.report(
                        Builder::ROOT,
                        Code::RuleIgnored,
                        format!("this rule is not for {user} and was left out"),
                    );
                    continue;
                }
            }
            for (leaf, is_granted, offset) in rule.grants {
                let (any, all, _) = granted.entry(leaf).or_insert((false, true, offset));
                (*any, *all) = (*any || is_granted, *all && is_granted);
            }
        }
        for (path, (any, all, offset)) in granted {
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
