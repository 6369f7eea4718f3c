//! Basis Pursuit as a linear program: `min Σ (u + v)` subject to `Φ(u − v) = y` and `u, v ≥ 0`.

use std::time::Duration;

use good_lp::{Expression, ProblemVariables, SolverModel, variable};
use lire_core::internal::solve;
use lire_core::{Context, Problem, Recover, Recovery, Result, Scalar, Status, bail};
use lire_linalg::Mat;
use microlp::{SolveOptions, SolveOutcome, TerminationReason};

use crate::active::convert;
use crate::basis_pursuit::{Pursued, feasibility_tolerance};
use crate::estimate::{Estimate, Shared, shared_builders};
use crate::penalty::Penalty;

/// How long the solver runs between looks at the time limit and the cancel flag.
const SLICE: Duration = Duration::from_millis(200);
/// The solver's working memory, in scalars for each entry of the design.
const SCALARS_PER_ENTRY: usize = 32;

/// Basis Pursuit by a general simplex solver: the slow reference for
/// [`BasisPursuit`](crate::BasisPursuit), for one real signal and an exact fit.
///
/// Its solution is rechecked on the real columns, and carries a [`Duality`](crate::Duality) report.
/// The solver has no answer until it ends, so a time
/// limit leaves no feature chosen.
#[derive(Clone, Debug, Default)]
pub struct BasisPursuitLp {
    shared: Shared,
}

impl BasisPursuitLp {
    /// Basis Pursuit with `Φx = y`.
    pub fn new() -> Self {
        Self::default()
    }

    shared_builders!();
}

impl<T: Scalar> Recover<T> for BasisPursuitLp {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        self.shared.check()?;
        if T::IS_COMPLEX || problem.signals() > 1 {
            bail!(Unsupported, "bp-lp takes one real signal: use bp for complex or joint signals");
        }
        solve(problem, context, &|prepared, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            let usable = prepared.usable();
            prepared.require_memory("bp-lp", SCALARS_PER_ENTRY * prepared.rows(), usable.len())?;
            let program = Program {
                columns: convert(prepared.gather(&usable)?),
                target: convert(prepared.target().clone()).into_vec(),
                costs: usable.iter().map(|&feature| penalty.weights[feature]).collect(),
                signs: if penalty.nonnegative { &[1.0] } else { &[1.0, -1.0] },
                tolerance: (prepared.exact_bound() / 8.0).max(1e-10),
            };
            let Some((values, least_penalty)) = program.solve(context)? else {
                let nothing = Estimate::from_real(&[], &[]).answer(prepared)?;
                return Ok(nothing.with_status(Status::TimeLimit));
            };
            let estimate = Estimate::<T>::from_real(&usable, &values).above(0.0);
            let miss = estimate.answer(prepared)?.residual_norm() / prepared.target_scale();
            if miss > feasibility_tolerance(prepared) {
                bail!(Numerical, "bp-lp misses the measurements by {miss:.1e} of their length");
            }
            let status = Status::Converged;
            let found = Pursued { estimate, least_penalty, status, iterations: 1, is_vertex: true };
            found.conclude(prepared, &penalty, &self.shared, 0.0, context)
        })
    }
}

/// Unit columns and a unit target, since the solver's tolerances are absolute.
struct Program {
    columns: Mat<f64>,
    target: Vec<f64>,
    costs: Vec<f64>,
    /// The signs that a coefficient may have. Each gets a variable.
    signs: &'static [f64],
    tolerance: f64,
}

impl Program {
    /// The coefficients and the value of the dual. `None` if time ran out.
    fn solve(&self, context: &Context) -> Result<Option<(Vec<f64>, f64)>> {
        let (mut variables, mut parts) = (ProblemVariables::new(), Vec::new());
        for col in 0..self.columns.cols() {
            let mut part = |&sign: &f64| (col, sign, variables.add(variable().min(0.0)));
            parts.extend(self.signs.iter().map(&mut part));
        }
        let cost: Expression = parts.iter().map(|&(col, _, part)| self.costs[col] * part).sum();
        let mut model = variables.minimise(cost).using(good_lp::microlp);
        for (row, &value) in self.target.iter().enumerate() {
            let mut sum = Expression::default();
            for &(col, sign, part) in parts.iter().filter(|at| self.columns[(row, at.0)] != 0.0) {
                sum.add_mul(sign * self.columns[(row, col)], part);
            }
            model.add_constraint(sum.eq(value));
        }
        let mut options = SolveOptions::default();
        (options.time_limit, options.tolerances.feasibility) = (Some(SLICE), self.tolerance);
        let mut outcome = model.as_inner().solve_with(options);
        loop {
            outcome = match outcome {
                Ok(SolveOutcome::Solution(solution))
                    if solution.termination_reason() == TerminationReason::ProvenOptimal =>
                {
                    let mut values = vec![0.0; self.columns.cols()];
                    for (&(col, sign, _), (_, value)) in parts.iter().zip(solution.iter()) {
                        values[col] += sign * value.max(0.0);
                    }
                    let prices = solution.duals().unwrap_or_default().iter().zip(&self.target);
                    return Ok(Some((values, prices.map(|(price, value)| price * value).sum())));
                }
                Ok(_) if context.out_of_time()? => return Ok(None),
                Ok(paused) => paused.resume(),
                Err(microlp::Error::Infeasible) => {
                    bail!(Infeasible, "Basis Pursuit is infeasible: no coefficients fit exactly")
                }
                Err(error) => bail!(Numerical, "bp-lp's solver failed: {error}"),
            };
        }
    }
}
