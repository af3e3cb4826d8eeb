//! `at:` against the mock modem on a pseudo-terminal, and the mock against TS 27.007.

mod common;

use std::fs::File;
use std::io::{BufRead, BufReader, Write};

use common::{Running, Shell, eventually};
use serde_json::json;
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

const WRITE: &str =
    "simfirst card write --pin 4711 --adm 88888888 fixtures/fire-service/usim --card";
const SMALL: &str = r#"{"mcptt-ue-config": {"Name": "x"}}"#;

/// A write through this modem leaves the card as a write in process does, and a read gives the same.
fn works_with(quirks: &str, options: &str) {
    for protocol in ["t0", "t1"] {
        let shell = Shell::new();
        shell.ok(&format!("simfirst card new c --pin 4711 --protocol {protocol}; cp c direct"));
        shell.ok(&format!("{WRITE} direct"));
        let _modem = modem(&shell, quirks);
        shell.ok(&format!("{WRITE} at:tty {options}"));
        assert_eq!(shell.read("c"), shell.read("direct"), "{protocol} {quirks}");
        let read = values(&shell, &format!("at:tty {options}"));
        assert_eq!(read, values(&shell, "direct"), "{protocol} {quirks}");
    }
}

#[test]
fn every_quirk_gives_the_values_that_the_card_gives_in_process() {
    let elsewhere = ["no-sim", "sim-off", "gsm-sim", "short-lines", "busy"];
    works_with("", "");
    for (name, _) in Quirk::ALL.iter().filter(|(name, _)| !elsewhere.contains(name)) {
        works_with(&format!("--quirk {name}"), "");
    }
}

#[test]
fn each_way_works_with_all_the_habits_that_leave_it_open() {
    let harmless = "echo,unsolicited,no-quotes,no-prefix,asleep,first-csim-fails,pin-first,\
        command-not-support,verbose-errors,retried-updates,proactive";
    for way in [
        "own-selects",
        "own-selects,needs-le,no-crsm",
        "own-selects,no-csim,no-select-by-name",
        "no-channels",
        "no-channels,plain-errors",
        "no-channels,keeps-selection,gsm-answers",
        "ignores-channel,no-ccho",
        "no-select-by-name,no-ccho,needs-le",
    ] {
        works_with(&format!("--quirk {harmless},{way}"), "");
    }
}

#[test]
fn a_busy_sim_is_waited_for_until_the_timeout() {
    works_with("--quirk busy,pin-first", "");
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let _modem = modem(&shell, "--quirk busy");
    shell.fails("simfirst resolve --card at:tty --timeout 0.3", 3, "the modem tty is busy");
}

#[test]
fn short_lines_and_a_slow_line_have_their_options() {
    let shell = Shell::new();
    shell.ok("simfirst card new c; cp c before");
    let _modem = modem(&shell, "--quirk short-lines,9600-baud");
    let write = "simfirst card write --card at:tty --adm 88888888";
    let limits = format!("{write} fixtures/fire-service/usim/limits.json");
    shell.fails(&format!("{limits} --timeout 0.3"), 3, "--baud");
    let ran = shell.fails(&format!("{limits} --baud 9600"), 3, "--block-size 40");
    assert!(ran.err.contains("the card is as it was"));
    let options = "--baud 9600 --block-size 40";
    let ran =
        shell.fails(&format!("{write} {options} fixtures/fire-service/usim"), 3, "records of");
    assert!(!ran.err.contains("Saved"));
    assert_eq!(shell.read("c"), shell.read("before"));

    let ran = shell.run(&format!("{limits} {options}"));
    assert!(ran.err.contains(&format!("To undo: simfirst card restore --card at:tty {options}")));
    assert_eq!(values(&shell, &format!("at:tty {options}")), values(&shell, "c"));
    assert_ne!(values(&shell, "before"), values(&shell, "c"));
}

#[test]
fn the_advised_block_size_also_fits_a_line_of_crsm() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let _modem = modem(&shell, "--quirk short-lines,no-channels");
    let limits = "fixtures/fire-service/usim/limits.json";
    shell.ok(&format!("simfirst card write --card at:tty --adm 88888888 --block-size 40 {limits}"));
}

