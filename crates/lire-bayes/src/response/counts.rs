//! A count whose log mean is uncertain, as the negative binomial with the same mean and variance.

use super::Prediction;
use crate::normal;

/// The log mean's variance counts up to this. Beyond it the normal's tails would set the answer, and
/// no count's likelihood has such tails on the upper side.
const MOST_LOG_VARIANCE: f64 = 2.0;
/// Quantiles are summed term by term up to this mean, whose chance of zero is still far from
/// underflow, and this variance. Beyond them a gamma distribution is as good.
const MOST_SUMMED_MEAN: f64 = 500.0;
const MOST_SUMMED_VARIANCE: f64 = 1e4;
/// A relative excess of the variance that keeps the negative binomial's size finite.
const LEAST_EXCESS: f64 = 1e-9;

/// The mean count, and its quantiles at `width` standard normal deviations either side.
pub(super) fn predict(mean: f64, variance: f64, dispersion: f64, width: Option<f64>) -> Prediction {
    let log_variance = variance.min(MOST_LOG_VARIANCE);
    let expected = (mean + 0.5 * log_variance).exp();
    let spread = (dispersion + expected * log_variance.exp_m1()).max(1.0 + LEAST_EXCESS);
    let end = |side: f64| width.map_or(expected, |width| quantile(expected, spread, side * width));
    Prediction { expected, lower: end(-1.0), upper: end(1.0) }
}

/// `spread` is the variance over the mean.
fn quantile(mean: f64, spread: f64, score: f64) -> f64 {
    if mean == 0.0 || !mean.is_finite() {
        return mean;
    }
    if mean > MOST_SUMMED_MEAN || mean * spread > MOST_SUMMED_VARIANCE {
        // Wilson and Hilferty: a gamma variable's cube root is nearly normal.
        let root_variance = spread / mean / 9.0;
        let root = 1.0 - root_variance + score * root_variance.sqrt();
        return (mean * root.max(0.0).powi(3)).round();
    }
    let (size, ratio) = (mean / (spread - 1.0), (spread - 1.0) / spread);
    let (mut count, mut term) = (0.0, (-size * spread.ln()).exp());
    let (mut sum, wanted) = (term, normal::below(score));
    while sum < wanted && term > sum * f64::EPSILON {
        term *= ratio * (size + count) / (count + 1.0);
        (count, sum) = (count + 1.0, sum + term);
    }
    count
}
