//! Means, and intervals for rates.

/// A standard normal variable lies within this of zero 95 times in 100.
pub const Z_95: f64 = 1.959_963_984_540_054;

/// Wilson's 95% interval for a rate.
pub fn wilson(successes: f64, trials: f64) -> (f64, f64) {
    let square = Z_95 * Z_95;
    let (centre, scale) = (successes + square / 2.0, trials + square);
    let reach = Z_95 * (successes * (trials - successes) / trials + square / 4.0).sqrt();
    // At the extremes, rounding would leave an end a hair away from 0 or 1.
    let low = if successes == 0.0 { 0.0 } else { (centre - reach) / scale };
    let high = if successes == trials { 1.0 } else { (centre + reach) / scale };
    (low.max(0.0), high.min(1.0))
}

/// One metric over a cell's trials. A number that is not finite is `None`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Mean {
    pub name: String,
    pub mean: Option<f64>,
    pub standard_error: Option<f64>,
}

// It never holds NaN.
impl Eq for Mean {}

impl Mean {
    pub fn of(name: &str, values: &[f64]) -> Self {
        let finite = |value: f64| value.is_finite().then_some(value);
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let spread = values.iter().map(|value| value - mean).fold(0.0, f64::hypot);
        let standard_error = finite(spread / (count * (count - 1.0)).sqrt());
        Self { name: name.into(), mean: finite(mean), standard_error }
    }
}
