//! How likely noise is to look like signal. Every probability is a natural logarithm.

use libm::lgamma;

/// The number of ways to choose `count` of `total`.
pub fn ln_choose(total: usize, count: usize) -> f64 {
    let count = count.min(total);
    ln_factorial(total as f64) - ln_factorial(count as f64) - ln_factorial((total - count) as f64)
}

pub(crate) fn ln_factorial(count: f64) -> f64 {
    lgamma(count + 1.0)
}

/// An upper bound on the chance that `added` given columns leave at most the share `ratio` of a
/// squared residual of Gaussian noise, where `left` degrees of freedom remain after them. Both counts
/// are of real numbers. The bound is close wherever the chance is small.
///
/// That share has the distribution Beta(left / 2, added / 2), whose tail is a series with terms that
/// fall at least as fast as a geometric one.
pub fn ln_chance_of_fit(ratio: f64, added: f64, left: f64) -> f64 {
    let (a, b) = (left / 2.0, added / 2.0);
    let decay = ratio * ((a + b) / (a + 1.0)).max(1.0);
    if a <= 0.0 || b <= 0.0 || decay >= 1.0 {
        return 0.0;
    }
    let ln_beta = lgamma(a) + lgamma(b) - lgamma(a + b);
    (a * ratio.ln() + b * (-ratio).ln_1p() - a.ln() - ln_beta - (-decay).ln_1p()).min(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn choices_are_binomial_coefficients() {
        assert!((ln_choose(52, 5).exp() / 2_598_960.0 - 1.0).abs() < 1e-12);
        assert!(ln_choose(7, 0).abs() < 1e-14 && ln_choose(7, 7).abs() < 1e-14);
    }

    #[test]
    fn the_bound_is_just_above_the_integral_of_the_density() {
        const STEPS: usize = 200_000;
        for (ratio, added, left) in [(0.05, 1.0, 6.0), (0.8, 1.0, 100.0), (0.3, 12.0, 60.0)] {
            let (a, b) = (left / 2.0, added / 2.0);
            let ln_beta = lgamma(a) + lgamma(b) - lgamma(a + b);
            let density =
                |x: f64| ((a - 1.0) * x.ln() + (b - 1.0) * (1.0 - x).ln() - ln_beta).exp();
            let step = ratio / STEPS as f64;
            let exact: f64 = (0..STEPS).map(|at| step * density((at as f64 + 0.5) * step)).sum();
            let excess = ln_chance_of_fit(ratio, added, left) - exact.ln();
            assert!((0.0..0.1).contains(&excess), "{excess}");
        }
    }
}
