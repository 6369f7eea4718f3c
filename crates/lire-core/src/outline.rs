//! What a baseline passes to the corrector that follows it.

use crate::fit::Fit;
use crate::prepared::Prepared;
use crate::recovery::{Commitments, Remarks};
use crate::{Context, Problem, Recovery, Result, Scalar, Status, Support};

/// An answer without its coefficients, which a corrector has no use for.
pub struct Outline {
    pub(crate) support: Support,
    pub(crate) remarks: Remarks,
}

impl Outline {
    /// The outline of the answer that `fit` stands for. The fit stays in the context.
    pub fn of<T: Scalar>(
        mut fit: Fit<T>,
        status: Status,
        commitments: Commitments,
        prepared: &Prepared<'_, T>,
        context: &mut Context,
    ) -> Result<Self> {
        fit.prune(prepared)?;
        let problem = prepared.problem();
        let support = problem.whole_groups(&[fit.members(), problem.kept()].concat());
        fit.hand_over(prepared, context);
        Ok(Self { support, remarks: Remarks { status, commitments, ..Remarks::default() } })
    }
}

impl<T: Scalar> From<Recovery<T>> for Outline {
    fn from(recovery: Recovery<T>) -> Self {
        Self { support: recovery.support, remarks: recovery.remarks }
    }
}

impl Commitments {
    /// Those of a fit that was asked to meet `bound`: none, unless that is positive and was met.
    pub fn to_bound<T: Scalar>(bound: f64, fit: &Fit<T>, prepared: &Prepared<'_, T>) -> Self {
        let met = bound > 0.0 && fit.residual_norm() <= prepared.prepared_residual(bound);
        Self { chosen_size: met, residual_bound: met.then_some(bound) }
    }
}

/// A method that solves a batch one signal at a time, and can stop short of the coefficients. A
/// corrector then takes each signal over as soon as it is done, with its factorisation.
pub trait Baseline<T: Scalar>: Sync {
    /// As [`Recover::recover_with`](crate::Recover::recover_with).
    fn outline(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Outline>;

    /// If the method is OMP, its residual bound.
    fn omp_bound(&self) -> Option<f64> {
        None
    }
}
