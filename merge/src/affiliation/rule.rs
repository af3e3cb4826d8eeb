//! The rules of a resolved profile, and when their criteria are met.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Node, NodeDef, Value};

use super::{Action, Situation};
use crate::area::{entries, get, source};
use crate::resolution::about;
use crate::{Parameter, Resolved, Shape, Source};

pub(super) struct Rule<'a> {
    pub(super) action: Action,
    /// The group or the alias that it is about, and the leaf that names it.
    pub(super) subject: (&'a Value, &'static NodeDef),
    pub(super) path: String,
    pub(super) source: Source,
    /// While it is met, the user may not undo it.
    pub(super) is_binding: bool,
    /// `None` if the rule has no such criteria, and empty if none of them can be used.
    pub(super) areas: Option<Vec<Area>>,
    /// `None` for an entry that names no alias, and so is never met.
    pub(super) aliases: Vec<Option<&'a Value>>,
}

pub(super) struct Area {
    /// It is met by entering, and not by leaving.
    pub(super) is_entered: bool,
    /// With none, the area is the whole Earth.
    shapes: Vec<Shape>,
    pub(super) speed: Option<[f64; 2]>,
    pub(super) heading: Option<[f64; 2]>,
    /// Where the UE was the last time.
    pub(super) is_inside: bool,
}

impl Area {
    pub(super) fn contains(&self, situation: &Situation) -> bool {
        let is_within = |[low, high]: [f64; 2], value: f64| (low..=high).contains(&value);
        // Headings are whole degrees, so one of 359.6 is within a range that ends at 359.
        let faces = |[low, high]: [f64; 2], heading: f64| {
            let heading = f64::from(heading as u32 % 360);
            if low <= high {
                is_within([low, high], heading)
            } else {
                heading >= low || heading <= high
            }
        };
        self.speed.is_none_or(|range| situation.speed.is_some_and(|speed| is_within(range, speed)))
            && self
                .heading
                .is_none_or(|range| situation.heading.is_some_and(|heading| faces(range, heading)))
            && (self.shapes.is_empty()
                || self.shapes.iter().any(|shape| shape.contains(situation.position)))
    }

    fn read(node: &Node<Parameter>, is_entered: bool) -> Result<Area, &'static str> {
        let range = |name: &str, most: f64| {
            let bound = |end: &str| get::<u32>(node, &format!("{name}/{end}{name}")).map(f64::from);
            bound("Minimum")
                .or(bound("Maximum"))
                .map(|_| [bound("Minimum").unwrap_or(0.0), bound("Maximum").unwrap_or(most)])
        };
        let shapes = node.children().iter().filter_map(Shape::of).collect::<Result<_, _>>()?;
        match (Area {
            is_entered,
            shapes,
            speed: range("Speed", f64::INFINITY),
            heading: range("Heading", 359.0),
            is_inside: false,
        }) {
            Area { shapes, speed: None, heading: None, .. } if shapes.is_empty() => {
                Err("it has no shape")
            }
            area => Ok(area),
        }
    }
}

/// Those for aliases come first, since groups depend on aliases. For each subject the rules that
/// undo come before those that do, so that a move from one area into the next ends in the second.
pub(super) fn read<'a>(profile: &'a Resolved, diagnostics: &mut Vec<Diagnostic>) -> Vec<Rule<'a>> {
    let mut rules = Vec::new();
    let mut areas = |list: Option<&Node<Parameter>>, path: &str| {
        let criteria = list.map(Node::entries).filter(|criteria| !criteria.is_empty())?;
        let nodes = criteria.iter().zip(1..).flat_map(|(criterion, position)| {
            criterion
                .find("Entry")
                .unwrap_or(criterion)
                .children()
                .iter()
                .map(move |node| (node, position))
        });
        let read = |(node, position): (&Node<Parameter>, u32)| {
            let report = |problem| {
                let message = format!("its {} is never met, because {problem}", node.name());
                diagnostics.push(
                    about(profile.mo, &profile.identity, Code::OddValue, message)
                        .at(format!("{path}/{position}")),
                );
            };
            Area::read(node, node.def().name() == "EnterSpecificArea").map_err(report).ok()
        };
        Some(nodes.filter_map(read).collect())
    };
    let subjects = |list: &str| {
        let named = |(entry, position): (&'a Node<Parameter>, u32)| {
            Some((
                (entry.key()?, entry.def().key_leaf()?),
                entry.find("Entry")?,
                format!("OnNetwork/{list}/{position}/Entry"),
            ))
        };
        entries(&profile.root, &format!("OnNetwork/{list}"))
            .into_iter()
            .filter_map(named)
            .collect::<Vec<_>>()
    };

    for (subject, entry, path) in subjects("FunctionalAliasList") {
        for (action, name) in [
            (Action::DeactivateAlias, "LocationCriteriaForDeactivation"),
            (Action::ActivateAlias, "LocationCriteriaForActivation"),
        ] {
            let (list, path) = (entry.find(name), format!("{path}/{name}"));
            let is_binding = action == Action::ActivateAlias
                && get(entry, "ManualDeactivationNotAllowedIfLocationCriteriaMet") == Some(true);
            if let (Some(source), areas @ Some(_)) = (list.and_then(source), areas(list, &path)) {
                rules.push(Rule {
                    action,
                    subject,
                    path,
                    source,
                    is_binding,
                    areas,
                    aliases: Vec::new(),
                });
            }
        }
    }
    for (subject, entry, path) in
        ["MCPTTGroupList", "MCDataGroupList", "MCVideoGroupList"].into_iter().flat_map(subjects)
    {
        for (action, name) in [
            (Action::Deaffiliate, "RulesForDeaffiliation"),
            (Action::Affiliate, "RulesForAffiliation"),
        ] {
            let is_binding = action == Action::Affiliate
                && get(entry, "ManualDeaffiliationNotAllowedIfAffiliationRulesAreMet")
                    == Some(true);
            // A rule with nothing in it is what is left of one whose values were all invalid.
            for (rule, position, source) in entries(entry, name)
                .into_iter()
                .filter_map(|(rule, position)| Some((rule, position, source(rule)?)))
            {
                let path = format!("{path}/{name}/{position}");
                let areas = areas(
                    rule.find("ListOfLocationCriteria"),
                    &format!("{path}/ListOfLocationCriteria"),
                );
                let aliases = entries(rule, "ListOfActiveFunctionalAliases")
                    .into_iter()
                    .map(|(alias, _)| alias.key())
                    .collect();
                rules.push(Rule { action, subject, path, source, is_binding, areas, aliases });
            }
        }
    }
    rules
}
