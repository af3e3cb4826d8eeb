//! Automatic affiliation to groups, and activation of functional aliases (TS 24.379 9.2.1.7).
//!
//! The manual's page on ProSe and affiliation says how we read what the standards leave open.

mod rule;

use alloc::string::{String, ToString};
use alloc::vec::Vec;

use simfirst_mo::{Diagnostic, Mo, Value};

use crate::{Position, Resolution, Resolved, Source};
use rule::Rule;

/// Where a UE is and what it is doing. Start from [`Situation::at`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Situation {
    /// Its position.
    pub position: Position,
    /// In km/h. Without it, the UE is in no area that names a speed.
    pub speed: Option<f64>,
    /// From 0 to 360 degrees, clockwise from north. Without it, the UE is in no area that names a heading.
    pub heading: Option<f64>,
    /// The functional aliases that the user has activated.
    pub aliases: Vec<String>,
}

impl Situation {
    /// A UE at a position, of which nothing else is known.
    pub fn at(position: Position) -> Situation {
        Situation { position, speed: None, heading: None, aliases: Vec::new() }
    }
}

/// What a rule makes the UE do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Affiliate to a group.
    Affiliate,
    /// Deaffiliate from a group.
    Deaffiliate,
    /// Activate a functional alias.
    ActivateAlias,
    /// Deactivate a functional alias.
    DeactivateAlias,
}

impl Action {
    /// `affiliate`, `deaffiliate`, `activate-alias` or `deactivate-alias`.
    pub fn name(self) -> &'static str {
        ["affiliate", "deaffiliate", "activate-alias", "deactivate-alias"][self as usize]
    }

    /// Whether it is about a group, and not an alias.
    pub fn is_about_group(self) -> bool {
        matches!(self, Action::Affiliate | Action::Deaffiliate)
    }
}

/// A rule that fired, or that holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What the UE must do.
    pub action: Action,
    /// The group or the alias.
    pub subject: String,
    /// The rule's path in the profile.
    pub rule: String,
    /// The side that the rule came from.
    pub source: Source,
}

/// The profiles that a UE uses: of a user's profiles for one service, the pre-selected one if
/// there is one, or else all.
pub fn profiles(resolution: &Resolution) -> impl Iterator<Item = &Resolved> {
    let is_selected =
        |profile: &Resolved| profile.root.find("Common/PreSelectedIndication").is_some();
    let all = [Mo::McpttUserProfile, Mo::McdataUserProfile, Mo::McvideoUserProfile]
        .into_iter()
        .flat_map(|mo| resolution.objects_of(mo));
    all.filter(move |profile| {
        is_selected(profile)
            || !resolution.objects_of(profile.mo).any(|other| {
                other.identity.subject() == profile.identity.subject() && is_selected(other)
            })
    })
}

/// Follows a UE from one situation to the next under the rules of one profile.
pub struct Journey<'a> {
    rules: Vec<Rule<'a>>,
    diagnostics: Vec<Diagnostic>,
    /// The aliases that the user had activated the last time, and those that are active.
    chosen: Vec<Value>,
    active: Vec<Value>,
    /// The last action for each group.
    last: Vec<(&'a Value, Action)>,
}

