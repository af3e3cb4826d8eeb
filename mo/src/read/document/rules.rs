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

/// Whom a rule is for (RFC 4745 7.1). Of its conditions only identities are heeded.
#[derive(Default)]
pub(crate) struct Audience(Vec<Term>);

/// A `one` or a `many`, or an `except` that narrows the last of those.
struct Term {
    is_exception: bool,
    id: Option<String>,
    domain: Option<String>,
}

impl Audience {
    /// Takes note of an element inside `conditions`, with its `id` and its `domain`.
    pub(crate) fn note(&mut self, element: &str, [id, domain]: [Option<&str>; 2]) {
        let is = |name: &str| element.eq_ignore_ascii_case(name);
        // A `one` that names nobody must not stand for everybody.
        let id = id.or(is("one").then_some(""));
        if is("one") || is("many") || is("except") {
            let [id, domain] = [id, domain].map(|text| text.map(String::from));
            self.0.push(Term { is_exception: is("except"), id, domain });
        }
    }

    /// Whether the rule is for a profile's user, who may have a second identity `xui`.
    pub(crate) fn includes(&self, def: &NodeDef, user: &str, xui: Option<&str>) -> bool {
        let names = |term: &Term, user: &str| {
            term.id.as_ref().is_none_or(|id| def.same_text(user, id))
                && term.domain.as_ref().is_none_or(|domain| is_in_domain(user, domain))
        };
        let fits = |term: &Term| names(term, user) || xui.is_some_and(|xui| names(term, xui));
        self.0.is_empty()
            || self
                .0
                .chunk_by(|_, next| next.is_exception)
                .any(|terms| terms.iter().all(|term| fits(term) != term.is_exception))
    }
}

fn is_in_domain(uri: &str, domain: &str) -> bool {
    let after_user = uri.bytes().skip_while(|&byte| byte != b'@').skip(1);
    let host = after_user.take_while(|byte| !b":;?".contains(byte));
    host.map(|byte| byte.to_ascii_lowercase())
        .eq(domain.bytes().map(|byte| byte.to_ascii_lowercase()))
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
                    audience.note(name, ["id", "domain"].map(|name| parser.attribute(name)));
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
