//! The LASSO at one penalty after another, each fit starting from the last.

use lire_core::internal::{Prepared, solve};
use lire_core::{Context, ErrorKind, Problem, Recovery, Result, Scalar, Status};

use super::Lasso;
use crate::active::{self, ActiveSet};
use crate::descent::Descent;
use crate::estimate::Estimate;
use crate::penalty::Penalty;
use crate::{Duality, LassoFit};

/// Sweeps of coordinate descent before the active-set method takes over.
const OPENING_SWEEPS: usize = 12;
/// Rows times squared features, beyond which the active set's factorisation costs too much.
const FACTOR_WORK: f64 = 1e10;

pub(super) struct Path<'a, T: Scalar> {
    lasso: &'a Lasso,
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    descent: Descent<'a, T>,
    exact: Option<ActiveSet<'a>>,
    may_factor: bool,
}

impl<'a, T: Scalar> Path<'a, T> {
    pub fn new(lasso: &'a Lasso, prepared: &'a Prepared<'a, T>, penalty: &'a Penalty) -> Self {
        let (descent, may_factor) = (Descent::new(prepared, penalty), active::applies(prepared));
        Self { lasso, prepared, penalty, descent, exact: None, may_factor }
    }

    /// The caller's λ for a prepared level of 1.
    fn lambda_unit(&self) -> f64 {
        self.prepared.target_scale() / self.prepared.total_weight() / self.penalty.unit
    }

    /// The least λ at which no feature is chosen. Ask before the first fit.
    pub fn top(&mut self, context: &Context) -> Result<f64> {
        let correlations = self.prepared.correlate(self.prepared.target().view(), context)?;
        let pulls = (0..correlations.cols()).map(|at| self.penalty.pull(correlations.col(at)));
        Ok(self.penalty.level_holding(pulls, 0.0) * self.lambda_unit())
    }

    fn affords(&self, features: usize) -> bool {
        let features = features.min(self.prepared.max_rank()) as f64;
        self.prepared.rows() as f64 * features * features <= FACTOR_WORK
    }

    /// Solves at `level`. Returns the estimate, why it stopped and the iterations it took.
    fn advance(&mut self, level: f64, context: &Context) -> Result<(Estimate<T>, Status, usize)> {
        let (limit, tolerance) = (self.lasso.max_iterations, self.lasso.tolerance);
        self.descent.sweeps = 0;
        if self.may_factor && self.exact.is_none() {
            let status =
                self.descent.solve(level, tolerance, limit.min(OPENING_SWEEPS), context)?;
            let start = self.descent.estimate();
            if self.descent.sweeps >= limit || status == Status::TimeLimit {
                return Ok((start, status, self.descent.sweeps));
            }
            let mut set = ActiveSet::new(self.prepared, self.penalty);
            let values: Vec<f64> = start.values.values().iter().map(|value| value.re()).collect();
            // A start that nearly interpolates is further from the answer than the path is.
            let near = level > 0.0 && 2 * values.len() <= self.prepared.free_rows();
            self.may_factor = self.affords(values.len())
                && (!near || within_memory(set.seed(&start.features, &values, level))?.is_some());
            self.exact = self.may_factor.then_some(set);
        }
        if let Some(set) = &mut self.exact {
            (set.steps, set.max_steps) = (0, limit - self.descent.sweeps);
            let status = within_memory(set.descend(level, context))?;
            let estimate = Estimate::from_real(set.members(), set.values());
            self.descent.sweeps = limit.min(self.descent.sweeps + set.steps);
            if let Some(status) = status.filter(|_| self.affords(estimate.features.len())) {
                return Ok((estimate, status, self.descent.sweeps));
            }
            (self.exact, self.may_factor) = (None, false);
            self.descent.restart(&estimate)?;
        }
        let status = self.descent.solve(level, tolerance, limit, context)?;
        Ok((self.descent.estimate(), status, self.descent.sweeps))
    }

    fn level(&self, lambda: f64) -> f64 {
        // Far above any level at which a feature enters, and still safe to multiply.
        if lambda == 0.0 { 0.0 } else { (lambda / self.lambda_unit()).min(1e150) }
    }

    /// The answer at `lambda`, with its reports.
    pub fn fit(&mut self, lambda: f64, context: &mut Context) -> Result<Recovery<T>> {
        let (prepared, level) = (self.prepared, self.level(lambda));
        let (estimate, mut status, iterations) = self.advance(level, context)?;
        let duality: Duality = match &mut self.exact {
            Some(set) => set.standing(context)?.lasso(level),
            None => self.descent.standing(context)?.lasso(level),
        };
        let tolerance = self.lasso.tolerance.max(T::EPSILON.sqrt());
        if status == Status::Converged
            && self.exact.is_some()
            && duality.gap > tolerance * duality.objective
        {
            status = Status::Stalled;
        }
        let unit = prepared.target_scale();
        let duality = duality.times(unit / prepared.total_weight()).times(unit);
        let estimate = estimate.above(self.lasso.shared.cutoff::<T>());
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
        let support = estimate.features.iter().chain(prepared.problem().kept()).copied().collect();
        let found = found.with_status(status).with_iterations(iterations);
        Ok(found.with_report(duality).with_report(LassoFit { lambda, support }))
    }
}

/// `None` if the work passed the memory budget.
fn within_memory<R>(result: Result<R>) -> Result<Option<R>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
        other => other.map(Some),
    }
}

impl Lasso {
    pub(super) fn fit_at<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        lambda: f64,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        solve(problem, context, &|prepared, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            Path::new(self, prepared, &penalty).fit(lambda, context)
        })
    }

    /// Hands `visit` the fit at each of the descending `lambdas`, until it returns false or the time
    /// limit passes.
    pub(super) fn walk<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        lambdas: &[f64],
        context: &mut Context,
        visit: &mut dyn FnMut(Recovery<T>) -> Result<bool>,
    ) -> Result<()> {
        let prepared = Prepared::new(problem, context)?;
        let penalty = Penalty::new(&prepared, self.shared.standardize)?;
        let mut path = Path::new(self, &prepared, &penalty);
        for (done, &lambda) in lambdas.iter().enumerate() {
            let mut found = path.fit(lambda, context)?;
            // Only `solve` can hold a kept feature at zero.
            if problem.is_nonnegative() && found.coefficients().iter().any(|value| value.re() < 0.0)
            {
                found = self.fit_at(problem, lambda, context)?;
            }
            context.report_progress("penalties", done + 1, lambdas.len());
            if done + 1 < lambdas.len() && context.out_of_time()? {
                found = found.with_status(Status::TimeLimit);
            }
            let late = found.status() == Status::TimeLimit;
            if !visit(found)? || late {
                break;
            }
        }
        Ok(())
    }
}
