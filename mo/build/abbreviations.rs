//! The names of XML elements, with one byte for each of their commonest words. That halves them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

/// A byte below this is a character, and one from here on is a word.
const FIRST_WORD: usize = 0x80;

#[derive(Default)]
pub(crate) struct Abbreviations {
    words: Vec<String>,
    coded: Vec<u8>,
    asked: Vec<String>,
}

impl Abbreviations {
    /// The name as an expression.
    pub(crate) fn place(&mut self, name: &str) -> String {
        assert!(name.is_ascii(), "{name}");
        let mut coded = Vec::from_iter(name.starts_with('@').then_some(b'@'));
        for word in words(name) {
            match self.words.iter().position(|known| known == word) {
                Some(index) => coded.push((FIRST_WORD + index) as u8),
                None => coded.extend(word.bytes()),
            }
        }
        let known = (0..self.coded.len()).find(|&start| self.coded[start..].starts_with(&coded));
        let start = known.unwrap_or(self.coded.len());
        if known.is_none() {
            self.coded.extend(coded);
        }
        self.asked.push(name.into());
        format!("ElementName::at({start}, {})", name.len())
    }

    /// The same names, with the words that save the most.
    pub(crate) fn packed(mut self) -> Abbreviations {
        self.asked.sort_by(|a, b| (Reverse(a.len()), a).cmp(&(Reverse(b.len()), b)));
        self.asked.dedup();
        let mut counts = BTreeMap::<&str, usize>::new();
        for word in self.asked.iter().flat_map(|name| words(name)) {
            *counts.entry(word).or_default() += 1;
        }
        let mut best: Vec<_> = counts.into_iter().filter(|&(_, count)| count > 1).collect();
        best.sort_by_key(|&(word, count)| Reverse((count - 1) * (word.len() - 1)));
        let words = best.into_iter().take(0x100 - FIRST_WORD).map(|(word, _)| word.into());
        let mut packed = Abbreviations { words: words.collect(), ..Abbreviations::default() };
        for name in &self.asked {
            packed.place(name);
        }
        packed
    }

    pub(crate) fn to_rust(&self) -> String {
        let mut starts = vec![0];
        self.words.iter().for_each(|word| starts.push(starts[starts.len() - 1] + word.len()));
        format!(
            "static CODED: &[u8] = &{:?};\nstatic WORDS: &[u8] = b{:?};\n\
             static WORD_STARTS: &[u16] = &{starts:?};\n",
            self.coded,
            self.words.concat(),
        )
    }
}

/// A word ends with its hyphen, or before a capital that follows a small letter.
fn words(name: &str) -> Vec<&str> {
    let name = name.trim_start_matches('@');
    let bytes = name.as_bytes();
    let is_end = |&end: &usize| {
        let next = bytes.get(end);
        next.is_none_or(|next| {
            bytes[end - 1] == b'-'
                || (bytes[end - 1].is_ascii_lowercase() && next.is_ascii_uppercase())
        })
    };
    let mut start = 0;
    (1..=name.len())
        .filter(is_end)
        .map(|end| &name[std::mem::replace(&mut start, end)..end])
        .collect()
}
