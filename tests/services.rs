//! One suite for both PC/SC services, steering, and what the built-in service must withstand.

mod common;

use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use common::{BIN, Shell, eventually};
use serde_json::{Value as Json, json};
use simfirst::card::sim::{Card, Profile};
use simfirst::card::transport::Slot;
use simfirst::card::transport::pcsc_service::{Probe, Service};
use simfirst::control::{self, Request};

const BEHAVIOUR: &str = include_str!("clients/pcsc_behaviour.py");

/// Other people's programs and our own, and then the suite that pyscard runs.
const SUITE: &str = "
    opensc-tool -c default -s 00B082000A | grep -q '98 00 01 00 00 00 00 00 10 F0'
    echo 00B082000A | scriptor | grep -q '< 98 00 01 00 00 00 00 00 10 F0 90 00'
    simfirst card write --card pcsc:0 --adm 88888888 limits.json
    simfirst diff pcsc:0 limits.json
    /usr/bin/python3 -B pcsc_behaviour.py";

fn with_suite() -> Shell {
    let shell = Shell::new();
    shell.write("suite", SUITE).write("pcsc_behaviour.py", BEHAVIOUR);
    shell.ok(
        "simfirst card new c; simfirst card new other --iccid 8900100000000000127 --protocol t1",
    );
    shell.ok("cp fixtures/fire-service/usim/limits.json .");
    shell
}

#[test]
fn the_suite_passes_with_pcscd() {
    with_suite().says(
        "timeout 120 simfirst card run --card c --service pcscd -- bash -e suite",
        "Ran 9 tests",
    );
}

#[test]
fn the_suite_passes_with_the_built_in_service() {
    with_suite().says(
        "timeout 120 simfirst card run --card c --service builtin -- bash -e suite",
        "Ran 9 tests",
    );
}

/// In a user namespace that does not map its own user, a process has no rights and can make no
/// further namespace.
#[test]
fn the_suite_passes_for_an_ordinary_user_who_cannot_make_namespaces() {
    let shell = with_suite();
    shell.ok(&format!("cp '{BIN}' simfirst"));
    let is_root = shell.ok("id -u") == "0\n";
    let as_user = "chown -R 65534 .; setpriv --reuid 65534 --regid 65534 --clear-groups";
    let start = format!(
        "{} unshare --user env PATH=$PWD:/usr/bin timeout 120",
        if is_root { as_user } else { "" }
    );
    shell.fails(&format!("{start} unshare --user --net true"), 1, "unshare failed");
    shell.fails(
        &format!("{start} simfirst card run --card c --service pcscd -- true"),
        3,
        "--service builtin",
    );

    let ran = shell.fails(
        &format!("{start} simfirst card run --card c -- bash -e suite"),
        0,
        "Ran 9 tests",
    );
    let notes: Vec<_> = ran.err.lines().filter(|line| line.contains("built-in")).collect();
    assert!(
        notes.len() == 1
            && notes[0].starts_with("note: using the built-in PC/SC service: cannot make"),
        "{notes:?}"
    );
}

#[test]
fn the_trace_in_json_names_each_command_and_its_file_and_masks_keys() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    let apdus = "00A4040C07A0000000871002 00B0830001 00A4000C026F38 0020000A083838383838383838 00A4000C026F99 00B0000001 80F2000C00";
    shell.run(&format!(
        "simfirst card run --card c --service builtin --trace-json t --fault remove,command=status -- simfirst card apdu --card pcsc:0 {apdus}"
    ));
    let lines: Vec<Json> =
        shell.ok("cat t").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let files: Vec<_> = lines.iter().map(|line| line["file"].as_str().unwrap_or("-")).collect();
    assert_eq!(files, ["ADF_USIM", "EF_AD", "EF_UST", "-", "USIM/6F99", "EF_UST", "-"]);
    assert_eq!(
        lines[1],
        json!({"command": "00B0830001", "response": "00", "status": "9000", "name": "READ BINARY", "file": "EF_AD"})
    );
    assert_eq!(
        (&lines[3]["command"], &lines[6]["status"]),
        (&json!("0020000A08********"), &Json::Null)
    );

    // SFI 08 is EF_Keys in the USIM. In a directory that is not known, 02 could be EF_KcGPRS.
    for select in ["00A4040C07A0000000871002 00B0880001", "00A4080C047FFF5F3B 00B0820001"] {
        shell.ok(&format!("simfirst card apdu --card c --trace-json t {select}"));
        assert!(shell.ok("tail -n 1 t").contains(r#""response":"********""#));
    }
    shell.fails(
        "simfirst card info --card c --trace-json c",
        2,
        "it exists, and is not a trace in JSON",
    );
}

#[test]
fn the_card_in_a_mock_modem_is_steered_too() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 1234; simfirst card new other --imsi 001010000000002");
    let _modem = shell.start("card serve --card c --at modem --control control");
    eventually(|| shell.path("modem").exists());
    assert_eq!(shell.path("control").metadata().unwrap().mode() & 0o777, 0o600);
    let (ctl, imsi) =
        ("simfirst card ctl --control control", "simfirst card cat --card at:modem EF_IMSI");

    shell.ok(&format!("{imsi} --pin 1234; {imsi}"));
    shell.fails(&format!("{ctl} reset; {imsi}"), 3, "needs its PIN");
    shell.fails(&format!("{ctl} remove; {imsi}"), 3, "no SIM");
    shell.fails(&format!("{ctl} reset"), 3, "the card was removed");
    shell.fails(&format!("{ctl} insert missing"), 3, "missing");
    assert_eq!(shell.ok(&format!("{ctl} insert other; {imsi}")), "IMSI  001010000000002\n");
    shell.fails(&format!("{ctl} fault status=6F00,file=EF_IMSI; {imsi}"), 3, "6F00");

    shell.fails(&format!("{ctl} refresh"), 3, "has not said that it can take a REFRESH");
    let refresh = format!(
        "exec 3<>modem; printf 'AT+CUSATA=1\\r' >&3; grep -q -m1 OK <&3; {ctl} refresh --mode 3; timeout 30 grep -m1 CUSATP <&3"
    );
    assert_eq!(shell.ok(&refresh).trim(), "+CUSATP: \"D009810301010382028182\"");
    shell.fails("simfirst card serve --card c --at --control control", 2, "cannot make the socket");
    shell.fails("simfirst card ctl --control nowhere reset", 3, "no served card answers");
}

fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_ne_bytes()).collect()
}

fn receive(stream: &mut UnixStream, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    stream.read_exact(&mut bytes).map(|()| bytes).unwrap()
}

/// A client that has said its version, and the answer.
fn greet(socket: &Path, major: u32, minor: u32) -> (UnixStream, Vec<u8>) {
    let mut stream = UnixStream::connect(socket).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    stream.write_all(&words(&[12, 0x11, major, minor, 0])).unwrap();
    let answer = receive(&mut stream, 12);
    (stream, answer)
}

/// The bytes are those of pcsc-lite's `winscard_msg.h`. Debian 12 has only a library for 4.4.
#[test]
fn each_version_of_the_protocol_is_spoken_and_another_is_refused() {
    static REPORTS: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let slot = Slot::new(Card::new(&Profile::default()));
    let service = Service::start(&slot, slot.clone(), |error| {
        REPORTS.lock().unwrap().push(error.to_string())
    })
    .unwrap();
    for minor in 4..=6 {
        let (mut stream, answer) = greet(service.socket(), 4, minor);
        assert_eq!(answer, words(&[4, minor, 0]));
        stream.write_all(&words(&[0, 0x13])).unwrap();
        if minor == 6 {
            stream.write_all(&words(&[0, 0x16, 0, 0x17])).unwrap();
            assert_eq!(receive(&mut stream, 4), words(&[16]));
        }
        let states = receive(&mut stream, 16 * 184);
        assert_eq!(
            (&states[..15], &states[132..136], states[140]),
            (&b"simfirst 00 00\0"[..], &words(&[0x34])[..], 0x3B)
        );
        slot.insert().unwrap();
        assert_eq!(receive(&mut stream, 8), words(&[0, 0]));
        stream.write_all(&words(&[0, 0x14, 0, 0x15, 0, 0x16])).unwrap();
        assert_eq!(receive(&mut stream, 12), words(&[0, 0, 16]));
    }
    assert_eq!(greet(service.socket(), 4, 3).1, words(&[4, 6, 0x8010_001E]));
    eventually(|| {
        REPORTS.lock().unwrap().iter().any(|report| report.contains("speaks protocol 4.3"))
    });
}

#[test]
fn garbage_or_a_dead_client_on_either_socket_harms_no_other() {
    let slot = Slot::new(Card::new(&Profile::default()));
    let service = Service::start(&slot, slot.clone(), drop).unwrap();
    let control = control::listen(&slot, None).unwrap();
    for socket in [service.socket(), control.path()] {
        let modes =
            [socket, socket.parent().unwrap()].map(|path| path.metadata().unwrap().mode() & 0o777);
        assert_eq!(modes, [0o600, 0o700]);
    }
    let mut witness = Probe::connect(service.socket(), Duration::from_secs(30)).unwrap();

    // One says half a request, one says nothing, and one waits for a change and never reads.
    let mut stuck = [
        greet(service.socket(), 4, 4).0,
        UnixStream::connect(control.path()).unwrap(),
        greet(service.socket(), 4, 4).0,
    ];
    stuck[0].write_all(&words(&[32, 0x09, 1])).unwrap();
    stuck[2].write_all(&[words(&[0, 0x13]), words(&[0, 0x12]).repeat(2000)].concat()).unwrap();

    // One dies while it waits for its own transaction.
    let (mut dying, _) = greet(service.socket(), 4, 4);
    let connect =
        [words(&[152, 0x04, 0]), b"simfirst 00 00".to_vec(), vec![0; 114], words(&[2, 3, 0, 0, 0])]
            .concat();
    dying.write_all(&connect).unwrap();
    let handle = u32::from_ne_bytes(receive(&mut dying, 152)[140..144].try_into().unwrap());
    dying.write_all(&words(&[8, 0x07, handle, 0])).unwrap();
    assert_eq!(receive(&mut dying, 8), words(&[handle, 0]));
    dying.write_all(&connect).unwrap();
    drop(dying);

    let mut random = fastrand::Rng::with_seed(15);
    for round in 0..300 {
        let mut stream = match round % 3 {
            0 => UnixStream::connect(control.path()).unwrap(),
            1 => UnixStream::connect(service.socket()).unwrap(),
            _ => greet(service.socket(), 4, 4).0,
        };
        let header = words(&[
            *random.choice(&[0, 8, 12, 24, 32, 152, 280, u32::MAX]).unwrap(),
            random.u32(..0x19),
        ]);
        let body: Vec<u8> = (0..random.usize(..400)).map(|_| random.u8(..)).collect();
        let _ = stream
            .write_all(&[header, body].concat())
            .and_then(|()| stream.shutdown(Shutdown::Write));
        let _ = stream.read_to_end(&mut Vec::new());
    }
    assert!(witness.has_card().unwrap() && witness.reset_card().unwrap());
    Request::Remove.send(control.path()).unwrap();
    assert!(!witness.has_card().unwrap());
}
