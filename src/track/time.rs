//! The times of a track. A wrong unit would give a wrong speed, so what is unclear is refused.

use std::ops::Range;

use super::decimal;

/// Seconds since 1970 or since the start, up to the year 2286.
const SECONDS: Range<f64> = -1e10..1e10;
/// Milliseconds since 1970, in the years 2000 to 2099.
const MILLISECONDS: Range<f64> = 946_684_800_000.0..4_102_444_800_000.0;
/// The days that a spreadsheet counts in those years.
const SPREADSHEET_DAYS: Range<f64> = 36_526.0..73_051.0;

#[derive(Clone, Copy)]
pub(super) enum Time {
    /// A date and a time of day, as seconds since 1970.
    Instant(f64),
    /// A number whose unit the header names, as seconds.
    Seconds(f64),
    /// A number with no unit.
    Bare(f64),
}

impl Time {
    /// `unit` is how many seconds a 1 stands for, if the track says so.
    pub(super) fn parse(text: &str, unit: Option<f64>) -> Result<Time, String> {
        if let Some(number) = decimal(text) {
            return Ok(unit.map_or(Time::Bare(number), |unit| Time::Seconds(number * unit)));
        }
        let instant = text.parse().or_else(|_| format!("{text}Z").parse::<jiff::Timestamp>());
        instant.map(|instant| Time::Instant(instant.as_millisecond() as f64 / 1000.0)).map_err(
            |_| format!("`{text}` is neither seconds nor a time such as 2026-01-31T08:15:00Z"),
        )
    }

    fn number(self) -> f64 {
        let (Time::Instant(number) | Time::Seconds(number) | Time::Bare(number)) = self;
        number
    }
}

/// Each time in seconds.
pub(super) fn seconds(times: &[Option<Time>]) -> Result<Vec<Option<f64>>, String> {
    let stated = || times.iter().flatten();
    let dates = stated().filter(|time| matches!(time, Time::Instant(_))).count();
    if dates > 0 && dates < stated().count() {
        return Err("some times are dates and others are numbers".into());
    }
    let bare: Vec<f64> =
        stated().filter(|time| matches!(time, Time::Bare(_))).map(|time| time.number()).collect();
    let unit = unit_of(&bare).ok_or(
        "it is unclear what the times count; name the unit in the header, as `time (s)` or \
         `time (ms)`",
    )?;
    Ok(times.iter().map(|time| time.map(|time| time.number() * unit)).collect())
}

/// How many seconds a 1 stands for, to judge by the numbers alone.
fn unit_of(numbers: &[f64]) -> Option<f64> {
    let are_in = |range: Range<f64>| numbers.iter().all(|number| range.contains(number));
    let span = numbers.last().zip(numbers.first()).map_or(0.0, |(last, first)| last - first);
    let may_be_days = are_in(SPREADSHEET_DAYS) && span > 0.0 && span < 1.0;
    match (are_in(SECONDS), are_in(MILLISECONDS)) {
        (true, _) if !may_be_days => Some(1.0),
        (_, true) => Some(0.001),
        _ => None,
    }
}
