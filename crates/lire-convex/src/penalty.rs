//! The weighted ℓ1 norm that stands, on unit columns, for the caller's.

use lire_core::internal::Prepared;
use lire_core::{Result, Scalar, bail};
use lire_linalg::norm_squared;

use crate::reports::Duality;

/// `Σ weights[j] · ‖x_j‖`, over the prepared coefficients of all signals.
pub(crate) struct Penalty {
    /// Zero for a feature that may not be chosen.
    pub weights: Vec<f64>,
    pub nonnegative: bool,
    /// What a prepared penalty is multiplied by, with the target's scale, to be the caller's.
    pub unit: f64,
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
    pub fn new<T: Scalar>(prepared: &Prepared<'_, T>, standardize: bool) -> Result<Self> {
        let (scales, nonnegative) = (prepared.scales(), prepared.is_nonnegative());
        if standardize || prepared.usable_count() == 0 {
            let weights = scales.iter().map(|&scale| f64::from(scale > 0.0)).collect();
            return Ok(Self { weights, nonnegative, unit: prepared.total_weight().sqrt().recip() });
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
        Ok(Self { weights: scales.iter().map(|scale| scale / unit).collect(), nonnegative, unit })
    }

    /// How hard a feature's correlations pull it away from zero, in a direction that is allowed.
    #[inline]
    pub fn pull<T: Scalar>(&self, correlations: &[T]) -> f64 {
        if self.nonnegative { correlations[0].re() } else { size(correlations) }
    }

    /// Moves one feature's values towards zero by `threshold`, and to zero if their sign is not allowed.
    #[inline]
    pub fn shrink<T: Scalar>(&self, values: &mut [T], threshold: f64) {
        let pull = self.pull(values);
        let factor = if pull > threshold { 1.0 - threshold / pull } else { 0.0 };
        values.iter_mut().for_each(|value| *value = value.times(factor));
    }

    /// The least penalty level that holds every feature's pull, once `noise` is taken off each.
    pub fn least_feasible_level(&self, pulls: impl Iterator<Item = f64>, noise: f64) -> f64 {
        pulls.zip(&self.weights).fold(0.0, |level, (pull, &weight)| {
            let above = weight > 0.0 && pull - noise > level * weight;
            if above { (pull - noise) / weight } else { level }
        })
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
