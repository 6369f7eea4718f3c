//! The penalty that stands, on unit columns, for the caller's.

mod blocks;
mod screening;
mod shape;

use lire_core::internal::{Groups, Prepared};
use lire_core::{Result, Scalar, bail};
use lire_linalg::{Mat, norm_squared};

use crate::reports::Duality;
pub use blocks::Blocks;
pub(crate) use shape::Shape;

/// `l1_ratio · Σ_g ‖weights_g ∘ x_g‖ + Σ_j ridges_j ‖x_j‖² / 2`, over the prepared coefficients of all
/// signals. Without groups, each feature is one.
pub struct Penalty {
    /// Zero for a feature that may not be chosen.
    pub(crate) weights: Vec<f64>,
    pub(crate) nonnegative: bool,
    /// What a prepared penalty is multiplied by, with the target's scale, to be the caller's.
    pub unit: f64,
    pub(crate) l1_ratio: f64,
    /// Empty unless it is an elastic net.
    pub(crate) ridges: Vec<f64>,
    /// The part of each weight that is not the column's unit. Empty if all are 1.
    factors: Vec<f64>,
    groups: Option<Groups>,
}

/// The length of one feature's values over the signals.
#[inline]
pub(crate) fn size<T: Scalar>(values: &[T]) -> f64 {
    match values {
        [one] if !T::IS_COMPLEX => one.re().abs(),
        [one] => one.abs2().sqrt(),
        _ => norm_squared(values).sqrt(),
    }
}

impl Penalty {
    /// The ℓ1 norm of the caller's coefficients, or of those of standardised columns.
    pub(crate) fn new<T: Scalar>(prepared: &Prepared<'_, T>, standardize: bool) -> Result<Self> {
        let (scales, nonnegative) = (prepared.scales(), prepared.is_nonnegative());
        let plain = |weights, unit| {
            let (ridges, factors) = (Vec::new(), Vec::new());
            Self { weights, nonnegative, unit, l1_ratio: 1.0, ridges, factors, groups: None }
        };
        if standardize || prepared.usable_count() == 0 {
            let weights = scales.iter().map(|&scale| f64::from(scale > 0.0)).collect();
            return Ok(plain(weights, prepared.total_weight().sqrt().recip()));
        }
        let usable = || scales.iter().copied().filter(|&scale| scale > 0.0);
        let (least, most) = (usable().fold(f64::MAX, f64::min), usable().fold(0.0, f64::max));
        if most / least > 1e200 {
            bail!(
                NonFinite,
                "the columns' lengths range from {:e} to {:e}, too widely to penalise as given: standardize them",
                1.0 / most,
                1.0 / least
            );
        }
        let unit = least.sqrt() * most.sqrt();
        Ok(plain(scales.iter().map(|scale| scale / unit).collect(), unit))
    }

    /// Whether it is a weighted ℓ1 norm, which every solver takes. The rest need coordinate descent.
    pub(crate) fn is_l1(&self) -> bool {
        self.ridges.is_empty() && self.groups.is_none()
    }

    /// Each listed feature with its size in the penalty's units, whatever its factor. A group is
    /// listed once, under one of its features.
    pub(crate) fn sizes<T: Scalar>(
        &self,
        features: &[usize],
        values: &Mat<T>,
    ) -> Vec<(usize, f64)> {
        let sizes = features.iter().enumerate().map(|(slot, &feature)| {
            let weight = self.weights[feature] / self.factors.get(feature).unwrap_or(&1.0);
            (feature, weight * self.pull(values.col(slot)))
        });
        let Some(groups) = &self.groups else { return sizes.collect() };
        let mut by_group: Vec<Option<(usize, f64)>> = vec![None; groups.count()];
        for (feature, size) in sizes {
            let (_, length) = by_group[groups.group_of(feature)].get_or_insert((feature, 0.0));
            *length = length.hypot(size);
        }
        by_group.into_iter().flatten().collect()
    }

    /// The listed features, or one for each of their groups, by falling size.
    pub fn largest_first<T: Scalar>(&self, features: &[usize], values: &Mat<T>) -> Vec<usize> {
        ranked::<T>(self.sizes(features, values))
    }

    /// How hard a feature's correlations pull it away from zero, in a direction that is allowed.
    #[inline]
    pub(crate) fn pull<T: Scalar>(&self, correlations: &[T]) -> f64 {
        if self.nonnegative { correlations[0].re() } else { size(correlations) }
    }

    /// Moves one feature's values towards zero by `threshold`, and to zero if their sign is not allowed.
    #[inline]
    pub(crate) fn shrink<T: Scalar>(&self, values: &mut [T], threshold: f64) {
        let pull = self.pull(values);
        let factor = if pull > threshold { 1.0 - threshold / pull } else { 0.0 };
        values.iter_mut().for_each(|value| *value = value.times(factor));
    }
}

/// What the LASSO's duality gap needs to know of coefficients `x` with residual `r`.
pub(crate) struct GapTerms {
    /// The penalty of `x`.
    pub penalty: f64,
    /// `Re ⟨Ax, r⟩`.
    pub overlap: f64,
    /// `‖r‖`.
    pub residual: f64,
    /// The least level at which `r` is feasible for the dual.
    pub dual_feasible_lambda: f64,
}

impl GapTerms {
    /// The objective `‖r‖²/2 + level · penalty`, and its gap to the dual's at a multiple of `r`.
    pub fn lasso(&self, level: f64) -> Duality {
        let shrink =
            if self.dual_feasible_lambda > level { level / self.dual_feasible_lambda } else { 1.0 };
        let (loss, cost) = (0.5 * self.residual.powi(2), level * self.penalty);
        let gap = (1.0 - shrink).powi(2) * loss + cost - shrink * self.overlap;
        Duality { objective: loss + cost, gap: gap.max(0.0) }
    }
}

/// The features by falling score. Those that only rounding sets apart go by index.
pub(crate) fn ranked<T: Scalar>(mut scores: Vec<(usize, f64)>) -> Vec<usize> {
    scores.sort_by(|a, b| b.1.total_cmp(&a.1));
    let tie = T::EPSILON.powf(0.75);
    for tied in scores.chunk_by_mut(|a, b| a.1 - b.1 <= tie * a.1.abs()) {
        tied.sort_by_key(|entry| entry.0);
    }
    scores.iter().map(|entry| entry.0).collect()
}