#[test]
fn with_only_crsm_a_write_is_refused_and_a_wrong_pin_costs_one_try() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let _modem = modem(&shell, "--quirk no-csim,no-ccho,keeps-selection");
    shell.fails("simfirst resolve --card at:tty --pin 0000", 3, "2 tries");
    assert_eq!(shell.ok("cp c copy; simfirst card apdu --card copy 00200001").trim(), "63C2");
    shell.ok("simfirst card info --card at:tty --pin 4711");
    let before = shell.read("c");
    shell.fails(&format!("{WRITE} at:tty"), 3, "AT+CRSM cannot carry the ADM key");
    assert_eq!(shell.read("c"), before);
}

#[test]
fn a_modem_that_selects_anew_and_has_no_other_way_is_named_as_the_cause() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new c; {WRITE} c"));
    let _modem = modem(&shell, "--quirk no-csim,no-ccho");
    shell.fails("simfirst resolve --card at:tty", 3, "selects the file anew for each AT+CRSM");
}

#[test]
fn a_write_that_could_not_be_carried_there_and_back_is_refused_in_the_plan() {
    for (quirks, reason) in [
        ("no-channels,no-crsm", "could land in another file"),
        ("no-channels,ignores-path", "could land in another file"),
        ("no-channels,own-selects", "more than one block"),
    ] {
        let shell = Shell::new();
        shell.ok("simfirst card new c; cp c before");
        let _modem = modem(&shell, &format!("--quirk {quirks}"));
        let write = "simfirst card write --card at:tty --adm 88888888 --trace";
        let ran =
            shell.fails(&format!("{write} fixtures/fire-service/usim/network.toml"), 3, reason);
        assert!(!ran.err.contains("SET DATA") && !ran.err.contains("VERIFY"), "{quirks}");
        assert_eq!(shell.read("c"), shell.read("before"));
    }
}

#[test]
fn with_only_csim_a_card_is_read_and_no_raw_update_is_passed() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new c --pin 4711; {WRITE} c"));
    let _modem = modem(&shell, "--quirk no-channels,no-crsm");
    assert_eq!(values(&shell, "at:tty"), values(&shell, "c"));
    let raw = "simfirst card apdu --card at:tty 00A4000C023F00 00A4000C022FE2";
    assert_eq!(shell.ok(&format!("{raw} 00B0000002")), "9000\n9000\n98009000\n");
    shell.fails(&format!("{raw} 00D600000100"), 3, "could land in another file");
    shell.fails("simfirst card apdu --card at:tty A0D600000100", 3, "could reach another file");
}

#[test]
fn without_cpinr_a_wrong_pin_is_called_wrong() {
    for quirks in ["pin-first,no-cpinr", "pin-first,no-cpinr,plain-errors"] {
        let shell = Shell::new();
        shell.ok("simfirst card new c --pin 4711");
        let _modem = modem(&shell, &format!("--quirk {quirks}"));
        shell.fails("simfirst resolve --card at:tty", 3, "needs its PIN");
        shell.fails("simfirst resolve --card at:tty --pin 0000", 3, "--force");
        shell.fails("simfirst resolve --card at:tty --pin 0000 --force", 3, "wrong PIN");
        assert_eq!(shell.ok("cp c copy; simfirst card apdu --card copy 00200001").trim(), "63C2");
        shell.ok("simfirst resolve --card at:tty --pin 4711 --force");
    }
}

#[test]
fn a_blocked_pin_is_called_blocked_by_a_modem_that_wants_it_first() {
    let shell = Shell::new();
    let wrong = "002000010830303030FFFFFFFF ".repeat(3);
    shell.ok(&format!("simfirst card new c --pin 4711; simfirst card apdu --card c {wrong}"));
    let _modem = modem(&shell, "--quirk pin-first");
    shell.fails("simfirst resolve --card at:tty --pin 4711", 3, "the PIN is blocked");
}

