//! `at:` against modems whose every answer is written out, so that it cannot share a mistake with
//! our mock.

mod common;

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::thread;

use common::Shell;

/// Runs a command against a modem that expects just the lines of `script`: `COMMAND -> ANSWER`.
/// `|` parts the lines of an answer. A modem that has no more to say falls silent.
#[track_caller]
fn scripted(script: &str, command: &str) -> common::Ran {
    let pair = nix::pty::openpty(None, None).unwrap();
    let name = nix::unistd::ttyname(&pair.slave).unwrap();
    let mut line = File::from(pair.master);
    let exchanges: Vec<_> = script.lines().filter_map(|line| line.split_once(" ->")).collect();
    thread::scope(|scope| {
        let modem = scope.spawn(|| {
            let commands = BufReader::new(line.try_clone().unwrap()).split(b'\r');
            let mut sent: Vec<String> = Vec::new();
            for command in commands.map_while(Result::ok) {
                let command = String::from_utf8(command).unwrap();
                let expected = exchanges.get(sent.len());
                // On a slow machine the question that wakes the modem may come twice.
                if command == WAKE && expected.is_none_or(|(next, _)| next.trim() != WAKE) {
                    continue;
                }
                let answer = expected.map_or("", |(_, answer)| answer.trim());
                write!(line, "\r\n{}\r\n", answer.replace('|', "\r\n")).unwrap();
                sent.push(command);
            }
            sent
        });
        let ran = Shell::new().run(&format!("simfirst {command} --card at:{}", name.display()));
        drop(pair.slave);
        let expected: Vec<_> = exchanges.iter().map(|(command, _)| command.trim()).collect();
        assert_eq!(modem.join().unwrap(), expected, "{ran:?}");
        ran
    })
}

const WAKE: &str = "AT+CMEE?";

const HELLO: &str = "
    AT+CMEE? -> +CMEE: 0|OK
    AT+CMEE=1 -> OK";

/// Channel 5 has the class bytes 41 and C1 (TS 102 221 10.1.1).
const CHANNEL_5: &str = r#"
    AT+CSIM=10,"80F2000C00" -> +CSIM: 4,"9000"|OK
    AT+CSIM=10,"0070000001" -> +CSIM: 6,"059000"|OK
    AT+CSIM=10,"0070800500" -> +CSIM: 4,"9000"|OK
    AT+CSIM=10,"C1F2000C00" -> +CSIM: 4,"6881"|OK
    AT+CSIM=10,"0070000001" -> +CSIM: 6,"059000"|OK
    AT+CSIM=24,"41A4040C07A0000000871002" -> +CSIM: 4,"9000"|OK"#;

const CLOSE_5: &str = r#"
    AT+CSIM=10,"0070800500" -> +CSIM: 4,"9000"|OK"#;

const NO_CSIM: &str = r#"
    AT+CSIM=10,"80F2000C00" -> COMMAND NOT SUPPORT
    AT+CSIM=10,"80F2000C00" -> COMMAND NOT SUPPORT"#;

const READ: &str = "card apdu 00B0000002";

#[test]
fn commands_go_on_a_channel_of_our_own() {
    let read = r#"AT+CSIM=10,"41B0000002" -> +CSIM: 8,"98109000"|OK"#;
    assert_eq!(scripted(&format!("{HELLO}{CHANNEL_5}\n{read}{CLOSE_5}"), READ).out, "98109000\n");
}

#[test]
fn one_refusal_neither_passes_a_trial_nor_leaves_a_channel_open() {
    let script = r#"
        AT+CSIM=10,"80F2000C00" -> +CSIM: 4,"9000"|OK
        AT+CSIM=10,"0070000001" -> +CSIM: 6,"019000"|OK
        AT+CSIM=10,"0070800100" -> ERROR
        AT+CSIM=10,"0070800100" -> +CSIM: 4,"9000"|OK
        AT+CSIM=10,"81F2000C00" -> +CME ERROR: 3
        AT+CSIM=10,"81F2000C00" -> +CSIM: 4,"9000"|OK
        AT+CCHO="A0000000871002" -> ERROR
        AT+CRSM=192,12032,0,0,0 -> ERROR
        AT+CRSM=192,12258,0,0,0 -> +CRSM: 144,0,"6200"|OK
        AT+CRSM=192,12258,0,0,0,,"7F10" -> +CME ERROR: 3
        AT+CRSM=192,12258,0,0,0,,"7F10" -> +CRSM: 144,0,"6200"|OK"#;
    let ran = scripted(&format!("{HELLO}{script}"), "card apdu 00D600000107");
    assert!(ran.err.contains("could land in another file"), "{ran:?}");
}

