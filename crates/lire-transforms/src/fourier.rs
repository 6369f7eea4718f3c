//! The orthonormal discrete Fourier transform, along every axis.

use std::sync::Arc;

use lire_core::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::block::{Block, Direction};
use crate::grid::Grid;

/// A cache line between a slab's lines. Without it, a side that is a power of two puts them all in one set.
const LINE_PADDING: usize = 4;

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
        let (mut lines, pitch) = (Vec::new(), side + LINE_PADDING);
        let mut transform = |line: &mut [Complex64]| {
            plan.process_with_scratch(&mut line[..side], &mut scratch);
        };
        for slab in self.grid.slabs(self.grid.sides(), axis) {
            lines.resize(slab.width * pitch, Complex64::ZERO);
            if let Some(run) = slab.run(side) {
                let (re, im) = (&mut re[run.clone()], &mut im[run]);
                join(re, im, lines.iter_mut());
                transform(&mut lines);
                split(lines.iter(), scale, re, im);
                continue;
            }
            for (position, at) in (0..side).map(|position| (position, slab.at(position))) {
                join(&re[at.clone()], &im[at], lines[position..].iter_mut().step_by(pitch));
            }
            lines.chunks_mut(pitch).for_each(&mut transform);
            for (position, at) in (0..side).map(|position| (position, slab.at(position))) {
                split(
                    lines[position..].iter().step_by(pitch),
                    scale,
                    &mut re[at.clone()],
                    &mut im[at],
                );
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

#[inline]
fn join<'v>(re: &[f64], im: &[f64], out: impl Iterator<Item = &'v mut Complex64>) {
    re.iter().zip(im).zip(out).for_each(|((&re, &im), out)| *out = Complex64::new(re, im));
}

#[inline]
fn split<'v>(
    values: impl Iterator<Item = &'v Complex64>,
    scale: f64,
    re: &mut [f64],
    im: &mut [f64],
) {
    for ((re, im), value) in re.iter_mut().zip(im).zip(values) {
        (*re, *im) = (value.re * scale, value.im * scale);
    }
}
