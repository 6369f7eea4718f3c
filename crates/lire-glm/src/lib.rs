#![doc = include_str!("../README.md")]

mod covariance;
mod deviance;
mod glm;
mod lasso;
mod likelihood;
mod newton;
mod posterior;
mod refit;
mod subset;

pub use covariance::Covariance;
pub use deviance::Deviance;
pub use glm::Glm;
#[doc(hidden)]
pub use glm::{is_generalized, without_offset};
pub use lire_auto::{
    Auto, Bayes, Inclusion, Infer, Link, Posterior, Prediction, Response, SizePath, SizeRule,
    SizeStep, SpikeSlab,
};
pub use lire_convex::{CoefficientPath, CrossValidation, LambdaRule, Lasso, LassoFit, WarmStart};
pub use lire_corrector::{Correction, Lire, Swap};
pub use lire_greedy::Omp;

lire_core::export_vocabulary!();
