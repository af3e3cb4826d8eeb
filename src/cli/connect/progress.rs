//! A bar on the terminal for transfers that take long enough to wonder about.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use simfirst::card::Progress;

const QUIET_FOR: Duration = Duration::from_millis(300);

pub(super) fn bar() -> impl FnMut(Progress) + Send {
    let (mut started, mut bar) = (None, None);
    move |progress| {
        if progress.done == progress.total {
            (started, bar) = (None, None);
        } else if started.get_or_insert_with(Instant::now).elapsed() > QUIET_FOR {
            bar.get_or_insert_with(|| new_bar(progress)).set_position(progress.done as u64);
        }
    }
}

fn new_bar(progress: Progress) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:30} {pos}/{len} bytes")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let message =
        format!("{} tag {}", if progress.is_writing { "Writing" } else { "Reading" }, progress.tag);
    ProgressBar::new(progress.total as u64)
        .with_style(style)
        .with_message(message)
        .with_finish(ProgressFinish::AndClear)
}
