//! A bar with the time left, or a line now and then where there is no terminal.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use lire::{Context, Progress};

const BETWEEN_LINES: Duration = Duration::from_secs(30);

pub fn shown_for(context: Context) -> Context {
    let style = ProgressStyle::with_template("{wide_bar} {msg}");
    let bar = ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_bar()));
    let start = Instant::now();
    let next_line = Mutex::new(start + Duration::from_secs(3));
    context.on_progress(move |Progress { done, total, .. }| {
        // Trials are shuffled, so the mean pace so far is the best guess.
        let left = start.elapsed().mul_f64((total - done) as f64 / done.max(1) as f64);
        let message = format!("{done} of {total} trials, about {} left", HumanDuration(left));
        if done == total {
            bar.finish_and_clear();
        } else if !bar.is_hidden() {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(message);
        } else if let Ok(mut next) = next_line.lock()
            && Instant::now() >= *next
        {
            *next = Instant::now() + BETWEEN_LINES;
            crate::say(&message);
        }
    })
}
