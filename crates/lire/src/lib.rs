//! Sparse support recovery: given a matrix Φ and measurements y ≈ Φx, find the few columns that x
//! uses.
//!
//! Describe the data with a [`Design`] and a [`Problem`], then call [`recover`], which needs neither
//! a choice of method nor the sparsity. On noisy data, [`infer`] says how sure each feature is.
//!
//! ```
//! use lire::{Correct, Design, Lire, Omp, Problem, Recover};
//!
//! let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
//! let mut x = [0.0; 50];
//! (x[3], x[17], x[40]) = (2.0, -1.0, 0.5);
//! let y = design.apply(&x)?;
//! let problem = Problem::new(&design, &y)?;
//!
//! let best = lire::recover(&problem)?;
//! assert_eq!(best.support().as_slice(), [3, 17, 40]);
//!
//! // Any method can be followed by LiRE, and LiRE takes a support from anywhere.
//! let problem = problem.sparsity(3);
//! assert_eq!(Lire::new().after(Omp::new()).recover(&problem)?.support(), best.support());
//! assert_eq!(Lire::new().correct(&problem, &[3, 17, 44])?.support(), best.support());
//! # Ok::<(), lire::Error>(())
//! ```

mod coder;
mod method;
#[cfg(feature = "model")]
mod model;

pub use coder::{Coder, Codes, Device};
pub use lire_auto::{Auto, Bayes, Infer, Route, SizePath, SizeRule, SizeStep};
pub use lire_bayes::{
    CredibleSet, Engine, Inclusion, Link, Posterior, Prediction, Response, SpikeSlab, Vamp,
};
pub use lire_convex::{
    BasisPursuit, BasisPursuitLp, CoefficientPath, CrossValidation, Duality, Irls, LambdaRule,
    Lasso, LassoFit, WarmStart,
};
#[cfg(feature = "transforms")]
pub use lire_core::{SubsampledDct, SubsampledFft};
pub use lire_corrector::{Correction, Lire, RandomStart, Step, Swap, Visit};
pub use lire_glm::{Covariance, Deviance, Glm};
#[cfg(feature = "gpu")]
pub use lire_gpu::{Adapter, devices};
pub use lire_greedy::{CoSaMp, HardThresholdingPursuit, Omp, SubspacePursuit};
pub use lire_rip as rip;
#[cfg(feature = "transforms")]
pub use lire_transforms as transforms;
pub use method::{Corrector, Method};
#[cfg(feature = "model")]
#[doc(hidden)]
pub use model::{family_of_classes, folds_by_label};
#[cfg(feature = "model")]
pub use {
    lire_table::{Cell, Coding, Column, DataFrame, Encoding, Kind, Level, Missing, Variable},
    model::{HeldOut, Model, ModelBuilder, Predictions, Predictor, Summary, Term},
};

lire_core::export_vocabulary!();

/// Solves `problem`, of any [`Family`], by [`Auto`] with its default settings.
///
/// ```
/// use lire::{Design, Problem};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// assert_eq!(lire::recover(&Problem::new(&design, &y)?)?.support().as_slice(), [17]);
/// # Ok::<(), lire::Error>(())
/// ```
///
/// # Errors
/// If the problem's settings are invalid, or an operator fails.
pub fn recover<T: Scalar>(problem: &Problem<'_, T>) -> Result<Recovery<T>> {
    Glm::new(Auto::new()).recover(problem)
}

/// The posterior of `problem`, of any [`Family`], by [`Infer`] with its default settings.
///
/// ```
/// use lire::{Design, Problem};
///
/// let wave = |row: usize, col: usize| ((row * 21 + col).pow(2) as f64).sin();
/// let design = Design::from_fn(30, 20, wave)?;
/// let noisy = Vec::from_iter((0..30).map(|row| wave(row, 17) + 0.2 * wave(row, 20)));
/// assert!(lire::infer(&Problem::new(&design, &noisy)?)?.probabilities()[17] > 0.9);
/// # Ok::<(), lire::Error>(())
/// ```
///
/// # Errors
/// If the problem's settings are invalid or ask for non-negativity, or an operator fails.
pub fn infer<T: Scalar>(problem: &Problem<'_, T>) -> Result<Posterior<T>> {
    Glm::new(Infer::new()).infer(problem)
}
