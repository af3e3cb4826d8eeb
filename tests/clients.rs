//! Other people's programs use the card. These tests fail where one of them is missing.

mod common;

use std::collections::HashMap;
use std::os::unix::net::UnixDatagram;
use std::process::Command;
use std::thread;

use common::Shell;
use simfirst::card::Protocol;
use simfirst::card::sim::{Algorithm, Card, Profile};
use simfirst::mo::hex::{self, Hex};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/clients");
const USIM: &str = "00A4040C07A0000000871002";

/// Not the default keys, so that the options are seen to work.
const KEYS: &str = "--k 000102030405060708090A0B0C0D0E0F --op 101112131415161718191A1B1C1D1E1F";
const OSMO_KEYS: &str =
    "-a MILENAGE -k 000102030405060708090A0B0C0D0E0F -O 101112131415161718191A1B1C1D1E1F";

/// What osmo-auc-gen prints, by name and in capitals.
fn auc(arguments: &str) -> HashMap<String, String> {
    let ran = Command::new("osmo-auc-gen").arg("-3").args(arguments.split(' ')).output().unwrap();
    assert!(ran.status.success(), "{arguments}: {ran:?}");
    let text = String::from_utf8(ran.stdout).unwrap();
    let pairs = text.lines().filter_map(|line| line.split_once(":\t"));
    pairs.map(|(name, value)| (name.into(), value.to_uppercase())).collect()
}

fn challenge(vector: &HashMap<String, String>) -> String {
    format!("008800812210{}10{}00", vector["RAND"], vector["AUTN"])
}

fn send(card: &mut Card, command: &str) -> String {
    Hex(card.process(&hex::decode(command).unwrap())).to_string()
}

fn card_in_usim(change: impl FnOnce(&mut Profile)) -> Card {
    let mut profile = Profile::default();
    profile.protocol = Protocol::T1;
    change(&mut profile);
    let mut card = Card::new(&profile);
    assert_eq!(send(&mut card, USIM), "9000");
    card
}

#[test]
fn osmo_auc_gen_agrees_on_a_thousand_vectors_and_accepts_our_auts() {
    let mut random = fastrand::Rng::with_seed(35_206);
    for number in 0..1000 {
        let [k, opc, rand] = [(); 3].map(|()| random.u128(..).to_be_bytes());
        let (sqn, amf) = (random.u64(64..1 << 48), random.u16(..0xFFFF));
        let is_xor = number % 10 == 0;
        let mut card = card_in_usim(|profile| {
            let credentials = &mut profile.credentials;
            credentials.algorithm = if is_xor { Algorithm::Xor } else { Algorithm::Milenage };
            credentials.k = k;
            credentials.set_opc(opc);
            credentials.set_sqn(sqn - 64).unwrap();
        });
        let algorithm = if is_xor { "XOR" } else { "MILENAGE" };
        let keys = format!("-a {algorithm} -k {} -o {} -r {}", Hex(&k), Hex(&opc), Hex(&rand));
        let vector = auc(&format!("{keys} -f {amf:04X} -s {sqn}"));
        let [res, ck, ik, sres, kc] = ["RES", "CK", "IK", "SRES", "Kc"].map(|name| &vector[name]);

        let expected = format!("DB{:02X}{res}10{ck}10{ik}08{kc}9000", res.len() / 2);
        assert_eq!(send(&mut card, &challenge(&vector)), expected, "{keys}");
        let gsm = send(&mut card, &format!("008800801110{}00", Hex(&rand)));
        assert_eq!(gsm, format!("04{sres}08{kc}9000"), "{keys}");
        if !is_xor {
            let refusal = send(&mut card, &challenge(&vector));
            let auts = &refusal.strip_prefix("DC0E").unwrap()[..28];
            assert_eq!(auc(&format!("{keys} -A {auts}"))["SQN.MS"], sqn.to_string());
        }
    }
}

/// TS 31.102 7.1.1.1.
#[test]
fn the_last_32_challenges_are_accepted_in_any_order_and_each_once() {
    let mut card = card_in_usim(|_| {});
    let keys =
        "-a MILENAGE -k 465B5CE8B199B49FAA5F0A2EE238A6BC -o CD63CB71954A9F4E48A5994E37A02BAF";
    let vector = |n: u64| auc(&format!("{keys} -s {}", (n + 1) * 32 + n));
    let mut challenges: Vec<String> = (0..32).map(|n| challenge(&vector(n))).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut challenges);
    for expected in ["DB", "DC"] {
        assert!(challenges.iter().all(|command| send(&mut card, command).starts_with(expected)));
    }
}

