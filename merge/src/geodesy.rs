//! Positions, and the shapes of TS 23.032 on the WGS 84 ellipsoid.

use alloc::vec::Vec;
use core::f64::consts::{PI, TAU};
use core::fmt;
use core::str::FromStr;

use libm::{atan2, sqrt};
use simfirst_mo::{NodeDef, Value};

const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;

/// A place on Earth. As text it is `LAT,LON` in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    latitude: f64,
    longitude: f64,
}

impl Position {
    /// `None` unless the latitude is from -90 to 90 degrees and the longitude from -180 to 180.
    pub fn new(latitude: f64, longitude: f64) -> Option<Position> {
        (latitude.abs() <= 90.0 && longitude.abs() <= 180.0)
            .then_some(Position { latitude, longitude })
    }

    /// Degrees north.
    pub fn latitude(self) -> f64 {
        self.latitude
    }

    /// Degrees east.
    pub fn longitude(self) -> f64 {
        self.longitude
    }

    /// The length in metres of the shortest way to `other`, and its heading here in degrees.
    pub fn course_to(self, other: Position) -> (f64, f64) {
        let geodesic = self.geodesic_to(other);
        (geodesic.length, turn(geodesic.azimuth.to_degrees()))
    }

    /// Vincenty's inverse method (Survey Review 23, 1975). It does not settle for points that are
    /// nearly opposite, where its last round is good enough for every use here.
    fn geodesic_to(self, other: Position) -> Geodesic {
        let reduced = |position: Position| {
            let (sin, cos) = sincos(position.latitude.to_radians());
            sincos(atan2((1.0 - FLATTENING) * sin, cos))
        };
        let ((sin1, cos1), (sin2, cos2)) = (reduced(self), reduced(other));
        let difference = (other.longitude - self.longitude).to_radians();
        let (mut lambda, mut rounds) = (difference, 0);
        loop {
            let (sin_lambda, cos_lambda) = sincos(lambda);
            let (east, north) = (cos2 * sin_lambda, cos1 * sin2 - sin1 * cos2 * cos_lambda);
            let (sin_arc, cos_arc) =
                (sqrt(east * east + north * north), sin1 * sin2 + cos1 * cos2 * cos_lambda);
            let arc = atan2(sin_arc, cos_arc);
            let sin_alpha = if sin_arc == 0.0 { 0.0 } else { cos1 * east / sin_arc };
            let cos2_alpha = 1.0 - sin_alpha * sin_alpha;
            let middle =
                if cos2_alpha < 1e-15 { 0.0 } else { cos_arc - 2.0 * sin1 * sin2 / cos2_alpha };
            let twice_middle = 2.0 * middle * middle - 1.0;
            let c = FLATTENING / 16.0 * cos2_alpha * (4.0 + FLATTENING * (4.0 - 3.0 * cos2_alpha));
            let next = difference
                + (1.0 - c)
                    * FLATTENING
                    * sin_alpha
                    * (arc + c * sin_arc * (middle + c * cos_arc * twice_middle));
            if (next - lambda).abs() > 1e-13 && rounds < 50 {
                (lambda, rounds) = (next, rounds + 1);
                continue;
            }
            let u2 = cos2_alpha * (1.0 / ((1.0 - FLATTENING) * (1.0 - FLATTENING)) - 1.0);
            let a = 1.0 + u2 / 16384.0 * (4096.0 + u2 * (u2 * (320.0 - 175.0 * u2) - 768.0));
            let b = u2 / 1024.0 * (256.0 + u2 * (u2 * (74.0 - 47.0 * u2) - 128.0));
            let last =
                b / 6.0 * middle * (4.0 * sin_arc * sin_arc - 3.0) * (4.0 * middle * middle - 3.0);
            let shortening = b * sin_arc * (middle + b / 4.0 * (cos_arc * twice_middle - last));
            return Geodesic {
                length: EQUATORIAL_RADIUS * (1.0 - FLATTENING) * a * (arc - shortening),
                azimuth: atan2(east, north),
                arc,
            };
        }
    }
}

