//! Basis Pursuit as a linear program: `min Σ (u + v)` subject to `Φ(u − v) = y` and `u, v ≥ 0`.

use good_lp::{
    Expression, ProblemVariables, ResolutionError, Solution, SolverModel, microlp, variable,
};
use lire_core::internal::{Fit, Prepared, solve};
use lire_core::{Context, Problem, Recover, Recovery, Result, Scalar, Status, bail};
use lire_linalg::Mat;

use crate::basis_pursuit::feasibility_tolerance;
use crate::estimate::{Estimate, Shared, shared_builders};
use crate::penalty::Penalty;

/// Basis Pursuit by a general simplex solver: the slow reference for
/// [`BasisPursuit`](crate::BasisPursuit), for one real signal.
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
            bail!(Unsupported, "Basis Pursuit as a linear program (bp-lp) takes one real signal");
        }
        solve(problem, context, &|prepared: &Prepared<'_, T>, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            let usable = prepared.usable();
            prepared.require_memory("bp-lp", 16 * prepared.rows(), usable.len())?;
            let columns = prepared.gather(&usable)?;
            let real = |matrix: &Mat<T>| {
                Mat::from_fn(matrix.rows(), matrix.cols(), |row, col| matrix[(row, col)].re())
            };
            let costs: Vec<f64> = usable.iter().map(|&feature| penalty.weights[feature]).collect();
            let target = real(prepared.target());
            let values = simplex(&real(&columns), target.values(), &costs, penalty.nonnegative)?;
            let estimate =
                Estimate::<T>::from_real(&usable, &values).above(self.shared.cutoff::<T>());
            let residual = Fit::of(prepared, &estimate.features)?.residual_norm();
            if residual > feasibility_tolerance(prepared) {
                bail!(
                    Numerical,
                    "bp-lp's solution misses the measurements by {residual:.1e} of their length"
                );
            }
            let most = prepared.sparsity().unwrap_or(usize::MAX);
            Ok(estimate.refit(prepared, &penalty, most, context)?.with_status(Status::Converged))
        })
    }
}

fn simplex(
    columns: &Mat<f64>,
    target: &[f64],
    costs: &[f64],
    nonnegative: bool,
) -> Result<Vec<f64>> {
    let signs: &[f64] = if nonnegative { &[1.0] } else { &[1.0, -1.0] };
    let mut variables = ProblemVariables::new();
    let mut parts = Vec::new();
    for col in 0..columns.cols() {
        parts.extend(signs.iter().map(|&sign| (col, sign, variables.add(variable().min(0.0)))));
    }
    let objective: Expression = parts.iter().map(|&(col, _, part)| costs[col] * part).sum();
    let mut model = variables.minimise(objective).using(microlp);
    for (row, &value) in target.iter().enumerate() {
        let mut sum = Expression::with_capacity(parts.len());
        for &(col, sign, part) in parts.iter().filter(|part| columns[(row, part.0)] != 0.0) {
            sum.add_mul(sign * columns[(row, col)], part);
        }
        model.add_constraint(sum.eq(value));
    }
    let solution = match model.solve() {
        Ok(solution) => solution,
        Err(ResolutionError::Infeasible) => {
            bail!(Infeasible, "Basis Pursuit is infeasible: no coefficients fit the measurements")
        }
        Err(error) => bail!(Numerical, "bp-lp's solver failed: {error}"),
    };
    let mut values = vec![0.0; columns.cols()];
    parts.iter().for_each(|&(col, sign, part)| values[col] += sign * solution.value(part));
    Ok(values)
}
