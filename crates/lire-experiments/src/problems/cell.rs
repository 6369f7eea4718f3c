//! An ensemble as counts and files know it.

use std::fmt;
use std::hash::{Hash, Hasher};

use lire_core::{Result, bail};

use super::noise::Noise;
use crate::names::check_name;

/// The most entries of a planted design: 16 GiB of them.
const MOST_ENTRIES: usize = 1 << 31;

/// One point of a sweep's grid: an [`Ensemble`](crate::Ensemble), with its families known by name.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Cell {
    pub(crate) matrices: String,
    pub(crate) amplitudes: String,
    pub(crate) noise: Noise,
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) sparsity: usize,
}

// Sweeps and readers refuse a noise level that is NaN.
impl Eq for Cell {}

impl Hash for Cell {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.matrices, &self.amplitudes, self.rows, self.cols, self.sparsity).hash(state);
    }
}

impl Cell {
    /// The name of Φ's family.
    pub fn matrices(&self) -> &str {
        &self.matrices
    }

    /// The name of the non-zeros' distribution.
    pub fn amplitudes(&self) -> &str {
        &self.amplitudes
    }

    /// The noise's standard deviation. It is NaN if the noise is given as an
    /// [SNR](Self::snr_db), since each problem then has its own.
    pub fn noise(&self) -> f64 {
        match self.noise {
            Noise::Deviation(sigma) => sigma,
            Noise::SnrDb(_) => f64::NAN,
        }
    }

    /// The signal-to-noise ratio in decibels, if the noise is given as one.
    pub fn snr_db(&self) -> Option<f64> {
        match self.noise {
            Noise::Deviation(_) => None,
            Noise::SnrDb(decibels) => Some(decibels),
        }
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

    /// What this shares with the cells that differ from it only in n and m.
    pub(crate) fn plane(&self) -> (usize, &str, &str, Noise) {
        (self.cols, &self.matrices, &self.amplitudes, self.noise)
    }

    /// Whether its numbers describe a problem.
    pub(crate) fn check_numbers(&self) -> Result<()> {
        let Self { rows, cols, sparsity, .. } = *self;
        self.noise.check(sparsity)?;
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

    /// Whether its names can be stored.
    pub(crate) fn check_names(&self) -> Result<()> {
        check_name(&self.matrices).map_err(|error| error.at("matrices"))?;
        check_name(&self.amplitudes).map_err(|error| error.at("amplitudes"))
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { matrices, amplitudes, noise, rows, cols, sparsity } = self;
        write!(f, "n = {rows}, d = {cols}, m = {sparsity}, {matrices} Φ, {amplitudes} x, {noise}")
    }
}
