//! The areas of an object.

use alloc::format;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic, FromValue, Node, Object, Value};

use crate::geodesy::{Position, Shape, degrees};
use crate::resolution::about;
use crate::{Parameter, Source};

/// The metres in a step of a radius (TS 23.032 6.6). TS 24.483 itself names no unit.
const RADIUS_STEP: f64 = 5.0;

impl Shape {
    /// The shape that a `PolygonArea`, an `EllipsoidArcArea` or the `Coordinates` of a ProSe
    /// polygon describe; `None` for any other node. An error says what is wrong with it.
    pub fn of<L: AsRef<Value>>(node: &Node<L>) -> Option<Result<Shape, &'static str>> {
        match node.def().name() {
            "PolygonArea" | "Coordinates" => Some(polygon(node)),
            "EllipsoidArcArea" => Some(sector(node)),
            _ => None,
        }
    }
}

/// A warning for each area of an object that no UE can ever be in.
pub fn unusable_areas(object: &Object) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    // Spelling out every path is slow, and few objects need it.
    if has_problem(object.root()) {
        object.root().for_each(|path, node| {
            if let Some(problem) = problem(node) {
                let message = format!("this area can never be met, because {problem}");
                found
                    .push(about(object.mo(), &object.identity(), Code::OddValue, message).at(path));
            }
        });
    }
    found
}

fn has_problem(node: &Node) -> bool {
    node.leaf().is_none() && (problem(node).is_some() || node.children().iter().any(has_problem))
}

fn problem(node: &Node) -> Option<&'static str> {
    match node.def().name() {
        "EnterSpecificArea" | "ExitSpecificArea" => Motion::of(node).err(),
        // The reader has warned of that.
        "PolygonArea" if node.entries().len() < 3 => None,
        _ if node.def().is_document_only() && node.def().name().ends_with("GeographicArea") => {
            node.children().is_empty().then_some(NO_SHAPE)
        }
        _ => Shape::of(node)?.err(),
    }
}

pub(crate) const NO_SHAPE: &str = "it has no shape";

/// The speeds and headings that an area to enter or to leave names, each from and to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Motion {
    pub(crate) speed: Option<[f64; 2]>,
    pub(crate) heading: Option<[f64; 2]>,
}

impl Motion {
    pub(crate) fn of<L: AsRef<Value>>(area: &Node<L>) -> Result<Motion, &'static str> {
        let range = |name: &str, most: f64| {
            let bound = |end: &str| number(area, &format!("{name}/{end}{name}"));
            let (low, high) = (bound("Minimum"), bound("Maximum"));
            low.or(high).map(|_| [low.unwrap_or(0.0), high.unwrap_or(most)])
        };
        let motion =
            Motion { speed: range("Speed", f64::INFINITY), heading: range("Heading", 359.0) };
        let has_shape = area.find("PolygonArea").or(area.find("EllipsoidArcArea")).is_some();
        match motion {
            Motion { speed: None, heading: None } if !has_shape => Err(NO_SHAPE),
            Motion { speed: Some([low, high]), .. } if low > high => {
                Err("its least speed is above its greatest")
            }
            _ => Ok(motion),
        }
    }

    /// Bounds are included, and what is not known is within none.
    pub(crate) fn fits(&self, speed: Option<f64>, heading: Option<f64>) -> bool {
        let is_within = |[low, high]: [f64; 2], value: f64| (low..=high).contains(&value);
        // Headings are whole degrees, so one of 359.6 is within a range that ends at 359.
        let faces = |[low, high]: [f64; 2], heading: f64| {
            let heading = f64::from(heading as u32 % 360);
            if low <= high {
                is_within([low, high], heading)
            } else {
                heading >= low || heading <= high
            }
        };
        self.speed.is_none_or(|range| speed.is_some_and(|speed| is_within(range, speed)))
            && self.heading.is_none_or(|range| heading.is_some_and(|heading| faces(range, heading)))
    }
}

fn polygon<L: AsRef<Value>>(node: &Node<L>) -> Result<Shape, &'static str> {
    const TOO_FEW: &str = "it has fewer than three corners";
    if node.entries().len() < 3 {
        return Err(TOO_FEW);
    }
    let corners: Vec<_> = node.entries().iter().map(position).collect::<Result<_, _>>()?;
    let second = corners.iter().find(|&&corner| corner != corners[0]);
    let third = corners.iter().find(|&corner| *corner != corners[0] && Some(corner) != second);
    if third.is_some() { Ok(Shape::Polygon(corners)) } else { Err(TOO_FEW) }
}

fn sector<L: AsRef<Value>>(node: &Node<L>) -> Result<Shape, &'static str> {
    let steps = |name| {
        number(node, name).filter(|&steps| steps < 180.0).ok_or("it needs two angles from 0 to 179")
    };
    let radius = number(node, "Radius").filter(|&radius| radius > 0.0);
    Ok(Shape::Sector {
        centre: position(node.find("Center").ok_or("it has no centre")?)?,
        radius: RADIUS_STEP * radius.ok_or("it has no radius")?,
        offset: 2.0 * steps("OffsetAngle")?,
        included: 2.0 * (steps("IncludedAngle")? + 1.0),
    })
}

/// One that is too large for 32 bits must not pass for a missing one.
fn number<L: AsRef<Value>>(node: &Node<L>, path: &str) -> Option<f64> {
    let number: u64 = node.find(path)?.leaf()?.as_ref().get()?;
    Some(u32::try_from(number).unwrap_or(u32::MAX).into())
}

fn position<L: AsRef<Value>>(node: &Node<L>) -> Result<Position, &'static str> {
    let point = node.find("PointCoordinateType").unwrap_or(node);
    let part = |name| point.find(name).and_then(|leaf| degrees(leaf.def(), leaf.leaf()?.as_ref()));
    let both = part("Latitude").zip(part("Longitude"));
    both.and_then(|(latitude, longitude)| Position::new(latitude, longitude))
        .ok_or("a point needs a latitude and a longitude of 24 bits each")
}

pub(crate) fn get<'a, T: FromValue<'a>>(node: &'a Node<Parameter>, path: &str) -> Option<T> {
    node.find(path)?.leaf()?.value().get()
}

/// The entries of the list at `path`, with their positions from 1.
pub(crate) fn entries<'a>(
    node: &'a Node<Parameter>,
    path: &str,
) -> impl Iterator<Item = (&'a Node<Parameter>, u32)> + use<'a> {
    node.find(path).map_or(&[][..], Node::entries).iter().zip(1..)
}

/// Where a subtree came from. Lists without a key are one value, so its first leaf tells.
pub(crate) fn source(node: &Node<Parameter>) -> Option<Source> {
    node.leaf().map(Parameter::source).or_else(|| node.children().iter().find_map(source))
}
