//! Rules 1 and 2: the value of one leaf.

use alloc::boxed::Box;
use alloc::vec::Vec;

use simfirst_mo::{Node, NodeDef, Syntax, Value, Values};

use crate::pairing::{ME, USIM};
use crate::parameter::Stance;
use crate::side::Side;
use crate::{Parameter, Rule, Source};

/// Rule 1, for a leaf that at least one side states.
#[inline(never)]
pub(crate) fn push_stated(
    [usim, me]: &mut [Side<'_>; 2],
    rule: Rule,
    merged: &mut Vec<Node<Parameter>>,
) {
    let (node, source, loser) = match (&mut usim.node, &mut me.node) {
        (Some(ours), theirs) => (ours, Source::Usim, theirs.as_deref_mut()),
        (None, Some(theirs)) => (theirs, Source::Me, None),
        (None, None) => return,
    };
    let Some(value) = node.take_leaf() else { return };
    let mut parameter = Parameter::new(value, source, rule);
    match loser.and_then(Node::take_leaf) {
        Some(theirs) if is_same(node.def(), &theirs, &parameter.value) => {
            parameter.stance = Stance::MeAgrees
        }
        Some(theirs) => {
            (parameter.stance, parameter.other) = (Stance::MeStates, Some(Box::new(theirs)))
        }
        None => {}
    }
    merged.push(Node::new_leaf(node.def(), parameter).named_as(node));
}

/// Rule 2, for a leaf that is at `index` if either side's was taken. `is_me_heard` is false where
/// the USIM's node is taken whole.
#[inline(never)]
pub(crate) fn apply_defaults(
    leaf: &'static NodeDef,
    parents: &[Side<'_>; 2],
    is_me_heard: bool,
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
            let by_me = || is_me_heard.then(|| parents[ME].implied(leaf)).flatten();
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
