//! `cargo xtask ci`: every check that a change must pass. `ci rust` and `ci python` run one half.

use crate::python;
use crate::shell::{self, CLIPPY, Outcome, cargo};

pub fn run(arguments: &[String]) -> Outcome {
    match arguments {
        [] => rust().and_then(|()| python::check()),
        [half] if half == "rust" => rust(),
        [half] if half == "python" => python::check(),
        _ => Err("usage: cargo xtask ci [rust | python]".into()),
    }
}

fn rust() -> Outcome {
    shell::run(&mut cargo("fmt --all --check"))?;
    shell::run(&mut cargo(&format!("{CLIPPY} -- -D warnings")))?;
    // The ignored tests read real data from the folder that this variable names.
    let ignored = if std::env::var_os("LIRE_SHARED").is_some() { "--include-ignored" } else { "" };
    shell::run(&mut cargo(&format!("test --locked --workspace -- {ignored}")))?;
    shell::run(cargo("doc --locked --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings"))
}
