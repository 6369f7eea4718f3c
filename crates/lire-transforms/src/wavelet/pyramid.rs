//! Mallat's pyramid: each level splits the coarse corner of the grid in two along every axis.

use lire_core::{Result, bail};
use lire_linalg::{Columns, combine};

use super::filters::{HIGHEST_ORDER, Wavelet};
use crate::block::Direction;
use crate::grid::{Grid, Slab};

pub(crate) struct Pyramid {
    pub(crate) grid: Grid,
    levels: usize,
    analysis: Polyphase,
    synthesis: Polyphase,
}

/// Two sequences filtered into two: `out[q][i] = Σ taps[q][2j + p] · in[p][i + j]`. Analysis takes
/// the even and odd samples to the coarse and detail coefficients, and synthesis takes them back.
type Polyphase = [Vec<f64>; 2];

/// The positions along a line of two sequences.
type Phases = [Vec<usize>; 2];

/// The coefficients of one level and orientation. Their wavelets are shifts of the first one's.
pub(crate) struct Band {
    /// Where each coefficient lies on the grid.
    pub(crate) places: Vec<usize>,
    /// How far each is shifted, as a place on the grid.
    pub(crate) shifts: Vec<usize>,
}

impl Pyramid {
    pub(crate) fn new(grid: Grid, wavelet: Wavelet, levels: usize) -> Result<Self> {
        let low = wavelet.scaling_filter()?;
        if levels == 0 {
            bail!(InvalidArgument, "levels is 0, but must be at least 1");
        }
        if let Some(side) = grid.sides().iter().find(|side| levels > side.trailing_zeros() as usize)
        {
            bail!(
                Shape,
                "levels is {levels}, so each side must be a multiple of 2^{levels}, but one is {side}"
            );
        }
        let high = low.iter().rev().zip([1.0, -1.0].iter().cycle()).map(|(tap, sign)| tap * sign);
        let high: Vec<f64> = high.collect();
        let synthesis = [0, 1].map(|phase| {
            (phase..low.len()).step_by(2).rev().flat_map(|tap| [low[tap], high[tap]]).collect()
        });
        Ok(Self { grid, levels, analysis: [low, high], synthesis })
    }

    pub(crate) fn apply(&self, vectors: &mut [f64], direction: Direction) {
        let forward = direction == Direction::Forward;
        let taps = if forward { &self.analysis } else { &self.synthesis };
        let mut room = Room::default();
        for step in 0..self.levels {
            let corner = self.corner(if forward { step } else { self.levels - 1 - step });
            for (axis, &side) in corner.iter().enumerate() {
                let (given, made) = phases(side, taps[0].len() / 2, direction);
                let slabs = self.grid.slabs(&corner, axis);
                for vector in vectors.chunks_mut(self.grid.size()) {
                    slabs.iter().for_each(|&slab| room.filter(vector, slab, &given, taps, &made));
                }
            }
        }
    }

    /// The sides of what is still coarse after this many levels.
    fn corner(&self, levels: usize) -> Vec<usize> {
        self.grid.sides().iter().map(|side| side >> levels).collect()
    }

    pub(crate) fn bands(&self) -> impl Iterator<Item = Band> {
        (1..=self.levels).flat_map(move |level| {
            let counts = self.corner(level);
            // A bit for each axis along which the band holds details. Only the last level keeps none.
            (usize::from(level < self.levels)..1 << counts.len()).map(move |details| Band {
                places: self
                    .grid
                    .places(&counts, |axis, i| (details >> axis & 1) * counts[axis] + i),
                shifts: self.grid.places(&counts, |_, i| i << level),
            })
        })
    }
}

/// The positions that one split of a line reads, continued around its end, and those that it writes.
fn phases(side: usize, order: usize, direction: Direction) -> (Phases, Phases) {
    let (half, overlap) = (side / 2, order - 1);
    // PyWavelets centres each filter on its pair of samples.
    let first = side - overlap % side;
    let samples = |count: usize| {
        [0, 1].map(|phase| (0..side).cycle().skip(first + phase).step_by(2).take(count).collect())
    };
    let coefficients = |lead: usize| {
        let from = |start: usize| (start..start + half).cycle().skip(half - lead % half);
        [0, half].map(|start| from(start).take(half + lead).collect())
    };
    match direction {
        Direction::Forward => (samples(half + overlap), coefficients(0)),
        Direction::Adjoint => (coefficients(overlap), samples(half)),
    }
}

/// Copies of a slab, in which each tap is one long multiply-add whatever the slab's width.
#[derive(Default)]
struct Room {
    inputs: [Vec<f64>; 2],
    output: Vec<f64>,
}

impl Room {
    fn filter(
        &mut self,
        vector: &mut [f64],
        slab: Slab,
        given: &Phases,
        taps: &Polyphase,
        made: &Phases,
    ) {
        for (input, positions) in self.inputs.iter_mut().zip(given) {
            slab.read(vector, positions, input);
        }
        let length = made[0].len() * slab.width;
        let mut delayed: [&[f64]; 2 * HIGHEST_ORDER] = [&[]; 2 * HIGHEST_ORDER];
        let delayed = &mut delayed[..taps[0].len()];
        for (tap, delayed) in delayed.iter_mut().enumerate() {
            *delayed = &self.inputs[tap % 2][tap / 2 * slab.width..][..length];
        }
        for (taps, positions) in taps.iter().zip(made) {
            self.output.clear();
            self.output.resize(length, 0.0);
            combine(&mut self.output, 1.0, Columns::listed(delayed), taps);
            slab.write(vector, positions, &self.output);
        }
    }
}
