//! The LASSO at one penalty after another, each fit starting from the last.

use lire_core::internal::Prepared;
use lire_core::{Context, Problem, Recovery, Result, Scalar, Status};

use super::{CAPABILITIES, Lasso};
use crate::WarmStart;
use crate::opening::solve_from;
use crate::penalty::Penalty;
use crate::reports::LassoFit;
use crate::solvers::dispatch::{LassoSolver, Start};
use crate::solvers::solution::Solved;

pub(super) struct Path<'a, T: Scalar> {
    lasso: &'a Lasso,
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    solver: LassoSolver<'a, T>,
}

impl<'a, T: Scalar> Path<'a, T> {
    pub fn new(
        lasso: &'a Lasso,
        prepared: &'a Prepared<'a, T>,
        penalty: &'a Penalty,
        start: Start<T>,
    ) -> Result<Self> {
        Ok(Self { lasso, prepared, penalty, solver: LassoSolver::new(prepared, penalty, start)? })
    }

    /// The caller's λ for a prepared level of 1.
    fn lambda_unit(&self) -> f64 {
        self.prepared.target_scale() / self.prepared.total_weight() / self.penalty.unit
    }

    /// The least λ at which no feature is chosen.
    fn top(&self, context: &Context) -> Result<f64> {
        let correlations = self.prepared.correlate(self.prepared.target().view(), context)?;
        Ok(self.penalty.top_level(&correlations) * self.lambda_unit())
    }

    fn level(&self, lambda: f64) -> f64 {
        // Far above any level at which a feature enters, and still safe to multiply.
        if lambda == 0.0 { 0.0 } else { (lambda / self.lambda_unit()).min(1e150) }
    }

    /// Whether the last fit was solved exactly, and not by iteration.
    pub fn is_exact(&self) -> bool {
        self.solver.is_exact()
    }

    /// Solves at `lambda`, and drops the dust.
    pub fn advance(&mut self, lambda: f64, context: &Context) -> Result<Solved<T>> {
        let Lasso { tolerance, max_iterations, shared, .. } = *self.lasso;
        let solved = self.solver.solve(self.level(lambda), tolerance, max_iterations, context)?;
        Ok(Solved { estimate: solved.estimate.above(shared.cutoff(self.prepared)), ..solved })
    }

    /// The answer at `lambda`, with its reports.
    fn answer(&mut self, lambda: f64, context: &mut Context) -> Result<Recovery<T>> {
        let solved = self.advance(lambda, context)?;
        let (prepared, duality) =
            (self.prepared, self.solver.duality(&solved, self.level(lambda), context)?);
        let Solved { estimate, mut status, iterations } = solved;
        let tolerance = self.lasso.tolerance.max(T::EPSILON.sqrt());
        if status == Status::Converged
            && self.solver.is_exact()
            && duality.gap > tolerance * duality.objective
        {
            status = Status::Stalled;
        }
        let unit = prepared.target_scale();
        let duality = duality.times(unit / prepared.total_weight()).times(unit);
        let mut found = match prepared.sparsity() {
            Some(most) => estimate.refit(prepared, self.penalty, most, context)?,
            None => estimate.answer(prepared)?,
        };
        if status != Status::Converged {
            found = found.with_note(format!(
                "the LASSO did not converge: its duality gap is {:.3e}, for an objective of {:.3e}",
                duality.gap, duality.objective
            ));
        }
        let problem = prepared.problem();
        let support = problem.whole_groups(&[&estimate.features, &problem.kept()[..]].concat());
        let found = found.with_status(status).with_iterations(iterations);
        Ok(found.with_own_report(duality).with_own_report(LassoFit { lambda, support }))
    }

    /// The answer at `lambda`, solved afresh if a kept feature must be held at zero.
    pub fn fit(&mut self, lambda: f64, context: &mut Context) -> Result<Recovery<T>> {
        let (found, problem) = (self.answer(lambda, context)?, self.prepared.problem());
        if problem.is_nonnegative() && found.coefficients().iter().any(|value| value.re() < 0.0) {
            return self.lasso.fit_at(None, problem, lambda, context);
        }
        Ok(found)
    }
}

impl Lasso {
    /// The grid of a least-squares problem.
    pub(super) fn grid_for<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Vec<f64>> {
        self.lambdas(|| {
            let penalty = self.shape().penalty(prepared)?;
            Path::new(self, prepared, &penalty, Start::cold(prepared))?.top(context)
        })
    }

    pub(super) fn fit_at<T: Scalar>(
        &self,
        warm_start: Option<&WarmStart>,
        problem: &Problem<'_, T>,
        lambda: f64,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let method = (CAPABILITIES, self.shape());
        solve_from(warm_start, problem, method, context, &|prepared, penalty, start, context| {
            Path::new(self, prepared, penalty, start)?.answer(lambda, context)
        })
    }
}
