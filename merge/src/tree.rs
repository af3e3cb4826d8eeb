//! Rules 1, 2 and 4 to 6: merging two trees.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{Display, Write};

use simfirst_mo::{Code, Diagnostic, Identity, Mo, Node, NodeDef, Object, Syntax, Value, Values};

use crate::entries::{Pairs, pair_loosely, pair_up};
use crate::key_index::KeyIndex;
use crate::pairing::{ME, Pair, USIM};
use crate::parameter::Stance;
use crate::resolution::about;
use crate::{Discarded, Parameter, Policy, Resolved, Rule, Source};

pub(crate) fn merge(
    mo: Mo,
    pair: Pair<'_>,
    policy: Policy,
    diagnostics: &mut Vec<Diagnostic>,
) -> Resolved {
    let (identity, first) = (pair.identity, diagnostics.len());
    let [usim, me] =
        [USIM, ME].map(|side| flatten(&pair.sides[side], side, &identity, diagnostics));
    let mode = match (&usim, &me, policy) {
        (Some(_), Some(_), Policy::Object) => Mode::Replace(Rule::ObjectPolicy),
        (Some(_), Some(_), _) => Mode::Combine(Rule::Leaf),
        _ => Mode::Combine(Rule::UnpairedObject),
    };
    let mut merger = Merger::new(mo, &identity, policy, diagnostics);
    let sides =
        [Side::of(usim.as_deref(), &pair.sides[USIM]), Side::of(me.as_deref(), &pair.sides[ME])];
    let root = Node::interior(mo.root(), merger.interior(mo.root(), sides, mode));
    let (discarded, denials) = (merger.discarded, merger.denials);
    let has_repeats = diagnostics[first..].iter().any(|found| found.code == Code::RepeatedKey);
    Resolved {
        mo,
        identity,
        keys: KeyIndex::new(&root, has_repeats),
        root,
        discarded,
        denials,
        usim_is_document: usim.is_some_and(|usim| usim.is_document()),
    }
}

/// Makes one object of a side's object and the fragments that apply with it, by the same rules.
#[inline(never)]
pub(crate) fn flatten<'a>(
    layers: &[&'a Object],
    side: usize,
    identity: &Identity,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Cow<'a, Object>> {
    let (&first, rest) = layers.split_first()?;
    let mut flat = Cow::Borrowed(first);
    for lower in rest {
        let (object, conflicts) = lay_over(&flat, lower, identity)?;
        for path in conflicts {
            let message = format!(
                "{} two objects that apply here and disagree; the more specific, or else the \
                 first, is used",
                HAS[side]
            );
            diagnostics.push(about(first.mo(), identity, Code::Conflict, message).at(path));
        }
        flat = Cow::Owned(object);
    }
    Some(flat)
}

/// What two objects of one side state together, and the paths at which the lower one gave way.
fn lay_over(upper: &Object, lower: &Object, identity: &Identity) -> Option<(Object, Vec<String>)> {
    // Repeated keys are reported by the merge of the two sides.
    let (mo, mut repeated_keys) = (upper.mo(), Vec::new());
    let mut merger = Merger::new(mo, identity, Policy::Leaf, &mut repeated_keys);
    let sides = [Side::of(Some(upper), &[]), Side::of(Some(lower), &[])];
    let children = merger.interior(mo.root(), sides, Mode::Combine(Rule::Leaf));
    let root = Node::interior(mo.root(), children);

    let mut conflicts: Vec<_> = merger.discarded.into_iter().map(|lost| lost.path).collect();
    root.for_each_leaf(|path, _, parameter| {
        if parameter.overridden().is_some() {
            conflicts.push(path.into());
        }
    });
    let is_stated = |leaf: &Parameter| leaf.source != Source::Default;
    let stated = root.filter_map(&mut |_, leaf| is_stated(leaf).then(|| leaf.value.clone()))?;
    let mut object = Object::from_root(stated)?;
    object.set_document(upper.is_document() || lower.is_document());
    Some((object, conflicts))
}

const HAS: [&str; 2] = ["the USIM has", "the ME has"];

/// What one side has at the node being merged.
#[derive(Clone, Copy)]
struct Side<'a> {
    node: Option<&'a Node>,
    /// The side is a document that could have had the node, so leaving it out may mean something.
    implies: bool,
    /// The innermost list entry on the way to the node, and the objects that the side is made of.
    entry: Option<&'a Node>,
    layers: &'a [&'a Object],
}

