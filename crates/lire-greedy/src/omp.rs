//! Orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, 1993).

use lire_core::internal::{Fit, check_range, solve};
use lire_core::{Context, Problem, Recover, Recovery, Result, Scalar};

/// Orthogonal matching pursuit: add the feature that correlates best with the residual, and refit.
///
/// It stops at the problem's sparsity, at the [residual bound](Self::residual_bound), or at an exact
/// fit, whichever comes first. It has [`Stalled`](lire_core::Status::Stalled) if no further column
/// helps before that.
#[derive(Clone, Debug, Default)]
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
}

impl<T: Scalar> Recover<T> for Omp {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        check_range("the residual bound", self.residual_bound, 0.0)?;
        solve(problem, context, &|prepared, context| {
            let mut fit = Fit::empty(prepared);
            let most = prepared.sparsity().unwrap_or(usize::MAX);
            let bound = self.residual_bound / prepared.target_scale();
            let (status, steps) = fit.grow(prepared, most, bound, context)?;
            Ok(prepared.finish(fit, context)?.with_status(status).with_iterations(steps))
        })
    }
}
