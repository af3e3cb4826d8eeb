//! One line may have several commands (V.250 5.2.1), as `ATE0V1+CMEE=1;+CFUN?` has four.

use std::format;
use std::string::String;
use std::vec::Vec;

/// Each command with an `AT` of its own; `None` if the line does not start with that.
pub(super) fn commands(line: &str) -> Option<Vec<String>> {
    let (mut rest, mut all) = (line.strip_prefix("AT")?, Vec::new());
    loop {
        rest = rest.trim_start_matches([' ', ';']);
        let Some(first) = rest.chars().next() else { return Some(all) };
        let len = match first {
            '&' | 'A'..='Z' => basic_len(rest),
            _ => extended_len(rest),
        };
        let (command, after) = rest.split_at(len);
        all.push(format!("AT{}", command.trim_end()));
        rest = after;
    }
}

/// A letter, perhaps after `&`, and a number. An S register has `=` and a value, or `?`.
fn basic_len(text: &str) -> usize {
    let name = if text.starts_with('&') { 2 } else { 1 };
    let mut after = text.char_indices().skip(name);
    after.find(|(_, c)| !matches!(c, '0'..='9' | '=' | '?')).map_or(text.len(), |(at, _)| at)
}

/// Up to a semicolon that is not in quotes.
fn extended_len(text: &str) -> usize {
    let mut is_quoted = false;
    let ends = |c: char| {
        is_quoted ^= c == '"';
        c == ';' && !is_quoted
    };
    text.find(ends).unwrap_or(text.len())
}
