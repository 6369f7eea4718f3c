//! The factors of a product, and what each does to a block of vectors.

use std::sync::Arc;

use lire_core::Result;

use crate::block::{Block, Direction};
use crate::convolution::Convolution;
use crate::cosine::Cosine;
use crate::fourier::Fourier;
use crate::matrix::Matrix;
use crate::wavelet::Pyramid;

pub(crate) enum Map<'a> {
    Wavelet(Pyramid),
    Cosine(Cosine),
    Fourier(Fourier),
    Convolution(Convolution),
    Rows {
        size: usize,
        rows: Vec<usize>,
    },
    Diagonal(Block),
    Matrix(Box<dyn Matrix + 'a>),
    /// Products side by side.
    Stack(Vec<Vec<Factor<'a>>>),
}

/// A map or its adjoint.
#[derive(Clone)]
pub(crate) struct Factor<'a> {
    pub(crate) map: Arc<Map<'a>>,
    pub(crate) direction: Direction,
}

impl Factor<'_> {
    pub(crate) fn shape(&self) -> (usize, usize) {
        let square = |size| (size, size);
        let (rows, cols) = match &*self.map {
            Map::Wavelet(Pyramid { grid, .. })
            | Map::Cosine(Cosine { grid, .. })
            | Map::Fourier(Fourier { grid, .. }) => square(grid.size()),
            Map::Convolution(convolution) => convolution.shape(),
            Map::Rows { size, rows } => (rows.len(), *size),
            Map::Diagonal(entries) => square(entries.count(1)),
            Map::Matrix(matrix) => matrix.shape(),
            Map::Stack(parts) => stack_shape(parts),
        };
        if self.direction == Direction::Forward { (rows, cols) } else { (cols, rows) }
    }

    pub(crate) fn is_complex(&self) -> bool {
        match &*self.map {
            Map::Wavelet(_) | Map::Cosine(_) | Map::Rows { .. } => false,
            Map::Fourier(_) => true,
            Map::Convolution(convolution) => convolution.is_complex(),
            Map::Diagonal(entries) => entries.is_complex,
            Map::Matrix(matrix) => matrix.is_complex(),
            Map::Stack(parts) => parts.iter().flatten().any(Self::is_complex),
        }
    }

    fn apply(&self, mut block: Block, direction: Direction) -> Result<Block> {
        let forward = direction == Direction::Forward;
        match &*self.map {
            Map::Wavelet(pyramid) => pyramid.apply(&mut block.values, direction),
            Map::Cosine(cosine) => cosine.apply(&mut block.values, direction),
            Map::Fourier(fourier) => fourier.apply(&mut block, direction),
            Map::Convolution(convolution) => block = convolution.apply(&block, direction),
            Map::Rows { size, rows } if forward => block = block.gather(rows, *size),
            Map::Rows { size, rows } => block = block.scatter(rows, *size),
            Map::Diagonal(entries) => block.multiply(entries, direction),
            Map::Matrix(matrix) => block = matrix.product(&block, direction)?,
            Map::Stack(parts) if forward => block = sum_of_parts(parts, &block)?,
            Map::Stack(parts) => block = joined_adjoints(parts, &block)?,
        }
        Ok(block)
    }
}

/// The shape of a product, which has at least one factor.
pub(crate) fn shape(factors: &[Factor<'_>]) -> (usize, usize) {
    (factors[0].shape().0, factors[factors.len() - 1].shape().1)
}

/// The factors of a product's adjoint.
pub(crate) fn adjoint_of<'a>(factors: &[Factor<'a>]) -> Vec<Factor<'a>> {
    let reversed =
        |factor: &Factor<'a>| Factor { direction: factor.direction.reversed(), ..factor.clone() };
    factors.iter().rev().map(reversed).collect()
}

pub(crate) fn apply(factors: &[Factor<'_>], block: Block) -> Result<Block> {
    factors.iter().rev().try_fold(block, |block, factor| factor.apply(block, factor.direction))
}

pub(crate) fn adjoint(factors: &[Factor<'_>], block: Block) -> Result<Block> {
    factors.iter().try_fold(block, |block, factor| factor.apply(block, factor.direction.reversed()))
}

fn stack_shape(parts: &[Vec<Factor<'_>>]) -> (usize, usize) {
    (shape(&parts[0]).0, parts.iter().map(|part| shape(part).1).sum())
}

fn sum_of_parts(parts: &[Vec<Factor<'_>>], block: &Block) -> Result<Block> {
    let ((rows, cols), mut start) = (stack_shape(parts), 0);
    let mut sum = Block::real(vec![0.0; block.count(cols) * rows]);
    for part in parts {
        let width = shape(part).1;
        let share = block.map(cols, width, |all, out| out.copy_from_slice(&all[start..][..width]));
        sum.add_at(rows, 0, &apply(part, share)?, rows);
        start += width;
    }
    Ok(sum)
}

fn joined_adjoints(parts: &[Vec<Factor<'_>>], block: &Block) -> Result<Block> {
    let ((rows, cols), mut start) = (stack_shape(parts), 0);
    let mut joined = Block::real(vec![0.0; block.count(rows) * cols]);
    for part in parts {
        let width = shape(part).1;
        joined.add_at(cols, start, &adjoint(part, block.clone())?, width);
        start += width;
    }
    Ok(joined)
}
