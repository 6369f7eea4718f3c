//! The same equations with orthonormal rows.

use lire_linalg::{Mat, Svd, matmul, matmul_add, norm_squared, thin_svd_until};

use crate::ledger::Reservation;
use crate::prepared::Prepared;
use crate::{Context, Result, Scalar, bail};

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
    _memory: Reservation,
}

impl<T: Scalar> Whitened<T> {
    /// Decomposes the design, once for all its signals. That needs it as a dense matrix. `None` if
    /// the time ran out.
    ///
    /// # Errors
    /// `Limit`, naming `method`, if that passes the memory budget.
    pub fn new(
        prepared: &Prepared<'_, T>,
        method: &str,
        context: &Context,
    ) -> Result<Option<Self>> {
        // The decomposition works in double precision, on several copies. They count even where
        // another signal has done the work, so that no answer depends on which came first.
        let copies = if T::EPSILON > f64::EPSILON { 14 } else { 8 };
        let memory =
            prepared.memory().reserve(method, prepared.rows(), copies * prepared.cols())?;
        let Some(svd) = decomposition(prepared, method, &context.for_shared_work())? else {
            return Ok(None);
        };
        let floor = 32.0 * T::EPSILON * svd.values[0];
        let rank =
            svd.values.iter().take_while(|&&value| value > floor).count().min(prepared.max_rank());
        let mut target = Mat::zeros(rank, prepared.signals());
        matmul(
            target.values_mut(),
            svd.left.view().subcols(0..rank).adjoint(),
            prepared.target().view(),
        );
        // Methods tell noise from none by this, so rounding must give exactly zero in any storage.
        let mut rest = prepared.target().clone();
        matmul_add(rest.values_mut(), -T::ONE, svd.left.view().subcols(0..rank), target.view());
        let rest = norm_squared(rest.values());
        let unreachable = if rest.sqrt() <= prepared.exact_bound() { 0.0 } else { rest };
        let usable =
            |feature: usize, value: T| if prepared.is_usable(feature) { value } else { T::ZERO };
        drop(memory);
        Ok(Some(Self {
            _memory: prepared.memory().reserve(
                method,
                rank,
                2 * prepared.cols() + prepared.rows(),
            )?,
            basis: Mat::from_fn(prepared.cols(), rank, |feature, col| {
                usable(feature, svd.right[(feature, col)])
            }),
            singular_values: svd.values[..rank].to_vec(),
            target: Mat::from_fn(rank, prepared.signals(), |row, signal| {
                target[(row, signal)].times(1.0 / svd.values[row])
            }),
            unreachable,
        }))
    }
}

fn decomposition<'p, T: Scalar>(
    prepared: &Prepared<'p, T>,
    method: &str,
    context: &Context,
) -> Result<Option<&'p Svd<T>>> {
    if let Some(svd) = prepared.frame.svd.get() {
        return Ok(Some(svd));
    }
    let Some(matrix) = prepared.gather_in_time(&Vec::from_iter(0..prepared.cols()), context)?
    else {
        return Ok(None);
    };
    match context.unless_late(|stop| thin_svd_until(matrix, stop))? {
        Some(svd) => Ok(Some(prepared.frame.svd.get_or_init(|| svd))),
        None if context.out_of_time()? => Ok(None),
        None => bail!(Numerical, "{method} could not decompose the design"),
    }
}
