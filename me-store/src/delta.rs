//! An earlier text in terms of a later one, so that history holds only what differs.
//!
//! A delta is a JSON array. Text stands for itself, and `[start, end]` for those bytes of the
//! later.

use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};
use similar::{Algorithm, DiffOp, capture_diff_slices_deadline};

/// Past this the delta is larger than it need be, and still right.
const PATIENCE: Duration = Duration::from_secs(1);

pub(crate) fn encode(earlier: &str, later: &str) -> Json {
    let [from, to] = [later, earlier].map(|text| text.split_inclusive('>').collect::<Vec<_>>());
    let mut offsets = vec![0];
    from.iter().for_each(|piece| offsets.push(offsets[offsets.len() - 1] + piece.len()));
    let steps =
        capture_diff_slices_deadline(Algorithm::Myers, &from, &to, Some(Instant::now() + PATIENCE));
    let part = |step: DiffOp| match step {
        DiffOp::Equal { old_index, len, .. } => {
            Some(json!([offsets[old_index], offsets[old_index + len]]))
        }
        DiffOp::Delete { .. } => None,
        _ => Some(to[step.new_range()].concat().into()),
    };
    steps.into_iter().filter_map(part).collect()
}

pub(crate) fn decode(delta: &Json, later: &str) -> Option<String> {
    let copied = |part: &Json| later.get(part[0].as_u64()? as usize..part[1].as_u64()? as usize);
    delta.as_array()?.iter().map(|part| part.as_str().or_else(|| copied(part))).collect()
}
