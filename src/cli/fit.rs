//! Making a table fit a terminal. In a pipe or a file, every row stays one line.

use std::io;
use std::sync::OnceLock;

use unicode_width::UnicodeWidthChar;

/// Stand for the characters of a value at which other text may be broken. Text from outside has
/// no control codes by the time that it is in a table.
const KEPT_SPACE: char = '\x01';
const KEPT_SLASH: char = '\x02';

/// How much further in the later lines of a row start.
const HANG: usize = 4;

/// A wider gap only aligns a column, and a row that is too long gives that up.
const WIDEST_GAP: usize = 12;

/// The columns of the terminal that standard output is, if it is one.
pub(crate) fn terminal_width() -> Option<usize> {
    static WIDTH: OnceLock<Option<usize>> = OnceLock::new();
    *WIDTH.get_or_init(|| terminal_size::terminal_size_of(io::stdout()).map(|(w, _)| w.0.into()))
}

/// A value that [`table`] will never break.
pub(crate) fn whole(value: String) -> String {
    if terminal_width().is_some() { unbreakable(&value) } else { value }
}

fn unbreakable(value: &str) -> String {
    value.replace(' ', &KEPT_SPACE.to_string()).replace('/', &KEPT_SLASH.to_string())
}

/// The table with each row that is too long on several lines. Cells, which two spaces or more set
/// apart, stay whole if they can. Otherwise they break at a space, or after a `/` of a path.
pub(crate) fn table(text: &str, width: usize) -> String {
    let rows = text.lines().map(|row| fitted(row, width) + "\n");
    rows.collect::<String>().replace(KEPT_SPACE, " ").replace(KEPT_SLASH, "/")
}

fn fitted(row: &str, width: usize) -> String {
    if columns(row) <= width {
        return row.into();
    }
    let mut rest = row.trim_start_matches(' ');
    let mut out = String::from(&row[..row.len() - rest.len()]);
    let indent = out.len() + HANG;
    let (mut used, mut gap) = (out.len(), 0);
    while !rest.is_empty() {
        let (cell, after) = rest.split_at(rest.find("  ").unwrap_or(rest.len()));
        // A short first cell, such as a source, is not left alone on its line.
        let start = if used > indent + WIDEST_GAP { indent } else { used + gap };
        let pieces = if start + columns(cell) <= width { vec![cell] } else { pieces(cell) };
        for piece in pieces {
            let piece_width = columns(piece.trim_end());
            if used + gap + piece_width > width && !out.trim().is_empty() {
                out.truncate(out.trim_end_matches(' ').len());
                out.push('\n');
                (used, gap) = (0, indent);
            }
            // A value that has a line to itself may need all of it.
            if used == 0 {
                gap = gap.min(width.saturating_sub(piece_width));
            }
            out += &" ".repeat(gap);
            out += piece;
            (used, gap) = (used + gap + columns(piece), 0);
        }
        rest = after.trim_start_matches(' ');
        gap = Some(after.len() - rest.len()).filter(|&gap| gap <= WIDEST_GAP).unwrap_or(2);
    }
    out
}

/// The words of a cell with their spaces, and the steps of any path. A URI is not a path.
fn pieces(cell: &str) -> Vec<&str> {
    let (mut pieces, mut start, mut is_in_uri) = (Vec::new(), 0, false);
    for (index, character) in cell.char_indices() {
        match character {
            ':' => is_in_uri = true,
            ']' | ' ' => is_in_uri = false,
            _ => {}
        }
        if character == ' ' || (character == '/' && !is_in_uri) {
            pieces.push(&cell[start..=index]);
            start = index + 1;
        }
    }
    pieces.push(&cell[start..]);
    pieces
}

/// The width on a terminal, where the codes for colours take none.
fn columns(text: &str) -> usize {
    let mut parts = text.split('\x1B');
    let plain =
        parts.next().into_iter().chain(parts.filter_map(|part| Some(part.split_once('m')?.1)));
    plain.flat_map(str::chars).map(|character| character.width().unwrap_or(1)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_row_breaks_between_cells_and_in_its_path_but_not_in_its_value() {
        let row = format!("  me  Alpha/[sip:a/b]/Gamma/Delta  {}", unbreakable("x/y  and z"));
        assert_eq!(table(&row, 60), "  me  Alpha/[sip:a/b]/Gamma/Delta  x/y  and z\n");
        assert_eq!(
            table(&row, 20),
            "  me  Alpha/\n      [sip:a/b]/\n      Gamma/Delta\n      x/y  and z\n"
        );
    }

    #[test]
    fn colours_take_no_room_and_wide_letters_take_two_columns() {
        assert_eq!(columns("\x1B[1;32m消防\x1B[0m 7"), 6);
    }
}
