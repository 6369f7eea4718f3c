//! A design with one vector taken off every column, and a last row of equal entries.

use lire_linalg::{Mat, axpy, dot, norm};

use super::operator::Checked;
use super::{Dense, Design, GATHERED, Operator, Storage};
use crate::{Result, Scalar};

/// `[Φ − shift 1ᵀ; entry 1ᵀ]`.
pub(crate) struct Bordered<'b, T: Scalar> {
    pub(crate) design: &'b Design<'b, T>,
    pub(crate) shift: Vec<T>,
    pub(crate) entry: f64,
}

impl<'b, T: Scalar> Bordered<'b, T> {
    pub(crate) fn to_dense(&self) -> Result<Design<'b, T>> {
        let (rows, cols) = self.shape();
        let mut values = Mat::zeros(rows, cols);
        let blocks = values.values_mut().chunks_mut(GATHERED * rows);
        for (features, out) in Vec::from_iter(0..cols).chunks(GATHERED).zip(blocks) {
            self.columns(features, out)?;
        }
        Design::dense(Dense::Owned(values))
    }

    /// Given the `lengths` of Φ's columns, one product finds those of its own.
    pub(crate) fn into_operator(self, mut lengths: Option<Vec<f64>>) -> Result<Design<'b, T>> {
        if let Some(lengths) = &mut lengths {
            // In units of the entry, so that the squares stay in range.
            let unit = self.entry;
            let shift: Vec<T> = self.shift.iter().map(|value| value.times(1.0 / unit)).collect();
            let (overlaps, shift) = (self.design.adjoint(&shift)?, norm(&shift));
            for (length, overlap) in lengths.iter_mut().zip(overlaps) {
                let square = (*length / unit).powi(2) - 2.0 * overlap.re() / unit + shift.powi(2);
                *length = unit * (square.max(0.0) + 1.0).sqrt();
            }
        }
        let (rows, cols) = self.shape();
        Ok(Design { storage: Storage::Operator(Checked::new(Box::new(self))), rows, cols, lengths })
    }

    /// Writes the product with coefficients that add up to `sum`, given Φ's.
    fn border(&self, product: &[T], sum: T, out: &mut [T]) {
        let (top, last) = out.split_at_mut(product.len());
        top.copy_from_slice(product);
        axpy(top, -sum, &self.shift);
        last[0] = sum.times(self.entry);
    }
}

impl<T: Scalar> Operator<T> for Bordered<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.design.rows + 1, self.design.cols)
    }

    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        let (products, Design { rows, cols, .. }) = (self.design.apply(vectors)?, self.design);
        let pairs = products.chunks(*rows).zip(vectors.chunks(*cols));
        for ((product, vector), out) in pairs.zip(out.chunks_mut(rows + 1)) {
            self.border(product, vector.iter().copied().sum(), out);
        }
        Ok(())
    }

    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        let Design { rows, cols, .. } = *self.design;
        let tops = vectors.chunks(rows + 1).flat_map(|vector| &vector[..rows]);
        out.copy_from_slice(&self.design.adjoint(&tops.copied().collect::<Vec<_>>())?);
        for (vector, out) in vectors.chunks(rows + 1).zip(out.chunks_mut(cols)) {
            let common = vector[rows].times(self.entry) - dot(&self.shift, &vector[..rows]);
            out.iter_mut().for_each(|value| *value += common);
        }
        Ok(())
    }

    fn columns(&self, indices: &[usize], out: &mut [T]) -> Result<()> {
        let (columns, rows) = (self.design.gather(indices)?, self.design.rows);
        for (column, out) in columns.values().chunks(rows).zip(out.chunks_mut(rows + 1)) {
            self.border(column, T::ONE, out);
        }
        Ok(())
    }
}
