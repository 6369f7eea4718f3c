//! Basis Pursuit (Chen, Donoho and Saunders, 1998): `min ‖x‖₁` subject to `‖y − Φx‖ ≤ ε`.

use lire_core::internal::{Commitments, check_range};
use lire_core::{Capabilities, Context, Problem, Recover, Recovery, Result, Scalar};

use crate::WarmStart;
use crate::estimate::{Shared, shared_builders};
use crate::opening::solve_from;
use crate::penalty::Shape;
use crate::solvers::dispatch;
use crate::solvers::solution::{Goal, feasibility_tolerance};

/// Basis Pursuit: the coefficients of least ℓ1 norm that fit the measurements.
///
/// One real signal is solved exactly, by following the LASSO's path with an updated factorisation.
/// Complex coefficients count by their magnitude, and joint signals by the length of each feature's
/// values. These, solutions with too many features to factorise, and large supports of an operator
/// are found by iteration, to a [`tolerance`](Self::tolerance). The answer carries a
/// [`Duality`](crate::Duality) report.
///
/// It has converged only if the residual, recomputed on the real columns, meets the bound to within
/// 1.5e-8 of the measurements' length (3.5e-4 in single precision). If no coefficients can, the
/// error is [`Infeasible`](lire_core::ErrorKind::Infeasible).
///
/// ```
/// use lire_convex::{BasisPursuit, Design, Problem, Recover};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = BasisPursuit::new().recover(&Problem::new(&design, &y)?)?;
/// assert_eq!(found.support().as_slice(), [17]);
/// # Ok::<(), lire_convex::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct BasisPursuit {
    shared: Shared,
    residual_bound: f64,
    max_iterations: Option<usize>,
    tolerance: Option<f64>,
    warm_start: Option<WarmStart>,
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

    /// Iteration stops once the duality gap is at most this share of the ℓ1 norm. It never loosens
    /// the residual's bound. The default is 1e-6 and the least is 1.5e-8, or in single precision 1e-3
    /// and 3.5e-4.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// Begins from these coefficients, or from an earlier answer.
    #[must_use]
    pub fn warm_start(mut self, start: impl Into<WarmStart>) -> Self {
        self.warm_start = Some(start.into());
        self
    }

    fn recover_from<T: Scalar>(
        &self,
        warm_start: Option<&WarmStart>,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem.solve_stacked(context, |real, context| {
                self.recover_from(warm_start, real, context)
            });
        }
        check_range("the residual bound", self.residual_bound, 0.0)?;
        check_range("the tolerance", self.tolerance.unwrap_or(0.0), 0.0)?;
        self.shared.check()?;
        let method = (Capabilities::standard("bp"), Shape::l1(self.shared.standardize));
        solve_from(warm_start, problem, method, context, &|prepared, penalty, start, context| {
            let bound = self.residual_bound / prepared.target_scale();
            let limit = self.max_iterations.unwrap_or(100_000 + 100 * prepared.max_rank());
            let goal = Goal::new::<T>(bound, self.tolerance, limit);
            let found = dispatch::basis_pursuit(prepared, penalty, goal, start, context)?;
            let found = found.conclude(prepared, penalty, &self.shared, goal, context)?;
            // The solution lies on its bound, to within the tolerance.
            let allowed = (bound + feasibility_tolerance(prepared)) * prepared.target_scale();
            let met = (bound > 0.0 && found.residual_norm() <= allowed)
                .then(|| self.residual_bound.max(found.residual_norm()));
            Ok(found
                .with_commitments(Commitments { chosen_size: met.is_some(), residual_bound: met }))
        })
    }
}

impl<T: Scalar> Recover<T> for BasisPursuit {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        self.recover_from(self.warm_start.as_ref(), problem, context)
    }

    fn recover_each_with(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        WarmStart::each_signal(
            self.warm_start.as_ref(),
            problem,
            context,
            &|start, single, context| self.recover_from(start, single, context),
        )
    }
}

impl std::fmt::Display for BasisPursuit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("bp")
    }
}
