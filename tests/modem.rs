//! `at:` against the mock modem on a pseudo-terminal, and each of them against TS 27.007.

mod common;

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::thread;

use common::{Running, Shell, eventually};
use simfirst::card::transport::modem::Quirk;

const RESOLVE: &str =
    "simfirst resolve --me fixtures/fire-service/me --format json --pin 4711 --card";

fn modem(shell: &Shell, options: &str) -> Running {
    let modem = shell.start(&format!("card serve --card c --at tty {options}"));
    eventually(|| shell.path("tty").exists());
    modem
}

fn values(shell: &Shell, card: &str) -> serde_json::Value {
    shell.json(&format!("{RESOLVE} {card}"))["objects"].take()
}

#[test]
fn every_quirk_gives_the_values_that_the_card_gives_in_process() {
    let all: Vec<_> = Quirk::ALL.iter().map(|(name, _)| *name).collect();
    let with_csim =
        all.iter().copied().filter(|&name| name != "no-csim").collect::<Vec<_>>().join(",");
    for protocol in ["t0", "t1"] {
        for quirks in all.iter().map(|name| format!("--quirk {name}")).chain([
            "".into(),
            format!("--quirk {with_csim}"),
            format!("--quirk {}", all.join(",")),
        ]) {
            let shell = Shell::new();
            let write =
                "simfirst card write --pin 4711 --adm 88888888 fixtures/fire-service/usim --card";
            shell.ok(&format!(
                "simfirst card new c --pin 4711 --protocol {protocol}; cp c direct; {write} direct"
            ));
            let can_write = !quirks.contains("no-csim");
            if !can_write {
                shell.ok("cp direct c");
            }
            let _modem = modem(&shell, &quirks);
            if can_write {
                shell.ok(&format!("{write} at:tty"));
            }
            assert_eq!(values(&shell, "at:tty"), values(&shell, "direct"), "{protocol} {quirks}");
            assert_eq!(shell.read("c"), shell.read("direct"), "{protocol} {quirks}");
        }
    }
}

#[test]
fn without_csim_a_write_is_refused_and_a_wrong_pin_costs_one_try() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let _modem = modem(&shell, "--quirk no-csim");
    shell.fails("simfirst resolve --card at:tty --pin 0000", 3, "2 tries");
    assert_eq!(shell.ok("cp c copy; simfirst card apdu --card copy 00200001").trim(), "63C2");
    shell.ok("simfirst card info --card at:tty --pin 4711");
    let before = shell.read("c");
    shell.fails(
        "simfirst card write --card at:tty --adm 88888888 fixtures/fire-service/usim",
        3,
        "AT+CRSM cannot carry",
    );
    assert_eq!(shell.read("c"), before);
}

#[test]
fn the_modem_gets_its_usim_back_after_the_isim_was_read() {
    let shell = Shell::new();
    shell.write("profile", "isim = true\n[[file]]\npath = 'EF_UST'\ncontent = '00'");
    shell.ok("simfirst card new c --profile profile");
    let _modem = modem(&shell, "");
    assert!(shell.run("simfirst resolve --card at:tty --trace").err.contains("SELECT ADF_ISIM"));
    // 6F07 is EF_IMSI in the USIM, and EF_IST in the ISIM.
    let imsi = shell.ok("simfirst card apdu --card at:tty 00A4080C047FFF6F07 00B0000009");
    assert_eq!(imsi.replace(' ', ""), "9000\n0809101000000000109000\n");
}

#[test]
fn without_csim_a_card_can_be_cloned_and_a_changed_image_is_followed() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let _modem = modem(&shell, "--quirk no-csim");
    values(&shell, "at:tty");
    shell.ok("simfirst card write --card c --pin 4711 --adm 88888888 fixtures/fire-service/usim");
    shell.ok("simfirst card clone --card at:tty --pin 4711 twin");
    assert_eq!(values(&shell, "twin"), values(&shell, "c"));
    shell.fails("simfirst resolve --card twin", 3, "needs its PIN");
}

#[test]
fn a_write_names_its_backup_before_it_starts_and_the_right_that_stays_open() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let _modem = modem(&shell, "");
    let said = shell.run("simfirst card write --card at:tty --adm 88888888 --trace --backup b fixtures/fire-service/usim/limits.json").err;
    let place = |words| said.find(words).unwrap_or_else(|| panic!("{words}: {said}"));
    assert!(
        place("Saved the card's") < place("SET DATA")
            && place("SET DATA") < place("until the modem restarts")
    );
}

