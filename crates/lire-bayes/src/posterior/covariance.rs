//! How the intercepts and the coefficients vary together.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The most columns of a factor, which a saved model holds for each feature. They give a predictor's
/// standard deviation to about an eighth.
pub(crate) const MOST_RANK: usize = 32;

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Covariance {
    Unknown,
    /// As [`Posterior::covariance_factor`](super::Posterior::covariance_factor) gives it.
    Factor(Vec<f64>),
    /// One signal's coefficients vary independently, and the intercept falls by `centres` times them.
    /// That is empty without an intercept.
    Independent {
        centres: Vec<f64>,
    },
}

impl Covariance {
    pub(super) fn factor(&self, std: &[f64]) -> Vec<f64> {
        match self {
            Self::Unknown => Vec::new(),
            Self::Factor(factor) => factor.clone(),
            Self::Independent { centres } => independent(std, centres),
        }
    }
}

/// Coefficients share columns, with random signs so that their false covariances cancel.
fn independent(std: &[f64], centres: &[f64]) -> Vec<f64> {
    let (rank, mut random) = (std.len().min(MOST_RANK), ChaCha8Rng::seed_from_u64(0));
    let mut factor = vec![0.0; (1 + std.len()) * rank];
    for (feature, &std) in std.iter().enumerate() {
        let (col, entry) = (feature % rank, if random.random() { std } else { -std });
        factor[(1 + feature) * rank + col] = entry;
        factor[col] -= centres.get(feature).map_or(0.0, |centre| centre * entry);
    }
    factor
}
