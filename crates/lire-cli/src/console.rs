//! Standard output, standard error and the progress bar.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use lire::{Error, ErrorKind, Progress, Result};
use lire_io::escape;

/// A job shorter than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);

static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes a line to standard error, where a failure has nowhere to be reported.
pub fn say(level: &str, message: impl Display) {
    end_progress();
    let _ = writeln!(io::stderr(), "{level}: {}", escape::terminal(&message.to_string()));
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no error.
pub fn print(content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    end_progress();
    let mut out = BufWriter::new(io::stdout().lock());
    match content(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::Io, format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a value as one line of JSON.
pub fn json_line(out: &mut dyn Write, value: &serde_json::Value) -> io::Result<()> {
    writeln!(out, "{}", escape::json(&value.to_string()))
}

/// An observer that draws a bar once the job proves long, and only on a terminal.
pub fn progress() -> impl Fn(Progress) + Send + Sync + 'static {
    let (start, terminal) = (Instant::now(), io::stderr().is_terminal());
    move |progress| {
        if !terminal || start.elapsed() < PATIENCE {
            return;
        }
        let mut bar = lock(&BAR);
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg} {bar:30} {percent}% {elapsed}");
            ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_bar()))
        });
        bar.set_message(progress.stage);
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
    }
}

fn end_progress() {
    if let Some(bar) = lock(&BAR).take() {
        bar.finish_and_clear();
    }
}
