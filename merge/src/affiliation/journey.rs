//! Following a UE from one situation to the next.

use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, Mo, NoMemory, Room, Value};

use super::fence::{Fence, MANDATORY, PERMITTED};
use super::rule::{self, Rule, Subject};
use super::{Action, Event, Situation, has};
use crate::resolution::about;
use crate::{Position, Resolution, Resolved, unlimited};

/// Follows a UE from one situation to the next under the rules of one profile.
pub struct Journey<'a> {
    profile: &'a Resolved,
    rules: Vec<Rule<'a>>,
    groups: Vec<Group<'a>>,
    diagnostics: Vec<Diagnostic>,
    position: Position,
    /// The aliases that the user had activated the last time, and those that are active.
    chosen: Vec<Value>,
    active: Vec<Value>,
    /// The last action for each group.
    last: Vec<(&'a Value, Action)>,
}

/// A group of the profile that has areas of its own.
struct Group<'a> {
    subject: Subject<'a>,
    permitted: Option<Fence>,
    mandatory: Option<Fence>,
}

impl<'a> Journey<'a> {
    /// Starts in a situation. That fires no rule, since nothing is entered or left.
    ///
    /// It knows the profile alone. [`with_groups`](Self::with_groups) adds the groups' own areas.
    pub fn new(profile: &'a Resolved, start: &Situation) -> Journey<'a> {
        unlimited(Journey::start(profile, start, Room::UNLIMITED))
    }

    /// As [`new`](Self::new) and then [`with_groups`](Self::with_groups), if there is room.
    pub fn within(
        profile: &'a Resolved,
        start: &Situation,
        groups: &Resolution,
        room: Room,
    ) -> Result<Journey<'a>, NoMemory> {
        let room = groups.objects.iter().fold(room, |room, object| object.room_for_texts(room));
        Journey::start(profile, start, room)?.heed_groups(groups, room)
    }