#[test]
fn a_watch_gives_the_pin_to_a_modem_that_wants_it_first() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new c --pin 4711; {WRITE} c"));
    let _modem = modem(&shell, "--quirk pin-first,9600-baud");
    let mut watch =
        shell.start("resolve --watch --card at:tty --pin 4711 --baud 9600 --format json");
    let first = BufReader::new(watch.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(first.contains(r#""source":"usim""#), "{first}");
}

#[test]
fn each_trouble_with_the_sim_is_named_with_its_modem() {
    for (quirks, cause) in [
        ("no-sim", "there is no SIM in the modem tty"),
        ("no-sim,verbose-errors", "there is no SIM in the modem tty"),
        ("sim-off", "the modem tty has switched its SIM off"),
        ("gsm-sim", "2G SIM"),
        ("gsm-sim,no-csim", "2G SIM"),
        ("no-csim,no-crsm,no-ccho", "the modem tty gives no way to its SIM"),
    ] {
        let shell = Shell::new();
        shell.ok("simfirst card new c");
        let _modem = modem(&shell, &format!("--quirk {quirks}"));
        for command in ["resolve", "card info", "card self-test"] {
            let ran = shell.run(&format!("simfirst {command} --card at:tty"));
            let said = ran.out + &ran.err;
            assert!(ran.status != 0 && said.contains(cause), "{command} {quirks}: {said}");
            assert!(!said.contains("simfirst readers"), "{said}");
        }
    }
}

#[test]
fn info_survives_an_absent_isim_and_claims_no_protocol_that_it_has_not_seen() {
    for (quirks, protocol) in [
        ("absent-application-fails", json!("t0")),
        ("absent-application-fails,no-csim", json!("t0")),
        ("needs-le", json!(null)),
        ("no-channels", json!(null)),
    ] {
        let shell = Shell::new();
        shell.ok("simfirst card new c");
        let _modem = modem(&shell, &format!("--quirk {quirks}"));
        let info = shell.json("simfirst card info --card at:tty --format json");
        let found = [&info["applications"], &info["protocol"], &info["problems"]];
        assert_eq!(found, [&json!(["USIM"]), &protocol, &json!([])], "{quirks}");
    }
}

#[test]
fn an_isim_that_cannot_be_reached_is_an_error_only_where_it_could_matter() {
    let shell = Shell::new();
    shell.write("profile", "isim = true\n[[file]]\npath = 'EF_UST'\ncontent = '00'");
    shell.write("small.json", SMALL).ok("simfirst card new c --profile profile");
    let _modem = modem(&shell, "--quirk no-channels");
    shell.ok("simfirst resolve --card at:tty");
    let info = shell.json("simfirst card info --card at:tty --format json");
    assert_eq!(info["applications"], json!(["USIM", "ISIM"]));
    shell.ok("simfirst card write --card c --adm 88888888 small.json");
    shell.fails("simfirst resolve --card at:tty", 3, "the ISIM cannot be reached");
}

#[test]
fn the_isim_is_read_through_a_session_of_its_own() {
    let shell = Shell::new();
    shell.write("profile", "isim = true\n[[file]]\npath = 'EF_UST'\ncontent = '00'");
    shell.write("small.json", SMALL).ok("simfirst card new c --profile profile");
    shell.ok("simfirst card write --card c --adm 88888888 small.json");
    let _modem = modem(&shell, "--quirk no-csim,no-select-by-name");
    assert_eq!(shell.ok("simfirst get --card at:tty mcptt-ue-config Name"), "x\n");
}

#[test]
fn the_channel_is_closed_however_a_command_ends() {
    for quirks in ["echo", "no-csim"] {
        let shell = Shell::new();
        shell.ok("simfirst card new c --pin 4711");
        let _modem = modem(&shell, &format!("--quirk {quirks}"));
        shell.fails("simfirst resolve --card at:tty", 3, "needs its PIN");
        shell.fails("simfirst card apdu --card at:tty 00B0000001 nonsense", 2, "not whole bytes");
        shell.ok("simfirst card info --card at:tty --pin 4711");
        for signal in ["TERM", "HUP"] {
            shell.run(&format!(
                "coproc exec simfirst card apdu --card at:tty; id=$COPROC_PID
                 echo 80F2000C >&${{COPROC[1]}}; read -u ${{COPROC[0]}}; kill -{signal} $id; wait $id"
            ));
        }
        // The card gives out its lowest free channel, and the mock's sessions count from 256.
        converse(&shell, &[("AT+CCHO=\"A0000000871002\"", &["257", "OK"])]);
    }
}

#[test]
fn a_port_that_another_program_has_locked_is_refused_and_stays_locked() {
    let shell = Shell::new();
    shell.ok("simfirst card new c; cp c before");
    let _modem = modem(&shell, "");
    let info = "simfirst card info --card at:tty";
    shell.fails(&format!("flock tty {info}"), 3, "another program has locked it");
    shell.fails("simfirst card info --card at:c", 3, "not a serial device");
    assert_eq!(shell.read("c"), shell.read("before"));

    let other = File::open(shell.path("tty")).unwrap();
    rustix::termios::ioctl_tiocexcl(&other).unwrap();
    for _ in 0..2 {
        shell.fails(info, 3, "another program has locked it");
    }
    rustix::termios::ioctl_tiocnxcl(&other).unwrap();
    shell.ok(info);
}

#[test]
fn a_port_that_is_no_terminal_works() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let _modem = modem(&shell, "");
    let no_ioctl = "strace -f -o calls -e trace=ioctl -e inject=ioctl:error=ENOTTY";
    assert!(shell.ok(&format!("{no_ioctl} simfirst card info --card at:tty")).contains("USIM"));
    assert!(shell.ok("grep TCGETS calls").contains("INJECTED"));
}

#[test]
fn the_modem_keeps_its_usim_while_the_isim_is_read() {
    let shell = Shell::new();
    shell.write("profile", "isim = true\n[[file]]\npath = 'EF_UST'\ncontent = '00'");
    shell.ok("simfirst card new c --profile profile");
    let _modem = modem(&shell, "");
    assert!(shell.run("simfirst resolve --card at:tty --trace").err.contains("SELECT ADF_ISIM"));
    // 6F07 is EF_IMSI in the USIM, and EF_IST in the ISIM.
    converse(
        &shell,
        &[
            ("AT+CSIM=18,\"00A4080C047FFF6F07\"", &["+CSIM: 4,\"9000\"", "OK"]),
            ("AT+CSIM=10,\"00B0000009\"", &["+CSIM: 22,\"0809101000000000109000\"", "OK"]),
        ],
    );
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

/// Sends each command to the mock, and expects these lines.
#[track_caller]
fn converse(shell: &Shell, script: &[(&str, &[&str])]) {
    let mut line = File::options().read(true).write(true).open(shell.path("tty")).unwrap();
    let answers = BufReader::new(line.try_clone().unwrap()).lines().map(Result::unwrap);
    let mut answers = answers.filter(|line| !line.is_empty() && !line.starts_with("AT"));
    for (command, expected) in script {
        write!(line, "{command}\r").unwrap();
        let answer: Vec<_> = answers.by_ref().take(expected.len()).collect();
        assert_eq!(answer, *expected, "{command}");
    }
}

#[test]
fn the_mock_answers_as_ts_27_007_has_it() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let _modem = modem(&shell, "");
    converse(
        &shell,
        &[
            ("AT+NONSENSE", &["ERROR"]),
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
            // No PIN is asked for any more.
            ("AT+CPIN=\"4711\"", &["+CME ERROR: 3"]),
            // The record pointer does not outlive the selection that each AT+CRSM makes. 6A83.
            ("AT+CRSM=178,12032,0,2,26", &[&format!("+CRSM: 144,0,\"{USIM_IN_EF_DIR}\""), "OK"]),
            ("AT+CRSM=178,12032,0,4,26", &["+CRSM: 106,131", "OK"]),
            ("AT+CCHO=\"A0000000871002\"", &["257", "OK"]),
            ("AT+CGLA=257,14,\"00A4000C026F07\"", &["+CGLA: 4,\"9000\"", "OK"]),
            ("AT+CRSM=176,12258,0,0,1", &["+CRSM: 144,0,\"98\"", "OK"]),
            ("AT+CGLA=257,10,\"00B0000002\"", &["+CGLA: 8,\"08099000\"", "OK"]),
            ("AT+CCHC=257", &["+CCHC", "OK"]),
            ("AT+CGLA=257,10,\"00B0000002\"", &["+CME ERROR: 50"]),
        ],
    );
}

const USIM_IN_EF_DIR: &str = "61184F10A0000000871002FFFFFFFF890000010050045553494D";

#[test]
fn the_mock_describes_a_file_as_ts_51_011_has_it() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let _modem = modem(&shell, "--quirk gsm-answers");
    converse(
        &shell,
        &[
            ("AT+CRSM=192,12032", &["+CRSM: 144,0,\"000000342F00040014FF440102011A\"", "OK"]),
            ("AT+CRSM=192,12033", &["+CRSM: 148,4", "OK"]),
        ],
    );
}

