//! The accounts that the methods attach to their answers.

use std::collections::BTreeMap;

use lire_core::Support;

/// A path lists at most this many features, so that a report stays small beside its answer.
const MOST_PATH_FEATURES: usize = 2000;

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
    #[doc(hidden)]
    pub fn new(lambda: f64, support: Support) -> Self {
        Self { lambda, support }
    }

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

    /// For each fold, the weighted mean squared error on its held-out rows at each penalty. For
    /// classes and counts it is the mean deviance.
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

/// The coefficients on all the rows at each penalty of a cross-validation, as far as ten past the chosen one.
///
/// They are the penalised ones, before any cut to a sparsity, and are solved as loosely as the folds'.
///
/// ```
/// use lire_convex::{CoefficientPath, Design, Lasso, Problem, Recover};
///
/// let design = Design::from_fn(20, 3, |row, col| ((row * 3 + col).pow(2) as f64).sin())?;
/// let y = design.apply(&[0.0, 2.0, 0.0])?;
/// let found = Lasso::new().recover(&Problem::new(&design, &y)?)?;
/// let path = found.report::<CoefficientPath>().unwrap();
/// assert_eq!(path.features(), [1]);
/// assert!(path.coefficients()[0][0] < 1e-9 && path.coefficients()[99][0] > 1.99);
/// # Ok::<(), lire_convex::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CoefficientPath {
    lambdas: Vec<f64>,
    features: Vec<usize>,
    coefficients: Vec<Vec<f64>>,
    signals: usize,
}

impl CoefficientPath {
    /// From the support and its coefficients at each of the first penalties.
    #[doc(hidden)]
    pub fn new(lambdas: &[f64], fits: &[(Support, Vec<f64>)], signals: usize) -> Self {
        let mut places = BTreeMap::new();
        for &feature in fits.iter().flat_map(|(support, _)| support.iter()) {
            if places.len() < MOST_PATH_FEATURES {
                places.insert(feature, 0);
            }
        }
        places.values_mut().zip(0..).for_each(|(place, number)| *place = number);
        let spread = |(support, values): &(Support, Vec<f64>)| {
            let mut all = vec![0.0; places.len() * signals];
            for (feature, own) in support.iter().zip(values.chunks(signals)) {
                if let Some(place) = places.get(feature) {
                    all[place * signals..][..signals].copy_from_slice(own);
                }
            }
            all
        };
        let (lambdas, coefficients) =
            (lambdas[..fits.len()].to_vec(), fits.iter().map(spread).collect());
        Self { lambdas, features: places.into_keys().collect(), coefficients, signals }
    }

    /// The penalties, largest first. They are the first of [`CrossValidation::lambdas`].
    pub fn lambdas(&self) -> &[f64] {
        &self.lambdas
    }

    /// The features that are in the support at some penalty, ascending: at most the first 2000 to enter.
    pub fn features(&self) -> &[usize] {
        &self.features
    }

    /// For each penalty, the coefficients of those features in the caller's units, or their magnitudes
    /// if they are complex. Each feature has [`signals`](Self::signals) values in a row.
    pub fn coefficients(&self) -> &[Vec<f64>] {
        &self.coefficients
    }

    /// The number of joint signals or, for a multinomial fit, of classes.
    pub fn signals(&self) -> usize {
        self.signals
    }
}

impl std::fmt::Display for CoefficientPath {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} features at {} penalties", self.features.len(), self.lambdas.len())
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
#[cfg(feature = "serde")]
lire_core::store_report!(CoefficientPath, "coefficient_path");
