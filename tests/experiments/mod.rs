//! Sweeps, their files and their figures.

mod counts;
mod figures;
mod metrics;
mod problems;
mod resuming;
mod sweeps;
mod transitions;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use lire::{Context, Error, ErrorKind, Lire, Omp, Problem, RandomStart, Recover, Recovery, Result};
use lire_experiments::{Counts, Ensemble, Sweep};

/// OMP that counts its calls.
#[derive(Clone, Default)]
struct Counted(Arc<AtomicUsize>);

impl Counted {
    fn calls(&self) -> usize {
        self.0.load(Ordering::SeqCst)
    }
}

impl Recover for Counted {
    fn recover_with(&self, problem: &Problem<'_>, context: &mut Context) -> Result<Recovery> {
        self.0.fetch_add(1, Ordering::SeqCst);
        Omp::new().recover_with(problem, context)
    }
}

/// OMP, but an error of this kind whenever the first measurement is negative.
struct Moody(ErrorKind);

impl Recover for Moody {
    fn recover_with(&self, problem: &Problem<'_>, context: &mut Context) -> Result<Recovery> {
        if problem.measurements()[0] < 0.0 {
            return Err(Error::new(self.0, "=no,\n\t\"never\""));
        }
        Omp::new().recover_with(problem, context)
    }
}

const ROWS: [usize; 3] = [24, 30, 36];
const TRIALS: usize = 12;

/// Three cells across the transition.
fn sweep(omp: &Counted) -> Sweep {
    Sweep::new()
        .seed(3)
        .trials(TRIALS)
        .method("omp", omp.clone())
        .corrected("repaired", "omp", Lire::new())
        .seeded_method("alone", |seed| Lire::new().passes(1).after(RandomStart::new(seed)))
        .cells(ROWS.map(|rows| Ensemble::new(rows, 64, 10)))
}

/// Counts from lines of `d,m,n,method,trials,successes,status`.
fn counts_of(lines: &[&str]) -> Result<Counts> {
    let mut text =
        "format,seed,matrices,amplitudes,noise,d,m,n,method,trials,successes,status\n".to_owned();
    lines.iter().for_each(|line| text += &format!("1,0,gaussian,gaussian,0,{line}\n"));
    read_counts(&text)
}

fn read_counts(text: &str) -> Result<Counts> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Counts::read(&file)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}