/// Answers hostapd as its gateway to a subscriber database does, until it is sent `END`. Gives
/// whether a resynchronisation came.
fn serve_vectors(socket: &UnixDatagram) -> bool {
    let (mut sqn, mut has_resynchronised, mut buffer) = (0, false, [0; 1000]);
    loop {
        let (len, peer) = socket.recv_from(&mut buffer).unwrap();
        match std::str::from_utf8(&buffer[..len]).unwrap().split(' ').collect::<Vec<_>>()[..] {
            ["AKA-REQ-AUTH", imsi] => {
                sqn += 32;
                let vector = auc(&format!("{OSMO_KEYS} -f 8000 -s {sqn}"));
                let values = ["RAND", "AUTN", "IK", "CK", "RES"].map(|name| &*vector[name]);
                let answer = format!("AKA-RESP-AUTH {imsi} {}", values.join(" "));
                socket.send_to_addr(answer.as_bytes(), &peer).unwrap();
            }
            ["AKA-AUTS", _, auts, rand] => {
                sqn = auc(&format!("{OSMO_KEYS} -r {rand} -A {auts}"))["SQN.MS"].parse().unwrap();
                has_resynchronised = true;
            }
            _ => return has_resynchronised,
        }
    }
}

#[test]
fn eapol_test_completes_aka_and_aka_prime_and_resynchronises() {
    let cases = [("AKA", 0), ("AKA'", 0), ("AKA", 64_000)];
    for (service, (method, sqn)) in
        ["pcscd", "builtin"].iter().flat_map(|it| cases.map(|case| (it, case)))
    {
        let shell = Shell::new();
        shell.ok(&format!(
            "simfirst card new c --pin 4711 --imsi 001019876543210 {KEYS} --sqn {sqn}"
        ));
        let socket = UnixDatagram::bind(shell.path("hlr")).unwrap();
        thread::scope(|scope| {
            let database = scope.spawn(|| serve_vectors(&socket));
            // hostapd listens on every address, so it gets a network of its own.
            let run = format!("simfirst card run --card c --service {service} -- unshare -rn");
            let ran = shell.run(&format!("{run} bash {SCRIPTS}/eap.sh \"{method}\""));
            socket.send_to(b"END", shell.path("hlr")).unwrap();
            assert!(
                ran.status == 0 && ran.out.ends_with("SUCCESS\n"),
                "{method}\n{}{}",
                ran.out,
                ran.err
            );
            assert_eq!(database.join().unwrap(), sqn > 0);
        });
    }
}

fn with_modem(script: &str) -> (Shell, String) {
    let shell = Shell::new();
    shell.ok("simfirst card new c --pin 4711 --isim --iccid 8944000000000000017");
    let printed =
        shell.ok(&format!("unshare --map-root-user --net --mount bash {SCRIPTS}/{script}"));
    for value in ["8944000000000000017", "001010000000001", "simfirst"] {
        assert!(printed.contains(value), "{printed}");
    }
    (shell, printed)
}

#[test]
fn modem_manager_reads_the_card_and_changes_its_pin() {
    let (shell, _) = with_modem("modem-manager.sh");
    shell.ok("simfirst card read --card c --pin 2468");
}

#[test]
fn ofono_reads_the_card_and_goes_online() {
    let (_, printed) = with_modem("ofono.sh");
    assert!(printed.contains("Online boolean true"), "{printed}");
}

/// The program is killed at each of its calls that touch a file, or print the answer.
#[test]
fn a_kill_at_any_moment_never_lets_a_challenge_be_accepted_twice() {
    let shell = Shell::new();
    shell.ok(&format!("simfirst card new fresh --protocol t1 {KEYS}"));
    let vector = auc(&format!("{OSMO_KEYS} -s 32"));
    let authenticate = format!("simfirst card apdu --card c {USIM} {}", challenge(&vector));
    let mut kills = 0;
    for call in ["%file", "write", "fsync", "flock", "close", "/^rename"] {
        for nth in 1.. {
            let kill = format!("strace -o /dev/null -e inject={call}:signal=KILL:when={nth}");
            let first = shell.run(&format!("cp fresh c; {kill} {authenticate}"));
            let second = shell.ok(&authenticate);
            assert!(!(first.out.contains("\nDB") && second.contains("\nDB")), "{call} {nth}");
            if first.status == 0 {
                assert!(first.out.contains("\nDB"));
                break;
            }
            kills += 1;
        }
    }
    assert!(kills > 20, "{kills}");
}

#[test]
fn no_key_is_shown_in_a_trace_or_an_error() {
    let shell = Shell::new();
    shell.write(
        "p.toml",
        "k = '000102030405060708090A0B0C0D0E0F'\nop = '101112131415161718191A1B1C1D1E1F'\nsqn = 32",
    );
    shell.ok("simfirst card new c --profile p.toml");
    let vector = auc(&format!("{OSMO_KEYS} -s 64"));
    // A device keeps CK and IK in EF_Keys.
    let keep = format!("00D688002101{}{}", vector["CK"], vector["IK"]);
    let ran = shell.run(&format!(
        "simfirst card apdu --card c --trace {USIM} {} 00C0000035 {keep}",
        challenge(&vector)
    ));
    assert!(ran.out.contains(&vector["CK"]) && ran.err.contains("AUTHENTICATE"), "{ran:?}");
    assert!(!ran.err.contains(&vector["CK"]) && !ran.err.contains(&vector["IK"]), "{ran:?}");
    assert!(
        !shell.fails("simfirst card new d --k 5EC2E7", 2, "32 hex digits").err.contains("5EC2E7")
    );
}
