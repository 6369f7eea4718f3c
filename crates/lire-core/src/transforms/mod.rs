//! Chosen rows of fast orthonormal transforms, as matrix-free designs.
//!
//! They work in double precision inside, whatever the problem's scalar.

mod dct;
mod fft;

use std::f64::consts::TAU;

use rustfft::FftPlanner;

use crate::{Complex64, Result, bail};
pub use dct::SubsampledDct;
pub use fft::SubsampledFft;

/// Keeps the product of two phases within 64 bits, and the tables within reason.
const LONGEST: usize = 1 << 28;

/// Which rows of a square transform are measured.
#[derive(Clone)]
struct Sampling {
    size: usize,
    rows: Vec<usize>,
}

impl Sampling {
    fn new(size: usize, rows: &[usize]) -> Result<Self> {
        if size == 0 || rows.is_empty() {
            bail!(Shape, "the design is empty: {} rows of a transform of size {size}", rows.len());
        }
        if size > LONGEST {
            bail!(Limit, "the transform's size is {size}, above the limit of {LONGEST}");
        }
        let sampling = Self { size, rows: rows.to_vec() };
        sampling.check_indices("row", rows)?;
        Ok(sampling)
    }

    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.size)
    }

    fn check_indices(&self, role: &str, indices: &[usize]) -> Result<()> {
        let size = self.size;
        if let Some(index) = indices.iter().find(|&&index| index >= size) {
            bail!(InvalidArgument, "{role} {index} is out of range: the transform has size {size}");
        }
        Ok(())
    }
}

/// Pairs each input of `given` values with its output of `made` values.
fn blocks<'a, I, T>(
    (inputs, given): (&'a [I], usize),
    (outputs, made): (&'a mut [T], usize),
) -> Result<impl Iterator<Item = (&'a [I], &'a mut [T])>> {
    if !inputs.len().is_multiple_of(given) || inputs.len() / given * made != outputs.len() {
        let (inputs, outputs) = (inputs.len(), outputs.len());
        bail!(Shape, "each {given} values give {made}, so {inputs} cannot give {outputs}");
    }
    Ok(inputs.chunks(given).zip(outputs.chunks_mut(made)))
}

/// The roots of unity `exp(2πi p / period)`, each the product of entries from two tables that are
/// small enough to stay in the cache.
#[derive(Clone)]
struct Roots {
    period: u64,
    fine_bits: u32,
    coarse: Vec<Complex64>,
    fine: Vec<Complex64>,
}

impl Roots {
    fn new(period: usize) -> Self {
        let fine_bits = period.ilog2() / 2;
        let root = |phase: usize| Complex64::cis(TAU * phase as f64 / period as f64);
        let coarse = (0..period).step_by(1 << fine_bits).map(root).collect();
        let fine = (0..1 << fine_bits).map(root).collect();
        Self { period: period as u64, fine_bits, coarse, fine }
    }

    /// `a · b`, reduced to one period.
    #[inline]
    fn phase(&self, a: usize, b: usize) -> usize {
        let (product, period) = (a as u64 * b as u64, self.period);
        (if period.is_power_of_two() { product & (period - 1) } else { product % period }) as usize
    }

    #[inline]
    fn at(&self, phase: usize) -> Complex64 {
        self.coarse[phase >> self.fine_bits] * self.fine[phase & (self.fine.len() - 1)]
    }
}

/// `Σ weight · exp(−2πi place q / period)` for every q below `period`.
fn spectrum(period: usize, terms: &mut dyn Iterator<Item = (usize, f64)>) -> Vec<Complex64> {
    let mut values = vec![Complex64::ZERO; period];
    terms.for_each(|(place, weight)| values[place] += weight);
    FftPlanner::new().plan_fft_forward(period).process(&mut values);
    values
}
