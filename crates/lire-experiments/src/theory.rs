//! Where theory puts a phase transition.

use std::f64::consts::{SQRT_2, TAU};

/// Beyond this many standard deviations the normal density is zero in double precision.
const FARTHEST_THRESHOLD: f64 = 40.0;
/// Enough halvings to narrow that range to a double's precision.
const BISECTIONS: usize = 60;

/// The number of Gaussian measurements n at which ℓ1 minimisation recovers half of all m-sparse
/// signals of length d, without noise. This is Donoho and Tanner's curve, which is exact as d
/// grows. A sparsity above d counts as d.
///
/// ```
/// let rows = lire_experiments::theory::l1_rows(256, 26);
/// assert_eq!(rows.round(), 85.0);
/// ```
pub fn l1_rows(cols: usize, sparsity: usize) -> f64 {
    match sparsity.min(cols) {
        0 => 0.0,
        sparsity => cols as f64 * l1_share(sparsity as f64 / cols as f64),
    }
}

/// n/d for k = m/d: the statistical dimension of the ℓ1 norm's descent cone, for each coordinate.
/// That is the least over τ ≥ 0 of k (1 + τ²) + (1 − k) E(|Z| − τ)₊², with Z standard normal.
pub(crate) fn l1_share(sparsity: f64) -> f64 {
    let density = |t: f64| (-t * t / 2.0).exp() / TAU.sqrt();
    let tail = |t: f64| libm::erfc(t / SQRT_2) / 2.0;
    let rises = |t: f64| sparsity * t > 2.0 * (1.0 - sparsity) * (density(t) - t * tail(t));
    let (t, _) = (0..BISECTIONS).fold((0.0_f64, FARTHEST_THRESHOLD), |(low, high), _| {
        let middle = low.midpoint(high);
        if rises(middle) { (low, middle) } else { (middle, high) }
    });
    sparsity * (1.0 + t * t) + 2.0 * (1.0 - sparsity) * ((1.0 + t * t) * tail(t) - t * density(t))
}
