//! The rules of a resolved profile, and when their criteria are met.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Mo, NoMemory, Node, NodeDef, Room, Value};

use super::criterion::Criterion;
use super::{Action, Event, has};
use crate::area::{entries, get, source};
use crate::resolution::about;
use crate::{Parameter, Resolved, Source};

const ALIAS_LIST: &str = "FunctionalAliasList";
const GROUP_LISTS: [&str; 3] = ["MCPTTGroupList", "MCDataGroupList", "MCVideoGroupList"];

/// A group or an alias, and the leaf that names it.
pub(super) type Subject<'a> = (&'a Value, &'static NodeDef);

pub(super) struct Rule<'a> {
    pub(super) action: Action,
    pub(super) subject: Subject<'a>,
    mo: Mo,
    pub(super) path: String,
    source: Source,
    /// While it is met, the user may not undo it.
    pub(super) is_binding: bool,
    /// With none, the rule holds anywhere.
    pub(super) areas: Vec<Criterion>,
    /// `None` for an entry that names no alias, and so is never met.
    pub(super) aliases: Vec<Option<&'a Value>>,
    /// It has fired outside its group's own areas, and waits for the UE to get there.
    pub(super) is_held_back: bool,
}

impl Rule<'_> {
    /// A kind of criterion that a rule lacks counts as met.
    pub(super) fn is_met(&self, active: &[Value]) -> bool {
        (self.areas.is_empty() || self.areas.iter().any(Criterion::is_met))
            && (self.aliases.is_empty()
                || self.aliases.iter().flatten().any(|alias| has(active, alias)))
    }

    pub(super) fn event(&self) -> Event {
        let (subject, rule) = (self.subject.0.to_string(), self.path.clone());
        Event { action: self.action, subject, rule, source: self.source, mo: self.mo }
    }
}

/// The groups that a profile lists.
pub(super) fn groups(profile: &Resolved) -> impl Iterator<Item = Subject<'_>> {
    let all = GROUP_LISTS.into_iter().flat_map(|list| subjects(profile, list));
    all.map(|(subject, ..)| subject)
}

/// Those for aliases come first, since groups depend on aliases. For each subject the rules that
/// undo come before those that do, so that a move from one area into the next ends in the second.
pub(super) fn read<'a>(
    profile: &'a Resolved,
    diagnostics: &mut Vec<Diagnostic>,
    room: Room,
) -> Result<Vec<Rule<'a>>, NoMemory> {
    let mut reader = Reader { profile, diagnostics, rules: Vec::new(), room };
    for list in [ALIAS_LIST].into_iter().chain(GROUP_LISTS) {
        for (subject, entry, position) in subjects(profile, list) {
            let path = format!("OnNetwork/{list}/{position}/Entry");
            match list {
                ALIAS_LIST => reader.alias(subject, entry, &path)?,
                _ => reader.group(subject, entry, &path)?,
            }
        }
    }
    Ok(reader.rules)
}

/// Whom each entry of a list names, with its `Entry` and its position.
fn subjects<'a>(
    profile: &'a Resolved,
    list: &str,
) -> impl Iterator<Item = (Subject<'a>, &'a Node<Parameter>, u32)> + use<'a> {
    let named = |(entry, position): (&'a Node<Parameter>, u32)| {
        Some(((entry.key()?, entry.def().key_leaf()?), entry.find("Entry")?, position))
    };
    entries(&profile.root, &format!("OnNetwork/{list}")).filter_map(named)
}

struct Reader<'a, 'd> {
    profile: &'a Resolved,
    diagnostics: &'d mut Vec<Diagnostic>,
    rules: Vec<Rule<'a>>,
    room: Room,
}

impl<'a> Reader<'a, '_> {
    fn alias(
        &mut self,
        alias: Subject<'a>,
        entry: &'a Node<Parameter>,
        path: &str,
    ) -> Result<(), NoMemory> {
        let is_locked =
            get(entry, "ManualDeactivationNotAllowedIfLocationCriteriaMet") == Some(true);
        for (action, name, is_binding) in [
            (Action::DeactivateAlias, "LocationCriteriaForDeactivation", false),
            (Action::ActivateAlias, "LocationCriteriaForActivation", is_locked),
        ] {
            let path = format!("{path}/{name}");
            if let Some(source) = entry.find(name).and_then(source)
                && let Some(areas) = self.areas(entry.find(name), &path)?
            {
                let rule = self.rule(action, alias, path, source);
                self.rules.push(Rule { is_binding, areas, ..rule });
            }
        }
        Ok(())
    }

    fn group(
        &mut self,
        group: Subject<'a>,
        entry: &'a Node<Parameter>,
        path: &str,
    ) -> Result<(), NoMemory> {
        let is_locked =
            get(entry, "ManualDeaffiliationNotAllowedIfAffiliationRulesAreMet") == Some(true);
        for (action, name, is_binding) in [
            (Action::Deaffiliate, "RulesForDeaffiliation", false),
            (Action::Affiliate, "RulesForAffiliation", is_locked),
        ] {
            for (node, position) in entries(entry, name) {
                // A rule with nothing in it is what is left of one with an invalid part.
                let Some(source) = source(node) else { continue };
                let path = format!("{path}/{name}/{position}");
                let criteria = node.find("ListOfLocationCriteria");
                let Some(areas) =
                    self.areas(criteria, &format!("{path}/ListOfLocationCriteria"))?
                else {
                    continue;
                };
                let aliases = entries(node, "ListOfActiveFunctionalAliases");
                self.room.check_list::<&Value>(aliases.size_hint().0)?;
                let aliases = aliases.map(|(alias, _)| alias.key()).collect();
                let rule = self.rule(action, group, path, source);
                self.rules.push(Rule { is_binding, areas, aliases, ..rule });
            }
        }
        Ok(())
    }

    fn rule(&self, action: Action, subject: Subject<'a>, path: String, source: Source) -> Rule<'a> {
        Rule {
            action,
            subject,
            mo: self.profile.mo,
            path,
            source,
            is_binding: false,
            areas: Vec::new(),
            aliases: Vec::new(),
            is_held_back: false,
        }
    }

    /// `None` if the list has entries and any of them cannot be used. Its rule then never fires.
    fn areas(
        &mut self,
        list: Option<&Node<Parameter>>,
        path: &str,
    ) -> Result<Option<Vec<Criterion>>, NoMemory> {
        self.room.check(0)?;
        let (mut areas, mut is_whole) = (Vec::new(), true);
        for (entry, position) in list.map_or(&[][..], Node::entries).iter().zip(1..) {
            let nodes = entry.find("Entry").unwrap_or(entry).children();
            is_whole &= !nodes.is_empty();
            for node in nodes {
                self.room.check_copy(node)?;
                match Criterion::read(node) {
                    Ok(area) => areas.push(area),
                    Err(problem) => {
                        let name = node.name();
                        let message = format!(
                            "its {name} is never met, because {problem}; so the rule never fires"
                        );
                        let found =
                            about(self.profile.mo, &self.profile.identity, Code::OddValue, message);
                        self.diagnostics.push(found.at(format!("{path}/{position}")));
                        is_whole = false;
                    }
                }
            }
        }
        Ok(is_whole.then_some(areas))
    }
}
