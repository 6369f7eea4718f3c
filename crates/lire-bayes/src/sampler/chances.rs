//! From log odds to chances, and draws by them.

use lire_linalg::vectorized;

use crate::elementary::exp;

/// Log odds below this count as no chance.
const NEGLIGIBLE: f64 = -40.0;
/// Running results that a reduction keeps side by side, so that it vectorises.
const LANES: usize = 16;

#[inline(always)]
fn odds(log_odds: f64) -> f64 {
    let odds = f64::from(exp(log_odds as f32));
    if log_odds > NEGLIGIBLE { odds } else { 0.0 }
}

/// The chance that has these log odds.
#[inline(always)]
pub(super) fn logistic(log_odds: f64) -> f64 {
    let lesser = odds(-log_odds.abs());
    (if log_odds > 0.0 { 1.0 } else { lesser }) / (1.0 + lesser)
}

/// Turns log Bayes factors into chances, given the prior's log odds.
pub(super) fn logistic_all(values: &mut [f64], prior: f64) {
    vectorized(
        #[inline(always)]
        move || values.iter_mut().for_each(|value| *value = logistic(*value + prior)),
    );
}

#[inline(always)]
fn reduce(values: &[f64], start: f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for chunk in chunks {
        (0..LANES).for_each(|lane| lanes[lane] = join(lanes[lane], chunk[lane]));
    }
    lanes.iter().chain(rest).fold(start, |all, &value| join(all, value))
}

/// Turns log weights, of which one at least is finite, into weights of at most 1. Returns the
/// largest log weight, and the weights' sum.
pub(super) fn exponentiate(values: &mut [f64]) -> (f64, f64) {
    vectorized(
        #[inline(always)]
        move || {
            let top = reduce(values, f64::NEG_INFINITY, |a, b| if b > a { b } else { a });
            values.iter_mut().for_each(|value| *value = odds(*value - top));
            (top, reduce(values, 0.0, |a, b| a + b))
        },
    )
}

/// The index at which the running sum of `weights` passes `point`. `None` if it never does.
pub(super) fn locate(weights: &[f64], mut point: f64) -> Option<usize> {
    for (first, chunk) in (0..).step_by(LANES * LANES).zip(weights.chunks(LANES * LANES)) {
        let sum = reduce(chunk, 0.0, |a, b| a + b);
        if point < sum {
            let passes = |weight: &f64| {
                point -= weight;
                point < 0.0
            };
            return chunk.iter().position(passes).map(|at| first + at);
        }
        point -= sum;
    }
    None
}
