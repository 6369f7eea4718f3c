//! `cargo xtask bench-peers`: the release wheel beside other libraries. `--list` names the rows.

use crate::python::Environment;
use crate::shell::{self, Outcome};

pub fn run(arguments: &[String]) -> Outcome {
    let peers = Environment::with_requirements("peers", "xtask/peers/requirements.txt")?;
    // The GPU's peer brings PyTorch, which takes gigabytes.
    if arguments.iter().any(|argument| argument == "gpu") {
        Environment::with_requirements("peers", "xtask/peers/requirements-gpu.txt")?;
    }
    if !arguments.iter().any(|argument| argument == "--help") {
        peers.install_lire("--release")?;
    }
    shell::run(peers.python("xtask/peers/run.py").args(arguments))
}
