//! The LASSO's settings, checked and worked out, for least squares and for `lire-glm`'s likelihoods.

use lire_core::internal::{Prepared, check_range};
use lire_core::{Problem, Result, Scalar, bail};

use super::Lasso;
use crate::WarmStart;
use crate::penalty::{Penalty, Shape};

/// The most penalties in a grid.
const MAX_GRID: usize = 100_000;
/// Where the automatic grid ends, as a share of its first penalty, unless the error still falls there.
const GRID_RATIO: f64 = 1e-3;
/// A fold only ranks penalties, for which this many times the tolerance is enough.
const FOLD_SLACK: f64 = 100.0;
/// The slack stops at this tolerance, beyond which neighbouring penalties would share one fit.
const LOOSEST_FOLD: f64 = 1e-3;

/// What the builders of a [`Lasso`] of the same names have set.
#[expect(missing_docs)]
#[derive(Clone, Copy)]
pub struct Settings<'s> {
    pub lambda: Option<f64>,
    pub grid: Option<&'s [f64]>,
    pub tolerance: f64,
    /// The tolerance of a fold's fits.
    pub fold_tolerance: f64,
    pub max_iterations: usize,
    pub cutoff: Option<f64>,
    pub warm_start: Option<&'s WarmStart>,
}

impl Lasso {
    #[doc(hidden)]
    pub fn settings(&self) -> Settings<'_> {
        Settings {
            lambda: self.lambda,
            grid: self.grid.as_deref(),
            tolerance: self.tolerance,
            fold_tolerance: (FOLD_SLACK * self.tolerance).min(LOOSEST_FOLD.max(self.tolerance)),
            max_iterations: self.max_iterations,
            cutoff: self.shared.cutoff,
            warm_start: self.warm_start.as_ref(),
        }
    }

    pub(super) fn shape(&self) -> Shape<'_> {
        let factors = self.penalty_weights.as_deref();
        Shape { standardize: self.shared.standardize, l1_ratio: self.l1_ratio, factors }
    }

    /// Checks the settings, and gives the problem that also keeps the features without a penalty.
    #[doc(hidden)]
    pub fn checked<'p, T: Scalar>(&self, problem: &Problem<'p, T>) -> Result<Problem<'p, T>> {
        self.check()?;
        self.shape().keep_unpenalised(problem)
    }

    /// The penalty on the coefficients of the caller's columns times `scales`. Any standardising is
    /// by the rows of `prepared`.
    #[doc(hidden)]
    pub fn penalty_on<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        scales: &[f64],
    ) -> Result<Penalty> {
        self.shape().penalty_on(prepared, scales)
    }

    /// The grid, largest first. `top` gives the least penalty that chooses no feature. If that is 0,
    /// it is the only one.
    #[doc(hidden)]
    pub fn lambdas(&self, top: impl FnOnce() -> Result<f64>) -> Result<Vec<f64>> {
        if let Some(mut lambdas) = self.grid.clone() {
            lambdas.sort_by(|a, b| b.total_cmp(a));
            return Ok(lambdas);
        }
        let top = top()?;
        if !top.is_finite() {
            bail!(NonFinite, "the LASSO's penalties are too large to represent: rescale the data");
        }
        let (count, last) = (if top > 0.0 { self.grid_size } else { 1 }, self.grid_size.max(2) - 1);
        let ratio = self.grid_ratio.unwrap_or(GRID_RATIO);
        Ok((0..count).map(|place| top * ratio.powf(place as f64 / last as f64)).collect())
    }

    fn check(&self) -> Result<()> {
        self.shared.check()?;
        check_range("lambda", self.lambda.unwrap_or(0.0), 0.0)?;
        check_range("the tolerance", self.tolerance, 0.0)?;
        let ratio = self.grid_ratio.unwrap_or(GRID_RATIO);
        check_range("the grid ratio", ratio, 0.0)?;
        if ratio == 0.0 || ratio > 1.0 {
            bail!(InvalidArgument, "the grid ratio is {ratio}, but must be above 0 and at most 1");
        }
        let count = self.grid.as_ref().map_or(self.grid_size, Vec::len);
        if !(1..=MAX_GRID).contains(&count) {
            bail!(InvalidArgument, "the grid has {count} penalties, but must have 1 to {MAX_GRID}");
        }
        for (place, &lambda) in self.grid.iter().flatten().enumerate() {
            check_range(format_args!("penalty {place} of the grid"), lambda, 0.0)?;
        }
        Ok(())
    }
}
