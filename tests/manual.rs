//! Runs the `console` blocks of the README and the manual, and compares what they print.
//!
//! The blocks of one page share a folder. A line that starts with `$ ` is a command, which `> `
//! continues. In the output, `...` stands for any lines, or for the rest of a line.

mod common;

use std::fs;
use std::path::PathBuf;

use common::Shell;

fn commands(page: &str) -> Vec<(String, Vec<&str>)> {
    let mut commands: Vec<(String, Vec<&str>)> = Vec::new();
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    for line in blocks.flat_map(str::lines) {
        match (line.strip_prefix("$ "), line.strip_prefix("> "), commands.last_mut()) {
            (Some(command), ..) => commands.push((command.into(), Vec::new())),
            (_, Some(more), Some((command, _))) => *command += &format!("\n{more}"),
            (.., last) => last.unwrap().1.push(line),
        }
    }
    commands
}

fn fits(expected: &[&str], printed: &[&str]) -> bool {
    match (expected, printed) {
        (["...", rest @ ..], _) => (0..=printed.len()).any(|skip| fits(rest, &printed[skip..])),
        ([line, rest @ ..], [found, more @ ..]) => {
            line.strip_suffix("...")
                .map_or(*line == found.trim_end(), |start| found.starts_with(start))
                && fits(rest, more)
        }
        _ => expected.is_empty() && printed.iter().all(|line| line.is_empty()),
    }
}

#[test]
fn every_example_prints_what_the_manual_shows() {
    let pages = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    run_examples(pages.filter(|path| path.extension().is_some_and(|end| end == "md")), 20);
}

#[test]
fn every_example_prints_what_the_readme_shows() {
    run_examples(["README.md".into()].into_iter(), 5);
}

fn run_examples(pages: impl Iterator<Item = PathBuf>, more_than: usize) {
    let (mut count, mut wrong) = (0, Vec::new());
    for path in pages {
        let (page, shell) = (fs::read_to_string(&path).unwrap(), Shell::new());
        for (command, expected) in commands(&page) {
            let printed = shell
                .run(&format!(
                    "exec 2>&1\n{}",
                    command.replace("cargo run --release --", "simfirst")
                ))
                .out;
            let hides_error = printed.contains("error: ")
                && !expected.iter().any(|line| line.contains("error: "));
            if hides_error || !fits(&expected, &printed.lines().collect::<Vec<_>>()) {
                wrong.push(format!("{}: $ {command}\n{printed}", path.display()));
            }
            count += 1;
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(count > more_than, "only {count} commands were found");
}
