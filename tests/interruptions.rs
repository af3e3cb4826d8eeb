//! Signals in the middle of a write, and prompts in the middle of a transaction.

mod common;

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};

use common::{BIN, Running, Shell, eventually};

const OLD: &str = "fixtures/fire-service/usim/mcptt-user-profile.xml";
const NEW: &str = "fixtures/fire-service/me/mcptt-user-profile.xml";

fn provisioned() -> Shell {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new c; simfirst card write --card c --adm 88888888 {OLD}"));
    shell.ok("cp c before");
    shell
}

/// Runs a command, and sends it each signal once it has said the words that go with it. Gives the
/// signal or status that it ended with, and all that it said.
fn signalled(shell: &Shell, command: &str, signals: &[(&str, &str)]) -> (i32, String) {
    let mut started = shell.command(BIN);
    started.args(command.split_whitespace());
    let (status, said) = send_signals(shell, &mut started, signals);
    (status.signal().or(status.code().map(|code| code - 128)).unwrap(), said)
}

fn send_signals(
    shell: &Shell,
    command: &mut Command,
    signals: &[(&str, &str)],
) -> (ExitStatus, String) {
    let mut running = Running(command.stderr(Stdio::piped()).spawn().unwrap());
    let mut said = BufReader::new(running.0.stderr.take().unwrap());
    let mut all = String::new();
    for (words, signal) in signals {
        let start = all.len();
        while !all[start..].contains(words) {
            assert_ne!(said.read_line(&mut all).unwrap(), 0, "{all}");
        }
        shell.ok(&format!("kill -{signal} {}", running.0.id()));
    }
    said.read_to_string(&mut all).unwrap();
    (running.0.wait().unwrap(), all)
}

/// The old object is gone by the time of this block.
const SECOND_BLOCK: &str = "SET DATA next block";

/// Slow enough for a signal to come before the end.
const SLOW: &str = "--fault delay=200,command=set-data";

#[test]
fn a_signal_in_a_write_through_a_modem_puts_the_card_back() {
    for (signal, number) in [("INT", 2), ("TERM", 15), ("HUP", 1)] {
        let shell = provisioned();
        let _modem = shell.start(&format!("card serve --card c --at tty {SLOW}"));
        eventually(|| shell.path("tty").exists());
        let write = format!("card write --card at:tty --adm 88888888 --trace {NEW}");
        let (ended_by, said) = signalled(&shell, &write, &[(SECOND_BLOCK, signal)]);
        assert!(ended_by == number && said.contains("the card is as it was"), "{said}");
        assert_eq!(shell.read("c"), shell.read("before"));
        assert_eq!(shell.ok("simfirst card apdu --card at:tty 81F2000C"), "6881\n");
    }
}

#[test]
fn a_write_under_nohup_outlasts_a_hangup() {
    let shell = provisioned();
    let _modem = shell.start(&format!("card serve --card c --at tty {SLOW}"));
    eventually(|| shell.path("tty").exists());
    let mut write = shell.command("nohup");
    write.args([BIN, "card", "write", "--card", "at:tty", "--adm", "88888888", "--trace", NEW]);
    let (status, said) = send_signals(&shell, &mut write, &[(SECOND_BLOCK, "HUP")]);
    assert!(status.success(), "{said}");
    shell.ok(&format!("simfirst card write --card before --adm 88888888 {NEW}"));
    let objects = |card: &str| shell.ok(&format!("simfirst card read --card {card}"));
    assert_eq!(objects("c"), objects("before"));
}

#[test]
fn a_signal_in_a_write_to_a_reader_puts_the_card_back() {
    let shell = provisioned();
    let write = format!("simfirst card write --card pcsc:0 --adm 88888888 --trace {NEW}");
    let run = format!("card run --service pcscd --card c {SLOW} -- {write}");
    let (ended_by, said) = signalled(&shell, &run, &[(SECOND_BLOCK, "INT")]);
    assert!(ended_by == 2 && said.contains("the card is as it was"), "{said}");
    assert_eq!(shell.read("c"), shell.read("before"));
}

