//! A distribution of problems.

use std::fmt;

use lire_core::{Design, Problem, Result, Support, bail};

use super::amplitudes::Amplitudes;
use super::cell::Cell;
use super::draws::{Draws, mix};
use super::matrices::Matrices;
use super::noise::Noise;
use super::planted::Planted;

/// How many matrices are drawn to tell two families apart. Each has many entries, so few will do.
const MATRICES_COMPARED: usize = 3;
/// Likewise for amplitudes: enough to meet an outlier that comes once in a thousand.
const AMPLITUDES_COMPARED: usize = 10_000;

/// A distribution of problems y = Φx + z, with x on a uniformly random support.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Ensemble {
    rows: usize,
    cols: usize,
    sparsity: usize,
    matrices: Matrices,
    amplitudes: Amplitudes,
    noise: Noise,
}

impl Ensemble {
    /// n, d and m, with a Gaussian design, Gaussian amplitudes and no noise.
    pub fn new(rows: usize, cols: usize, sparsity: usize) -> Self {
        let (matrices, amplitudes) = (Matrices::gaussian(), Amplitudes::gaussian());
        Self { rows, cols, sparsity, matrices, amplitudes, noise: Noise::Deviation(0.0) }
    }

    /// The family of Φ.
    #[must_use]
    pub fn matrices(mut self, matrices: Matrices) -> Self {
        self.matrices = matrices;
        self
    }

    /// The distribution of x's non-zeros.
    #[must_use]
    pub fn amplitudes(mut self, amplitudes: Amplitudes) -> Self {
        self.amplitudes = amplitudes;
        self
    }

    /// The standard deviation σ (not the variance) of each entry of the Gaussian noise z. It
    /// replaces an [SNR](Self::snr_db).
    #[must_use]
    pub fn noise(mut self, deviation: f64) -> Self {
        self.noise = Noise::Deviation(deviation);
        self
    }

    /// Scales each problem's Gaussian noise z so that 10 log₁₀(‖Φx‖² / ‖z‖²) is exactly this.
    /// Infinity means no noise. It replaces a [standard deviation](Self::noise).
    #[must_use]
    pub fn snr_db(mut self, decibels: f64) -> Self {
        let noiseless = decibels == f64::INFINITY;
        self.noise = if noiseless { Noise::Deviation(0.0) } else { Noise::SnrDb(decibels) };
        self
    }

    /// One problem. Each n, d, m and trial has its own stream of the seed, so a problem never
    /// depends on which others were drawn. Ensembles that differ only in noise share Φ and x.
    ///
    /// # Errors
    /// If a size is zero or too large, m is more than n or d, the noise is negative, the family has
    /// no matrix of this shape, or a family of your own gives the wrong number of entries, one that
    /// is not finite, or a zero amplitude.
    pub fn draw(&self, seed: u64, trial: usize) -> Result<Planted> {
        let Self { rows, cols, sparsity, .. } = *self;
        self.check()?;
        let mut draws = Draws::new(seed, [rows, cols, sparsity, trial].into_iter().fold(0, mix));

        let entries = self.matrices.draw(&mut draws, rows, cols);
        draws.check()?;
        Design::from_col_major(&entries, rows, cols)?;
        let design = Design::from_fn(rows, cols, |row, col| entries[col * rows + row])?;
        let support = Support::new(draws.frozen.choose((0..cols).collect(), sparsity));
        let coefficients: Vec<f64> =
            support.iter().map(|_| self.amplitudes.draw(&mut draws)).collect();
        draws.check()?;
        if coefficients.contains(&0.0) {
            bail!(InvalidArgument, "the amplitudes {:?} gave a zero", self.amplitudes);
        }
        let method_seed = draws.frozen.below(u32::MAX as usize) as u64;

        let with_signal = |mut sums: Vec<f64>| {
            for (feature, coefficient) in support.iter().zip(&coefficients) {
                let column = &entries[feature * rows..][..rows];
                sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += coefficient * entry);
            }
            sums
        };
        let normals: Vec<f64> = (0..rows).map(|_| draws.normal()).collect();
        let factor = self.noise.factor(&with_signal(vec![0.0; rows]), &normals);
        let measurements = with_signal(normals.iter().map(|normal| factor * normal).collect());
        Problem::new(&design, &measurements)?;
        Ok(Planted { design, measurements, support, coefficients, method_seed })
    }

    pub(crate) fn cell(&self) -> Cell {
        let Self { rows, cols, sparsity, noise, .. } = *self;
        let (matrices, amplitudes) = (self.matrices.to_string(), self.amplitudes.to_string());
        Cell { matrices, amplitudes, noise, rows, cols, sparsity }
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.cell().check_numbers()?;
        self.matrices.check(self.rows, self.cols)
    }

    /// Refuses a family that has the name of `earlier`'s and draws differently, since counts could
    /// not tell the two apart. One closure may be built anew for each cell, to capture its sizes.
    pub(crate) fn check_namesakes(&self, earlier: &Self) -> Result<()> {
        let (cell, other) = (self.cell(), earlier.cell());
        let suspect = |equal: bool, same_code: bool| !equal && (cell == other || !same_code);

        let (ours, theirs) = (&self.matrices, &earlier.matrices);
        if cell.matrices == other.matrices && suspect(ours == theirs, ours.shares_code(theirs)) {
            let draw = |family: &Matrices| {
                family.check(self.rows, self.cols).ok()?;
                let entries = |draws: &mut Draws| family.draw(draws, self.rows, self.cols);
                Some(sample(MATRICES_COMPARED, entries))
            };
            if draw(ours) != draw(theirs) {
                bail!(InvalidArgument, "two different families of matrices are named {ours:?}");
            }
        }
        let (ours, theirs) = (&self.amplitudes, &earlier.amplitudes);
        if cell.amplitudes == other.amplitudes && suspect(ours == theirs, ours.shares_code(theirs))
        {
            let draw = |family: &Amplitudes| sample(AMPLITUDES_COMPARED, |d| [family.draw(d)]);
            if draw(ours) != draw(theirs) {
                bail!(InvalidArgument, "two different families of amplitudes are named {ours:?}");
            }
        }
        Ok(())
    }
}

/// The bits of `count` draws from one fixed stream, so that even NaN equals itself.
fn sample<V: IntoIterator<Item = f64>>(count: usize, draw: impl Fn(&mut Draws) -> V) -> Vec<u64> {
    let mut draws = Draws::new(0, 0);
    (0..count).flat_map(|_| draw(&mut draws)).map(f64::to_bits).collect()
}

impl fmt::Display for Ensemble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cell().fmt(f)
    }
}
