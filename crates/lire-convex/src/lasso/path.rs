//! The LASSO at one penalty after another, each fit starting from the last.

use lire_core::internal::{Prepared, solve};
use lire_core::{Context, ErrorKind, Problem, Recovery, Result, Scalar, Status};

use super::Lasso;
use crate::LassoFit;
use crate::active::{self, ActiveSet, BlockSet};
use crate::descent::Descent;
use crate::estimate::Estimate;
use crate::penalty::Penalty;

/// Sweeps of coordinate descent before the active-set method takes over.
const OPENING_SWEEPS: usize = 6;
/// Beyond this many features, a fit that has converged is not worth making exact.
const POLISHED_FEATURES: usize = 256;

/// What solves the next penalty. Each hands over to a later one when it cannot go on.
enum Solver<'a> {
    /// A few sweeps of coordinate descent.
    Opening,
    Quick(Box<BlockSet<'a>>),
    Careful(Box<ActiveSet<'a>>),
    /// Coordinate descent to the end.
    Descent,
}

pub(super) struct Path<'a, T: Scalar> {
    lasso: &'a Lasso,
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    descent: Descent<'a, T>,
    solver: Solver<'a>,
}

impl<'a, T: Scalar> Path<'a, T> {
    pub fn new(lasso: &'a Lasso, prepared: &'a Prepared<'a, T>, penalty: &'a Penalty) -> Self {
        let solver = if active::applies(prepared) { Solver::Opening } else { Solver::Descent };
        Self { lasso, prepared, penalty, descent: Descent::new(prepared, penalty), solver }
    }

    /// The caller's λ for a prepared level of 1.
    fn lambda_unit(&self) -> f64 {
        self.prepared.target_scale() / self.prepared.total_weight() / self.penalty.unit
    }

    /// The least λ at which no feature is chosen.
    pub fn top(&self, context: &Context) -> Result<f64> {
        let correlations = self.prepared.correlate(self.prepared.target().view(), context)?;
        let pulls = (0..correlations.cols()).map(|at| self.penalty.pull(correlations.col(at)));
        Ok(self.penalty.level_holding(pulls, 0.0) * self.lambda_unit())
    }

    fn level(&self, lambda: f64) -> f64 {
        // Far above any level at which a feature enters, and still safe to multiply.
        if lambda == 0.0 { 0.0 } else { (lambda / self.lambda_unit()).min(1e150) }
    }

    /// Solves at `lambda`. Returns the estimate, why it stopped and the iterations it took.
    pub fn advance(
        &mut self,
        lambda: f64,
        context: &Context,
    ) -> Result<(Estimate<T>, Status, usize)> {
        let (level, mut used) = (self.level(lambda), 0);
        loop {
            match self.attempt(level, &mut used, context) {
                Ok(Some((estimate, status))) => {
                    return Ok((estimate.above(self.lasso.shared.cutoff::<T>()), status, used));
                }
                Ok(None) => {}
                // Coordinate descent needs no factorisation.
                Err(error) if error.kind() == ErrorKind::Limit && self.is_factored() => {
                    self.descent.restart(&self.estimate())?;
                    self.solver = Solver::Descent;
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn is_factored(&self) -> bool {
        matches!(self.solver, Solver::Quick(_) | Solver::Careful(_))
    }

    fn estimate(&self) -> Estimate<T> {
        match &self.solver {
            Solver::Quick(set) => Estimate::from_real(&set.members, &set.values),
            Solver::Careful(set) => Estimate::from_real(set.members(), set.values()),
            _ => self.descent.estimate(),
        }
    }

    /// Runs the present solver. `None` if it has handed over to the next.
    fn attempt(
        &mut self,
        level: f64,
        used: &mut usize,
        context: &Context,
    ) -> Result<Option<(Estimate<T>, Status)>> {
        let (left, tolerance) =
            (self.lasso.max_iterations.saturating_sub(*used), self.lasso.tolerance);
        let (status, steps) = match &mut self.solver {
            Solver::Quick(set) => {
                (set.steps, set.max_steps) = (0, left);
                (set.descend(level, context)?, set.steps)
            }
            Solver::Careful(set) => {
                (set.steps, set.max_steps) = (0, left);
                (Some(set.descend(level, context)?), set.steps)
            }
            solver => {
                let opening = matches!(solver, Solver::Opening) && left > OPENING_SWEEPS;
                self.descent.sweeps = 0;
                let limit = if opening { OPENING_SWEEPS } else { left };
                let status = self.descent.solve(level, tolerance, limit, context)?;
                let large = self.descent.estimate().features.len() > POLISHED_FEATURES;
                let done = status == Status::TimeLimit || (status == Status::Converged && large);
                ((done || !opening).then_some(status), self.descent.sweeps)
            }
        };
        *used += steps;
        let estimate = self.estimate();
        match status {
            Some(status) => Ok(Some((estimate, status))),
            None => self.hand_over(&estimate, level).map(|()| None),
        }
    }

    fn hand_over(&mut self, start: &Estimate<T>, level: f64) -> Result<()> {
        let values: Vec<f64> = start.values.values().iter().map(|value| value.re()).collect();
        let seeded = if let Solver::Quick(quick) =
            std::mem::replace(&mut self.solver, Solver::Descent)
        {
            let (mut set, level) =
                (ActiveSet::new(self.prepared, self.penalty), quick.into_start().2);
            set.seed(&start.features, &values, level).map(|()| Solver::Careful(Box::new(set)))
        } else {
            let mut set = BlockSet::new(self.prepared, self.penalty);
            // A start that nearly interpolates is further from the answer than the path is.
            let near = level > 0.0 && (1..=self.prepared.max_rank() / 2).contains(&values.len());
            let seeded = if near { set.seed(&start.features, &values, level) } else { Ok(()) };
            seeded.map(|()| Solver::Quick(Box::new(set)))
        };
        match seeded {
            Err(error) if error.kind() == ErrorKind::Limit => self.descent.restart(start),
            seeded => seeded.map(|solver| self.solver = solver),
        }
    }

    /// The answer at `lambda`, with its reports.
    fn answer(&mut self, lambda: f64, context: &mut Context) -> Result<Recovery<T>> {
        let (estimate, mut status, iterations) = self.advance(lambda, context)?;
        let standing = match &mut self.solver {
            Solver::Quick(set) if status == Status::Converged => set.standing(),
            Solver::Careful(set) if status == Status::Converged => set.standing(context)?,
            _ => {
                self.descent.restart(&estimate)?;
                self.descent.standing(context)?
            }
        };
        let (prepared, duality) = (self.prepared, standing.lasso(self.level(lambda)));
        let tolerance = self.lasso.tolerance.max(T::EPSILON.sqrt());
        if status == Status::Converged
            && self.is_factored()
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
        let support = estimate.features.iter().chain(prepared.problem().kept()).copied().collect();
        let found = found.with_status(status).with_iterations(iterations);
        Ok(found.with_report(duality).with_report(LassoFit { lambda, support }))
    }

    /// The answer at `lambda`, solved afresh if a kept feature must be held at zero.
    pub fn fit(&mut self, lambda: f64, context: &mut Context) -> Result<Recovery<T>> {
        let (found, problem) = (self.answer(lambda, context)?, self.prepared.problem());
        if problem.is_nonnegative() && found.coefficients().iter().any(|value| value.re() < 0.0) {
            return self.lasso.fit_at(problem, lambda, context);
        }
        Ok(found)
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
            Path::new(self, prepared, &penalty).answer(lambda, context)
        })
    }
}
