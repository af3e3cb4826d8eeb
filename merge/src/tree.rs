//! Rules 4 to 6: merging two trees.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{Display, Write};

use simfirst_mo::{Code, Diagnostic, Identity, Mo, NoMemory, Node, NodeDef, Room, Value, message};

use crate::entries::{Paired, Pairs, both, pair_by_name, pair_loosely, pair_up};
use crate::leaf::{apply_defaults, push_stated};
use crate::pairing::{HAS, ME, USIM};
use crate::resolution::about;
use crate::side::Side;
use crate::{Discarded, Parameter, Policy, Rule, Source};

type Merged = Vec<Node<Parameter>>;

#[derive(Clone, Copy)]
pub(crate) enum Mode {
    /// The ME fills what the USIM leaves open.
    Combine(Rule),
    /// The USIM's node is taken whole. The ME's is only looked at to say what was overridden.
    Replace(Rule),
}

pub(crate) struct Merger<'a> {
    mo: Mo,
    identity: &'a Identity,
    policy: Policy,
    /// The path of the node being merged, as the result will number it.
    path: String,
    pub(crate) discarded: Vec<Discarded>,
    pub(crate) denials: Vec<(String, Source)>,
    diagnostics: &'a mut Vec<Diagnostic>,
    room: Room,
}

/// How the entries of one list are to be merged.
struct ListPlan {
    mode: Mode,
    both_have_it: bool,
    pairs: Pairs,
    /// For each pair, the side that refuses its key. It is empty if the list has no refusals.
    refused_by: Vec<Option<Source>>,
}

