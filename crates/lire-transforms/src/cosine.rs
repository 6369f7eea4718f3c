//! The orthonormal discrete cosine transform of type II, along every axis.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use lire_core::Complex64;
use lire_linalg::scale;
use rustdct::algorithm::Type2And3ConvertToFft;
use rustdct::{Dct2, Dct3, RequiredScratch};
use rustfft::FftPlanner;

use crate::block::Direction;
use crate::grid::Grid;

pub(crate) struct Cosine {
    pub(crate) grid: Grid,
    plans: Vec<Type2And3ConvertToFft<f64>>,
}

impl Cosine {
    pub(crate) fn new(grid: Grid) -> Self {
        let mut planner = FftPlanner::new();
        let plan = |&side: &usize| Type2And3ConvertToFft::new(planner.plan_fft_forward(side));
        Self { plans: grid.sides().iter().map(plan).collect(), grid }
    }

    pub(crate) fn apply(&self, vectors: &mut [f64], direction: Direction) {
        for (axis, plan) in self.plans.iter().enumerate() {
            let mut scratch = vec![0.0; plan.get_scratch_len()];
            self.grid.change_lines(vectors, axis, |line| match direction {
                Direction::Forward => {
                    plan.process_dct2_with_scratch(line, &mut scratch);
                    line[0] *= FRAC_1_SQRT_2;
                }
                Direction::Adjoint => {
                    // The library's type III halves the first term.
                    line[0] *= SQRT_2;
                    plan.process_dct3_with_scratch(line, &mut scratch);
                }
            });
        }
        scale(vectors, self.grid.sides().iter().map(|&side| (2.0 / side as f64).sqrt()).product());
    }

    /// `Σᵢ weights[i] · Φᵢⱼ²` for each column j.
    ///
    /// Along a side of n, the square at frequency k and instant t is `(1 + cos(2π k (2t + 1) / 2n)) / n`,
    /// halved for k = 0. So the sums are one Fourier transform of length 2n.
    pub(crate) fn weighted_squares(&self, weights: &[f64], direction: Direction) -> Vec<f64> {
        let frequency = |k: usize| (k, if k == 0 { 0.5 } else { 1.0 });
        let instant = |t: usize| (2 * t + 1, 1.0);
        let [row, col]: [fn(usize) -> (usize, f64); 2] = match direction {
            Direction::Forward => [frequency, instant],
            Direction::Adjoint => [instant, frequency],
        };
        let (mut sums, mut planner) = (weights.to_vec(), FftPlanner::new());
        for (axis, &side) in self.grid.sides().iter().enumerate() {
            let plan = planner.plan_fft_forward(2 * side);
            self.grid.change_lines(&mut sums, axis, |line| {
                let mut spectrum = vec![Complex64::ZERO; 2 * side];
                for (weight, (phase, share)) in line.iter().zip((0..).map(row)) {
                    spectrum[phase].re = weight * share;
                }
                plan.process(&mut spectrum);
                for (sum, (phase, share)) in line.iter_mut().zip((0..).map(col)) {
                    *sum = (spectrum[0].re + spectrum[phase].re) * share / side as f64;
                }
            });
        }
        sums
    }
}
