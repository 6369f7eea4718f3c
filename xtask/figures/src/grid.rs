//! The sizes of the problems.

use std::ops::RangeInclusive;

use lire_experiments::{Ensemble, Sweep};

pub struct Scale {
    pub folder: &'static str,
    /// d for the noiseless maps.
    pub map_cols: &'static [usize],
    /// d for LiRE from a random start, which is slow: it exchanges every feature.
    pub standalone_cols: &'static [usize],
    /// d for the noisy maps.
    pub noisy_cols: usize,
    /// The greatest m·σ that is run. Past about 1, some true value is nearly always lost in the noise.
    pub noisiest: f64,
    /// d for the phase transitions.
    pub transition_cols: usize,
    /// d for the curves.
    pub curve_cols: usize,
    /// Every so many of a grid's values are kept.
    pub stride: usize,
    pub trials: usize,
}

impl Scale {
    pub const DEFAULT: Self = Self {
        folder: "figures",
        map_cols: &[256],
        standalone_cols: &[256],
        noisy_cols: 256,
        noisiest: 1.1,
        transition_cols: 256,
        curve_cols: 512,
        stride: 1,
        trials: 50,
    };
    pub const FULL: Self = Self {
        folder: "figures-full",
        map_cols: &[256, 512, 1024],
        standalone_cols: &[256, 512],
        noisiest: f64::INFINITY,
        ..Self::DEFAULT
    };
    pub const QUICK: Self = Self {
        folder: "figures-quick",
        map_cols: &[96],
        standalone_cols: &[96],
        noisy_cols: 96,
        noisiest: 1.1,
        transition_cols: 64,
        curve_cols: 128,
        stride: 3,
        trials: 5,
    };

    /// A size that is given for d = 512, at the curves' d.
    pub fn shrunk(&self, size: usize) -> usize {
        (size * self.curve_cols).div_ceil(512)
    }

    /// A curve's cells, with m and the range of n given for d = 512.
    pub fn curve(
        &self,
        sparsity: usize,
        rows: RangeInclusive<usize>,
        step: usize,
    ) -> impl Iterator<Item = Ensemble> {
        let cell =
            move |rows| Ensemble::new(self.shrunk(rows), self.curve_cols, self.shrunk(sparsity));
        rows.step_by(step * self.stride).map(cell)
    }
}

/// The paper's grid: m/d in steps of 0.015 up to 0.23, and n/d in steps of 0.03.
pub struct Map {
    pub cols: usize,
    /// The least m/d, in thousandths.
    pub sparsest: usize,
    /// The greatest n/d, in thousandths.
    pub tallest: usize,
    pub noise: f64,
}

impl Map {
    pub fn noiseless(cols: usize) -> Self {
        Self { cols, sparsest: 80, tallest: 990, noise: 0.0 }
    }

    /// Adds every cell for `methods`, as skipped unless `runs(m/d, n/d)`.
    pub fn add(
        &self,
        sweep: Sweep,
        scale: &Scale,
        methods: &[&str],
        runs: impl Fn(f64, f64) -> bool,
    ) -> Sweep {
        let size = |thousandths: usize| (thousandths * self.cols + 500) / 1000;
        let (mut run, mut all) = (Vec::new(), Vec::new());
        for across in (self.sparsest..=230).step_by(15 * scale.stride) {
            for up in (self.sparsest / 20 * 30..=self.tallest).step_by(30 * scale.stride) {
                if size(up) > size(across) {
                    let cell = Ensemble::new(size(up), self.cols, size(across)).noise(self.noise);
                    run.extend(runs(across as f64 / 1e3, up as f64 / 1e3).then(|| cell.clone()));
                    all.push(cell);
                }
            }
        }
        sweep.skipped_for(methods, all).cells_for(methods, run)
    }

    /// The cells whose n lies between two multiples of what BP needs. The band is wider for a small
    /// d, whose transitions are less sharp.
    pub fn band(&self, (low, high): (f64, f64)) -> impl Fn(f64, f64) -> bool + use<> {
        let margin = (24.0 / self.cols as f64).min(0.15);
        move |sparsity, rows| {
            let transition = transition(sparsity);
            (low * transition - margin..=high * transition + margin).contains(&rows)
        }
    }
}

/// Roughly the n/d at which BP succeeds half the time, for this m/d.
pub fn transition(sparsity: f64) -> f64 {
    1.4 * sparsity.powf(0.63)
}
