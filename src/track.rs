//! Journeys in CSV or GPX.

use crate::Error;
use crate::merge::Position;
use crate::merge::affiliation::Situation;
use crate::mo::xml::Parser;
use crate::mo::{self, ReadError};

/// The names that a column may have, in the order of columns that have none.
const COLUMNS: [&[&str]; 6] = [
    &["lat", "latitude"],
    &["lon", "lng", "long", "longitude"],
    &["speed", "kmh", "speed_kmh"],
    &["heading", "course", "bearing"],
    &["aliases", "alias"],
    &["time", "timestamp"],
];

const CELL_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

struct Point {
    situation: Situation,
    seconds: Option<f64>,
}

type Problem = (Option<usize>, String);

/// Reads the points of a track. A speed or heading that a point lacks is worked out from the leg
/// that leads to it, the speed only if the points have times. `name` is for messages.
pub fn parse_track(name: &str, bytes: &[u8]) -> Result<Vec<Situation>, Error> {
    let points = mo::decode(bytes)
        .map_err(xml_problem)
        .and_then(|text| if text.trim_start().starts_with('<') { gpx(&text) } else { csv(&text) });
    let checked = points.and_then(|points| {
        if points.len() < 2 {
            Err((None, "a track needs at least two points".into()))
        } else {
            Ok(points)
        }
    });
    let mut points =
        checked.map_err(|(line, problem)| Error::Track { name: name.into(), line, problem })?;
    let mut heading = None;
    for index in 0..points.len() {
        let [from, to] = [&points[index.max(1) - 1], &points[index.max(1)]];
        let (metres, course) = from.situation.position.course_to(to.situation.position);
        let seconds = to
            .seconds
            .zip(from.seconds)
            .map(|(to, from)| to - from)
            .filter(|&seconds| seconds > 0.0);
        let situation = &mut points[index].situation;
        // A UE that stands still faces as it did.
        heading = situation.heading.or((metres > 0.0).then_some(course)).or(heading);
        (situation.heading, situation.speed) =
            (heading, situation.speed.or(seconds.map(|seconds| 3.6 * metres / seconds)));
    }
    Ok(points.into_iter().map(|point| point.situation).collect())
}

/// The fields are in the order of [`COLUMNS`].
fn point([latitude, longitude, speed, heading, aliases, time]: [&str; 6]) -> Result<Point, String> {
    let number = |text: &str, what: &str, range: std::ops::RangeInclusive<f64>| {
        let number = text.replace(',', ".").parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| {
            format!("`{text}` is not a {what} from {} to {}", range.start(), range.end())
        })
    };
    let optional =
        |text: &str, what, range| (!text.is_empty()).then(|| number(text, what, range)).transpose();
    let position = Position::new(
        number(latitude, "latitude", -90.0..=90.0)?,
        number(longitude, "longitude", -180.0..=180.0)?,
    );
    let mut situation = Situation::at(position.ok_or("that is no position")?);
    (situation.speed, situation.heading) =
        (optional(speed, "speed", 0.0..=100_000.0)?, optional(heading, "heading", 0.0..=360.0)?);
    situation.aliases = aliases.split_whitespace().map(String::from).collect();
    let instant = || {
        time.parse()
            .or_else(|_| format!("{time}Z").parse::<jiff::Timestamp>())
            .ok()
            .map(|instant| instant.as_millisecond() as f64 / 1000.0)
    };
    match time.replace(',', ".").parse().ok().or_else(instant) {
        None if !time.is_empty() => {
            Err(format!("`{time}` is neither seconds nor a time such as 2026-01-31T08:15:00Z"))
        }
        seconds => Ok(Point { situation, seconds }),
    }
}

fn csv(text: &str) -> Result<Vec<Point>, Problem> {
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
    // A spreadsheet may name its delimiter, and the errors in its cells look like comments.
    if text.starts_with("sep=") {
        text.insert(0, '#');
    }
    for (index, line) in text.lines().enumerate() {
        if let Some(error) = CELL_ERRORS.iter().find(|&error| line.starts_with(error)) {
            return Err((Some(index + 1), format!("a cell has the spreadsheet error `{error}`")));
        }
    }
    let first = text
        .lines()
        .find(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    // A semicolon after the first two commas belongs to an alias.
    let start = first.split("sip:").next().unwrap_or(first);
    let delimiter =
        [b';', b'\t'].into_iter().find(|&mark| start.contains(char::from(mark))).unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'))
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let (mut places, mut width, mut points) = ([0, 1, 2, 3, 4, usize::MAX], None, Vec::new());
    for record in reader.records() {
        let record = record.map_err(|error| (None, error.to_string()))?;
        // The reader's position is before any blank lines and comments.
        let rest = &text[record.position().map_or(0, |position| position.byte() as usize)..];
        let line = record.position().map(|position| {
            position.line() as usize
                + rest.lines().take_while(|line| line.is_empty() || line.starts_with('#')).count()
        });
        let is_whole =
            |field: &str| field.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
        let field = |place: usize| record.get(place).unwrap_or_default();
        if record.iter().all(str::is_empty) {
            continue;
        }
        if points.is_empty()
            && width.is_none()
            && record.iter().any(|name| COLUMNS[..2].concat().contains(&&*name.to_lowercase()))
        {
            places = COLUMNS.map(|names| {
                record
                    .iter()
                    .position(|name| names.contains(&&*name.to_lowercase()))
                    .unwrap_or(usize::MAX)
            });
            width = Some(record.len());
            if places[..2].contains(&usize::MAX) {
                return Err((line, "the header needs the columns lat and lon".into()));
            }
        } else if delimiter == b','
            && width.map_or(record.len() >= 4 && record.iter().take(4).all(is_whole), |width| {
                record.len() > width
            })
        {
            return Err((line, "commas seem to stand both between fields and in numbers; use semicolons between fields, or decimal points".into()));
        } else {
            points.push(point(places.map(field)).map_err(|problem| (line, problem))?);
        }
    }
    Ok(points)
}

/// The points of the tracks, or if there are none, of the routes, or else the waypoints.
fn gpx(text: &str) -> Result<Vec<Point>, Problem> {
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
    let mut point = point(fields.each_ref().map(String::as_str))
        .map_err(|problem| parser.error_from(offset, mo::ReadErrorKind::Syntax, problem))?;
    point.situation.speed = point.situation.speed.map(|metres_per_second| 3.6 * metres_per_second);
    Ok(point)
}

fn xml_problem(error: ReadError) -> Problem {
    (error.line.map(|line| line as usize), error.message.into())
}
