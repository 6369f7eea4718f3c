//! Basis Pursuit as a linear program: `min Σ (u + v)` subject to `Φ(u − v) = y` and `u, v ≥ 0`.

use lire_core::internal::solve;
use lire_core::{
    Capabilities, Constraint, Context, Problem, Recover, Recovery, Result, Scalar, Status, bail,
};

use crate::estimate::{Estimate, Shared, shared_builders};
use crate::penalty::Penalty;
use crate::solvers::simplex::Program;
use crate::solvers::solution::{Pursued, feasibility_tolerance};

const CAPABILITIES: Capabilities = Capabilities::new("bp-lp", &[Constraint::Nonnegative]);
/// The solver's working memory, in scalars for each entry of the design.
const SCALARS_PER_ENTRY: usize = 32;

/// Basis Pursuit by a general simplex solver: the slow reference for
/// [`BasisPursuit`](crate::BasisPursuit), for one real signal and an exact fit.
///
/// Its solution is rechecked on the real columns, and carries a [`Duality`](crate::Duality) report.
/// The solver has no answer until it ends, so a time
/// limit leaves no feature chosen.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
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
        solve(problem, CAPABILITIES, context, &|prepared, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            let usable = prepared.usable();
            let _program = prepared.memory().reserve(
                "bp-lp",
                SCALARS_PER_ENTRY * prepared.rows(),
                usable.len(),
            )?;
            let program = Program {
                columns: prepared.gather(&usable)?.cast(),
                target: prepared.target().clone().cast().into_vec(),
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

impl std::fmt::Display for BasisPursuitLp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("bp-lp")
    }
}
