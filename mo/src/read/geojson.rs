//! A polygon in GeoJSON (RFC 7946), as the corners of TS 23.032 5.4.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::data::{Data, Item};
use super::degrees::{self, Axis};
use crate::{InvalidValue, NodeDef, Value};

const MOST_CORNERS: usize = 15;

/// Longitude and latitude, in degrees.
type Point = [f64; 2];

pub(crate) fn is_polygon(def: &NodeDef) -> bool {
    matches!(def.name(), "PolygonArea" | "Coordinates")
}

pub(super) fn is_geojson(item: &Item) -> bool {
    member(item, "type").is_some()
}

/// The leaves of a polygon, with their paths from it.
pub(super) fn leaves(
    polygon: &'static NodeDef,
    item: &Item,
) -> Result<Vec<(String, Value)>, InvalidValue> {
    let refuse = |expected: String| polygon.invalid("{...}", expected.into());
    let corners = corners(item).map_err(|expected| refuse(expected.into()))?;
    if corners.len() > MOST_CORNERS && polygon.name() == "PolygonArea" {
        let count = corners.len();
        return Err(refuse(format!("at most 15 corners, as in TS 23.032, and this has {count}")));
    }
    let point = if polygon.at("1/Latitude").is_ok() { "" } else { "PointCoordinateType/" };
    let mut leaves = Vec::new();
    for ([longitude, latitude], number) in corners.into_iter().zip(1..) {
        for (axis, name, angle) in
            [(Axis::Latitude, "Latitude", latitude), (Axis::Longitude, "Longitude", longitude)]
        {
            let path = format!("{number}/{point}{name}");
            let (Ok(leaf), Some(code)) = (polygon.at(&path), axis.code(angle)) else {
                return Err(refuse(POSITIONS.into()));
            };
            leaves.push((path, degrees::value(leaf, code)));
        }
    }
    Ok(leaves)
}

/// The same for GeoJSON as text.
#[cfg(feature = "json")]
pub(crate) fn leaves_in(
    polygon: &'static NodeDef,
    text: &str,
) -> Result<Vec<(String, Value)>, InvalidValue> {
    let file = super::json::parse(text);
    let table = file.map_err(|_| polygon.invalid(text, "a polygon in GeoJSON".into()))?.table;
    leaves(polygon, &Item { offset: 0, data: Data::Table(table) })
}

const POSITIONS: &str = "positions as [longitude, latitude], in degrees of WGS 84";

/// The corners, clockwise. An error says what was expected.
fn corners(item: &Item) -> Result<Vec<Point>, &'static str> {
    let ring = match rings(item)? {
        [ring] => array(ring).ok_or(POSITIONS)?,
        [] => return Err("at least 3 corners"),
        _ => return Err("a polygon without holes, since TS 23.032 has none"),
    };
    let mut corners: Vec<Point> = ring.iter().map(point).collect::<Option<_>>().ok_or(POSITIONS)?;
    corners.dedup();
    if corners.len() > 1 && corners.first() == corners.last() {
        corners.pop();
    }
    if corners.len() < 3 {
        return Err("at least 3 corners");
    }
    let flat = flattened(&corners);
    if crosses_itself(&flat) {
        return Err("edges that do not cross, as TS 23.032 demands");
    }
    // TS 23.032 has the area to the right of the edges, and GeoJSON to the left.
    let twice_area: f64 = edges(&flat).map(|[from, to]| turn(flat[0], from, to)).sum();
    if twice_area > 0.0 {
        corners[1..].reverse();
    }
    Ok(corners)
}

/// Drawing tools wrap a polygon in a feature, and that in a collection.
fn rings(item: &Item) -> Result<&[Item], &'static str> {
    const ONE: &str = "a GeoJSON Polygon, or a Feature or a collection with just one";
    let list = |name| member(item, name).and_then(array).ok_or(ONE);
    let kind = match member(item, "type").map(|kind| &kind.data) {
        Some(Data::Value(Value::Text(kind))) => kind.as_str(),
        _ => "",
    };
    match kind {
        "Polygon" => list("coordinates"),
        "Feature" => rings(member(item, "geometry").ok_or(ONE)?),
        "MultiPolygon" => match list("coordinates")? {
            [only] => array(only).ok_or(ONE),
            _ => Err(ONE),
        },
        "FeatureCollection" => match list("features")? {
            [only] => rings(only),
            _ => Err(ONE),
        },
        _ => Err(ONE),
    }
}

/// An altitude may follow, which an area does not have.
fn point(item: &Item) -> Option<Point> {
    let number = |item: &Item| match &item.data {
        Data::Value(Value::Int(number)) => Some(*number as f64),
        Data::Other(text) => text.parse().ok(),
        _ => None,
    };
    match array(item)? {
        [longitude, latitude] | [longitude, latitude, _] => {
            Some([number(longitude)?, number(latitude)?])
        }
        _ => None,
    }
}

/// The corners with no jump in longitude at the 180th meridian.
fn flattened(corners: &[Point]) -> Vec<Point> {
    let mut flat = corners.to_vec();
    for index in 1..flat.len() {
        let step = flat[index][0] - flat[index - 1][0];
        if step.abs() > 180.0 {
            flat[index][0] -= 360.0 * step.signum();
        }
    }
    flat
}

fn edges(corners: &[Point]) -> impl Iterator<Item = [Point; 2]> + Clone {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(from, to)| [*from, *to])
}

/// Above zero if the way from `a` over `b` to `c` turns left.
fn turn(a: Point, b: Point, c: Point) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// A polygon of ProSe may have any number of corners, and the test takes their square in time.
fn crosses_itself(corners: &[Point]) -> bool {
    const MOST_TESTED: usize = 2000;
    let separates = |[a, b]: [Point; 2], [c, d]: [Point; 2]| turn(a, b, c) * turn(a, b, d) < 0.0;
    let all = edges(corners).take(MOST_TESTED);
    all.clone().any(|one| all.clone().any(|other| separates(one, other) && separates(other, one)))
}

fn member<'a>(item: &'a Item, name: &str) -> Option<&'a Item> {
    let Data::Table(members) = &item.data else { return None };
    members.iter().find(|(key, _)| key == name).map(|(_, item)| item)
}

fn array(item: &Item) -> Option<&[Item]> {
    if let Data::Array(items) = &item.data { Some(items) } else { None }
}
