//! The workspace's chores, run as `cargo xtask TASK`.

mod audit;
mod ci;
mod figures;
mod peers;
mod python;
mod release;
mod shell;

use std::process::ExitCode;

use shell::Outcome;

type Task = fn(&[String]) -> Outcome;

const TASKS: &[(&str, &str, Task)] = &[
    ("ci", "format, lints, tests and docs; `ci rust` needs no Python", ci::run),
    ("figures", "rerun the paper's experiments; `figures --help` has the options", figures::run),
    ("bench-peers", "time the Python wheel beside other libraries", peers::run),
    ("release-check", "install the last commit in each way, and audit it", release::run),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let name = arguments.first().map_or("--help", String::as_str);
    let Some((_, _, task)) = TASKS.iter().find(|task| task.0 == name) else {
        eprintln!("usage: cargo xtask TASK\n");
        TASKS.iter().for_each(|(name, about, _)| eprintln!("  {name:<14}{about}"));
        return if matches!(name, "--help" | "-h") { ExitCode::SUCCESS } else { ExitCode::from(2) };
    };
    match task(&arguments[1..]) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
