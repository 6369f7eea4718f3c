//! Telling terms that explain something from those that fit noise.
//!
//! The test is that of `auto` for least squares: a larger support beats a smaller one if noise would
//! seldom let any choice of as many more terms gain as much. A fall in deviance is given the law of a
//! Gaussian likelihood ratio on as many rows. That tends to χ², which alone is too lenient for few rows.

use lire_core::Scalar;
use lire_core::internal::{ln_chance_of_fit, ln_choose};

use super::search::Search;
use crate::refit::Refit;

/// The logarithm of the chance that noise alone gives the fall from `smaller` to `larger`, over the
/// level that is allowed for such a step. Below zero, the larger support is the better.
pub(super) fn margin<T: Scalar>(search: &Search<'_, T>, smaller: &Refit, larger: &Refit) -> f64 {
    let likelihood = search.likelihood;
    let kept = search.problem.size_of(search.problem.kept());
    let open = search.terms.len() + kept - search.size(smaller);
    let added = search.size(larger) - search.size(smaller);
    // The shares 1/2, 1/6, 1/12 … of the level add up to 1 over all steps.
    let level =
        lire_auto::false_alarm_level(likelihood.observations()) / (added * (added + 1)) as f64;
    let fall = (smaller.least_deviance - larger.least_deviance).max(0.0)
        / likelihood.dispersion(&larger.predictors, larger.rank);
    let parameters = larger.rank.saturating_sub(smaller.rank).max(1) as f64;
    let responses = likelihood.observations() * (likelihood.predictors() - 1).max(1) as f64;
    let left = (responses - larger.rank as f64).max(1.0);
    let chance = ln_chance_of_fit((-fall / responses).exp(), parameters, left);
    ln_choose(open, added) + chance - level.ln()
}

/// The place on a path of the smallest fit that no larger one beats.
pub(super) fn significant<T: Scalar>(search: &Search<'_, T>, path: &[Refit]) -> usize {
    let stands =
        |&at: &usize| path[at + 1..].iter().all(|larger| margin(search, &path[at], larger) >= 0.0);
    (0..path.len()).find(stands).unwrap_or(0)
}

/// Zero for the chosen fit, and for another the logarithm of the factor by which it fails its test.
pub(super) fn score<T: Scalar>(
    search: &Search<'_, T>,
    path: &[Refit],
    chosen: usize,
    at: usize,
) -> f64 {
    if at > chosen {
        return margin(search, &path[chosen], &path[at]);
    }
    path[at + 1..].iter().map(|larger| -margin(search, &path[at], larger)).fold(0.0, f64::max)
}
