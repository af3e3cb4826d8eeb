//! Cards from profiles, dumps and other cards, and what faults and kills do to them.

mod common;

use std::io::{Read, Write};
use std::net::TcpListener;
use std::time::Duration;

use common::Shell;
use simfirst::mo::hex;

fn apdus(shell: &Shell, card: &str, commands: &str) -> Vec<String> {
    let printed = shell.ok(&format!("simfirst card apdu --card {card} {commands}"));
    printed.lines().map(|line| line.replace(' ', "")).collect()
}

#[test]
fn a_profile_sets_identity_keys_documents_files_and_faults() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --profile fixtures/cards/station-7.toml");
    let info = shell.ok("simfirst card info --card c --pin 4711");
    for text in
        ["8900100000000000077", "001010000000077", "T=1", "USIM, ISIM", "mcptt-user-profile"]
    {
        assert!(info.contains(text), "{text}: {info}");
    }
    assert_eq!(
        apdus(
            &shell,
            "c",
            "00A4040C07A0000000871002 00A4000C026F46 00B000000B 0020000A083230323630373037"
        ),
        ["9000", "9000", "004E6F72746867617465FF9000", "9000"]
    );
    assert_eq!(
        apdus(
            &shell,
            "c",
            "002000010834373131FFFFFFFF 00A4080C047F106F44 00B2020402 00DC000302AAAA"
        ),
        ["9000", "9000", "0CFF9000", "6581"]
    );
}

#[test]
fn a_bad_profile_or_dump_is_refused_with_its_line_and_makes_no_card() {
    let shell = Shell::new();
    for (option, text, message) in [
        ("profile", "\npin = '12'", "bad:2: a PIN"),
        ("profile", "adm = 12345678", "bad:1: write a PIN or key in quotes"),
        ("profile", "capacty = 1", "unknown field `capacty`"),
        ("profile", "\n\nfaults = ['explode']", "bad:3: fault `explode`"),
        ("profile", "protocol = 't1'\natr = '3B00'", "bad:2: the ATR must offer"),
        ("profile", "[[file]]\npath = '3F00/7F99/6F01'\ncontent = '00'", "bad:1:"),
        ("profile", "[[file]]\npath = '3F00/2F50'\ncontent = '0000'\nsize = 1", "bad:1:"),
        ("profile", "documents = ['missing.xml']", "missing.xml"),
        ("from-pysim", "hello", "not a pySim `export` or `fsdump`"),
        (
            "from-pysim",
            "# directory: MF (3f00)\n# RAW FCP Template: 6",
            "bad:2: expected whole bytes",
        ),
        ("from-pysim", "# directory: MF (3f00)\nupdate_binary_decoded '{}'", "without --json"),
    ] {
        let ran = shell.write("bad", text).fails(
            &format!("simfirst card new c --{option} bad"),
            2,
            message,
        );
        assert!(!shell.path("c").exists() && !ran.err.contains("12345678"));
    }
}

#[test]
fn a_twin_has_the_fcps_contents_and_limits_of_its_dump() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --from-pysim fixtures/cards/small.script --protocol t1");
    assert_eq!(
        apdus(&shell, "c", "00A40804022FE200 00B000000A 00D6000001FF"),
        ["62148202412183022FE28A01058B032F06018002000A9000", "980010000000000070F79000", "6982"]
    );
    let resolved = shell.run("simfirst resolve --card c --me fixtures/fire-service/me");
    assert!(
        resolved.err.contains("USIM service 109") && !resolved.out.contains("usim "),
        "{resolved:?}"
    );

    let (before, write) = (shell.read("c"), "simfirst card write --card c --adm 88888888");
    shell.fails(
        &format!("{write} fixtures/fire-service/usim/mcptt-user-profile.xml"),
        3,
        "room for 298",
    );
    assert_eq!(shell.read("c"), before);
    shell.write("o.json", r#"{"mcptt-user-profile": {"Common/PrivateCall/Authorised": false}}"#);
    shell.ok(&format!("{write} o.json"));
    assert_eq!(
        apdus(
            &shell,
            "c",
            "00A4080C067F105F3D4F01 00B0000004 00A4040C07A0000000871002 00A4000C026F38 00B000000E"
        ),
        ["9000", "000200009000", "9000", "9000", "01000000000000000000000000909000"]
    );

    shell.ok("simfirst card new j --from-pysim fixtures/cards/small.fsdump.json");
    assert_eq!(
        apdus(&shell, "j", "00A4080C022F50 80CB00800180 00C0000005"),
        ["9000", "6105", "8003C0FFEE9000"]
    );
}

