//! Checking every row of a sheet, before any card is touched.

use std::collections::HashMap;
use std::path::Path;

use super::column::{self, Column};
use super::sheet::{Record, Sheet};
use super::{Batch, Edits, Row};
use crate::card::KeyRef;
use crate::card::sim::Profile;
use crate::shared::text::count;
use crate::{CardRecipe, Edit, Error};

/// More would hide the first.
const MOST_SHOWN: usize = 20;

/// A problem, and the place of its column if it has one.
type Problem = (Option<usize>, String);

struct Reader<'a> {
    batch: &'a Batch,
    name: &'a str,
    sheet: &'a Sheet,
    /// Those that are used, each with its place.
    columns: Vec<(usize, Column)>,
    warnings: Vec<String>,
}

/// The rows and the warnings.
pub(super) fn read(
    batch: &Batch,
    name: &str,
    bytes: &[u8],
) -> Result<(Vec<Row>, Vec<String>), Error> {
    let whole = |problem: String| Error::Sheet(vec![format!("{name}: {problem}")]);
    let sheet = Sheet::parse(bytes).map_err(whole)?;
    let mut reader =
        Reader { batch, name, sheet: &sheet, columns: Vec::new(), warnings: Vec::new() };
    reader
        .read_header()
        .map_err(|problem| Error::Sheet(vec![reader.at(&sheet.header, problem)]))?;
    if sheet.rows.is_empty() {
        return Err(whole("there are no rows below the header".into()));
    }

    let (mut rows, mut problems) = (Vec::new(), Vec::new());
    for record in &sheet.rows {
        match reader.row(record) {
            Ok(row) => rows.push((record, row)),
            Err(problem) => problems.push(reader.at(record, problem)),
        }
    }
    reader.compare_rows(&rows, &mut problems);
    if !problems.is_empty() {
        return Err(Error::Sheet(shortened(problems)));
    }
    reader.warn_of_columns();
    Ok((rows.into_iter().map(|(_, row)| row).collect(), shortened(reader.warnings)))
}

