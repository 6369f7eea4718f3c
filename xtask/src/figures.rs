//! `cargo xtask figures`: starts the crate in `xtask/figures`, which alone needs an optimised build.

use crate::shell::{Outcome, cargo, root};

pub fn run(arguments: &[String]) -> Outcome {
    let mut figures = cargo("run --release --package lire-figures --manifest-path");
    figures.arg(root().join("Cargo.toml")).arg("--").args(arguments);
    figures.current_dir(std::env::current_dir()?);
    // Taking this process's place lets a kill reach the sweep itself.
    #[cfg(unix)]
    return Err(std::os::unix::process::CommandExt::exec(&mut figures).into());
    #[cfg(not(unix))]
    std::process::exit(figures.status()?.code().unwrap_or(1));
}
