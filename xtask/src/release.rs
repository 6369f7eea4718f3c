//! `cargo xtask release-check`: each way to get lire runs the main job, from outside the checkout,
//! and the source passes its [audits](audit).
//!
//! It checks the last commit. Every build is in the dev profile and shares one target directory,
//! which stays in `target/` for the next run. Name some ways to check only those.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::audit;
use crate::python::{Environment, PACKAGE};
use crate::shell::{self, Outcome, cargo, root};

type Way = fn(&Outside) -> Outcome;

const WAYS: [(&str, Way); 8] = [
    ("licences", |outside| audit::licences(&outside.clone)),
    ("install", install),
    ("crates", crates),
    ("package", package),
    ("wheel", wheel),
    ("pip-git", pip_git),
    ("platforms", |outside| audit::platforms(&outside.clone)),
    ("semver", |outside| audit::semver(&outside.clone)),
];

/// Each crate that users depend on alone, and an answer of it that names the last of three columns.
const CRATES: [(&str, &str); 10] = [
    ("lire", "recover(&problem)?"),
    ("lire-auto", "Auto::new().recover(&problem)?"),
    ("lire-bayes", "Vamp::new().recover(&problem)?"),
    ("lire-convex", "BasisPursuit::new().recover(&problem)?"),
    ("lire-corrector", "Lire::new().correct(&problem, &[0])?"),
    ("lire-glm", "Glm::new(Omp::new()).recover(&problem)?"),
    ("lire-greedy", "Omp::new().recover(&problem)?"),
    ("lire-core", "problem.refit(&[2])?"),
    ("lire-transforms", "{ dct(&[3])?.times(&identity(3)?)?; problem.refit(&[2])? }"),
    ("lire-experiments", "{ Ensemble::new(3, 3, 1).draw(0, 0)?; problem.refit(&[2])? }"),
];

const PLAIN_DESIGN: &str = "Design::from_row_major(&entries, 3, 3)?";

/// Each feature, what a user of it also depends on, a design made with it, and a check that uses it.
const FEATURES: [(&str, &str, &str, &str); 4] = [
    ("", "", PLAIN_DESIGN, ""),
    (
        "faer-0_24",
        "faer = { version = '0.24', default-features = false }",
        "Design::try_from(faer::MatRef::from_row_major_slice(&entries, 3, 3))?",
        "",
    ),
    (
        "ndarray-0_17",
        "ndarray = '0.17'",
        "Design::try_from(ndarray::ArrayView2::from_shape((3, 3), &entries).unwrap())?",
        "",
    ),
    (
        "serde",
        "serde_json = { version = '1', features = ['float_roundtrip'] }",
        PLAIN_DESIGN,
        "assert_eq!(found, serde_json::from_str(&serde_json::to_string(&found).unwrap()).unwrap());",
    ),
];

/// A program whose measurements are twice the last of three columns.
fn rust_job(design: &str, answer: &str, check: &str) -> String {
    format!(
        "fn main() -> Result<()> {{
    let entries = [1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0];
    let design: Design<'_> = {design};
    let problem = Problem::new(&design, &[2.0, 2.0, 2.0])?.sparsity(1);
    let found: Recovery = {answer};
    assert_eq!(found.support().as_slice(), [2]);
    let _named: Option<(&dyn Operator, Progress, Complex64)> = None;
    {check}
    Ok(())
}}"
    )
}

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

    /// Runs `job`, with every item of `library` in scope, in a crate with these tables in its manifest.
    fn run_crate(&self, library: &str, tables: &str, job: &str) -> Outcome {
        let folder = self.folder.join("user");
        fs::create_dir_all(folder.join("src"))?;
        let manifest = format!("[package]\nname = 'user'\nedition = '2024'\n[workspace]\n{tables}");
        fs::write(folder.join("Cargo.toml"), manifest)?;
        let library = library.replace('-', "_");
        fs::write(folder.join("src/main.rs"), format!("use {library}::*;\n{job}"))?;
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

/// Builds and runs a crate on each method crate alone, with no feature and with each.
fn crates(outside: &Outside) -> Outcome {
    for (feature, dependency, design, check) in FEATURES {
        for (name, answer) in CRATES {
            let features = if feature.is_empty() { Vec::new() } else { vec![feature] };
            let url = &outside.url;
            let tables = format!(
                "[dependencies]\n{name} = {{ git = {url:?}, features = {features:?} }}\n{dependency}\n"
            );
            outside.run_crate(name, &tables, &rust_job(design, answer, check))?;
        }
    }
    Ok(())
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
    outside.run_crate(
        "lire",
        &format!("[dependencies]\n{dependencies}[patch.crates-io]\n{patches}"),
        &rust_job(PLAIN_DESIGN, CRATES[0].1, ""),
    )
}

fn wheel(outside: &Outside) -> Outcome {
    let tools = Environment::with_requirements("python", "xtask/requirements.txt")?;
    outside.run_python(
        "from-wheel",
        tools.build_wheel(&outside.clone, &outside.target, "--profile dev")?,
    )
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
