//! Journeys in CSV or GPX.

mod columns;
mod csv;
mod gpx;
mod time;

pub(crate) use self::csv::CELL_ERRORS;

use std::ops::RangeInclusive;

use crate::Error;
use crate::merge::Position;
use crate::merge::affiliation::Situation;
use crate::mo::{self, ReadError};
use time::Time;

struct Point {
    situation: Situation,
    time: Option<Time>,
}

/// The line to blame, if there is one, and the cause.
type Problem = (Option<usize>, String);

/// What one of the track's units is in ours.
#[derive(Clone, Copy)]
struct Units {
    kmh: f64,
    /// `None` if the track does not say what its numbers for times count.
    seconds: Option<f64>,
}

/// Reads the points of a track. A speed or heading that a point lacks is worked out from the leg
/// that leads to it, the speed only if the points have times. `name` is for messages.
pub fn parse_track(name: &str, bytes: &[u8]) -> Result<Vec<Situation>, Error> {
    parse_track_with_warnings(name, bytes).map(|(points, _)| points)
}

/// The same, with a warning for each column that was ignored.
pub fn parse_track_with_warnings(
    name: &str,
    bytes: &[u8],
) -> Result<(Vec<Situation>, Vec<String>), Error> {
    let mut ignored = Vec::new();
    let situations = read(bytes, &mut ignored).map_err(|(line, problem)| Error::Track {
        name: name.into(),
        line,
        problem,
    })?;
    let warnings = ignored.iter().map(|column| format!("{name}: column {column} is ignored"));
    Ok((situations, warnings.collect()))
}

fn read(bytes: &[u8], ignored: &mut Vec<String>) -> Result<Vec<Situation>, Problem> {
    let text = mo::decode(bytes).map_err(xml_problem)?;
    let is_xml = text.trim_start().starts_with('<');
    let points = if is_xml { gpx::read(&text)? } else { csv::read(&text, ignored)? };
    if points.len() < 2 {
        return Err((None, "a track needs at least two points".into()));
    }
    let times: Vec<_> = points.iter().map(|point| point.time).collect();
    let mut situations: Vec<_> = points.into_iter().map(|point| point.situation).collect();
    add_headings(&mut situations);
    if situations.iter().any(|situation| situation.speed.is_none()) {
        add_speeds(&mut situations, &time::seconds(&times).map_err(|problem| (None, problem))?);
    }
    Ok(situations)
}

/// The ends of the leg that leads to a point. The first point takes the leg that leaves it.
fn leg(index: usize) -> (usize, usize) {
    (index.max(1) - 1, index.max(1))
}

fn add_headings(situations: &mut [Situation]) {
    let mut heading = None;
    for index in 0..situations.len() {
        let (from, to) = leg(index);
        let (metres, course) = situations[from].position.course_to(situations[to].position);
        // A UE that stands still faces as it did.
        heading = situations[index].heading.or((metres > 0.0).then_some(course)).or(heading);
        situations[index].heading = heading;
    }
}

fn add_speeds(situations: &mut [Situation], seconds: &[Option<f64>]) {
    for index in 0..situations.len() {
        let (from, to) = leg(index);
        let (metres, _) = situations[from].position.course_to(situations[to].position);
        let taken = seconds[to].zip(seconds[from]).map(|(to, from)| to - from);
        let speed = taken.filter(|&taken| taken > 0.0).map(|taken| 3.6 * metres / taken);
        situations[index].speed = situations[index].speed.or(speed);
    }
}

/// A point from its latitude, longitude, speed, heading, aliases and time.
fn point(fields: [&str; 6], units: Units) -> Result<Point, String> {
    let [latitude, longitude, speed, heading, aliases, time] = fields;
    let position = Position::new(
        number(latitude, "latitude", -90.0..=90.0)?,
        number(longitude, "longitude", -180.0..=180.0)?,
    );
    let mut situation = Situation::at(position.ok_or("that is no position")?);
    if !speed.is_empty() {
        situation.speed = Some(units.kmh * number(speed, "speed", 0.0..=100_000.0)?);
    }
    if !heading.is_empty() {
        situation.heading = Some(number(heading, "heading", 0.0..=360.0)?);
    }
    situation.aliases = aliases.split_whitespace().map(String::from).collect();
    let time = (!time.is_empty()).then(|| Time::parse(time, units.seconds)).transpose()?;
    Ok(Point { situation, time })
}

fn number(text: &str, what: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    decimal(text).filter(|number| range.contains(number)).ok_or_else(|| {
        format!("`{text}` is not a {what} from {} to {}", range.start(), range.end())
    })
}

/// A number with a decimal point or a decimal comma.
fn decimal(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

fn xml_problem(error: ReadError) -> Problem {
    (error.line.map(|line| line as usize), error.message.into())
}
