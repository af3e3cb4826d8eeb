//! "Did you mean".

use alloc::vec::Vec;
use core::fmt;

/// The known name nearest to a wrong one. It prints as the end of a sentence, or as nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Suggestion(Option<&'static str>);

impl Suggestion {
    pub(crate) fn among(wrong: &str, known: impl Iterator<Item = &'static str>) -> Suggestion {
        let limit = (wrong.len() / 3).clamp(1, 4);
        let near = known
            .filter(|name| name.len().abs_diff(wrong.len()) <= limit)
            .map(|name| (distance(wrong.as_bytes(), name.as_bytes()), name))
            .filter(|&(distance, _)| distance <= limit);
        Suggestion(near.min_by_key(|&(distance, _)| distance).map(|(_, name)| name))
    }

    pub(crate) fn or(self, other: Suggestion) -> Suggestion {
        Suggestion(self.0.or(other.0))
    }
}

impl fmt::Display for Suggestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.map_or(Ok(()), |name| write!(f, "; did you mean `{name}`?"))
    }
}

/// Levenshtein distance without regard to letter case. The crates for it need `std`.
fn distance(a: &[u8], b: &[u8]) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let mut diagonal = core::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.iter().enumerate() {
            let substitute = diagonal + usize::from(!x.eq_ignore_ascii_case(y));
            diagonal = row[j + 1];
            row[j + 1] = substitute.min(row[j] + 1).min(diagonal + 1);
        }
    }
    row[b.len()]
}
