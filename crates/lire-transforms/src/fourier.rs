//! The orthonormal discrete Fourier transform, along every axis.

use std::sync::Arc;

use lire_core::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::block::{Block, Direction};
use crate::grid::Grid;

pub(crate) struct Fourier {
    pub(crate) grid: Grid,
    plans: Vec<Arc<dyn Fft<f64>>>,
}

impl Fourier {
    pub(crate) fn new(grid: Grid) -> Self {
        let mut planner = FftPlanner::new();
        let plans = grid.sides().iter().map(|&side| planner.plan_fft_forward(side)).collect();
        Self { grid, plans }
    }

    pub(crate) fn apply(&self, block: &mut Block, direction: Direction) {
        // The inverse is the same transform with the two parts exchanged.
        let (re, im) = match (direction, block.complex_parts()) {
            (Direction::Forward, (re, im)) => (re, im),
            (Direction::Adjoint, (re, im)) => (im, re),
        };
        let size = self.grid.size();
        for (re, im) in re.chunks_mut(size).zip(im.chunks_mut(size)) {
            (0..self.plans.len()).for_each(|axis| self.along(axis, re, im));
        }
    }

    fn along(&self, axis: usize, re: &mut [f64], im: &mut [f64]) {
        let (plan, side) = (&self.plans[axis], self.grid.sides()[axis]);
        let scale = (side as f64).sqrt().recip();
        let mut scratch = vec![Complex64::ZERO; plan.get_inplace_scratch_len()];
        let mut lines = Vec::new();
        for slab in self.grid.slabs(self.grid.sides(), axis) {
            lines.resize(slab.width * side, Complex64::ZERO);
            // A position at a time, since the values of one line compete for the same cache set.
            for position in 0..side {
                for (line, at) in slab.at(position).enumerate() {
                    lines[line * side + position] = Complex64::new(re[at], im[at]);
                }
            }
            plan.process_with_scratch(&mut lines, &mut scratch);
            for position in 0..side {
                for (line, at) in slab.at(position).enumerate() {
                    let value = lines[line * side + position] * scale;
                    (re[at], im[at]) = (value.re, value.im);
                }
            }
        }
    }

    /// The factors by which [`filter`](Self::filter) convolves with `kernel`, around the grid.
    pub(crate) fn response(&self, mut kernel: Block) -> Block {
        self.apply(&mut kernel, Direction::Forward);
        lire_linalg::scale(&mut kernel.values, (self.grid.size() as f64).sqrt());
        kernel
    }

    /// Convolves with the kernel that has this response, or for the adjoint correlates with it.
    pub(crate) fn filter(&self, block: &mut Block, response: &Block, direction: Direction) {
        self.apply(block, Direction::Forward);
        block.multiply(response, direction);
        self.apply(block, Direction::Adjoint);
    }
}
