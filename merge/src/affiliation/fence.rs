//! A group's own areas (TS 24.379 9.2.1.7.3): where a UE may affiliate, and where it must stay.

use alloc::format;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, NoMemory, Node, Room};

use crate::area::source;
use crate::resolution::about;
use crate::{Position, Resolved, Shape, Source};

pub(super) const PERMITTED: &str = "Common/PermittedGeographicArea";
pub(super) const MANDATORY: &str = "Common/MandatoryGeographicArea";

/// One of the two areas.
pub(super) struct Fence {
    shapes: Vec<Shape>,
    /// Whether every shape could be used. If not, the UE is never known to be outside.
    pub(super) is_whole: bool,
    pub(super) source: Source,
}

impl Fence {
    pub(super) fn read(
        group: &Resolved,
        path: &str,
        diagnostics: &mut Vec<Diagnostic>,
        room: Room,
    ) -> Result<Option<Fence>, NoMemory> {
        let Some(list) = group.root.find(path) else { return Ok(None) };
        room.check(0)?;
        let source = source(list).unwrap_or(Source::Default);
        let mut fence = Fence { shapes: Vec::new(), is_whole: !list.entries().is_empty(), source };
        fence.is_whole &= list.entries().iter().all(|entry| !entry.children().is_empty());
        for node in list.entries().iter().flat_map(Node::children) {
            room.check_copy(node)?;
            let Some(shape) = Shape::of(node) else { continue };
            match shape {
                Ok(shape) => fence.shapes.push(shape),
                Err(problem) => {
                    let message = format!("a shape of this area is never met, because {problem}");
                    diagnostics
                        .push(about(group.mo, &group.identity, Code::OddValue, message).at(path));
                    fence.is_whole = false;
                }
            }
        }
        Ok(Some(fence))
    }

    pub(super) fn contains(&self, position: Position) -> bool {
        self.shapes.iter().any(|shape| shape.contains(position))
    }
}
