//! Each figure of the manual's page on performance, beside its baseline.
//!
//! `cargo bench --bench speed` runs them all. An argument picks the groups whose names have it.

mod deployment;
mod library;
mod processes;

use std::env;
use std::time::Instant;

fn main() {
    let arguments: Vec<String> =
        env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if arguments.first().is_some_and(|first| first == "--peak-of") {
        return processes::write_peak(&arguments[1..]);
    }
    let groups: [(&str, fn()); 8] = [
        ("apdus", library::apdus),
        ("authenticate", library::authenticate),
        ("merge", library::merge),
        ("look-up", library::look_up),
        ("provision", library::provision),
        ("process", processes::resolve),
        ("batch", processes::batch),
        ("scale", processes::scale),
    ];
    groups
        .iter()
        .filter(|(name, _)| arguments.iter().all(|wanted| name.contains(wanted)))
        .for_each(|(_, run)| run());
}

/// The median seconds of each job. They take turns, so that all meet the same noise.
fn medians<const N: usize>(rounds: usize, mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut times = [(); N].map(|()| Vec::new());
    for _ in 0..rounds {
        for (job, times) in jobs.iter_mut().zip(&mut times) {
            let start = Instant::now();
            job();
            times.push(start.elapsed().as_secs_f64());
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[rounds / 2]
    })
}

/// One line: our figure, the baseline's, and their ratio.
fn report(what: &str, baseline: &str, [ours, theirs]: [f64; 2], (unit, scale): (&str, f64)) {
    println!(
        "{what:44} {:9.2} {unit:3}  {baseline:30} {:9.2} {unit:3}  {:6.2} times",
        ours * scale,
        theirs * scale,
        ours / theirs
    );
}

const MS: (&str, f64) = ("ms", 1e3);
const NS: (&str, f64) = ("ns", 1e9);
