//! A track in CSV, as people and spreadsheets write it.

use std::collections::BTreeSet;

use super::columns::Columns;
use super::{Point, Problem, decimal, point};

/// What a spreadsheet saves for a formula that failed.
pub(crate) const CELL_ERRORS: [&str; 7] =
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

const DELIMITERS: [char; 3] = [';', '\t', ','];

const AMBIGUOUS_COMMAS: &str = "commas seem to stand both between fields and in numbers; use \
                                semicolons between fields, or decimal points";

/// Reads the points, and names the columns that have something in them and were not used.
pub(super) fn read(text: &str, ignored: &mut Vec<String>) -> Result<Vec<Point>, Problem> {
    let text = without_titles(&tidied(text)?);
    let delimiter = delimiter(&text);
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter as u8)
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'))
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let mut columns = Columns::without_header();
    let (mut points, mut unused) = (Vec::new(), BTreeSet::new());
    for record in reader.records() {
        let record = record.map_err(|error| (None, error.to_string()))?;
        let line = record.position().map(|position| line_of(position, &text));
        let row: Vec<&str> = record.iter().collect();
        let filled = (0..row.len()).filter(|&place| !row[place].is_empty());
        if filled.clone().next().is_none() {
            continue;
        }
        if points.is_empty() && columns.names.is_empty() && Columns::coordinates_in(&row) > 0 {
            columns = Columns::of_header(&row).map_err(|problem| (line, problem))?;
            continue;
        }
        if delimiter == ',' && has_decimal_commas(&row, columns.names.len()) {
            return Err((line, AMBIGUOUS_COMMAS.into()));
        }
        let fields = columns.places.map(|place| *place.and_then(|at| row.get(at)).unwrap_or(&""));
        points.push(point(fields, columns.units).map_err(|problem| (line, problem))?);
        unused.extend(filled.filter(|&place| !columns.places.contains(&Some(place))));
    }
    ignored.extend(unused.into_iter().map(|place| match columns.names.get(place) {
        Some(name) if !name.is_empty() => format!("`{name}`"),
        _ => (place + 1).to_string(),
    }));
    Ok(points)
}

/// The text with one kind of line end. A spreadsheet may name its delimiter, and the errors in its
/// cells look like comments.
fn tidied(text: &str) -> Result<String, Problem> {
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.starts_with("sep=") {
        text.insert(0, '#');
    }
    for (line, number) in text.lines().zip(1..) {
        if let Some(error) = CELL_ERRORS.iter().find(|&error| line.starts_with(error)) {
            return Err((Some(number), format!("a cell has the spreadsheet error `{error}`")));
        }
    }
    Ok(text)
}

/// The text with empty lines in place of the rows above its header. A point is never a title.
fn without_titles(text: &str) -> String {
    let is_header = |line: &str| {
        !line.starts_with('#')
            && DELIMITERS.iter().any(|&mark| Columns::coordinates_in(&cells(line, mark)) == 2)
    };
    let is_point = |line: &str| {
        DELIMITERS.iter().any(|&mark| match cells(line, mark)[..] {
            [first, second, ..] => decimal(first).and(decimal(second)).is_some(),
            _ => false,
        })
    };
    let titles = text.lines().take_while(|line| !is_point(line)).position(is_header).unwrap_or(0);
    let rest = text.split_inclusive('\n').skip(titles);
    "\n".repeat(titles) + &rest.collect::<String>()
}

fn cells(line: &str, delimiter: char) -> Vec<&str> {
    line.split(delimiter).map(|cell| cell.trim().trim_matches('"')).collect()
}

fn delimiter(text: &str) -> char {
    let first = text.lines().find(|line| !line.trim().is_empty() && !line.starts_with('#'));
    // A semicolon in an alias is no delimiter.
    let start = first.and_then(|line| line.split("sip:").next()).unwrap_or_default();
    DELIMITERS.into_iter().find(|&mark| start.contains(mark)).unwrap_or(',')
}

/// The reader's position is before any blank lines and comments.
fn line_of(position: &csv::Position, text: &str) -> usize {
    let rest = text[position.byte() as usize..].lines();
    let skipped = rest.take_while(|line| line.is_empty() || line.starts_with('#')).count();
    position.line() as usize + skipped
}

/// `width` is that of the header, or 0.
fn has_decimal_commas(row: &[&str], width: usize) -> bool {
    let is_whole = |cell: &&str| cell.trim_start_matches('-').bytes().all(|b| b.is_ascii_digit());
    match width {
        0 => row.len() >= 4 && row.iter().take(4).all(is_whole),
        _ => row.len() > width,
    }
}
