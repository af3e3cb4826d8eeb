//! What the header of a CSV track says: where each field is, and in which unit.

use super::Units;

/// The names and the units of one kind of column. Each unit has its size in ours.
struct Kind {
    names: &'static [&'static str],
    units: &'static [(&'static [&'static str], f64)],
}

const DEGREES: &[(&[&str], f64)] =
    &[(&["deg", "degree", "degrees", "decimaldegrees", "dd", "°", "wgs84"], 1.0)];

/// In the order of the fields of a point, which is also that of columns with no header.
const KINDS: [Kind; 6] = [
    Kind { names: &["lat", "latitude"], units: DEGREES },
    Kind { names: &["lon", "lng", "long", "longitude"], units: DEGREES },
    Kind {
        names: &["speed", "velocity"],
        units: &[
            (&["kmh", "kph", "kmph"], 1.0),
            (&["mph", "mih"], 1.609_344),
            (&["ms", "mps"], 3.6),
            (&["kn", "kt", "kts", "knot", "knots"], 1.852),
        ],
    },
    Kind { names: &["heading", "course", "bearing"], units: DEGREES },
    Kind { names: &["aliases", "alias"], units: &[] },
    Kind {
        names: &["time", "timestamp"],
        units: &[
            (&["s", "sec", "secs", "seconds"], 1.0),
            (&["ms", "millis", "milliseconds"], 0.001),
            (&["min", "minutes"], 60.0),
            (&["h", "hours"], 3600.0),
            (&["d", "days"], 86_400.0),
        ],
    },
];

const SPEED: usize = 2;
const TIME: usize = 5;

/// Words after the name of a time that name no unit.
const CLOCKS: [&str; 6] = ["utc", "gmt", "iso", "iso8601", "unix", "epoch"];

pub(super) struct Columns {
    /// The place in a row of each field of a point.
    pub(super) places: [Option<usize>; 6],
    pub(super) units: Units,
    /// The names in the header. Without a header there are none.
    pub(super) names: Vec<String>,
}

impl Columns {
    pub(super) fn without_header() -> Columns {
        Columns {
            places: [Some(0), Some(1), Some(2), Some(3), Some(4), None],
            units: Units { kmh: 1.0, seconds: None },
            names: Vec::new(),
        }
    }

    /// How many of latitude and longitude these names have.
    pub(super) fn coordinates_in(names: &[&str]) -> usize {
        let is_named = |kind: &&Kind| names.iter().any(|name| kind.unit_in(name).is_some());
        KINDS[..2].iter().filter(is_named).count()
    }

    pub(super) fn of_header(names: &[&str]) -> Result<Columns, String> {
        let mut columns = Columns::without_header();
        columns.names = names.iter().map(|&name| name.into()).collect();
        for (index, kind) in KINDS.iter().enumerate() {
            let found =
                (0..).zip(names).find_map(|(place, name)| Some((place, kind.unit_in(name)?)));
            columns.places[index] = found.map(|(place, _)| place);
            match (index, found) {
                (SPEED, Some((_, unit))) => columns.units.kmh = unit.unwrap_or(1.0),
                (TIME, Some((_, unit))) => columns.units.seconds = unit,
                (_, Some(_)) => {}
                (_, None) => names.iter().try_for_each(|name| kind.refuse_unknown_unit(name))?,
            }
        }
        if columns.places[..2].contains(&None) {
            return Err("the header needs the columns lat and lon".into());
        }
        Ok(columns)
    }
}

impl Kind {
    /// If a column is of this kind: the size of the unit that it names, if it names one.
    fn unit_in(&self, column: &str) -> Option<Option<f64>> {
        let (name, unit) = split(column);
        let size = |unit: &str| {
            self.units.iter().find(|(words, _)| words.contains(&unit)).map(|&(_, size)| size)
        };
        if self.names.contains(&name.as_str()) {
            return if unit.is_empty() { Some(None) } else { size(&unit).map(Some) };
        }
        // A speed may be named by its unit alone. `ms` alone could be a time.
        let whole = name + &unit;
        size(&whole).filter(|_| self.names[0] == "speed" && whole != "ms").map(Some)
    }

    /// What stands in brackets is meant as a unit. Any other word makes another column, as in
    /// `speed_limit`.
    fn refuse_unknown_unit(&self, column: &str) -> Result<(), String> {
        let before_bracket = column.split_once(['(', '[']).map(|(name, _)| name.trim());
        if !before_bracket.is_some_and(|name| self.names.contains(&name.to_lowercase().as_str())) {
            return Ok(());
        }
        let known: Vec<_> = self.units.iter().map(|(words, _)| words[0]).collect();
        Err(format!("the unit of `{column}` is not one of: {}", known.join(", ")))
    }
}

/// The first word of a column's name, and the rest in one word: `Speed (km/h)` gives `speed`,
/// `kmh`.
fn split(column: &str) -> (String, String) {
    let column = column.to_lowercase().replace('°', " °");
    let is_in_word = |c: char| c.is_alphanumeric() || c == '°';
    let mut words = column.split(|c| !is_in_word(c)).filter(|word| !word.is_empty());
    let name = words.next().unwrap_or_default().into();
    (name, words.filter(|word| *word != "in" && !CLOCKS.contains(word)).collect())
}
