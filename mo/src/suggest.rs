//! "Did you mean".

use alloc::vec::Vec;
use core::fmt;

/// The known name that a wrong one is near to, or the start of. It prints as the end of a sentence,
/// or as nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Suggestion(Option<&'static str>);

impl Suggestion {
    pub(crate) fn among(wrong: &str, known: impl Iterator<Item = &'static str>) -> Suggestion {
        let limit = (wrong.len() / 3).clamp(1, 4);
        let near = known.filter_map(|name| {
            let (longer_by, start) = (name.len().abs_diff(wrong.len()), name.get(..wrong.len()));
            if wrong.len() > 3 && start.is_some_and(|start| start.eq_ignore_ascii_case(wrong)) {
                return Some((longer_by, name));
            }
            let distance =
                (longer_by <= limit).then(|| distance(wrong.as_bytes(), name.as_bytes()))?;
            (distance <= limit).then_some((distance, name))
        });
        Suggestion(near.min_by_key(|&(distance, _)| distance).map(|(_, name)| name))
    }

    pub(crate) fn name(self) -> Option<&'static str> {
        self.0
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
