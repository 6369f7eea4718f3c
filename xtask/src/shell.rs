//! Running other programs from the workspace's root.

use std::path::Path;
use std::process::Command;

/// The arguments that lint all the Rust.
pub const CLIPPY: &str = "clippy --locked --workspace --all-targets";

/// A task's result.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The workspace's root.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}

/// Cargo, with the space-separated `arguments`, to be run from the root.
pub fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.args(arguments.split_whitespace()).current_dir(root());
    command
}

/// Shows a command, runs it, and fails if it does.
pub fn run(command: &mut Command) -> Outcome {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    eprintln!("$ {line}");
    let status = command.status().map_err(|error| format!("cannot run `{line}`: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("`{line}` ended with {status}").into()) }
}
