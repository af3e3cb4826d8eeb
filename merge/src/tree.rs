//! Rules 1, 2 and 4 to 6: merging two trees.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{Display, Write};

use simfirst_mo::{Code, Diagnostic, Identity, Mo, Node, NodeDef, Object, Syntax, Value, Values};

use crate::pairing::{ME, Pair, USIM};
use crate::parameter::Other;
use crate::resolution::about;
use crate::{Discarded, Parameter, Policy, Resolved, Rule, Source};

pub(crate) fn merge(
    mo: Mo,
    pair: Pair<'_>,
    policy: Policy,
    diagnostics: &mut Vec<Diagnostic>,
) -> Resolved {
    let identity = pair.identity;
    let [usim, me] =
        [USIM, ME].map(|side| flatten(&pair.sides[side], side, &identity, diagnostics));
    let mode = match (&usim, &me, policy) {
        (Some(_), Some(_), Policy::Object) => Mode::Replace(Rule::ObjectPolicy),
        (Some(_), Some(_), _) => Mode::Combine(Rule::Leaf),
        _ => Mode::Combine(Rule::UnpairedObject),
    };
    let mut merger = Merger::new(mo, &identity, policy, diagnostics);
    let root =
        merger.interior(mo.root(), [&usim, &me].map(|object| Side::of(object.as_deref())), mode);
    let (discarded, denials) = (merger.discarded, merger.denials);
    Resolved {
        mo,
        identity,
        root,
        discarded,
        denials,
        usim_is_document: usim.is_some_and(|usim| usim.is_document()),
    }
}

/// Makes one object of a side's object and the fragments that apply with it, by the same rules.
fn flatten<'a>(
    layers: &[&'a Object],
    side: usize,
    identity: &Identity,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Cow<'a, Object>> {
    let (&first, rest) = layers.split_first()?;
    rest.iter().try_fold(Cow::Borrowed(first), |upper, &lower| {
        let (mo, mut repeated_later) = (upper.mo(), Vec::new());
        let mut merger = Merger::new(mo, identity, Policy::Leaf, &mut repeated_later);
        let root = merger.interior(mo.root(), [&*upper, lower].map(Some).map(Side::of), Mode::Combine(Rule::Leaf));

        let mut lost: Vec<_> = merger.discarded.into_iter().map(|discarded| discarded.path).collect();
        root.for_each_leaf(|path, _, parameter| lost.extend(parameter.overridden().map(|_| path.into())));
        let message = format!("{} two objects that apply here and disagree; the more specific, or else the first, is used", HAS[side]);
        diagnostics.extend(lost.into_iter().map(|path| about(mo, identity, Code::Conflict, message.clone()).at(path)));

        let stated = root.filter_map(&mut |_, leaf| (leaf.source != Source::Default).then(|| leaf.value.clone()));
        let mut object = Object::from_root(stated?)?;
        object.set_document(upper.is_document() || lower.is_document());
        Some(Cow::Owned(object))
    })
}

const HAS: [&str; 2] = ["the USIM has", "the ME has"];

/// What one side has at the node being merged.
#[derive(Clone, Copy)]
struct Side<'a> {
    node: Option<&'a Node>,
    /// The side is a document that could have had the node, so leaving it out may mean something.
    implies: bool,
}

impl<'a> Side<'a> {
    fn of(object: Option<&'a Object>) -> Side<'a> {
        Side { node: object.map(Object::root), implies: object.is_some_and(Object::is_document) }
    }

    fn child(self, def: &NodeDef) -> Side<'a> {
        Side { node: self.node.and_then(|node| node.child(def)), ..self }
    }

    /// A document says nothing about an entry that it does not have.
    fn entry(self, node: Option<&'a Node>) -> Side<'a> {
        Side { node, implies: self.implies && node.is_some() }
    }

    fn value(self) -> Option<&'a Value> {
        self.node?.leaf()
    }