#[test]
fn a_clone_answers_as_its_original_in_the_files_that_we_know() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --profile fixtures/cards/station-7.toml");
    let before = shell.read("c");
    shell.ok("simfirst card clone --card c --pin 4711 twin");
    for command in ["card info", "resolve --format json"] {
        let of = |card: &str| shell.ok(&format!("simfirst {command} --card {card} --pin 4711"));
        assert_eq!(of("twin"), of("c"));
    }
    shell.fails("simfirst card clone --card twin --pin 4711 c", 2, "exists");
    assert_eq!(shell.read("c"), before);
}

#[test]
fn a_trace_names_commands_and_files_and_hides_keys_unless_asked() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    let trace = |option: &str| {
        shell.run(&format!("simfirst card info --card c --pin 4711 --trace {option}")).err
    };
    assert!(trace("").contains("SELECT EF_MST") && trace("").contains("VERIFY"));
    assert!(!trace("").contains("34373131") && trace("--show-secrets").contains("34373131"));
    shell.fails("simfirst card info --card c --trace-pcap c", 2, "not a pcap file");
}

#[test]
fn a_trace_hides_a_group_key_however_its_file_became_current() {
    let shell = Shell::new();
    shell.ok("simfirst card new c; simfirst card write --card c --adm 88888888 fixtures/fire-service/usim/prose.toml");
    let key = "000102030405060708090A0B0C0D0E0F";
    for way in ["00A2013C01A0", "00440800067FFF5F904F07", &format!("00A2013C10{key}")] {
        let start = "0020000A083838383838383838 00A4040C07A0000000871002 00A4000C025F90";
        let ran =
            shell.run(&format!("simfirst card apdu --card c --trace {start} {way} 00B20104A0"));
        assert!(ran.out.contains(key) && !ran.err.contains(key), "{ran:#?}");
    }
}

#[test]
fn a_disabled_pin_is_never_asked_for_and_a_closed_file_is_blank_on_a_clone() {
    let shell = Shell::new();
    shell.write("profile", "[[file]]\npath = 'EF_PROSE_POLICY'\nrecords = ['00']\nread = 'adm'");
    let ran = shell.run("simfirst card new c --profile profile; simfirst card clone --card c --pin 1234 --trace twin");
    assert!(
        ran.status == 0
            && ran.err.contains("EF_PROSE_POLICY may not be read")
            && !ran.err.contains("VERIFY"),
        "{ran:#?}"
    );
}

#[test]
fn with_the_card_lost_at_any_apdu_of_a_write_the_printed_command_restores_it() {
    let shell = Shell::new();
    let both = |name: &str| {
        format!(
            r#"{{"mcptt-ue-config": {{"Name": "{name}"}}, "mcdata-ue-config": {{"Name": "{}"}}}}"#,
            name.repeat(60)
        )
    };
    shell.write("old.json", both("old")).write("new.json", both("new"));
    let (write, read) =
        ("simfirst card write --adm 88888888 --card", "simfirst resolve --format tnds --card");
    let old = shell.ok(&format!("simfirst card new old; {write} old old.json; {read} old"));
    let new = shell.ok(&format!("cp old new; {write} new new.json; {read} new"));
    let mut restores = 0;
    for at in 1.. {
        // The power goes after one APDU, and the card is gone before the next.
        let cut = shell.run(&format!(
            "cp old c; {write} c new.json --fault power-loss,at={at} --fault remove,at={}",
            at + 1
        ));
        let found = shell.run(&format!("{read} c"));
        if cut.status == 0 {
            assert_eq!(found.out, new);
            break;
        }
        assert!(found.status == 3 || found.out == old || found.out == new, "{at}: {found:?}");
        if let Some(start) = cut.err.find("simfirst card restore") {
            shell.ok(&format!("{} --adm 88888888", cut.err[start..].trim()));
            restores += 1;
        }
        assert_eq!(shell.ok(&format!("{read} c")), old, "{at}: {cut:?}");
    }
    assert!(restores > 5);
}

