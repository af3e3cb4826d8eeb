//! The rules of a document (RFC 4745), and which of them a changed permission may go into.

use alloc::string::ToString;

use super::paths::named;
use crate::read::document::Conditions;
use crate::value::boolean;
use crate::xml::Element;

const MEMBER: &str = "is-list-member";

/// Marks the rules of a group that hold under a condition which we cannot judge.
pub(super) fn mark_for_group(root: &mut Element) {
    root.each("list-service/ruleset/rule", &mut |rule| {
        rule.marks.is_conditional = !conditions(rule).unjudged(true).is_empty();
    });
}

/// The same for a profile, and hides those that are not for its user, who has these names.
pub(super) fn mark_for_user(root: &mut Element, user: &[&str]) {
    root.each("ruleset/rule", &mut |rule| {
        let conditions = conditions(rule);
        rule.marks.is_conditional = !conditions.unjudged(false).is_empty();
        rule.marks.is_hidden = conditions.name_users() && !conditions.include(user);
    });
}

fn conditions(rule: &mut Element) -> Conditions {
    let mut all = Conditions::default();
    rule.each("conditions", &mut |conditions| {
        for condition in &mut conditions.children {
            let mut is_condition = true;
            condition.for_each(&mut |inner| {
                let attributes = ["id", "domain"].map(|name| inner.attribute(name));
                all.note(&inner.name, core::mem::take(&mut is_condition), attributes);
            });
        }
    });
    all
}

/// Makes a permission hold, or not, without any condition. `action` is its path in a rule.
pub(super) fn set(scope: &mut Element, ruleset: &str, action: &str, is_granted: bool) {
    let text = is_granted.to_string();
    let mut is_stated = false;
    scope.each(ruleset, &mut |ruleset| {
        ruleset.each("rule", &mut |rule| {
            if !rule.marks.is_conditional {
                rule.each(action, &mut |element| {
                    element.text.clone_from(&text);
                    is_stated = true;
                });
            } else if !is_granted
                && rule.values(action).iter().any(|text| boolean(text) == Some(true))
            {
                // Any rule that grants it would outweigh the denial.
                rule.unset(action);
            }
        });
    });
    if !is_stated {
        let is_for_members = is_granted && ruleset.starts_with("list-service");
        rule_for_all(scope.ensure(ruleset), is_for_members).set(action, text);
    }
}

/// A rule for a group's members, or else one for everybody, or else one for the profile's user. If
/// there is none, one is made. Beside rules for certain users, a group's new grant is for members.
fn rule_for_all(ruleset: &mut Element, is_for_members: bool) -> &mut Element {
    let usable = || {
        let rules = ruleset.children.iter().enumerate();
        rules.filter(|(_, rule)| rule.answers_to("rule") && !rule.marks.is_conditional)
    };
    let with = |wanted: &[&str]| {
        usable().find(|(_, rule)| {
            let conditions = rule.find("conditions").map_or(&[][..], Element::children);
            conditions.iter().map(Element::name).eq(wanted.iter().copied())
        })
    };
    let found = with(&[MEMBER]).or_else(|| with(&[])).or_else(|| usable().next());
    let index = found.map(|(index, _)| index).unwrap_or_else(|| {
        let mut rule = named("cp:rule");
        if is_for_members && !ruleset.children.is_empty() {
            rule.ensure("cp:conditions").ensure(MEMBER);
        }
        ruleset.children.push(rule);
        ruleset.children.len() - 1
    });
    &mut ruleset.children[index]
}
