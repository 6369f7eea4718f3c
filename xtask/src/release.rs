//! `cargo xtask release-check`: each way to get lire runs the main job, from outside the checkout.
//!
//! It checks the last commit. Every build is in the dev profile and shares one target directory,
//! which stays in `target/` for the next run. Name some ways to check only those.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::python::{Environment, PACKAGE};
use crate::shell::{self, Outcome, cargo, root};

type Way = fn(&Outside) -> Outcome;

const WAYS: [(&str, Way); 5] = [
    ("install", install),
    ("corrector", corrector),
    ("package", package),
    ("wheel", wheel),
    ("pip-git", pip_git),
];

/// Measurements that are twice the last of three columns, and a wrong start to repair.
const RUST_JOB: &str = "
fn main() -> Result<()> {
    let design = Design::from_row_major(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0], 3, 3)?;
    let fixed = Lire::new().correct(&Problem::new(&design, &[2.0, 2.0, 2.0])?, &[0])?;
    assert_eq!(fixed.support().as_slice(), [2]);
    Ok(())
}";
const PYTHON_JOB: &str = "import lire
A, y = [[1, 0, 1], [0, 1, 1], [0, 0, 1]], [2, 2, 2]
assert list(lire.correct(A, y, [0]).support) == list(lire.recover(A, y, 1).support) == [2]";

/// No optimisation anywhere: the job is tiny, and builds with equal settings share dependencies.
const PROFILE: &str = r#"
[profile.dev]
opt-level = 0
debug = false

[profile.dev.package."*"]
opt-level = 0
debug-assertions = false
overflow-checks = false
"#;

/// A folder away from the checkout, with a clone in it. It is removed afterwards.
struct Outside {
    folder: PathBuf,
    clone: PathBuf,
    url: String,
    target: PathBuf,
}

impl Outside {
    fn new() -> Outcome<Self> {
        let folder = std::env::temp_dir().join(format!("lire-release-{}", std::process::id()));
        fs::create_dir(&folder)?;
        let clone = folder.join("clone");
        let path = clone.to_string_lossy().replace('\\', "/");
        let url = format!("file:///{}", path.trim_start_matches('/'));
        let outside = Self { folder, clone, url, target: root().join("target/release-check") };
        shell::run(Command::new("git").args(["clone", "--quiet"]).arg(root()).arg(&outside.clone))?;
        // Cargo and maturin find this from every folder below, and it outranks a manifest's profile.
        fs::create_dir(outside.folder.join(".cargo"))?;
        fs::write(outside.folder.join(".cargo/config.toml"), PROFILE)?;
        Ok(outside)
    }

    fn cargo(&self, folder: &Path, arguments: &str) -> Command {
        let mut command = cargo(arguments);
        command.current_dir(folder).env("CARGO_TARGET_DIR", &self.target);
        command
    }

    /// Runs the main job in a new crate with these tables in its manifest.
    fn run_crate(&self, library: &str, tables: &str) -> Outcome {
        let folder = self.folder.join(format!("uses-{library}"));
        fs::create_dir_all(folder.join("src"))?;
        let manifest = format!("[package]\nname = 'user'\nedition = '2024'\n[workspace]\n{tables}");
        fs::write(folder.join("Cargo.toml"), manifest)?;
        let imports = format!("use {library}::{{Correct, Design, Lire, Problem, Result}};");
        fs::write(folder.join("src/main.rs"), imports + RUST_JOB)?;
        shell::run(&mut self.cargo(&folder, "run --quiet"))
    }

    /// Installs `source` with pip into a fresh environment, and runs the main job there.
    fn run_python(&self, name: &str, source: impl AsRef<std::ffi::OsStr>) -> Outcome {
        let fresh = Environment::at(self.folder.join(name))?;
        let mut pip = fresh.pip_install();
        pip.env("CARGO_TARGET_DIR", &self.target).env("MATURIN_PEP517_ARGS", "--profile dev");
        shell::run(pip.env("TMPDIR", &self.folder).arg(source).current_dir(&self.folder))?;
        shell::run(fresh.python("-c").arg(PYTHON_JOB).current_dir(&self.folder))
    }
}

