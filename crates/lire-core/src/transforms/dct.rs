//! Rows of the discrete cosine transform.
//!
//! The orthonormal DCT-II has `scale(k) · cos(2π · k · (2t + 1) / 4d)` at frequency k and instant
//! t. A product of two cosines is half the sum of two more, so ΦᵀΦ is a Toeplitz matrix plus a
//! Hankel matrix, both read from one table.

use std::sync::Arc;

use rustdct::algorithm::Type2And3ConvertToFft;
use rustdct::{Dct2, Dct3, RequiredScratch};
use rustfft::FftPlanner;

use super::{Roots, Sampling, blocks, spectrum};
use crate::{Operator, Result, Scalar};

/// A squared length below this share of the average has lost digits to the table's rounding.
const SHORT_COLUMN: f64 = 1e-3;

/// What an index of the transform counts.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Axis {
    Frequency,
    Time,
}

impl Axis {
    /// The index's factor in the cosine's argument.
    #[inline]
    fn phase(self, index: usize) -> usize {
        if self == Self::Time { 2 * index + 1 } else { index }
    }

    /// The index's factor before the cosine, apart from the common `√(2 / d)`.
    #[inline]
    fn scale(self, index: usize) -> f64 {
        if self == Self::Frequency && index == 0 { std::f64::consts::FRAC_1_SQRT_2 } else { 1.0 }
    }
}

/// Chosen rows of the orthonormal discrete cosine transform (type II), or of its inverse. A product
/// costs O(d log d), a column O(n), and an entry of ΦᵀΦ O(1).
///
/// ```
/// use lire_core::{Design, SubsampledDct};
///
/// // A signal of 1024 samples that is a few cosines, seen at three instants.
/// let design = Design::<f64>::from_operator(SubsampledDct::inverse(1024, &[3, 77, 400])?)?;
/// assert_eq!((design.rows(), design.cols()), (3, 1024));
/// # Ok::<(), lire_core::Error>(())
/// ```
#[derive(Clone)]
pub struct SubsampledDct {
    sampling: Sampling,
    row_axis: Axis,
    col_axis: Axis,
    plan: Arc<Type2And3ConvertToFft<f64>>,
    roots: Roots,
    /// The Toeplitz and Hankel parts of ΦᵀΦ, by the difference or the sum of two columns' indices.
    kernel: Vec<f64>,
}

impl SubsampledDct {
    /// x is a sparse signal, and y holds its cosine spectrum at the frequencies `rows`, as in
    /// `dct(x, norm="ortho")[rows]`.
    ///
    /// # Errors
    /// If there are no rows, one is not below `size`, or `size` is above 2²⁸. Rows may repeat.
    pub fn forward(size: usize, rows: &[usize]) -> Result<Self> {
        Ok(Self::planned(Sampling::new(size, rows)?, Axis::Frequency, Axis::Time))
    }

    /// x is a sparse cosine spectrum, and y holds the signal at the instants `rows`, as in
    /// `idct(x, norm="ortho")[rows]`.
    ///
    /// # Errors
    /// As [`forward`](Self::forward).
    pub fn inverse(size: usize, rows: &[usize]) -> Result<Self> {
        Ok(Self::planned(Sampling::new(size, rows)?, Axis::Time, Axis::Frequency))
    }

    /// The rows n and the columns d.
    pub fn shape(&self) -> (usize, usize) {
        self.sampling.shape()
    }

    fn planned(sampling: Sampling, row_axis: Axis, col_axis: Axis) -> Self {
        let size = sampling.size;
        // Sums and differences of odd phases are even, so half the period serves for instants.
        let period = if col_axis == Axis::Time { 2 * size } else { 4 * size };
        let term = |&row: &usize| (row_axis.phase(row), row_axis.scale(row).powi(2) / size as f64);
        let sums = spectrum(period, &mut sampling.rows.iter().map(term));
        let kernel = sums[..2 * size].iter().map(|sum| sum.re).collect();
        let plan = Arc::new(Type2And3ConvertToFft::new(FftPlanner::new().plan_fft_forward(size)));
        Self { sampling, row_axis, col_axis, plan, roots: Roots::new(4 * size), kernel }
    }

    fn common_scale(&self) -> f64 {
        (2.0 / self.sampling.size as f64).sqrt()
    }