impl Reader<'_> {
    fn read_header(&mut self) -> Result<(), Problem> {
        for (place, name) in self.sheet.header.cells.iter().enumerate() {
            let Some(column) = Column::named(name).map_err(|why| (Some(place), why))? else {
                continue;
            };
            let is_adm = |column: &Column| matches!(column, Column::Field("adm" | "adm-hex"));
            let is_same = |other: &Column| *other == column || (is_adm(other) && is_adm(&column));
            if self.columns.iter().any(|(_, other)| is_same(other)) {
                return Err((Some(place), "an earlier column stands for the same".into()));
            }
            self.columns.push((place, column));
        }
        Ok(())
    }

    fn row(&mut self, record: &Record) -> Result<Row, Problem> {
        self.check_shape(record)?;
        for (place, _) in &self.columns {
            column::check_cell(&record.cells[*place]).map_err(|why| (Some(*place), why))?;
        }
        let profile = self.profile(record)?;
        let (places, edits) = self.edits(record)?;
        let (content, notes) = self.batch.content_with(&edits).map_err(|error| {
            let fails = |&end: &usize| self.batch.content_with(&edits[..=end]).is_err();
            // A whole object may be wrong until its last edit, but one cell is wrong at once.
            let first = (0..edits.len()).find(fails).filter(|_| matches!(error, Error::BadEdit(_)));
            (first.map(|index| places[index]), error.to_string().replace('\n', ": "))
        })?;
        let notes: Vec<_> =
            notes.iter().map(|note| self.at(record, (None, note.to_string()))).collect();
        self.warnings.extend(notes);

        let keys = [
            (self.has("pin"), KeyRef::APPLICATION_PIN, profile.pin),
            (self.has("pin2"), KeyRef::PIN2, profile.pin2),
            (self.has("adm") || self.has("adm-hex"), KeyRef::ADM1, profile.adm),
        ];
        Ok(Row {
            number: record.number,
            iccid: profile.iccid,
            imsi: self.has("imsi").then_some(profile.imsi),
            keys: keys
                .iter()
                .filter(|(has, ..)| *has)
                .map(|&(_, which, key)| (which, key))
                .collect(),
            checksum: super::checksum(&content),
            profile,
            edits,
        })
    }

    /// A cell too many or too few moves the others into the wrong columns.
    fn check_shape(&self, record: &Record) -> Result<(), Problem> {
        let filled = |record: &Record| record.cells.iter().rposition(|cell| !cell.is_empty());
        let width = filled(&self.sheet.header).map_or(0, |last| last + 1);
        let has_iccid =
            |cell: &String| cell.split(|c: char| !c.is_ascii_digit()).any(|n| n.len() >= 18);
        if record.cells.iter().any(|cell| cell.contains('\n') && has_iccid(cell)) {
            return Err((None, "a quote is not closed, so a cell runs into the next rows".into()));
        }
        if record.cells.len() < width || filled(record) >= Some(self.sheet.header.cells.len()) {
            let cells = count(record.cells.len(), "cell");
            return Err((None, format!("it has {cells}, and the header has {width}")));
        }
        Ok(())
    }

    /// The cells become a profile with one line for each, so that both are read by the same code.
    fn profile(&self, record: &Record) -> Result<Profile, Problem> {
        let (mut places, mut lines) = (Vec::new(), Vec::new());
        for (place, column) in &self.columns {
            let Column::Field(field) = column else { continue };
            let line = column::profile_line(field, &record.cells[*place]);
            lines.push(line.map_err(|why| (Some(*place), why))?);
            places.push(*place);
        }
        let template = &self.batch.recipe;
        if let Some(is_enabled) = template.pin_enabled.filter(|_| !self.has("pin-enabled")) {
            lines.push(format!("pin-enabled = {is_enabled}"));
        }
        let mut recipe = CardRecipe::default();
        recipe.profile = template.profile.clone();
        match recipe.parse_profile(Path::new(self.name), lines.join("\n")) {
            Ok(()) => Ok(recipe.profile),
            Err(Error::Recipe { line, problem, .. }) => {
                Err((line.and_then(|line| places.get(line - 1)).copied(), problem))
            }
            Err(other) => Err((None, other.to_string())),
        }
    }

    /// An empty cell keeps the template's value, which must not be another's identity.
    fn edits(&self, record: &Record) -> Result<(Vec<usize>, Edits), Problem> {
        let (mut places, mut edits) = (Vec::new(), Vec::new());
        for (place, column) in &self.columns {
            let Column::Leaf { mo, id, path } = column else { continue };
            let cell = record.cells[*place].as_str();
            let leaves = mo.root().at(path).ok().zip(mo.root().key_leaf());
            if !cell.is_empty() {
                places.push(*place);
                edits.push((*mo, Edit::set(*mo, id.as_deref(), path, cell)));
            } else if leaves.is_some_and(|(leaf, id)| std::ptr::eq(leaf, id)) {
                return Err((Some(*place), "it is empty, and says whose the object is".into()));
            }
        }
        Ok((places, edits))
    }

    fn compare_rows(&mut self, rows: &[(&Record, Row)], problems: &mut Vec<String>) {
        let iccids: Vec<String> = rows.iter().map(|(_, row)| row.iccid.to_string()).collect();
        let (mut cards, mut subscribers) = (HashMap::new(), HashMap::new());
        let are_rounded = column::are_rounded(&iccids);
        for ((record, row), iccid) in rows.iter().zip(iccids) {
            let first = *cards.entry(iccid).or_insert(row.number);
            let why = if are_rounded {
                Some("all but 15 of its digits are zeros, as when a spreadsheet rounds it".into())
            } else {
                (first != row.number).then(|| format!("row {first} has the same ICCID"))
            };
            problems.extend(why.map(|why| self.at(record, (self.place("iccid"), why))));

            let Some(imsi) = row.imsi else { continue };
            let first = *subscribers.entry(imsi.to_string()).or_insert(row.number);
            if first != row.number {
                let why = format!("row {first} has the same IMSI");
                self.warnings.push(self.at(record, (self.place("imsi"), why)));
            }
        }
    }

    fn warn_of_columns(&mut self) {
        let (mut ignored, mut warnings) = (Vec::new(), Vec::new());
        for (place, name) in self.sheet.header.cells.iter().enumerate() {
            let cells = || self.sheet.rows.iter().filter_map(|record| record.cells.get(place));
            let empty = cells().filter(|cell| cell.is_empty()).count();
            if self.columns.iter().all(|(used, _)| *used != place) {
                let name =
                    if name.is_empty() { (place + 1).to_string() } else { format!("`{name}`") };
                ignored.extend(cells().any(|cell| !cell.is_empty()).then_some(name));
                continue;
            }
            if empty > 0 {
                let rows = count(empty, "row");
                warnings.push(format!("`{name}` is empty in {rows}, where the template holds"));
            }
            if self.sheet.is_guessed && cells().any(|cell| !cell.is_ascii()) {
                warnings.push(format!("`{name}` is not UTF-8, and was read as Windows-1252"));
            }
        }
        if !ignored.is_empty() {
            warnings.push(format!("these columns are ignored: {}", ignored.join(", ")));
        }
        let name = self.name;
        self.warnings.splice(0..0, warnings.iter().map(|warning| format!("{name}: {warning}")));
    }

    fn place(&self, field: &'static str) -> Option<usize> {
        let found = self.columns.iter().find(|(_, column)| *column == Column::Field(field));
        found.map(|(place, _)| *place)
    }

    fn has(&self, field: &'static str) -> bool {
        self.place(field).is_some()
    }

    fn at(&self, record: &Record, (place, problem): Problem) -> String {
        let column = place.map_or(String::new(), |place| {
            format!(", column {} (`{}`)", place + 1, self.sheet.header.cells[place])
        });
        format!("{}: row {}{column}: {problem}", self.name, record.number)
    }
}

fn shortened(mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > MOST_SHOWN {
        let more = lines.len() - MOST_SHOWN;
        lines.splice(MOST_SHOWN.., [format!("and {more} more")]);
    }
    lines
}
