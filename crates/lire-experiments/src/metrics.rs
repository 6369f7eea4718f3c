//! The built-in measures of an answer, for [`Sweep::metric`](crate::Sweep::metric) or for a
//! metric or test of success of your own.
//!
//! ```
//! use lire_experiments::{Sweep, metrics};
//!
//! let sweep = Sweep::new()
//!     .metric("missed", metrics::missed)
//!     .success("within 1%", |truth, found| metrics::relative_error(truth, found) < 0.01);
//! ```

use std::collections::BTreeMap;

use lire_core::Recovery;

use crate::Planted;

/// The number of true features that the answer lacks.
pub fn missed(truth: &Planted, found: &Recovery) -> f64 {
    truth.support().without(found.support()).len() as f64
}

/// The number of the answer's features that are not true ones.
pub fn false_features(truth: &Planted, found: &Recovery) -> f64 {
    found.support().without(truth.support()).len() as f64
}

/// ‖x̂ − x‖ / ‖x‖, in Euclidean length. If x is zero, it is zero for the right answer and infinite
/// for any other.
pub fn relative_error(truth: &Planted, found: &Recovery) -> f64 {
    let mut errors: BTreeMap<&usize, f64> =
        truth.support().iter().zip(truth.coefficients().iter().copied()).collect();
    for (feature, value) in found.support().iter().zip(found.coefficients()) {
        *errors.entry(feature).or_default() -= value;
    }
    let error = errors.into_values().fold(0.0, f64::hypot);
    let length = truth.coefficients().iter().copied().fold(0.0, f64::hypot);
    if error == 0.0 { 0.0 } else { error / length }
}