#[test]
fn the_mock_answers_as_ts_27_007_has_it() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let _modem = modem(&shell, "");
    let mut line = File::options().read(true).write(true).open(shell.path("tty")).unwrap();
    let mut answers = BufReader::new(line.try_clone().unwrap())
        .lines()
        .map(Result::unwrap)
        .filter(|line| !line.is_empty());
    for (command, expected) in [
        ("AT+NONSENSE", &["ERROR"][..]),
        ("AT+CMEE=1", &["OK"]),
        ("AT+CIMI", &["+CME ERROR: 11"]),
        ("AT+CPIN?", &["+CPIN: SIM PIN", "OK"]),
        ("AT+CPIN=\"0000\"", &["+CME ERROR: 16"]),
        ("AT+CPINR=\"SIM PIN\"", &["+CPINR: SIM PIN,2,3", "OK"]),
        ("AT+CPIN=\"4711\"", &["OK"]),
        ("at+cimi", &["001010000000001", "OK"]),
        // 176 is READ BINARY, and 28423 is EF_IMSI.
        ("AT+CRSM=176,28423,0,0,9", &["+CRSM: 144,0,\"080910100000000010\"", "OK"]),
        ("AT+CRSM=176,28424,0,0,1,,\"7F10\"", &["+CRSM: 106,130", "OK"]),
        ("AT+CSIM=14,\"00A4080C022FE2\"", &["+CSIM: 4,\"9000\"", "OK"]),
        ("AT+CSIM=10,\"00B0000002\"", &["+CSIM: 8,\"98009000\"", "OK"]),
        ("AT+CSIM=11,\"00B0000002\"", &["+CME ERROR: 50"]),
    ] {
        write!(line, "{command}\r").unwrap();
        assert_eq!(
            answers.by_ref().take(expected.len()).collect::<Vec<_>>(),
            expected,
            "{command}"
        );
    }
}

/// A modem that gives these answers in turn, and then none. It tells what it was sent.
fn scripted(answers: &'static [&str], run: impl FnOnce(&str)) -> Vec<String> {
    let pair = nix::pty::openpty(None, None).unwrap();
    let name = nix::unistd::ttyname(&pair.slave).unwrap();
    let mut line = File::from(pair.master);
    let modem = thread::spawn(move || {
        let commands = BufReader::new(line.try_clone().unwrap()).split(b'\r').map_while(Result::ok);
        let mut answers = answers.iter();
        let answer = |command: Vec<u8>| {
            answers.next().iter().for_each(|answer| write!(line, "\r\n{answer}\r\n").unwrap());
            String::from_utf8(command).unwrap()
        };
        commands.map(answer).collect()
    });
    run(&format!("--card at:{}", name.display()));
    drop(pair.slave);
    modem.join().unwrap()
}

#[test]
fn the_terminal_sends_what_ts_27_007_has_and_survives_any_answer() {
    let shell = Shell::new();
    let apdu = |card: &str| format!("simfirst card apdu {card} 00B0000002");
    let sent =
        scripted(&["OK", "+CSIM: 4,\"9000\"\r\nOK", "+CSIM: 8,\"98109000\"\r\nOK"], |card| {
            assert_eq!(shell.ok(&apdu(card)).replace(' ', ""), "98109000\n");
        });
    assert_eq!(sent, ["AT+CMEE=1", "AT+CSIM=10,\"80F2000C00\"", "AT+CSIM=10,\"00B0000002\""]);

    scripted(&[], |card| {
        drop(shell.fails(&(apdu(card) + " --timeout 0.5"), 3, "has not answered"))
    });
    let bad: [(&[&str], _); 3] = [
        (&["OK", "+CME ERROR: 10"], "SIM"),
        (&["OK", "+CSIM: 4,\"9000\"\r\nOK", "+CSIM: 8,\"9000\"\r\nOK"], "malformed"),
        (&["OK", "+CSIM: 4,\"9000\"\r\nOK", "OK"], "malformed"),
    ];
    for (answers, message) in bad {
        scripted(answers, |card| drop(shell.fails(&apdu(card), 3, message)));
    }
    shell.fails("simfirst card info --card at:nothing", 3, "nothing");
}
