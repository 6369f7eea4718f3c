//! Backward elimination: dropping, again and again, the feature that is missed least.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Result, Scalar, Support};

use crate::duals::Duals;

/// Backward elimination from a fit. A step's cost does not depend on the rows.
pub struct Elimination<'e, T: Scalar> {
    prepared: &'e Prepared<'e, T>,
    duals: Duals<T>,
    rss: f64,
}

impl<'e, T: Scalar> Elimination<'e, T> {
    /// Starts from all the features of `fit`.
    pub fn new(prepared: &'e Prepared<'e, T>, fit: &Fit<T>) -> Self {
        Self { prepared, duals: Duals::new(fit), rss: fit.residual_norm().powi(2) }
    }

    /// How many features are left.
    pub fn size(&self) -> usize {
        self.duals.members().len()
    }

    /// The features that are left.
    pub fn support(&self) -> Support {
        self.duals.support()
    }

    /// Their squared residual.
    pub fn rss(&self) -> f64 {
        self.rss
    }

    /// Their fit, made afresh.
    pub fn fit(&self) -> Result<Fit<T>> {
        Fit::of(self.prepared, &self.support())
    }

    /// The slot of the feature that is missed least, and the rise in squared residual without it.
    pub fn weakest(&self) -> Option<(usize, f64)> {
        let rises = (0..self.size()).map(|slot| self.duals.rise_without(slot));
        rises.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Drops the weakest feature, and any that then breaks a constraint.
    pub fn step(&mut self) -> Result<()> {
        let Some((slot, rise)) = self.weakest() else { return Ok(()) };
        self.duals.remove(&self.duals.vacancy(slot));
        self.rss += rise;
        let negative = |slot| self.duals.coefficient(slot, 0).re() <= 0.0;
        if self.prepared.is_nonnegative() && (0..self.size()).any(negative) {
            *self = Self::new(self.prepared, &self.fit()?);
        }
        Ok(())
    }
}
