//! Telling a feature that explains something from one that fits noise.

use lire_core::internal::{Fit, Prepared, fixed_terms};
use lire_core::{Context, Result, Scalar};

use lire_subset::{Elimination, grow};

/// A residual this short, as a share of the measurements, may be the rounding of a text file.
const CLOSE: f64 = 1e-4;

/// The terms of the information criterion, which all sizes and routes share.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    /// The distinct rows that the intercept and kept features leave.
    pub(super) rows: usize,
    /// Real numbers in one row of the measurements.
    pub(super) width: f64,
    /// What each feature adds to the criterion.
    pub(super) penalty: f64,
    /// About the most that the best of all the features gains on pure noise.
    luck: f64,
}

impl Evidence {
    pub(super) fn new<T: Scalar>(prepared: &Prepared<'_, T>, rows: usize) -> Self {
        let width = (prepared.signals() * if T::IS_COMPLEX { 2 } else { 1 }) as f64;
        let choice = 2.0 * (prepared.usable_count().max(1) as f64).ln();
        let luck = width - 1.0 + (2.0 * (width - 1.0) * choice).sqrt() + choice;
        Self {
            rows,
            width,
            penalty: width * ((prepared.free_rows() + fixed_terms(prepared)) as f64).ln() + choice,
            luck,
        }
    }

    /// What a fit of this size and squared residual has gained over one whose residual is `rise` more.
    fn gain(&self, size: usize, rss: f64, rise: f64) -> f64 {
        self.width
            * self.rows.saturating_sub(size).max(1) as f64
            * (rise / rss.max(f64::EPSILON.powi(2))).ln_1p()
    }

    /// Grows `fit` as OMP does, up to `most` features, in the hope of an exact fit. Once that is
    /// costly, it stops when the features gain no more than they would on noise.
    pub(super) fn grow<T: Scalar>(
        &self,
        on: &Prepared<'_, T>,
        fit: &mut Fit<T>,
        most: usize,
        context: &Context,
    ) -> Result<()> {
        let cheap = (2e8 / on.sweep_cost()).min((2e8 / on.rows() as f64).sqrt()) as usize;
        loop {
            let (size, before) = (fit.size(), fit.residual_norm().powi(2));
            let goal = (size + (size / 4).max(16)).max(cheap).min(most);
            grow(fit, on, goal, context)?;
            let after = fit.residual_norm().powi(2);
            let noise = self.gain(fit.size(), after, before - after)
                < self.luck * goal.saturating_sub(size) as f64;
            if noise || fit.size() < goal || goal == most {
                return Ok(());
            }
        }
    }

    /// If `fit` is exact, or close enough for its residual to be rounding, the features that it
    /// needs, and whether they all stand clear of that residual. Enough features chosen greedily fit
    /// anything closely, but then the last of them gain little.
    pub(super) fn essence<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        fit: &Fit<T>,
    ) -> Result<Option<(Fit<T>, bool)>> {
        let close = CLOSE.max(prepared.exact_bound());
        if fit.residual_norm() > close {
            return Ok(None);
        }
        let mut fit = fit.clone();
        if fit.is_exact(prepared) {
            fit.prune(prepared)?;
            let last =
                fit.size().checked_sub(1).map_or(f64::INFINITY, |slot| fit.rise_without(slot));
            let clear =
                self.gain(fit.size(), fit.residual_norm().powi(2), last) > 2.0 * self.penalty;
            return Ok(Some((fit, clear)));
        }
        let mut descent = Elimination::new(prepared, &fit);
        while descent.rss().sqrt() <= close {
            let gain = descent
                .weakest()
                .map_or(f64::INFINITY, |(_, rise)| self.gain(descent.size(), descent.rss(), rise));
            if gain > 2.0 * self.penalty {
                return Ok(Some((descent.fit()?, gain > 6.0 * self.penalty)));
            }
            descent.step()?;
        }
        Ok(None)
    }
}
