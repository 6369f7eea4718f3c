//! Virtual environments under `target/`, and the checks of the Python package.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::shell::{self, CLIPPY, Outcome, cargo, root};

pub const PACKAGE: &str = "crates/lire-python";

/// A virtual environment.
pub struct Environment {
    folder: PathBuf,
}

impl Environment {
    /// Creates it if need be, with the interpreter that `PYTHON` names or else the system's.
    pub fn at(folder: PathBuf) -> Outcome<Self> {
        let environment = Self { folder };
        let mut probe = environment.python("-m pip --version");
        if !probe.output().is_ok_and(|output| output.status.success()) {
            let usual = if cfg!(windows) { "python" } else { "python3" };
            let system = std::env::var_os("PYTHON").unwrap_or_else(|| usual.into());
            let mut create = Command::new(system);
            shell::run(create.args(["-m", "venv", "--clear"]).arg(&environment.folder))?;
        }
        Ok(environment)
    }

    /// `target/NAME`, holding the packages that a file of the workspace lists.
    pub fn with_requirements(name: &str, file: &str) -> Outcome<Self> {
        let environment = Self::at(root().join("target").join(name))?;
        shell::run(environment.pip_install().args(["--requirement", file]))?;
        Ok(environment)
    }

    fn program(&self, name: &str) -> PathBuf {
        self.folder.join(if cfg!(windows) { "Scripts" } else { "bin" }).join(name)
    }

    /// Its interpreter, with the space-separated `arguments`, to be run from the root.
    pub fn python(&self, arguments: &str) -> Command {
        let mut command = Command::new(self.program("python"));
        command.args(arguments.split_whitespace()).current_dir(root());
        command
    }

    pub fn pip_install(&self) -> Command {
        self.python("-m pip install --quiet --disable-pip-version-check")
    }

    /// Builds the wheel of the workspace at `workspace`, in the cargo target directory `target`, with
    /// these space-separated `options` of maturin.
    pub fn build_wheel(&self, workspace: &Path, target: &Path, options: &str) -> Outcome<PathBuf> {
        let out = self.folder.join("wheel");
        if out.exists() {
            fs::remove_dir_all(&out)?;
        }
        let mut maturin = Command::new(self.program("maturin"));
        maturin.args(["build", "--locked"]).args(options.split_whitespace());
        maturin.arg("--interpreter").arg(self.program("python"));
        maturin.arg("--target-dir").arg(target).arg("--out").arg(&out);
        shell::run(maturin.current_dir(workspace.join(PACKAGE)))?;
        Ok(fs::read_dir(&out)?.next().ok_or("maturin wrote no wheel")??.path())
    }

    /// Builds this checkout's wheel and installs it.
    pub fn install_lire(&self, options: &str) -> Outcome {
        let wheel = self.build_wheel(root(), &root().join("target"), options)?;
        shell::run(self.pip_install().args(["--force-reinstall", "--no-deps"]).arg(wheel))
    }
}

/// Lints and types every Python file, then tests the wheel.
pub fn check() -> Outcome {
    let tools = Environment::with_requirements("python", "xtask/requirements.txt")?;
    shell::run(&mut tools.python("-m ruff format --check"))?;
    shell::run(&mut tools.python("-m ruff check"))?;
    let mypy = format!("-m mypy --config-file {PACKAGE}/pyproject.toml --cache-dir target/mypy");
    shell::run(&mut tools.python(&format!("{mypy} {PACKAGE}/python xtask")))?;
    // With the whole workspace, the dependencies have the features that were checked already.
    let mut clippy = cargo(&format!("{CLIPPY} --features lire-python/extension -- -D warnings"));
    shell::run(clippy.env("PYO3_PYTHON", tools.program("python")))?;
    tools.install_lire("--profile dev --features as-tested")?;
    shell::run(&mut tools.python(&format!("-m pytest --quiet -rfEs {PACKAGE}")))
}
