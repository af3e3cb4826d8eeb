//! The roots of MOs that have been found in a file, by their paths there.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use crate::object::Name;
use crate::read::lookup::Lookup;

type Path<'p, 'a> = &'p [Cow<'a, str>];

/// A tree of the paths. Its top is step 0.
pub(super) struct Roots {
    below: Lookup,
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Default)]
struct Step {
    /// It is `None` from when a path comes again until that proves to be a root too.
    builder: Option<usize>,
    leads_on: bool,
}

impl Roots {
    pub(super) fn new() -> Roots {
        Roots { below: Lookup::default(), steps: Vec::from([Step::default()]) }
    }

    pub(super) fn add(&mut self, path: Path<'_, '_>, builder: usize) {
        let mut step = 0;
        for name in path {
            self.steps[step].leads_on = true;
            step = self.next(step, name).unwrap_or_else(|| {
                self.below.insert(step as u32, Name::given(name), self.steps.len() as u32);
                self.steps.push(Step::default());
                self.steps.len() - 1
            });
        }
        self.steps[step].builder = Some(builder);
    }

    /// The path has come again, and is not the root that it was.
    pub(super) fn close(&mut self, path: Path<'_, '_>) {
        if let Some(step) = self.at(path) {
            self.steps[step].builder = None;
        }
    }

    /// Whether there is a root at this path, or has been one below it.
    pub(super) fn has_any_from(&self, path: Path<'_, '_>) -> bool {
        let step = self.at(path).map(|step| self.steps[step]);
        step.is_some_and(|step| step.builder.is_some() || step.leads_on)
    }

    /// The innermost root that the path is in: the length of its own path, and its builder.
    pub(super) fn around(&self, path: Path<'_, '_>) -> Option<(usize, usize)> {
        let (mut found, mut step) = (None, Some(0));
        for len in 0..=path.len() {
            let Some(here) = step else { break };
            found = self.steps[here].builder.map(|builder| (len, builder)).or(found);
            step = path.get(len).and_then(|name| self.next(here, name));
        }
        found
    }

    fn at(&self, path: Path<'_, '_>) -> Option<usize> {
        path.iter().try_fold(0, |step, name| self.next(step, name))
    }

    fn next(&self, step: usize, name: &str) -> Option<usize> {
        self.below.get(step as u32, Name::given(name)).map(|next| next as usize)
    }
}