impl<'a> Side<'a> {
    fn of(object: Option<&'a Object>, layers: &'a [&'a Object]) -> Side<'a> {
        let implies = object.is_some_and(Object::is_document);
        Side { node: object.map(Object::root), implies, entry: None, layers }
    }

    fn child(self, def: &NodeDef) -> Side<'a> {
        Side { node: self.node.and_then(|node| node.child(def)), ..self }
    }

    /// A document says nothing about an entry that it does not have.
    fn entry(self, node: Option<&'a Node>) -> Side<'a> {
        Side { node, implies: self.implies && node.is_some(), entry: node, ..self }
    }

    fn value(self) -> Option<&'a Value> {
        self.node?.leaf()
    }

    fn implied(self, leaf: &NodeDef) -> Option<Value> {
        if !self.implies {
            return None;
        }
        leaf.implied(self.node.is_some()).filter(|_| !self.had_invalid(leaf))
    }

    /// A leaf with an invalid value is not absent, so nothing stands in for it.
    fn had_invalid(self, leaf: &NodeDef) -> bool {
        self.layers.iter().any(|object| object.had_invalid(leaf, self.entry.and_then(Node::key)))
    }
}

#[derive(Clone, Copy)]
enum Mode {
    /// The ME fills what the USIM leaves open.
    Combine(Rule),
    /// The USIM's node is taken whole. The ME's is only looked at to say what was overridden.
    Replace(Rule),
}

struct Merger<'a> {
    mo: Mo,
    identity: &'a Identity,
    policy: Policy,
    /// The path of the node being merged, as the result will number it.
    path: String,
    discarded: Vec<Discarded>,
    denials: Vec<(String, Source)>,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl<'a> Merger<'a> {
    fn new(
        mo: Mo,
        identity: &'a Identity,
        policy: Policy,
        diagnostics: &'a mut Vec<Diagnostic>,
    ) -> Merger<'a> {
        Merger {
            mo,
            identity,
            policy,
            path: String::new(),
            discarded: Vec::new(),
            denials: Vec::new(),
            diagnostics,
        }
    }

