//! What a sweep found.

mod file;

use std::collections::HashMap;
use std::fmt;
use std::hash::{Hash, Hasher};

use crate::Ensemble;

/// One point of a sweep's grid: an [`Ensemble`], with its families known by name.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    matrices: String,
    amplitudes: String,
    noise: f64,
    rows: usize,
    cols: usize,
    sparsity: usize,
}

// Sweeps and readers refuse a noise level that is NaN.
impl Eq for Cell {}

impl Hash for Cell {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.matrices, &self.amplitudes, self.rows, self.cols, self.sparsity).hash(state);
    }
}

impl Cell {
    pub(crate) fn of(ensemble: &Ensemble) -> Self {
        let Ensemble { rows, cols, sparsity, noise, .. } = *ensemble;
        let (matrices, amplitudes) =
            (ensemble.matrices.to_string(), ensemble.amplitudes.to_string());
        Self { matrices, amplitudes, noise, rows, cols, sparsity }
    }

    /// The name of Φ's family.
    pub fn matrices(&self) -> &str {
        &self.matrices
    }

    /// The name of the non-zeros' distribution.
    pub fn amplitudes(&self) -> &str {
        &self.amplitudes
    }

    /// The noise's standard deviation.
    pub fn noise(&self) -> f64 {
        self.noise
    }

    /// n.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// d.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// m.
    pub fn sparsity(&self) -> usize {
        self.sparsity
    }

    /// Whether the two differ in nothing but n and m.
    pub(crate) fn shares_a_plane(&self, other: &Self) -> bool {
        *self == Self { rows: self.rows, sparsity: self.sparsity, ..other.clone() }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { matrices, amplitudes, noise, rows, cols, sparsity } = self;
        write!(
            f,
            "n = {rows}, d = {cols}, m = {sparsity}, {matrices} Φ, {amplitudes} x, σ = {noise}"
        )
    }
}

/// How often one method found exactly the planted support in one cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Count {
    pub(crate) seed: u64,
    pub(crate) cell: Cell,
    pub(crate) method: String,
    pub(crate) trials: usize,
    pub(crate) successes: usize,
}

impl Count {
    /// The sweep's seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The problems.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// The method's name.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The number of problems: zero if the cell was skipped.
    pub fn trials(&self) -> usize {
        self.trials
    }

    /// The number solved.
    pub fn successes(&self) -> usize {
        self.successes
    }

    /// The share solved, from 0 to 1, unless the cell was skipped.
    pub fn rate(&self) -> Option<f64> {
        (self.trials > 0).then(|| self.successes as f64 / self.trials as f64)
    }

    /// Wilson's 95% interval for the rate, unless the cell was skipped.
    pub fn interval(&self) -> Option<(f64, f64)> {
        (self.trials > 0).then(|| wilson(self.successes as f64, self.trials as f64))
    }
}

pub(crate) fn wilson(successes: f64, trials: f64) -> (f64, f64) {
    const Z: f64 = 1.959_963_984_540_054;
    let (centre, scale) = (successes + Z * Z / 2.0, trials + Z * Z);
    let reach = Z * (successes * (trials - successes) / trials + Z * Z / 4.0).sqrt();
    (((centre - reach) / scale).max(0.0), ((centre + reach) / scale).min(1.0))
}

/// A [`Count`] for each cell and method of a sweep.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts(pub(crate) Vec<Count>);

impl Counts {
    /// Each count, in the order in which the cells, and then the methods, were added.
    pub fn iter(&self) -> std::slice::Iter<'_, Count> {
        self.0.iter()
    }

    /// Those in the cells that `keep` accepts.
    #[must_use]
    pub fn in_cells(&self, keep: impl Fn(&Cell) -> bool) -> Self {
        Self(self.iter().filter(|count| keep(&count.cell)).cloned().collect())
    }

    /// Those of one method.
    #[must_use]
    pub fn of_method(&self, method: &str) -> Self {
        Self(self.iter().filter(|count| count.method == method).cloned().collect())
    }

    /// The counts of two methods in each cell that has both, run or skipped.
    pub fn pairs(&self, first: &str, second: &str) -> Vec<(&Count, &Count)> {
        let of = |method| self.iter().filter(move |count| count.method == method);
        let seconds: HashMap<_, _> = of(second).map(|count| (&count.cell, count)).collect();
        of(first).filter_map(|count| Some((count, *seconds.get(&count.cell)?))).collect()
    }

    /// The n at which `method` first reaches `rate`, interpolated between the cells that were run.
    ///
    /// There is none if it never does, if it does at the least n already, or if the cells differ in
    /// more than n.
    pub fn rows_needed(&self, method: &str, rate: f64) -> Option<f64> {
        let mut curve: Vec<_> = (self.iter().filter(|count| count.method == method))
            .filter_map(|count| Some((&count.cell, count.rate()?)))
            .collect();
        let first = curve.first()?.0;
        if !curve
            .iter()
            .all(|(cell, _)| cell.shares_a_plane(first) && cell.sparsity == first.sparsity)
        {
            return None;
        }
        curve.sort_by_key(|(cell, _)| cell.rows);
        let at = curve.iter().position(|point| point.1 >= rate)?;
        let ((low, below), (high, above)) = (curve[at.checked_sub(1)?], curve[at]);
        Some(low.rows as f64 + (high.rows - low.rows) as f64 * (rate - below) / (above - below))
    }
}

impl<'a> IntoIterator for &'a Counts {
    type Item = &'a Count;
    type IntoIter = std::slice::Iter<'a, Count>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
