//! The same equations with orthonormal rows.

use lire_linalg::{Mat, matmul, norm_squared, thin_svd};

use super::Prepared;
use crate::{Result, Scalar, bail};

/// With `A = U S Vᴴ` cut to its rank, the equations `Vᴴ x = S⁻¹ Uᴴ target`. Dependent rows are gone.
pub struct Whitened<T> {
    /// `V`: a row for each feature, and orthonormal columns.
    pub basis: Mat<T>,
    /// `S`, largest first. Noise in equation `i` is the original's divided by `singular_values[i]`.
    pub singular_values: Vec<f64>,
    /// The right-hand sides, a column for each signal.
    pub target: Mat<T>,
    /// The squared length of the target's part that no features can fit.
    pub unreachable: f64,
}

impl<T: Scalar> Prepared<'_, T> {
    /// About the multiply-adds of [`whiten`](Self::whiten).
    pub fn whitening_cost(&self) -> f64 {
        let (short, long) =
            (self.rows().min(self.cols()) as f64, self.rows().max(self.cols()) as f64);
        short * short * (6.0 * long + 12.0 * short)
    }

    /// Decomposes the design, once for all its signals. That needs it as a dense matrix.
    ///
    /// # Errors
    /// `Limit`, naming `method`, if that passes the memory budget.
    pub fn whiten(&self, method: &str) -> Result<Whitened<T>> {
        let svd = match self.frame.svd.get() {
            Some(svd) => svd,
            None => {
                // The decomposition works in double precision, on several copies.
                let copies = if T::EPSILON > f64::EPSILON { 14 } else { 8 };
                self.require_memory(method, self.rows(), copies * self.cols())?;
                let Some(svd) =
                    thin_svd(self.gather(&(0..self.cols()).collect::<Vec<_>>())?.view())
                else {
                    bail!(Numerical, "{method} could not decompose the design")
                };
                self.frame.svd.get_or_init(|| svd)
            }
        };
        let floor = 32.0 * T::EPSILON * svd.values[0];
        let rank =
            svd.values.iter().take_while(|&&value| value > floor).count().min(self.max_rank());
        let mut target = Mat::zeros(rank, self.signals());
        matmul(
            target.values_mut(),
            svd.left.view().subcols(0..rank).adjoint(),
            self.target().view(),
        );
        let unreachable =
            (norm_squared(self.target().values()) - norm_squared(target.values())).max(0.0);
        let usable =
            |feature: usize, value: T| if self.is_usable(feature) { value } else { T::ZERO };
        Ok(Whitened {
            basis: Mat::from_fn(self.cols(), rank, |feature, col| {
                usable(feature, svd.right[(feature, col)])
            }),
            singular_values: svd.values[..rank].to_vec(),
            target: Mat::from_fn(rank, self.signals(), |row, signal| {
                target[(row, signal)].times(1.0 / svd.values[row])
            }),
            unreachable,
        })
    }
}
