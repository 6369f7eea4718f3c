//! What the solvers are asked and return, and the answer that is made of Basis Pursuit's solution.

use lire_core::internal::Prepared;
use lire_core::{Context, Recovery, Result, Scalar, Status, bail};

use crate::estimate::{Estimate, Shared};
use crate::penalty::Penalty;
use crate::reports::Duality;

/// What Basis Pursuit must reach.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The longest prepared residual.
    pub bound: f64,
    /// The largest relative duality gap.
    tolerance: f64,
    /// How much looser that is than the default.
    pub slack: f64,
    /// The most iterations.
    pub limit: usize,
}

impl Goal {
    pub fn new<T: Scalar>(bound: f64, tolerance: Option<f64>, limit: usize) -> Self {
        let default = if T::EPSILON < 1e-10 { 1e-6 } else { 1e-3 };
        // The residual is only held to this, and the gap can be no surer.
        let tolerance = tolerance.unwrap_or(default).max(T::EPSILON.sqrt());
        Self { bound, tolerance, slack: (tolerance - default).max(0.0), limit }
    }

    /// The gap at which a solver stops, which leaves room for the rounding of the answer's check.
    pub fn aim(&self) -> f64 {
        (self.tolerance + self.slack) / 2.0
    }
}

/// The LASSO at one level.
pub(crate) struct Solved<T> {
    pub estimate: Estimate<T>,
    pub status: Status,
    pub iterations: usize,
}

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
        Goal { bound, tolerance, .. }: Goal,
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
        if status == Status::Converged && (own > allowed || gap > tolerance * objective) {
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
