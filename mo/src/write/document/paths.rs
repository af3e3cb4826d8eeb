//! Finding, making and removing what a path of the catalogue names. As in the reader, `anyExt` is
//! looked through, letter case is ignored, and a vendor's element is never taken for ours.

use alloc::string::String;
use alloc::vec::Vec;

use crate::read::document::is_standard;
use crate::xml::Element;

pub(super) const EXTENSION: &str = "anyExt";

impl Element {
    /// Calls `visit` with each element at `path`; with this one if the path is empty.
    pub(super) fn each(&mut self, path: &str, visit: &mut dyn FnMut(&mut Element)) {
        let (step, rest) = first_step(path);
        match step {
            "" => visit(self),
            EXTENSION => self.each(rest, visit),
            _ => self.children.iter_mut().for_each(|child| {
                if child.answers_to(step) {
                    child.each(rest, visit);
                } else if child.is(EXTENSION) {
                    child.each(path, visit);
                }
            }),
        }
    }

    /// Every value at a path that ends in an element or an attribute.
    pub(super) fn values(&mut self, path: &str) -> Vec<String> {
        let ((path, attribute), mut values) = (split_attribute(path), Vec::new());
        self.each(path, &mut |element| {
            values.extend(
                attribute
                    .map_or(Some(&*element.text), |name| element.attribute(name))
                    .map(String::from),
            );
        });
        values
    }

    /// Changes the first value at `path`, or puts one there.
    pub(super) fn set(&mut self, path: &str, text: String) {
        match split_attribute(path) {
            (path, Some(name)) => self.ensure(path).set_attribute(name, Some(text)),
            (path, None) => self.ensure(path).text = text,
        }
    }

    /// Removes every value at `path`.
    pub(super) fn unset(&mut self, path: &str) {
        match split_attribute(path) {
            (path, Some(name)) => self.each(path, &mut |element| {
                element.marks.is_depleted |= element.attribute(name).is_some();
                element.set_attribute(name, None);
            }),
            (path, None) => _ = self.take(path),
        }
    }

    /// Of the repeated elements that hold the values at `path`, puts the wanted one first.
    pub(super) fn move_to_front(&mut self, path: &str, is_wanted: &dyn Fn(&String) -> bool) {
        let element = split_attribute(path).0;
        let (parent, step) = last_step(element);
        let own = &path[element.len()..];
        self.each(parent, &mut |parent| {
            let places: Vec<_> = (0..parent.children.len())
                .filter(|&i| parent.children[i].answers_to(step))
                .collect();
            let holds = |&i: &usize| {
                parent.children[i].clone().values(own.trim_start_matches('/')).iter().any(is_wanted)
            };
            if let Some(wanted) = places.iter().copied().find(holds) {
                parent.children[places[0]..=wanted].rotate_right(1);
            }
        });
    }

    /// Takes out the elements at `path`.
    pub(super) fn take(&mut self, path: &str) -> Vec<Element> {
        let ((parent, step), mut taken) = (last_step(path), Vec::new());
        self.each(parent, &mut |parent| parent.take_children(step, &mut taken));
        taken
    }

    /// The first element at `path`. What is missing on the way is made, without a namespace unless
    /// the path gives one.
    pub(super) fn ensure(&mut self, path: &str) -> &mut Element {
        let (step, rest) = first_step(path);
        if step.is_empty() {
            return self;
        }
        // Of repeated elements, the one that already has the most of the path is taken.
        let next = if step == EXTENSION { first_step(rest).0 } else { step };
        let rest_of_next = if step == EXTENSION { first_step(rest).1 } else { rest };
        let holds = |child: &Element| {
            child.is(EXTENSION) && child.children.iter().any(|inner| inner.answers_to(next))
        };
        let mut direct =
            self.children.iter().enumerate().filter(|(_, child)| child.answers_to(next));
        let further = direct.clone().find(|(_, child)| child.has(rest_of_next));
        let (index, rest) =
            match (further.or_else(|| direct.next()), self.children.iter().position(holds)) {
                (Some((index, _)), _) => (Some(index), rest_of_next),
                (None, Some(index)) => (Some(index), if step == EXTENSION { rest } else { path }),
                (None, None) => {
                    (self.children.iter().position(|child| child.answers_to(step)), rest)
                }
            };
        let index = index.unwrap_or_else(|| {
            self.children.push(named(step));
            self.children.len() - 1
        });
        self.children[index].ensure(rest)
    }

    /// Removes the elements that were emptied, and says whether this is one.
    pub(super) fn prune(&mut self) -> bool {
        let count = self.children.len();
        self.children.retain_mut(|child| !child.prune());
        let has_value =
            |(_, name, _): &(_, String, _)| !["index", "lang", "id"].contains(&name.as_str());
        (self.marks.is_depleted || self.children.len() < count)
            && self.children.iter().all(|child| child.is(EXTENSION) && child.children.is_empty())
            && self.text.is_empty()
            && !self.attributes.iter().any(has_value)
    }

    pub(super) fn answers_to(&self, step: &str) -> bool {
        self.is(local_name(step)) && is_standard(&self.namespace) && !self.marks.is_hidden
    }

    pub(super) fn has(&self, path: &str) -> bool {
        match first_step(path) {
            ("", _) => true,
            (EXTENSION, rest) => self.has(rest),
            (step, rest) => self.children.iter().any(|child| {
                if child.is(EXTENSION) {
                    child.has(path)
                } else {
                    child.answers_to(step) && child.has(rest)
                }
            }),
        }
    }

    fn take_children(&mut self, step: &str, taken: &mut Vec<Element>) {
        for mut child in core::mem::take(&mut self.children) {
            if child.answers_to(step) {
                self.marks.is_depleted = true;
                taken.push(child);
                continue;
            }
            if child.is(EXTENSION) {
                child.take_children(step, taken);
            }
            self.children.push(child);
        }
    }
}

pub(super) fn named(step: &str) -> Element {
    let namespace = step.split_once(':').and_then(|(prefix, _)| Element::namespace_of(prefix));
    Element::new(namespace.unwrap_or_default(), local_name(step))
}

pub(super) fn last_step(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

fn first_step(path: &str) -> (&str, &str) {
    path.split_once('/').unwrap_or((path, ""))
}

fn local_name(step: &str) -> &str {
    step.rsplit(':').next().unwrap_or(step)
}

fn split_attribute(path: &str) -> (&str, Option<&str>) {
    let (parent, last) = last_step(path);
    last.strip_prefix('@').map_or((path, None), |name| (parent, Some(name)))
}