    /// The whole transform of `values`, which lie along `axis`, apart from the common scale.
    fn transform(&self, axis: Axis, values: &mut [f64], scratch: &mut [f64]) {
        if axis == Axis::Time {
            self.plan.process_dct2_with_scratch(values, scratch);
            values[0] *= Axis::Frequency.scale(0);
        } else {
            // The library's type III halves the first term.
            values[0] *= 2.0 * Axis::Frequency.scale(0);
            self.plan.process_dct3_with_scratch(values, scratch);
        }
    }

    fn buffers(&self) -> (Vec<f64>, Vec<f64>) {
        (vec![0.0; self.sampling.size], vec![0.0; self.plan.get_scratch_len()])
    }

    fn column(&self, col: usize) -> impl Iterator<Item = f64> {
        let (size, col_phase) = (self.sampling.size, self.col_axis.phase(col));
        let scale = self.common_scale() * self.col_axis.scale(col);
        self.sampling.rows.iter().map(move |&row| {
            let phase = self.roots.phase(self.row_axis.phase(row), col_phase);
            // An exact zero, so that a column which no row sees is not made of rounding.
            let at_node = phase == size || phase == 3 * size;
            if at_node { 0.0 } else { scale * self.row_axis.scale(row) * self.roots.at(phase).re }
        })
    }

    #[inline]
    fn inner_product(&self, i: usize, j: usize) -> f64 {
        let sum = i + j + self.col_axis.phase(0);
        (self.kernel[i.abs_diff(j)] + self.kernel[sum])
            * (self.col_axis.scale(i) * self.col_axis.scale(j))
    }

    fn column_norm(&self, col: usize) -> f64 {
        let square = self.inner_product(col, col);
        if square > SHORT_COLUMN * self.kernel[0] {
            return square.sqrt();
        }
        self.column(col).map(|entry| entry * entry).sum::<f64>().sqrt()
    }
}

/// The transform is real, so it acts on each part of a number separately.
fn parts<T: Scalar>() -> impl Iterator<Item = T> {
    [T::ONE, T::from_parts(0.0, 1.0)].into_iter().take(1 + usize::from(T::IS_COMPLEX))
}

impl<T: Scalar> Operator<T> for SubsampledDct {
    fn shape(&self) -> (usize, usize) {
        self.shape()
    }

    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        let ((rows, cols), scale) = (self.shape(), self.common_scale());
        let (mut full, mut scratch) = self.buffers();
        for (vector, out) in blocks((vectors, cols), (out, rows))? {
            out.fill(T::ZERO);
            for unit in parts::<T>() {
                for (full, &value) in full.iter_mut().zip(vector) {
                    *full = (value * unit.conjugate()).re();
                }
                self.transform(self.col_axis, &mut full, &mut scratch);
                for (out, &row) in out.iter_mut().zip(&self.sampling.rows) {
                    *out += unit.times(full[row] * scale);
                }
            }
        }
        Ok(())
    }

    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        let ((rows, cols), scale) = (self.shape(), self.common_scale());
        let (mut full, mut scratch) = self.buffers();
        for (vector, out) in blocks((vectors, rows), (out, cols))? {
            out.fill(T::ZERO);
            for unit in parts::<T>() {
                full.fill(0.0);
                for (&value, &row) in vector.iter().zip(&self.sampling.rows) {
                    full[row] += (value * unit.conjugate()).re() * scale;
                }
                self.transform(self.row_axis, &mut full, &mut scratch);
                out.iter_mut().zip(&full).for_each(|(out, &full)| *out += unit.times(full));
            }
        }
        Ok(())
    }

    fn columns(&self, indices: &[usize], out: &mut [T]) -> Result<()> {
        self.sampling.check_indices("column", indices)?;
        for (col, out) in blocks((indices, 1), (out, self.shape().0))? {
            self.column(col[0]).zip(out).for_each(|(entry, out)| *out = T::from_f64(entry));
        }
        Ok(())
    }

    fn column_norms(&self) -> Result<Option<Vec<f64>>> {
        Ok(Some((0..self.sampling.size).map(|col| self.column_norm(col)).collect()))
    }

    fn gram(&self, left: &[usize], right: &[usize]) -> Result<Option<Vec<T>>> {
        self.sampling.check_indices("column", left)?;
        self.sampling.check_indices("column", right)?;
        let mut out = Vec::with_capacity(left.len() * right.len());
        for &j in right {
            out.extend(left.iter().map(|&i| T::from_f64(self.inner_product(i, j))));
        }
        Ok(Some(out))
    }
}

impl std::fmt::Debug for SubsampledDct {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SubsampledDct").field("shape", &self.shape()).finish_non_exhaustive()
    }
}
