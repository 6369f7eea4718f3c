//! Signals that end the command, or must not.

use std::io::Write;
use std::process::{Command, Stdio};

use super::{Folder, Run};

/// Sends a signal to `select` while it reads its table. `prelude` is shell code that comes first.
fn signalled(prelude: &str, signal: &str) -> (Run, bool) {
    let folder = Folder::trial();
    let script = format!("{prelude}; exec \"$0\" select - --target y -o x.csv");
    let mut child = (Command::new("sh").args(["-c", &script]))
        .arg(env!("CARGO_BIN_EXE_lire-under-test"))
        .current_dir(&folder.0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // This is more than a pipe holds, so the command is reading once it has been written.
    let (mut input, padding) = (child.stdin.take().unwrap(), "\n".repeat(1 << 21));
    input.write_all((folder.read("t.csv") + &padding).as_bytes()).unwrap();
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let held_open = (!prelude.contains(signal)).then_some(input);
    let run = Run::from(child.wait_with_output().unwrap());
    drop(held_open);
    (run, folder.path("x.csv").exists())
}

#[test]
fn a_signal_gives_its_own_status_and_leaves_no_file() {
    let (run, has_file) = signalled(":", "TERM");
    assert_eq!((run.status, has_file), (Some(143), false), "{run:?}");
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let (run, has_file) = signalled("trap '' HUP", "HUP");
    assert_eq!((run.status, has_file), (Some(0), true), "{run:?}");
}
