//! The APDU rate of the simulated card through pcscd, beside that of a card that does nothing.
//!
//! The benchmark runs itself under `card run`, and puts the baseline in the reader's second slot.
//! Both cards return 256 bytes to the same client, in rounds that take turns.

use std::io::{Read, Write};
use std::os::linux::net::TcpStreamExt;
use std::process::{Command, ExitCode};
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

fn main() -> io::Result<ExitCode> {
    if env::args().any(|argument| argument == "--inside") {
        measure();
        return Ok(ExitCode::SUCCESS);
    }
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("card.toml"), PROFILE)?;
    let simfirst = |arguments: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_simfirst"));
        command.current_dir(folder.path()).args(arguments.split(' '));
        command
    };
    simfirst("card new bench.card --profile card.toml").output()?;
    let status = simfirst("card run --card bench.card --")
        .arg(env::current_exe()?)
        .arg("--inside")
        .status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn measure() {
    let deadline = Duration::from_secs(5);
    let ours = Pcsc::connect("0", deadline).unwrap();
    let atr = ours.atr().unwrap().to_vec();
    thread::spawn(move || do_nothing(&atr));
    let baseline = (0..100).find_map(|_| {
        thread::sleep(Duration::from_millis(50));
        Pcsc::connect("1", deadline).ok()
    });
    let mut cards = [ours, baseline.expect("pcscd did not see the baseline card")];
    let mut rates = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        cards.iter_mut().zip(&mut rates).for_each(|(card, rates)| rates.push(round(card)));
    }
    let [ours, baseline] = rates.map(|mut rates| {
        rates.sort_by(f64::total_cmp);
        rates[ROUNDS / 2]
    });
    println!("a card that does nothing  {baseline:6.0} APDUs/s");
    println!("simfirst                  {ours:6.0} APDUs/s  {:.0}%", 100.0 * ours / baseline);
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
