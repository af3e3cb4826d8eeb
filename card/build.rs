//! Turns `catalogue/files.tsv` into the statics of `src/catalogue`.

use std::collections::HashMap;
use std::path::PathBuf;
use std::{env, fs};

const TABLE: &str = "catalogue/files.tsv";

/// The cells of a row, by the names in the header.
struct Row<'a>(HashMap<&'a str, &'a str>);

fn main() {
    println!("cargo::rerun-if-changed={TABLE}");
    let text = fs::read_to_string(TABLE).expect("the table is readable");
    let mut lines = text.lines();
    let header = lines.next().expect("the table has a header");
    let rows = lines.map(|line| Row(header.split('\t').zip(line.split('\t')).collect()));

    let (mut constants, mut stock) = (String::new(), String::new());
    let (mut all, mut own) = (String::new(), String::new());
    for row in rows {
        let name = row.get("name");
        constants += &row.constant();
        all += &format!("{name}, ");
        if row.get("use") == "own" {
            own += &format!("{name}, ");
        }
        if !row.get("new-size").is_empty() {
            stock += &row.stock();
        }
    }
    let code = format!(
        "{constants}
        /// All of them, parents first.
        pub static ALL: &[FileSpec] = &[MF, ADF_USIM, ADF_ISIM, {all}];
        /// Those that simfirst itself reads.
        pub(crate) static OWN: &[FileSpec] = &[MF, ADF_USIM, ADF_ISIM, {own}];
        /// Those of a new card, but for the MF and the ADFs.
        pub(crate) static STOCK: &[Stock] = &[{stock}];"
    );
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(folder.join("files.rs"), code).expect("OUT_DIR is writable");
}

impl Row<'_> {
    fn get(&self, column: &str) -> &str {
        self.0.get(column).copied().unwrap_or_default()
    }

    fn constant(&self) -> String {
        let [name, parent, fid, sfi, clause] =
            ["name", "parent", "fid", "sfi", "clause"].map(|column| self.get(column));
        let [read, update] = ["read", "update"].map(|column| capitalised(self.get(column)));
        let visibility = if self.get("use") == "own" { "pub" } else { "pub(crate)" };
        format!(
            "/// {clause}.
            {visibility} const {name}: FileSpec = FileSpec {{
                name: {name:?},
                path: {parent}.path.child(Fid(0x{fid})).unwrap(),
                sfi: Sfi::new(0x0{sfi}),
                read: Condition::{read},
                update: Condition::{update},
            }};\n"
        )
    }

    fn stock(&self) -> String {
        let (name, size) = (self.get("name"), self.get("new-size"));
        let (structure, size) = match (self.get("structure"), size.split_once('x')) {
            (records, Some((count, len))) => {
                (format!("{} {{ len: {len}, count: {count} }}", capitalised(records)), 0)
            }
            // The card's layout gives an EF_ARR its records.
            ("linear-fixed", None) => ("LinearFixed { len: 1, count: 1 }".into(), 0),
            (other, None) => (capitalised(other), size.parse().unwrap_or(0)),
        };
        let service =
            self.get("need").split(',').next().and_then(|first| first.parse::<u16>().ok());
        let content = self.get("new-content");
        let (pattern, repeats) = (content.trim_end_matches("..."), content.ends_with("..."));
        let (before, after) = pattern.split_once("plmn").unwrap_or((pattern, ""));
        let plmn_at = pattern.contains("plmn").then(|| bytes(before).len());
        let pattern = [bytes(before), vec![0xFF; plmn_at.map_or(0, |_| 3)], bytes(after)].concat();
        format!(
            "Stock {{
                spec: {name}, structure: Structure::{structure}, size: {size}, service: {service:?},
                pattern: &{pattern:?}, repeats: {repeats}, plmn_at: {plmn_at:?},
            }},\n"
        )
    }
}

/// `linear-fixed` gives `LinearFixed`.
fn capitalised(name: &str) -> String {
    name.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

/// Words of hex, each perhaps with a count, as `FF*4`.
fn bytes(text: &str) -> Vec<u8> {
    let mut all = Vec::new();
    for word in text.split_whitespace().filter(|word| *word != "made") {
        let (hex, times) = word.split_once('*').unwrap_or((word, "1"));
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).expect("the content is hex");
        let once: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
        all.extend(once.repeat(times.parse().expect("a count follows the star")));
    }
    all
}
