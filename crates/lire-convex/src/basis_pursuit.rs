//! Basis Pursuit (Chen, Donoho and Saunders, 1998): `min ‖x‖₁` subject to `‖y − Φx‖ ≤ ε`.

use lire_core::internal::{Prepared, check_range, solve};
use lire_core::{Context, ErrorKind, Problem, Recover, Recovery, Result, Scalar, Status, bail};

use crate::Duality;
use crate::active::{self, ActiveSet, BlockSet};
use crate::estimate::{Estimate, Shared, shared_builders};
use crate::multipliers;
use crate::penalty::Penalty;

/// Basis Pursuit: the coefficients of least ℓ1 norm that fit the measurements.
///
/// One real signal is solved exactly, by following the LASSO's path with an updated factorisation.
/// Complex coefficients count by their magnitude, and joint signals by the length of each feature's
/// values. These, and solutions with too many features to factorise, are found by iteration, to a
/// relative duality gap of 1e-6 (1e-3 in single precision). The answer carries a [`Duality`] report.
///
/// It has converged only if the residual, recomputed on the real columns, meets the bound to within
/// 1.5e-8 of the measurements' length (3.5e-4 in single precision). If no coefficients can, the
/// error is [`Infeasible`](lire_core::ErrorKind::Infeasible).
#[derive(Clone, Debug, Default)]
pub struct BasisPursuit {
    shared: Shared,
    residual_bound: f64,
    max_iterations: Option<usize>,
}

impl BasisPursuit {
    /// Basis Pursuit with `Φx = y`.
    pub fn new() -> Self {
        Self::default()
    }

    shared_builders!();

    /// Allows a residual of this length (not its square): the denoising form.
    #[must_use]
    pub fn residual_bound(mut self, bound: f64) -> Self {
        self.residual_bound = bound;
        self
    }

    /// The most times that a feature may enter or leave, or the most sweeps where it is solved by
    /// iteration. The default is 100,000, and 100 more for each row.
    #[must_use]
    pub fn max_iterations(mut self, most: usize) -> Self {
        self.max_iterations = Some(most);
        self
    }
}

impl<T: Scalar> Recover<T> for BasisPursuit {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        check_range("the residual bound", self.residual_bound, 0.0)?;
        self.shared.check()?;
        solve(problem, context, &|prepared, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            let bound = self.residual_bound / prepared.target_scale();
            let limit = self.max_iterations.unwrap_or(100_000 + 100 * prepared.max_rank());
            let exact = active::applies(prepared)
                .then(|| follow_path(prepared, &penalty, bound, limit, context));
            let found = match exact {
                Some(Ok(found)) => found,
                Some(Err(error)) if error.kind() != ErrorKind::Limit => return Err(error),
                _ => multipliers::pursue(prepared, &penalty, bound, limit, context)?,
            };
            found.conclude(prepared, &penalty, &self.shared, bound, context)
        })
    }
}

/// The quick method goes as far as it safely can, and the careful one does the rest.
fn follow_path<T: Scalar>(
    prepared: &Prepared<'_, T>,
    penalty: &Penalty,
    bound: f64,
    limit: usize,
    context: &Context,
) -> Result<Pursued<T>> {
    let pursued = |features: &[usize], values: &[f64], least_penalty, status, iterations| {
        Ok(Pursued {
            estimate: Estimate::from_real(features, values),
            least_penalty,
            status,
            iterations,
            is_vertex: bound == 0.0,
        })
    };
    if bound >= 1.0 {
        return pursued(&[], &[], 0.0, Status::Converged, 0);
    }
    let mut quick = BlockSet::new(prepared, penalty);
    quick.max_steps = limit;
    if let Some(dual) = quick.pursue(bound, prepared.exact_bound(), context)? {
        return pursued(&quick.members, &quick.values, dual, Status::Converged, quick.steps);
    }
    let mut set = ActiveSet::new(prepared, penalty);
    (set.steps, set.max_steps) = (quick.steps, limit);
    let (start, values, level) = quick.into_start();
    set.seed(&start, &values, level)?;
    let status = set.pursue(bound, context)?;
    let dual = set.least_penalty(bound, context)?;
    pursued(set.members(), set.values(), dual, status, set.steps)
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

        let estimate = self.estimate.above(shared.cutoff::<T>());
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
        Ok(found.with_status(status).with_iterations(self.iterations).with_report(duality))
    }
}

/// The relative duality gap up to which Basis Pursuit has converged.
pub(crate) fn gap_tolerance<T: Scalar>() -> f64 {
    if T::EPSILON < 1e-10 { 1e-6 } else { 1e-3 }
}
