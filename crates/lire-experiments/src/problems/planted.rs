//! One drawn problem.

use lire_core::{Design, Problem, Support};

/// A problem and its answer.
#[derive(Debug)]
pub struct Planted {
    pub(super) design: Design<'static>,
    pub(super) measurements: Vec<f64>,
    pub(super) support: Support,
    pub(super) coefficients: Vec<f64>,
    pub(super) method_seed: u64,
}

impl Planted {
    /// What a method is given: Φ, y and the sparsity.
    pub fn problem(&self) -> Problem<'_> {
        let problem = Problem::new(&self.design, &self.measurements);
        problem.expect("the measurements were checked when drawn").sparsity(self.support.len())
    }

    /// Φ.
    pub fn design(&self) -> &Design<'static> {
        &self.design
    }

    /// y.
    pub fn measurements(&self) -> &[f64] {
        &self.measurements
    }

    /// The true support.
    pub fn support(&self) -> &Support {
        &self.support
    }

    /// The true coefficients, in the order of the support.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// x: the true coefficients of every column, zero off the support.
    pub fn dense_coefficients(&self) -> Vec<f64> {
        let mut dense = vec![0.0; self.design.cols()];
        self.support.iter().zip(&self.coefficients).for_each(|(&col, &value)| dense[col] = value);
        dense
    }

    /// A seed for a randomised method, different for each problem.
    pub fn method_seed(&self) -> u64 {
        self.method_seed
    }
}
