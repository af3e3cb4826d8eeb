//! How fast `card run` starts, and the APDU rate through each service beside that of a card that
//! does nothing behind pcscd.
//!
//! The benchmark runs itself under `card run`, and puts the baseline in the reader's second slot.
//! A process has one service, so the built-in one gets a child with the same client. All cards
//! return 256 bytes, in rounds that take turns.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::linux::net::TcpStreamExt;
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use simfirst::card::Transport;
use simfirst::card::transport::{Pcsc, vpcd};

const ROUNDS: usize = 31;
const APDUS_PER_ROUND: u32 = 2000;

const PROFILE: &str = "protocol = 't1'\n[[file]]\npath = '3F00/2F50'\nstructure = \
    'transparent'\nsize = 256\nread = 'always'";
const SELECT: &[u8] = &[0x00, 0xA4, 0x08, 0x0C, 0x02, 0x2F, 0x50];
const READ: &[u8] = &[0x00, 0xB0, 0x00, 0x00, 0x00];
const DEADLINE: Duration = Duration::from_secs(5);

fn main() -> io::Result<ExitCode> {
    match env::args().next_back().as_deref() {
        Some("--inside") => measure_rates()?,
        Some("--on-demand") => {
            let mut card = Pcsc::connect("0", DEADLINE).unwrap();
            io::stdin().lines().for_each(|_| println!("{}", round(&mut card)));
        }
        _ => {
            let folder = tempfile::tempdir()?;
            env::set_current_dir(&folder)?;
            std::fs::write("card.toml", PROFILE)?;
            simfirst("card new bench.card --profile card.toml").output()?;
            measure_starts();
            let status = under("pcscd").arg(env::current_exe()?).arg("--inside").status()?;
            return Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn simfirst(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_simfirst"));
    command.args(arguments.split(' ')).stdout(Stdio::inherit());
    command
}

fn under(service: &str) -> Command {
    simfirst(&format!("card run --card bench.card --service {service} --"))
}

fn measure_starts() {
    let names = ["simfirst --version", "card run, built in", "card run, pcscd", "card run, auto"];
    let mut commands = [simfirst("--version"), under("builtin"), under("pcscd"), under("auto")];
    commands[1..].iter_mut().for_each(|command| _ = command.arg("true"));
    let mut times = names.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for (command, times) in commands.iter_mut().zip(&mut times) {
            let start = Instant::now();
            assert!(command.stdout(Stdio::null()).status().unwrap().success());
            times.push(start.elapsed().as_secs_f64() * 1e3);
        }
    }
    for (name, times) in names.iter().zip(times) {
        let slowest = times.iter().copied().fold(0.0, f64::max);
        println!("{name:34} {:6.1} ms, at most {slowest:.1}", median(times));
    }
}

fn measure_rates() -> io::Result<()> {
    let mut ours = Pcsc::connect("0", DEADLINE).unwrap();
    let atr = ours.atr().unwrap().to_vec();
    thread::spawn(move || do_nothing(&atr));
    let baseline = (0..100).find_map(|_| {
        thread::sleep(Duration::from_millis(50));
        Pcsc::connect("1", DEADLINE).ok()
    });
    let mut baseline = baseline.expect("pcscd did not see the baseline card");
    let mut child = under("builtin");
    child.arg(env::current_exe()?).arg("--on-demand").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = child.spawn()?;
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();

    let mut rates = [Vec::new(), Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        rates[0].push(round(&mut baseline));
        rates[1].push(round(&mut ours));
        writeln!(child.stdin.as_ref().unwrap())?;
        rates[2].push(answers.next().unwrap()?.parse().unwrap());
    }
    let rates = rates.map(median);
    let names = ["a card that does nothing, by pcscd", "simfirst, by pcscd", "simfirst, built in"];
    for (name, rate) in names.iter().zip(rates) {
        println!("{name:34} {rate:6.0} APDUs/s  {:.2} times", rate / rates[0]);
    }
    child.wait().map(drop)
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

fn round(card: &mut Pcsc) -> f64 {
    let mut response = [0; 258];
    card.transmit(SELECT, &mut response).unwrap();
    let start = Instant::now();
    for _ in 0..APDUS_PER_ROUND {
        assert_eq!(card.transmit(READ, &mut response), Ok(258));
    }
    let rate = f64::from(APDUS_PER_ROUND) / start.elapsed().as_secs_f64();
    card.finish().unwrap();
    rate
}

fn do_nothing(atr: &[u8]) -> io::Result<()> {
    let frame = |payload: &[u8]| [&(payload.len() as u16).to_be_bytes(), payload].concat();
    let (atr, answer) = (frame(atr), frame(&[&[0xFF; 256][..], &[0x90, 0x00]].concat()));
    let (mut stream, mut message) = (vpcd::connect(vpcd::PORT + 1)?, [0; 512]);
    loop {
        stream.read_exact(&mut message[..2])?;
        stream.set_quickack(true)?;
        let len = usize::from(u16::from_be_bytes([message[0], message[1]]));
        stream.read_exact(&mut message[..len])?;
        match message[..len] {
            [4] => stream.write_all(&atr)?,
            [_] => {}
            _ => stream.write_all(&answer)?,
        }
    }
}
