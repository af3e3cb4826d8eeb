//! What a comparison found, for people and for a CI system.

use std::fmt::Write;

use crate::mo::xml::Escaped;
use crate::shared::text::safe;

/// The things that were compared, such as objects, and how each differs.
#[derive(Clone, Debug, Default)]
pub struct Comparison {
    cases: Vec<(String, Vec<String>)>,
    pub(crate) values: usize,
}

impl Comparison {
    /// Adds a thing that was compared. With no differences, it has passed.
    pub fn add(&mut self, name: impl Into<String>, differences: Vec<String>) {
        self.cases.push((name.into(), differences));
    }

    /// How many values were compared.
    pub fn values(&self) -> usize {
        self.values
    }

    /// How many things were compared, and how many of them differ.
    pub fn cases_and_failures(&self) -> (usize, usize) {
        let failures = self.cases.iter().filter(|(_, differences)| !differences.is_empty());
        (self.cases.len(), failures.count())
    }

    /// A line for each difference.
    pub fn differences(&self) -> impl Iterator<Item = String> {
        self.cases.iter().flat_map(|(name, differences)| {
            differences.iter().map(move |line| format!("{name}: {}", safe(line)))
        })
    }

    /// A JUnit report with one suite of this name.
    pub fn to_junit(&self, suite: &str) -> String {
        let (tests, failures) = self.cases_and_failures();
        let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
        let suite = Escaped(suite);
        let _ =
            writeln!(xml, r#"  <testsuite name="{suite}" tests="{tests}" failures="{failures}">"#);
        for (name, differences) in &self.cases {
            let _ = write!(xml, r#"    <testcase classname="simfirst" name="{}">"#, Escaped(name));
            if let Some(first) = differences.first() {
                let all = differences.join("\n");
                let (first, all) = (Escaped(first), Escaped(&all));
                let _ = write!(xml, r#"<failure message="{first}">{all}</failure>"#);
            }
            xml.push_str("</testcase>\n");
        }
        xml + "  </testsuite>\n</testsuites>\n"
    }
}