    fn start(
        profile: &'a Resolved,
        start: &Situation,
        room: Room,
    ) -> Result<Journey<'a>, NoMemory> {
        let mut diagnostics = Vec::new();
        let mut rules = rule::read(profile, &mut diagnostics, room)?;
        room.check(2 * alias_bytes(start))?;
        rules.iter_mut().flat_map(|rule| &mut rule.areas).for_each(|area| area.start(start));
        Ok(Journey {
            profile,
            rules,
            groups: Vec::new(),
            diagnostics,
            position: start.position,
            chosen: aliases(start),
            active: aliases(start),
            last: Vec::new(),
        })
    }

    /// Heeds the permitted and mandatory areas of the groups in a configuration.
    #[must_use]
    pub fn with_groups(self, resolution: &Resolution) -> Journey<'a> {
        unlimited(self.heed_groups(resolution, Room::UNLIMITED))
    }

    fn heed_groups(mut self, resolution: &Resolution, room: Room) -> Result<Journey<'a>, NoMemory> {
        let all = || resolution.objects_of(Mo::McsGroupConfig);
        let has_area =
            |group: &Resolved| group.root.find(PERMITTED).or(group.root.find(MANDATORY)).is_some();
        if !all().any(has_area) {
            return Ok(self);
        }
        for subject @ (id, leaf) in rule::groups(self.profile) {
            let own = all().find(|group| group.root.key().is_some_and(|key| leaf.same(key, id)));
            // A fragment that found no group to apply to is about any.
            let group = own.or_else(|| all().find(|group| group.identity.is_empty()));
            if let Some(group) = group.filter(|group| has_area(group)) {
                let permitted = Fence::read(group, PERMITTED, &mut self.diagnostics, room)?;
                let mandatory = Fence::read(group, MANDATORY, &mut self.diagnostics, room)?;
                self.groups.push(Group { subject, permitted, mandatory });
            }
        }
        Ok(self)
    }

    /// The most memory that a [move](Self::advance) to `to` can take, or a question after it.
    pub fn bytes_for_move(&self, to: &Situation) -> usize {
        let length = |value: &Value| value.get().map_or(0, str::len);
        let known = self.chosen.iter().chain(&self.active);
        let mut bytes = 4 * alias_bytes(to);
        bytes += known.map(|alias| 3 * size_of::<Value>() + length(alias)).sum::<usize>();
        // A list that grows by doubling needs three times its size while it does.
        for group in &self.groups {
            bytes += 3 * size_of::<Event>() + MANDATORY.len() + length(group.subject.0);
        }
        for rule in &self.rules {
            let event = size_of::<Event>() + rule.path.len() + length(rule.subject.0);
            bytes += 2 * size_of::<Event>() + event;
            if !self.groups.is_empty() {
                let id = self.profile.identity.subject().map_or(0, str::len);
                bytes += 4 * (size_of::<Diagnostic>() + event + id);
            }
        }
        bytes + 3 * size_of_val(&self.last[..])
    }

    /// Gives the [diagnostics](Self::diagnostics) away. Otherwise a long journey gathers them.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        core::mem::take(&mut self.diagnostics)
    }

    /// The areas that cannot be used, and the rules that a group's own areas have held back so far.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether any area names a speed, and whether any names a heading.
    pub fn needs_speed_and_heading(&self) -> (bool, bool) {
        let motions = || self.rules.iter().flat_map(|rule| &rule.areas).map(|area| area.motion);
        (
            motions().any(|motion| motion.speed.is_some()),
            motions().any(|motion| motion.heading.is_some()),
        )
    }

    /// Moves on, and gives what the UE must do, in order. An action is not repeated for a group
    /// until the opposite has come between.
    pub fn advance(&mut self, to: &Situation) -> Vec<Event> {
        let before = self.active.clone();
        self.follow_aliases(to);
        let mut has_changed = self.active != before;
        let mut is_entered = Vec::new();
        for rule in &mut self.rules {
            let mut is_any_entered = false;
            for area in &mut rule.areas {
                let is_crossed = area.follow(to);
                has_changed |= is_crossed;
                is_any_entered |= is_crossed && area.is_met();
            }
            is_entered.push(is_any_entered);
        }

        let mut events = self.leave_mandatory_areas(to.position);
        for (index, is_entered) in is_entered.into_iter().enumerate() {
            let rule = &self.rules[index];
            let is_new = |alias: &&Value| has(&self.active, alias) && !has(&before, alias);
            let is_triggered = is_entered
                || rule.is_held_back
                || rule.aliases.iter().flatten().any(is_new)
                || (has_changed && rule.areas.is_empty());
            let is_due = is_triggered && rule.is_met(&self.active);
            if !self.hold_back(index, is_due) && is_due {
                let Rule { action, subject, .. } = self.rules[index];
                if self.is_news(action, subject) {
                    events.push(self.rules[index].event());
                }
            }
        }
        events
    }

    /// The rules that now forbid the user to deaffiliate from their group, or to deactivate their
    /// alias.
    pub fn binding(&self) -> Vec<Event> {
        let binds = |rule: &&Rule<'a>| {
            rule.is_binding && rule.is_met(&self.active) && self.is_allowed(rule)
        };
        self.rules.iter().filter(binds).map(Rule::event).collect()
    }

    /// Whether one of those rules is about this group or alias.
    pub fn is_locked(&self, subject: &str) -> bool {
        self.binding().iter().any(|rule| has(&[rule.subject.as_str().into()], &subject.into()))
    }

    /// Only a change in the user's choice counts, so that it does not undo what a rule has done.
    fn follow_aliases(&mut self, to: &Situation) {
        let chosen = aliases(to);
        self.active.retain(|alias| has(&chosen, alias) || !has(&self.chosen, alias));
        for alias in &chosen {
            if !has(&self.chosen, alias) && !has(&self.active, alias) {
                self.active.push(alias.clone());
            }
        }
        self.chosen = chosen;
    }

    fn leave_mandatory_areas(&mut self, to: Position) -> Vec<Event> {
        let (from, mut events) = (core::mem::replace(&mut self.position, to), Vec::new());
        for index in 0..self.groups.len() {
            let Group { subject, mandatory: Some(ref area), .. } = self.groups[index] else {
                continue;
            };
            let source = area.source;
            if area.is_whole
                && area.contains(from)
                && !area.contains(to)
                && self.is_news(Action::Deaffiliate, subject)
            {
                let (subject, rule) = (subject.0.to_string(), MANDATORY.into());
                events.push(Event {
                    action: Action::Deaffiliate,
                    subject,
                    rule,
                    source,
                    mo: Mo::McsGroupConfig,
                });
            }
        }
        events
    }

    /// Says whether a rule that is due must wait until the UE is in its group's own areas.
    fn hold_back(&mut self, index: usize, is_due: bool) -> bool {
        let must_wait = is_due && !self.is_allowed(&self.rules[index]);
        let rule = &mut self.rules[index];
        if must_wait && !rule.is_held_back {
            let message = format!(
                "this rule is met, but the UE is outside the permitted or the mandatory area of {}",
                rule.subject.0
            );
            let found =
                about(self.profile.mo, &self.profile.identity, Code::OutsideGroupArea, message);
            self.diagnostics.push(found.at(&rule.path));
        }
        rule.is_held_back = must_wait;
        must_wait
    }

    fn is_allowed(&self, rule: &Rule<'_>) -> bool {
        let (id, leaf) = rule.subject;
        let groups = self.groups.iter().filter(|group| leaf.same(group.subject.0, id));
        let mut areas = groups.flat_map(|group| [&group.permitted, &group.mandatory]).flatten();
        rule.action != Action::Affiliate || areas.all(|area| area.contains(self.position))
    }

    /// Takes an action, and says whether it changes anything.
    fn is_news(&mut self, action: Action, (subject, leaf): Subject<'a>) -> bool {
        if action.is_about_group() {
            let known = self.last.iter().position(|(group, _)| leaf.same(group, subject));
            let before = known.map(|index| self.last.swap_remove(index).1);
            self.last.push((subject, action));
            return before != Some(action);
        }
        let was_active = has(&self.active, subject);
        self.active.retain(|alias| !leaf.same(alias, subject));
        self.active.extend((action == Action::ActivateAlias).then(|| subject.clone()));
        // The UE may have started with an alias that we were not told of.
        !was_active || action == Action::DeactivateAlias
    }
}

fn aliases(situation: &Situation) -> Vec<Value> {
    situation.aliases.iter().map(|alias| alias.as_str().into()).collect()
}

fn alias_bytes(situation: &Situation) -> usize {
    situation.aliases.iter().map(|alias| size_of::<Value>() + alias.len()).sum()
}
