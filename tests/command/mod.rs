//! The `lire` command, run as a process on files in a scratch folder.

mod answers;
mod gpu;
mod inputs;
mod models;
mod outputs;
mod pitfalls;
mod posterior;
#[cfg(target_os = "linux")]
mod signals;
mod sizes;
mod theory;

use std::fmt::Display;
use std::path::PathBuf;
use std::process::Command;

use lire_core::internal::Random;
use serde_json::Value;

struct Folder(tempfile::TempDir);

#[derive(Debug)]
struct Run {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `a.csv`, which is [I₁₆ | H₁₆/4], and `y.csv`, which is 3 a₀ − 2 a₂₁.
    fn hadamard() -> Self {
        let folder = Self::new();
        folder.table("a.csv", 16, 32, hadamard);
        folder.table("y.csv", 16, 1, |row, _| planted(row));
        folder
    }

    /// Holds `t.csv`: 40 rows of six features on unlike scales, and y ≈ 10 + 3 dose − 0.002 mass.
    fn trial() -> Self {
        let mut random = Random::new(1, 0);
        let mut text = "age,dose,height,mass,pulse,score,y\n".to_owned();
        for _ in 0..40 {
            let x = [10.0, 1.0, 0.1, 1000.0, 5.0, 1.0].map(|scale| scale * random.normal());
            let y = 10.0 + 3.0 * x[1] - 0.002 * x[3] + 0.1 * random.normal();
            text += &format!("{},{y:.4}\n", x.map(|x| format!("{x:.4}")).join(","));
        }
        let folder = Self::new();
        folder.write("t.csv", text);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn table<T: Display>(
        &self,
        name: &str,
        rows: usize,
        cols: usize,
        entry: impl Fn(usize, usize) -> T,
    ) {
        let line = |row| {
            (0..cols).map(|col| entry(row, col).to_string()).collect::<Vec<_>>().join(",") + "\n"
        };
        self.write(name, (0..rows).map(line).collect::<String>());
    }

    /// Writes `to` as `from` with each line rewritten, given its number from 0.
    fn rewrite(&self, from: &str, to: &str, line: impl Fn(usize, &str) -> String) {
        let lines = self.read(from);
        self.write(
            to,
            lines.lines().enumerate().map(|(at, text)| line(at, text) + "\n").collect::<String>(),
        );
    }

    /// A .npy file of a type such as `<f4`, from the bytes of each entry.
    fn npy(
        &self,
        name: &str,
        descr: &str,
        rows: usize,
        cols: usize,
        entry: impl Fn(usize, usize) -> Vec<u8>,
    ) {
        let data: Vec<u8> = (0..rows * cols).flat_map(|at| entry(at / cols, at % cols)).collect();
        let header =
            format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({rows}, {cols})}}");
        self.write(
            name,
            [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), &data].concat(),
        );
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lire-under-test"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    fn run(&self, arguments: &str) -> Run {
        Run::from(self.command(arguments).output().unwrap())
    }

    #[track_caller]
    fn text(&self, arguments: &str) -> String {
        let run = self.run(arguments);
        assert_eq!(run.status, Some(0), "{arguments}: {run:?}");
        run.out
    }

    #[track_caller]
    fn answers(&self, arguments: &str) -> Vec<Value> {
        let out = self.text(&format!("{arguments} --json"));
        out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    fn answer(&self, arguments: &str) -> Value {
        let [answer] = self.answers(arguments).try_into().unwrap();
        answer
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, status: i32, words: &[&str]) {
        let run = self.run(arguments);
        assert_eq!((run.status, run.out.as_str()), (Some(status), ""), "{arguments}: {run:?}");
        assert!(words.iter().all(|word| run.err.contains(word)), "{arguments}: {}", run.err);
    }
}

impl From<std::process::Output> for Run {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

fn hadamard(row: usize, col: usize) -> f64 {
    match col.checked_sub(16) {
        None => u8::from(row == col).into(),
        Some(col) => 0.25 * (-1f64).powi((row & col).count_ones() as i32),
    }
}

fn planted(row: usize) -> f64 {
    3.0 * hadamard(row, 0) - 2.0 * hadamard(row, 21)
}

/// Every number in a value, in order.
fn flat(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(flat).collect(),
        _ => vec![value.as_f64().unwrap()],
    }
}

#[track_caller]
fn assert_close(value: &Value, expected: &[f64]) {
    let found = flat(value);
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-5 * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{value} is not {expected:?}"
    );
}

#[track_caller]
fn assert_answer(answer: &Value, support: &[usize], coefficients: &[f64]) {
    assert_eq!(answer["support"], serde_json::json!(support), "{answer}");
    assert_close(&answer["coefficients"], coefficients);
}
