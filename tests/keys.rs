//! Keys follow the card: its access rules and the reference of its PIN.

mod common;

use common::Shell;
use serde_json::{Value as Json, json};

const WRITE: &str = "simfirst card write --card c override.json";

/// READ always; UPDATE with key 0B.
const NEEDS_ADM2: &str = r#"
[[file]]
path = "EF_MCS_CONFIG"
fcp = "62278202792183024F028A0105AB108001019000800102A40683010B95010880020000A50483020400"
"#;

/// READ with key 11.
const NEEDS_UNIVERSAL_PIN: &str = r#"
[[file]]
path = "EF_UST"
fcp = "621C8202412183026F388A0105AB0B800101A40683011195010880020010"
content = "00000000000000000000000000100000"
"#;

/// A USIM that lists key 02 as its PIN, and whose EF_UST needs that.
const SECOND_APPLICATION: &str = r#"
[[key]]
reference = "02"
value = "2222"
[[file]]
path = "USIM"
fcp = "6221 82027821 8410A0000000871002FFFFFFFF8900000100 C609 9001C0 830102 83010A"
[[file]]
path = "EF_UST"
fcp = "621C8202412183026F388A0105AB0B800101A40683010295010880020010"
content = "00000000000000000000000000100000"
"#;

fn card(profile: &str) -> Shell {
    let shell = Shell::new();
    shell.write(
        "override.json",
        r#"{"mcptt-user-profile": {"Common/PrivateCall/Authorised": false}}"#,
    );
    shell.write("profile", profile).ok("simfirst card new c --profile profile; cp c before");
    shell
}

/// EF_MCS_CONFIG with these access rules in its FCP.
fn config_with(security: &str) -> String {
    let body = format!("8202792183024F028A0105{}80020000A50483020400", security.replace(' ', ""));
    format!("[[file]]\npath = 'EF_MCS_CONFIG'\nfcp = '62{:02X}{body}'\n", body.len() / 2)
}

fn tries(shell: &Shell, reference: &str) -> Json {
    shell.json("simfirst card info --card c --format json")["keys"][reference]["tries_left"].take()
}

/// Fails without having presented a key or sent an update.
#[track_caller]
fn is_refused(shell: &Shell, command: &str, message: &str) {
    let ran = shell.fails(&format!("{command} --trace"), 3, message);
    assert!(!ran.err.contains("SET DATA") && !ran.err.contains("********"), "{}", ran.err);
    assert_eq!(shell.read("c"), shell.read("before"));
}

#[test]
fn a_file_that_needs_adm2_is_refused_in_the_plan_and_costs_adm1_nothing() {
    let shell =
        card(&format!("{NEEDS_ADM2}[[key]]\nreference = 0x0B\nvalue = 'hex:0011223344556677'"));
    let rule = "rule for EF_MCS_CONFIG lets it be updated only with the key 0B (ADM2)";
    for options in ["--adm 22222222", "--adm 88888888 --dry-run", ""] {
        is_refused(&shell, &format!("{WRITE} {options}"), rule);
    }
    is_refused(&shell, &format!("{WRITE} --adm 88888888"), "--key 0B=KEY");
    is_refused(&shell, &format!("{WRITE} --key 0B=hex:0011223344556677"), "needs its ADM key");
    let dry = shell.run(&format!("{WRITE} --dry-run"));
    assert!(dry.status == 0 && dry.err.contains("needs the key 0B (ADM2) and the ADM key."));

    shell.ok(&format!("{WRITE} --adm 88888888 --key 0b=hex:0011223344556677"));
    let get = "simfirst get --card c mcptt-user-profile Common/PrivateCall/Authorised";
    assert_eq!(shell.ok(get), "false\n");
    assert_eq!([tries(&shell, "0A"), tries(&shell, "0B")], [3, 3]);
}

#[test]
fn a_wrong_key_for_a_later_step_shows_before_the_first() {
    let shell = card(NEEDS_ADM2);
    let ran =
        shell.fails(&format!("{WRITE} --key 0B=22222222 --adm 00000000 --trace"), 3, "2 tries");
    assert!(!ran.err.contains("SET DATA") && ran.err.contains("the card is as it was"));
    assert_eq!([tries(&shell, "0A"), tries(&shell, "0B")], [2, 3]);
}

#[test]
fn a_key_that_a_rule_names_gets_its_default_with_a_warning() {
    let shell = Shell::new();
    let ran = shell.write("profile", NEEDS_ADM2).run("simfirst card new c --profile profile");
    assert!(ran.err.contains("warning: an access rule names the key 0B"), "{}", ran.err);
    shell.ok("simfirst card new d --key 0C=abcdefgh --key 0E=55555555");
    let verify = "0020000C086162636465666768 0020000E083535353535353534 0020000D";
    assert_eq!(shell.ok(&format!("simfirst card apdu --card d {verify}")), "9000\n63C2\n6A88\n");
}

