//! The storage that the kernels sweep.

use super::{LINE, Line, STRIP};
use crate::buffer::Buffer;

/// A matrix whose rows start on cache lines, and are padded with zeros to whole [`STRIP`]s.
#[derive(Debug, Default)]
pub struct Rows {
    values: Buffer<f32>,
    width: usize,
}

impl Rows {
    /// `count` rows of at least `width` zeros.
    pub fn zeros(count: usize, width: usize) -> Self {
        let width = width.next_multiple_of(STRIP);
        Self { values: Buffer::aligned_zeros(count * (width + LINE)), width }
    }

    /// The length of a row, with its padding.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The distance between rows. It is an odd number of lines, so that they do not compete for the
    /// same sets of the cache.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.width + LINE
    }

    /// One row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.stride()..][..self.width]
    }

    /// One row, to change.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let start = row * self.stride();
        &mut self.values[start..][..self.width]
    }

    /// Every row, a [`stride`](Self::stride) apart.
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    #[inline(always)]
    pub(super) fn lines(&self) -> &[Line] {
        self.values.as_chunks().0
    }
}
