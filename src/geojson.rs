//! The areas of a configuration as GeoJSON (RFC 7946).

use serde_json::{Value as Json, json};

use crate::Configuration;
use crate::merge::{Parameter, Position, Shape};
use crate::mo::Node;

/// A sector's rim has a corner for each so many degrees.
const RIM_STEP: f64 = 2.0;

const METRES_PER_DEGREE: f64 = 111_320.0;

impl Configuration {
    /// A `FeatureCollection` with a polygon for each area. A sector is drawn with a corner for
    /// every two degrees, and has its own figures among its properties. An area that is malformed
    /// has no geometry, and says why.
    pub fn to_geojson(&self) -> Json {
        let mut features = Vec::new();
        for object in &self.objects {
            object.root().for_each_by_key(|path, node| {
                let Some(shape) = Shape::of(node) else { return };
                let mut properties = json!({
                    "mo": object.mo().name(),
                    "id": object.identity().id(),
                    "path": path,
                    "source": source(node),
                });
                let geometry = match shape {
                    Ok(shape) => geometry(&shape, &mut properties),
                    Err(problem) => {
                        properties["problem"] = problem.into();
                        Json::Null
                    }
                };
                features.push(
                    json!({"type": "Feature", "properties": properties, "geometry": geometry}),
                );
            });
        }
        json!({"type": "FeatureCollection", "features": features})
    }
}

/// Lists without a key are one value, so an area's first leaf tells.
fn source(node: &Node<Parameter>) -> Option<&'static str> {
    match node.leaf() {
        Some(parameter) => Some(parameter.source().name()),
        None => node.children().iter().find_map(source),
    }
}

fn geometry(shape: &Shape, properties: &mut Json) -> Json {
    let mut ring: Vec<[f64; 2]> = match *shape {
        Shape::Polygon(ref corners) => corners.iter().copied().map(pair).collect(),
        Shape::Sector { centre, radius, offset, included } => {
            properties["sector"] = json!({
                "centre": pair(centre),
                "radius_m": radius,
                "offset_degrees": offset,
                "included_degrees": included,
            });
            let is_circle = included >= 360.0;
            let steps = (included / RIM_STEP) as u32 - u32::from(is_circle);
            let rim =
                (0..=steps).map(|step| travel(centre, radius, offset + RIM_STEP * f64::from(step)));
            (!is_circle).then_some(centre).into_iter().chain(rim).map(pair).collect()
        }
        _ => return Json::Null,
    };
    if is_clockwise(&ring) {
        ring[1..].reverse();
    }
    ring.push(ring[0]);
    json!({"type": "Polygon", "coordinates": [ring]})
}

fn pair(position: Position) -> [f64; 2] {
    [position.longitude(), position.latitude()]
}

fn is_clockwise(ring: &[[f64; 2]]) -> bool {
    let edges = ring.iter().zip(ring.iter().cycle().skip(1));
    edges.map(|(from, to)| wrapped(to[0] - from[0]) * (from[1] + to[1])).sum::<f64>() > 0.0
}

/// The place at a distance and a heading, found by correcting a guess until the way back agrees.
fn travel(start: Position, metres: f64, heading: f64) -> Position {
    let offsets = |(metres, heading): (f64, f64)| {
        let (east, north) = heading.to_radians().sin_cos();
        [east * metres, north * metres]
    };
    let (wanted, mut place) = (offsets((metres, heading)), start);
    for _ in 0..8 {
        let reached = offsets(start.course_to(place));
        let [east, north] = [0, 1].map(|axis| (wanted[axis] - reached[axis]) / METRES_PER_DEGREE);
        let longitude = wrapped(place.longitude() + east / place.latitude().to_radians().cos());
        place = Position::new((place.latitude() + north).clamp(-90.0, 90.0), longitude)
            .unwrap_or(place);
    }
    place
}

/// An angle as one from -180 to 180 degrees.
fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}
