//! Which sequence numbers are fresh (TS 33.102 C.2).
//!
//! A number is a SEQ of 43 bits and an index of 5. The card keeps the highest SEQ for each index,
//! so that challenges may arrive out of order, and none is accepted twice.

use alloc::vec::Vec;

use super::{Sqn, part};

const INDEX_BITS: u32 = 5;
const INDICES: usize = 1 << INDEX_BITS;

/// How far a SEQ may be ahead of the highest, so that one challenge cannot use all numbers up.
const DELTA: u64 = 1 << 28;

#[derive(Clone)]
pub(super) struct Sequences {
    highest: u64,
    seq_by_index: [u64; INDICES],
}

impl Sequences {
    /// The state in which `sqn` and all below it have been used.
    pub(super) fn used_up_to(sqn: u64) -> Sequences {
        let (seq, last_index) = split(sqn);
        let seq_at = |index| if index <= last_index { seq } else { seq.saturating_sub(1) };
        Sequences { highest: sqn, seq_by_index: core::array::from_fn(seq_at) }
    }

    /// SQN_MS.
    pub(super) fn highest(&self) -> u64 {
        self.highest
    }

    pub(super) fn is_fresh(&self, sqn: u64) -> bool {
        let ((seq, index), (highest, _)) = (split(sqn), split(self.highest));
        seq > self.seq_by_index[index] && seq <= highest + DELTA
    }

    pub(super) fn record(&mut self, sqn: u64) {
        let (seq, index) = split(sqn);
        self.seq_by_index[index] = seq;
        self.highest = self.highest.max(sqn);
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [self.highest].into_iter().chain(self.seq_by_index).flat_map(bytes).collect()
    }

    pub(super) fn from_bytes(field: &[u8]) -> Option<Sequences> {
        let ([highest, rest @ ..], []) = field.as_chunks() else { return None };
        let rest: [Sqn; INDICES] = rest.try_into().ok()?;
        Some(Sequences { highest: number(*highest), seq_by_index: rest.map(number) })
    }
}

fn split(sqn: u64) -> (u64, usize) {
    (sqn >> INDEX_BITS, (sqn % INDICES as u64) as usize)
}

pub(super) fn number(sqn: Sqn) -> u64 {
    sqn.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub(super) fn bytes(sqn: u64) -> Sqn {
    part(&u128::from(sqn).to_be_bytes(), 10)
}
