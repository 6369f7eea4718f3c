//! The accounts that the methods attach to their answers.

use lire_core::Support;

/// How far from optimal Basis Pursuit's or the LASSO's own solution can be, before any refit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Duality {
    pub(crate) objective: f64,
    pub(crate) gap: f64,
}

impl Duality {
    /// The value that the method minimises, in the caller's units.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The objective exceeds the least possible by at most this much, up to rounding.
    pub fn gap(&self) -> f64 {
        self.gap
    }

    pub(crate) fn times(self, unit: f64) -> Self {
        Self { objective: self.objective * unit, gap: self.gap * unit }
    }
}

/// The LASSO's own solution, whether or not the answer was then cut to a sparsity.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LassoFit {
    pub(crate) lambda: f64,
    pub(crate) support: Support,
}

impl LassoFit {
    /// The penalty, as given or as cross-validation chose it.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// The features with a non-zero coefficient at that penalty, and the kept ones.
    pub fn support(&self) -> &Support {
        &self.support
    }
}

/// The LASSO's held-out error at each penalty. An entry that a fold did not reach is `None`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CrossValidation {
    pub(crate) lambdas: Vec<f64>,
    pub(crate) fold_errors: Vec<Vec<Option<f64>>>,
    pub(crate) mean_errors: Vec<Option<f64>>,
    pub(crate) standard_errors: Vec<Option<f64>>,
    pub(crate) chosen: usize,
    pub(crate) unconverged: usize,
}

impl CrossValidation {
    /// The penalties, largest first.
    pub fn lambdas(&self) -> &[f64] {
        &self.lambdas
    }

    /// For each fold, the weighted mean squared error on its held-out rows at each penalty.
    pub fn fold_errors(&self) -> &[Vec<Option<f64>>] {
        &self.fold_errors
    }

    /// The mean over the folds at each penalty.
    pub fn mean_errors(&self) -> &[Option<f64>] {
        &self.mean_errors
    }

    /// The standard error of each mean.
    pub fn standard_errors(&self) -> &[Option<f64>] {
        &self.standard_errors
    }

    /// The place of the chosen penalty in [`lambdas`](Self::lambdas).
    pub fn chosen(&self) -> usize {
        self.chosen
    }

    /// How many folds had a fit that did not converge.
    pub fn unconverged_folds(&self) -> usize {
        self.unconverged
    }
}

impl std::fmt::Display for Duality {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "objective {:.6e}, gap {:.1e}", self.objective, self.gap)
    }
}

impl std::fmt::Display for LassoFit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "lambda {:.3e}, support {}", self.lambda, self.support)
    }
}

impl std::fmt::Display for CrossValidation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (count, folds) = (self.lambdas.len(), self.fold_errors.len());
        let lambda = self.lambdas.get(self.chosen).unwrap_or(&f64::NAN);
        write!(f, "lambda {lambda:.3e}, chosen from {count} by {folds} folds")
    }
}

#[cfg(feature = "serde")]
lire_core::store_report!(Duality, "duality");
#[cfg(feature = "serde")]
lire_core::store_report!(LassoFit, "lasso_fit");
#[cfg(feature = "serde")]
lire_core::store_report!(CrossValidation, "cross_validation");