impl Drop for Outside {
    fn drop(&mut self) {
        if let Err(error) = fs::remove_dir_all(&self.folder) {
            eprintln!("warning: cannot remove {}: {error}", self.folder.display());
        }
    }
}

fn install(outside: &Outside) -> Outcome {
    let folder = &outside.folder;
    let mut install = outside.cargo(folder, "install --quiet --debug --locked --root . lire-cli");
    install.arg("--config").arg(folder.join(".cargo/config.toml"));
    shell::run(install.args(["--git", &outside.url]))?;
    fs::write(folder.join("design.csv"), "1,0,1\n0,1,1\n0,0,1\n")?;
    fs::write(folder.join("y.csv"), "2\n2\n2\n")?;
    let mut lire = Command::new(folder.join("bin/lire"));
    lire.args("correct design.csv y.csv --support 0 --json".split(' ')).current_dir(folder);
    let output = lire.output()?;
    if String::from_utf8_lossy(&output.stdout).replace(' ', "").contains(r#""support":[2]"#) {
        return Ok(());
    }
    Err(format!("the installed command did not find feature 2: {output:?}").into())
}

fn corrector(outside: &Outside) -> Outcome {
    let tables = format!("[dependencies]\nlire-corrector = {{ git = {:?} }}\n", outside.url);
    outside.run_crate("lire_corrector", &tables)
}

/// Packages every published crate, and builds on the unpacked archives alone.
fn package(outside: &Outside) -> Outcome {
    let mut names = Vec::new();
    for entry in fs::read_dir(outside.clone.join("crates"))? {
        let entry = entry?;
        if !fs::read_to_string(entry.path().join("Cargo.toml"))?.contains("publish = false") {
            names.push(entry.file_name().to_string_lossy().into_owned());
        }
    }
    let mut package = outside.cargo(&outside.clone, "package --quiet --locked --no-verify");
    shell::run(package.args(names.iter().flat_map(|name| ["--package", name])))?;

    let version = env!("CARGO_PKG_VERSION");
    let (mut dependencies, mut patches) = (String::new(), String::new());
    for name in &names {
        let archive = outside.target.join(format!("package/{name}-{version}.crate"));
        shell::run(Command::new("tar").arg("-xzf").arg(archive).current_dir(&outside.folder))?;
        let unpacked = outside.folder.join(format!("{name}-{version}"));
        for file in ["README.md", "LICENSE-APACHE", "LICENSE-MIT"] {
            if !unpacked.join(file).is_file() {
                return Err(format!("the package {name} lacks {file}").into());
            }
        }
        patches += &format!("{name} = {{ path = {unpacked:?} }}\n");
        if unpacked.join("src/lib.rs").exists() {
            dependencies += &format!("{name} = '={version}'\n");
        }
    }
    outside
        .run_crate("lire", &format!("[dependencies]\n{dependencies}[patch.crates-io]\n{patches}"))
}

fn wheel(outside: &Outside) -> Outcome {
    let tools = Environment::with_requirements("python", "xtask/requirements.txt")?;
    outside.run_python("from-wheel", tools.build_wheel(&outside.clone, &outside.target, "dev")?)
}

fn pip_git(outside: &Outside) -> Outcome {
    outside.run_python("from-git", format!("git+{}#subdirectory={PACKAGE}", outside.url))
}

pub fn run(chosen: &[String]) -> Outcome {
    let names = WAYS.map(|way| way.0);
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("there is no check {unknown}; they are {}", names.join(", ")).into());
    }
    let outside = Outside::new()?;
    for (name, check) in WAYS {
        if chosen.is_empty() || chosen.iter().any(|wanted| wanted == name) {
            check(&outside).map_err(|error| format!("{name}: {error}"))?;
            eprintln!("{name}: ok");
        }
    }
    Ok(())
}
