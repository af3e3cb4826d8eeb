//! "Did you mean".

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

/// The known name that a wrong one is near to, or the start of. It prints as the end of a sentence,
/// or as nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Suggestion(Option<Box<str>>);

impl Suggestion {
    pub(crate) fn among(wrong: &str, known: impl Iterator<Item = impl AsRef<str>>) -> Suggestion {
        let mut best = (usize::MAX, Suggestion(None));
        known.for_each(|name| consider(wrong, name.as_ref(), &mut best));
        best.1
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.0.as_deref()
    }

    pub(crate) fn or(self, other: Suggestion) -> Suggestion {
        Suggestion(self.0.or(other.0))
    }
}

/// Makes `name` the best, with how far off it is, if it is near enough and nearer than the best.
fn consider(wrong: &str, name: &str, best: &mut (usize, Suggestion)) {
    let (limit, longer_by) = ((wrong.len() / 3).clamp(1, 4), name.len().abs_diff(wrong.len()));
    let start = name.get(..wrong.len()).filter(|_| wrong.len() > 3);
    let off = if start.is_some_and(|start| start.eq_ignore_ascii_case(wrong)) {
        Some(longer_by)
    } else if longer_by <= limit {
        Some(distance(wrong.as_bytes(), name.as_bytes())).filter(|&distance| distance <= limit)
    } else {
        None
    };
    if let Some(off) = off.filter(|&off| off < best.0) {
        *best = (off, Suggestion(Some(name.into())));
    }
}

impl fmt::Display for Suggestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name().map_or(Ok(()), |name| write!(f, "; did you mean `{name}`?"))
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
