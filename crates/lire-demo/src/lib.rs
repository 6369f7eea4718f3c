#![doc = include_str!("../README.md")]

use std::fmt;

use lire_core::{Correct, Recover, Recovery, Result, Support};
use lire_corrector::Lire;
use lire_experiments::Ensemble;
use lire_greedy::Omp;

// At this size OMP is exact about one time in five.
const ROWS: usize = 200;
const COLS: usize = 512;
const SPARSITY: usize = 70;

/// A planted support and two answers. It prints as an account for a person.
#[derive(Debug)]
pub struct Demo {
    /// The true features.
    pub planted: Support,
    /// OMP's answer and LiRE's repair of it, each after its method's name.
    pub answers: [(&'static str, Recovery); 2],
}

impl Demo {
    /// Draws the problem of this seed, and solves it.
    pub fn run(seed: u64) -> Result<Self> {
        let drawn = Ensemble::new(ROWS, COLS, SPARSITY).draw(seed, 0)?;
        let problem = drawn.problem();
        let rough = Omp::new().recover(&problem)?;
        let fixed = Lire::new().correct(&problem, rough.support())?;
        Ok(Self {
            planted: drawn.support().clone(),
            answers: [("omp", rough), ("omp+lire", fixed)],
        })
    }
}

impl fmt::Display for Demo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "A planted problem: {SPARSITY} of {COLS} features, from {ROWS} Gaussian measurements."
        )?;
        writeln!(f, "\nmethod    right  wrong  residual")?;
        for (method, found) in &self.answers {
            let wrong = found.support().without(&self.planted).len();
            let right = found.support().len() - wrong;
            let residual = match found.is_exact() {
                true => "none".to_owned(),
                false => format!("{:.2}", found.residual_norm()),
            };
            writeln!(f, "{method:<8}  {right:>5}  {wrong:>5}  {residual:>8}")?;
        }

        let [rough, fixed] = self.answers.each_ref().map(|answer| answer.1.support());
        if rough != fixed {
            let (left, entered) = (rough.without(fixed), fixed.without(rough));
            writeln!(f, "\nLiRE removed {left:?}\n   and added {entered:?}")?;
        }
        let verdict = match (rough == &self.planted, fixed == &self.planted) {
            (true, _) => "OMP made no error this time; try another --seed.",
            (false, true) => "That is exactly the planted support.",
            (false, false) => "Errors remain this time; `lire recover` would try further methods.",
        };
        writeln!(f, "\n{verdict}")
    }
}
