//! Orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, 1993).

use std::fmt;

use lire_core::internal::{
    Baseline, Commitments, Fit, Kernel, Outline, Prepared, check_range, every_constraint, prepare,
    solve,
};
use lire_core::{Capabilities, Context, Problem, Recover, Recovery, Result, Scalar, Status};
use lire_subset::{Growth, OmpKernel, Pursuit};

const CAPABILITIES: Capabilities = every_constraint("omp");

/// Orthogonal matching pursuit: add the feature that correlates best with the residual, and refit.
///
/// It stops at the problem's sparsity, at the [residual bound](Self::residual_bound), or at an exact
/// fit, whichever comes first. It has [`Stalled`](Status::Stalled) if no further column
/// helps before that. Under non-negativity such a fit is the optimum, and has converged unless it
/// misses the bound.
///
/// With [groups](Problem::groups) it adds the one on whose span the residual has the longest projection.
///
/// ```
/// use lire_greedy::{Design, Omp, Problem, Recover};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = Omp::new().recover(&Problem::new(&design, &y)?)?;
/// assert_eq!(found.support().as_slice(), [17]);
/// # Ok::<(), lire_greedy::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Omp {
    residual_bound: f64,
}

impl Omp {
    /// OMP without a residual bound.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops once the residual's length (not its square) is at most `bound`.
    #[must_use]
    pub fn residual_bound(mut self, bound: f64) -> Self {
        self.residual_bound = bound;
        self
    }

    fn pursue<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<(Fit<T>, Growth)> {
        check_range("the residual bound", self.residual_bound, 0.0)?;
        let (mut fit, most) = (Fit::empty(prepared), prepared.sparsity().unwrap_or(usize::MAX));
        let bound = prepared.prepared_residual(self.residual_bound);
        let mut growth = Pursuit::new(prepared, most).grow(&mut fit, most, bound, context)?;
        if growth.status == Status::Stalled && prepared.has_sparse_optimum() && bound == 0.0 {
            growth.status = Status::Converged;
        }
        Ok((fit, growth))
    }
}

impl<T: Scalar> Recover<T> for Omp {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.recover_with(real, context));
        }
        solve(problem, CAPABILITIES, context, &|prepared, context| {
            let (fit, growth) = self.pursue(prepared, context)?;
            let commitments = Commitments::to_bound(self.residual_bound, &fit, prepared);
            let found = fit.finish(prepared, context)?.with_commitments(commitments);
            Ok(found.with_status(growth.status).with_iterations(growth.steps))
        })
    }

    fn as_baseline(&self) -> Option<&dyn Baseline<T>> {
        Some(self)
    }

    fn kernel(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<Box<dyn Kernel<T>>>> {
        let kernel = OmpKernel::new(prepared, self.residual_bound, context)?;
        Ok(kernel.map(|kernel| Box::new(kernel) as _))
    }
}

impl<T: Scalar> Baseline<T> for Omp {
    fn outline(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Outline> {
        if problem.needs_stacking() {
            return problem.with_stacked(context, &mut |real, context| self.outline(real, context));
        }
        // Only the coefficients show whether a kept feature must be held at zero. A total is met
        // on a problem of its own, whose factorisation is of no use to the corrector.
        if (problem.is_nonnegative() && !problem.kept().is_empty())
            || problem.required_total().is_some()
        {
            return self.recover_with(problem, context).map(Outline::from);
        }
        let prepared = &prepare(problem, CAPABILITIES, context)?;
        let (fit, growth) = self.pursue(prepared, context)?;
        let commitments = Commitments::to_bound(self.residual_bound, &fit, prepared);
        Outline::of(fit, growth.status, commitments, prepared, context)
    }

    fn omp_bound(&self) -> Option<f64> {
        Some(self.residual_bound)
    }
}

impl fmt::Display for Omp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("omp")
    }
}
