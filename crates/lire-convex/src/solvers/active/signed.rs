//! What both active sets are: signed members, and a factorisation that solves on them.

use lire_core::{Context, Result, Status};
use lire_linalg::axpy;

use crate::penalty::GapTerms;

/// A pull counts as above its threshold once it passes it by this share.
pub(super) const MARGIN: f64 = 1e-10;
/// The columns of a start that are fetched between two looks at the time.
pub const SEEDED_AT_ONCE: usize = 24;
/// Each stride down the path multiplies the level by this.
pub(super) const STRIDE: f64 = 0.7;

/// The active features with their signs and coefficients.
#[derive(Default)]
pub(crate) struct Members {
    pub features: Vec<usize>,
    /// Each member's weight, with the sign of its coefficient.
    pub costs: Vec<f64>,
    /// The present coefficients, which never have the wrong sign.
    pub values: Vec<f64>,
}

impl Members {
    pub(super) fn len(&self) -> usize {
        self.features.len()
    }

    pub(super) fn push(&mut self, feature: usize, cost: f64, value: f64) {
        self.features.push(feature);
        self.costs.push(cost);
        self.values.push(value);
    }

    pub(super) fn remove(&mut self, slot: usize) {
        self.features.remove(slot);
        self.costs.remove(slot);
        self.values.remove(slot);
    }

    /// The member that first reaches zero as the values move along `direction`, and at what step.
    pub(super) fn first_zero(&self, direction: &[f64]) -> Option<(usize, f64)> {
        let mut first: Option<(usize, f64)> = None;
        for (slot, (&change, &cost)) in direction.iter().zip(&self.costs).enumerate() {
            if change * cost.signum() < 0.0 {
                let step = (-self.values[slot] / change).max(0.0);
                first = first.filter(|best| best.1 <= step).or(Some((slot, step)));
            }
        }
        first
    }
}

/// How an attempt at Basis Pursuit ended.
pub(crate) struct Pursuit {
    pub status: Status,
    /// The value of the dual.
    pub least_penalty: f64,
}

impl From<Status> for Pursuit {
    /// An end without a dual point. Zero bounds any penalty.
    fn from(status: Status) -> Self {
        Self { status, least_penalty: 0.0 }
    }
}

/// Counts the features that enter or leave, up to a limit.
#[derive(Clone, Copy)]
pub(crate) struct Steps {
    pub taken: usize,
    pub limit: usize,
}

impl Default for Steps {
    fn default() -> Self {
        Self { taken: 0, limit: usize::MAX }
    }
}

impl Steps {
    pub(super) fn left(self) -> usize {
        self.limit.saturating_sub(self.taken)
    }
}

/// An active set. A solve gives `None` where the factorisation cannot be trusted to go on.
pub(crate) trait ActiveSet {
    fn members(&self) -> &Members;
    fn members_mut(&mut self) -> &mut Members;
    fn steps(&mut self) -> &mut Steps;
    /// The penalty level of the present coefficients.
    fn level(&self) -> f64;
    /// The solution on the members at `level`, whatever its signs.
    fn solution(&self, level: f64) -> Vec<f64>;
    fn remove(&mut self, slot: usize);

    /// Starts from another solver's non-zero coefficients at `level`, less those that are dependent.
    /// False if the time runs out first, which leaves the set unusable.
    fn seed(
        &mut self,
        features: &[usize],
        values: &[f64],
        level: f64,
        context: &Context,
    ) -> Result<bool>;
    /// Solves the LASSO at `level`, by way of the levels in between if it is far below.
    fn descend(&mut self, level: f64, context: &Context) -> Result<Option<Status>>;
    /// Finds the least penalty whose residual is no longer than `bound`, or else the least residual.
    /// The target must be longer than `bound`.
    fn pursue(&mut self, bound: f64, context: &Context) -> Result<Option<Pursuit>>;
    /// What the LASSO's duality gap needs, once it has converged.
    fn gap_terms(&mut self, context: &Context) -> Result<GapTerms>;

    /// Moves to the best coefficients on the members at `level`, dropping each that reaches zero.
    fn walk_to(&mut self, level: f64) {
        loop {
            let goal = self.solution(level);
            let members = self.members_mut();
            let mut direction = goal.clone();
            axpy(&mut direction, -1.0, &members.values);
            let crosses =
                goal.iter().zip(&members.costs).any(|(end, cost)| end * cost.signum() < 0.0);
            let Some((slot, step)) = members.first_zero(&direction).filter(|_| crosses) else {
                return members.values = goal;
            };
            axpy(&mut members.values, step.min(1.0), &direction);
            self.remove(slot);
        }
    }
}