#[test]
fn a_second_ctrl_c_stops_at_once_with_a_command_that_restores_the_card() {
    let shell = provisioned();
    let _modem = shell.start(&format!("card serve --card c --at tty {SLOW}"));
    eventually(|| shell.path("tty").exists());
    let write = format!("card write --card at:tty --adm 88888888 --trace {NEW}");
    let signals = [(SECOND_BLOCK, "INT"), ("Putting the card back", "INT")];
    let (ended_by, said) = signalled(&shell, &write, &signals);
    assert!(ended_by == 2 && !said.contains("as it was"), "{said}");
    shell.fails("simfirst resolve --card at:tty", 3, "interrupted");
    let restore = said.lines().find_map(|line| line.strip_prefix("  help: simfirst card restore"));
    shell.ok(&format!("simfirst card restore {} --adm 88888888", restore.unwrap()));
    assert_eq!(shell.read("c"), shell.read("before"));
}

#[test]
fn a_write_that_was_killed_does_not_keep_its_object_from_the_restore() {
    let shell = provisioned();
    let _modem = shell.start(&format!("card serve --card c --at tty {SLOW}"));
    eventually(|| shell.path("tty").exists());
    let write = format!("card write --card at:tty --adm 88888888 --backup b --trace {NEW}");
    assert_eq!(signalled(&shell, &write, &[(SECOND_BLOCK, "KILL")]).0, 9);
    shell.ok("simfirst card restore --card at:tty --adm 88888888 b");
    assert_eq!(shell.read("c"), shell.read("before"));
}

/// Runs a script at a terminal, in a private pcscd. At the prompt, it is given `typed` once another
/// program has done `meanwhile`, for which the reader must be free.
fn prompted(shell: &Shell, command: &str, prompt: &str, meanwhile: &str, typed: &str) -> String {
    let pair = nix::pty::openpty(None, None).unwrap();
    let script = format!(
        "(until [ -e asked ]; do sleep 0.05; done; {meanwhile} >/dev/null 2>&1; echo $? >done) &
         {command}; echo status $?"
    );
    let mut run = shell.command("setsid");
    run.args([
        "--ctty",
        "--wait",
        BIN,
        "card",
        "run",
        "--service",
        "pcscd",
        "--card",
        "c",
        "--",
        "bash",
        "-c",
        &script,
    ]);
    let slave = || Stdio::from(pair.slave.try_clone().unwrap());
    let _running = Running(run.stdin(slave()).stdout(slave()).stderr(slave()).spawn().unwrap());
    drop((run, pair.slave));

    let (mut terminal, mut screen) = (File::from(pair.master), String::new());
    let mut read_until = |terminal: &mut File, words: &str| {
        while !screen.contains(words) {
            let mut buffer = [0; 1024];
            let count = terminal.read(&mut buffer).unwrap_or_else(|_| panic!("{screen}"));
            screen += &String::from_utf8_lossy(&buffer[..count]);
        }
    };
    read_until(&mut terminal, prompt);
    shell.write("asked", "");
    eventually(|| std::fs::read(shell.path("done")).is_ok_and(|status| !status.is_empty()));
    assert_eq!(shell.read("done"), b"0\n");
    writeln!(terminal, "{typed}").unwrap();
    read_until(&mut terminal, "status ");
    screen
}

#[test]
fn a_pin_is_asked_for_outside_a_transaction_and_outlasts_a_reset() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new c --pin 4711; simfirst card write --card c --pin 4711 --adm 88888888 {OLD}"));
    let get = "simfirst card read --card pcsc:0";
    let screen = prompted(&shell, get, "PIN (3 tries left)", "opensc-tool --reset warm", "4711");
    assert!(screen.contains("sip:ada.reyes") && !screen.contains("error"), "{screen}");
}

#[test]
fn a_plan_is_not_applied_to_a_card_that_changed_at_the_prompt() {
    let shell = provisioned();
    let write = format!("simfirst card write --card pcsc:0 {NEW}");
    let delete = "simfirst card delete --card pcsc:0 --adm 88888888 --all";
    let screen = prompted(&shell, &write, "ADM key (3 tries left)", delete, "88888888");
    assert!(screen.contains("the card was changed while a key was being asked for"), "{screen}");
    assert_eq!(
        shell.json("simfirst card info --card c --format json")["objects"][0],
        serde_json::Value::Null
    );
}
