//! The paper's inequalities in δ. Each holds from 0 up to some limit below one half, and means
//! nothing from one half on, where some hold again by an accident of sign.

use std::f64::consts::SQRT_2;

use crate::UpperBound;

pub(crate) const HALF: f64 = 0.5;

/// The factor that all the inequalities share. It vanishes at one half.
fn slack(delta: f64) -> f64 {
    (1.0 - delta - delta * delta) * (1.0 - 2.0 * delta)
}

fn root(errors: usize) -> f64 {
    (errors as f64 + 1.0).sqrt()
}

/// The theorem's second condition, which is also the inequality of Corollary 1.
pub(crate) fn errors_are_few(delta: f64, errors: usize) -> bool {
    let spread = delta * (1.0 + delta) * (1.0 + 2.0 * delta - delta * delta);
    delta < HALF && root(errors) * spread <= SQRT_2 * slack(delta)
}

/// The theorem's third condition, multiplied out so that a negative denominator fails it.
pub(crate) fn list_is_long(delta: f64, errors: usize, list_size: usize) -> bool {
    let leak = SQRT_2 * delta * (1.0 - delta * delta) / slack(delta) * root(errors);
    let numerator = (1.0 + delta - delta * delta) * leak - 1.0 + delta;
    let denominator = 1.0 - delta - delta * leak;
    delta < HALF && (list_size as f64).sqrt() * denominator > numerator * root(errors)
}

/// The inequality of Corollary 2.
pub(crate) fn any_count_is_few(delta: f64, errors: usize) -> bool {
    let spread = SQRT_2 * delta * (1.0 + delta) * (1.0 + delta - delta * delta);
    delta < HALF && root(errors) * spread <= slack(delta)
}

/// The δ at which an inequality stops holding.
pub(crate) fn limit(holds: impl Fn(f64) -> bool) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = low.midpoint(high);
        if holds(middle) { (middle, high) } else { (low, middle) }
    };
    (0..64).fold((0.0, HALF), halve).0
}

fn most(holds: impl Fn(usize) -> bool) -> Option<usize> {
    let raise =
        |count: usize, bit: u32| if holds(count | 1 << bit) { count | 1 << bit } else { count };
    holds(0).then(|| (0..usize::BITS).rev().fold(0, raise))
}

/// The largest ē such that one pass with a list of one corrects any number of errors up to ē, by
/// Corollary 2. `delta` must bound the constant of order m + ē + 1.
///
/// `None` if not even a right support is sure to be kept.
///
/// ```
/// assert_eq!(lire_rip::most_errors(lire_rip::UpperBound::assumed(0.1)?), Some(16));
/// # Ok::<(), lire_core::Error>(())
/// ```
pub fn most_errors(delta: UpperBound) -> Option<usize> {
    most(|errors| any_count_is_few(delta.0, errors))
}

/// The largest e such that one pass with a list of e corrects exactly e errors, by Theorem 1.
/// `delta` must bound the constant of order max(m + e, 2e + 1, 2).
///
/// `None` if not even a right support is sure to be kept.
pub fn most_known_errors(delta: UpperBound) -> Option<usize> {
    most(|errors| errors_are_few(delta.0, errors) && list_is_long(delta.0, errors, errors.max(1)))
}
