//! A resolved value, and why it is what it is.

use alloc::boxed::Box;
use alloc::string::String;

use simfirst_mo::{NodeDef, Value};

/// The value that a device must use for one leaf.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub(crate) value: Value,
    pub(crate) source: Source,
    pub(crate) rule: Rule,
    pub(crate) stance: Stance,
    /// The value that goes with the stance. Few parameters have one.
    pub(crate) other: Option<Box<Value>>,
}

/// What the side that did not win had to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stance {
    Nothing,
    MeAgrees,
    MeStates,
    UsimImplies,
}

impl Parameter {
    pub(crate) fn new(value: Value, source: Source, rule: Rule) -> Parameter {
        Parameter { value, source, rule, stance: Stance::Nothing, other: None }
    }

    /// The value.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// Where it came from.
    pub fn source(&self) -> Source {
        self.source
    }

    /// The rule that decided.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// The ME's value, if the USIM overrode a different one.
    pub fn overridden(&self) -> Option<&Value> {
        self.other.as_deref().filter(|_| self.stance == Stance::MeStates)
    }

    /// What one side states for this leaf, whether or not it won.
    pub fn stated_by(&self, side: Source) -> Option<&Value> {
        match (side, self.stance) {
            (Source::Me, Stance::MeStates) => self.overridden(),
            (Source::Me, Stance::MeAgrees) => Some(&self.value),
            _ => (side == self.source).then_some(&self.value),
        }
    }

    /// The different value that the USIM's document implies by leaving this leaf out. The ME's
    /// value holds, since only a stated value overrides.
    pub fn implied_by_usim(&self) -> Option<&Value> {
        self.other.as_deref().filter(|_| self.stance == Stance::UsimImplies)
    }

    pub(crate) fn masked(&self, mask: &str) -> Parameter {
        let other = self.other.as_ref().map(|_| Box::new(mask.into()));
        Parameter { value: mask.into(), other, ..*self }
    }
}

impl AsRef<Value> for Parameter {
    fn as_ref(&self) -> &Value {
        &self.value
    }
}

/// Where a value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// The card states it.
    Usim,
    /// The device states it.
    Me,
    /// Neither does, and the standard gives it.
    Default,
}

impl Source {
    /// `usim`, `me` or `default`.
    pub fn name(self) -> &'static str {
        match self {
            Source::Usim => "usim",
            Source::Me => "me",
            Source::Default => "default",
        }
    }
}

/// The rule that decided a value, or left one out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Rule 1: the USIM wins leaf by leaf.
    Leaf,
    /// Rule 1: the USIM denies what the ME's entry grants.
    Denied,
    /// Rule 2: the MO's default.
    Default,
    /// Rule 2: what a document implies by leaving the element out.
    Implied,
    /// Rule 3: only one side has the object.
    UnpairedObject,
    /// Rule 4: both sides have the list, and only one has the entry.
    UnpairedEntry,
    /// Rule 5: a list without a key is one value.
    WholeList,
    /// Rule 6: the two sides name different things.
    Identity,
    /// Rule 6: a user has one pre-selected profile.
    PreSelection,
    /// [`Policy::List`](crate::Policy::List).
    ListPolicy,
    /// [`Policy::Object`](crate::Policy::Object).
    ObjectPolicy,
    /// Rule 1: the card leaves out a TLV, and so says that there is no such value.
    Absent,
}

impl Rule {
    /// A short label, such as `rule 5` or `policy list`.
    pub fn label(self) -> &'static str {
        self.describe().0
    }

    /// What the rule says, in a sentence without its full stop.
    pub fn reason(self) -> &'static str {
        self.describe().1
    }

    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Rule::Leaf => {
                ("rule 1", "a leaf that the USIM states wins; otherwise the ME's value holds")
            }
            Rule::Denied => {
                ("rule 1", "the USIM denies it in this PLMN, so the ME's entry is not used")
            }
            Rule::Absent => ("rule 1", "the card leaves it out, which says that there is none"),
            Rule::Default => ("rule 2", "neither side states the leaf, so the MO's default holds"),
            Rule::Implied => (
                "rule 2",
                "neither side states the leaf, so what its absence from the document means holds",
            ),
            Rule::UnpairedObject => {
                ("rule 3", "only one side has this object, and it stays as it is")
            }
            Rule::UnpairedEntry => {
                ("rule 4", "entries pair by key, and only one side has this one")
            }
            Rule::WholeList => {
                ("rule 5", "a list without a key is one value, so the USIM's replaces the ME's")
            }
            Rule::Identity => (
                "rule 6",
                "the sides name different things here, so the USIM's node is taken whole",
            ),
            Rule::PreSelection => ("rule 6", "only one of a user's profiles is pre-selected"),
            Rule::ListPolicy => ("policy list", "a list on the USIM replaces the ME's whole"),
            Rule::ObjectPolicy => {
                ("policy object", "an object on the USIM replaces the ME's whole")
            }
        }
    }
}

/// A stated value that is not used, and that no value of the USIM stands in for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Discarded {
    /// Where it would have been. An entry that is not in the result is written `[KEY]`.
    pub path: String,
    /// Its leaf.
    pub def: &'static NodeDef,
    /// The value.
    pub value: Value,
    /// The side that states it.
    pub source: Source,
    /// Why it is not used.
    pub rule: Rule,
}
