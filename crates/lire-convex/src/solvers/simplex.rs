//! Basis Pursuit's linear program, given to a general simplex solver.

use std::time::Duration;

use good_lp::{Expression, ProblemVariables, SolverModel, variable};
use lire_core::{Context, Result, bail};
use lire_linalg::Mat;
use microlp::{SolveOptions, SolveOutcome, TerminationReason};

/// How long the solver runs between looks at the time limit and the cancel flag.
const SLICE: Duration = Duration::from_millis(200);

/// Unit columns and a unit target, since the solver's tolerances are absolute.
pub(crate) struct Program {
    pub columns: Mat<f64>,
    pub target: Vec<f64>,
    pub costs: Vec<f64>,
    /// The signs that a coefficient may have. Each gets a variable.
    pub signs: &'static [f64],
    pub tolerance: f64,
}

impl Program {
    /// The coefficients and the value of the dual. `None` if time ran out.
    pub fn solve(&self, context: &Context) -> Result<Option<(Vec<f64>, f64)>> {
        let (mut variables, mut parts) = (ProblemVariables::new(), Vec::new());
        for col in 0..self.columns.cols() {
            let mut part = |&sign: &f64| (col, sign, variables.add(variable().min(0.0)));
            parts.extend(self.signs.iter().map(&mut part));
        }
        let cost: Expression = parts.iter().map(|&(col, _, part)| self.costs[col] * part).sum();
        let mut model = variables.minimise(cost).using(good_lp::microlp);
        for (row, &value) in self.target.iter().enumerate() {
            if context.out_of_time()? {
                return Ok(None);
            }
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
