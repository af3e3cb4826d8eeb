//! The card and the terminal through a real pcscd, and against other people's programs.
//!
//! These need pcscd, vpcd, scriptor, opensc-tool and tshark, and fail without them.

mod common;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use common::{BIN, Shell, eventually};
use simfirst::card::transport::Pcsc;
use simfirst::card::usim::files::EF_ICCID;
use simfirst::card::{Terminal, Transport};
use simfirst::mo::hex::{self, Hex};

const PROFILE: &str = "fixtures/fire-service/usim/mcptt-user-profile.xml";

fn with_card(options: &str) -> Shell {
    let shell = Shell::new();
    shell.ok(&format!(
        "simfirst card new c {options}; simfirst card write --card c --adm 88888888 {PROFILE}"
    ));
    shell
}

fn under_run(script: &str) -> String {
    format!("simfirst card run --service pcscd --card c -- bash -ec '{script}'")
}

/// Tag 81 with the profile in it, and the number of blocks that this takes.
fn stored_object(shell: &Shell) -> (Vec<u8>, usize) {
    let value = shell.read(PROFILE);
    let object = [&[0x81, 0x82][..], &(value.len() as u16).to_be_bytes(), &value].concat();
    let blocks = object.len().div_ceil(256);
    assert!(blocks > 3);
    (object, blocks)
}

#[test]
fn scriptor_reads_an_object_of_many_blocks() {
    for (protocol, first) in [("t0", "80CB00800181\n00C0000000\n"), ("t1", "80CB0080018100\n")] {
        let shell = with_card(&format!("--protocol {protocol}"));
        let (object, blocks) = stored_object(&shell);
        let last = format!("80CB0000{:02X}\n", object.len() % 256);
        shell.write(
            "script",
            format!("00A4080C067F105F3D4F02\n{first}{}{last}", "80CB000000\n".repeat(blocks - 2)),
        );
        let printed = shell.ok(&under_run("scriptor script"));
        assert!(printed.contains(&format!("Using T={} protocol", &protocol[1..])), "{printed}");
        let data = |response: &str| {
            let bytes =
                hex::decode(&response.split(" : ").next().unwrap().replace('\n', "")).unwrap();
            bytes[..bytes.len() - 2].to_vec()
        };
        assert_eq!(
            printed.split("\n< ").skip(1).flat_map(data).collect::<Vec<_>>(),
            object,
            "{protocol}"
        );
    }
}

#[test]
fn opensc_tool_reads_an_object_of_many_blocks() {
    for protocol in ["t0", "t1"] {
        let shell = with_card(&format!("--protocol {protocol}"));
        let (object, blocks) = stored_object(&shell);
        // OpenSC fetches data by itself only after 61xx, not after a warning.
        let first = if protocol == "t0" { "80CB00800181 -s 00C0000000" } else { "80CB0080018100" };
        let rest = "-s 80CB000000 ".repeat(blocks - 1);
        let printed = shell
            .ok(&under_run(&format!("opensc-tool -s 00A4080C067F105F3D4F02 -s {first} {rest}")));
        // A line of its dump is up to 16 bytes in hex, and then the same as text.
        let lines = printed
            .lines()
            .filter(|line| !line.starts_with("Sending") && !line.starts_with("Received"));
        let data = |line: &str| {
            hex::decode(line[..line.len().min(48)].trim_end()).unwrap_or_else(|| panic!("{line}"))
        };
        assert_eq!(
            Hex(&lines.flat_map(data).collect::<Vec<_>>()).to_string(),
            Hex(&object).to_string(),
            "{protocol}"
        );
    }
}

