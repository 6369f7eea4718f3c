//! Rows of the discrete Fourier transform.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::{Roots, Sampling, blocks, spectrum};
use crate::{Complex, Complex64, Operator, Result, Scalar};

/// Chosen rows of the orthonormal discrete Fourier transform, or of its inverse, for complex
/// problems. A product costs O(d log d), a column O(n), and an entry of ΦᴴΦ O(1).
///
/// ```
/// use lire_core::{Complex64, Design, SubsampledFft};
///
/// // A signal of 509 samples that is a few tones, seen at three instants.
/// let design = Design::<Complex64>::from_operator(SubsampledFft::inverse(509, &[3, 77, 400])?)?;
/// assert_eq!((design.rows(), design.cols()), (3, 509));
/// # Ok::<(), lire_core::Error>(())
/// ```
#[derive(Clone)]
pub struct SubsampledFft {
    /// The inverse's row r is the forward transform's row −r, so these are always forward rows.
    sampling: Sampling,
    plan: Arc<dyn Fft<f64>>,
    roots: Roots,
    /// ΦᴴΦ is circulant, and this is its first row.
    kernel: Vec<Complex64>,
}

impl SubsampledFft {
    /// x is a sparse signal, and y holds its spectrum at the frequencies `rows`:
    /// `Φ[i, j] = exp(−2πi · rows[i] · j / size) / √size`, as in `fft(x, norm="ortho")[rows]`.
    ///
    /// # Errors
    /// If there are no rows, one is not below `size`, or `size` is above 2²⁸. Rows may repeat.
    pub fn forward(size: usize, rows: &[usize]) -> Result<Self> {
        Sampling::new(size, rows).map(Self::planned)
    }

    /// x is a sparse spectrum, and y holds the signal at the instants `rows`:
    /// `Φ[i, j] = exp(2πi · rows[i] · j / size) / √size`, as in `ifft(x, norm="ortho")[rows]`.
    ///
    /// # Errors
    /// As [`forward`](Self::forward).
    pub fn inverse(size: usize, rows: &[usize]) -> Result<Self> {
        let mut sampling = Sampling::new(size, rows)?;
        sampling.rows.iter_mut().for_each(|row| *row = (size - *row) % size);
        Ok(Self::planned(sampling))
    }

    /// The rows n and the columns d.
    pub fn shape(&self) -> (usize, usize) {
        self.sampling.shape()
    }

    fn planned(sampling: Sampling) -> Self {
        let size = sampling.size;
        let kernel = spectrum(size, &mut sampling.rows.iter().map(|&row| (row, 1.0 / size as f64)));
        let plan = FftPlanner::new().plan_fft_forward(size);
        Self { sampling, plan, roots: Roots::new(size), kernel }
    }

    fn scale(&self) -> f64 {
        (self.sampling.size as f64).sqrt().recip()
    }

    /// Room for one vector, and for the plan to work in.
    fn buffers(&self) -> (Vec<Complex64>, Vec<Complex64>) {
        let zeros = |count| vec![Complex64::ZERO; count];
        (zeros(self.sampling.size), zeros(self.plan.get_inplace_scratch_len()))
    }
}

impl<R> Operator<Complex<R>> for SubsampledFft
where
    Complex<R>: Scalar,
{
    fn shape(&self) -> (usize, usize) {
        self.shape()
    }

    fn apply(&self, vectors: &[Complex<R>], out: &mut [Complex<R>]) -> Result<()> {
        let ((rows, cols), scale) = (self.shape(), self.scale());
        let (mut full, mut scratch) = self.buffers();
        for (vector, out) in blocks((vectors, cols), (out, rows))? {
            full.iter_mut().zip(vector).for_each(|(full, &value)| *full = value.cast());
            self.plan.process_with_scratch(&mut full, &mut scratch);
            for (out, &row) in out.iter_mut().zip(&self.sampling.rows) {
                *out = (full[row] * scale).cast();
            }
        }
        Ok(())
    }

    fn adjoint(&self, vectors: &[Complex<R>], out: &mut [Complex<R>]) -> Result<()> {
        let ((rows, cols), scale) = (self.shape(), self.scale());
        let (mut full, mut scratch) = self.buffers();
        for (vector, out) in blocks((vectors, rows), (out, cols))? {
            // The transform is symmetric, so its adjoint is itself between two conjugations.
            full.fill(Complex64::ZERO);
            for (&value, &row) in vector.iter().zip(&self.sampling.rows) {
                full[row] += value.cast::<Complex64>().conj() * scale;
            }
            self.plan.process_with_scratch(&mut full, &mut scratch);
            out.iter_mut().zip(&full).for_each(|(out, full)| *out = full.conj().cast());
        }
        Ok(())
    }

    fn columns(&self, indices: &[usize], out: &mut [Complex<R>]) -> Result<()> {
        self.sampling.check_indices("column", indices)?;
        let scale = self.scale();
        for (col, out) in blocks((indices, 1), (out, self.shape().0))? {
            for (out, &row) in out.iter_mut().zip(&self.sampling.rows) {
                *out = (self.roots.at(self.roots.phase(row, col[0])).conj() * scale).cast();
            }
        }
        Ok(())
    }

    fn column_norms(&self) -> Result<Option<Vec<f64>>> {
        let (rows, cols) = self.shape();
        Ok(Some(vec![(rows as f64 / cols as f64).sqrt(); cols]))
    }

    fn gram(&self, left: &[usize], right: &[usize]) -> Result<Option<Vec<Complex<R>>>> {
        self.sampling.check_indices("column", left)?;
        self.sampling.check_indices("column", right)?;
        let size = self.sampling.size;
        let mut out = Vec::with_capacity(left.len() * right.len());
        for &j in right {
            let lag = |i: usize| if j >= i { j - i } else { j + size - i };
            out.extend(left.iter().map(|&i| self.kernel[lag(i)].cast::<Complex<R>>()));
        }
        Ok(Some(out))
    }
}

impl std::fmt::Debug for SubsampledFft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SubsampledFft").field("shape", &self.shape()).finish_non_exhaustive()
    }
}
