//! What a column of a sheet stands for, and what spreadsheets do to its cells.

use crate::Mo;
use crate::mo::hex;
use crate::track::CELL_ERRORS;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Column {
    /// A field of a card profile.
    Field(&'static str),
    /// A leaf, as `MO:PATH` or `MO[ID]:PATH`.
    Leaf { mo: Mo, id: Option<String>, path: String },
}

const FIELDS: &str = "iccid imsi mnc-length isim capacity protocol atr pin pin-enabled puk pin2 \
                      puk2 adm adm-hex algorithm k opc op sqn";

const VENDORS_NAMES: [(&str, &str); 4] =
    [("ki", "k"), ("adm1", "adm"), ("pin1", "pin"), ("puk1", "puk")];

const AS_TEXT: &str = "format the column as text, and fill it again from its source";

impl Column {
    /// `None` for a column that is none of our business.
    pub(super) fn named(name: &str) -> Result<Option<Column>, String> {
        let name = name.trim_start_matches(['#', ' ']);
        if let Some((mo, path)) = split_leaf(name) {
            let (mo, id) = mo.split_once('[').map_or((mo, None), |(mo, id)| (mo, Some(id.into())));
            let mo: Mo =
                mo.trim().to_ascii_lowercase().parse().map_err(|error| format!("{error}"))?;
            mo.root().at(path).map_err(|error| error.to_string())?;
            return Ok(Some(Column::Leaf { mo, id, path: path.into() }));
        }
        let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let name = plain(name);
        let ours = FIELDS.split(' ').find(|field| plain(field) == name);
        let theirs = VENDORS_NAMES.iter().find(|(theirs, _)| *theirs == name);
        Ok(ours.or(theirs.map(|(_, ours)| *ours)).map(Column::Field))
    }
}

/// `Note: radio` is no leaf, but the name of every MO has a dash.
fn split_leaf(name: &str) -> Option<(&str, &str)> {
    let has_id = name.find('[').is_some_and(|bracket| Some(bracket) < name.find(':'));
    let (mo, path) = name.split_once(if has_id { "]:" } else { ":" })?;
    (mo.contains('-') || path.contains('/')).then_some((mo, path.trim()))
}

/// Fails for a cell that a spreadsheet has spoilt. No message quotes it, since it may be a key.
pub(super) fn check_cell(cell: &str) -> Result<(), String> {
    let is_number = |text: &str| {
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte))
    };
    if CELL_ERRORS.contains(&cell) {
        return Err(format!("it has the spreadsheet error {cell}"));
    }
    match cell.to_ascii_uppercase().split_once("E+") {
        Some((digits, exponent)) if is_number(digits) && is_number(exponent) => {
            Err(format!("a spreadsheet has rounded it to a number such as 8.9E+18; {AS_TEXT}"))
        }
        _ => Ok(()),
    }
}

/// The line of a card profile that a cell stands for.
pub(super) fn profile_line(field: &str, cell: &str) -> Result<String, String> {
    let cell = cell.strip_prefix('\'').unwrap_or(cell);
    let is_digits = cell.bytes().all(|byte| byte.is_ascii_digit());
    let lost_zeros = |what: &str| {
        let count = cell.len();
        Err(format!("it has {count} digits, so {what} may have lost its leading zeros; {AS_TEXT}"))
    };
    let text = |field: &str, text: &str| Ok(format!("{field} = {}", toml::Value::from(text)));
    match field {
        _ if cell.is_empty() => Err("it is empty".into()),
        _ if cell.contains(['.', ',']) && cell.replace(['.', ','], "").parse::<u128>().is_ok() => {
            Err(format!("a spreadsheet has made a number of it; {AS_TEXT}"))
        }
        "iccid" if cell.starts_with("98") => {
            Err("it starts with 98, as in the card's file; give it as printed, from 89".into())
        }
        "iccid" => text(field, &cell.replace([' ', '-'], "")),
        // No country code starts with 0 or 1 but those of test networks, which have two zeros.
        "imsi" if is_digits && (cell.len() < 14 || (cell.len() == 14 && cell < "2")) => {
            lost_zeros("the IMSI")
        }
        "adm" if cell.len() == 16 => text("adm-hex", cell),
        "adm" if is_digits && cell.len() < 8 => lost_zeros("the key"),
        "pin" | "pin2" | "puk" | "puk2" => text(field, &digits_in_hex(cell).unwrap_or(cell.into())),
        "isim" | "pin-enabled" => match cell.to_ascii_lowercase().as_str() {
            "true" | "yes" | "1" => Ok(format!("{field} = true")),
            "false" | "no" | "0" => Ok(format!("{field} = false")),
            _ => Err("expected true or false".into()),
        },
        "mnc-length" | "capacity" | "sqn" => match cell.parse::<u64>() {
            Ok(number) => Ok(format!("{field} = {number}")),
            Err(_) => Err("expected a whole number".into()),
        },
        _ => text(field, cell),
    }
}

/// Some vendors give a PIN as the eight bytes that go to the card.
fn digits_in_hex(cell: &str) -> Option<String> {
    let mut bytes = hex::decode(cell).filter(|bytes| bytes.len() == 8)?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte != 0xFF)? + 1);
    String::from_utf8(bytes).ok()
}

/// A spreadsheet keeps 15 digits of a number. It does that to a whole column, and some check digit
/// then goes wrong (ITU-T E.118).
pub(super) fn are_rounded(iccids: &[String]) -> bool {
    let passes_luhn = |iccid: &String| {
        let digits = iccid.chars().rev().filter_map(|digit| digit.to_digit(10));
        let weighted = digits.zip([1, 2].into_iter().cycle()).map(|(digit, by)| digit * by);
        weighted.map(|product| product / 10 + product % 10).sum::<u32>().is_multiple_of(10)
    };
    let ends_in_zeros = |iccid: &String| iccid.bytes().skip(15).all(|digit| digit == b'0');
    iccids.iter().all(ends_in_zeros) && !iccids.iter().all(passes_luhn)
}
