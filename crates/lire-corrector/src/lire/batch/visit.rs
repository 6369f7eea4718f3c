//! One visit of the kernel: a proof that the incumbent stays, or else the regression, in single
//! precision and then in double.

use lire_linalg::single::InstructionSet;
use lire_linalg::{Mat, axpy, cholesky, cholesky_solve, dot, forward_solve, norm_squared};
use lire_subset::{BatchPursuit, GramFit};

use super::products::Products;
use crate::lire::shortlist::{Lead, ListSource, Opening, Regression, Shortlist};

/// The least eigenvalue of a list is proved to exceed a number in this range. Below it rounding would
/// matter, and above it few lists do.
const PROVABLE: (f64, f64) = (0.01, 0.2);
/// The share of the incumbent's coefficient that a proof may use up.
const SHARE: f64 = 0.95;
/// The roughness of a residual's length that has not been recomputed.
const ROUGHNESS: f64 = 1e-6;

/// Scratch for visits.
pub(super) struct Judge {
    shortlist: Shortlist,
    regression: Regression,
    without: Vec<f64>,
    /// Whether this signal's proofs have all held. Those of a coherent design seldom do.
    pub(super) proofs_hold: bool,
}

struct Visit<'v> {
    opening: &'v Opening<'v>,
    slot: usize,
    target: &'v [f64],
    fit: &'v GramFit<'v>,
    products: &'v Products<'v>,
    /// How far an exact score may be from the general path's.
    rounding: f64,
    regression: &'v mut Regression,
    /// The coefficients without the slot, once they are needed.
    without: &'v mut Vec<f64>,
    proofs_hold: &'v mut bool,
}

impl Judge {
    pub(super) fn new(set: InstructionSet, width: usize) -> Self {
        let (shortlist, regression) = (Shortlist::new(set, width), Regression::new(set));
        Self { shortlist, regression, without: Vec::new(), proofs_hold: true }
    }

    /// The feature that takes the slot.
    pub(super) fn winner(
        &mut self,
        (pursuit, products): (&BatchPursuit<'_>, &Products<'_>),
        (slot, list_size): (usize, usize),
        target: &[f64],
    ) -> Option<usize> {
        let Self { shortlist, regression, without, proofs_hold } = self;
        let fit = &pursuit.fit;
        let along = fit.coefficients()[slot] / products.dual_length(slot);
        let rounding = fit.rounding() + fit.direction_rounding() * along.abs();
        let opening = &Opening {
            incumbent: fit.members()[slot],
            list_size,
            correlations: pursuit.correlations(),
            lost: products.lost(slot),
            along: along as f32,
            outsiders: products.outsiders(),
            score_error: pursuit.likely_error() + products.error() * along.abs() + rounding,
            gram_error: products.error() + fit.direction_rounding(),
            tie: fit.tie(fit.residual_norm() + along.abs()) + 2.0 * rounding,
        };
        without.clear();
        let mut visit = Visit {
            opening,
            slot,
            target,
            fit,
            products,
            rounding,
            regression,
            without,
            proofs_hold,
        };
        shortlist.winner(opening, &mut visit)
    }
}

impl ListSource for Visit<'_> {
    /// The [certificate](crate::lire::certificate) with all the rows, in its cheapest form: if `K − τI`
    /// is positive definite, then `‖z‖ ≤ ‖r‖/√τ` and `|wᵀz| ≤ ‖w‖·‖z‖`.
    fn incumbent_beats(&mut self, rivals: &[usize]) -> bool {
        let Self { opening, slot, fit, products, .. } = *self;
        let squares: f32 = rivals.iter().map(|&rival| opening.lost[rival].powi(2)).sum();
        let rounding = rivals.len() as f64 * opening.gram_error;
        let overlap = (f64::from(squares).sqrt() + rounding) * products.dual_length(slot);
        let longest = SHARE * fit.coefficients()[slot].abs() / (1.0 + overlap);
        let shift =
            ((fit.residual_norm() + ROUGHNESS) / longest).powi(2).max(PROVABLE.0) + rounding;
        *self.proofs_hold && shift < PROVABLE.1 && {
            products.fill_gram(&mut self.regression.gram, rivals, -shift as f32);
            *self.proofs_hold = self.regression.gram.factor().is_some();
            *self.proofs_hold
        }
    }

    fn exact_score(&mut self, feature: usize) -> Option<f64> {
        Some(self.correlation(feature).abs())
    }

    fn regress(&mut self, list: &[usize]) -> Option<usize> {
        self.products.fill_gram(&mut self.regression.gram, list, 0.0);
        self.regression.winner(self.opening, list).or_else(|| self.regress_in_double(list))
    }
}

impl Visit<'_> {
    /// With the residual of the other slots.
    fn correlation(&mut self, feature: usize) -> f64 {
        if self.without.is_empty() {
            self.fit.coefficients_without(self.slot, self.without);
        }
        self.fit.correlation(feature, self.target, self.without)
    }

    fn regress_in_double(&mut self, list: &[usize]) -> Option<usize> {
        let (fit, size) = (self.fit, list.len());
        let (shared, members, dual) = (fit.dictionary().gram(), fit.members(), fit.dual(self.slot));
        let mut inside = Mat::zeros(members.len(), size);
        for (column, &feature) in inside.values_mut().chunks_mut(members.len()).zip(list) {
            for (other, &member) in members.iter().enumerate() {
                axpy(column, shared[(member, feature)], fit.dual(other));
            }
            axpy(column, -dot(dual, column) / norm_squared(dual), dual);
        }
        let entry = |a: usize, b| shared[(list[a], list[b])] - dot(inside.col(a), inside.col(b));
        let mut gram = Mat::from_fn(size, size, |a, b| if a >= b { entry(a, b) } else { 0.0 });
        cholesky(&mut gram).then_some(())?;
        let mut solved: Vec<f64> = list.iter().map(|&feature| self.correlation(feature)).collect();
        cholesky_solve(&gram, &mut solved);
        let lead = Lead::of(solved.iter().copied());
        forward_solve(&gram, &mut solved);
        let weakest = (0..size).map(|at| gram[(at, at)].powi(2)).fold(1.0, f64::min);
        let errors = (fit.direction_rounding(), self.rounding);
        lead.is_clear(weakest, norm_squared(&solved), errors).then(|| list[lead.winner])
    }
}
