//! A complex design as a real one of twice the rows: each row's real part, then its imaginary part.

use lire_linalg::Mat;

use super::operator::Checked;
use super::{Dense, Design, GATHERED, Operator, Storage};
use crate::{Result, Scalar};

/// Each value's real part, then its imaginary part.
pub(crate) fn parts<T: Scalar>(values: &[T]) -> Vec<T::RealPart> {
    values.iter().flat_map(|value| [value.re(), value.im()]).map(Scalar::from_f64).collect()
}

impl<T: Scalar> Design<'_, T> {
    /// The stacked design in this one's storage, unless that is an operator or more than `most_bytes`.
    pub(crate) fn stacked_copy(
        &self,
        most_bytes: usize,
    ) -> Result<Option<Design<'static, T::RealPart>>> {
        let storage = match &self.storage {
            Storage::Dense(_) if self.dense_bytes() <= most_bytes => {
                let mut values = Mat::zeros(2 * self.rows, 0);
                values.reserve_cols(self.cols);
                for features in Vec::from_iter(0..self.cols).chunks(GATHERED) {
                    let columns = parts(self.gather(features)?.values());
                    columns.chunks(2 * self.rows).for_each(|column| values.push_col(column));
                }
                Storage::Dense(Dense::Owned(values))
            }
            Storage::Sparse(sparse) if sparse.stacked_bytes() <= most_bytes => {
                Storage::Sparse(sparse.stacked())
            }
            _ => return Ok(None),
        };
        Ok(Some(self.stacked_in(storage)))
    }

    /// The stacked design as an operator, each of whose products is one of this design's.
    pub(crate) fn stacked_operator(&self) -> Design<'_, T::RealPart> {
        self.stacked_in(Storage::Operator(Checked::new(Box::new(Stacked(self)))))
    }

    /// Stacking changes no column's length, and leaves nothing new to check.
    fn stacked_in<'s>(&self, storage: Storage<'s, T::RealPart>) -> Design<'s, T::RealPart> {
        Design { storage, rows: 2 * self.rows, cols: self.cols, lengths: self.lengths.clone() }
    }
}

struct Stacked<'s, T: Scalar>(&'s Design<'s, T>);

fn real_parts<T: Scalar>(values: &[T]) -> Vec<T::RealPart> {
    values.iter().map(|value| value.cast()).collect()
}

impl<T: Scalar> Operator<T::RealPart> for Stacked<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (2 * self.0.rows, self.0.cols)
    }

    fn apply(&self, vectors: &[T::RealPart], out: &mut [T::RealPart]) -> Result<()> {
        let vectors: Vec<T> = vectors.iter().map(|value| value.cast()).collect();
        out.copy_from_slice(&parts(&self.0.apply(&vectors)?));
        Ok(())
    }

    fn adjoint(&self, vectors: &[T::RealPart], out: &mut [T::RealPart]) -> Result<()> {
        let joined = vectors.chunks(2).map(|pair| T::from_parts(pair[0].re(), pair[1].re()));
        out.copy_from_slice(&real_parts(&self.0.adjoint(&joined.collect::<Vec<_>>())?));
        Ok(())
    }

    fn columns(&self, indices: &[usize], out: &mut [T::RealPart]) -> Result<()> {
        out.copy_from_slice(&parts(self.0.gather(indices)?.values()));
        Ok(())
    }

    fn gram(&self, left: &[usize], right: &[usize]) -> Result<Option<Vec<T::RealPart>>> {
        Ok(self.0.gram(left, right)?.map(|gram| real_parts(gram.values())))
    }
}
