//! Random problems whose answer is known.

use lire_core::internal::{Random, check_range};
use lire_core::{Design, Problem, Result, Support, bail};

use crate::{Amplitudes, Draws, Matrices};

/// The most entries of a planted design: 16 GiB of them.
const MOST_ENTRIES: usize = 1 << 31;

/// A distribution of problems y = Φx + z, with x on a uniformly random support.
#[derive(Clone, Debug)]
pub struct Ensemble {
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) sparsity: usize,
    pub(crate) matrices: Matrices,
    pub(crate) amplitudes: Amplitudes,
    pub(crate) noise: f64,
}

impl Ensemble {
    /// n, d and m, with a Gaussian design, Gaussian amplitudes and no noise.
    pub fn new(rows: usize, cols: usize, sparsity: usize) -> Self {
        let (matrices, amplitudes) = (Matrices::gaussian(), Amplitudes::gaussian());
        Self { rows, cols, sparsity, matrices, amplitudes, noise: 0.0 }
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

    /// The standard deviation σ (not the variance) of each entry of the Gaussian noise z.
    #[must_use]
    pub fn noise(mut self, deviation: f64) -> Self {
        self.noise = deviation;
        self
    }

    /// One problem. Each n, d, m and trial has its own stream of the seed, so a problem never
    /// depends on which others were drawn. Ensembles that differ only in noise share Φ and x.
    ///
    /// # Errors
    /// If a size is zero or too large, m is more than n or d, the noise is negative, or a family of
    /// your own gives the wrong number of entries, one that is not finite, or a zero amplitude.
    pub fn draw(&self, seed: u64, trial: usize) -> Result<Planted> {
        let Self { rows, cols, sparsity, .. } = *self;
        self.check()?;
        let stream = [rows, cols, sparsity, trial].into_iter().fold(0, mix);
        let mut draws = Draws(Random::new(seed, stream));

        let entries = (self.matrices.draw)(&mut draws, rows, cols)?;
        Design::from_col_major(&entries, rows, cols)?;
        let design = Design::from_fn(rows, cols, |row, col| entries[col * rows + row])?;
        let support = Support::new(draws.0.choose((0..cols).collect(), sparsity));
        let coefficients: Vec<f64> =
            support.iter().map(|_| (self.amplitudes.draw)(&mut draws)).collect();
        if coefficients.contains(&0.0) {
            bail!(InvalidArgument, "the amplitudes {:?} gave a zero", self.amplitudes);
        }
        let method_seed = draws.0.below(u32::MAX as usize) as u64;

        let mut measurements: Vec<f64> = (0..rows).map(|_| self.noise * draws.normal()).collect();
        for (feature, coefficient) in support.iter().zip(&coefficients) {
            let column = &entries[feature * rows..][..rows];
            measurements
                .iter_mut()
                .zip(column)
                .for_each(|(sum, entry)| *sum += coefficient * entry);
        }
        Problem::new(&design, &measurements)?;
        Ok(Planted { design, measurements, support, coefficients, method_seed })
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Self { rows, cols, sparsity, .. } = *self;
        check_range("the noise's standard deviation", self.noise, 0.0)?;
        if !(1..=MOST_ENTRIES).contains(&rows.saturating_mul(cols)) {
            bail!(Shape, "a planted design cannot have {rows} rows and {cols} columns");
        }
        if sparsity > rows.min(cols) {
            bail!(
                InvalidArgument,
                "the sparsity is {sparsity}, but the design has {rows} rows and {cols} columns"
            );
        }
        Ok(())
    }
}

/// Folds a word into a state, by the SplitMix64 finaliser.
pub(crate) fn mix(state: u64, word: usize) -> u64 {
    let mut value = (state ^ word as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// A problem and its answer.
#[derive(Debug)]
pub struct Planted {
    design: Design<'static>,
    measurements: Vec<f64>,
    support: Support,
    coefficients: Vec<f64>,
    method_seed: u64,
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

    /// A seed for a randomised method, different for each problem.
    pub fn method_seed(&self) -> u64 {
        self.method_seed
    }
}