#[test]
fn without_csim_they_go_in_a_session() {
    let session = r#"
        AT+CCHO="A0000000871002" -> +CCHO: 2|OK
        AT+CGLA=2,14,"02A4000C023F00" -> +CGLA: 4,"9000"|OK
        AT+CRSM=192,28472,0,0,0,,"7FFF" -> +CRSM: 144,0,"6200"|OK
        AT+CGLA=2,10,"82F2000000" -> +CGLA: 24,"62088202782183023F009000"|OK
        AT+CGLA=2,14,"02A4000C027FFF" -> +CGLA: 4,"9000"|OK
        AT+CGLA=2,10,"02B0000002" -> +CGLA: 8,"98109000"|OK
        AT+CCHC=2 -> OK"#;
    assert_eq!(scripted(&format!("{HELLO}{NO_CSIM}{session}"), READ).out, "98109000\n");
}

#[test]
fn without_channels_each_command_has_its_path_and_a_gsm_description_becomes_an_fcp() {
    // 20225 is 4F01: three bytes, transparent and not invalidated (TS 51.011 9.2.1).
    let by_path = r#"
        AT+CCHO="A0000000871002" -> ERROR
        AT+CRSM=192,12032,0,0,0 -> +CRSM: 148,4|OK
        AT+CRSM=192,12258,0,0,0 -> +CRSM: 144,0,"0000000A2FE2040005FF5501020000"|OK
        AT+CRSM=192,12258,0,0,0,,"7F10" -> +CRSM: 148,4|OK
        AT+CRSM=192,20225,0,0,0,,"7F105F3D" -> +CRSM: 144,0,"000000034F01040014FF4401020000"|OK
        AT+CRSM=203,20225,0,128,1,"5C","7F105F3D" -> +CRSM: 105,129|OK
        AT+CRSM=214,20225,0,1,1,"07","7F105F3D" -> +CRSM: 144,0|OK"#;
    let commands = "card apdu 00A40804067F105F3D4F0100 00D600010107";
    let ran = scripted(&format!("{HELLO}{NO_CSIM}{by_path}"), commands);
    assert_eq!(ran.out, "62118202412183024F018A01058002000388009000\n9000\n");
}

#[test]
fn an_answer_that_the_program_before_us_left_behind_is_not_taken_for_ours() {
    let hello = r#"
        AT+CMEE? -> +CSIM: 8,"FFFF9000"|OK|+CMEE: 1|OK
        AT+CMEE=1 -> OK"#;
    let read = r#"AT+CSIM=10,"41B0000002" -> +CSIM: 8,"98109000"|OK"#;
    assert_eq!(scripted(&format!("{hello}{CHANNEL_5}\n{read}{CLOSE_5}"), READ).out, "98109000\n");
}

#[test]
fn after_a_timeout_the_late_answer_is_dropped_and_the_channel_is_still_closed() {
    let late = r#"
        AT+CSIM=10,"41B0000002" ->
        AT+CMEE? -> +CSIM: 8,"98109000"|OK|+CMEE: 1|OK"#;
    let ran =
        scripted(&format!("{HELLO}{CHANNEL_5}{late}{CLOSE_5}"), &format!("{READ} --timeout 2"));
    assert!(ran.status == 3 && ran.err.contains("has not answered for 2s"), "{ran:?}");
}

#[test]
fn a_busy_sim_gets_its_selection_again_and_never_a_key_again() {
    let busy = r#"
        AT+CSIM=14,"41A4080C022FE2" -> +CSIM: 4,"9000"|OK
        AT+CSIM=12,"41D600000107" -> +CME ERROR: SIM busy
        AT+CSIM=24,"41A4040C07A0000000871002" -> +CSIM: 4,"9000"|OK
        AT+CSIM=14,"41A4080C022FE2" -> +CSIM: 4,"9000"|OK
        AT+CSIM=12,"41D600000107" -> +CSIM: 4,"9000"|OK
        AT+CSIM=26,"4120000A083838383838383838" -> +CME ERROR: 14"#;
    let commands = "card apdu 00A4080C022FE2 00D600000107 0020000A083838383838383838";
    let ran = scripted(&format!("{HELLO}{CHANNEL_5}{busy}{CLOSE_5}"), commands);
    assert!(ran.out == "9000\n9000\n" && ran.err.contains("not sent a second time"), "{ran:?}");
}

#[test]
fn a_malformed_answer_is_an_error() {
    for answer in [r#"+CSIM: 8,"9000"|OK"#, r#"+CSIM: 2,"90"|OK"#, "OK"] {
        let read = format!(r#"AT+CSIM=10,"41B0000002" -> {answer}"#);
        let ran = scripted(&format!("{HELLO}{CHANNEL_5}\n{read}{CLOSE_5}"), READ);
        assert!(ran.status == 3 && ran.err.contains("malformed"), "{ran:?}");
    }
}

#[test]
fn a_silent_or_missing_modem_is_named() {
    let ran = scripted("", &format!("{READ} --timeout 0.5"));
    assert!(ran.status == 3 && ran.err.contains("has not answered"), "{ran:?}");
    Shell::new().fails("simfirst card info --card at:nothing", 3, "nothing");
}