#[test]
fn a_session_whose_channel_would_be_a_guess_is_not_used() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let _modem = modem(&shell, "--quirk no-csim,no-crsm,leaves-class");
    shell.fails("simfirst card read --card at:tty", 3, "no way to its SIM");
}

#[test]
fn keys_go_where_the_cards_own_fcps_say_although_the_modem_describes_files_as_gsm_does() {
    let shell = Shell::new();
    // The file's expanded rule: read always, and update with key 0B.
    let fcp = "62278202792183024F028A0105AB108001019000800102A40683010B95010880020000A50483020400";
    shell.write("p.toml", format!("pin = '4711'\n[[file]]\npath = 'EF_MCS_CONFIG'\nfcp = '{fcp}'"));
    shell.write("small.json", SMALL).ok("simfirst card new c --profile p.toml");
    let _modem = modem(&shell, "--quirk no-channels,gsm-answers");
    let write = "simfirst card write --card at:tty --pin 4711 --adm 88888888 small.json";
    shell.fails(write, 3, "--key 0B");
    shell.ok(&format!("{write} --key 0B=22222222"));
}

#[test]
fn a_key_for_one_reference_is_not_given_to_a_modem_as_its_pin() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711; cp c before");
    let _modem = modem(&shell, "--quirk pin-first");
    shell.fails("simfirst card read --card at:tty --key 01=1234", 3, "--pin");
    assert_eq!(shell.read("c"), shell.read("before"));
}

