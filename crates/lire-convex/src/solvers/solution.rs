//! What every solver of Basis Pursuit returns, and the answer that is made of it.

use lire_core::internal::Prepared;
use lire_core::{Context, Recovery, Result, Scalar, Status, bail};

use crate::estimate::{Estimate, Shared};
use crate::penalty::Penalty;
use crate::reports::Duality;

/// What a solver of Basis Pursuit found.
pub(crate) struct Pursued<T> {
    pub estimate: Estimate<T>,
    /// The dual's value.
    pub least_penalty: f64,
    /// `Converged` also if the estimate has the least residual, and that is above the bound.
    pub status: Status,
    pub iterations: usize,
    /// Whether the estimate is, but for dust, the least-squares fit on its features.
    pub is_vertex: bool,
}

/// By how much a prepared residual may pass its bound.
pub(crate) fn feasibility_tolerance<T: Scalar>(prepared: &Prepared<'_, T>) -> f64 {
    T::EPSILON.sqrt().max(2.0 * prepared.exact_bound())
}

impl<T: Scalar> Pursued<T> {
    /// Rechecks the solution on the real columns, and makes the answer of it.
    pub fn conclude(
        self,
        prepared: &Prepared<'_, T>,
        penalty: &Penalty,
        shared: &Shared,
        bound: f64,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let unit = prepared.target_scale();
        let allowed = (bound + feasibility_tolerance(prepared)) * unit;
        let mut status = self.status;
        let least = self.estimate.answer(prepared)?.residual_norm();
        if status == Status::Converged && least > allowed {
            bail!(
                Infeasible,
                "Basis Pursuit is infeasible: the shortest residual has length {least:.6e}, but the residual bound is {:e}",
                bound * unit
            );
        }
        let objective = self.estimate.penalty(penalty);
        let gap = (objective - self.least_penalty).abs();
        let duality = Duality { objective, gap }.times(penalty.unit * unit);

        let estimate = self.estimate.above(shared.cutoff(prepared));
        let is_vertex = self.is_vertex && status == Status::Converged;
        let mut found = match prepared.sparsity() {
            Some(most) => estimate.refit(prepared, penalty, most, context)?,
            None if is_vertex => estimate.refit(prepared, penalty, usize::MAX, context)?,
            None => estimate.answer(prepared)?,
        };
        let own = if prepared.sparsity().is_some() { least } else { found.residual_norm() };
        if status == Status::Converged && (own > allowed || gap > gap_tolerance::<T>() * objective)
        {
            status = Status::Stalled;
        }
        if status != Status::Converged {
            found = found.with_note(format!(
                "Basis Pursuit did not converge: its residual has length {own:.3e} for a bound of {:.3e}, and its duality gap is {:.3e}",
                bound * unit,
                duality.gap
            ));
        }
        Ok(found.with_status(status).with_iterations(self.iterations).with_own_report(duality))
    }
}

/// The relative duality gap up to which Basis Pursuit has converged.
pub(crate) fn gap_tolerance<T: Scalar>() -> f64 {
    if T::EPSILON < 1e-10 { 1e-6 } else { 1e-3 }
}
