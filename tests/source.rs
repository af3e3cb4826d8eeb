//! What rustfmt and the compiler do not hold the source to.

use std::fs;
use std::path::PathBuf;

use simfirst::Documents;

/// The Rust files below a folder, each with its text.
fn sources(folder: &str) -> Vec<(PathBuf, String)> {
    let mut files = Documents::files_at(folder).unwrap();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "rs"));
    assert!(!files.is_empty(), "{folder}");
    files.into_iter().map(|file| (file.clone(), fs::read_to_string(file).unwrap())).collect()
}

/// rustfmt leaves a whole expression as it is, without a word, if one of its lines cannot fit.
#[test]
fn no_line_is_too_long_for_rustfmt() {
    let folders = "src card/src engine/src ffi/src me-store/src merge/src mo/src mo/build benches \
                   python/src fuzz/targets";
    let mut long = Vec::new();
    for (file, text) in folders.split(' ').flat_map(sources) {
        for (line, number) in text.lines().zip(1..) {
            if line.chars().count() > 100 {
                long.push(format!("{}:{number}", file.display()));
            }
        }
    }
    assert_eq!(long, [""; 0]);
}

#[test]
fn each_floor_of_the_card_crate_uses_only_those_below_it() {
    let floors: [&[&str]; 5] =
        [&["wire"], &["catalogue"], &["sim", "terminal"], &["links", "usim"], &["serve"]];
    let mut wrong = Vec::new();
    for (height, part) in (0..).zip(floors).flat_map(|(n, parts)| parts.iter().map(move |p| (n, p)))
    {
        let others = floors[height..].iter().copied().flatten().filter(|other| *other != part);
        // `transport` gathers released paths from every floor.
        let mut forbidden: Vec<_> =
            others.chain(&["transport"]).map(|other| format!("crate::{other}::")).collect();
        if !["terminal", "usim", "serve"].contains(part) {
            forbidden
                .extend(["Terminal,", "Terminal}", "Terminal;", "Terminal<"].map(String::from));
        }
        for (file, text) in sources(&format!("card/src/{part}")) {
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for line in code.filter(|line| forbidden.iter().any(|name| line.contains(name))) {
                wrong.push(format!("{}: {line}", file.display()));
            }
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn the_reference_of_the_commands_is_their_help() {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_simfirst"));
    let page = command.args(["man", "--markdown"]).env_clear().output().unwrap().stdout;
    let is_current = page == fs::read("docs/commands.md").unwrap();
    assert!(is_current, "run `simfirst man --markdown > docs/commands.md`");
}