#[test]
fn four_runs_side_by_side_each_give_what_their_card_gives_in_process() {
    let meeting = Shell::new();
    thread::scope(|scope| {
        for (number, protocol) in (1..).zip(["t0", "t1", "t0", "t1"]) {
            let meeting = meeting.path("");
            scope.spawn(move || {
                let (shell, meeting) = (Shell::new(), meeting.display());
                shell.write("own.json", format!(r#"{{"mcdata-ue-config": {{"Name": "radio {number}"}}}}"#));
                let work = |card: &str| {
                    format!(
                        "simfirst card write --card {card} --adm 88888888 fixtures/fire-service/usim own.json
                         simfirst resolve --card {card} --me fixtures/fire-service/me --format json"
                    )
                };
                shell.ok(&format!("simfirst card new c --protocol {protocol}; cp c direct"));
                let all_four_are_up = format!(
                    "touch {meeting}/up{number}; timeout 60 bash -c \"until ls {meeting}/up{{1,2,3,4}} &>/dev/null; do sleep 0.05; done\""
                );
                let through_pcsc = shell.ok(&under_run(&format!("{all_four_are_up}\n{}", work("pcsc:0"))));
                assert!(through_pcsc.contains(&format!("radio {number}")));
                assert_eq!(through_pcsc, shell.ok(&work("direct")));
                assert_eq!(shell.read("c"), shell.read("direct"));
            });
        }
    });
}

#[test]
fn tshark_decodes_the_trace_and_finds_no_key_in_it() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711");
    shell.ok(&under_run(&format!(
        "simfirst card write --card pcsc:0 --pin 4711 --adm 88888888 --trace-pcap t.pcap {PROFILE}"
    )));
    let decoded = shell.ok("tshark -r t.pcap");
    for words in ["SELECT Application a0000000871002", "VERIFY", "UPDATE BINARY", "GET RESPONSE"] {
        assert!(decoded.contains(words), "{words}: {decoded}");
    }
    assert!(decoded.lines().all(|line| line.contains("GSM SIM")), "{decoded}");
    // Wireshark looks for the data of a READ BINARY even when the card has refused it for the PIN.
    let malformed = shell.ok("tshark -r t.pcap -Y _ws.malformed -T fields -e udp.payload");
    let is_refused_read =
        |packet: &str| packet.ends_with("6982") && packet[packet.len() - 14..].starts_with("00b0");
    assert!(malformed.lines().all(is_refused_read), "{malformed}");
    let trace = String::from_utf8_lossy(&shell.read("t.pcap")).into_owned();
    assert!(!trace.contains("4711") && !trace.contains("88888888"));
}

#[test]
fn each_way_to_miss_a_card_has_its_own_error() {
    let shell = with_card("");
    shell.fails("PCSCLITE_CSOCK_NAME=nothing simfirst readers", 3, "service is not running");
    shell.fails(
        &under_run("simfirst resolve --card pcsc:9"),
        3,
        "there is no reader `9`; the readers are 0",
    );
    shell.fails(
        &under_run("simfirst resolve --card pcsc:simfirst"),
        3,
        "fits more than one reader",
    );
    shell.fails(&under_run("simfirst resolve --card pcsc:1"), 3, "no card in the reader");
    assert!(shell.ok(&under_run("simfirst readers")).contains("pcsc:1  empty"));

    let hold = "coproc simfirst card apdu --card pcsc:0; echo 80F2000C >&${COPROC[1]}; read -u ${COPROC[0]}";
    shell.fails(
        &under_run(&format!("{hold}; simfirst resolve --card pcsc:0 --timeout 0.3; exit")),
        3,
        "the reader is busy",
    );
    shell.write(
        "exclusive.pl",
        "use Chipcard::PCSC; my $context = new Chipcard::PCSC();
         my $card = new Chipcard::PCSC::Card($context, 'simfirst 00 00', $Chipcard::PCSC::SCARD_SHARE_EXCLUSIVE) or die;
         exit system(@ARGV) >> 8;",
    );
    shell.fails(
        &under_run("perl exclusive.pl simfirst resolve --card pcsc:0"),
        3,
        "another program has it for itself (`simfirst 00 00`)",
    );

    let faulty = |fault: &str| {
        format!(
            "simfirst card run --service pcscd --card c --fault {fault} -- simfirst resolve --card pcsc:0"
        )
    };
    let frozen = faulty("delay=60000,command=retrieve-data") + " --timeout 3";
    shell.fails(&frozen, 3, "has not answered for 3s");
    shell.fails(&faulty("remove,command=retrieve-data,at=2"), 3, "the card");
}

#[test]
fn a_reset_by_another_program_is_recovered_from() {
    if env::var_os("INSIDE_CARD_RUN").is_none() {
        let this = format!(
            "INSIDE_CARD_RUN=1 {} a_reset_by_another",
            env::current_exe().unwrap().display()
        );
        return assert!(with_card("").ok(&under_run(&this)).contains("1 passed"));
    }
    let mut terminal = Terminal::new(Pcsc::connect("0", Duration::from_secs(10)).unwrap());
    let iccid = terminal.read_file(&EF_ICCID.path).unwrap();
    terminal.transport_mut().finish().unwrap();
    assert!(Command::new("opensc-tool").args(["--reset", "warm"]).status().unwrap().success());
    assert_eq!(terminal.read_file(&EF_ICCID.path).unwrap(), iccid);
}

#[test]
fn the_next_program_does_not_inherit_the_adm_key() {
    let shell = with_card("");
    let script = "simfirst card delete --card pcsc:0 --adm 88888888 --all; simfirst card apdu --card pcsc:0 0020000A";
    assert_eq!(shell.ok(&under_run(script)).trim(), "63C3");
}

#[test]
fn a_watch_outlasts_a_failed_read_and_sees_the_card_leave_the_reader() {
    let shell = with_card("");
    let mut watch = shell.start("card run --service pcscd --card c --fault status=6F00,file=EF_MST,at=1 --fault remove,file=EF_ICCID,at=13 -- simfirst resolve --watch --card pcsc:0 --format json");
    let lines = BufReader::new(watch.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let updates: Vec<_> = lines.take_while(|line| !line.contains(r#"["card-removed"]"#)).collect();
    assert!(
        updates[0].contains("6F00")
            && updates[1].contains(r#""source":"usim""#)
            && watch.0.try_wait().unwrap().is_none()
    );
    shell.ok(&format!("kill {}", watch.0.id()));
    watch.0.wait().unwrap();
}

#[test]
fn the_self_test_passes_and_changes_nothing() {
    let shell = with_card("");
    let before = shell.read("c");
    assert!(shell.ok(&under_run("simfirst card self-test --card pcsc:0")).contains("1 object"));
    assert_eq!(shell.read("c"), before);
    let broken = "simfirst card run --service pcscd --card c --fault short=1,command=retrieve-data -- simfirst card self-test --card pcsc:0";
    assert_ne!(shell.run(broken).status, 0);
}

/// The living processes whose environment names this folder. A process shows no environment while
/// it is in `exec`, so one that is to be counted must have spoken since its last.
fn processes_of(shell: &Shell) -> usize {
    let mark = shell.path("state").display().to_string();
    let environments = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|entry| fs::read(entry.path().join("environ")).ok());
    environments.filter(|environment| String::from_utf8_lossy(environment).contains(&mark)).count()
}

#[test]
fn the_status_is_passed_on_and_no_process_is_left() {
    let shell = with_card("");
    shell.write("linger.pl", r#"$| = 1; print "up\n"; sleep 100;"#);
    let leave_one = "read < <(setsid perl linger.pl 2>/dev/null); exit 7";
    for (script, status) in [(leave_one, 7), ("kill -TERM $$", 143)] {
        assert_eq!((shell.run(&under_run(script)).status, processes_of(&shell)), (status, 0));
    }
    shell.fails(
        "simfirst card run --service pcscd --card c -- no-such-program",
        127,
        "cannot run no-such-program",
    );

    for (signal, status) in [("INT", Some(130)), ("TERM", Some(143)), ("KILL", None)] {
        let mut command = shell.command(BIN);
        command.args([
            "card",
            "run",
            "--service",
            "pcscd",
            "--card",
            "c",
            "--",
            "perl",
            "linger.pl",
        ]);
        let mut run = command.env("TMPDIR", shell.path("")).stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(run.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        assert_eq!(processes_of(&shell), 3, "simfirst, pcscd and the command");
        shell.ok(&format!("kill -{signal} {}", run.id()));
        assert_eq!(run.wait().unwrap().code(), status);
        eventually(|| processes_of(&shell) == 0);
    }
}

#[test]
fn pcscd_is_in_a_network_of_its_own_wherever_the_command_is() {
    let shell = with_card("");
    let ours = shell.ok("readlink /proc/self/ns/net");
    let script = "-- sh -c 'simfirst card info --card pcsc:0 >&2 && readlink /proc/self/ns/net'";
    assert_ne!(shell.ok(&format!("simfirst card run --service pcscd --card c {script}")), ours);
    assert_eq!(
        shell.ok(&format!("simfirst card run --service pcscd --card c --host-network {script}")),
        ours
    );
    // 8C7B is vpcd's port.
    let listening = "-- grep -c ':8C7B 00000000:0000 0A' /proc/self/net/tcp";
    assert_eq!(
        shell.run(&format!("simfirst card run --service pcscd --card c {listening}")).out,
        "1\n"
    );
    assert_eq!(
        shell
            .run(&format!("simfirst card run --service pcscd --card c --host-network {listening}"))
            .out,
        "0\n"
    );
}

#[test]
fn an_ordinary_user_gets_a_card_too() {
    let shell = with_card("");
    // Were it written from here, another test's child could inherit it open, and make it "busy".
    shell.ok(&format!("cp '{BIN}' simfirst"));
    let is_root = shell.ok("id -u") == "0\n";
    let as_user = if is_root {
        "chown 65534 . c; setpriv --reuid 65534 --regid 65534 --clear-groups"
    } else {
        ""
    };
    let printed = shell.ok(&format!(
        "{as_user} ./simfirst card run --service pcscd --card c -- sh -c 'id -u; opensc-tool --atr'"
    ));
    assert!(!printed.starts_with("0\n") && printed.contains("3b:9f:96"), "{printed}");
}

#[test]
fn a_served_card_raises_a_refresh_when_its_image_is_written() {
    let shell = Shell::new();
    shell.write("small.json", r#"{"mcptt-ue-config": {"Name": "x"}}"#);
    // scriptor keeps its connection while it waits for the next line.
    let script = "
        mkfifo commands; scriptor -u < commands > answers 2>&1 &
        exec 3> commands
        echo '80 10 00 00 03 01 01 80' >&3
        until grep -q '< 90 00' answers; do sleep 0.01; done
        simfirst card write --card c --adm 88888888 small.json
        printf '80 F2 00 0C 00\\n80 12 00 00 1E\\n' >&3
        exec 3>&-; wait; cat answers";
    shell.write("script", script).ok("simfirst card new c");
    let answers = shell.ok("timeout 120 simfirst card run --service pcscd --card c -- bash script");
    assert!(answers.contains("< 91 1E") && answers.contains("< D0 1C 81 03 01 01 01"), "{answers}");
}

#[test]
fn a_card_grows_through_pcscd_as_it_does_in_process() {
    let profile = "fixtures/fire-service/me/mcptt-user-profile.xml";
    for card in ["cramped", "wrong-structure"] {
        let shell = Shell::new();
        shell.ok(&format!("simfirst card new c --profile fixtures/cards/{card}.toml; cp c direct"));
        let write =
            format!("simfirst card write --adm 88888888 --grow --replace-files {profile} --card");
        shell.ok(&under_run(&format!("{write} pcsc:0; simfirst diff pcsc:0 {profile}")));
        shell.ok(&format!("{write} direct"));
        assert!(shell.read("c") == shell.read("direct"));
    }
}

#[test]
fn cards_swapped_through_one_reader_each_get_their_row_and_a_stopped_run_goes_on() {
    let shell = with_card("");
    // They go through the second slot, in another order than the sheet's.
    let script = "
        batch() { exec simfirst card batch fixtures/fire-service/radios.csv --card pcsc:1 --log log >> out; }
        swap_in() {
            simfirst card serve --card $1 --port 35964 & local card=$!
            until grep -q \"^$2 $3\" out; do sleep 0.02; done
            kill $card; wait $card || true
        }
        touch out; batch & run=$!
        swap_in 3 8900100000000000135 written
        swap_in stranger 8900100000000000010 unknown
        kill $run; wait $run || true
        batch & run=$!
        swap_in 1 8900100000000000119 written
        swap_in 2 8900100000000000127 written
        wait $run";
    shell.write("script", script).ok("simfirst card new stranger");
    for (n, end) in [(1, 119), (2, 127), (3, 135)] {
        let adm = n.to_string().repeat(8);
        shell.ok(&format!("simfirst card new {n} --iccid 8900100000000000{end} --imsi 00101000000001{n} --adm {adm}"));
    }
    shell.says(
        "timeout 120 simfirst card run --service pcscd --card c -- bash -e script",
        "3 of 3 done, 0 failed",
    );
    let names = shell.ok("for n in 1 2 3; do simfirst get --card $n mcptt-ue-config Name; done");
    assert_eq!(names, "Engine 7\nLadder 2\nRescue & Boat <1>\n");
    assert_eq!(shell.ok("grep -c ,written, log"), "3\n");
}
