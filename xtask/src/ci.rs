//! `cargo xtask ci`: every check that a change must pass.

use crate::shell::{self, Outcome, cargo};

pub fn run(_: &[String]) -> Outcome {
    shell::run(&mut cargo("fmt --all --check"))?;
    shell::run(&mut cargo("clippy --locked --workspace --all-targets -- -D warnings"))?;
    // The ignored tests read real data from the folder that this variable names.
    let ignored = if std::env::var_os("LIRE_SHARED").is_some() { "--include-ignored" } else { "" };
    shell::run(&mut cargo(&format!("test --locked --workspace -- {ignored}")))?;
    shell::run(cargo("doc --locked --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings"))
}
