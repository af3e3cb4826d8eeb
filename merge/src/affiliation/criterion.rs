//! An area to enter or to leave, and where a UE stands to it.

use alloc::vec::Vec;

use simfirst_mo::Node;

use super::Situation;
use crate::area::Motion;
use crate::{Parameter, Shape};

pub(super) struct Criterion {
    /// It is met by entering, and not by leaving.
    is_entered: bool,
    /// With none, the area is wherever the UE has the speed and the heading.
    shapes: Vec<Shape>,
    pub(super) motion: Motion,
    /// Where the UE was the last time.
    is_inside: bool,
    /// Whether it had the speed and the heading: at the border, or until it crosses one, the last
    /// time.
    did_fit: bool,
    has_crossed: bool,
}

impl Criterion {
    pub(super) fn read(node: &Node<Parameter>) -> Result<Criterion, &'static str> {
        Ok(Criterion {
            is_entered: node.def().name() == "EnterSpecificArea",
            shapes: node.children().iter().filter_map(Shape::of).collect::<Result<_, _>>()?,
            motion: Motion::of(node)?,
            is_inside: false,
            did_fit: false,
            has_crossed: false,
        })
    }

    /// Starting somewhere crosses no border.
    pub(super) fn start(&mut self, at: &Situation) {
        self.follow(at);
        self.has_crossed = false;
    }

    /// Says whether the UE has crossed the border on its way here.
    pub(super) fn follow(&mut self, to: &Situation) -> bool {
        let fits = self.motion.fits(to.speed, to.heading);
        let is_inside = match &self.shapes[..] {
            [] => fits,
            shapes => shapes.iter().any(|shape| shape.contains(to.position)),
        };
        let is_crossed = core::mem::replace(&mut self.is_inside, is_inside) != is_inside;
        if is_crossed || !self.has_crossed {
            self.did_fit = fits || self.shapes.is_empty();
        }
        self.has_crossed |= is_crossed;
        is_crossed
    }

    pub(super) fn is_met(&self) -> bool {
        self.is_inside == self.is_entered && self.did_fit
    }
}
