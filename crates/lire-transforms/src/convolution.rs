//! Convolution with a kernel, through the Fourier transform of a padded grid.

use std::str::FromStr;

use lire_core::{Error, Result, bail};

use crate::block::{Block, Direction};
use crate::fourier::Fourier;
use crate::grid::Grid;

/// Which part of a [`convolution`](crate::convolution) is kept, along a side of n with a kernel of
/// k. The first three are SciPy's, and take the signal to be zero beyond its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// All n + k − 1 values.
    Full,
    /// The n values from (k − 1) / 2 on, rounded down.
    #[default]
    Same,
    /// The n − k + 1 values that do not reach past the ends.
    Valid,
    /// As `Same`, but the signal repeats.
    Periodic,
}

impl Mode {
    /// The first value kept, and how many are.
    fn window(self, side: usize, kernel: usize) -> (usize, usize) {
        match self {
            Self::Full => (0, side + kernel - 1),
            Self::Same | Self::Periodic => ((kernel - 1) / 2, side),
            Self::Valid => (kernel - 1, side + 1 - kernel),
        }
    }
}

impl FromStr for Mode {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(match name {
            "full" => Self::Full,
            "same" => Self::Same,
            "valid" => Self::Valid,
            "periodic" => Self::Periodic,
            _ => bail!(InvalidArgument, "the mode is {name:?}, not full, same, valid or periodic"),
        })
    }
}

pub(crate) struct Convolution {
    mode: Mode,
    padded: Fourier,
    kernel: Block,
    response: Block,
    /// Where the kernel, the signal and the values that are kept lie on the padded grid.
    taps: Vec<usize>,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

impl Convolution {
    pub(crate) fn new(grid: &Grid, kernel: Block, kernel_grid: &Grid, mode: Mode) -> Result<Self> {
        let (sides, reach) = (grid.sides(), kernel_grid.sides());
        if sides.len() != reach.len() {
            bail!(Shape, "the kernel's shape {reach:?} and the signal's {sides:?} differ in axes");
        }
        let pairs = || sides.iter().copied().zip(reach.iter().copied());
        if matches!(mode, Mode::Valid | Mode::Periodic) && pairs().any(|(n, k)| k > n) {
            bail!(Shape, "in this mode the kernel, {reach:?}, must fit in the signal, {sides:?}");
        }
        let padded: Vec<usize> = match mode {
            Mode::Periodic => sides.to_vec(),
            _ => pairs().map(|(n, k)| fast_length(n + k - 1)).collect(),
        };
        let (firsts, counts): (Vec<_>, Vec<_>) = pairs().map(|(n, k)| mode.window(n, k)).unzip();
        let grid = Grid::new(&padded)?;
        let (taps, inputs) = (grid.places(reach, |_, i| i), grid.places(sides, |_, i| i));
        let outputs = grid.places(&counts, |axis, i| (firsts[axis] + i) % padded[axis]);
        let spread = kernel.scatter(&taps, grid.size());
        let padded = Fourier::new(grid);
        Ok(Self { mode, response: padded.response(spread), padded, kernel, taps, inputs, outputs })
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.outputs.len(), self.inputs.len())
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.kernel.is_complex
    }

    /// The grid around which it wraps, if it does.
    pub(crate) fn period(&self) -> Option<&Grid> {
        (self.mode == Mode::Periodic).then_some(&self.padded.grid)
    }

    pub(crate) fn apply(&self, block: &Block, direction: Direction) -> Block {
        let out = self.filter(block, &self.response, direction);
        if block.is_complex || self.is_complex() { out } else { out.into_real_parts() }
    }

    /// `Σᵢ weights[i] · |Φᵢⱼ|²` for each column j: the opposite product, with a squared kernel.
    pub(crate) fn weighted_squares(&self, weights: &[f64], direction: Direction) -> Vec<f64> {
        let squares = Block::real(self.kernel.squared_magnitudes());
        let response = self.padded.response(squares.scatter(&self.taps, self.padded.grid.size()));
        self.filter(&Block::of(weights), &response, direction.reversed()).to_vec()
    }

    fn filter(&self, block: &Block, response: &Block, direction: Direction) -> Block {
        let (given, made) = match direction {
            Direction::Forward => (&self.inputs, &self.outputs),
            Direction::Adjoint => (&self.outputs, &self.inputs),
        };
        let size = self.padded.grid.size();
        let mut padded = block.scatter(given, size);
        self.padded.filter(&mut padded, response, direction);
        padded.gather(made, size)
    }
}

/// The first length from `least` on that is a power of two times 1, 3, 5 or 9, which are quick.
fn fast_length(least: usize) -> usize {
    let with = |odd: usize| odd * least.div_ceil(odd).next_power_of_two();
    [3, 5, 9].into_iter().map(with).fold(with(1), usize::min)
}
