//! The checks of a release that read the source: its API, its licences, and other platforms.

use std::path::Path;
use std::process::Command;

use crate::shell::{self, Outcome, cargo, root};

/// The last release, whose users' programs must still build.
const RELEASE: &str = "6950c87";
/// Its crates with a public API.
const RELEASED_CRATES: [&str; 9] = [
    "lire",
    "lire-bayes",
    "lire-convex",
    "lire-core",
    "lire-corrector",
    "lire-experiments",
    "lire-greedy",
    "lire-io",
    "lire-rip",
];
const OTHER_TARGETS: [&str; 2] = ["x86_64-pc-windows-gnu", "aarch64-unknown-linux-gnu"];

/// A cargo subcommand, which is built in `target/` unless it is installed.
fn tool(name: &str) -> Outcome<Command> {
    if cargo(&format!("{name} --version")).output().is_ok_and(|output| output.status.success()) {
        return Ok(cargo(name));
    }
    let (folder, package) = (root().join("target/tools"), format!("cargo-{name}"));
    shell::run(cargo("install --quiet --locked --debug --root").arg(&folder).arg(&package))?;
    let mut command = Command::new(folder.join("bin").join(package));
    command.arg(name);
    Ok(command)
}

pub fn semver(checkout: &Path) -> Outcome {
    let mut check = tool("semver-checks")?;
    // Nothing may break, whatever the version number says.
    check.args(["--baseline-rev", RELEASE, "--release-type", "minor", "--all-features"]);
    check.args(RELEASED_CRATES.iter().flat_map(|name| ["--package", name]));
    // Otherwise the dependencies are checked anew for each version of each crate.
    check.env("CARGO_BUILD_BUILD_DIR", root().join("target/semver"));
    shell::run(check.current_dir(checkout))
}

pub fn licences(checkout: &Path) -> Outcome {
    shell::run(tool("deny")?.args(["--locked", "check", "licenses"]).current_dir(checkout))
}

pub fn platforms(checkout: &Path) -> Outcome {
    for target in OTHER_TARGETS {
        shell::run(Command::new("rustup").args(["target", "add", target]))?;
        let lints =
            format!("clippy --locked --workspace --all-targets --target {target} -- -D warnings");
        let mut clippy = cargo(&lints);
        clippy.env("CARGO_TARGET_DIR", root().join("target/platforms"));
        // Nothing is linked, so the C of dependencies need not be built for the target.
        clippy.env("TARGET_CC", "true").env("TARGET_AR", "true");
        shell::run(clippy.current_dir(checkout))?;
    }
    Ok(())
}
