//! The chance that shuffled values correlate with given columns as well as the real ones do.
//!
//! Where counts meet rare columns, one lucky row looks like overwhelming evidence to a test that
//! assumes Gaussian noise. Chernoff's bound on a sum of values drawn from the data needs no such
//! assumption.

use super::tuning::{BINS, BISECTIONS};

/// Values with their multiplicities, merged into a few bins of equal width.
struct Histogram(Vec<(f64, f64)>);

impl Histogram {
    /// The values are centred, and scaled so that the largest is of size 1.
    fn of(values: &[f64], multiplicities: &[f64]) -> (Self, f64) {
        let counted = || values.iter().copied().zip(multiplicities).filter(|entry| *entry.1 > 0.0);
        let total: f64 = multiplicities.iter().sum();
        let mean: f64 = counted().map(|(value, count)| value * (count / total)).sum();
        let unit =
            counted().fold(f64::MIN_POSITIVE, |unit, (value, _)| unit.max((value - mean).abs()));
        let mut bins = vec![(0.0, 0.0); BINS + 1];
        for (value, count) in counted().map(|(value, count)| ((value - mean) / unit, count)) {
            let bin = &mut bins[((value + 1.0) / 2.0 * BINS as f64).round() as usize];
            *bin = (bin.0 + value * count, bin.1 + count);
        }
        let filled = bins.into_iter().filter(|bin| bin.1 > 0.0);
        (Self(filled.map(|(sum, count)| (sum / count, count)).collect()), unit)
    }

    /// The logarithm of the mean of `exp(tilt · value)`, and the mean value under those weights.
    fn tilted(&self, tilt: f64) -> (f64, f64) {
        let peak = self.0.iter().map(|bin| tilt * bin.0).fold(f64::MIN, f64::max);
        let (mut total, mut mass, mut moment) = (0.0, 0.0, 0.0);
        for &(value, count) in &self.0 {
            let weight = count * (tilt * value - peak).exp();
            (total, mass, moment) = (total + count, mass + weight, moment + weight * value);
        }
        (peak + (mass / total).ln(), moment / mass)
    }
}

/// Minus the logarithm of a bound on the chance that values drawn from those of `residual` have as
/// large an inner product with `fitted` as it has. Each row counts `multiplicities` times.
pub(super) fn surprise(residual: &[f64], fitted: &[f64], multiplicities: &[f64]) -> f64 {
    let (values, value_unit) = Histogram::of(residual, multiplicities);
    let (factors, factor_unit) = Histogram::of(fitted, multiplicities);
    let total: f64 = multiplicities.iter().sum();
    let rows = || residual.iter().zip(fitted).zip(multiplicities);
    let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
        rows()
            .map(|((value, factor), count)| count * term(value / value_unit, factor / factor_unit))
            .sum()
    };
    let observed = sum(&|a, b| a * b) - sum(&|a, _| a) * sum(&|_, b| b) / total;
    // The exponent is concave in the tilt, and this is it with its slope.
    let exponent = |tilt: f64| {
        factors.0.iter().fold((tilt * observed, observed), |(value, slope), &(factor, count)| {
            let (ln_mean, mean) = values.tilted(tilt * factor);
            (value - count * ln_mean, slope - count * factor * mean)
        })
    };
    let mut doublings = std::iter::successors(Some(1.0), |tilt| Some(tilt + tilt)).take(BISECTIONS);
    let (mut low, mut high) = (0.0, 1.0);
    while let Some(tilt) = doublings.next().filter(|_| exponent(high).1 > 0.0) {
        (low, high) = (tilt, tilt + tilt);
    }
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(low, high);
        *(if exponent(middle).1 > 0.0 { &mut low } else { &mut high }) = middle;
    }
    exponent(low).0.max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn indicator(rows: std::ops::Range<usize>) -> Vec<f64> {
        (0..1000).map(|row| f64::from(rows.contains(&row))).collect()
    }

    #[test]
    fn each_lucky_row_is_as_surprising_as_the_value_is_rare() {
        for lucky in 1..4 {
            let found = surprise(&indicator(0..10), &indicator(0..lucky), &[1.0; 1000]);
            assert!((found / (lucky as f64 * 100f64.ln()) - 1.0).abs() < 0.05, "{found}");
        }
    }

    #[test]
    fn on_common_values_it_is_the_gaussian_exponent() {
        // The two agree on 55% of the rows, so their correlation is 0.1.
        let found = surprise(&indicator(0..500), &indicator(225..725), &[1.0; 1000]);
        assert!((found / (1000.0 * 0.01 / 2.0) - 1.0).abs() < 0.01, "{found}");
    }
}
