//! Taking a list's elements out of a document, and putting each back where it stood.

use alloc::string::String;
use alloc::vec::Vec;

use super::paths::{EXTENSION, last_step};
use crate::xml::Element;

/// The places that the elements of one list had.
#[derive(Default)]
pub(super) struct Slots {
    /// The name of the element in each, which may be another spelling than the catalogue's.
    names: Vec<String>,
    /// Whether any had an `index`.
    pub(super) has_indices: bool,
}

impl Slots {
    pub(super) fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// Takes out the elements at `path`, and leaves a slot for each.
    pub(super) fn take(&mut self, scope: &mut Element, path: &str) -> Vec<Element> {
        let ((parent, step), mut taken) = (last_step(path), Vec::new());
        scope.each(parent, &mut |parent| self.take_children(parent, step, &mut taken));
        taken
    }

    fn take_children(&mut self, parent: &mut Element, step: &str, taken: &mut Vec<Element>) {
        for child in &mut parent.children {
            if child.answers_to(step) {
                let mut element = core::mem::take(child);
                element.marks.slot = Some(self.names.len());
                child.marks.slot = element.marks.slot;
                self.names.push(element.name.clone());
                self.has_indices |= element.attribute("index").is_some();
                taken.push(element);
            } else if child.is(EXTENSION) {
                self.take_children(child, step, taken);
            }
        }
    }

    /// Puts the list's elements in the slots. A new one goes before the next of its name that has a
    /// slot, or else at the end. Gives those back for which there is no slot to go by.
    pub(super) fn fill(self, scope: &mut Element, mut elements: Vec<Element>) -> Vec<Element> {
        if self.is_empty() {
            return elements;
        }
        keep_order(&mut elements);
        let mut contents: Vec<Vec<Element>> = self.names.iter().map(|_| Vec::new()).collect();
        let mut waiting: Vec<Element> = Vec::new();
        for mut element in elements {
            let Some(slot) = element.marks.slot.take() else {
                waiting.push(element);
                continue;
            };
            contents[slot].extend(waiting.extract_if(.., |new| new.name == element.name));
            element.name.clone_from(&self.names[slot]);
            contents[slot].push(element);
        }
        let mut left = self.names.len();
        scope.for_each(&mut |parent| {
            if !parent.children.iter().any(is_slot) {
                return;
            }
            for child in core::mem::take(&mut parent.children) {
                match child.marks.slot.filter(|_| is_slot(&child)) {
                    Some(slot) => {
                        parent.marks.is_depleted |= contents[slot].is_empty();
                        parent.children.append(&mut contents[slot]);
                        left -= 1;
                        if left == 0 {
                            parent.children.append(&mut waiting);
                        }
                    }
                    None => parent.children.push(child),
                }
            }
        });
        waiting
    }
}

fn is_slot(element: &Element) -> bool {
    element.name.is_empty() && element.marks.slot.is_some()
}

/// If entries have changed their order, the elements of each name swap slots to have it too.
fn keep_order(elements: &mut [Element]) {
    let Some(first) = elements.first().map(|element| element.name.clone()) else { return };
    for is_like_first in [true, false] {
        let of_a_kind =
            elements.iter_mut().filter(|element| (element.name == first) == is_like_first);
        let mut slots: Vec<_> =
            of_a_kind.filter_map(|element| element.marks.slot.as_mut()).collect();
        let mut numbers: Vec<usize> = slots.iter().map(|slot| **slot).collect();
        numbers.sort_unstable();
        slots.iter_mut().zip(numbers).for_each(|(slot, number)| **slot = number);
    }
}