    fn implied(self, leaf: &NodeDef) -> Option<Value> {
        self.implies.then(|| leaf.implied(self.node.is_some())).flatten()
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
    fn node(
        &mut self,
        segment: &dyn Display,
        sides: [Side<'_>; 2],
        mode: Mode,
    ) -> Option<Node<Parameter>> {
        let [usim, me] = sides;
        let node = usim.node.or(me.node)?;
        // Inside `Ext` one side may have a leaf where the other has a subtree.
        let is_other_kind = me.node.is_some_and(|me| me.leaf().is_some() != node.leaf().is_some());
        let (Mode::Combine(rule) | Mode::Replace(rule)) = mode;
        if is_other_kind || (usim.node.is_none() && matches!(mode, Mode::Replace(_))) {
            self.discard(segment, me.node?, rule);
            return self.node(segment, [usim, me.entry(None)], mode);
        }
        let merged = match node.leaf() {
            Some(value) => {
                let source = if usim.node.is_some() { Source::Usim } else { Source::Me };
                let other = match usim.node.and(me.value()) {
                    Some(theirs) if is_same(node.def(), theirs, value) => Other::MeAgrees,
                    Some(theirs) => Other::MeStates(Box::new(theirs.clone())),
                    None => Other::Nothing,
                };
                Node::new_leaf(node.def(), Parameter { value: value.clone(), source, rule, other })
            }
            None => {
                let len = self.push(segment);
                let merged = self.interior(node.def(), sides, mode);
                self.path.truncate(len);
                merged
            }
        };
        Some(merged.named_as(node))
    }

    fn interior(
        &mut self,
        def: &'static NodeDef,
        sides: [Side<'_>; 2],
        mut mode: Mode,
    ) -> Node<Parameter> {
        if let (Mode::Combine(_), true) = (mode, name_different_things(def, sides)) {
            mode = Mode::Replace(Rule::Identity);
        }
        let most =
            sides.iter().filter_map(|side| side.node).map(|node| node.children().len()).max();
        let mut children = Vec::with_capacity(most.unwrap_or(0));
        for child in def.children() {
            if child.is_entry() {
                self.entries(def, sides, mode, &mut children);
            } else {
                children.extend(self.named(child, sides, mode));
            }
        }
        if def.is_open() {
            let children_of = sides.map(|side| side.node.map_or(&[][..], Node::children));
            for [usim, me] in pair_up(children_of, |_, node| Some(node.name())).0 {
                let name = usim.or(me).map(Node::name).unwrap_or_default();
                children.extend(self.node(
                    &name,
                    [sides[USIM].entry(usim), sides[ME].entry(me)],
                    mode,
                ));
            }
        }
        children.shrink_to_fit();
        Node::interior(def, children)
    }

    fn named(
        &mut self,
        def: &'static NodeDef,
        parents: [Side<'_>; 2],
        mode: Mode,
    ) -> Option<Node<Parameter>> {
        let sides = parents.map(|parent| parent.child(def));
        if let (None, Some(value), Mode::Combine(rule)) =
            (sides[USIM].node, sides[ME].value(), mode)
        {
            let implied = parents[USIM].implied(def).filter(|implied| implied != value);
            let other =
                implied.map_or(Other::Nothing, |implied| Other::UsimImplies(Box::new(implied)));
            return Some(Node::new_leaf(
                def,
                Parameter { value: value.clone(), source: Source::Me, rule, other },
            ));
        }
        self.node(&def.name(), sides, mode).or_else(|| {
            let by_me =
                || matches!(mode, Mode::Combine(_)).then(|| parents[ME].implied(def)).flatten();
            let implied =
                parents[USIM].implied(def).or_else(by_me).map(|value| (value, Rule::Implied));
            let (value, rule) = implied.or_else(|| Some((def.default()?, Rule::Default)))?;
            Some(Node::new_leaf(
                def,
                Parameter { value, source: Source::Default, rule, other: Other::Nothing },
            ))
        })
    }

    fn entries(
        &mut self,
        list: &'static NodeDef,
        sides: [Side<'_>; 2],
        mode: Mode,
        merged: &mut Vec<Node<Parameter>>,
    ) {
        let entries = sides.map(|side| side.node.map_or(&[][..], Node::entries));
        let both_have_it = sides.iter().all(|side| {
            side.node.is_some_and(|node| !node.entries().is_empty() || node.children().is_empty())
        });
        let key_leaf = list.entry().and_then(NodeDef::key_leaf);
        let mode = match mode {
            Mode::Combine(_) if both_have_it && key_leaf.is_none() => {
                Mode::Replace(Rule::WholeList)
            }
            Mode::Combine(_) if both_have_it && self.policy == Policy::List => {
                Mode::Replace(Rule::ListPolicy)
            }
            _ => mode,
        };
        let (pairs, repeated) = match key_leaf {
            Some(leaf) => pair_up(entries, |_, entry| Some(leaf.canonical(entry.key()?))),
            None => pair_up(entries, |position, _| Some(position)),
        };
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
        let mut position = 0usize;
        for [usim, me] in pairs {
            if self.is_denied(usim, me) {
                continue;
            }
            position += 1;
            let sides = [sides[USIM].entry(usim), sides[ME].entry(me)];
            merged.extend(match (usim, me.and_then(Node::key), mode) {
                (None, Some(key), Mode::Replace(_)) => {
                    self.node(&format_args!("[{key}]"), sides, mode)
                }
                (_, _, Mode::Combine(_)) if both_have_it && (usim.is_none() || me.is_none()) => {
                    self.node(&position, sides, Mode::Combine(Rule::UnpairedEntry))
                }
                _ => self.node(&position, sides, mode),
            });
        }
    }

    /// A refusal is not an entry of the result, and takes the ME's grant with it.
    fn is_denied(&mut self, usim: Option<&Node>, me: Option<&Node>) -> bool {
        let denies =
            |entry: &&Node| entry.children().last().is_some_and(|child| child.def().denies());
        let Some(refusal) = usim.or(me).filter(denies) else { return false };
        let segment = format!("[{}]", refusal.key().map(Value::to_string).unwrap_or_default());
        self.denials.push((
            format!("{}/{segment}", self.path),
            if usim.is_some() { Source::Usim } else { Source::Me },
        ));
        me.filter(|me| !denies(me))
            .into_iter()
            .for_each(|grant| self.discard(&segment, grant, Rule::Denied));
        true
    }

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

type Pairs<'a> = Vec<[Option<&'a Node>; 2]>;

/// Rule 4: the USIM's nodes in order, each with the ME's of the same key, then the ME's others.
/// Nodes with a repeated key pair in order; the second of each, and its side, is reported.
fn pair_up<'a, K: Ord>(
    sides: [&'a [Node]; 2],
    key: impl Fn(usize, &'a Node) -> Option<K>,
) -> (Pairs<'a>, Vec<(usize, &'a Node)>) {
    /// The USIM's nodes with one key, and how many of the ME's have it.
    #[derive(Default)]
    struct Group {
        first: Option<usize>,
        more: Vec<usize>,
        in_me: usize,
    }
    let mut pairs: Pairs<'a> = sides[USIM].iter().map(|node| [Some(node), None]).collect();
    let mut groups: BTreeMap<K, Group> = BTreeMap::new();
    let mut repeated = Vec::new();
    for (index, node) in sides[USIM].iter().enumerate() {
        let Some(group) = key(index, node).map(|key| groups.entry(key).or_default()) else {
            continue;
        };
        if *group.first.get_or_insert(index) != index {
            group.more.push(index);
            repeated.extend((group.more.len() == 1).then_some((USIM, node)));
        }
    }
    for (index, node) in sides[ME].iter().enumerate() {
        let partner = key(index, node).and_then(|key| {
            let group = groups.entry(key).or_default();
            group.in_me += 1;
            repeated.extend((group.in_me == 2).then_some((ME, node)));
            if group.in_me == 1 { group.first } else { group.more.get(group.in_me - 2).copied() }
        });
        match partner {
            Some(partner) => pairs[partner][ME] = Some(node),
            None => pairs.push([None, Some(node)]),
        }
    }
    (pairs, repeated)
}
