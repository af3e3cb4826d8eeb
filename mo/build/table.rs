//! Tab-separated tables with one header row.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Index;

#[derive(Clone, Default)]
pub(crate) struct Row(BTreeMap<String, String>);

pub(crate) fn read(name: &str) -> Vec<Row> {
    let text = fs::read_to_string(format!("catalogue/{name}")).expect(name);
    let mut lines = text.lines().map(|line| line.split('\t').map(String::from).collect::<Vec<_>>());
    let header = lines.next().expect("a header row");
    lines
        .map(|cells| {
            assert_eq!(cells.len(), header.len(), "{name}: cells in row {}", cells[0]);
            Row(header.iter().cloned().zip(cells).collect())
        })
        .collect()
}

impl Row {
    pub(crate) fn set(&mut self, column: &str, value: &str) {
        self.0.insert(column.into(), value.into());
    }

    /// The items of a cell that joins them with `;`.
    pub(crate) fn list(&self, column: &str) -> Vec<&str> {
        self[column].split(';').filter(|item| !item.is_empty()).collect()
    }
}

impl Index<&str> for Row {
    type Output = str;

    fn index(&self, column: &str) -> &str {
        self.0.get(column).map_or("", String::as_str)
    }
}