/// The test is the reader: it speaks vpcd's protocol on a port of its own.
#[test]
fn killing_the_server_at_any_moment_leaves_an_image_with_every_answered_write() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let reader = TcpListener::bind("127.0.0.1:0").unwrap();
    for round in 0..60u8 {
        let server = shell
            .start(&format!("card serve --card c --port {}", reader.local_addr().unwrap().port()));
        let mut stream = reader.accept().unwrap().0;
        let mut send = |command: &str, is_awaited: bool| {
            let command = hex::decode(command).unwrap();
            stream.write_all(&[&[0, command.len() as u8], &command[..]].concat()).unwrap();
            let mut answer = [0, 2, 0x90, 0];
            stream.read_exact(&mut answer[..if is_awaited { 4 } else { 0 }]).unwrap();
            assert_eq!(answer, [0, 2, 0x90, 0]);
        };
        send("0020000A083838383838383838", true);
        send("00A4080C067F105F3D4F01", true);
        send(&format!("00D6000102{round:02X}00"), true);
        (1..20).for_each(|count| send(&format!("00D6000102{round:02X}{count:02X}"), false));
        std::thread::sleep(Duration::from_micros(u64::from(round) * 97));
        drop(server);
        let content = apdus(&shell, "c", "00A4080C067F105F3D4F01 00B0000101");
        assert_eq!(content[1], format!("{round:02X}9000"));
    }
}

#[test]
fn an_iccid_keeps_every_digit_but_the_padding_at_its_end() {
    let shell = Shell::new();
    shell.write("raw", "[[file]]\npath = 'EF_ICCID'\ncontent = '9868000F000000000010'");
    shell.write("named", "iccid = '898600f0000000000001'");
    for profile in ["raw", "named"] {
        shell.ok(&format!("simfirst card new {profile}.card --profile {profile}"));
        let info = shell.json(&format!("simfirst card info --card {profile}.card --format json"));
        assert_eq!(info["iccid"], "898600F0000000000001");
    }
}

#[test]
fn two_files_with_one_sfi_get_a_warning_that_says_which_answers() {
    let file =
        |fid, sfi| format!("[[file]]\npath = 'USIM/{fid}'\ncontent = '{fid}'\nsfi = {sfi}\n");
    for (profile, warning, read, answer) in [
        (file("6F46", 3), "EF_AD and EF_SPN both have SFI 3; EF_AD answers", "83", "0000"),
        (file("6FF1", 29) + &file("6FF2", 29), "SFI 29; EF_IPS answers", "9D", "6FF1"),
    ] {
        let shell = Shell::new();
        let said = shell.write("profile", profile).run("simfirst card new c --profile profile").err;
        assert!(said.contains(warning), "{said}");
        let read = format!("simfirst card apdu --card c 00A4040C07A0000000871002 00B0{read}0002");
        assert_eq!(shell.ok(&read), format!("9000\n{answer}9000\n"));
    }
}

#[test]
fn each_object_that_pysim_may_have_cut_after_one_block_gets_a_warning() {
    let shell = Shell::new();
    let value = |text: String| simfirst::mo::hex::Hex(text.as_bytes()).to_string();
    let objects = format!(
        "set_data 0x80 {}\nset_data 0x81 {}\nset_data 0x82 {}\nset_data 0x83 {}\n",
        value(format!("{:252}", "<cut>")),
        value(format!("{:252}", "<whole/>")),
        value(format!("{:253}", "<cut>")),
        value(format!("{:100}", "<short>")),
    );
    shell.write("dump", format!(
        "# directory: MF (3f00)\n# RAW FCP Template: 62088202782183023F00\n\
         # directory: MF/EF.X (3f00/2f10)\n# RAW FCP Template: 620E8202792183022F10A50483020800\n{objects}"
    ));
    let said = shell.run("simfirst card new c --from-pysim dump").err;
    let warned: Vec<_> =
        said.lines().filter_map(|line| line.strip_prefix("warning: tag ")).collect();
    assert!(
        warned.len() == 2 && warned[0].starts_with("80") && warned[1].starts_with("82"),
        "{said}"
    );
}

#[test]
fn a_2g_sim_is_called_one() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --fault status=6E00");
    for command in ["resolve", "card info", "card self-test", "card delete --all"] {
        shell.fails(&format!("simfirst {command} --card c"), 3, "it is a 2G SIM");
    }
}
