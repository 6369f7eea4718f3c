//! Ctrl-C, and the other signals that end the command.
//!
//! None leaves a file behind, or changes one. Ctrl-C during a search first gives it a moment to print
//! its best answer so far.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use lire::{Error, ErrorKind, Result};
use lire_io::Output;

use crate::console::{lock, say};

/// How long the best answer so far may take after Ctrl-C.
const PATIENCE: Duration = Duration::from_secs(1);
/// A shell reports a command that a signal ended as this plus the signal's number.
const SIGNALLED: i32 = 128;
const CTRL_C: i32 = 2;

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static SEARCHING: AtomicBool = AtomicBool::new(false);
/// Held while a draft file exists, so that an interruption leaves none behind.
static WRITING: Mutex<()> = Mutex::new(());

/// The flag that Ctrl-C sets, for a search that is about to begin.
pub fn stop_flag() -> Arc<AtomicBool> {
    SEARCHING.store(true, Ordering::Relaxed);
    STOP.clone()
}

fn is_interrupted() -> bool {
    STOP.load(Ordering::Relaxed)
}

pub fn exit_if_interrupted() {
    if is_interrupted() {
        interrupt(SIGNALLED + CTRL_C);
    }
}

/// Writes a file, which an interruption waits for. After one, the file stays as it was.
pub fn save(file: &Output, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if is_interrupted() {
        return Err(Error::new(ErrorKind::Cancelled, "interrupted"));
    }
    let _writing = file.is_drafted().then(|| lock(&WRITING));
    file.write(content)
}

/// Ends the process with this status, as soon as no file is half written.
fn interrupt(status: i32) -> ! {
    let _no_draft = lock(&WRITING);
    say("error", "interrupted");
    std::process::exit(status)
}

fn handle(signal: i32) {
    if signal == CTRL_C && SEARCHING.load(Ordering::Relaxed) {
        STOP.store(true, Ordering::Relaxed);
        std::thread::sleep(PATIENCE);
    }
    interrupt(SIGNALLED + signal);
}

/// Must come before any other thread starts, since threads inherit which signals they leave alone.
#[cfg(unix)]
pub fn listen() {
    use nix::sys::signal::{SigSet, Signal};

    // One that the caller ignores, as `nohup` does, stays ignored. Only Linux tells safe code which
    // those are, so elsewhere SIGHUP is left as it is.
    let bit = |signal: Signal| 1_u64 << (signal as i32 - 1);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    let signals: SigSet = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]
        .into_iter()
        .filter(|&signal| ignored.unwrap_or(bit(Signal::SIGHUP)) & bit(signal) == 0)
        .collect();
    let wait = move || signals.wait().map(|signal| handle(signal as i32));
    // Should this fail, a signal still ends the process.
    if signals.thread_block().is_ok() && std::thread::Builder::new().spawn(wait).is_err() {
        let _ = signals.thread_unblock();
    }
}

#[cfg(not(unix))]
pub fn listen() {
    // Should this fail, Ctrl-C still ends the process.
    let _ = ctrlc::set_handler(|| handle(CTRL_C));
}
