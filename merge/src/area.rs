//! The areas of a resolved object.

use alloc::vec::Vec;

use simfirst_mo::{FromValue, Node, Value};

use crate::geodesy::{Position, Shape, degrees};
use crate::{Parameter, Source};

/// The metres in a step of a radius (TS 23.032 6.6). TS 24.483 itself names no unit.
const RADIUS_STEP: f64 = 5.0;

impl Shape {
    /// The shape that a `PolygonArea`, an `EllipsoidArcArea` or the `Coordinates` of a ProSe
    /// polygon describe; `None` for any other node. An error says what is wrong with it.
    pub fn of<L: AsRef<Value>>(node: &Node<L>) -> Option<Result<Shape, &'static str>> {
        match node.def().name() {
            "PolygonArea" | "Coordinates" if node.entries().len() < 3 => {
                Some(Err("it has fewer than three corners"))
            }
            "PolygonArea" | "Coordinates" => Some(
                node.entries().iter().map(position).collect::<Result<_, _>>().map(Shape::Polygon),
            ),
            "EllipsoidArcArea" => Some(sector(node)),
            _ => None,
        }
    }
}

fn sector<L: AsRef<Value>>(node: &Node<L>) -> Result<Shape, &'static str> {
    let number = |name| node.find(name)?.leaf()?.as_ref().get::<u32>().map(f64::from);
    let steps = |name| {
        number(name).filter(|&steps| steps < 180.0).ok_or("it needs two angles from 0 to 179")
    };
    Ok(Shape::Sector {
        centre: position(node.find("Center").ok_or("it has no centre")?)?,
        radius: RADIUS_STEP * number("Radius").ok_or("it has no radius")?,
        offset: 2.0 * steps("OffsetAngle")?,
        included: 2.0 * (steps("IncludedAngle")? + 1.0),
    })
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
) -> Vec<(&'a Node<Parameter>, u32)> {
    node.find(path).map_or(&[][..], Node::entries).iter().zip(1..).collect()
}

/// Where a subtree came from. Lists without a key are one value, so its first leaf tells.
pub(crate) fn source(node: &Node<Parameter>) -> Option<Source> {
    node.leaf().map(Parameter::source).or_else(|| node.children().iter().find_map(source))
}
