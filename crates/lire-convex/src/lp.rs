//! Basis Pursuit as a linear program: `min Σ (u + v)` subject to `Φ(u − v) = y` and `u, v ≥ 0`.

use lire_core::internal::solve;
use lire_core::{
    Capabilities, Constraint, Context, Problem, Recover, Recovery, Result, Scalar, Status, bail,
};
use lire_linalg::{Mat, Qr, Stop, norm};
use lire_subset::answer_in_overtime;

use crate::estimate::{Estimate, Shared, shared_builders};
use crate::penalty::Penalty;
use crate::solvers::simplex::Program;
use crate::solvers::solution::{Goal, Pursued, feasibility_tolerance};

const CAPABILITIES: Capabilities =
    Capabilities::new("bp-lp", &[Constraint::Nonnegative]).alternative("bp");
/// The solver's working memory, in scalars for each entry of the design.
const SCALARS_PER_ENTRY: usize = 32;

/// Basis Pursuit by a general simplex solver: the slow reference for
/// [`BasisPursuit`](crate::BasisPursuit), for one real signal and an exact fit.
///
/// Its solution is rechecked on the real columns, and carries a [`Duality`](crate::Duality) report.
/// The solver has no answer until it ends, so at a time limit OMP's stands in.
///
/// ```
/// use lire_convex::{BasisPursuitLp, Design, Problem, Recover};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = BasisPursuitLp::new().recover(&Problem::new(&design, &y)?)?;
/// assert_eq!(found.support().as_slice(), [17]);
/// # Ok::<(), lire_convex::Error>(())
/// ```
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
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.recover_with(real, context));
        }
        self.shared.check()?;
        solve(problem, CAPABILITIES, context, &|prepared, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            let usable = prepared.usable();
            let _program = prepared.memory().reserve(
                "bp-lp",
                SCALARS_PER_ENTRY * prepared.rows(),
                usable.len(),
            )?;
            let columns: Mat<f64> = prepared.gather(&usable)?.cast();
            let tolerance = Qr::<T>::dependence_tolerance();
            let rows = context.unless_late(|stop| {
                independent_rows(&columns, prepared.max_rank(), tolerance, stop)
            })?;
            let Some(rows) = rows else { return answer_in_overtime(prepared, context) };
            let program = Program {
                columns: Mat::from_fn(rows.len(), usable.len(), |at, col| columns[(rows[at], col)]),
                target: rows.iter().map(|&row| prepared.target()[(row, 0)].re()).collect(),
                costs: usable.iter().map(|&feature| penalty.weights[feature]).collect(),
                signs: if penalty.nonnegative { &[1.0] } else { &[1.0, -1.0] },
                tolerance: (prepared.exact_bound() / 8.0).max(1e-10),
            };
            let Some((values, least_penalty)) = program.solve(context)? else {
                return answer_in_overtime(prepared, context);
            };
            let estimate = Estimate::<T>::from_real(&usable, &values).above(0.0);
            let miss = estimate.answer(prepared)?.residual_norm() / prepared.target_scale();
            if miss > feasibility_tolerance(prepared) {
                if rows.len() < prepared.rows() {
                    bail!(Infeasible, "Basis Pursuit is infeasible: no coefficients fit exactly");
                }
                bail!(Numerical, "bp-lp misses the measurements by {miss:.1e} of their length");
            }
            let status = Status::Converged;
            let found = Pursued { estimate, least_penalty, status, iterations: 1, is_vertex: true };
            found.conclude(prepared, &penalty, &self.shared, Goal::new::<T>(0.0, None, 1), context)
        })
    }
}

/// At most `rank` rows that span the others, to within `tolerance` of the longest. `None` if it is
/// stopped.
///
/// Centring makes the rows dependent, but only to rounding. The solver would take that rounding for an
/// equation of its own, and meet it at a cost.
fn independent_rows(
    columns: &Mat<f64>,
    rank: usize,
    tolerance: f64,
    stop: Stop<'_>,
) -> Option<Vec<usize>> {
    let mut rows = columns.clone().transposed();
    let lengths: Vec<f64> = (0..rows.cols()).map(|row| norm(rows.col(row))).collect();
    let floor = tolerance * lengths.iter().copied().fold(0.0, f64::max);
    let mut longest_first = Vec::from_iter(0..rows.cols());
    longest_first.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    let mut qr = Qr::new(rows.rows());
    longest_first
        .retain(|&row| qr.rank() < rank && !stop() && qr.push_above(rows.col_mut(row), floor));
    longest_first.sort_unstable();
    (!stop()).then_some(longest_first)
}

impl std::fmt::Display for BasisPursuitLp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("bp-lp")
    }
}