    /// Merges the child called `segment`, which at least one side has.
    ///
    /// This and [`interior`](Self::interior) are on the stack once for each level, and firmware has
    /// little. So whatever does not lead deeper is kept out of line.
    fn node(
        &mut self,
        segment: &dyn Display,
        [usim, mut me]: [Side<'_>; 2],
        mode: Mode,
        merged: &mut Vec<Node<Parameter>>,
    ) {
        let (Mode::Combine(rule) | Mode::Replace(rule)) = mode;
        // Inside `Ext` one side may have a leaf where the other has a subtree.
        let is_unused = |theirs: &&Node| {
            usim.node.map_or(matches!(mode, Mode::Replace(_)), |ours| {
                ours.leaf().is_some() != theirs.leaf().is_some()
            })
        };
        if let Some(unused) = me.node.filter(is_unused) {
            self.discard(segment, unused, rule);
            me = me.entry(None);
        }
        match usim.node.or(me.node) {
            Some(node) if says_none(node) => {
                self.discard_unless_none(segment, usim.node.and(me.node))
            }
            Some(node) if node.leaf().is_some() => push_stated(node, [usim, me], rule, merged),
            Some(node) => {
                let len = self.push(segment);
                let children = self.interior(node.def(), [usim, me], mode);
                self.path.truncate(len);
                push_interior(node, children, merged);
            }
            None => {}
        }
    }

    /// The merged children of a node.
    fn interior(
        &mut self,
        def: &'static NodeDef,
        sides: [Side<'_>; 2],
        mut mode: Mode,
    ) -> Vec<Node<Parameter>> {
        if let (Mode::Combine(_), true) = (mode, name_different_things(def, sides)) {
            mode = Mode::Replace(Rule::Identity);
        }
        let named = def.children().iter().filter(|child| !child.is_entry());
        let is_there = |child: &&NodeDef| {
            sides.iter().any(|side| side.child(child).node.is_some()) || child.may_have_default()
        };
        let mut merged = Vec::with_capacity(named.clone().filter(is_there).count());
        for child in named {
            let (count, below) = (merged.len(), sides.map(|side| side.child(child)));
            self.node(&child.name(), below, mode, &mut merged);
            if child.may_have_default() {
                apply_defaults(child, sides, mode, count, &mut merged);
            }
        }
        if def.entry().is_some() {
            self.entries(def, sides, mode, &mut merged);
        } else if def.is_open() {
            self.vendor_nodes(sides, mode, &mut merged);
        }
        merged
    }

    #[inline(never)]
    fn vendor_nodes(
        &mut self,
        sides: [Side<'_>; 2],
        mode: Mode,
        merged: &mut Vec<Node<Parameter>>,
    ) {
        let children = sides.map(|side| side.node.map_or(&[][..], Node::children));
        for [usim, me] in pair_up(children, &|node| Some(node.name())).0 {
            let name = usim.or(me).map(Node::name).unwrap_or_default();
            self.node(&name, [sides[USIM].entry(usim), sides[ME].entry(me)], mode, merged);
        }
    }

    #[inline(never)]
    fn entries(
        &mut self,
        list: &'static NodeDef,
        sides: [Side<'_>; 2],
        mode: Mode,
        merged: &mut Vec<Node<Parameter>>,
    ) {
        let both_have_it = sides.iter().all(|side| {
            side.node.is_some_and(|node| !node.entries().is_empty() || node.children().is_empty())
        });
        let mode = match mode {
            Mode::Combine(_) if both_have_it && !list.is_keyed_list() => {
                Mode::Replace(Rule::WholeList)
            }
            Mode::Combine(_) if both_have_it && self.policy == Policy::List => {
                Mode::Replace(Rule::ListPolicy)
            }
            _ => mode,
        };
        let (pairs, named) = (self.pair_entries(list, sides, both_have_it), merged.len());
        merged.reserve_exact(
            pairs
                .iter()
                .filter(|[usim, _]| usim.is_some() || matches!(mode, Mode::Combine(_)))
                .count(),
        );
        for (index, &[usim, me]) in pairs.iter().enumerate() {
            if self.is_denied(sides, usim, me) {
                continue;
            }
            let (sides, position) =
                ([sides[USIM].entry(usim), sides[ME].entry(me)], merged.len() - named + 1);
            match (usim, me.and_then(Node::key), mode) {
                (None, Some(key), Mode::Replace(_)) => {
                    self.node(&format_args!("[{key}]"), sides, mode, merged)
                }
                (None, None, Mode::Replace(_)) => self.node(&(index + 1), sides, mode, merged),
                (_, _, Mode::Combine(_)) if both_have_it && (usim.is_none() || me.is_none()) => {
                    self.node(&position, sides, Mode::Combine(Rule::UnpairedEntry), merged)
                }
                _ => self.node(&position, sides, mode, merged),
            }
        }
    }

    #[inline(never)]
    fn pair_entries<'n>(
        &mut self,
        list: &'static NodeDef,
        sides: [Side<'n>; 2],
        both_have_it: bool,
    ) -> Pairs<'n> {
        let entries = sides.map(|side| side.node.map_or(&[][..], Node::entries));
        let Some(leaf) = list.entry().and_then(NodeDef::key_leaf) else {
            return (0..entries[USIM].len().max(entries[ME].len()))
                .map(|position| entries.map(|side| side.get(position)))
                .collect();
        };
        let (mut pairs, repeated) = pair_up(entries, &|entry| Some(leaf.canonical(entry.key()?)));
        if both_have_it {
            pair_loosely(&mut pairs, leaf);
        }
        for (side, key) in
            repeated.into_iter().filter_map(|(side, entry)| Some((side, entry.key()?)))
        {
            let message = format!(
                "{} more than one entry for {key}; they pair in order",
                if both_have_it { HAS[side] } else { "there is" }
            );
            self.diagnostics
                .push(about(self.mo, self.identity, Code::RepeatedKey, message).at(&self.path));
        }
        pairs
    }

    /// A refusal is not an entry of the result, and takes every grant for its key with it: the
    /// ME's, and any other that its own side has.
    #[inline(never)]
    fn is_denied(&mut self, lists: [Side<'_>; 2], usim: Option<&Node>, me: Option<&Node>) -> bool {
        let Some(entry) = usim.or(me) else { return false };
        if !entry.def().children().last().is_some_and(NodeDef::denies) {
            return false;
        }
        let denies = |entry: &Node| entry.children().last().is_some_and(|last| last.def().denies());
        let is_refused_by = |side: usize| {
            let entries = lists[side].node.map_or(&[][..], Node::entries);
            entries.iter().any(|other| denies(other) && other.key() == entry.key())
        };
        let source = match usim {
            _ if is_refused_by(USIM) => Source::Usim,
            None if is_refused_by(ME) => Source::Me,
            _ => return false,
        };
        let segment = format!("[{}]", entry.key().map(Value::to_string).unwrap_or_default());
        self.denials.push((format!("{}/{segment}", self.path), source));
        if let Some(grant) = me.filter(|me| !denies(me)) {
            self.discard(&segment, grant, Rule::Denied);
        }
        true
    }

    #[inline(never)]
    fn discard_unless_none(&mut self, segment: &dyn Display, theirs: Option<&Node>) {
        if let Some(theirs) = theirs.filter(|theirs| !says_none(theirs)) {
            self.discard(segment, theirs, Rule::Absent);
        }
    }

    #[inline(never)]
    fn discard(&mut self, segment: &dyn Display, node: &Node, rule: Rule) {
        let len = self.push(segment);
        node.for_each_leaf(|below, def, value| {
            let path =
                if below.is_empty() { self.path.clone() } else { format!("{}/{below}", self.path) };
            self.discarded.push(Discarded {
                path,
                def,
                value: value.clone(),
                source: Source::Me,
                rule,
            });
        });
        self.path.truncate(len);
    }

    /// Extends the path, and gives its length before.
    fn push(&mut self, segment: &dyn Display) -> usize {
        let len = self.path.len();
        let _ = write!(self.path, "{}{segment}", if len == 0 { "" } else { "/" });
        len
    }
}

fn says_none(node: &Node) -> bool {
    node.leaf().and_then(Value::get) == Some("") && node.def().is_none_if_empty()
}

/// Rule 1. `node` is the leaf that wins.
#[inline(never)]
fn push_stated(
    node: &Node,
    [usim, me]: [Side<'_>; 2],
    rule: Rule,
    merged: &mut Vec<Node<Parameter>>,
) {
    let Some(value) = node.leaf() else { return };
    let mut parameter = Parameter::new(
        value.clone(),
        if usim.node.is_some() { Source::Usim } else { Source::Me },
        rule,
    );
    match usim.node.and(me.value()) {
        Some(theirs) if is_same(node.def(), theirs, value) => parameter.stance = Stance::MeAgrees,
        Some(theirs) => {
            (parameter.stance, parameter.other) = (Stance::MeStates, Some(Box::new(theirs.clone())))
        }
        None => {}
    }
    merged.push(Node::new_leaf(node.def(), parameter).named_as(node));
}

#[inline(never)]
fn push_interior(node: &Node, children: Vec<Node<Parameter>>, merged: &mut Vec<Node<Parameter>>) {
    merged.push(Node::interior(node.def(), children).named_as(node));
}

/// Rule 2, for a leaf that is at `index` if either side's was taken.
#[inline(never)]
fn apply_defaults(
    leaf: &'static NodeDef,
    parents: [Side<'_>; 2],
    mode: Mode,
    index: usize,
    merged: &mut Vec<Node<Parameter>>,
) {
    let parameter = match merged.get(index).and_then(Node::leaf) {
        Some(stated) if stated.source == Source::Me => {
            let implied = parents[USIM].implied(leaf).filter(|implied| *implied != stated.value);
            implied.map(|implied| Parameter {
                stance: Stance::UsimImplies,
                other: Some(Box::new(implied)),
                ..stated.clone()
            })
        }
        Some(_) => None,
        None => {
            let by_me =
                || matches!(mode, Mode::Combine(_)).then(|| parents[ME].implied(leaf)).flatten();
            let implied =
                parents[USIM].implied(leaf).or_else(by_me).map(|value| (value, Rule::Implied));
            let by_mo = || {
                let default = leaf.default()?;
                parents
                    .iter()
                    .all(|side| !side.had_invalid(leaf))
                    .then_some((default, Rule::Default))
            };
            implied.or_else(by_mo).map(|(value, rule)| Parameter::new(value, Source::Default, rule))
        }
    };
    if let Some(parameter) = parameter {
        merged.truncate(index);
        merged.push(Node::new_leaf(leaf, parameter));
    }
}

/// A card holds IDs and addresses as bytes, so how the ME spells them is no disagreement.
fn is_same(def: &NodeDef, a: &Value, b: &Value) -> bool {
    a == b || (matches!(def.values(), Values::Syntax(Syntax::Hex | Syntax::Ip)) && def.same(a, b))
}

/// Rule 6. The first naming leaf that both sides state decides.
fn name_different_things(def: &'static NodeDef, [usim, me]: [Side<'_>; 2]) -> bool {
    let differs =
        |leaf: &NodeDef| Some(!leaf.same(usim.child(leaf).value()?, me.child(leaf).value()?));
    def.naming_leaves().find_map(differs) == Some(true)
}
