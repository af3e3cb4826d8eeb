//! One text that holds every name of a node. A name is a place in it, which takes
//! less flash than a reference, and a name that is part of another takes none of its own.

use std::cmp::Reverse;

#[derive(Default)]
pub(crate) struct Names {
    text: String,
    asked: Vec<String>,
}

impl Names {
    /// The name as an expression.
    pub(crate) fn place(&mut self, name: &str) -> String {
        let start = self.text.find(name).unwrap_or_else(|| {
            self.text += name;
            self.text.len() - name.len()
        });
        self.asked.push(name.into());
        format!("Name::at({start}, {})", name.len())
    }

    /// A text with the same names, the longest first, so that more of them are found in others.
    pub(crate) fn packed(mut self) -> Names {
        self.asked.sort_by(|a, b| (Reverse(a.len()), a).cmp(&(Reverse(b.len()), b)));
        self.asked.dedup();
        let mut packed = Names::default();
        for name in &self.asked {
            packed.place(name);
        }
        packed
    }

    pub(crate) fn to_rust(&self) -> String {
        format!("pub(super) static NAMES: &str = {:?};\n", self.text)
    }
}