impl<'a> Journey<'a> {
    /// Starts in a situation. That fires no rule, since nothing is entered or left.
    pub fn new(profile: &'a Resolved, start: &Situation) -> Journey<'a> {
        let mut diagnostics = Vec::new();
        let mut rules = rule::read(profile, &mut diagnostics);
        rules
            .iter_mut()
            .flat_map(|rule| rule.areas.iter_mut().flatten())
            .for_each(|area| area.is_inside = area.contains(start));
        Journey {
            rules,
            diagnostics,
            chosen: aliases(start),
            active: aliases(start),
            last: Vec::new(),
        }
    }

    /// The areas that cannot be used, and why.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether any area names a speed, and whether any names a heading.
    pub fn needs_speed_and_heading(&self) -> (bool, bool) {
        let areas = || self.rules.iter().flat_map(|rule| rule.areas.iter().flatten());
        (areas().any(|area| area.speed.is_some()), areas().any(|area| area.heading.is_some()))
    }

    /// Moves on, and gives what the UE must do, in order. An action is not repeated for a group
    /// until the opposite has come between.
    pub fn advance(&mut self, to: &Situation) -> Vec<Event> {
        let (before, chosen) = (self.active.clone(), aliases(to));
        self.active.retain(|alias| has(&chosen, alias) || !has(&self.chosen, alias));
        self.active.extend(
            chosen
                .iter()
                .filter(|alias| !has(&self.chosen, alias) && !has(&before, alias))
                .cloned(),
        );
        self.chosen = chosen;

        let mut is_evaluated = self.active != before;
        let mut crossed = Vec::new();
        for rule in &mut self.rules {
            crossed.push(false);
            for area in rule.areas.iter_mut().flatten() {
                let is_crossed = area.contains(to) != area.is_inside;
                area.is_inside ^= is_crossed;
                is_evaluated |= is_crossed;
                crossed
                    .last_mut()
                    .into_iter()
                    .for_each(|any| *any |= is_crossed && area.is_inside == area.is_entered);
            }
        }

        let mut events = Vec::new();
        for (rule, is_crossed) in self.rules.iter().zip(crossed) {
            let is_new_alias = rule
                .aliases
                .iter()
                .flatten()
                .any(|alias| has(&self.active, alias) && !has(&before, alias));
            if !(is_crossed || is_new_alias || (is_evaluated && rule.areas.is_none()))
                || !is_met(rule, &self.active)
            {
                continue;
            }
            let (subject, leaf) = rule.subject;
            let is_news = match rule.action {
                Action::Affiliate | Action::Deaffiliate => {
                    let before = self
                        .last
                        .iter()
                        .position(|(group, _)| leaf.same(group, subject))
                        .map(|index| self.last.swap_remove(index).1);
                    self.last.push((subject, rule.action));
                    before != Some(rule.action)
                }
                action => {
                    let was_active = has(&self.active, subject);
                    self.active.retain(|alias| !leaf.same(alias, subject));
                    self.active.extend((action == Action::ActivateAlias).then(|| subject.clone()));
                    // The UE may have started with an alias that we were not told of.
                    !was_active || action == Action::DeactivateAlias
                }
            };
            events.extend(is_news.then(|| event(rule)));
        }
        events
    }

    /// The rules that now forbid the user to deaffiliate from their group, or to deactivate their
    /// alias.
    pub fn binding(&self) -> Vec<Event> {
        self.rules
            .iter()
            .filter(|rule| rule.is_binding && is_met(rule, &self.active))
            .map(event)
            .collect()
    }

    /// Whether one of those rules is about this group or alias.
    pub fn is_locked(&self, subject: &str) -> bool {
        self.binding().iter().any(|rule| has(&[rule.subject.as_str().into()], &subject.into()))
    }
}

/// A kind of criterion that a rule lacks counts as met.
fn is_met(rule: &Rule<'_>, active: &[Value]) -> bool {
    rule.areas
        .as_ref()
        .is_none_or(|areas| areas.iter().any(|area| area.is_inside == area.is_entered))
        && (rule.aliases.is_empty()
            || rule.aliases.iter().flatten().any(|alias| has(active, alias)))
}

fn event(rule: &Rule<'_>) -> Event {
    Event {
        action: rule.action,
        subject: rule.subject.0.to_string(),
        rule: rule.path.clone(),
        source: rule.source,
    }
}

fn aliases(situation: &Situation) -> Vec<Value> {
    situation.aliases.iter().map(|alias| alias.as_str().into()).collect()
}

/// Aliases compare as URIs, as group IDs do.
fn has(all: &[Value], alias: &Value) -> bool {
    Mo::McsGroupConfig
        .root()
        .key_leaf()
        .is_some_and(|uri| all.iter().any(|other| uri.same(other, alias)))
}