#[test]
fn a_rule_is_found_in_the_nearest_ef_arr_and_may_offer_a_choice() {
    // Record 2: UPDATE with key 0C, or with keys 0D and 0E.
    let [c, d, e] = ["0C", "0D", "0E"].map(|key| format!("A4068301{key}950108"));
    let arr = format!(
        "[[file]]\npath = '3F00/7F10/6F06'\nread = 'always'\n\
         records = ['8001039000', '8001019000 800102 A01A {c} AF10 {d} {e}']\n"
    );
    let profile = arr + &config_with("8B03 6F06 02");
    let shell = card(&profile);
    let rule = "only with the key 0C (ADM3), or the key 0D (ADM4) and the key 0E (ADM5)";
    is_refused(&shell, &format!("{WRITE} --adm 88888888 --key 0D=44444444"), rule);
    shell.ok(&format!("{WRITE} --adm 88888888 --key 0D=44444444 --key 0E=55555555"));
    card(&profile).ok(&format!("{WRITE} --adm 88888888 --key 0C=33333333 --key 0D=00000000"));
}

#[test]
fn a_file_that_nobody_may_update_is_refused_in_the_plan() {
    for security in ["AB0A 8001019000 8001029700", "AB05 8001019000", "8C03 03FF00"] {
        let shell = card(&config_with(security));
        is_refused(&shell, &format!("{WRITE} --adm 88888888"), "never lets it be updated");
    }
}

#[test]
fn a_rule_that_cannot_be_read_leaves_the_key_of_the_standard() {
    // An EF_ARR that is not there, and a compact rule with a condition of the card's own.
    for security in ["8B03 6F77 01", "8C03 031A00"] {
        let shell = card(&config_with(security));
        assert!(shell.run(&format!("{WRITE} --dry-run")).err.contains("This needs the ADM key."));
        shell.ok(&format!("{WRITE} --adm 88888888"));
    }
}

#[test]
fn the_pin_goes_to_the_reference_that_the_usim_names() {
    let shell = card(SECOND_APPLICATION);
    shell.fails("simfirst resolve --card c", 3, "needs its key 02");
    is_refused(&shell, "simfirst resolve --card c --key 01=2222", "needs its key 02");
    let ran = shell.run("simfirst resolve --card c --pin 2222 --trace");
    assert!(ran.status == 0 && ran.err.contains("> 0020000208"), "{}", ran.err);
    shell.fails("simfirst resolve --card c --pin 0000", 3, "2 tries");
    assert_eq!(shell.ok("simfirst card apdu --card c 00200001 00200002"), "63C3\n63C2\n");
    let info = shell.json("simfirst card info --card c --format json");
    assert_eq!(info["pin"], json!({"enabled": true, "tries_left": 2}));
    shell.ok(
        "simfirst card clone --card c --pin 2222 twin; simfirst resolve --card twin --pin 2222",
    );
}

#[test]
fn the_universal_pin_is_the_applications_pin_only_while_it_replaces_that() {
    let universal = format!("{NEEDS_UNIVERSAL_PIN}[[key]]\nreference = '11'\nvalue = '9999'");
    let shell = card(&universal);
    shell.fails("simfirst resolve --card c", 3, "needs its key 11 (universal PIN)");
    shell.ok("simfirst resolve --card c --pin 9999; simfirst resolve --card c --key 11=9999");
    shell.ok(&format!("{WRITE} --pin 9999 --adm 88888888"));

    let shell = card(&format!("pin = '1234'\n{universal}"));
    is_refused(&shell, "simfirst resolve --card c --pin 1234", "--key 11=KEY");
    shell.ok("simfirst resolve --card c --pin 1234 --key 11=9999");
}

#[test]
fn a_file_that_only_adm_may_read_is_read_with_the_key_or_skipped() {
    let shell = card("[[file]]\npath = 'EF_PROSE_RELAY_DISCOVERY'\ncontent = 'FF'\nread = 'adm'");
    let test = "simfirst card self-test --card c";
    assert!(shell.ok(test).contains("skipped for want of a key: EF_PROSE_RELAY_DISCOVERY"));
    assert!(!shell.ok(&format!("{test} --adm 88888888")).contains("for want of a key"));
}

#[test]
fn a_malformed_key_is_refused_without_being_shown() {
    let shell = card("");
    for (key, message) in [
        ("secret12", "write a reference"),
        ("secret12=0B", "two hex digits"),
        ("09=secret12", "two hex digits"),
        ("11=secret12", "4 to 8 digits"),
        ("0B=hex:secret12", "16 hex digits"),
        ("0B=secret12 --key 0B=secret12", "twice"),
    ] {
        let ran = shell.fails(&format!("simfirst resolve --card c --key {key}"), 2, message);
        assert!(!ran.err.contains("secret"), "{}", ran.err);
    }
    for (key, message) in [
        ("reference = 11\nvalue = '1234'", "profile:2: write a key's reference in hex"),
        ("reference = '0B'\nvalue = 22222222", "profile:3: write a PIN or key in quotes"),
    ] {
        shell.write("profile", format!("[[key]]\n{key}"));
        shell.fails("simfirst card new d --profile profile", 2, message);
    }
}