impl FromStr for Position {
    type Err = PositionError;

    fn from_str(text: &str) -> Result<Position, PositionError> {
        let parts = text.split_once(',').and_then(|(latitude, longitude)| {
            Position::new(latitude.trim().parse().ok()?, longitude.trim().parse().ok()?)
        });
        parts.ok_or(PositionError(()))
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.5},{:.5}", self.latitude, self.longitude)
    }
}

/// Text that is not a [`Position`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected LAT,LON in degrees with decimal points, from -90 to 90 and from -180 to 180")]
pub struct PositionError(());

/// The degrees that a `Latitude` or `Longitude` leaf stands for (TS 23.032 6.1); `None` for any
/// other leaf, and for a value that is not 24 bits.
pub fn degrees(leaf: &NodeDef, value: &Value) -> Option<f64> {
    let bits = match value.get::<&[u8]>() {
        Some(&[high, middle, low]) => i32::from_be_bytes([0, high, middle, low]),
        _ => value.get().filter(|bits| (0..1 << 24).contains(bits))?,
    };
    let sign = bits & 1 << 23;
    match leaf.name() {
        "Latitude" => {
            Some(f64::from(if sign == 0 { bits } else { sign - bits }) * 90.0 / f64::from(1 << 23))
        }
        "Longitude" => Some(f64::from(bits - 2 * sign) * 360.0 / f64::from(1 << 24)),
        _ => None,
    }
}

/// An angle from -360 to 360 degrees as one from 0.
fn turn(degrees: f64) -> f64 {
    if degrees < 0.0 { degrees + 360.0 } else { degrees }
}

struct Geodesic {
    /// In metres.
    length: f64,
    /// In radians, clockwise from north.
    azimuth: f64,
    /// Its length on the auxiliary sphere, in radians.
    arc: f64,
}

/// A part of the Earth's surface.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// The smaller side of the geodesics that join these corners.
    Polygon(Vec<Position>),
    /// A sector of a circle.
    Sector {
        /// Its tip.
        centre: Position,
        /// In metres.
        radius: f64,
        /// Where it starts, in degrees clockwise from north.
        offset: f64,
        /// How far it goes on from there, in degrees.
        included: f64,
    },
}

impl Shape {
    /// Whether a position is inside.
    pub fn contains(&self, position: Position) -> bool {
        match *self {
            Shape::Polygon(ref corners) => is_on_smaller_side(position, corners),
            Shape::Sector { centre, radius, offset, included } => {
                let (distance, heading) = centre.course_to(position);
                distance <= radius && (distance < 1e-3 || turn(heading - offset) <= included)
            }
        }
    }
}

/// Triangles from the point opposite `position` to each edge add up to the side that `position` is
/// not on, so it is inside if they cover more than half the Earth. The sum jumps only where two
/// corners lie in opposite directions, which is exactly on their geodesic.
fn is_on_smaller_side(position: Position, corners: &[Position]) -> bool {
    let Some(&last) = corners.last() else { return false };
    let (mut from, mut area) = (position.geodesic_to(last), 0.0);
    for to in corners.iter().map(|&corner| position.geodesic_to(corner)) {
        if to.length < 1e-3 {
            return true;
        }
        let ((sin_from, cos_from), (sin_to, cos_to)) =
            (sincos(from.arc.min(PI) / 2.0), sincos(to.arc.min(PI) / 2.0));
        let (sin, cos) = sincos(to.azimuth - from.azimuth);
        area += 2.0 * atan2(cos_from * cos_to * sin, sin_from * sin_to + cos_from * cos_to * cos);
        from = to;
    }
    area.abs() > TAU
}

/// No angle here is near a thousand radians. Saying so lets the compiler drop 3 KB of code for
/// those that are.
#[inline(never)]
fn sincos(angle: f64) -> (f64, f64) {
    let size = f64::from_bits(angle.abs().to_bits().min(1000.0_f64.to_bits()));
    let (sin, cos) = libm::sincos(size);
    (if angle < 0.0 { -sin } else { sin }, cos)
}