impl<'a> Merger<'a> {
    pub(crate) fn new(
        mo: Mo,
        identity: &'a Identity,
        policy: Policy,
        diagnostics: &'a mut Vec<Diagnostic>,
        room: Room,
    ) -> Merger<'a> {
        let (path, discarded, denials) = Default::default();
        Merger { mo, identity, policy, path, discarded, denials, diagnostics, room }
    }

    pub(crate) fn root(
        &mut self,
        mut sides: [Side<'_>; 2],
        mode: Mode,
    ) -> Result<Node<Parameter>, NoMemory> {
        let mut children = Vec::new();
        self.interior(self.mo.root(), &mut sides, mode, &mut children)?;
        Ok(Node::interior(self.mo.root(), children))
    }

    /// Merges the child called `segment`.
    ///
    /// This and [`interior`](Self::interior) are on the stack once for each level, and firmware has
    /// little. So whatever does not lead deeper is kept out of line.
    fn node(
        &mut self,
        segment: &dyn Display,
        sides: &mut [Side<'_>; 2],
        mode: Mode,
        merged: &mut Merged,
    ) -> Result<(), NoMemory> {
        let (Mode::Combine(rule) | Mode::Replace(rule)) = mode;
        let [usim, me] = &mut *sides;
        // Inside `Ext` one side may have a leaf where the other has a subtree.
        let is_unused = |theirs: &&Node| {
            usim.node().map_or(matches!(mode, Mode::Replace(_)), |ours| {
                ours.leaf().is_some() != theirs.leaf().is_some()
            })
        };
        if let Some(unused) = me.node().filter(is_unused) {
            self.discard(segment, unused, rule)?;
            *me = me.entry(None, None);
        }
        let Some(node) = usim.node().or(me.node()) else { return Ok(()) };
        self.room.check(0)?;
        if says_none(node) {
            if let Some(theirs) = usim.node().and(me.node()).filter(|theirs| !says_none(theirs)) {
                self.discard(segment, theirs, Rule::Absent)?;
            }
        } else if node.leaf().is_some() {
            push_stated(sides, rule, merged);
        } else {
            let (def, len, mut children) = (node.def(), self.push(segment), Vec::new());
            self.interior(def, sides, mode, &mut children)?;
            self.path.truncate(len);
            push_interior(sides, children, merged);
        }
        Ok(())
    }

    /// Merges the children of a node.
    fn interior(
        &mut self,
        def: &'static NodeDef,
        sides: &mut [Side<'_>; 2],
        mut mode: Mode,
        merged: &mut Merged,
    ) -> Result<(), NoMemory> {
        if let (Mode::Combine(_), true) = (mode, name_different_things(def, sides)) {
            mode = Mode::Replace(Rule::Identity);
        }
        self.reserve(merged, named_count(def, sides))?;
        let (mut usim, mut me) = (sides[USIM].take_children(), sides[ME].take_children());
        for child in def.children().iter().filter(|child| !child.is_entry()) {
            let count = merged.len();
            let mut below = [sides[USIM].child(&mut usim, child), sides[ME].child(&mut me, child)];
            self.node(&child.name(), &mut below, mode, merged)?;
            if child.may_have_default() {
                apply_defaults(child, sides, matches!(mode, Mode::Combine(_)), count, merged);
            }
        }
        if def.entry().is_some() {
            self.entries(def, sides, [&mut usim, &mut me], mode, merged)?;
        } else if def.is_open() {
            self.vendor_nodes(sides, [&mut usim, &mut me], mode, merged)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn vendor_nodes(
        &mut self,
        sides: &[Side<'_>; 2],
        [usim, me]: [&mut [Node]; 2],
        mode: Mode,
        merged: &mut Merged,
    ) -> Result<(), NoMemory> {
        let pairs = pair_by_name([usim, me], self.room)?;
        self.reserve(merged, pairs.len())?;
        for pair in pairs {
            let [ours, theirs] = both([usim, me], pair);
            let name = ours.or(theirs).map(Node::name).unwrap_or_default().into_owned();
            let mut below = [
                sides[USIM].entry(pair[USIM].map(|position| &mut usim[position]), None),
                sides[ME].entry(pair[ME].map(|position| &mut me[position]), None),
            ];
            self.node(&name, &mut below, mode, merged)?;
        }
        Ok(())
    }

    /// `children` are all the children that the two sides have in the list.
    #[inline(never)]
    fn entries(
        &mut self,
        list: &'static NodeDef,
        sides: &[Side<'_>; 2],
        children: [&mut [Node]; 2],
        mode: Mode,
        merged: &mut Merged,
    ) -> Result<(), NoMemory> {
        let has_it = |side: usize| {
            sides[side].node.is_some() && children[side].last().is_none_or(|it| it.def().is_entry())
        };
        let both_have_it = has_it(USIM) && has_it(ME);
        let [usim, me] = children.map(|all| {
            let named = all.partition_point(|child| !child.def().is_entry());
            &mut all[named..]
        });
        let (plan, named) =
            (self.plan(list, [usim, me], both_have_it, mode, merged)?, merged.len());
        for (index, &pair) in plan.pairs.iter().enumerate() {
            let [ours, theirs] = both([usim, me], pair);
            if let Some(&Some(source)) = plan.refused_by.get(index) {
                self.deny(ours, theirs, source)?;
            } else if let (None, Some(unused), Mode::Replace(rule)) = (ours, theirs, plan.mode) {
                match unused.key() {
                    Some(key) => self.discard(&format_args!("[{key}]"), unused, rule)?,
                    None => self.discard(&(index + 1), unused, rule)?,
                }
            } else {
                let mode = match plan.mode {
                    Mode::Combine(_) if plan.both_have_it && pair.contains(&None) => {
                        Mode::Combine(Rule::UnpairedEntry)
                    }
                    mode => mode,
                };
                let keys = [sides[USIM].key_of(ours), sides[ME].key_of(theirs)];
                let mut below = [
                    sides[USIM].entry(pair[USIM].map(|at| &mut usim[at]), keys[USIM].as_ref()),
                    sides[ME].entry(pair[ME].map(|at| &mut me[at]), keys[ME].as_ref()),
                ];
                self.node(&(merged.len() - named + 1), &mut below, mode, merged)?;
            }
        }
        Ok(())
    }

    /// Pairs the entries, and makes room in `merged` for those that will be used.
    #[inline(never)]
    fn plan(
        &mut self,
        list: &'static NodeDef,
        entries: [&[Node]; 2],
        both_have_it: bool,
        mode: Mode,
        merged: &mut Merged,
    ) -> Result<ListPlan, NoMemory> {
        let mode = match mode {
            Mode::Combine(_) if both_have_it && !list.is_keyed_list() => {
                Mode::Replace(Rule::WholeList)
            }
            Mode::Combine(_) if both_have_it && self.policy == Policy::List => {
                Mode::Replace(Rule::ListPolicy)
            }
            _ => mode,
        };
        let pairs = self.pair_entries(list, entries, both_have_it)?;
        let mut refused_by = Vec::new();
        if list.entry().and_then(|entry| entry.children().last()).is_some_and(NodeDef::denies) {
            self.room.check(pairs.len())?;
            refused_by.extend(pairs.iter().map(|&pair| refuser(entries, pair)));
        }
        let used = if let Mode::Combine(_) = mode { pairs.len() } else { entries[USIM].len() };
        self.reserve(merged, used)?;
        Ok(ListPlan { mode, both_have_it, pairs, refused_by })
    }

    fn pair_entries(
        &mut self,
        list: &'static NodeDef,
        entries: [&[Node]; 2],
        both_have_it: bool,
    ) -> Result<Pairs, NoMemory> {
        let counts = entries.map(<[Node]>::len);
        let Some(leaf) = list.entry().and_then(NodeDef::key_leaf) else {
            let longest = counts[USIM].max(counts[ME]);
            self.room.check_list::<[Option<usize>; 2]>(longest)?;
            let pair = |position| counts.map(|count| (position < count).then_some(position));
            return Ok((0..longest).map(pair).collect());
        };
        let key =
            |side: usize, position: usize| Some(leaf.canonical(entries[side][position].key()?));
        let Paired { mut pairs, repeated } = pair_up(counts, &key, self.room)?;
        if both_have_it {
            pair_loosely(&mut pairs, entries, leaf);
        }
        for (side, position) in repeated {
            let Some(key) = entries[side][position].key() else { continue };
            self.room.check(0)?;
            let message = message!(
                "{} more than one entry for {key}; they pair in order",
                if both_have_it { HAS[side] } else { "there is" }
            );
            self.diagnostics
                .push(about(self.mo, self.identity, Code::RepeatedKey, message).at(&self.path));
        }
        Ok(pairs)
    }

    /// A refusal is not an entry of the result, and takes every grant for its key with it: the
    /// ME's, and any other that its own side has.
    #[inline(never)]
    fn deny(
        &mut self,
        usim: Option<&Node>,
        me: Option<&Node>,
        source: Source,
    ) -> Result<(), NoMemory> {
        self.room.check(0)?;
        let key = usim.or(me).and_then(Node::key);
        let segment = format!("[{}]", key.map(Value::to_string).unwrap_or_default());
        self.denials.push((format!("{}/{segment}", self.path), source));
        match me.filter(|me| !is_refusal(me)) {
            Some(grant) => self.discard(&segment, grant, Rule::Denied),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn discard(&mut self, segment: &dyn Display, node: &Node, rule: Rule) -> Result<(), NoMemory> {
        let (len, mut checked) = (self.push(segment), Ok(()));
        node.for_each_leaf(|below, def, value| {
            checked = checked.and_then(|()| self.room.check(0));
            if checked.is_ok() {
                let path = [&*self.path, if below.is_empty() { "" } else { "/" }, below].concat();
                let value = value.clone();
                self.discarded.push(Discarded { path, def, value, source: Source::Me, rule });
            }
        });
        self.path.truncate(len);
        checked
    }

    fn reserve(&self, merged: &mut Merged, more: usize) -> Result<(), NoMemory> {
        self.room.check_list::<Node<Parameter>>(merged.len() + more)?;
        merged.reserve_exact(more);
        Ok(())
    }

    /// Extends the path, and gives its length before.
    fn push(&mut self, segment: &dyn Display) -> usize {
        let len = self.path.len();
        let _ = write!(self.path, "{}{segment}", if len == 0 { "" } else { "/" });
        len
    }
}

/// The most named children that the merged node can have.
#[inline(never)]
fn named_count(def: &NodeDef, sides: &[Side<'_>; 2]) -> usize {
    let is_there = |child: &&NodeDef| {
        sides.iter().filter_map(Side::node).any(|node| node.child(child).is_some())
            || child.may_have_default()
    };
    def.children().iter().filter(|child| !child.is_entry()).filter(is_there).count()
}

#[inline(never)]
fn push_interior([usim, me]: &[Side<'_>; 2], children: Merged, merged: &mut Merged) {
    if let Some(node) = usim.node().or(me.node()) {
        merged.push(Node::interior(node.def(), children).named_as(node));
    }
}

fn says_none(node: &Node) -> bool {
    node.leaf().and_then(Value::get) == Some("") && node.def().is_none_if_empty()
}

fn is_refusal(entry: &Node) -> bool {
    entry.children().last().is_some_and(|last| last.def().denies())
}

/// The side whose refusal holds for a pair of entries, if any does.
fn refuser(entries: [&[Node]; 2], pair: [Option<usize>; 2]) -> Option<Source> {
    let [usim, me] = both(entries, pair);
    let key = usim.or(me)?.key();
    let refuses = |side: usize| entries[side].iter().any(|it| is_refusal(it) && it.key() == key);
    match usim {
        _ if refuses(USIM) => Some(Source::Usim),
        None if refuses(ME) => Some(Source::Me),
        _ => None,
    }
}

/// Rule 6. The first naming leaf that both sides state decides.
fn name_different_things(def: &'static NodeDef, [usim, me]: &[Side<'_>; 2]) -> bool {
    let differs = |leaf: &NodeDef| {
        Some(!leaf.same(usim.node()?.child(leaf)?.leaf()?, me.node()?.child(leaf)?.leaf()?))
    };
    def.naming_leaves().find_map(differs) == Some(true)
}
