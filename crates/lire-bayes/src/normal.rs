//! The standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

/// The most of Newton's steps towards a quantile. The tail is log-concave, so a handful will do.
const QUANTILE_STEPS: usize = 32;

/// Beyond this many standard deviations a tail would soon underflow, and its first terms are enough.
const FAR: f64 = 30.0;

pub(crate) fn density(at: f64) -> f64 {
    (-0.5 * at * at).exp() / TAU.sqrt()
}

/// The chance of a value below `at`.
pub(crate) fn below(at: f64) -> f64 {
    0.5 * libm::erfc(-at / SQRT_2)
}

/// The logarithm of [`below`].
pub(crate) fn log_below(at: f64) -> f64 {
    if at > -FAR { below(at).ln() } else { -0.5 * (at * at + TAU.ln()) - hazard(-at).ln() }
}

/// The density over the chance of a larger value, which is also the mean of those values.
pub(crate) fn hazard(at: f64) -> f64 {
    if at < FAR { density(at) / below(-at) } else { at + at.recip() }
}

/// The half-width of the central interval that has the chance `level`, which is below 1.
pub(crate) fn half_width(level: f64) -> f64 {
    let log_tail = (0.5 * (1.0 - level)).ln();
    let mut width = (-2.0 * log_tail).sqrt();
    for _ in 0..QUANTILE_STEPS {
        let tail = below(-width);
        let step = (tail.ln() - log_tail) * tail / density(width);
        width += step;
        if step.abs() < f64::EPSILON.sqrt() {
            break;
        }
    }
    width
}
