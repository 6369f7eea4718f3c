//! Signals that end the command, or must not.

use std::io::Write;
use std::process::{Command, Stdio};

use super::{Folder, Run};

/// Sends a signal to `select` while it reads its table. `prelude` is shell code that comes first.
/// It also counts the files that are left, the table among them.
fn signalled(prelude: &str, signal: &str) -> (Run, usize) {
    let folder = Folder::trial();
    let script = format!("{prelude}; exec \"$0\" select - --target y -o x.csv");
    // Tests that run in a shell's background would otherwise hand down that Ctrl-C is ignored.
    let mut child = (Command::new("env").args(["--default-signal", "sh", "-c", &script]))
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
    (run, std::fs::read_dir(&folder.0).unwrap().count())
}

#[test]
fn a_signal_gives_its_own_status_and_leaves_no_file() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let (run, files) = signalled(":", signal);
        assert_eq!((run.status, files), (Some(status), 1), "{run:?}");
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let (run, files) = signalled("trap '' HUP", "HUP");
    assert_eq!((run.status, files), (Some(0), 2), "{run:?}");
}
