//! Whole commands, from start to exit.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use nix::sys::resource::{UsageWho, getrusage};
use tempfile::TempDir;

use crate::{MS, deployment, medians, report};

const SIMFIRST: &str = env!("CARGO_BIN_EXE_simfirst");
const DOCUMENTS: &str = "usim/0.xml usim/1.xml me/0.xml me/1.xml";

fn run(folder: &Path, program: &str, arguments: &str) {
    let mut command = Command::new(program);
    let status = command
        .args(arguments.split(' '))
        .current_dir(folder)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status();
    assert!(status.is_ok_and(|status| status.success()), "{program} {arguments}");
}

/// The documents in `usim` and `me`, and a card and a store made from them.
fn prepare(scale: usize) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, is_card) in [("usim", true), ("me", false)] {
        fs::create_dir(folder.path().join(name)).unwrap();
        for (text, number) in deployment::documents(scale, is_card).iter().zip(0..) {
            fs::write(folder.path().join(format!("{name}/{number}.xml")), text).unwrap();
        }
    }
    for arguments in [
        "card new empty.card --capacity 16000000",
        "card new usim.card --capacity 16000000",
        "card write --card usim.card --adm 88888888 usim",
        "me import --me me.db me",
    ] {
        run(folder.path(), SIMFIRST, arguments);
    }
    folder
}

pub(crate) fn resolve() {
    let folder = prepare(1);
    let folder = folder.path();
    for (what, arguments) in [
        ("resolve, from a card image and documents", "resolve --card usim.card --me me"),
        ("resolve, from a card image and a store", "resolve --card usim.card --me me.db"),
    ] {
        report(
            what,
            "xmllint --noout",
            medians(
                41,
                [&mut || run(folder, SIMFIRST, arguments), &mut || {
                    run(folder, "xmllint", &format!("--noout {DOCUMENTS}"))
                }],
            ),
            MS,
        );
    }
    run(folder, SIMFIRST, "demo demo");
    let times = medians(
        101,
        [
            &mut || run(folder, SIMFIRST, "resolve --card demo/usim.card --me demo/me.db"),
            &mut || run(folder, SIMFIRST, "--version"),
        ],
    );
    report("resolve, the demo's card and store", "simfirst --version", times, MS);
}

pub(crate) fn scale() {
    let folders = [10, 1].map(prepare);
    for (what, arguments) in [
        ("import", "me import --me new.db me"),
        ("card write", "card write --card new.card --adm 88888888 usim"),
        ("resolve", "resolve --card usim.card --me me.db"),
        ("report", "resolve --card usim.card --me me.db --format html"),
    ] {
        let afresh = |folder: &TempDir, program: &str, arguments: &str| {
            let _ = fs::remove_file(folder.path().join("new.db"));
            fs::copy(folder.path().join("empty.card"), folder.path().join("new.card")).unwrap();
            run(folder.path(), program, arguments);
        };
        let times = medians(
            21,
            [&mut || afresh(&folders[0], SIMFIRST, arguments), &mut || {
                afresh(&folders[1], SIMFIRST, arguments)
            }],
        );
        report(&format!("{what}, ten times the usual size"), "the usual size", times, MS);
        let peaks = folders.each_ref().map(|folder| {
            afresh(
                folder,
                env::current_exe().unwrap().to_str().unwrap(),
                &format!("--peak-of {arguments}"),
            );
            fs::read_to_string(folder.path().join("peak")).unwrap().parse::<f64>().unwrap()
        });
        report("  its peak memory", "the usual size", peaks, ("MiB", 1.0 / 1024.0));
    }
}

/// The kernel keeps one peak for all of a process's children, so each command gets a new parent.
pub(crate) fn write_peak(arguments: &[String]) {
    run(Path::new("."), SIMFIRST, &arguments.join(" "));
    fs::write("peak", getrusage(UsageWho::RUSAGE_CHILDREN).unwrap().max_rss().to_string()).unwrap();
}

/// Ten times the cards, each with the fire service's profile and a user of its own.
pub(crate) fn batch() {
    let folder = tempfile::tempdir().unwrap();
    let profile = include_str!("../../fixtures/fire-service/me/mcptt-user-profile.xml");
    fs::write(folder.path().join("profile.xml"), profile).unwrap();
    let make = |count: usize| {
        let row = |n| format!("8900100000000{n:06},00101{n:010},sip:user{n}@example.org\n");
        let rows: String = (1..=count).map(row).collect();
        let header = "iccid,imsi,mcptt-user-profile:Common/MCPTTUserID\n";
        fs::write(folder.path().join("rows.csv"), [header, &rows].concat()).unwrap();
        let cards = tempfile::tempdir_in(&folder).unwrap().keep();
        let out = cards.file_name().unwrap().display();
        run(
            folder.path(),
            SIMFIRST,
            &format!("card batch rows.csv --template profile.xml --out {out}"),
        );
    };
    let times = medians(5, [&mut || make(1000), &mut || make(100)]);
    report("card batch, 1,000 images", "100 images", times, MS);
}
