//! A track in GPX.

use super::{Point, Problem, Units, point, xml_problem};
use crate::mo::xml::Parser;
use crate::mo::{ReadError, ReadErrorKind};

/// Its speeds are in metres per second.
const UNITS: Units = Units { kmh: 3.6, seconds: None };

/// The points of the tracks, or if there are none, of the routes, or else the waypoints.
pub(super) fn read(text: &str) -> Result<Vec<Point>, Problem> {
    let mut parser = Parser::new(text);
    let root = parser.root().map_err(xml_problem)?;
    if !root.eq_ignore_ascii_case("gpx") {
        return Err((None, format!("<{root}> is not the root of GPX")));
    }
    let (mut kinds, mut depth) = ([Vec::new(), Vec::new(), Vec::new()], 1);
    while depth > 0 {
        match parser.child().map_err(xml_problem)?.map(|name| {
            ["trkpt", "rtept", "wpt"].iter().position(|kind| kind.eq_ignore_ascii_case(name))
        }) {
            Some(Some(kind)) => kinds[kind].push(gpx_point(&mut parser).map_err(xml_problem)?),
            Some(None) => depth += 1,
            None => depth -= 1,
        }
    }
    Ok(kinds.into_iter().find(|points| !points.is_empty()).unwrap_or_default())
}

fn gpx_point(parser: &mut Parser<'_>) -> Result<Point, ReadError> {
    let (offset, mut fields, mut depth) = (parser.offset(), <[String; 6]>::default(), 1);
    [fields[0], fields[1]] =
        ["lat", "lon"].map(|name| parser.attribute(name).unwrap_or_default().into());
    // GPX 1.1 has speed and course only in extensions.
    while depth > 0 {
        match parser.child()?.map(|name| {
            [(2, "speed"), (3, "course"), (5, "time")]
                .into_iter()
                .find(|(_, known)| known.eq_ignore_ascii_case(name))
        }) {
            Some(Some((place, _))) => fields[place] = parser.text()?.unwrap_or_default().into(),
            Some(None) => depth += 1,
            None => depth -= 1,
        }
    }
    point(fields.each_ref().map(String::as_str), UNITS)
        .map_err(|problem| parser.error_from(offset, ReadErrorKind::Syntax, problem))
}