#[test]
fn the_mock_unblocks_changes_and_disables_the_pin() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let _modem = modem(&shell, "");
    let wrong = (r#"AT+CPIN="0000""#, &["+CME ERROR: 16"][..]);
    converse(
        &shell,
        &[
            ("ATZE0V1+CMEE=1;+CGMI", &["simfirst", "OK"]),
            (r#"AT+CPIN="12345678","1111""#, &["+CME ERROR: 11"]),
            wrong,
            wrong,
            wrong,
            ("AT+CPIN?", &["+CPIN: SIM PUK", "OK"]),
            (r#"AT+CPIN="00000000","1111""#, &["+CME ERROR: 16"]),
            (r#"AT+CPINR="SIM PU*""#, &["+CPINR: SIM PUK,9,10", "+CPINR: SIM PUK2,10,10", "OK"]),
            (r#"AT+CPIN="12345678","1111""#, &["OK"]),
            (r#"AT+CPWD="SC","1111","2222""#, &["OK"]),
            (r#"AT+CLCK="SC",2"#, &["+CLCK: 1", "OK"]),
            (r#"AT+CLCK="SC",0,"2222""#, &["OK"]),
            (r#"AT+CLCK="FD",1,"5678";+CLCK="FD",2"#, &["+CLCK: 1", "OK"]),
            ("AT+CFUN=1,1;+CPIN?", &["+CPIN: READY", "OK"]),
        ],
    );
}

#[test]
fn the_mock_passes_on_the_refresh_for_a_write_by_another_program() {
    let shell = Shell::new();
    shell.write("small.json", SMALL).ok("simfirst card new c --pin 4711");
    let _modem = modem(&shell, "");
    converse(&shell, &[(r#"AT+CPIN="4711""#, &["OK"]), ("AT+CUSATA=1", &["+CUSATA: 4", "OK"])]);
    shell.ok("simfirst card write --card c --pin 4711 --adm 88888888 small.json");
    let refresh = r#"+CUSATP: "D01C8103010101820281829211023F007F105F3D4F013F007F105F3D4F02""#;
    converse(
        &shell,
        &[
            ("", &[refresh]),
            (r#"AT+CUSATT="810301010182028281830100""#, &["OK", "+CUSATEND"]),
            (r#"AT+CRSM=176,20225,0,0,2,,"7F105F3D""#, &[r#"+CRSM: 144,0,"0001""#, "OK"]),
        ],
    );
}
