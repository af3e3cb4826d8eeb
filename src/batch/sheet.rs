//! The rows of a sheet, as spreadsheets save them and as card vendors send them.

use std::borrow::Cow;

use super::column::Column;
use crate::mo::{self, ReadErrorKind};

/// The header is looked for among so many rows.
const MOST_TITLES: usize = 100;

pub(super) struct Sheet {
    pub(super) header: Record,
    /// Without those that are empty.
    pub(super) rows: Vec<Record>,
    /// Whether the file is not Unicode, and was read as Windows-1252.
    pub(super) is_guessed: bool,
}

#[derive(Clone)]
pub(super) struct Record {
    /// As a spreadsheet numbers it.
    pub(super) number: usize,
    pub(super) cells: Vec<String>,
}

impl Sheet {
    pub(super) fn parse(bytes: &[u8]) -> Result<Sheet, String> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err("this is a workbook; save the sheet as CSV, with its cells as text".into());
        }
        let (text, is_guessed) = decode(bytes)?;
        let text = text.trim_end_matches('\x1A').replace("\r\n", "\n").replace('\r', "\n");
        let records = match vendor_records(&text) {
            Some(records) => records,
            None => csv_records(&text, delimiter(&text)).collect(),
        };
        let (_, place) = best_header(records.iter().cloned())
            .ok_or("no row names a column `iccid`, so there is no header")?;
        let mut records = records.into_iter().skip(place);
        let header = records.next().ok_or("there is no header")?;
        let is_row = |record: &Record| {
            let is_comment = record.cells.first().is_some_and(|cell| cell.starts_with("# "));
            // Files that were joined have their header again.
            !is_comment
                && record.cells != header.cells
                && record.cells.iter().any(|c| !c.is_empty())
        };
        let rows = records.filter(is_row).collect();
        Ok(Sheet { header, rows, is_guessed })
    }
}

/// Spreadsheets on Windows save in a code page unless told otherwise.
fn decode(bytes: &[u8]) -> Result<(Cow<'_, str>, bool), String> {
    // A file that is partly UTF-8 is damaged, and in no code page.
    let is_unicode = bytes.contains(&0) || bytes.utf8_chunks().any(|part| !part.valid().is_ascii());
    match mo::decode(bytes) {
        Ok(text) => Ok((text, false)),
        Err(error) if error.kind == ReadErrorKind::Encoding && !is_unicode => {
            Ok((encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, true))
        }
        Err(error) => Err(error.message.to_string()),
    }
}

/// A vendor's output file names its columns as `Var_Out: ICCID/IMSI/PIN1`, and has spaces between
/// its cells.
fn vendor_records(text: &str) -> Option<Vec<Record>> {
    let names = |line: &str| {
        let (key, names) = line.split_once(':')?;
        let names = names.split('/').map(|name| name.trim().to_owned());
        key.trim().eq_ignore_ascii_case("var_out").then(|| names.collect::<Vec<_>>())
    };
    let mut lines = text.lines().zip(1..);
    let header = lines.find_map(|(line, number)| Some(Record { number, cells: names(line)? }))?;
    let rows = lines.filter(|(line, _)| !line.starts_with('*')).map(|(line, number)| Record {
        number,
        cells: line.split_whitespace().map(String::from).collect(),
    });
    Some([header].into_iter().chain(rows).collect())
}

/// The one that gives the header with the most columns that we know. A space is the last resort,
/// since a title may have the word ICCID in it.
fn delimiter(text: &str) -> u8 {
    let score = |&mark: &u8| Some((best_header(csv_records(text, mark))?.0, mark));
    let best = b"|\t;,".iter().filter_map(score).max_by_key(|(known, _)| *known);
    best.map_or(b' ', |(_, mark)| mark)
}

/// How many columns of the likeliest header we know, and its place.
fn best_header(records: impl Iterator<Item = Record>) -> Option<(usize, usize)> {
    let mut best = None;
    for (place, record) in records.take(MOST_TITLES).enumerate() {
        let columns = record.cells.iter().map(|name| Column::named(name));
        let known: Vec<_> = columns.filter(|column| !matches!(column, Ok(None))).collect();
        let has_iccid =
            known.iter().any(|column| matches!(column, Ok(Some(Column::Field("iccid")))));
        if has_iccid && best.is_none_or(|(most, _)| known.len() > most) {
            best = Some((known.len(), place));
        }
    }
    best
}

fn csv_records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    // Text in memory with rows of any length gives no errors.
    let records = builder.from_reader(text.as_bytes()).into_records().flatten();
    let mut lines_in_cells = 0;
    records.map(move |record| {
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte()));
        // The reader's position is before any empty lines.
        let empty = text.bytes().skip(byte as usize).take_while(|&byte| byte == b'\n').count();
        let number = line as usize + empty - lines_in_cells;
        lines_in_cells += record.iter().map(|cell| cell.matches('\n').count()).sum::<usize>();
        let cells = record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty());
        Record { number, cells: cells.map(unwrapped).collect() }
    })
}

/// `="007"` is how a CSV file makes a spreadsheet keep the zeros. A quote after a space is not
/// taken off by the reader.
fn unwrapped(cell: &str) -> String {
    let trimmed = cell.trim();
    let start = if cell.starts_with(' ') && trimmed.starts_with('"') { "\"" } else { "=\"" };
    let inner = trimmed.strip_prefix(start).and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).unwrap_or(trimmed).into()
}
